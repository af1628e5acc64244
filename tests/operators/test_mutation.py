"""The mutations."""

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.model.plan import rule_faults
from support.instances import awkward, with_random_rules


@pytest.mark.parametrize(("loci", "possible"), [("on", {2}), ("all", {0, 1, 2})])
def test_mutation_takes_one_locus_per_frequency_down_a_level(loci, possible):
    toolbox = pf.make_toolbox(awkward(1, 5, 3, 2, 3), seed=1, parameters={"mutation_loci": loci})
    genes = np.array([1, 0, 3, 2, 0, 0])
    totals = set()
    for _ in range(100):
        individual = toolbox.Individual(genes)
        (mutant,) = toolbox.mutate(individual)
        drop = (genes - mutant).reshape(3, 2)
        assert mutant is individual
        assert drop.min() >= 0
        assert min(mutant) >= 0
        assert drop.sum(axis=0).max() <= 1
        totals.add(drop.sum())
    assert totals == possible


def test_reset_changes_one_locus_with_the_stated_chances():
    toolbox = pf.make_toolbox("S1", seed=1, parameters={"mutate": "reset"})
    genes = np.array([10] * 3 + [0] * 9)  # of 21 levels
    mutants = np.array([toolbox.mutate(toolbox.Individual(genes))[0] for _ in range(8000)])
    assert (mutants != genes).sum(axis=1).max() == 1
    switched_on, switched_off = mutants[:, 3:].any(axis=1), (mutants[:, :3] == 0).any(axis=1)
    assert switched_on.mean() == pytest.approx(1 / 2 * 9 / 12, abs=0.02)
    assert switched_off.mean() == pytest.approx(1 / 2 * 3 / 12 / 2, abs=0.01)
    assert set(mutants[:, 3:].ravel()) == set(range(22))
    for step in (-3, -1, 2):
        chance = 1 / 2 / 6 + 1 / 2 * 3 / 12 / 2 / 21
        assert (mutants[:, :3] == 10 + step).any(axis=1).mean() == pytest.approx(chance, abs=0.012)


@pytest.mark.parametrize("seed", range(10))
def test_reset_keeps_the_rules(seed):
    instance = with_random_rules(awkward(seed), seed)
    toolbox = pf.make_toolbox(instance, seed=seed, parameters={"mutate": "reset"})
    individual = toolbox.Individual([0] * instance.loci)
    powers = (None, *instance.power_levels_dbm)
    for _ in range(60):
        (individual,) = toolbox.mutate(individual)
        rows = np.reshape([powers[gene] for gene in individual], (instance.transmitters, -1))
        assert not rule_faults(instance, dict(zip(instance.transmitter_ids, rows, strict=True)))
