"""The first population."""

import numpy as np

import pfmap_deap as pf
from support.instances import awkward


def test_the_start_holds_every_vector_with_one_locus_on():
    population = pf.make_toolbox(awkward(1, 5, 3, 2, 3)).population()
    assert len({tuple(individual) for individual in population}) == len(population) == 3 * 2 * 3
    assert all(np.count_nonzero(individual) == 1 for individual in population)
