"""The annealer's incremental state, against values that are computed afresh."""

from collections import defaultdict

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.radio.families import generate_family
from pfmap_deap.radio.generator import Shape
from pfmap_deap.search import move
from pfmap_deap.search.annealer import TimedBudget, annealer_of
from pfmap_deap.search.links import NO_LINK, cells_of, profiles_of
from support import slow
from support.instances import awkward, random_genes, street, with_random_rules

EVERY_MOVE = dict.fromkeys(range(move.GIVEN), 1.0)


def varied_instance(seed):
    instance = awkward(seed, 60, 8, span_db=60) if seed % 3 else street(seed)
    if seed % 2:
        instance = with_random_rules(instance, seed)
    # Noise that is no whole number of decibels keeps rounding away from the thresholds.
    return instance.replace(noise_dbm=-100.37)


def check_interference_state(annealer, instance):
    network = annealer.network
    genes = annealer.genes.ravel()
    total_mw = annealer.mover.interference.total_mw.reshape(instance.frequencies, -1)
    for t, receiver in enumerate(network.original_receiver):
        signals = slow.heard(instance, genes, receiver)
        options = slow.options(instance, genes, receiver)
        for f, link in enumerate(annealer.mover.interference.link[t]):
            expected_mw = slow.milliwatts(instance.noise_dbm) + sum(row[f] for row in signals)
            assert total_mw[f, t] == pytest.approx(expected_mw, rel=1e-6, abs=0)
            needs_mhz = [mhz for _, frequency, mhz in options if frequency == f]
            assert (link != NO_LINK) == bool(needs_mhz)
            if link != NO_LINK and network.capacity_mhz < np.inf:
                mhz_per_mbps = network.mhz_per_mbps[profiles_of(link)]
                assert instance.demand_mbps[receiver] * mhz_per_mbps == min(needs_mhz)


def check_association(annealer, instance):
    network = annealer.network
    needs_by_cell = defaultdict(list)
    for t, link in enumerate(annealer.mover.association.link):
        if link != NO_LINK:
            assert link in annealer.mover.interference.link[t]
            demand_mbps = instance.demand_mbps[network.original_receiver[t]]
            need_mhz = demand_mbps * network.mhz_per_mbps[profiles_of(link)]
            needs_by_cell[cells_of(link)].append(need_mhz)
    served = 0
    for needs_mhz in needs_by_cell.values():
        served += np.count_nonzero(np.cumsum(sorted(needs_mhz)) <= instance.bandwidth_mhz + 1e-9)
    assert annealer.value == pytest.approx(served)


@pytest.mark.parametrize("seed", range(30))
def test_the_running_state_equals_a_fresh_one_after_annealing(seed, monkeypatch):
    instance = varied_instance(seed)
    rng = np.random.default_rng(seed)
    evaluator = Evaluator(instance)
    annealer = annealer_of(evaluator)
    monkeypatch.setattr(annealer, "_correct_drift", lambda: None)  # A rebuild would hide faults.
    annealer.load(random_genes(instance, rng), None, annealer.adjustable, exact=True)
    annealer.run(rng, EVERY_MOVE, 20_000, 30.0, 1.0, TimedBudget(), max_bonus=0.2)

    genes = annealer.genes.ravel()
    assert (evaluator.repaired(genes) == genes).all()
    check_interference_state(annealer, instance)
    check_association(annealer, instance)


def test_the_incumbent_is_worth_what_the_annealer_says_though_it_skips_faint_signals():
    evaluator = Evaluator(generate_family("dense", Shape(600, 240, 3, 4), 1, "dense", 0.12))
    annealer = annealer_of(evaluator)
    annealer.load(np.zeros(720, np.int16), None, annealer.adjustable)
    annealer.run(np.random.default_rng(1), EVERY_MOVE, 400_000, 0.8, 0.1, TimedBudget())
    assert annealer.mover.interference.strong_count.sum() < len(
        annealer.network.block_first_receiver
    )
    value = evaluator.value(evaluator.best_links(*annealer.incumbent(), tries=0))
    assert value == pytest.approx(annealer.incumbent_value, rel=0.015)


def annealer_of_rivals(revenue, demand_mbps=0):
    """Two links that spoil each other, so that one receiver stays unserved. The first is on."""
    instance = pf.Instance(
        [[-127, -130], [-130, -127]],
        frequencies=1,
        power_levels_dbm=[40],
        revenue=revenue,
        demand_mbps=demand_mbps,
    )
    annealer = annealer_of(Evaluator(instance, "revenue"))
    annealer.load(np.array([1, 0], np.int16), None, annealer.adjustable, exact=True)
    return annealer


def values_of_a_cold_search(annealer, max_bonus):
    rng = np.random.default_rng(1)
    values = set()
    for _ in range(50):
        annealer.run(rng, EVERY_MOVE, 100, 0.0, 0.0, TimedBudget(), max_bonus)
        values.add(annealer.value)
    return values


def test_a_bonus_grows_to_its_share_of_the_revenue_and_is_forgotten_by_the_next_search():
    annealer = annealer_of_rivals([10, 5])
    assert values_of_a_cold_search(annealer, max_bonus=0.2) == {10}
    bonuses = annealer._chain.bonuses.of_receiver
    assert bonuses[np.argsort(annealer.network.original_receiver)] == pytest.approx([0, 1])

    annealer.load(*annealer.incumbent(), annealer.adjustable)
    assert not bonuses.any()


@pytest.mark.parametrize(
    ("max_bonus", "demand_mbps", "values"), [(0.2, 0, {95, 100}), (0.0, 0, {100}), (0.2, 5, {100})]
)
def test_bonuses_lead_out_of_an_optimum_unless_cells_can_be_full(max_bonus, demand_mbps, values):
    annealer = annealer_of_rivals([100, 95], demand_mbps)
    assert values_of_a_cold_search(annealer, max_bonus) == values
    assert annealer.incumbent_value == 100


def test_given_levels_are_kept_only_when_tried_and_only_if_they_lose_nothing():
    annealer = annealer_of(Evaluator(pf.Instance([[-90.0]])))
    annealer.load(np.zeros(1, np.int16), None, annealer.adjustable)
    transmitters = np.array([0])
    on = annealer.gene_bounds.highest
    off = np.zeros_like(on)

    assert annealer.gain_of_levels(transmitters, on) == 1
    assert annealer.value == 0
    assert (annealer.genes == off).all()

    annealer.try_levels(transmitters, on)
    annealer.try_levels(transmitters, off)
    assert annealer.value == 1
    assert (annealer.genes == on).all()


def test_given_levels_are_not_tried_if_one_move_cannot_hold_them():
    instance = pf.Instance(np.full((1, move.MAX_CHANGES + 1), -90.0), frequencies=1)
    annealer = annealer_of(Evaluator(instance))
    annealer.load(np.zeros(instance.loci, np.int16), None, annealer.adjustable)
    annealer.try_levels(annealer.adjustable, annealer.gene_bounds.highest)
    assert not annealer.genes.any()
