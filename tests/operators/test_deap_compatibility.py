"""The toolbox with DEAP's own algorithms and operators, and with a user's."""

import array
import random
import warnings
from collections import Counter

import numpy as np
import pytest
from deap import algorithms, base, tools

import pfmap_deap as pf
from pfmap_deap.operators.catalogue import CATALOGUE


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


def with_fitness(container, *arguments):
    """A class as `creator.create` makes it, without a global name."""

    def make(genes):
        individual = type("Powers", (container,), {})(*arguments, genes)
        individual.fitness = type("Served", (base.Fitness,), {"weights": (1.0,)})()
        return individual

    return make


def numpy_individual(dtype):
    def make(genes):
        individual = np.array(genes, dtype).view(type("Powers", (np.ndarray,), {}))
        individual.fitness = with_fitness(list)([]).fitness
        return individual

    return make


KINDS = [
    with_fitness(list),
    with_fitness(array.array, "h"),
    with_fitness(array.array, "i"),
    numpy_individual(np.int64),
    numpy_individual(np.int16),
    numpy_individual(float),
]
OPERATORS = [(slot, name) for slot in CATALOGUE if slot != "population" for name in CATALOGUE[slot]]


@pytest.mark.parametrize(("slot", "name"), OPERATORS)
def test_every_operator_takes_deaps_usual_individuals(slot, name):
    def outcome(make):
        toolbox = pf.make_toolbox("S4", seed=1, algorithm="memetic", parameters={slot: name})
        make = make or toolbox.Individual
        population = [make(genes) for genes in toolbox.rng.integers(22, size=(12, 12)).tolist()]
        for individual in population:
            individual.fitness.values = (toolbox.value(individual),)
        if slot in ("select", "die"):
            found = getattr(toolbox, slot)(population, 4)
        else:
            parents = population[: 2 if slot == "mate" else 1]
            found = getattr(toolbox, slot)(*parents)
            assert list(map(id, found)) == list(map(id, parents))
        return [list(individual) for individual in found]

    expected = outcome(None)
    assert all(outcome(make) == expected for make in KINDS)
