"""The first population."""

import numpy as np
import pytest

import pfmap_deap as pf
from support.instances import awkward


def test_the_start_holds_every_vector_with_one_locus_on():
    population = pf.make_toolbox(awkward(1, 5, 3, 2, 3)).population()
    assert len({tuple(individual) for individual in population}) == len(population) == 3 * 2 * 3
    assert all(np.count_nonzero(individual) == 1 for individual in population)


@pytest.mark.parametrize("name", ["S1", "R1"])
def test_a_start_of_any_size_spreads_over_the_loci_and_the_levels(name):
    toolbox = pf.make_toolbox(name)
    loci, levels = toolbox.instance.loci, toolbox.instance.levels
    for n in range(1, 300):
        genes = np.array(toolbox.population(n=n))
        assert (np.count_nonzero(genes, axis=1) == 1).all()
        assert len(set(genes.argmax(axis=1))) == min(n, loci)
        assert len(set(genes.max(axis=1))) == min(n, levels)


@pytest.mark.parametrize("start", ["random", "full-power", "greedy"])
def test_the_other_starts_have_the_size_and_the_levels_that_they_promise(start):
    toolbox = pf.make_toolbox(
        "S1", seed=1, parameters={"population": start, "population_size": 200}
    )
    genes = np.array(toolbox.population())
    assert genes.shape == (200, 12)
    assert (set(genes.ravel()) == {0, 21}) == (start == "full-power")
