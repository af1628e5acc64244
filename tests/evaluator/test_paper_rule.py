"""The paper's assignment rule and its crossover, against worked cases and a plain reference."""

import json

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.evaluator.evaluator import Evaluator
from support import DATA, slow
from support.instances import awkward, random_genes, street

CASES = [f"case{number}" for number in range(1, 7)]


def load_case(name):
    expected = json.loads((DATA / "cases" / f"{name}.expected.json").read_text())
    return pf.load_instance(DATA / "cases" / f"{name}.instance.json"), expected


def listed(links):
    return [None if link[0] < 0 else link for link in links.tolist()]


def crossed(toolbox, parents):
    return [list(child) for child in toolbox.mate(*map(toolbox.Individual, parents))]


@pytest.mark.parametrize("name", CASES)
def test_worked_assignments(name):
    instance, expected = load_case(name)
    toolbox = pf.make_toolbox(instance)
    for case in expected["assignments"]:
        assert toolbox.evaluate(toolbox.Individual(case["genes"])) == (case["covered"],)
        links = toolbox.evaluator.paper_links(np.array(case["genes"], np.int16))
        assert listed(links) == case["links"]


@pytest.mark.parametrize("name", CASES)
def test_worked_crossovers(name):
    instance, expected = load_case(name)
    toolbox = pf.make_toolbox(instance)
    for case in expected["crossovers"]:
        assert crossed(toolbox, case["parents"]) == case["children"]


@pytest.mark.parametrize("objective", ["coverage", "revenue"])
def test_rule_equals_the_reference(objective):
    for seed in range(150):
        instance = awkward(seed) if seed % 10 else street(seed)
        rng = np.random.default_rng(seed)
        evaluator = Evaluator(instance, objective)
        for _ in range(3):
            genes = random_genes(instance, rng)
            assert listed(evaluator.paper_links(genes)) == slow.paper_links(instance, genes), seed
            assert evaluator.score(genes) == slow.paper_value(instance, genes, objective), seed


@pytest.mark.parametrize("objective", ["coverage", "revenue"])
def test_crossover_equals_the_reference(objective):
    for seed in range(120):
        instance = awkward(seed) if seed % 8 else street(seed, 150)
        rng = np.random.default_rng(seed)
        toolbox = pf.make_toolbox(instance, objective=objective)
        first, second = (random_genes(instance, rng) for _ in range(2))
        second = np.where(rng.random(instance.loci) < 0.3, first, second)
        parents = first.tolist(), second.tolist()
        assert crossed(toolbox, parents) == slow.crossover(instance, *parents, objective), seed


def test_a_link_at_its_threshold_and_an_exactly_full_cell_are_served():
    instance = pf.Instance(
        [[-120.1]] * 4,
        bandwidth_mhz=0.3,
        noise_dbm=-99.5,
        power_levels_dbm=[30],
        profiles=[("only", 9.4, 1)],
        demand_mbps=0.1,
    )
    assert pf.evaluate(instance, {"b1": [30]}).covered == 3


def test_a_couple_that_meets_again_has_the_same_children():
    instance, rng = street(1, 150), np.random.default_rng(1)
    toolbox = pf.make_toolbox(instance)
    first, second = (random_genes(instance, rng).tolist() for _ in range(2))
    for parents in [(first, second), (second, first)] * 2:
        children = toolbox.mate(*map(toolbox.Individual, parents))
        assert [list(child) for child in children] == slow.crossover(instance, *parents, "coverage")
        children[0][:] = [0] * instance.loci  # must not reach the cache
