"""The synthetic instances: reproducible, and hard enough to be worth a search."""

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.planning.diagnosis import diagnose
from pfmap_deap.radio.generator import BUILT_IN

SIZES = ("--receivers", 9, "--transmitters", 3)


@pytest.mark.parametrize("name", BUILT_IN)
def test_full_power_and_greedy_passes_stay_far_from_a_good_plan(name):
    instance = pf.load_instance(name)
    sizes = (
        instance.receivers,
        instance.transmitters,
        instance.frequencies,
        len(instance.profiles),
    )
    assert sizes == BUILT_IN[name]
    good = pf.solve(instance, generations=10, seed=1).value
    full = dict.fromkeys(instance.transmitter_ids, [40] * instance.frequencies)
    assert pf.evaluate(instance, full, assignment="best").covered < 0.8 * good
    toolbox = pf.make_toolbox(instance, seed=1, parameters={"population": "greedy"})
    assert np.mean([toolbox.evaluate(one) for one in toolbox.population(10)]) < 0.85 * good


def test_capacity_binds_on_the_instances_with_three_frequencies():
    instance = pf.load_instance("R1")
    assert diagnose(instance, pf.solve(instance, generations=5, seed=1).plan).count("capacity") > 10


def test_a_name_and_seed_always_mean_the_same_instance(pfmap):
    pfmap("generate", "S1", "--seed", 1, "--out", "other.npz")
    assert pf.load_instance("S1").digest.startswith("e8581b07ece4c362")
    assert pf.load_instance("other.npz").digest != pf.load_instance("S1").digest


@pytest.mark.parametrize("family", ["dense", "clustered", "survey", "graph"])
def test_each_family_is_seeded_and_can_be_served(family, pfmap):
    sizes = ("--receivers", 60, "--transmitters", 60, "--frequencies", 2, "--load", 0.2)
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        pfmap("generate", "--family", family, *sizes, "--seed", seed, "--out", f"{name}.json")
    first, same, other = (pf.load_instance(f"{name}.json") for name in "abc")
    assert first.digest == same.digest != other.digest
    assert first.demand_mbps[0] == pytest.approx(0.2 * 2 * 7 * 2)
    assert pf.solve(first, generations=2, seed=1).value >= pf.conventional_plan(first).covered > 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["S9"], "S9: is no built-in instance"),
        (["S1", "--seed", 2**32], "seed: should be from 0 to 4294967295"),
        (["--receivers", 0, "--transmitters", 3], "receivers: should be at least 1, not 0"),
        ([*SIZES, "--load", 101], "load: should be from 0 to 100, not 101"),
        ([*SIZES, "--family", "graph"], "a graph needs as many transmitters as receivers"),
    ],
)
def test_a_bad_request_is_named(arguments, words, pfmap):
    assert words in pfmap("generate", *arguments, "--out", "a.npz", code=2).err
