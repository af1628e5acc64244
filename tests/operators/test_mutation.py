"""The paper's mutation."""

import numpy as np
import pytest

import pfmap_deap as pf
from support.instances import awkward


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
