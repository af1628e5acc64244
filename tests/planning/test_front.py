"""Pareto fronts of value against cost."""

import pytest

import pfmap_deap as pf
from support import slow
from support.instances import awkward, with_random_rules


@pytest.mark.parametrize("against", ["power", "cells", "changes"])
@pytest.mark.parametrize("seed", [1, 2, 5, 8])
def test_a_front_equals_brute_force(against, seed):
    instance = awkward(seed, 10, 3, 2, 2)
    if seed % 2:
        instance = with_random_rules(instance, seed)
    conventional = pf.conventional_plan(instance).power_dbm.values()
    dbm = [None, *instance.power_levels_dbm]

    def cost(genes):
        powers = [dbm[gene] for gene in genes]
        if against == "changes":
            return sum(
                row != tuple(powers[2 * b : 2 * b + 2]) for b, row in enumerate(conventional)
            )
        powers_on = [power for power in powers if power is not None]
        if against == "cells":
            return len(powers_on)
        return round(sum(10 ** (power / 10 - 3) for power in powers_on), 9)

    plans = [
        (cost(genes), slow.best_value(instance, genes)) for genes in slow.allowed_genes(instance)
    ]
    expected = []
    best_value = -1
    for plan_cost, value in sorted(plans, key=lambda plan: (plan[0], -plan[1])):
        if value > best_value:
            expected.append((plan_cost, value))
            best_value = value
    front = pf.tradeoff(instance, against, generations=300, seed=1)
    assert [(round(point.cost, 9), point.value) for point in front.points] == expected
