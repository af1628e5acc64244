"""Curves of the best value so far."""

import numpy as np
import pytest

import pfmap_deap as pf
from support.runs import run_small


@pytest.fixture
def results():
    return run_small(instances=["S4"], repetitions=5, stop={"stagnation": 2})


def test_the_curve_is_the_median_of_the_table_and_dotted_once_a_run_has_ended(results):
    solid, dotted, best_known = pf.plots.plot_convergence(results, against="evaluations").lines
    for line in (solid, dotted):
        table = results.curves("evaluations", at=line.get_xdata())
        assert np.array_equal(table.groupby("evaluations")["best"].median(), line.get_ydata())
    ends = [run.evaluations for run in results.runs]
    assert solid.get_xdata()[-1] <= min(ends) < dotted.get_xdata()[1]
    assert (dotted.get_xdata()[-1], dotted.get_linestyle()) == (max(ends), ":")
    assert set(best_known.get_ydata()) == {pf.best_known("S4").covered}


def test_the_axis_starts_after_the_start_population(results):
    curve = pf.plots.plot_convergence(results, against="evaluations").lines[0]
    assert curve.get_xdata()[0] == results.generations().query("gen == 0")["evaluations"].min()


def test_one_runs_mean_is_drawn_only_where_it_was_measured():
    result = pf.solve("S4", "paper", generations=3, seed=1)
    best, _, mean = pf.plots.plot_run(result, "evaluations").lines
    assert len(best.get_xdata()) > len(result.logbook)
    assert mean.get_xydata().T.tolist() == list(result.logbook.select("evaluations", "mean"))
