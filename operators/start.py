"""Start populations. Each has `n` individuals if that is given, as DEAP programs do."""

import math

import numpy as np

from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.model.instance import Instance
from pfmap_deap.operators.individual import Individual

# The range of the share of loci that are on in a random start.
_DENSITIES = (0.1, 0.7)


def single_locus_start(n: int | None = None, *, instance: Instance) -> list[Individual]:
    """Make the paper's start population: every vector with exactly one locus on.

    Args:
        n: If it is given, as DEAP programs do, that many are spread evenly over the loci and over
            the levels.
        instance: The instance.

    Returns:
        A list of individuals that are not evaluated yet.
    """
    loci, levels = instance.loci, instance.levels
    size = loci * levels if n is None else n
    # Equal steps through the whole start come back to the same level after this many.
    period = size // math.gcd(size, loci)
    is_shifted = repeats_few_levels(size, instance)
    all_off = _all_off(instance)
    population = []
    for place in range(size):
        locus, remainder = divmod(place * loci, size)
        if is_shifted:
            remainder += place // period  # each round starts a little higher
        individual = Individual(all_off)
        individual[locus] = remainder * levels // size + 1
        population.append(individual)
    return population


def repeats_few_levels(size: int, instance: Instance) -> bool:
    """Whether so many equal steps through the paper's start would meet too few of its levels."""
    period = size // math.gcd(size, instance.loci)
    return period < min(size, instance.levels)


def random_start(
    n: int | None = None, *, instance: Instance, rng: np.random.Generator, population_size: int
) -> list[Individual]:
    """Each individual draws a density, switches that share of loci on, and draws their levels."""
    population = []
    for _ in range(population_size if n is None else n):
        levels = rng.integers(1, instance.levels + 1, instance.loci)
        is_on = rng.random(instance.loci) < rng.uniform(*_DENSITIES)
        population.append(Individual(np.where(is_on, levels, 0)))
    return population


def full_power_start(
    n: int | None = None, *, instance: Instance, rng: np.random.Generator, population_size: int
) -> list[Individual]:
    """Like `random_start`, with every locus that is on at the highest level."""
    drawn = random_start(n, instance=instance, rng=rng, population_size=population_size)
    return [Individual(instance.levels if gene else 0 for gene in genes) for genes in drawn]


def greedy_start(
    n: int | None = None, *, evaluator: Evaluator, rng: np.random.Generator, population_size: int
) -> list[Individual]:
    """Each individual visits the loci in its own order, and keeps a random level where it pays."""
    instance = evaluator.instance
    population = []
    for _ in range(population_size if n is None else n):
        genes, value = np.zeros(instance.loci, np.int16), 0.0
        levels = rng.integers(instance.levels // 2, instance.levels, instance.loci) + 1
        for locus in rng.permutation(instance.loci):
            genes[locus] = levels[locus]
            tried = evaluator.score(genes)
            if tried > value:
                value = tried
            else:
                genes[locus] = 0
        evaluator.uncounted_scorings += instance.loci
        population.append(Individual(genes))
    return population


def sparse_start(
    n: int | None = None, *, instance: Instance, rng: np.random.Generator, population_size: int
) -> list[Individual]:
    """Each individual has one random locus on.

    In a dense start, interference can leave everybody unserved, so that no single change helps.
    """
    population = [_all_off(instance) for _ in range(population_size if n is None else n)]
    for individual in population:
        individual[rng.integers(instance.loci)] = rng.integers(instance.levels) + 1
    return population


def _all_off(instance: Instance) -> Individual:
    return Individual(np.zeros(instance.loci, np.int16))
