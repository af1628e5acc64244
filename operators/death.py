"""Who leaves the population."""

from collections.abc import Sequence

import numpy as np
from deap import tools

from pfmap_deap.operators.individual import Individual, scores


def worst_death(
    population: Sequence[Individual], count: int, *, rng: np.random.Generator
) -> list[Individual]:
    """The paper's death: all but the `count` worst, in their order. Ties fall at random."""
    ranking = np.lexsort((rng.random(len(population)), scores(population)))
    return [population[index] for index in np.sort(ranking[count:]).tolist()]


def nsga2_death(population: Sequence[Individual], count: int) -> list[Individual]:
    """For several objectives: the last fronts go first, and the most crowded within one."""
    return list(tools.selNSGA2(population, len(population) - count))
