"""The memetic algorithm's crossover, which swaps a region of rival transmitters."""

import numpy as np

from pfmap_deap.arrays import Flags, Genes, Ints
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.operators.individual import Individual, view
from pfmap_deap.search.annealer import annealer_of


def matching(ours: Genes, theirs: Genes, interchangeable: Flags) -> Ints:
    """Which of their frequencies plays the part of each of ours. Rows are transmitters.

    Equal plans may give other names to frequencies that no rule tells apart. Taking the best
    pairs greedily is nearly always optimal for so few, and spares the start-up a SciPy import.
    """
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
