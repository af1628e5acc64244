"""Who leaves the population."""

from collections.abc import Sequence

import numpy as np

from pfmap_deap.model.instance import Instance
from pfmap_deap.operators.individual import Individual, scores, view
from pfmap_deap.operators.region import matching


def worst_death(
    population: Sequence[Individual], count: int, *, rng: np.random.Generator
) -> list[Individual]:
    """The paper's death: all but the `count` worst, in their order. Ties fall at random."""
    ranking = np.lexsort((rng.random(len(population)), scores(population)))
    return [population[index] for index in np.sort(ranking[count:]).tolist()]


def crowding_death(
    population: Sequence[Individual],
    count: int,
    *,
    instance: Instance,
    similarity: float,
) -> list[Individual]:
    """The newest individual competes with its nearest relative, or if it has none, with the worst.

    Relatives agree on which loci are on, but for a share `1 - similarity` of them. This keeps one
    good layout from filling the population.
    """
    survivors = list(population)
    for _ in range(count):
        *others, newest = (view(i).reshape(instance.transmitters, -1) for i in survivors)
        distances = [((newest > 0) != (g[:, matching(newest, g)] > 0)).sum() for g in others]
        fitness, rival = scores(survivors), int(np.argmin(distances))
        if distances[rival] > (1 - similarity) * np.count_nonzero(newest):
            rival = int(fitness[:-1].argmin())
        del survivors[rival if fitness[-1] >= fitness[rival] else -1]
    return survivors
