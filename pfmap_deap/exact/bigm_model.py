"""BM-PFMAP, the paper's constraints (5) to (9), solved by HiGHS."""

import itertools
import math
from typing import Any

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.exact.covers import cuts_against
from pfmap_deap.exact.incumbent import Incumbent
from pfmap_deap.exact.program import Program, Rows, load_highs, make_rows, shared_rows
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
        return Program(space, [*shared_rows(space), _sir_rows(space, _LARGEST_SERVER)], names)
    loci, rise = np.arange(problem.loci), np.diff(shares)[space.level - 1]
    levels = (space.level_locus, space.links + np.arange(len(rise)), rise)
    tied = make_rows(np.zeros(len(loci)), (loci, space.columns + loci, -1), levels)
    sir_rows = _sir_rows(space, min(1 / shares[1], _LARGEST_SERVER))
    blocks = [*shared_rows(space), tied, tied._replace(value=-tied.value), sir_rows]
    return Program(space, blocks, names)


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

    def prove(event: Any) -> None:
        incumbent.prove(event.data_out.mip_dual_bound)

    while incumbent.seconds_left:
        highs = load_highs(program)
        highs.setOptionValue("time_limit", incumbent.seconds_left)
        highs.setOptionValue("random_seed", seed)
        if incumbent.value:
            shares = power_mw[incumbent.genes] / power_mw[-1]
            start = np.concatenate([incumbent.start_values(space), shares])
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.cbMipImprovingSolution.subscribe(lambda e: found(np.array(e.data_out.mip_solution)))
        highs.cbMipInterrupt.subscribe(prove)
        highs.run()
        values, info = np.array(highs.getSolution().col_value), highs.getInfo()
        in_time = highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit
        if not highs.getSolution().value_valid:
            incumbent.is_complete = in_time
            return
        found(values)
        incumbent.prove(info.mip_dual_bound, info.objective_function_value)
        cuts = [] if continuous else cuts_against(space, *space.decode(values))
        if not cuts or highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            incumbent.is_complete = in_time
            return
        program = program._replace(blocks=[*program.blocks, *cuts])
