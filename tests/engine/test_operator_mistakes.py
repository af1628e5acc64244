"""Everyday mistakes in an operator are accepted, or named."""

import numpy as np
import pytest
from deap import algorithms, tools

import pfmap_deap as pf
from pfmap_deap.operators.selection import roulette


def plus(toolbox):
    algorithms.eaMuPlusLambda(toolbox.population(n=20), toolbox, 20, 40, 0.5, 0.5, 10**9, verbose=0)


def solve(algorithm="paper", **operators):
    return pf.solve("Q1", algorithm, evaluations=6000, seed=1, parameters=operators)


def raised(one):
    one[0] = min(one[0] + 1, 21)
    return one


@pytest.mark.parametrize("algorithm", ["paper", "memetic", plus])
@pytest.mark.parametrize(
    "mutate",
    [
        raised,
        lambda one: one.__setitem__(slice(None), np.array(raised(one)) * 1.0) or (one,),
        lambda one: list(raised(one)),
        lambda one, instance: np.reshape(raised(one), (instance.transmitters, -1)),
        lambda one, instance: (np.reshape(raised(one), (instance.transmitters, -1)) * 1.0,),
    ],
)
def test_a_missing_comma_a_list_or_a_table_is_accepted(algorithm, mutate):
    proper = solve(algorithm, mutate=lambda one: (raised(one),))
    assert solve(algorithm, mutate=mutate).value == proper.value


@pytest.mark.parametrize(
    ("slot", "operator", "message"),
    [
        ("mutate", lambda one: None, "should return (individual,), not None"),
        ("mutate", lambda one: (one[:5],), "genes, or a table of"),
        ("mutate", lambda one: (np.array([one]),), "not the shape (1,"),
        ("mutate", lambda one: (np.array(one) + 0.5,), "whole numbers from 0 to 21"),
        ("mutate", lambda one: (np.array(one) + 50,), "whole numbers from 0 to 21"),
        ("mutate", "deap.tools:mutGaussian(mu=0, sigma=1, indpb=1)", "whole genes"),
        ("mate", "deap.tools:cxBlend(alpha=0.5)", "(first, second), with whole genes"),
        ("mate", lambda a, b: a, "should return both children"),
        ("select", lambda population, count: [], "should return a list of the parents"),
        ("select", lambda population, count: range(count), "returned numbers"),
        ("die", lambda population, count: map(list, population[count:]), "not their genes"),
        ("population", lambda: [0] * 12, "should return a list of individuals"),
        ("die", lambda population, count: [], "returned nobody"),
        ("die", tools.selBest, "but returned 160, the number that die"),
    ],
)
def test_other_mistakes_name_the_slot_and_what_it_must_return(slot, operator, message):
    with pytest.raises(pf.InputError, match=f"^{slot}: ") as error:
        solve(**{slot: operator})
    assert message in str(error.value)


def test_a_registered_operator_is_checked_as_a_named_one_is():
    toolbox = pf.make_toolbox("S1", algorithm="memetic")
    toolbox.register("die", tools.selBest)
    with pytest.raises(pf.InputError, match="die: should return the 2 survivors of 3"):
        pf.solve("S1", toolbox=toolbox, generations=3)


def test_a_population_may_change_its_size_but_not_silently():
    result = solve(die=lambda population, count: tools.selBest(population, 30))
    assert len(result.population) == 30
    assert "size has changed" in result.notes[-1]


@pytest.mark.parametrize(
    ("values", "weights", "possible"),
    [([0, 0, 0], 1, {0, 1, 2}), ([-3, -2, -1], 1, {1, 2}), ([1, 2, 3], -1, {0, 1})],
)
def test_roulette_always_picks(values, weights, possible):
    population = pf.make_toolbox("S1", seed=1, parameters={"weights": [weights]}).population(n=3)
    for one, value in zip(population, values, strict=True):
        one.fitness.values = (value,)
    chosen = roulette(population, 200)
    assert (len(chosen), set(map(population.index, chosen))) == (200, possible)


def test_deaps_own_loop_repeats_under_the_toolboxs_seed():
    def evolve():
        toolbox = pf.make_toolbox("S1", seed=1)
        return algorithms.eaSimple(toolbox.population(n=50), toolbox, 0.8, 0.2, 5, verbose=False)[0]

    assert evolve() == evolve()


def test_a_name_or_a_path_stands_for_an_instance_or_a_plan():
    plan = pf.solve("S1", generations=1).plan
    pf.save_plan(pf.load_instance("S1"), plan, "plan.json")
    assert pf.solve("S1", evaluations=1, start="plan.json").value >= plan.covered
    assert pf.evaluate("S1", plan.power_dbm, assignment="best").covered > 0
    with pytest.raises(pf.InputError, match="instance: should be what load_instance returns"):
        pf.verify("S1", plan)
    with pytest.raises(pf.InputError, match="instance: should be an Instance, a name or a path"):
        pf.solve([[-90]])
