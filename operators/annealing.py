"""The memetic algorithm's local search."""

from typing import Any, Protocol

import numpy as np

from pfmap_deap.arrays import Genes, Links
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.operators.individual import Individual, view
from pfmap_deap.operators.ranges import Amount, Count
from pfmap_deap.search import moves
from pfmap_deap.search.annealer import MoveBudget, annealer_of
from pfmap_deap.search.caps import Cap

# Each kind of move's share of the work.
_SHARES = {
    moves.NUDGE: 4.0,
    moves.SERVE: 3.0,
    moves.HAND_OVER: 1.5,
    moves.RETUNE: 0.7,
    moves.REASSIGN: 0.7,
    moves.OFF: 0.5,
    moves.ON: 0.5,
    moves.SHIFT: 0.5,
    moves.REVERT: 1.0,
    moves.TRADE: 0.3,
}
_NEIGHBOURS = 2
_LARGE_CELL = 20  # receivers
_PILOT_MOVES = 20  # per transmitter
_TRIMS_PER_CELL = 60
# The entry of `run.state` that says how much longer than usual to anneal.
EFFORT = "founder_effort"


class _Run(MoveBudget, Protocol):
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
    child_moves: Count = 100,
    child_temperature: Amount = 1.0,
) -> tuple[Individual]:
    """Replace an individual by the best vector that simulated annealing passes from it.

    A founder is annealed long everywhere, and a child briefly, around the transmitters in which it
    differs from its parent. Moves are counted per third of a cell that is on, and temperatures are
    for cells of ten receivers. Only vectors within the `cap` count.
    """
    annealer, genes = annealer_of(evaluator), view(individual)
    evaluator.check_levels(evaluator.genes(individual))
    focus, frequencies = annealer.audible, evaluator.instance.frequencies
    if individual.inherited is not None:
        changed = np.unique(np.flatnonzero(genes != individual.inherited) // frequencies)
        # Under a cap, what is saved in one place may be spent in any other.
        if changed.size and cap is None and not evaluator.gene_bounds.limits_changes:
            samples = rng.integers(annealer.rivals.shape[1], size=(len(changed), _NEIGHBOURS))
            focus = np.union1d(changed, annealer.rivals[changed[:, None], samples])
    annealer.load(genes, individual.links, focus, cap)
    if individual.inherited is None:  # a quench shows how large the cells will be
        annealer.run(rng, _SHARES, _PILOT_MOVES * len(focus), 0.0, 0.0, run)
    receivers = max(annealer.value_per_cell / annealer.unit, 1.0)
    effort = run.state.get(EFFORT, 1.0)
    count, heat = child_moves * effort**0.5, child_temperature
    if individual.inherited is None:
        # Small cells do best with one long annealing, and large ones with several, crossed.
        length = (
            1.0 if evaluator.gene_bounds.limits_changes else min(max(_LARGE_CELL / receivers, 1), 8)
        )
        count, heat = founder_moves * (1 + (effort - 1) * length), founder_temperature
    size = 3 * annealer.mover.lit.members[-1] + 0.2 * len(focus) * frequencies + 3
    hot = heat * (receivers / 10) ** 0.78  # a move wins or loses more, the larger the cells are
    cold = min(hot, 0.1 * max(hot, 1.0) ** 0.5)
    annealer.run(rng, _SHARES, count * size, hot * annealer.unit, cold * annealer.unit, run)
    genes[:], individual.links = annealer.best()
    individual.inherited = None
    return (individual,)


def trim_power(
    genes: Genes, links: Links, evaluator: Evaluator, rng: np.random.Generator, budget: MoveBudget
) -> tuple[Genes, Links]:
    """Lower the powers wherever that loses nobody."""
    annealer, gene_bounds = annealer_of(evaluator), evaluator.gene_bounds
    # Less power is no reason to change one more transmitter.
    movable = gene_bounds.changed(genes) if gene_bounds.limits_changes else ~gene_bounds.locked
    annealer.load(genes, links, np.flatnonzero(movable), exact=True)
    shares = {moves.TRIM: 1.0, moves.REVERT: 0.2}
    annealer.run(rng, shares, _TRIMS_PER_CELL * int(np.count_nonzero(genes)), 0.0, 0.0, budget)
    trimmed, hint = annealer.best()
    trimmed_links = evaluator.best_links(trimmed, hint, tries=0)
    # The walk knows only each frequency's strongest server, which is not all below 0 dB.
    if evaluator.value(trimmed_links) < evaluator.value(links):
        return genes, links
    return trimmed, trimmed_links
