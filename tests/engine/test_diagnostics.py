"""Diagnostics, held to a plain recount, and statistics with several columns."""

from pathlib import Path

import numpy as np
import pytest
from deap import algorithms, tools

import pfmap_deap as pf
from support.runs import opening_text, run_small

NAMES = ["loci_alive", "levels_alive", "distinct", "repeats", "mate_success", "mutate_success"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("mutate", ["level-down", "reset"])
def test_they_equal_a_plain_recount(seed, mutate):
    instance = pf.load_instance("S2")
    judge = pf.make_toolbox(instance)
    toolbox = pf.make_toolbox(instance, seed=seed, parameters={"mutate": mutate})
    seen, events, expected = set(), {name: [] for name in NAMES[3:]}, []

    def watched(slot):
        operator = getattr(toolbox, slot)

        def call(*given):
            before = max(judge.value(one) for one in given)
            results = operator(*given)
            events[f"{slot}_success"].append(max(judge.value(one) for one in results) > before)
            return results

        return call

    def evaluate(individual):
        events["repeats"].append(tuple(individual) in seen)
        seen.add(tuple(individual))
        return (judge.value(individual),)

    def recount(population):
        pairs = {(locus, gene) for one in population for locus, gene in enumerate(one) if gene}
        row = [len({locus for locus, _ in pairs}) / 12, len(pairs) / 12 / 21]
        row.append(len(set(map(tuple, population))) / len(population))
        expected.append(row + [np.mean(own) if own else None for own in events.values()])
        for own in events.values():
            own.clear()

    for slot in ("mate", "mutate"):
        toolbox.register(slot, watched(slot))
    toolbox.register("evaluate", evaluate)
    common = {"generations": 12, "seed": seed, "diagnostics": True}
    own = pf.solve(instance, "paper", toolbox=toolbox, statistics={"recount": recount}, **common)
    built_in = pf.solve(instance, "paper", parameters={"mutate": mutate}, **common)
    assert len(expected) == 13
    for result in (own, built_in):
        for row, recounted in zip(result.logbook, expected, strict=True):
            assert [row[name] for name in NAMES] == pytest.approx(recounted)


def varying(toolbox, run):
    population = run.begin(30)
    while run.continues(population):
        population = algorithms.varAnd(tools.selTournament(population, 30, 3), toolbox, 0.6, 0.5)
        for one, values in zip(population, toolbox.evaluate_many(population), strict=True):
            one.fitness.values = tuple(values)


@pytest.mark.parametrize(
    ("algorithm", "budget"), [("paper", 3000), ("memetic", 200_000), (varying, 3000)]
)
def test_they_do_not_change_the_run(algorithm, budget):
    on, off = (
        pf.solve("S4", algorithm, evaluations=budget, seed=1, diagnostics=switch)
        for switch in (True, False)
    )
    assert on.plan == off.plan
    columns = ("gen", "evaluations", "best", "mean", "diversity")
    assert on.logbook.select(*columns) == off.logbook.select(*columns)
    assert on.uncounted_scorings == off.uncounted_scorings
    assert not set(NAMES) & set(off.logbook.header)
    for name in NAMES[:4] if algorithm == "memetic" else NAMES:
        assert 0 <= on.logbook[-1][name] <= 1


@pytest.mark.slow
def test_an_experiment_says_when_loci_are_lost_and_evaluations_repeat():
    variants = {"paper": {}, "reset": {"parameters": {"mutate": "reset", "gamma": 1.0}}}
    results = run_small(
        instances=["R1"], variants=variants, diagnostics=True, stop={"generations": 80}
    )
    assert set(NAMES) < set(results.generations().columns)
    _, said = opening_text(results).split("has lost most of the loci")
    assert "most evaluations repeat earlier ones" in said
    assert said.count("% for “paper”") == 2
    assert "“reset”" not in said


def test_a_statistic_may_not_have_the_name_of_one():
    with pytest.raises(pf.InputError, match="'distinct' is one of the diagnostics"):
        pf.solve("S1", "paper", generations=1, diagnostics=True, statistics={"distinct": len})


def sizes(function=np.mean):
    statistics = tools.Statistics(sum)
    statistics.register("avg", function)
    statistics.register("max", max)
    return statistics


def test_deaps_statistics_and_dictionaries_give_several_columns():
    statistics = {
        "size": sizes(),
        "all": tools.MultiStatistics(size=sizes()),
        "own": lambda population: {"count": len(population)},
    }
    row = pf.solve("S1", "paper", generations=0, statistics=statistics).logbook[0]
    assert list(row)[6:] == ["size_avg", "size_max", "all_size_avg", "all_size_max", "own_count"]
    assert list(row.values())[6:] == [11, 21, 11, 21, 252]


@pytest.mark.slow
def test_in_an_experiment_they_are_ranked_and_not_pooled_past_an_edit():
    Path("mine.py").write_text(
        "from deap import tools\nnamed = tools.Statistics(sum)\nnamed.register('top', max)\n"
    )
    study = {"stop": {"generations": 0}, "measure": "min:size_avg"}
    results = run_small(statistics={"size": sizes(), "named": "mine.py:named"}, **study)
    assert results.generations()[["size_avg", "named_top"]].values.tolist() == [[11, 21]] * 2
    with pytest.warns(UserWarning, match="before the statistic size was added or changed"):
        results = run_small(statistics={"size": sizes(np.min)}, repetitions=3, **study)
    assert results.generations()["size_avg"].fillna(0).tolist() == [0, 0, 1]
