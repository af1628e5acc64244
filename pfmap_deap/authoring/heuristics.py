"""What an algorithm can do before and after its search: construct a plan, and polish one."""

import math
from collections.abc import Callable, Sequence

from pfmap_deap.arrays import Genes, Links
from pfmap_deap.engine.state import RunState
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.operators.annealing import TRIM_MOVES_PER_CELL, trim_power
from pfmap_deap.operators.evaluation import tries_in
from pfmap_deap.operators.individual import Individual, as_array
from pfmap_deap.search.annealer import TimedBudget
from pfmap_deap.search.caps import Against, Cap, make_cap
from pfmap_deap.search.conventional import conventional_genes
from pfmap_deap.search.simple import construct_plan, rated_conventional

_CONSTRUCTION_SHARE = 0.3  # of the time, after which the greedy pass ends
_POLISH_SHARE = 0.02  # of a limit on evaluations
# The conventional plan gets a thorough assignment too if it is worth this share of the best.
_NEARLY_BEST = 0.97
# What the last assignment and the verifier take, for each signal that is heard, and for each
# receiver on each frequency.
_SECONDS_PER_SIGNAL = 3e-8
_SECONDS_PER_LINK = 1.5e-6


def conventional_levels(toolbox: Toolbox) -> Genes:
    """Make the genes of the conventional plan.

    Args:
        toolbox: The algorithm's toolbox.

    Returns:
        An array of levels, with each transmitter on one frequency at its highest power.
    """
    return conventional_genes(toolbox.evaluator)


def cost_cap(toolbox: Toolbox, against: Against, base: Sequence[int] | Genes) -> Cap:
    """Make a cost of plans, which the operator `anneal` can keep to.

    Args:
        toolbox: The algorithm's toolbox.
        against: `"power"` in watts, the number of `"cells"` that are on, or the number of
            transmitters with `"changes"`.
        base: The genes from which changes are counted.

    Returns:
        A `Cap`, which has no limit until its `most` is replaced.

    Raises:
        InputError: `against` is unknown, or `base` does not fit the instance.
    """
    return make_cap(toolbox.evaluator, against, toolbox.evaluator.genes(base))


def verification_seconds(toolbox: Toolbox) -> float:
    """Estimate the time that assigning and verifying the final plan takes.

    Args:
        toolbox: The algorithm's toolbox.

    Returns:
        How many seconds of the time limit to keep for that.
    """
    signals = len(toolbox.evaluator.by_transmitter.gain) * toolbox.instance.frequencies
    links = toolbox.instance.receivers * toolbox.instance.frequencies
    return _SECONDS_PER_SIGNAL * signals + _SECONDS_PER_LINK * links


def polishing_evaluations(toolbox: Toolbox) -> int:
    """Estimate the work of `offer_polished`.

    Args:
        toolbox: The algorithm's toolbox.

    Returns:
        How many of the run's remaining evaluations to keep for it.
    """
    affordable = _POLISH_SHARE * toolbox.run.evaluations_left
    if affordable == math.inf or toolbox.has_own_fitness:
        return 0
    return int(min(affordable, TRIM_MOVES_PER_CELL * toolbox.instance.loci))


def offer_constructed(toolbox: Toolbox) -> None:
    """Offer the best of the conventional plan, the best single transmitter and a greedy pass.

    Each candidate that is scored counts as a move.

    Args:
        toolbox: The algorithm's toolbox.
    """
    run = toolbox.run
    deadline = run.seconds + _CONSTRUCTION_SHARE * run.seconds_left
    plan = construct_plan(
        toolbox.evaluator,
        has_time=lambda: run.has_time() and run.seconds < deadline,
        may_score=lambda: toolbox.run_state.count_moves(1) > 0,
    )
    if plan:
        run.offer(*plan)


def offer_polished(toolbox: Toolbox, individual: Individual | None, seconds: float) -> None:
    """Offer an individual with a thorough assignment, and less power where that loses nothing.

    The moves that lower powers are counted. With a fitness of your own the powers stay, since
    others might be less fit.

    Args:
        toolbox: The algorithm's toolbox.
        individual: The individual, or None if there is none.
        seconds: About how long the assignment may take.
    """
    evaluator, run = toolbox.evaluator, toolbox.run
    if individual:
        genes = as_array(individual)
        links = evaluator.best_links(genes, individual.links, tries_in(seconds, evaluator, genes))
        if not toolbox.has_own_fitness and run.evaluations_left >= 1 and _has_time(toolbox):
            genes, links = _with_less_power(toolbox, genes, links)
        run.offer(genes, links)
    # The first move of a run scores the conventional plan, so without moves that was never tried.
    if not toolbox.has_own_fitness and run.offered and toolbox.run_state.moves:
        conventional, value = rated_conventional(evaluator)
        if value > _NEARLY_BEST * run.offered_value and _has_time(toolbox):
            run.offer(conventional)


def _has_time(toolbox: Toolbox) -> bool:
    """Whether time is left besides that for the verifier."""
    return toolbox.run.seconds_left > verification_seconds(toolbox) / 2


def _with_less_power(toolbox: Toolbox, genes: Genes, links: Links) -> tuple[Genes, Links]:
    run, state = toolbox.run, toolbox.run_state
    # What was kept back of a limit on evaluations is all used, so that the run spends its budget.
    moves = run.evaluations_left if state.stopped_by == "evaluations" else None
    polishing = _PolishingBudget(state, lambda: _has_time(toolbox))
    trimmed = trim_power(genes, links, toolbox.evaluator, toolbox.rng, polishing, moves)
    state.evaluations += 1  # `trim_power` scores its outcome
    return trimmed


class _PolishingBudget(TimedBudget):
    """Counts moves as evaluations, also after the target or Ctrl-C has ended the search."""

    def __init__(self, state: RunState, has_time: Callable[[], bool]) -> None:
        super().__init__(has_time)
        self._state = state

    def consume(self, moves: int) -> int:
        return self._state.count_moves(super().consume(moves))
