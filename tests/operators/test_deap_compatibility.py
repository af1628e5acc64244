"""The toolbox with DEAP's own algorithms and operators, and with a user's."""

import random
import warnings
from collections import Counter

import pytest
from deap import algorithms, base, tools

import pfmap_deap as pf


@pytest.mark.parametrize("algorithm", ["paper", "memetic"])
def test_ea_simple_runs_twice_without_a_warning(algorithm):
    with warnings.catch_warnings(action="error"):
        for seed in (1, 2):
            random.seed(seed)
            toolbox = pf.make_toolbox(pf.load_instance("S1"), seed=seed, algorithm=algorithm)
            fame = tools.HallOfFame(3)
            stats = tools.Statistics(lambda one: one.fitness.values[0])
            stats.register("max", max)
            population = toolbox.population(n=60)
            _, log = algorithms.eaSimple(
                population,
                toolbox,
                cxpb=0.8,
                mutpb=0.2,
                ngen=8,
                stats=stats,
                halloffame=fame,
                verbose=False,
            )
            assert isinstance(toolbox, base.Toolbox)
            assert fame[0].fitness.values[0] == max(log.select("max")) > log[0]["max"]


@pytest.mark.parametrize("algorithm", ["paper", "memetic"])
def test_the_operators_that_a_user_registers_are_the_ones_that_run(algorithm):
    instance = pf.load_instance("S1")
    calls = Counter()
    toolbox = pf.make_toolbox(instance, seed=1, algorithm=algorithm)
    slots = ["population", "evaluate", "select", "mate", "mutate", "die"]
    if algorithm == "memetic":
        slots.append("improve")

    def counting(slot, operator, *arguments):
        calls[slot] += 1
        return operator(*arguments)

    for slot in slots:
        toolbox.register(slot, counting, slot, getattr(toolbox, slot))
    result = pf.solve(instance, algorithm, toolbox=toolbox, generations=20)
    assert set(calls) == set(slots)
    assert calls["select"] + calls["population"] - 1 == calls["die"] == 20
    assert result.plan == pf.solve(instance, algorithm, generations=20, seed=1).plan


@pytest.mark.parametrize("algorithm", ["paper", "memetic"])
def test_stock_operators_work_and_repeat(algorithm):
    instance = pf.load_instance("S1")
    toolbox = pf.make_toolbox(instance, seed=3, algorithm=algorithm)
    toolbox.register("select", tools.selTournament, tournsize=3)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=instance.levels, indpb=0.2)
    first = pf.solve(instance, algorithm, toolbox=toolbox, generations=8)
    second = pf.solve(instance, algorithm, toolbox=toolbox, generations=8)
    assert first.plan == second.plan
    assert first.plan.covered > 30
