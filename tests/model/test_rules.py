"""Every algorithm, bound and export under seeded mixes of all the rules."""

import functools
import json
import time
from pathlib import Path

import numpy as np
import pytest
from deap import algorithms, tools

import pfmap_deap as pf
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.network import linear
from pfmap_deap.exact import regions, schedules
from pfmap_deap.exact.bigm_model import solve_bigm
from pfmap_deap.exact.export import export_model
from pfmap_deap.exact.incumbent import Incumbent
from pfmap_deap.exact.space import Problem
from pfmap_deap.model.narrowing import near_start
from pfmap_deap.model.plan import genes_of, make_plan, no_links
from support import DATA, slow
from support.instances import awkward, random_genes, with_random_rules

SHAPES = [(4, 1, 3), (3, 2, 2), (2, 3, 2), (3, 2, 1)]


@functools.cache
def tiny(seed):
    """An instance, an objective, the arguments of a limit on changes, and the optimum."""
    instance = with_random_rules(awkward(seed, 8, *SHAPES[seed % 4]), seed)
    objective, allowed = ("coverage", "revenue")[seed // 4 % 2], slow.allowed_genes(instance)
    if seed % 3:
        return instance, objective, {}, slow.optimum(instance, objective)
    base = np.array(allowed[seed % len(allowed)]).reshape(instance.transmitters, -1)
    limit = {"start": make_plan(instance, base, no_links(8)), "max_changes": 1}

    def near(genes):
        return (np.reshape(genes, base.shape) != base).any(axis=1).sum() <= 1

    return instance, objective, limit, slow.optimum(instance, objective, near)


def narrowed(seed):
    instance, objective, limit, optimum = tiny(seed)
    instance = near_start(instance, limit.get("start"), (), limit.get("max_changes"))
    return Evaluator(instance, objective), optimum


@pytest.mark.parametrize("seed", range(30))
def test_repair_gives_allowed_genes_and_leaves_those_alone(seed):
    instance, rng = tiny(seed)[0], np.random.default_rng(seed)
    gene_bounds, allowed = Evaluator(instance).gene_bounds, set(slow.allowed_genes(instance))
    for _ in range(50):
        genes = random_genes(instance, rng)
        repaired = tuple(gene_bounds.repair(genes))
        assert repaired in allowed
        assert (repaired == tuple(genes)) == (tuple(genes) in allowed)


def test_the_steps_of_the_repair():
    rules = [{"min_power_dbm": 22, "max_power_dbm": 30}, {"max_frequencies": 1}]
    rules += [{"frequencies": [2, 3], "always_on": True}]
    toolbox = pf.make_toolbox(pf.Instance([[-90] * 3], frequencies=3, rules=rules))
    toolbox.evaluate(one := toolbox.Individual([1, 21, 0, 4, 9, 9, 7, 0, 0]))
    assert list(one) == [3, 11, 0, 0, 9, 0, 0, 1, 0]


@pytest.mark.parametrize("seed", range(60))
def test_the_kernels_keep_foreign_transmitters_and_weak_signals_out(seed):
    instance, rng = with_random_rules(awkward(seed), seed), np.random.default_rng(seed)
    toolbox = pf.make_toolbox(instance)
    first, second = (random_genes(instance, rng) for _ in "12")
    links = [row if row[0] >= 0 else None for row in toolbox.evaluator.paper_links(first).tolist()]
    assert links == slow.paper_links(instance, first)
    children = toolbox.mate(toolbox.Individual(first), toolbox.Individual(second))
    assert list(map(list, children)) == slow.crossover(instance, first, second)


def wild(toolbox):
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=toolbox.instance.levels, indpb=0.5)
    algorithms.eaMuPlusLambda(toolbox.population(n=9), toolbox, 9, 9, 0.3, 0.7, 10**9, verbose=0)


@pytest.mark.parametrize("algorithm", ["paper", "memetic", wild])
def test_every_search_keeps_the_rules(algorithm):
    reached = []
    for seed in range(40):
        instance, objective, limit, optimum = tiny(seed)
        limits = {"evaluations": 400} if algorithm is wild else {"generations": 12}
        result = pf.solve(instance, algorithm, objective=objective, seed=seed, **limits, **limit)
        assert tuple(genes_of(instance, result.plan.power_dbm)) in slow.allowed_genes(instance)
        assert result.value <= optimum <= result.bound
        reached.append(result.value == optimum)
    assert algorithm != "memetic" or sum(reached) >= 38


@pytest.mark.parametrize("seed", range(60))
def test_both_formulations_equal_brute_force_and_no_bound_is_lower(seed, tmp_path, monkeypatch):
    evaluator, optimum = narrowed(seed)
    instance = evaluator.instance
    problem = Problem(evaluator.radio, linear(instance.gain_db), evaluator.gene_bounds)
    start = evaluator.repaired([0] * instance.loci), no_links(8)
    for solve, is_exact in (
        (functools.partial(solve_bigm, continuous=False), True),
        (functools.partial(schedules.growing_levels, folder=tmp_path), True),
        (functools.partial(solve_bigm, continuous=True), False),
    ):
        news = []
        solve(problem, incumbent := Incumbent(problem, *start, time.time() + 60, news.append), seed)
        value = evaluator.plan(incumbent.genes, incumbent.links).value(evaluator.objective)
        bound = min(message["bound"] for message in news if "bound" in message)
        assert (value, bound) == (optimum, optimum) if is_exact else value <= optimum <= bound
    monkeypatch.setattr(regions, "_SMALLEST_REGION", 2)
    assert regions.bound_by_regions(evaluator, no_links(8), lambda: False)[0] >= optimum


@pytest.mark.parametrize("algorithm", ["bigm", "power-indexed", "hybrid"])
@pytest.mark.parametrize("seed", [3, 5, 6])
def test_each_exact_algorithm_proves_the_optimum(algorithm, seed):
    instance, objective, limit, optimum = tiny(seed)
    crippled = {"improve": "none"} if algorithm == "hybrid" else {}
    given = {"objective": objective, "generations": 0, "seed": 1, "parameters": crippled}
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


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        ({"min_power_dbm": 31}, "rule: transmitter 'b1' breaks its min_power_dbm"),
        ({"max_power_dbm": 29}, "rule: transmitter 'b1' breaks its max_power_dbm"),
        ({"frequencies": [2]}, "breaks its frequencies [2], on frequency 1"),
        ({"max_frequencies": 1}, "breaks its max_frequencies of 1, on 2 at once"),
        ({"b2": {"always_on": True}}, "transmitter 'b2' breaks its always_on"),
        ({"b1": {"fixed_dbm": [30, None]}}, "breaks its fixed_dbm"),
        ({"b1": {"fixed_dbm": [30, 30], "foreign": True}}, "by 'b1', which is foreign"),
        (None, "signal: receiver 't1' is served by 'b1' at -60 dBm, and min_signal_dbm is -59"),
    ],
)
def test_the_verifier_names_a_broken_rule(rules, named):
    free = pf.Instance([[-90, -130]], frequencies=2)
    plan = pf.evaluate(free, {"b1": [30, 30], "b2": [None, None]})
    ruled = free.replace(rules=rules, min_signal_dbm=-60 if rules else -59)
    assert named in str(pf.verify(ruled, plan)[0])


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"min_power_dbm": 30, "max_power_dbm": 29}, "no level agrees"),
        ({"max_power_dbm": 5}, "the levels go from 20 to 40"),
        ({"frequencies": [3]}, "counted from 1 to 2"),
        ({"frequencies": [], "always_on": True}, "always_on contradicts"),
        ({"foreign": True}, "foreign needs fixed_dbm"),
        ({"fixed_dbm": [30]}, "each of 2 frequencies"),
        ({"fixed_dbm": [30.5, None]}, "not one of the instance's levels"),
        ({"fixed_dbm": [30, 30], "max_frequencies": 1}, "contradicts its max_frequencies"),
        ({"fixed_dbm": [None, None], "always_on": True}, "contradicts its always_on"),
        ({"max_frequency": 1}, "did you mean 'max_frequencies'"),
    ],
)
def test_contradictions_are_refused_by_transmitter(rules, cause):
    with pytest.raises(pf.InputError, match=f"transmitter 'b2': .*{cause}"):
        pf.Instance([[-90, -90]], frequencies=2, rules={"b2": rules})


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_rules_are_stored_as_version_2_and_only_then(suffix):
    ruled = pf.load_instance(DATA / "formats" / f"instance-v2{suffix}")
    assert (ruled.min_signal_dbm, ruled.rules[2].foreign, ruled.digest[:12]) == (
        -80,
        True,
        "003a9879e236",
    )
    pf.save_instance(ruled, f"again{suffix}")
    assert pf.load_instance(f"again{suffix}").rules == ruled.rules
    for instance, version in ((ruled, 2), (ruled.replace(rules=None, min_signal_dbm=None), 1)):
        pf.save_instance(instance, "a.json")
        assert json.loads(Path("a.json").read_text())["version"] == version


def test_a_start_that_breaks_the_rules_is_repaired_and_counts_as_changed():
    free = pf.Instance([[-90, -130], [-130, -90]], frequencies=2)
    start = pf.evaluate(free, {"b1": [30, 30], "b2": [40, None]})
    ruled = free.replace(rules={"max_frequencies": 1})
    result = pf.solve(ruled, start=start, max_changes=1, generations=3)
    assert result.plan.power_dbm["b2"] == (40, None)
    assert "repaired" in result.notes[0]
    for demand, cause in (({"max_changes": 0}, "at least 1"), ({"lock": ["b1"]}, "'b1' breaks")):
        with pytest.raises(pf.InputError, match=cause):
            pf.solve(ruled, start=start, **demand)
    with pytest.raises(pf.InputError, match="breaks its max_frequencies"):
        pf.evaluate(ruled, start.power_dbm)
