"""Cover cuts are valid, and their number can be limited."""

import numpy as np
import pytest

from pfmap_deap.exact import covers
from pfmap_deap.exact.space import Space, make_problem
from support.instances import awkward, random_genes


@pytest.mark.parametrize("seed", range(20))
def test_no_cut_removes_a_valid_plan(seed):
    instance, rng = awkward(seed, 12, 5, levels=4), np.random.default_rng(seed)
    problem = make_problem(instance, "coverage")
    space = Space(problem, problem.all_levels())
    links = np.arange(space.link_count)
    blocks = [covers.noise_cuts(space), *covers.single_cuts(space)]
    for _ in range(10):
        blocks += covers.cuts_against(space, random_genes(instance, rng), links)[:1]
    for _ in range(50):
        genes = random_genes(instance, rng)
        values = space.encode(genes, space.valid_subset(space.radio.power_mw[genes], links))
        for rows in blocks:
            sums = np.bincount(rows.row, rows.value * values[rows.column], len(rows.upper))
            assert (sums <= rows.upper).all()


def test_single_cuts_can_be_limited_for_each_link():
    problem = make_problem(awkward(1, 12, 5, levels=4), "coverage")
    space = Space(problem, problem.all_levels())
    unlimited, limited = (
        sum(len(rows.upper) for rows in covers.single_cuts(space, most)) for most in (None, 1)
    )
    assert 0 < limited <= space.link_count
    assert limited < unlimited
