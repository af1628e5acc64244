"""What `run` tells an algorithm, during a run and outside one."""

import pickle
import random

import numpy as np
import pytest

import pfmap_deap as pf


def test_an_operator_sees_the_generation_the_budget_and_a_state_that_lasts_one_run():
    def mutate(one, run):
        run.state["calls"] = run.state.get("calls", 0) + 1
        seen[run.generation] = run.spent, run.state["calls"]
        return (one,)

    toolbox = pf.make_toolbox("S1", seed=1)
    toolbox.register("mutate", mutate)
    for _ in "12":
        seen = {}
        pf.solve("S1", "paper", toolbox=toolbox, generations=4)
        assert seen == {g: (g / 4, 25 * g) for g in (1, 2, 3, 4)}


def test_statistics_diversity_and_the_final_population():
    statistics = {"size": len, "drawn": lambda population, rng: random.random() + rng.random()}
    given = {"generations": 4, "seed": 1, "parameters": {"select": "tournament"}}
    result = pf.solve("S1", "paper", statistics=statistics, **given)
    assert result.plan == pf.solve("S1", "paper", **given).plan
    assert result.logbook.select("size") == [252] * 5
    genes, last = np.array(result.population), result.logbook[-1]
    differing = (genes[:, None] != genes).mean(axis=2)
    assert last["diversity"] == pytest.approx(differing.sum() / 252 / 251)
    toolbox = pf.make_toolbox("S1")
    covered = [toolbox.plan(one).covered for one in result.population]
    assert covered == [one.fitness.values[0] for one in result.population]
    assert last["mean"] == pytest.approx(np.mean(covered))
    with pytest.raises(pf.InputError, match="column of every history"):
        pf.solve("S1", statistics={"best": len})
    with pytest.raises(pf.InputError, match=r"statistics\.all: should return one number"):
        pf.solve("S1", statistics={"all": list})


def test_a_toolboxs_run_works_outside_a_run_and_counts_nothing():
    toolbox = pf.make_toolbox("S1", seed=1)
    for _ in ("before a run", "after one"):
        run = toolbox.run
        population = [*run.begin(5), *run.fresh(3)]
        population += run.breed(population[0], population[-1])
        run.evaluate(population)
        assert [one.fitness.values[0] for one in population] == list(map(toolbox.value, population))
        assert run.continues(population)
        run.offer([21, 0, 0] * 4)
        assert run.offered_value >= toolbox.value([21, 0, 0] * 4) > 0
        assert (run.evaluations, run.spent, run.left()) == (0, 0, 1)
        assert pf.solve("S1", "paper", toolbox=toolbox, generations=1).generations == 1


@pytest.mark.parametrize("limit", [{"generations": 10}, {"evaluations": 55}])
def test_what_is_spent_and_what_is_left_make_one(limit):
    def loop(toolbox, run):
        population = run.begin(5)
        while run.continues(population):
            shares[run.generation] = run.spent, run.left()
            run.evaluate(map(run.changed, population))

    shares = {}
    pf.solve("S1", loop, **limit)
    assert 0.8 < shares[9][0] <= 0.9
    assert all(spent + left == pytest.approx(1) for spent, left in shares.values())


def test_the_released_names_of_its_methods_still_work():
    def local_search(toolbox, run):
        granted.extend([run.grant(6), run.consume(6)])
        assert (run.sight(4), run.report_incumbent(5)) == (False, True)
        toolbox.evaluate([21, 0, 0] * 4)

    granted = []
    assert pf.solve("S1", local_search, evaluations=10, target=5).evaluations == 10
    assert granted == [6, 3]


def test_run_may_be_a_keyword_and_a_statistic_may_have_no_value():
    def loop(toolbox, *, run):
        population = run.begin(3)
        while run.continues(population):
            assert run.population == population

    statistics = {"none": lambda _: None, "nan": lambda _: np.nan}
    result = pf.solve("S1", loop, generations=2, statistics=statistics)
    assert result.logbook.select("none", "nan") == ([None] * 3, [None] * 3)


def test_a_copy_in_another_process_sees_the_counters_and_the_state():
    def loop(toolbox, run):
        population = run.begin(3)
        run.state["step"] = 4
        run.continues(population)
        copy = pickle.loads(pickle.dumps(run))
        seen.append((copy.generation, copy.evaluations, copy.state, copy.evaluations_left))

    seen = []
    pf.solve("S1", loop, evaluations=10)
    assert seen == [(1, 3, {"step": 4}, 7)]


def test_map_counts_only_the_values_that_are_taken():
    def first_two(toolbox):
        values = toolbox.map(toolbox.evaluate, toolbox.population(n=50))
        next(values), next(values)

    assert pf.solve("S1", first_two, evaluations=100).evaluations == 2
