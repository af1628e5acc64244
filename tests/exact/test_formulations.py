import functools
import sys
import time

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap import limits
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.network import linear, make_radio
from pfmap_deap.exact import covers, regions, schedules
from pfmap_deap.exact.bigm_model import solve_bigm
from pfmap_deap.exact.export import export_model
from pfmap_deap.exact.incumbent import Incumbent
from pfmap_deap.exact.space import Problem, Space
from pfmap_deap.model.gene_bounds import make_gene_bounds
from pfmap_deap.model.plan import make_plan, no_links
from support import slow
from support.instances import awkward, random_genes

EXACT = ["bigm", "power-indexed", "hybrid"]
SHAPES = [(4, 1, 3), (2, 2, 3), (3, 2, 1), (3, 1, 4)]


@functools.cache
def tiny(seed):
    """An instance, an objective and the optimum. Every third spans 90 dB."""
    instance = awkward(seed, 8, *SHAPES[seed % 4], span_db=30 if seed % 3 else 90)
    objective = ("coverage", "revenue")[seed // 4 % 2]
    return instance, objective, slow.optimum(instance, objective)


def problem_of(instance, objective):
    return Problem(
        make_radio(instance, objective), linear(instance.gain_db), make_gene_bounds(instance)
    )


@pytest.mark.parametrize("seed", range(40))
def test_both_formulations_equal_brute_force(seed, tmp_path):
    instance, objective, optimum = tiny(seed)
    problem = problem_of(instance, objective)
    for solve in (
        functools.partial(solve_bigm, continuous=False),
        functools.partial(schedules.growing_levels, folder=tmp_path),
    ):
        news = []
        start = np.zeros(instance.loci, np.int16), no_links(instance.receivers)
        incumbent = Incumbent(problem, *start, time.time() + 60, news.append)
        solve(problem, incumbent, seed)
        plan = make_plan(instance, incumbent.genes, incumbent.links)
        assert pf.verify(instance, plan) == []
        assert plan.value(objective) == optimum
        assert (
            min((message["bound"] for message in news if "bound" in message), default=0) == optimum
        )


@pytest.mark.parametrize("algorithm", EXACT)
@pytest.mark.parametrize("seed", [1, 4, 6, 7])
def test_each_algorithm_proves_the_optimum(algorithm, seed):
    instance, objective, optimum = tiny(seed)
    crippled = {"improve": "none"} if algorithm == "hybrid" else {}
    result = pf.solve(
        instance, algorithm, objective=objective, generations=0, seed=1, parameters=crippled
    )
    assert (result.value, result.bound, result.gap) == (optimum, optimum, 0)
    assert (result.status, result.stopped_by) == ("optimal", "finished")


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_by_regions_is_never_below_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(regions, "_SMALLEST_REGION", 2)
    instance, objective, optimum = tiny(seed)
    evaluator, nobody = Evaluator(instance, objective), no_links(instance.receivers)
    bounds = []
    for looks in (0, 8, 12, 10**6):
        clock = iter(range(10**7))
        bounds.append(regions.bound_by_regions(evaluator, nobody, lambda: next(clock) >= looks)[0])  # noqa: B023
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[-1] >= optimum


def test_regions_prove_the_optimum_on_one_frequency():
    for seed in range(5):
        shape = awkward(seed, 30, 3, 1, 3)
        instance = pf.Instance(shape.gain_db, power_levels_dbm=[20, 30, 40], demand_mbps=2)
        evaluator = Evaluator(instance)
        bound, genes = regions.bound_by_regions(evaluator, no_links(30), lambda: False)
        assert bound == evaluator.value(evaluator.links(genes, "best"))


@pytest.mark.parametrize("seed", range(20))
def test_no_cut_removes_a_valid_plan(seed):
    instance, rng = awkward(seed, 12, 5, levels=4), np.random.default_rng(seed)
    space = Space(problem := problem_of(instance, "coverage"), problem.everything())
    links = np.arange(space.links)
    blocks = [covers.noise_cuts(space), *covers.single_cuts(space)]
    for _ in range(10):
        blocks += covers.cuts_against(space, random_genes(instance, rng), links)[:1]
    for _ in range(50):
        genes = random_genes(instance, rng)
        values = space.encode(genes, space.survivors(space.radio.power_mw[genes], links))
        for rows in blocks:
            sums = np.bincount(rows.row, rows.value * values[rows.column], len(rows.upper))
            assert (sums <= rows.upper).all()


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("formulation", ["bigm", "power-indexed"])
@pytest.mark.parametrize("seed", [1, 4, 5, 7])
def test_a_second_solver_reads_an_export(seed, formulation, suffix, tmp_path):
    import pyscipopt

    instance, objective, optimum = tiny(seed)
    path = tmp_path / f"model{suffix}"
    export_model(instance, formulation, objective, False, path)
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    relaxed = "RELAXATION" in path.read_text().splitlines()[1]
    most_heard = (instance.gain_db > -np.inf).sum(axis=1).max()
    assert relaxed == (formulation == "power-indexed" and most_heard > 2)
    assert model.getObjVal() >= optimum - 1e-6
    assert relaxed or model.getObjVal() == pytest.approx(optimum)


def test_continuous_powers_are_reported_beside_a_valid_plan():
    instance, objective, optimum = tiny(1)
    result = pf.solve(instance, "bigm", objective=objective, parameters={"powers": "continuous"})
    assert result.value <= optimum <= result.bound
    assert result.continuous <= result.claimed == result.bound


@pytest.mark.parametrize("algorithm", ["bigm", "power-indexed"])
def test_a_model_too_large_for_memory_is_refused(algorithm, monkeypatch):
    monkeypatch.setattr(limits, "available_bytes", lambda: 10**7)
    with pytest.raises(pf.InputError, match="GB of memory"):
        pf.solve(pf.load_instance("R4"), algorithm)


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
