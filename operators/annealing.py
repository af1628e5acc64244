"""The memetic algorithm's local search, which is simulated annealing."""

from typing import Annotated, Any, Protocol

import numpy as np
from pydantic import Field

from pfmap_deap.arrays import Genes, Ints, Links
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.operators.individual import Individual, assignment_hint, set_genes
from pfmap_deap.operators.ranges import Amount, Count, Share
from pfmap_deap.search import move
from pfmap_deap.search.annealer import Annealer, MoveBudget, annealer_of
from pfmap_deap.search.caps import Cap

# The entry of `run.state` that says how many times longer than usual to anneal. Checkpoints and
# users' copies of `memetic` hold this name and its value.
EFFORT = "founder_effort"

# Each kind of move's share of the work. Seeded runs depend on their order.
_WORK_SHARES = {
    move.NUDGE: 4.0,
    move.SERVE: 3.0,
    move.SWAP_WITH_NEIGHBOUR: 1.5,
    move.SWAP_FREQUENCIES: 0.7,
    move.REASSIGN: 0.7,
    move.SWITCH_OFF: 0.5,
    move.SWITCH_ON: 0.5,
    move.NUDGE_GROUP: 0.5,
    move.REVERT: 1.0,
    move.SWAP_GROUP_FREQUENCIES: 0.3,
}
_TRIM_WORK_SHARES = {move.TRIM: 1.0, move.REVERT: 0.2}
TRIM_MOVES_PER_CELL = 60
_DESCENT_MOVES_PER_TRANSMITTER = 20
_NEIGHBOURS_IN_FOCUS = 2  # per transmitter in which a child differs from its parent
_LARGE_CELL_RECEIVERS = 20
_MAX_SMALL_CELL_FACTOR = 8


class _AnnealingRun(MoveBudget, Protocol):
    """What annealing needs of a `Run`."""

    state: dict[str, Any]


def anneal(
    individual: Individual,
    cap: Cap | None = None,
    *,
    evaluator: Evaluator,
    rng: np.random.Generator,
    run: _AnnealingRun,
    founder_moves: Count = 200,
    founder_temperature: Amount = 1.5,
    child_moves: Count = 100,
    child_temperature: Amount = 1.0,
    exchanges: Annotated[int, Field(ge=0)] = 0,
    unserved_bonus: Share = 0.2,
) -> tuple[Individual]:
    """Replace an individual by the best vector that simulated annealing passes from it.

    An individual without a parent is a restart. It is annealed long and everywhere, as the
    `founder_` parameters say. A child is annealed briefly, around the transmitters in which it
    differs from its parent. Moves are counted per third of a cell that is on, and temperatures are
    for cells of ten receivers. Only vectors within the `cap` count. Where capacity binds, the
    annealer's greedy assignment is then improved by so many `exchanges`. Where no cell can be
    full, moves are accepted as if a receiver that stays unserved were worth more, by up to the
    share `unserved_bonus`.
    """
    annealer = annealer_of(evaluator)
    genes = evaluator.genes(individual)
    evaluator.check_levels(genes)
    inherited = individual.inherited if isinstance(individual, Individual) else None
    limits_changes = evaluator.gene_bounds.limits_changes
    effort = run.state.get(EFFORT, 1.0)

    focus = annealer.adjustable
    # Under a cap, what is saved in one place may be spent in any other, so the focus stays wide.
    if inherited is not None and cap is None and not limits_changes:
        focus = _focus_of_child(annealer, genes, inherited, rng)
    annealer.load(genes, assignment_hint(individual), focus, cap)

    if inherited is None:
        # A short descent shows how large the cells will be.
        annealer.run(rng, _WORK_SHARES, _DESCENT_MOVES_PER_TRANSMITTER * len(focus), 0.0, 0.0, run)
        factor = 1.0 if limits_changes else _small_cell_factor(annealer)
        moves_per_unit = founder_moves * (1 + (effort - 1) * factor)
        temperature = founder_temperature
    else:
        moves_per_unit = child_moves * effort**0.5
        temperature = child_temperature

    frequencies = evaluator.instance.frequencies
    units = 3 * annealer.active_cells_in_focus + 0.2 * len(focus) * frequencies + 3
    first, last = _temperature_range(annealer, temperature)
    if inherited is None and temperature > 0:
        first = max(first, annealer.mover.least_restart_temperature)
    annealer.run(rng, _WORK_SHARES, moves_per_unit * units, first, last, run, unserved_bonus)
    genes, links = annealer.incumbent()
    if exchanges and annealer.network.capacity_mhz < np.inf:
        links = evaluator.best_links(genes, links, exchanges)
        evaluator.uncounted_scorings += 1
    set_genes(individual, genes)
    if isinstance(individual, Individual):
        individual.links, individual.inherited = links, None
    return (individual,)


def _focus_of_child(
    annealer: Annealer, genes: Genes, parent_genes: Genes, rng: np.random.Generator
) -> Ints:
    """The transmitters that differ from the parent's, with some neighbours, or all if none does."""
    changed = np.unique(np.flatnonzero(genes != parent_genes) // annealer.network.frequencies)
    if changed.size == 0:
        return annealer.adjustable
    picks = rng.integers(annealer.neighbours.shape[1], size=(len(changed), _NEIGHBOURS_IN_FOCUS))
    return np.union1d(changed, annealer.neighbours[changed[:, None], picks])


def _small_cell_factor(annealer: Annealer) -> float:
    """How much more a restart's length grows with the effort because the cells are small.

    Small cells do best with one long annealing, and large ones with several that are then crossed.
    """
    factor = _LARGE_CELL_RECEIVERS / annealer.mover.receivers_per_cell
    return min(max(factor, 1), _MAX_SMALL_CELL_FACTOR)


def _temperature_range(annealer: Annealer, temperature: float) -> tuple[float, float]:
    """The first and the last temperature, in units of the annealer's score.

    A move wins or loses more if the cells are larger, so the temperature grows with their size.
    """
    first = temperature * (annealer.mover.receivers_per_cell / 10) ** 0.78
    last = min(first, 0.1 * max(first, 1.0) ** 0.5)
    return first * annealer.typical_weight, last * annealer.typical_weight


def trim_power(
    genes: Genes,
    links: Links,
    evaluator: Evaluator,
    rng: np.random.Generator,
    budget: MoveBudget,
    moves: float | None = None,
) -> tuple[Genes, Links]:
    """Lower the powers wherever that loses no value, in so many moves or else in enough."""
    annealer = annealer_of(evaluator)
    bounds = evaluator.gene_bounds
    # Less power is no reason to change one more transmitter.
    may_trim = bounds.changed(genes) if bounds.limits_changes else ~bounds.locked
    annealer.load(genes, links, np.flatnonzero(may_trim), exact=True)
    if moves is None:
        moves = TRIM_MOVES_PER_CELL * int(np.count_nonzero(genes))
    annealer.run(rng, _TRIM_WORK_SHARES, moves, 0.0, 0.0, budget)
    trimmed, hint = annealer.incumbent()
    trimmed_links = evaluator.best_links(trimmed, hint, tries=0)
    # The annealer knows only the strongest server on each frequency. With a threshold below 0 dB
    # others can serve too, and it may have trimmed those away.
    if evaluator.value(trimmed_links) < evaluator.value(links):
        return genes, links
    return trimmed, trimmed_links
