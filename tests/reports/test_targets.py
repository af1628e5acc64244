"""Gaps to the best known plans, fixed-target analysis, and the export to IOHprofiler."""

import math

import iohinspector
import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.experiments.statistics.analysis import HittingTimes, hitting_times, targets_of
from pfmap_deap.plots.distributions import attainment_surface
from pfmap_deap.reports.experiment.ioh import write_ioh
from support.loops import LEAST_POWER, TWO_OBJECTIVES, blind, climb
from support.runs import opening_text, run_small
from support.stored import FAILED, stored


def test_the_gap_is_shown_and_a_better_run_is_announced(csv_rows):
    known = pf.best_known("S1", objective="revenue").revenue
    values = {1: [known / 2, known], 2: [FAILED, 1.1 * known]}
    results = stored(lambda _, s, r: values[s["k"]][r - 1], repetitions=2, sweep={"k": [1, 2]})
    columns = ("mean gap %", "best gap %", "reach", "beat")
    gaps = [[row[name] for name in columns] for row in csv_rows(results, "gaps")]
    assert np.allclose(gaps, [[25, 0, 1, 0], [45, -10, 1, 1]])
    assert "A run on S1 beats the best known revenue" in opening_text(results)


def test_the_expected_running_time_is_all_effort_per_success():
    to_target = np.array([[10, 40, math.inf], [30, math.inf, math.inf]])
    times = HittingTimes(to_target, total=np.array([100.0, 50.0]))
    assert times.expected_running_time.tolist() == [20, 90, math.inf]


@pytest.mark.parametrize(("parameters", "column"), [({}, "best"), (LEAST_POWER, "fitness")])
def test_hitting_times_and_the_ecdf_follow_from_the_histories(parameters, column):
    results = run_small(algorithms=[blind], parameters=parameters, repetitions=3)
    sign = results.measure.sign
    targets = targets_of(results, "S1")
    expected = [
        [
            min(
                run.history["evaluations"][sign * (run.history[column] - target) >= -1e-6],
                default=math.inf,
            )
            for target in targets
        ]
        for run in results.runs
    ]
    times = hitting_times(results, "S1", results.manifest.configurations[0], targets, "evaluations")
    assert times.to_target.tolist() == expected
    (line,) = pf.plots.plot_ecdf(results).lines
    for evaluations, share in line.get_xydata()[1:]:
        assert share == pytest.approx(np.mean(np.array(expected) <= evaluations))


def test_a_failed_run_reaches_no_target():
    results = stored(lambda _, __, repetition: FAILED if repetition == 1 else 200, repetitions=2)
    only = results.manifest.configurations[0]
    times = hitting_times(results, "S1", only, np.array([100.0]), "evaluations")
    assert (times.successes.tolist(), times.expected_running_time.tolist()) == ([1], [18])


def test_attainment_surfaces_are_what_so_many_fronts_attain():
    fronts = [np.array([[1.0, 4.0], [3.0, 1.0]]), np.array([[2.0, 2.0]])]
    assert attainment_surface(fronts, 50).tolist() == [[3, 1], [2, 2], [1, 4]]
    assert attainment_surface(fronts, 100).tolist() == [[3, 2], [2, 4]]


@pytest.mark.parametrize(
    ("algorithms", "parameters"),
    [(["paper", "memetic"], {}), ([blind, climb], LEAST_POWER), (["paper"], TWO_OBJECTIVES)],
)
def test_iohinspector_reads_every_run_of_the_export(algorithms, parameters):
    results = run_small(instances=["S1", "R1"], algorithms=algorithms, parameters=parameters)
    manager = iohinspector.DataManager()
    manager.add_folder(str(write_ioh(results)))
    rows = manager.load(monotonic=False, include_meta_data=True).to_dicts()
    last = {(row["algorithm_name"], row["function_name"], row["run_id"]): row for row in rows}
    assert len(last) == len(results.runs)
    for run in results.runs:
        row = last[run.algorithm, run.instance, run.repetition]
        assert row["evaluations"] == run.evaluations
        assert row["raw_y"] == row["best_y"] == pytest.approx(results.measure.value(run))
