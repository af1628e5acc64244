import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.model.plan import make_plan
from pfmap_deap.search import field, moves
from pfmap_deap.search.annealer import Timed, annealer_of
from support import slow
from support.instances import awkward, random_genes, street

EVERY_MOVE = dict.fromkeys(range(moves.TRIM + 1), 1.0)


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


@pytest.mark.parametrize("seed", range(12))
def test_the_running_state_equals_a_fresh_one_after_a_long_walk(seed):
    instance = awkward(seed, 60, 8, span_db=150) if seed % 3 else street(seed)
    rng = np.random.default_rng(seed)
    annealer = annealer_of(Evaluator(instance, "revenue"))
    annealer.load(random_genes(instance, rng), None, annealer.audible)
    annealer.run(rng, EVERY_MOVE, 100_000, 30.0, 3.0, Timed())

    genes, state = annealer.mover.genes, annealer.field.state
    slots, used, value = annealer.packing.slots, np.zeros(instance.loci), 0.0
    for t in range(instance.receivers):
        signals, options = slow.heard(instance, genes, t), slow.options(instance, genes, t)
        for f in range(instance.frequencies):
            server = int(state[f, field.SERVER, t])
            rest = slow.milliwatts(instance.noise_dbm) + slow.interference(signals, server, f)
            assert state[f, field.REST, t] == pytest.approx(rest, rel=1e-10, abs=0)
            fitting = [mhz for _, g, mhz in options if g == f and mhz <= instance.bandwidth_mhz]
            slot = slots[t * instance.frequencies + f]
            assert (slot["cell"] >= 0) == bool(fitting)
            assert not fitting or slot["need"] == pytest.approx(min(fitting))
        if (chosen := annealer.packing.receivers["slot"][t]) >= 0:
            used[slots[chosen]["cell"]] += slots[chosen]["need"]
            value += instance.revenue[t]
    assert used.max() <= instance.bandwidth_mhz * (1 + 1e-9)
    assert annealer.packing.totals["value"][0] == pytest.approx(value)
