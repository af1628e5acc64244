"""The quartiles of several runs' histories."""

import numpy as np

import pfmap_deap as pf
from pfmap_deap.plots.convergence import StepCurve, quartile_band


def test_runs_of_different_length_keep_their_last_value():
    curves = [([0, 1], [1, 2]), ([1, 3], [5, 9]), ([0, 2, 4], [0, 3, 4])]
    band = quartile_band([StepCurve(np.array(x), np.array(y)) for x, y in curves])
    assert band.x.tolist() == [1, 2, 3, 4]
    assert band.median.tolist() == [2, 3, 3, 4]
    assert band.first_end == 1


def test_one_runs_mean_is_drawn_only_where_it_was_measured():
    result = pf.solve("S4", "paper", generations=3, seed=1)
    best, _, mean = pf.plots.plot_run(result, "evaluations").lines
    assert len(best.get_xdata()) > len(result.logbook)
    assert mean.get_xydata().T.tolist() == list(result.logbook.select("evaluations", "mean"))
