"""What `solve` promises of the built-in algorithms."""

import os
import signal

import numpy as np
import pytest

import pfmap_deap as pf
from support import slow
from support.instances import awkward

BOTH = pytest.mark.parametrize("algorithm", ["paper", "memetic"])


@BOTH
@pytest.mark.parametrize(
    "limit",
    [
        {"seconds": 0.2},
        {"seconds": 1e-9},
        {"target": 0},
        {"generations": 0},
        {"evaluations": 1},
        {"evaluations": 700},
        {"stagnation": 4},
        {"target": 40},
    ],
)
def test_each_limit_ends_a_run(algorithm, limit):
    result = pf.solve(pf.load_instance("S1"), algorithm, seed=1, **limit)
    ((name, size),) = limit.items()
    assert result.stopped_by == name
    assert result.logbook[-1]["best"] == result.value
    if name in ("generations", "evaluations"):
        assert getattr(result, name) == size
    if name == "target":
        assert result.value >= size


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["coverage", "revenue"])
def test_memetic_finds_the_optimum_of_tiny_instances(objective):
    found = []
    for seed in range(20):
        instance = awkward(seed, 8, 2, 2, 2)
        result = pf.solve(instance, objective=objective, generations=30, seed=seed)
        optimum = slow.optimum(instance, objective)
        assert result.value <= optimum <= result.bound
        found.append(result.value == optimum)
    assert sum(found) >= 18


@BOTH
def test_awkward_instances_end_in_valid_plans(algorithm):
    for seed in range(40):
        instance = awkward(seed, span_db=150 if seed % 2 else 30)
        result = pf.solve(instance, algorithm, generations=2, seed=seed)
        assert pf.verify(instance, result.plan) == []


def test_memetic_beats_the_paper_algorithm_on_equal_evaluations():
    instance = pf.load_instance("R1")
    paper, memetic = (
        pf.solve(instance, a, evaluations=10_000, seed=1) for a in ("paper", "memetic")
    )
    assert memetic.value > 1.2 * paper.value


def test_of_equal_plans_the_one_with_less_power_is_returned():
    instance = pf.Instance([[-115.5, -np.inf], [-110, -112]], frequencies=2)
    assert pf.solve(instance, generations=5, seed=1).plan.total_power_mw == pytest.approx(10**2.7)


@BOTH
def test_a_start_plan_is_never_lost(algorithm):
    instance = pf.load_instance("R1")
    start = pf.solve(instance, generations=30, seed=1).plan
    assert pf.solve(instance, algorithm, evaluations=1, start=start).value >= start.covered


@BOTH
def test_ctrl_c_returns_the_best_so_far(algorithm):
    def interrupt(state):
        if state.generation and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    sent, before = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    result = pf.solve(pf.load_instance("S1"), algorithm, seconds=600, progress=interrupt)
    signal.signal(signal.SIGINT, before)
    assert (result.stopped_by, result.value > 0) == ("interrupt", True)


@pytest.mark.parametrize(
    ("instance", "cause"),
    [
        (pf.Instance([[-np.inf]]), "no receiver hears"),
        (pf.Instance([[-200]]), "most robust profile needs"),
        (pf.Instance([[-90]], demand_mbps=100), "more than the 7 MHz"),
    ],
)
@pytest.mark.parametrize("algorithm", ["paper", "memetic", "bigm"])
def test_where_nobody_can_be_served_the_plan_is_empty_and_says_why(instance, cause, algorithm):
    result = pf.solve(instance, algorithm)
    assert result.plan.covered == 0
    assert cause in result.notes[-1]
