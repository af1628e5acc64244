"""The exact algorithms, against brute force and at their limits."""

import functools
import sys
import time

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap import limits
from pfmap_deap.exact import schedules
from pfmap_deap.exact.bigm_model import solve_bigm
from pfmap_deap.exact.incumbent import SolverIncumbent
from pfmap_deap.exact.space import make_problem
from pfmap_deap.model.plan import make_plan, no_links
from support.instances import awkward, tiny_with_optimum

EXACT = ["bigm", "power-indexed", "hybrid"]


@pytest.mark.parametrize("seed", range(40))
def test_both_formulations_equal_brute_force(seed, tmp_path):
    instance, objective, optimum = tiny_with_optimum(seed)
    problem = make_problem(instance, objective)
    for solve in (
        functools.partial(solve_bigm, continuous=False),
        functools.partial(schedules.growing_levels, folder=tmp_path),
    ):
        messages = []
        start = np.zeros(instance.loci, np.int16), no_links(instance.receivers)
        incumbent = SolverIncumbent(problem, *start, time.time() + 60, messages.append)
        solve(problem, incumbent, seed)
        plan = make_plan(instance, incumbent.genes, incumbent.links)
        assert pf.verify(instance, plan) == []
        assert plan.value(objective) == optimum
        bounds = [message["bound"] for message in messages if "bound" in message]
        assert min(bounds, default=0) == optimum


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", EXACT)
@pytest.mark.parametrize("seed", [1, 4, 6, 7])
def test_each_algorithm_proves_the_optimum(algorithm, seed):
    instance, objective, optimum = tiny_with_optimum(seed)
    weak_search = {"improve": "none"} if algorithm == "hybrid" else {}
    result = pf.solve(
        instance, algorithm, objective=objective, generations=0, seed=1, parameters=weak_search
    )
    assert (result.value, result.bound, result.gap) == (optimum, optimum, 0)
    assert (result.status, result.stopped_by) == ("optimal", "finished")


def test_continuous_powers_are_reported_beside_a_valid_plan():
    instance, objective, optimum = tiny_with_optimum(1)
    result = pf.solve(instance, "bigm", objective=objective, parameters={"powers": "continuous"})
    assert result.value <= optimum <= result.bound
    assert result.continuous <= result.claimed == result.bound


@pytest.mark.parametrize("algorithm", ["bigm", "power-indexed"])
def test_a_model_too_large_for_memory_is_refused(algorithm, monkeypatch):
    monkeypatch.setattr(limits, "available_bytes", lambda: 10**7)
    with pytest.raises(pf.InputError, match="GB of memory"):
        pf.solve(pf.load_instance("R4"), algorithm)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", EXACT)
def test_a_time_limit_ends_a_large_model_and_keeps_the_start(algorithm):
    instance = pf.load_instance("R4")
    start = pf.solve(instance, generations=2, seed=1).plan
    result = pf.solve(instance, algorithm, seconds=1, start=start)
    assert result.stopped_by == "seconds"
    assert start.covered <= result.value <= result.bound


@pytest.mark.parametrize("algorithm", EXACT)
def test_without_the_extra_the_error_says_what_to_install(algorithm, monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(pf.InputError, match=r"pip install '\.\[exact\]'"):
        pf.solve(awkward(1), algorithm)
