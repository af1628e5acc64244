"""BM-PFMAP, the paper's constraints (5) to (9), solved by HiGHS.

After the columns of its `Space`, the model has a continuous column for each locus. That is the
locus's power as a share of the highest level.
"""

import itertools
import math
from typing import Any

import numpy as np

from pfmap_deap.arrays import Floats, Genes, Ints
from pfmap_deap.errors import RunError
from pfmap_deap.exact.covers import cuts_against, noise_cuts
from pfmap_deap.exact.incumbent import SolverIncumbent
from pfmap_deap.exact.program import Program, Rows, Terms, load_highs, make_rows, shared_rows
from pfmap_deap.exact.scaling import SOLVER_TOLERANCE
from pfmap_deap.exact.space import Problem, Space

# Solvers drop smaller coefficients, and a server that is dropped would make the bound invalid.
_SMALLEST_SERVER_COEFFICIENT = 2e-9
_LARGEST_SERVER_COEFFICIENT = 1e12


def bigm_program(problem: Problem, continuous: bool) -> Program:
    """The model, with powers that are either `continuous`, as in the paper, or tied to levels."""
    space, radio = Space(problem, problem.all_levels()), problem.radio
    shares = radio.power_mw / radio.power_mw[-1]  # by level
    if continuous:
        space.drop_levels()
        blocks = shared_rows(space, has_levels=False)
        blocks.append(_sir_rows(space, _LARGEST_SERVER_COEFFICIENT))
        if radio.min_signal_mw:
            blocks.append(_min_signal_rows(space))
        if problem.gene_bounds.binding:
            blocks += _power_rule_rows(space, shares)
    else:
        blocks = shared_rows(space) + _power_of_level_rows(space, shares)
        blocks.append(_sir_rows(space, min(1 / shares[1], _LARGEST_SERVER_COEFFICIENT)))
        if radio.min_signal_mw:
            blocks.append(noise_cuts(space))
    cells = itertools.product(range(problem.transmitters), range(radio.frequencies))
    return Program(space, blocks, continuous=[f"p_{b + 1}_{f + 1}" for b, f in cells])


def _power_column(space: Space, loci: Ints) -> Ints:
    return space.column_count + loci


def _sir_rows(space: Space, largest_server_coefficient: float) -> Rows:
    """Row (5) divided by its smallest valid M: the server off, and all others at full power."""
    radio, links = space.radio, np.arange(space.link_count)
    scale = radio.power_mw[-1] / space.most_floor_mw
    server_coefficient = np.clip(
        space.server_gain * scale / space.threshold,
        _SMALLEST_SERVER_COEFFICIENT,
        largest_server_coefficient,
    )
    interferer_gain = space.problem.gain[space.receiver]  # by link and transmitter
    interferer_gain[links, space.server] = 0
    link, interferer = np.nonzero(interferer_gain)
    locus = interferer * radio.frequencies + space.frequency[link]
    return make_rows(
        1 - radio.noise_mw / space.most_floor_mw,
        Terms(links, links, 1),
        Terms(links, _power_column(space, space.cell), -server_coefficient),
        Terms(link, _power_column(space, locus), interferer_gain[link, interferer] * scale[link]),
    )


def _power_of_level_rows(space: Space, shares: Floats) -> list[Rows]:
    """A power equals that of its lowest level, plus the rise of each further level it reaches."""
    loci = np.arange(space.problem.loci)
    is_first_of_locus = np.diff(space.level_locus, prepend=-1) != 0
    level_below = np.where(
        is_first_of_locus, space.lowest_level[space.level_locus], np.roll(space.level, 1)
    )
    rise = shares[space.level] - shares[level_below]
    at_least = make_rows(
        -shares[space.lowest_level],
        Terms(loci, _power_column(space, loci), -1),
        Terms(space.level_locus, np.arange(space.link_count, space.first_change_column), rise),
    )
    at_most = at_least._replace(value=-at_least.value, upper=-at_least.upper)
    return [at_least, at_most]


def _min_signal_rows(space: Space) -> Rows:
    """A continuous power gives each link in use the instance's minimum signal."""
    links = np.arange(space.link_count)
    least_share = space.radio.min_signal_mw / (space.server_gain * space.radio.power_mw[-1])
    return make_rows(
        np.zeros(len(links)),
        Terms(links, links, least_share),
        Terms(links, _power_column(space, space.cell), -1),
    )


def _power_rule_rows(space: Space, shares: Floats) -> list[Rows]:
    """A continuous power is 0 or within its range, and leaves its start only as a change."""
    gene_bounds = space.problem.gene_bounds
    loci = np.arange(space.problem.loci)
    is_on_column = np.arange(space.link_count, space.first_change_column)
    blocks = []
    # The sign 1 makes upper limits, and -1 makes lower limits.
    for sign, limit_level in ((1, gene_bounds.highest), (-1, gene_bounds.lowest)):
        power = Terms(loci, _power_column(space, loci), sign)
        limit = sign * shares[limit_level.ravel()]
        # A locus that is locked on has no column, so its limit is a constant.
        constant = limit * np.where(space.lowest_level > 0, 1, 0)
        limit_if_on = Terms(space.level_locus, is_on_column, -limit[space.level_locus])
        blocks.append(make_rows(constant, power, limit_if_on))
        if gene_bounds.limits_changes:
            changed = space.first_change_column + loci // space.radio.frequencies
            start = sign * shares[gene_bounds.base.ravel()]
            blocks.append(make_rows(start, power, Terms(loci, changed, -1)))
    return blocks


def solve_bigm(problem: Problem, incumbent: SolverIncumbent, seed: int, continuous: bool) -> None:
    """Solve the model. If the solver's optimum is not a valid plan, cut it off and solve again."""
    import highspy

    program = bigm_program(problem, continuous)
    space = program.space
    if space.link_count == 0:
        incumbent.report_empty_model()
        return
    reporter = _HighsReporter(space, incumbent, continuous)
    while incumbent.seconds_left:
        highs = _prepare_highs(program, incumbent, seed)
        reporter.follow(highs)
        highs.run()
        values, status = np.array(highs.getSolution().col_value), highs.getModelStatus()
        if highs.getSolution().value_valid:
            reporter.report_solution(values)
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
            raise RunError(f"HiGHS gave up: {highs.modelStatusToString(status)}")
        info = highs.getInfo()
        reporter.report_bound(info.mip_dual_bound)
        if status == highspy.HighsModelStatus.kTimeLimit:
            return
        cuts = [] if continuous else cuts_against(space, *space.decode(values))
        if not cuts:
            shortfall = info.mip_dual_bound - info.objective_function_value
            if shortfall <= SOLVER_TOLERANCE * max(info.mip_dual_bound, 1):
                incumbent.is_complete = True
                return
            # HiGHS can take a value just over 10 for 11, and stop short of its own bound.
            seed += 1
        program = program._replace(blocks=[*program.blocks, *cuts])


def _prepare_highs(program: Program, incumbent: SolverIncumbent, seed: int) -> Any:
    """A solver for the time that is left, which starts from the incumbent."""
    space = program.space
    highs = load_highs(program, factor=space.scaling.factor)
    # Where a row's terms are under its tolerance, presolve's probing cuts valid plans off.
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("time_limit", incumbent.seconds_left)
    highs.setOptionValue("random_seed", seed)
    if incumbent.value:
        shares = space.radio.power_mw[incumbent.genes] / space.radio.power_mw[-1]
        start = np.concatenate([incumbent.column_values(space), shares])
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    return highs


class _HighsReporter:
    """Passes the solutions and bounds of HiGHS on to the incumbent."""

    def __init__(self, space: Space, incumbent: SolverIncumbent, continuous: bool) -> None:
        self._space = space
        self._incumbent = incumbent
        self._continuous = continuous
        self._best_continuous_value = 0.0
        # The solver cannot tell a smaller share of the highest level from off.
        power_mw = space.radio.power_mw
        self._trusts_bound = power_mw[1] >= SOLVER_TOLERANCE * power_mw[-1]
        if not self._trusts_bound:
            incumbent.note("The power levels span over 60 dB, so the solver's bound is not used.")

    def follow(self, highs: Any) -> None:
        """Report while this solver runs."""
        highs.cbMipImprovingSolution.subscribe(
            lambda event: self.report_solution(np.array(event.data_out.mip_solution))
        )
        highs.cbMipInterrupt.subscribe(
            lambda event: self.report_bound(event.data_out.mip_dual_bound)
        )

    def report_solution(self, values: Floats) -> None:
        """Offer a solution, and report the value that the solver claims for it."""
        space, power_mw = self._space, self._space.radio.power_mw
        genes, chosen = space.decode(values)
        message = {"claimed": math.fsum(space.weight[chosen])}
        if self._continuous:
            emitted_mw = np.clip(values[space.column_count :], 0, 1) * power_mw[-1]
            genes = _nearest_levels(power_mw, emitted_mw)
            verified = math.fsum(space.weight[space.valid_subset(emitted_mw, chosen)])
            self._best_continuous_value = max(self._best_continuous_value, verified)
            message["continuous"] = self._best_continuous_value
        self._incumbent.offer(space, genes, chosen)
        self._incumbent.send(message)

    def report_bound(self, solvers_bound: float) -> None:
        if self._trusts_bound:
            self._incumbent.report_bound(self._space, solvers_bound)


def _nearest_levels(power_mw: Floats, emitted_mw: Floats) -> Genes:
    """Round powers to the nearest level in decibels. Under a tenth of the lowest is off."""
    level_below_mw = np.append(power_mw[1] / 100, power_mw[1:-1])
    borders_mw = np.sqrt(power_mw[1:] * level_below_mw)
    return np.searchsorted(borders_mw, emitted_mw).astype(np.int16)
