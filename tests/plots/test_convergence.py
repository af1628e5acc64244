"""The quartiles of several runs' histories."""

import numpy as np

from pfmap_deap.plots.convergence import StepCurve, quartile_band


def test_runs_of_different_length_keep_their_last_value():
    curves = [([0, 1], [1, 2]), ([1, 3], [5, 9]), ([0, 2, 4], [0, 3, 4])]
    band = quartile_band([StepCurve(np.array(x), np.array(y)) for x, y in curves])
    assert band.x.tolist() == [1, 2, 3, 4]
    assert band.median.tolist() == [2, 3, 3, 4]
    assert band.first_end == 1
