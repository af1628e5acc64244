import random
import warnings
from collections import Counter

import numpy as np
import pytest
from deap import algorithms, base, tools

import pfmap_deap as pf
from pfmap_deap import operators
from pfmap_deap.operators.recombination import matching
from pfmap_deap.operators.selection import share
from support.instances import awkward


def scored(values):
    population = [operators.Individual([index]) for index in range(len(values))]
    for individual, value in zip(population, values, strict=True):
        individual.fitness.values = (value,)
    return population


def test_the_start_holds_every_vector_with_one_locus_on():
    population = pf.make_toolbox(awkward(1, 5, 3, 2, 3)).population()
    assert len({tuple(individual) for individual in population}) == len(population) == 3 * 2 * 3
    assert all(np.count_nonzero(individual) == 1 for individual in population)


def test_groups_have_no_repeats_and_yield_their_best():
    population, rng = scored(range(100)), np.random.default_rng(1)
    chosen = operators.group_tournament(population, 12, rng=rng, m=3, alpha=1.0)
    assert [individual[0] for individual in chosen] == [99, 98, 97] * 4
    chosen = operators.group_tournament(population, 4000, rng=rng, m=4, alpha=0.05)
    assert all(len({one[0] for one in chosen[i : i + 4]}) == 4 for i in range(0, 4000, 4))
    assert min(individual[0] for individual in chosen) == 1


def test_a_share_is_the_floor_of_the_decimal_value():
    assert share(0.29, 100) == 29


@pytest.mark.parametrize(("loci", "possible"), [("on", {2}), ("all", {0, 1, 2})])
def test_mutation_takes_one_locus_per_frequency_down_a_level(loci, possible):
    toolbox = pf.make_toolbox(awkward(1, 5, 3, 2, 3), seed=1, parameters={"mutation_loci": loci})
    genes, totals = np.array([1, 0, 3, 2, 0, 0]), set()
    for _ in range(100):
        (mutant,) = toolbox.mutate(individual := toolbox.Individual(genes))
        drop = (genes - mutant).reshape(3, 2)
        assert mutant is individual
        assert drop.min() >= 0 <= min(mutant)
        assert drop.sum(axis=0).max() <= 1
        totals.add(drop.sum())
    assert totals == possible


def test_death_removes_the_worst_and_breaks_ties_at_random():
    population, rng = scored([5, 1, 3, 3, 9]), np.random.default_rng(1)
    survivors = (operators.worst_death(population, 2, rng=rng) for _ in range(50))
    assert {tuple(one[0] for one in left) for left in survivors} == {(0, 2, 4), (0, 3, 4)}


def test_matching_undoes_a_renaming_of_frequencies():
    ours = np.array([[1, 0, 0], [0, 2, 0], [0, 0, 3], [4, 0, 0]])
    theirs = ours[:, [2, 0, 1]]
    assert (theirs[:, matching(ours, theirs, np.ones((3, 3), bool))] == ours).all()
    apart = np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]], bool)
    assert matching(ours, theirs, apart).tolist() == [1, 0, 2]


@pytest.mark.parametrize("algorithm", ["paper", "memetic"])
def test_ea_simple_runs_twice_without_a_warning(algorithm):
    with warnings.catch_warnings(action="error"):
        for seed in (1, 2):
            random.seed(seed)
            toolbox = pf.make_toolbox(pf.load_instance("S1"), seed=seed, algorithm=algorithm)
            fame, stats = tools.HallOfFame(3), tools.Statistics(lambda one: one.fitness.values[0])
            stats.register("max", max)
            population = toolbox.population(n=60)
            _, log = algorithms.eaSimple(population, toolbox, 0.8, 0.2, 8, stats, fame, False)
            assert isinstance(toolbox, base.Toolbox)
            assert fame[0].fitness.values[0] == max(log.select("max")) > log[0]["max"]


@pytest.mark.parametrize("algorithm", ["paper", "memetic"])
def test_the_operators_that_a_user_registers_are_the_ones_that_run(algorithm):
    instance, calls = pf.load_instance("S1"), Counter()
    toolbox = pf.make_toolbox(instance, seed=1, algorithm=algorithm)
    slots = ["population", "evaluate", "select", "mate", "mutate", "die"]
    slots += ["improve"] * (algorithm == "memetic")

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
    first, second = (pf.solve(instance, algorithm, toolbox=toolbox, generations=8) for _ in "12")
    assert first.plan == second.plan
    assert first.plan.covered > 30
