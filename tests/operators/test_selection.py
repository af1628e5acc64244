"""The paper's group tournament."""

import numpy as np

from pfmap_deap import operators
from pfmap_deap.operators.selection import share_of


def test_groups_have_no_repeats_and_yield_their_best():
    population = [operators.Individual([value]) for value in range(100)]
    for individual in population:
        individual.fitness.values = (individual[0],)
    rng = np.random.default_rng(1)
    chosen = operators.group_tournament(population, 12, rng=rng, m=3, alpha=1.0)
    assert [individual[0] for individual in chosen] == [99, 98, 97] * 4
    chosen = operators.group_tournament(population, 4000, rng=rng, m=4, alpha=0.05)
    assert all(len({one[0] for one in chosen[i : i + 4]}) == 4 for i in range(0, 4000, 4))
    assert min(individual[0] for individual in chosen) == 1


def test_a_share_is_the_floor_of_the_decimal_value():
    assert share_of(0.29, 100) == 29
