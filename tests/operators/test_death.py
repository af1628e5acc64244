"""Which individuals leave the population."""

import numpy as np

import pfmap_deap as pf
from pfmap_deap import operators


def with_fitness(genes, value):
    individual = operators.Individual(genes)
    individual.fitness.values = (value,)
    return individual


def test_death_removes_the_worst_and_breaks_ties_at_random():
    population = [with_fitness([index], value) for index, value in enumerate([5, 1, 3, 3, 9])]
    rng = np.random.default_rng(1)
    outcomes = set()
    for _ in range(50):
        survivors = operators.worst_death(population, 2, rng=rng)
        outcomes.add(tuple(individual[0] for individual in survivors))
    assert outcomes == {(0, 2, 4), (0, 3, 4)}


def test_a_near_copy_dies_before_a_worse_but_different_individual():
    toolbox = pf.make_toolbox(pf.Instance([[-90] * 5]), algorithm="memetic")
    best = with_fitness([1, 1, 1, 1, 0], 9)
    different = with_fitness([0, 0, 0, 1, 1], 1)
    near_copy = with_fitness([2, 1, 1, 1, 1], 8)
    assert toolbox.die([best, different, near_copy], 1) == [best, different]
