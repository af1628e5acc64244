"""Bounds and statuses against brute force, where gains and revenues strain a solver."""

import pytest

import pfmap_deap as pf
from pfmap_deap.cli.summaries import describe_search
from pfmap_deap.exact import bigm_model, process, worker
from pfmap_deap.exact.program import load_highs
from support import slow
from support.instances import extreme, extreme_optimum, wide_gains

METHODS = {
    "bigm": ("bigm", {}),
    "continuous": ("bigm", {"powers": "continuous"}),
    "power-indexed": ("power-indexed", {}),
    "hybrid": ("hybrid", {"improve": "none"}),  # a weak search leaves the work to the rest
}
# Each of these gets a false bound from a solver that presolves, or is trusted with fine revenues.
HARD_SEEDS = [1, 16, 35, 36, 52, 58, 68, 92, 135, 161, 208, 212, 731]
NEARLY = 1 - slow.TOLERANCE


def messages_from_this_process(arguments):
    messages = []
    worker.work(arguments, messages.append)
    yield from messages


@pytest.fixture(autouse=True)
def _no_process_per_solver(monkeypatch):
    monkeypatch.setattr(process, "_messages", messages_from_this_process)


def solved(instance, method, seed=1):
    algorithm, parameters = METHODS[method]
    given = {"objective": "revenue", "generations": 0, "seed": seed, "parameters": parameters}
    return pf.solve(instance, algorithm, **given)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", [*HARD_SEEDS, *range(2, 14)])
def test_no_bound_or_status_is_false(seed, method):
    result, optimum = solved(extreme(seed), method, seed), extreme_optimum(seed)
    assert result.bound >= optimum * NEARLY
    assert result.status == "feasible" or result.value >= optimum * NEARLY
    assert not any("dropped" in note for note in result.notes)
    assert method == "continuous" or result.gap < 1e-5


def test_bigm_goes_on_if_its_solver_stops_short_of_its_own_bound():
    results = [solved(extreme(97), "bigm", seed) for seed in range(12)]
    assert {(result.value, result.status) for result in results} == {
        (extreme_optimum(97), "optimal")
    }


@pytest.mark.parametrize("method", ["bigm", "power-indexed", "hybrid"])
@pytest.mark.parametrize("revenue", [1e-300, 1e-9, 1e-5, 1, 1e9, 1e15])
def test_the_unit_of_revenue_changes_no_proof(revenue, method):
    result = solved(wide_gains(revenue), method)
    assert (result.plan.covered, result.status) == (20, "optimal")
    assert result.bound / revenue == pytest.approx(20, rel=1e-9)


def test_bigm_gives_no_bound_on_levels_that_its_solver_cannot_tell_from_off():
    instance = pf.Instance([[0], [0], [0]], power_levels_dbm=[-85, 40], demand_mbps=14)
    result = solved(instance, "bigm")
    assert (result.value, result.bound, result.status) == (2, 3, "feasible")
    assert "bound is not used" in result.notes[-1]


@pytest.mark.parametrize("method", ["bigm", "power-indexed"])
def test_revenues_that_a_solver_cannot_tell_apart_get_no_proof(method):
    instance = pf.Instance([[-90], [-90]], demand_mbps=28, revenue=[1, 1 + 1e-8])
    result = solved(instance, method)
    assert result.status == "feasible"
    assert 1 + 1e-8 <= result.bound < 1 + 1e-5


def test_a_solver_that_gives_up_has_not_finished(monkeypatch):
    def limited(program, factor):
        highs = load_highs(program, factor=factor)
        highs.setOptionValue("mip_max_nodes", 0)
        return highs

    monkeypatch.setattr(bigm_model, "load_highs", limited)
    with pytest.raises(pf.RunError, match="HiGHS gave up"):
        solved(wide_gains(1), "bigm")


def test_a_bound_under_the_plan_is_dropped_and_proves_nothing():
    def with_false_bound(toolbox, run):
        run.offer([21] + [0] * 11)
        run.findings.bound = 1.0

    result = pf.solve("S1", with_false_bound)
    assert result.status == "feasible"
    assert "bound of 1 was dropped" in result.notes[-1]


def test_a_small_gap_is_not_shown_as_none(capsys):
    instance = pf.Instance([[-90], [-90]], demand_mbps=28, revenue=[1, 1e-6])
    describe_search(pf.solve(instance, objective="revenue", generations=0))
    assert "feasible; upper bound 1.000001, gap under 0.1%" in capsys.readouterr().out
