"""The memetic algorithm's crossovers, which pass on regions or whole frequencies."""

import numpy as np

from pfmap_deap.arrays import Flags, Genes, Ints
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.operators.individual import Individual, view
from pfmap_deap.search.annealer import annealer_of
from pfmap_deap.search.rivals import components

_REGIONS = 12


def matching(ours: Genes | Flags, theirs: Genes | Flags, interchangeable: Flags) -> Ints:
    """Which of their frequencies plays the part of each of ours. Rows are transmitters.

    Equal plans may give other names to frequencies that no rule tells apart. Taking the best
    pairs greedily is nearly always optimal for so few, and spares the start-up a SciPy import.
    """
    if len(interchangeable) == 1:
        return np.zeros(1, np.int64)
    agreement = np.where(interchangeable, (ours > 0).T.astype(float) @ (theirs > 0), -1)
    order = np.zeros(len(agreement), np.int64)
    for _ in order:
        mine, yours = divmod(int(agreement.argmax()), len(agreement))
        order[mine] = yours
        agreement[mine, :] = agreement[:, yours] = -1
    return order


def region_crossover(
    first: Individual, second: Individual, *, evaluator: Evaluator, rng: np.random.Generator
) -> tuple[Individual, Individual]:
    """Swap the powers of a region of up to half the transmitters, with frequencies aligned."""
    shape = (evaluator.instance.transmitters, -1)
    ours, theirs = view(first).reshape(shape), view(second).reshape(shape)
    annealer = annealer_of(evaluator)
    region = annealer.region(rng, int(rng.integers(1, len(ours) // 2 + 2)))
    order = matching(ours[region], theirs[region], annealer.interchangeable)
    ours[region], theirs[region[:, None], order] = theirs[region][:, order], ours[region]
    return first, second


def partition_crossover(
    first: Individual, second: Individual, *, evaluator: Evaluator, rng: np.random.Generator
) -> tuple[Individual, Individual]:
    """The first takes each part of the second that makes it better; the second stays as it is.

    The parts are the independent components of the transmitters in which they differ. Interference
    often joins those into one, so random regions are tried as well.
    """
    annealer = annealer_of(evaluator)
    ours = evaluator.repaired(first)
    theirs = evaluator.repaired(second).reshape(annealer.mover.genes.shape)
    annealer.load(ours, first.links, annealer.audible)
    now, frequencies = annealer.mover.genes, np.arange(evaluator.instance.frequencies)
    differing = (now != theirs[:, matching(now, theirs, annealer.interchangeable)]).any(axis=1)
    sizes = np.exp(rng.uniform(0.7, np.log(0.6 * len(now) + 2), _REGIONS)).astype(int)
    regions = [annealer.region(rng, size) for size in sizes] if differing.any() else []
    for part in (*components(annealer.rivals, differing), *regions):
        levels = theirs[part][:, matching(now[part], theirs[part], annealer.interchangeable)]
        rows = np.broadcast_arrays(part[:, None], frequencies, levels)
        annealer.attempt(np.stack(rows, axis=-1).reshape(-1, 3), 0.0)
    view(first)[:], first.links = annealer.best()
    return first, second


def class_crossover(
    first: Individual, second: Individual, *, evaluator: Evaluator
) -> tuple[Individual, Individual]:
    """As in HEAD: in turn, each parent passes on the whole frequency that serves most anew."""
    shape = (evaluator.instance.transmitters, -1)
    parents = [evaluator.repaired(one).copy() for one in (first, second)]
    serving = [evaluator.best_links(genes, None, tries=0)[:, 1] for genes in parents]
    interchangeable = annealer_of(evaluator).interchangeable
    for turn, child in enumerate((first, second)):
        worth = evaluator.radio.weight.copy()
        for f, allowed in enumerate(interchangeable):
            giver = (turn + f) % 2
            served = np.bincount(serving[giver] + 1, worth, len(allowed) + 1)[1:]
            chosen = np.where(allowed, served, -1).argmax()
            view(child).reshape(shape)[:, f] = parents[giver].reshape(shape)[:, chosen]
            worth[serving[giver] == chosen] = 0
    return first, second
