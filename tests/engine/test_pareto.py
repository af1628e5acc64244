"""The non-dominated set of everything that a loop has evaluated."""

import pytest

import pfmap_deap as pf
from support.loops import blind, islands, plus


@pytest.mark.parametrize("loop", ["paper", blind, plus, islands])
@pytest.mark.parametrize("weights", [(1, -1), (-1, 1, -1)])
def test_the_front_is_that_of_a_plain_comparison_of_all_pairs(loop, weights):
    seen = set()

    def objectives(individual, toolbox):
        values = (toolbox.value(individual), sum(individual), max(individual))[: len(weights)]
        seen.add(values)
        return values

    def dominates(first, second):
        pairs = zip(first, second, weights, strict=True)
        return first != second and all(weight * (a - b) >= 0 for a, b, weight in pairs)

    parameters = {"evaluate": objectives, "weights": list(weights)}
    result = pf.solve("S1", loop, evaluations=400, seed=1, parameters=parameters)
    expected = [one for one in seen if not any(dominates(other, one) for other in seen)]
    assert sorted(one.fitness.values for one in result.front) == sorted(expected)
    toolbox = pf.make_toolbox("S1")
    assert all(objectives(one, toolbox) == one.fitness.values for one in result.front)


def test_one_objective_has_no_front():
    assert pf.solve("S1", "paper", generations=1).front == []


def test_tradeoff_spreads_a_limit_on_evaluations_over_its_front():
    result = pf.solve("S4", "tradeoff", evaluations=2000, seed=1)
    assert (result.evaluations, result.stopped_by) == (2000, "evaluations")
    assert result.generations > 30
    assert len(result.front) > 10
