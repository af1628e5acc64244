"""A user's algorithm gets the limits, the seed and a verified result."""

from copy import deepcopy

import pytest
from deap import algorithms

import pfmap_deap as pf
from support.loops import islands, plus


def pymoo_ga(toolbox):
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.optimize import minimize
    from pymoo.problems.functional import FunctionalProblem

    def loss(x):
        return -toolbox.evaluate(x.round())[0]

    problem = FunctionalProblem(toolbox.instance.loci, loss, xl=0, xu=toolbox.instance.levels)
    minimize(problem, GA(pop_size=30), ("n_gen", 10**9), seed=toolbox.seed % 2**32)


def stubborn(toolbox):
    while True:
        try:
            toolbox.evaluate(toolbox.rng.integers(22, size=12))
        except Exception:
            continue


@pytest.mark.parametrize("algorithm", [plus, islands, pymoo_ga, stubborn])
def test_a_foreign_loop_gets_the_limits_the_seed_and_a_curve(algorithm):
    result, again = (pf.solve("S1", algorithm, evaluations=700, seed=1) for _ in "12")
    assert (result.evaluations, result.stopped_by) == (700, "evaluations")
    assert (result.algorithm, result.plan) == (algorithm.__name__, again.plan)
    best = result.logbook.select("best")
    assert best == sorted(best)
    assert best[0] < best[-1] == result.plan.covered == result.hall_of_fame[0].fitness.values[0]
    assert pf.solve("S1", algorithm, seconds=0.2).stopped_by == "seconds"
    assert pf.solve("S1", algorithm, target=25, seed=1).stopped_by == "target"


def test_a_limit_that_could_never_end_a_loop_is_refused():
    with pytest.raises(pf.InputError, match="give a limit on evaluations or seconds"):
        pf.solve("S1", plus, generations=5)
    assert "no generations" in pf.solve("S1", plus, generations=5, evaluations=9).notes[0]
    with pytest.raises(pf.InputError, match=r"never calls run\.continues"):
        pf.solve(
            "S1",
            lambda toolbox, run: [
                toolbox.evaluate(one) for one in [toolbox.Individual([1] * 12)] * 2_000_000
            ],
            generations=5,
        )


def test_a_loop_that_ends_by_itself_has_finished_and_returns_its_population():
    def short(toolbox):
        return algorithms.eaSimple(toolbox.population(n=10), toolbox, 0.5, 0.2, 3, verbose=False)

    result = pf.solve("S1", short, seed=1)
    assert (result.stopped_by, len(result.population)) == ("finished", 10)
    with pytest.raises(pf.InputError, match="ended without a solution"):
        pf.solve("S1", lambda toolbox: None)


def test_a_start_plan_joins_a_foreign_loops_population():
    start = pf.solve("S1", "paper", generations=9, seed=1)
    result = pf.solve("S1", plus, evaluations=1, start=start.plan)
    assert result.hall_of_fame[0] == start.hall_of_fame[0]


def test_what_an_operator_evaluates_counts():
    toolbox = pf.make_toolbox("S1", seed=1)
    toolbox.register("mutate", lambda one: (toolbox.evaluate(one), one)[1:])
    assert pf.solve("S1", "paper", toolbox=toolbox, generations=1).evaluations == 252 + 160 + 50


def test_a_loop_that_evaluates_nothing_is_ended():
    def idle(toolbox):
        algorithms.eaSimple(toolbox.population(n=2), toolbox, 0, 0, 10**9, verbose=False)

    assert pf.solve("S1", idle, evaluations=100, idle_seconds=0.2).stopped_by == "idle"


def test_a_deep_copy_of_a_toolbox_is_a_toolbox():
    toolbox = pf.make_toolbox("S1", seed=1)
    first, second = (
        pf.solve("S1", "paper", toolbox=one, generations=3) for one in (toolbox, deepcopy(toolbox))
    )
    assert (first.plan, first.evaluations) == (second.plan, second.evaluations)
