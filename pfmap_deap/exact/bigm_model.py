"""BM-PFMAP, the paper's constraints (5) to (9), solved by HiGHS."""

import itertools
import math

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import RunError
from pfmap_deap.exact.covers import cuts_against, noise_cuts
from pfmap_deap.exact.incumbent import Incumbent
from pfmap_deap.exact.program import Program, Rows, load_highs, make_rows, shared_rows
from pfmap_deap.exact.scaling import SOLVER_TOLERANCE
from pfmap_deap.exact.space import Problem, Space

# Solvers drop smaller coefficients, and a server that is dropped would make the bound invalid.
_SMALLEST_SERVER = 2e-9
_LARGEST_SERVER = 1e12


def bigm_program(problem: Problem, continuous: bool) -> Program:
    """The continuous columns are each locus's power as a share of the highest level."""
    space, radio = Space(problem, problem.everything()), problem.radio
    shares = radio.power_mw / radio.power_mw[-1]
    cells = itertools.product(range(problem.gain.shape[1]), range(radio.frequencies))
    names = [f"p_{b + 1}_{f + 1}" for b, f in cells]
    if continuous:
        space.drop_levels()
        blocks = [*shared_rows(space, False), _sir_rows(space, _LARGEST_SERVER)]
        return Program(space, [*blocks, *_continuous_rule_rows(space, shares)], names)
    loci = np.arange(problem.loci)
    is_first = np.diff(space.level_locus, prepend=-1) != 0
    below = np.where(is_first, space.low[space.level_locus], np.roll(space.level, 1))
    rise = shares[space.level] - shares[below]
    levels = (space.level_locus, space.links + np.arange(len(rise)), rise)
    tied = make_rows(-shares[space.low], (loci, space.columns + loci, -1), levels)
    sir_rows = _sir_rows(space, min(1 / shares[1], _LARGEST_SERVER))
    blocks = [
        *shared_rows(space),
        tied,
        tied._replace(value=-tied.value, upper=-tied.upper),
        sir_rows,
    ]
    if radio.min_signal_mw:
        blocks.append(noise_cuts(space))
    return Program(space, blocks, names)


def _continuous_rule_rows(space: Space, shares: Floats) -> list[Rows]:
    """A power is 0 or within its range, and gives each of its links the weakest usable signal."""
    radio, gene_bounds, blocks = space.radio, space.problem.gene_bounds, []
    loci, links = np.arange(space.problem.loci), np.arange(space.links)
    power = space.columns + loci
    if radio.min_signal_mw:
        least = radio.min_signal_mw / (space.server_gain * radio.power_mw[-1])
        blocks.append(make_rows(0 * links, (links, links, least), (links, power[space.cell], -1)))
    switched, on = space.level_locus, space.links + np.arange(len(space.level))
    for sign, end in (
        ((1, gene_bounds.highest), (-1, gene_bounds.lowest)) if gene_bounds.binding else ()
    ):
        share = sign * shares[end.ravel()]
        settled = share * (space.low > 0)
        blocks.append(make_rows(settled, (loci, power, sign), (switched, on, -share[switched])))
        if gene_bounds.limits_changes:
            changed = space.changes + loci // radio.frequencies
            start = sign * shares[gene_bounds.base.ravel()]
            blocks.append(make_rows(start, (loci, power, sign), (loci, changed, -1)))
    return blocks


def _sir_rows(space: Space, largest_server: float) -> Rows:
    """Row (5) divided by its smallest valid M: the server off, and all others at full power."""
    radio, links = space.radio, np.arange(space.links)
    others = space.problem.gain[space.receiver]
    others[links, space.server] = 0
    link, other = np.nonzero(others)
    scale = radio.power_mw[-1] / space.most_floor_mw
    locus = other * radio.frequencies + space.frequency[link]
    server = np.clip(space.server_gain * scale / space.threshold, _SMALLEST_SERVER, largest_server)
    return make_rows(
        1 - radio.noise_mw / space.most_floor_mw,
        (links, links, 1),
        (links, space.columns + space.cell, -server),
        (link, space.columns + locus, others[link, other] * scale[link]),
    )


def solve_bigm(problem: Problem, incumbent: Incumbent, seed: int, continuous: bool) -> None:
    """If the solver's optimum fails verification, cut it off and solve again."""
    import highspy

    program = bigm_program(problem, continuous)
    space, power_mw = program.space, problem.radio.power_mw
    best_verified = 0.0
    if space.links == 0:
        incumbent.prove_nobody()
        return

    def found(values: Floats) -> None:
        nonlocal best_verified
        genes, chosen = space.decode(values)
        if continuous:
            emitted_mw = np.clip(values[space.columns :], 0, 1) * power_mw[-1]
            # The nearest level in decibels; under a tenth of the lowest is off.
            borders = np.sqrt(power_mw[1:] * np.append(power_mw[1] / 100, power_mw[1:-1]))
            genes = np.searchsorted(borders, emitted_mw).astype(np.int16)
        incumbent.offer(space, genes, chosen)
        figures = {"claimed": math.fsum(space.weight[chosen])}
        if continuous:
            verified = math.fsum(space.weight[space.survivors(emitted_mw, chosen)])
            figures["continuous"] = best_verified = max(best_verified, verified)
        incumbent.send(figures)

    # A smaller share of the highest level cannot be told from off.
    has_bound = power_mw[1] >= SOLVER_TOLERANCE * power_mw[-1]
    if not has_bound:
        incumbent.note("The power levels span over 60 dB, so the solver's bound is not used.")

    def prove(bound: float) -> None:
        if has_bound:
            incumbent.prove(space, bound)

    while incumbent.seconds_left:
        highs = load_highs(program, factor=space.scaling.factor)
        # Where a row's terms are under its tolerance, presolve's probing cuts valid plans off.
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("time_limit", incumbent.seconds_left)
        highs.setOptionValue("random_seed", seed)
        if incumbent.value:
            shares = power_mw[incumbent.genes] / power_mw[-1]
            start = np.concatenate([incumbent.start_values(space), shares])
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.cbMipImprovingSolution.subscribe(lambda e: found(np.array(e.data_out.mip_solution)))
        highs.cbMipInterrupt.subscribe(lambda e: prove(e.data_out.mip_dual_bound))
        highs.run()
        values, status = np.array(highs.getSolution().col_value), highs.getModelStatus()
        if highs.getSolution().value_valid:
            found(values)
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
            raise RunError(f"HiGHS gave up: {highs.modelStatusToString(status)}")
        info = highs.getInfo()
        prove(info.mip_dual_bound)
        if status == highspy.HighsModelStatus.kTimeLimit:
            return
        cuts = [] if continuous else cuts_against(space, *space.decode(values))
        if not cuts:
            shortfall = info.mip_dual_bound - info.objective_function_value
            if shortfall <= SOLVER_TOLERANCE * max(info.mip_dual_bound, 1):
                incumbent.is_complete = True
                return
            seed += 1  # it took a value just over 10 for 11, say, and stopped short of its bound
        program = program._replace(blocks=[*program.blocks, *cuts])
