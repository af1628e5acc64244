"""A user's own fitness function and fitness class."""

import math

import numpy as np
import pytest
from deap import base, creator, tools

import pfmap_deap as pf
from support.loops import islands, plus


def unserved_and_power(one, toolbox):
    return toolbox.instance.receivers - toolbox.value(one), toolbox.power_mw(one)


@pytest.mark.parametrize("algorithm", ["paper", "memetic", plus, islands])
@pytest.mark.parametrize(
    ("fitness", "weights", "of_coverage"),
    [
        (lambda one, toolbox: toolbox.value(one) - 1000, None, lambda covered: covered - 1000),
        (lambda one, toolbox: (99 * toolbox.value(one),), None, lambda covered: 99 * covered),
        (unserved_and_power, [-1, -1], lambda covered: 100 - covered),
    ],
)
def test_the_history_keeps_fitness_and_coverage_apart(algorithm, fitness, weights, of_coverage):
    parameters = {"evaluate": fitness, "weights": weights}
    result = pf.solve("S1", algorithm, target=45, evaluations=9000, seed=1, parameters=parameters)
    assert result.stopped_by == "target"
    assert 45 <= result.logbook[-1]["best"] == result.plan.covered
    assert all(row["fitness"] == of_coverage(row["best"]) for row in result.logbook[:-1])
    for row in (row for row in result.logbook if row["mean"] is not None):
        assert row["mean_fitness"] == pytest.approx(of_coverage(row["mean"]))


def test_a_fitness_that_a_loop_registers_or_decorates_is_metered_once():
    def mine(toolbox):
        coverage = toolbox.evaluate
        toolbox.register("evaluate", lambda one: calls.append(1) or (coverage(one)[0] - 500,))
        toolbox.decorate("evaluate", tools.DeltaPenalty(lambda one: True, -999))
        plus(toolbox)

    calls = []
    result = pf.solve("S1", mine, evaluations=300, seed=1)
    assert result.evaluations == len(calls) == 300
    assert result.plan == pf.solve("S1", plus, evaluations=300, seed=1).plan


@pytest.mark.parametrize(
    ("returned", "message"),
    [((math.nan,), "NaN"), ((1, 2), "the parameter weights"), (None, r"should return \(value,\)")],
)
def test_a_fitness_that_cannot_be_ranked_is_refused(returned, message):
    with pytest.raises(pf.InputError, match=f"evaluate: .*{message}"):
        pf.solve("S1", "paper", generations=1, parameters={"evaluate": lambda one: returned})


@pytest.mark.parametrize(("weights", "values"), [((1.0, 1.0), (5, 7)), ((-1.0,), (5,))])
def test_clone_keeps_a_users_fitness_class(weights, values):
    toolbox = pf.make_toolbox("S1")
    one = toolbox.population(n=1)[0]
    one.fitness = type("Mine", (base.Fitness,), {"weights": weights})(values)
    twin = toolbox.clone(one)
    assert (type(twin.fitness), twin.fitness.values) == (type(one.fitness), values)


def test_creators_individuals_keep_their_direction(monkeypatch):
    for name in ("Least", "Vector"):
        monkeypatch.setattr(creator, name, None, raising=False)
        monkeypatch.delattr(creator, name)
    creator.create("Least", base.Fitness, weights=(-1.0,))
    creator.create("Vector", list, fitness=creator.Least)
    toolbox = pf.make_toolbox("S1", seed=1)
    start = toolbox.population
    toolbox.register("population", lambda: [creator.Vector(one) for one in start()])
    toolbox.register("evaluate", lambda one: (100 - toolbox.value(one),))
    toolbox.register("mutate", lambda one, mutate=toolbox.mutate: (list(*mutate(one)),))
    result = pf.solve("S1", "paper", toolbox=toolbox, generations=4)
    assert result.plan == pf.solve("S1", "paper", generations=4, seed=1).plan
    assert {type(one.fitness) for one in result.population} == {creator.Least}


def test_a_loop_with_a_fitness_of_its_own_making_still_gets_coverage():
    def minimising(toolbox, run):
        population = toolbox.population(n=50)
        for one in population:
            one.fitness = type("Least", (base.Fitness,), {"weights": (-1.0,)})()
            one.fitness.values = (100 - toolbox.evaluate(one)[0],)
        run.continues(population)
        covered.extend(map(toolbox.value, population))

    covered = []
    result = pf.solve("S1", minimising, evaluations=99)
    assert (result.value, result.logbook[0]["mean"]) == (max(covered), np.mean(covered))


def test_a_fitness_that_decodes_gets_the_plan_of_the_decoded_genes():
    def binary(toolbox):
        coverage = toolbox.evaluate
        toolbox.register("evaluate", lambda bits: coverage([21 * bit for bit in bits]))
        while True:
            toolbox.evaluate(toolbox.rng.integers(2, size=12))

    result = pf.solve("S1", binary, evaluations=200, seed=1)
    assert (result.value,) == result.hall_of_fame[0].fitness.values
