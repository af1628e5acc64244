"""Who breeds, with whom, and who mutates."""

import math
import random
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from deap import tools

from pfmap_deap.operators.individual import Individual, scores
from pfmap_deap.operators.ranges import Count, PositiveShare

# Half of the other couples have the fitter one first by chance, which makes four in five.
_SORTED_RATE = 0.6


def share_of(fraction: float, size: int) -> int:
    """Take a share of a size and round it down, as the paper does.

    Args:
        fraction: The share. Its decimal value counts, so 0.29 of 100 is 29, although `0.29 * 100`
            is less.
        size: The whole.

    Returns:
        A whole number.
    """
    return math.floor(Fraction(str(fraction)) * size)


share = share_of  # users' copies of released algorithms import this name


def group_shape(size: int, m: int, alpha: float) -> tuple[int, int]:
    """Fit the groups of the paper's selection to a population that may be small.

    Args:
        size: The size of the population.
        m: The number of winners that is wanted of a group.
        alpha: The share of the population that is wanted in a group.

    Returns:
        The number of members and the number of winners of a group.
    """
    group = min(max(share_of(alpha, size), m + 1), size)
    return group, max(min(m, group - 1), 1)


def group_tournament(
    population: Sequence[Individual],
    count: int,
    *,
    rng: np.random.Generator,
    m: Count = 8,
    alpha: PositiveShare = 0.05,
) -> list[Individual]:
    """Select as the paper does: take the best of each random group until enough are chosen.

    The members of a group differ. Groups are drawn independently, so one individual may win in
    several.

    Args:
        population: Evaluated individuals.
        count: How many to choose.
        rng: The random generator.
        m: The number of winners of each group.
        alpha: The share of the population that is in a group.

    Returns:
        The chosen individuals, which are not copies.
    """
    group, winners = group_shape(len(population), m, alpha)
    if count <= 0:
        return []
    draws = range(math.ceil(count / winners))
    members = np.array([rng.choice(len(population), group, replace=False) for _ in draws])
    best_first = np.argsort(-scores(population)[members], axis=1, kind="stable")
    chosen = np.take_along_axis(members, best_first[:, :winners], axis=1).ravel()
    return [population[index] for index in chosen[:count].tolist()]


def roulette(population: Sequence[Individual], count: int) -> list[Individual]:
    """DEAP's roulette, which picks nobody if all fitness is 0, and fails if any is negative.

    In those cases, chances go by how far each is above the worst, or are equal if none is.
    """
    fitness = np.array([individual.fitness.wvalues[0] for individual in population])
    is_maximised = population[0].fitness.weights[0] > 0
    if is_maximised and fitness.min() >= 0 and 0 < fitness.sum() < math.inf:
        return list(tools.selRoulette(population, count))
    worst = fitness[np.isfinite(fitness)].min(initial=math.inf)
    chances = np.nan_to_num(fitness - worst, posinf=1e300).clip(min=0)
    return random.choices(population, chances.tolist() if chances.any() else None, k=count)


def random_couples(
    parents: Sequence[Individual], *, rng: np.random.Generator
) -> list[tuple[Individual, Individual]]:
    """Pair the parents at random. With an odd number, one is left out."""
    order = rng.permutation(len(parents)).tolist()
    return [(parents[a], parents[b]) for a, b in zip(order[::2], order[1::2], strict=False)]


def random_places(
    population: Sequence[Individual], count: int, *, rng: np.random.Generator
) -> list[int]:
    """The indexes of `count` different individuals."""
    return list(rng.choice(len(population), count, replace=False).tolist())


def distinct_couples(
    population: Sequence[Individual], count: int, *, rng: np.random.Generator
) -> list[Individual]:
    """Random couples of different individuals. Four times in five, the fitter one comes first."""
    chosen: list[Individual] = []
    while len(chosen) < count:
        places = rng.choice(len(population), 2, replace=len(population) < 2)
        couple = [population[place] for place in places]
        if rng.random() < _SORTED_RATE:
            couple.sort(key=lambda individual: individual.fitness, reverse=True)
        chosen += couple
    return chosen[:count]
