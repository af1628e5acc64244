"""Every algorithm, bound and export under seeded mixes of all the rules."""

import functools
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from deap import algorithms, tools

import pfmap_deap as pf
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.network import linear
from pfmap_deap.exact import regions, schedules
from pfmap_deap.exact.bigm_model import solve_bigm
from pfmap_deap.exact.export import export_model
from pfmap_deap.exact.incumbent import SolverIncumbent
from pfmap_deap.exact.space import Problem
from pfmap_deap.model.plan import genes_of, make_plan, no_links
from pfmap_deap.model.restrictions import near_start
from support import slow
from support.instances import awkward, random_genes, with_random_rules

SHAPES = [(4, 1, 3), (3, 2, 2), (2, 3, 2), (3, 2, 1)]


class TinyCase(NamedTuple):
    """An instance with random rules that is small enough to be solved by brute force."""

    instance: pf.Instance
    objective: str
    limit: dict  # the arguments of `solve` that limit the changes, if any
    optimum: float


@functools.cache
def tiny(seed):
    """Return a case. Every third one may change only one transmitter of a start plan."""
    instance = with_random_rules(awkward(seed, 8, *SHAPES[seed % 4]), seed)
    objective = "revenue" if seed // 4 % 2 else "coverage"
    if seed % 3 != 0:
        return TinyCase(instance, objective, {}, slow.optimum(instance, objective))
    allowed = slow.allowed_genes(instance)
    base = np.array(allowed[seed % len(allowed)]).reshape(instance.transmitters, -1)
    limit = {"start": make_plan(instance, base, no_links(8)), "max_changes": 1}

    def is_near(genes):
        return (np.reshape(genes, base.shape) != base).any(axis=1).sum() <= 1

    return TinyCase(instance, objective, limit, slow.optimum(instance, objective, is_near))


def evaluator_and_optimum(seed):
    instance, objective, limit, optimum = tiny(seed)
    instance = near_start(instance, limit.get("start"), (), limit.get("max_changes"))
    return Evaluator(instance, objective), optimum


@pytest.mark.parametrize("seed", range(30))
def test_repair_gives_allowed_genes_and_leaves_those_alone(seed):
    instance = tiny(seed).instance
    rng = np.random.default_rng(seed)
    gene_bounds = Evaluator(instance).gene_bounds
    allowed = set(slow.allowed_genes(instance))
    for _ in range(50):
        genes = random_genes(instance, rng)
        repaired = tuple(gene_bounds.repair(genes))
        assert repaired in allowed
        assert (repaired == tuple(genes)) == (tuple(genes) in allowed)


@pytest.mark.parametrize("seed", range(60))
def test_the_kernels_keep_foreign_transmitters_and_weak_signals_out(seed):
    instance = with_random_rules(awkward(seed), seed)
    rng = np.random.default_rng(seed)
    toolbox = pf.make_toolbox(instance)
    first = random_genes(instance, rng)
    second = random_genes(instance, rng)
    links = [row if row[0] >= 0 else None for row in toolbox.evaluator.paper_links(first).tolist()]
    assert links == slow.paper_links(instance, first)
    children = toolbox.mate(toolbox.Individual(first), toolbox.Individual(second))
    assert list(map(list, children)) == slow.crossover(instance, first, second)


def rule_blind_search(toolbox):
    """Run one of DEAP's own algorithms, with a mutation that knows nothing of the rules."""
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=toolbox.instance.levels, indpb=0.5)
    algorithms.eaMuPlusLambda(toolbox.population(n=9), toolbox, 9, 9, 0.3, 0.7, 10**9, verbose=0)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["paper", "memetic", rule_blind_search])
def test_every_search_keeps_the_rules(algorithm):
    reached = []
    for seed in range(40):
        instance, objective, limit, optimum = tiny(seed)
        limits = {"evaluations": 400} if algorithm is rule_blind_search else {"generations": 12}
        result = pf.solve(instance, algorithm, objective=objective, seed=seed, **limits, **limit)
        assert tuple(genes_of(instance, result.plan.power_dbm)) in slow.allowed_genes(instance)
        assert result.value <= optimum <= result.bound
        reached.append(result.value == optimum)
    if algorithm == "memetic":
        assert reached.count(True) >= 38


@pytest.mark.parametrize("seed", range(60))
def test_both_formulations_equal_brute_force_and_no_bound_is_lower(seed, tmp_path, monkeypatch):
    evaluator, optimum = evaluator_and_optimum(seed)
    instance = evaluator.instance
    problem = Problem(evaluator.radio, linear(instance.gain_db), evaluator.gene_bounds)
    start = evaluator.repaired([0] * instance.loci), no_links(8)
    for solve, is_exact in (
        (functools.partial(solve_bigm, continuous=False), True),
        (functools.partial(schedules.growing_levels, folder=tmp_path), True),
        (functools.partial(solve_bigm, continuous=True), False),
    ):
        reports = []
        incumbent = SolverIncumbent(problem, *start, time.time() + 60, reports.append)
        solve(problem, incumbent, seed)
        value = evaluator.plan(incumbent.genes, incumbent.links).value(evaluator.objective)
        bound = min(message["bound"] for message in reports if "bound" in message)
        if is_exact:
            assert value == optimum == bound
        else:
            assert value <= optimum <= bound
    monkeypatch.setattr(regions, "_SMALLEST_REGION", 2)
    assert regions.bound_by_regions(evaluator, no_links(8), lambda: False)[0] >= optimum


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["bigm", "power-indexed", "hybrid"])
@pytest.mark.parametrize("seed", [3, 5, 6])
def test_each_exact_algorithm_proves_the_optimum(algorithm, seed):
    instance, objective, limit, optimum = tiny(seed)
    parameters = {"improve": "none"} if algorithm == "hybrid" else {}
    given = {"objective": objective, "generations": 0, "seed": 1, "parameters": parameters}
    result = pf.solve(instance, algorithm, **given, **limit)
    assert (result.value, result.status) == (optimum, "optimal")


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 8, 10, 11])
def test_an_export_keeps_the_rules(seed):
    import pyscipopt

    instance, objective, _, optimum = tiny(seed)
    if optimum:
        export_model(instance, "bigm", objective, False, Path("model.lp"))
        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem("model.lp")
        model.optimize()
        assert model.getObjVal() == pytest.approx(optimum)
