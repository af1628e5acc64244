"""The `best` assignment, against brute force."""

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.evaluator import best_rule
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.packing import try_exchanges
from pfmap_deap.model.plan import make_plan
from support import slow
from support.instances import awkward, random_genes


@pytest.mark.parametrize("objective", ["coverage", "revenue"])
def test_best_is_valid_and_between_the_paper_rule_and_the_optimum(objective):
    reached = []
    for seed in range(150):
        instance = awkward(seed, receivers=9, transmitters=3)
        genes = random_genes(instance, np.random.default_rng(seed))
        evaluator = Evaluator(instance, objective)
        plan = make_plan(instance, genes, evaluator.links(genes, "best"))
        exact = slow.best_value(instance, genes, objective)
        assert pf.verify(instance, plan) == []
        assert evaluator.score(genes) <= plan.value(objective) <= exact
        reached.append(plan.value(objective) == exact)
    assert np.mean(reached) >= 0.97


def test_best_uses_a_weaker_server_when_the_strongest_is_full():
    instance = pf.Instance([[-90, -100]] * 2, frequencies=2, bandwidth_mhz=1, demand_mbps=4)
    powers = {"b1": [40, None], "b2": [None, 40]}
    assert pf.evaluate(instance, powers, assignment="paper").covered == 1
    assert pf.evaluate(instance, powers, assignment="best").covered == 2


def test_exchanges_in_crowded_cells_end_after_their_share_of_work(monkeypatch):
    gain_db = np.random.default_rng(1).uniform(-125, -90, (4000, 4))
    instance = pf.Instance(gain_db, frequencies=8, demand_mbps=0.1)
    # Each transmitter has two frequencies to itself.
    transmitter, frequency = np.divmod(np.arange(instance.loci), 8)
    genes = np.where(frequency % 4 == transmitter, instance.levels, 0)
    visits = []

    def counting(packing, *arguments):
        try_exchanges(packing, *arguments)
        visits.append(packing.totals[0]["visits"])

    monkeypatch.setattr(best_rule, "try_exchanges", counting)
    evaluator = Evaluator(instance)
    links = evaluator.best_links(evaluator.genes(genes), None, tries=1000)
    assert evaluator.plan(evaluator.genes(genes), links).covered > 0
    assert 3000 * 1000 < visits[0] < 2 * 3000 * 1000
