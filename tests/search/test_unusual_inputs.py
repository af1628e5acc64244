"""The search on inputs that take its rarer paths."""

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.authoring import cost_cap


def test_a_network_in_which_nobody_is_in_reach_gets_an_empty_plan():
    result = pf.solve(pf.Instance([[-200.0, -210.0]]), evaluations=200, seed=1)
    assert (result.value, result.status) == (0, "optimal")


def test_a_full_cell_takes_the_dearest_of_receivers_that_all_differ_in_revenue():
    revenue = np.arange(1, 101)
    instance = pf.Instance(np.full((100, 1), -90.0), frequencies=1, demand_mbps=1, revenue=revenue)
    result = pf.solve(instance, objective="revenue", evaluations=500, seed=1)
    assert 0 < result.plan.covered < 100
    assert result.value == revenue[-result.plan.covered :].sum()


def test_a_cap_on_an_unknown_cost_is_refused():
    with pytest.raises(pf.InputError, match="should be power, cells or changes, not 'money'"):
        cost_cap(pf.make_toolbox("S1"), "money", [0] * 12)
