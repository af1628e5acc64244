"""Recognising receivers that lie on a grid."""

import numpy as np

import pfmap_deap as pf
from pfmap_deap.plots.receiver_grid import find_grid


def test_only_a_grid_is_drawn_as_areas():
    xy = pf.load_instance("S2").receiver_xy
    assert find_grid(xy[::-1][:-20] * [1, 0.3] + 0.004).squares.max(axis=0).tolist() == [12, 11]
    assert find_grid(np.random.default_rng(1).integers(0, 999, (200, 2)) * 1.0) is None
