"""Who leaves the population."""

from collections.abc import Sequence

import numpy as np
from deap import tools

from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.operators.individual import Individual, scores
from pfmap_deap.operators.ranges import Share
from pfmap_deap.operators.recombination import matching
from pfmap_deap.search.annealer import MoveBudget, annealer_of


def worst_death(
    population: Sequence[Individual], count: int, *, rng: np.random.Generator
) -> list[Individual]:
    """The paper's death: all but the `count` worst, in their order. Ties fall at random."""
    ranking = np.lexsort((rng.random(len(population)), scores(population)))
    return [population[index] for index in np.sort(ranking[count:]).tolist()]


def nsga2_death(population: Sequence[Individual], count: int) -> list[Individual]:
    """For several objectives: the last fronts go first, and the most crowded within one."""
    return list(tools.selNSGA2(population, len(population) - count))


def crowded_death(
    population: Sequence[Individual],
    count: int,
    *,
    evaluator: Evaluator,
    run: MoveBudget,
    least_distance: Share = 0.3,
) -> list[Individual]:
    """After Segura: those go first who are too near a better one, and then the worst.

    Distance is the share of the cells in use that only one of the two uses. What is too near
    shrinks from `least_distance` to nothing as the time or the evaluations are spent.
    """
    interchangeable = annealer_of(evaluator).interchangeable
    ranked = np.lexsort((np.arange(len(population)), scores(population)))[::-1].tolist()
    cells = [np.reshape(one, (evaluator.instance.transmitters, -1)) > 0 for one in population]

    def is_near(ours: np.ndarray, theirs: np.ndarray) -> bool:
        theirs = theirs[:, matching(ours, theirs, interchangeable)]
        return bool(
            (ours ^ theirs).sum()
            <= least_distance * run.time_or_evaluations_left() * (ours | theirs).sum()
        )

    # The others have been kept apart already, so only the newest needs comparing.
    newest = len(population) - 1
    pairs = ((newest, other) for other in range(newest * (count > 0)))
    crowded = {max(pair, key=ranked.index) for pair in pairs if is_near(*(cells[i] for i in pair))}
    ranked.sort(key=lambda index: index in crowded)
    return [population[index] for index in sorted(ranked[: len(ranked) - count])]
