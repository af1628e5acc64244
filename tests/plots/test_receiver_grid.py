"""Recognising receivers that lie on a grid."""

import numpy as np
from matplotlib.figure import Figure

import pfmap_deap as pf


def images_on_map(xy):
    instance = pf.Instance([[-90]] * len(xy), receiver_xy=xy)
    plan = pf.evaluate(instance, {"b1": [40]})
    return pf.plots.plot_map(instance, plan, ax=Figure().subplots()).images


def test_only_a_grid_is_drawn_as_areas():
    xy = pf.load_instance("S2").receiver_xy
    (image,) = images_on_map(xy[::-1][:-20] * [1, 0.3] + 0.004)
    assert image.get_array().shape == (12, 13, 4)
    assert not images_on_map(np.random.default_rng(1).integers(0, 999, (200, 2)) * 1.0)
