"""The memetic algorithm's local search."""

from typing import Any, Protocol

import numpy as np

from pfmap_deap.arrays import Genes, Links
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.operators.individual import Individual, view
from pfmap_deap.operators.ranges import Amount, Count
from pfmap_deap.search.annealer import Budget, annealer_of
from pfmap_deap.search.costs import Cap
from pfmap_deap.search.moves import HAND_OVER, NUDGE, REASSIGN, RETUNE, REVERT, SWITCH, TRIM

# How often each kind of move is drawn. A child mostly needs its levels fitted, not a new layout.
_FOUNDER_MOVES = {NUDGE: 4.0, SWITCH: 2.0, RETUNE: 0.5, HAND_OVER: 1.0, REASSIGN: 1.0}
_CHILD_MOVES = {NUDGE: 4.0, SWITCH: 1.0, RETUNE: 0.15, HAND_OVER: 0.3, REASSIGN: 1.0}
_COLD = 0.1
_NEIGHBOURS = 4
_TRIMS_PER_CELL = 40
# The entry of `run.state` by which `founder_moves` is multiplied.
EFFORT = "founder_effort"


class _Run(Budget, Protocol):
    state: dict[str, Any]


def anneal(
    individual: Individual,
    cap: Cap | None = None,
    *,
    evaluator: Evaluator,
    rng: np.random.Generator,
    run: _Run,
    founder_moves: Count = 200,
    founder_temperature: Amount = 1.5,
    child_moves: Count = 25,
    child_temperature: Amount = 0.4,
) -> tuple[Individual]:
    """Replace an individual by the best vector that simulated annealing passes from it.

    A founder is annealed long and hot everywhere. A child is annealed briefly and coolly, and only
    around the transmitters in which it differs from its parent. Moves are counted per locus.
    Only vectors within the `cap` count.
    """
    annealer, genes = annealer_of(evaluator), view(individual)
    evaluator.check_levels(evaluator.genes(individual))
    focus = annealer.audible
    if individual.inherited is None:
        effort = run.state.get(EFFORT, 1.0)
        mix, moves, hot = _FOUNDER_MOVES, founder_moves * effort, founder_temperature
    else:
        mix, moves, hot = _CHILD_MOVES, child_moves, child_temperature
        changed = np.unique(
            np.flatnonzero(genes != individual.inherited) // annealer.radio.frequencies
        )
        if changed.size and cap is None:  # what is saved in one place may be spent in any other
            samples = rng.integers(annealer.rivals.shape[1], size=(len(changed), _NEIGHBOURS))
            focus = np.union1d(changed, annealer.rivals[changed[:, None], samples])
    annealer.load(genes, individual.links, focus, cap)
    if annealer.cap.per_change:
        mix = mix | {REVERT: 1.0}
    annealer.run(rng, mix, int(moves * len(annealer.mover.focus)), hot, min(hot, _COLD), run)
    genes[:], individual.links = annealer.best()
    individual.inherited = None
    return (individual,)


def trim_power(
    genes: Genes, links: Links, evaluator: Evaluator, rng: np.random.Generator, budget: Budget
) -> tuple[Genes, Links]:
    """Lower the powers wherever that loses nobody."""
    annealer = annealer_of(evaluator)
    permits, mix, focus = evaluator.permits, {TRIM: 1.0}, np.arange(len(evaluator.permits.locked))
    if permits.limits_changes:  # less power is no reason to change one more, and a change may go
        mix[REVERT], focus = 0.2, np.flatnonzero(permits.changed(genes))
    annealer.load(genes, links, focus)
    annealer.run(rng, mix, _TRIMS_PER_CELL * int(np.count_nonzero(genes)), 0, 0, budget)
    trimmed, hint = annealer.best()
    trimmed_links = evaluator.best_links(trimmed, hint, tries=0)
    # The walk knows only each frequency's strongest server, which is not all below 0 dB.
    if evaluator.value(trimmed_links) < evaluator.value(links):
        return genes, links
    return trimmed, trimmed_links
