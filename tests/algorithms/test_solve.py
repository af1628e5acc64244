import os
import signal

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap import limits
from support import slow
from support.instances import awkward

BOTH = pytest.mark.parametrize("algorithm", ["paper", "memetic"])


def test_the_public_names_are_these():
    assert set(pf.__all__) == {
        *("conventional_plan", "tradeoff"),
        *("InputError", "Instance", "Plan", "Result", "Run", "RunError", "algorithm", "evaluate"),
        *("load_instance", "load_plan", "load_results", "make_toolbox", "merge_results"),
        *("run_experiment", "save_instance", "save_plan", "solve", "tune", "verify"),
    }
    for module in (pf, pf.operators, pf.plots):
        assert all(callable(getattr(module, name)) for name in module.__all__)


def test_the_paper_algorithm_keeps_its_results():
    result = pf.solve(pf.load_instance("R1"), "paper", generations=10, seed=1)
    assert (result.logbook.select("best"), result.evaluations) == (
        [21, 43, 70, 96, 134, 148, 157, 162, 162, 165, 174],
        3864,
    )


def test_a_generation_has_the_papers_sizes():
    instance, sizes = pf.load_instance("S1"), []
    toolbox = pf.make_toolbox(instance, seed=1)
    die = toolbox.die
    toolbox.register(
        "die", lambda everyone, n: sizes.append((len(everyone), n)) or die(everyone, n)
    )
    result = pf.solve(instance, "paper", toolbox=toolbox, generations=3)
    assert sizes == [(252 + 160, 160)] * 3
    assert result.logbook.select("evaluations") == [252 + g * (160 + 25) for g in range(4)]
    assert result.hall_of_fame[0].fitness.values == (result.plan.covered,)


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


def test_default_groups_grow_on_a_small_instance_and_chosen_ones_are_refused():
    instance = awkward(1, 9, 4, 2, 3)
    assert "groups hold 9" in pf.solve(instance, "paper", generations=1).notes[0]
    with pytest.raises(pf.InputError, match=r"alpha from 0\.375"):
        pf.solve(instance, "paper", generations=1, parameters={"alpha": 0.1})
    assert pf.solve(instance, "paper", generations=1, parameters={"alpha": 0.375}).notes == ()


def test_a_start_population_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "available_bytes", lambda: 10**5)
    with pytest.raises(pf.InputError, match="population of 1,861"):
        pf.solve(pf.load_instance("R4"), "paper")
