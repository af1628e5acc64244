"""The best value so far, or another statistic, against generations, evaluations or time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pfmap_deap.engine.recorder import merge_rows
from pfmap_deap.engine.result import Result
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.statistics.analysis import best_known_value
from pfmap_deap.experiments.storage.finished_run import EffortAxis, FinishedRun, checked_axis
from pfmap_deap.experiments.storage.measures import (
    Measure,
    PlanValue,
    Progression,
    column_progression,
)
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.experiments.storage.tidy import Curves, curves_of, grid_over, shared_axis
from pfmap_deap.model.objectives import OBJECTIVES
from pfmap_deap.plots.series import Series, add_legend, line_styles, series_of
from pfmap_deap.plots.style import (
    AXIS_NAMES,
    LOG_SCALE_RATIO,
    finish_axes,
    plain_label,
    prepare_axes,
    show_message,
)

# A start population that takes more of a run than this is the search itself, as in `memetic`.
_LARGEST_HIDDEN_START = 0.5
_BEST_KNOWN_STYLE: dict[str, Any] = {"color": "#707070", "linewidth": 0.8, "linestyle": "-"}


def plot_convergence(
    results: Results,
    instance: str | None = None,
    against: EffortAxis | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot each configuration's best value so far.

    The line is the median of the runs, and is dotted where some have ended. With up to four
    configurations, a band spans the quartiles. The axis starts once a start population has been
    evaluated, and a thin line shows the best known value.

    Args:
        results: The `Results` of an experiment.
        instance: An instance's name. The default is the experiment's first.
        against: The horizontal axis: `"generations"`, `"evaluations"`, `"seconds"` or
            `"cpu_seconds"`. The default is the budget that the runs share.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A name is not one of the experiment's, or another argument is wrong.
    """
    measure, name = results.tracked_measure, results.entry(instance).name
    axis = shared_axis(results) if against is None else checked_axis(against)
    ax = prepare_axes(ax)
    failed_value = measure.worst(results.current(name))
    if not _draw_curves(ax, results, name, axis, results.progression, failed_value):
        return show_message(ax, "no runs to show")
    if isinstance(measure, PlanValue) and (
        known := best_known_value(results, name, measure.objective)
    ):
        ax.axhline(known, label=" best known", zorder=1, **_BEST_KNOWN_STYLE)
    ax.set_ylabel(measure.label)
    ax.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=measure.is_count))
    _log_scale_if_wide(ax, measure)
    return _with_legend(ax, results)


def _log_scale_if_wide(ax: Axes, measure: Measure) -> None:
    """A cost that starts at a large penalty would leave no room for the values that matter."""
    low, high = ax.dataLim.intervaly
    if not measure.is_maximised and 0 < LOG_SCALE_RATIO * low < high:
        ax.set_yscale("log")


def plot_statistic(
    results: Results,
    name: str,
    instance: str | None = None,
    against: EffortAxis = "generations",
    ax: Axes | None = None,
) -> Axes:
    """Plot any column of the runs' histories in the way of `plot_convergence`.

    Args:
        results: The `Results` of an experiment.
        name: The column, such as `"diversity"`, `"fitness"` or a statistic of your own.
        instance: An instance's name. The default is the experiment's first.
        against: The horizontal axis, as in `plot_convergence`.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A name is not one of the experiment's, or another argument is wrong.
    """
    ax = prepare_axes(ax)
    progression_of = partial(_statistic, results, name)
    failed_value = 0 if name == "best" else None
    instance = results.entry(instance).name
    if not _draw_curves(ax, results, instance, checked_axis(against), progression_of, failed_value):
        return show_message(ax, "no runs to show")
    ax.set_ylabel(plain_label(name, 30))
    return _with_legend(ax, results)


def _statistic(results: Results, name: str, run: FinishedRun) -> Progression | None:
    is_current = run.has_current(name, results.manifest.statistics)
    return column_progression(run, name) if is_current else None


def _with_legend(ax: Axes, results: Results) -> Axes:
    configurations = results.manifest.configurations
    is_marked = not all(results.is_complete(one) for one in configurations)
    add_legend(ax, even_for_one=len(configurations) > 1 or is_marked)
    return finish_axes(ax)


def _draw_curves(
    ax: Axes,
    results: Results,
    instance: str,
    axis: EffortAxis,
    progression_of: Callable[[FinishedRun], Progression | None],
    failed_value: float | None,
) -> bool:
    """Return whether there are any. Failed runs have `failed_value`, or else are left out."""
    shown = [
        (series, curves_of(results, instance, series.configuration, axis, progression_of))
        for series in series_of(results, instance)
    ]
    ax.set_xlabel(AXIS_NAMES[axis])
    drawn = [curves for _, curves in shown if curves.runs]
    if not drawn:
        return False
    start = min(filter(None, (_end_of_start(curves, axis) for curves in drawn)), default=0.0)
    for series, curves in shown:
        if curves.runs:
            failed = [] if failed_value is None else [failed_value] * series.counts.failed
            _draw_median(ax, series, curves, axis, start, failed)
        elif series.counts.failed and not series.runs:
            # An empty line puts a configuration whose runs all failed into the legend.
            ax.plot([], [], label=series.legend_label, **series.line_style)

    ends = [grid_over([curves], axis)[-1] for curves in drawn]
    if max(ends) > LOG_SCALE_RATIO * min(ends) > 0:
        ax.set_xscale("log")
    else:
        is_whole = axis in ("generations", "evaluations")
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=is_whole))
    ax.set_xmargin(0.01)
    return True


def _end_of_start(curves: Curves, axis: EffortAxis) -> float | None:
    """The effort that the start population takes, if it is one to leave off the axis."""
    ends = []
    for run in curves.runs:
        effort = run.effort(axis)
        in_start = effort[run.history["gen"] == 0]
        if run.generations and in_start.size and in_start[-1] <= _LARGEST_HIDDEN_START * effort[-1]:
            ends.append(float(in_start[-1]))
    return min(ends, default=None)


def _draw_median(
    ax: Axes, series: Series, curves: Curves, axis: EffortAxis, start: float, failed: list[float]
) -> None:
    x = grid_over([curves], axis)
    if x[0] < start < x[-1]:
        x = np.append(start, x[x > start])
    values = np.vstack([curves.at(axis, x), np.outer(failed, np.ones(len(x)))])
    lower, median, upper = np.percentile(values, [25, 50, 75], axis=0)
    first_end = min(getattr(one, axis)[-1] for one in curves.progressions)
    solid = max(int(np.searchsorted(x, first_end, side="right")), 1)

    style = series.line_style | {"drawstyle": "steps-post"}
    if solid == 1:  # a line of one point would not show
        style |= {"marker": style.get("marker", "o"), "markevery": None}
    ax.plot(x[:solid], median[:solid], label=series.legend_label, **style)
    if solid < len(x):
        dotted = series.line_style | {"drawstyle": "steps-post", "linestyle": ":"}
        ax.plot(x[solid - 1 :], median[solid - 1 :], **dotted)
    if series.has_band:
        ax.fill_between(x, lower, upper, step="post", **series.band_style)


def plot_run(result: Result, against: EffortAxis = "generations", ax: Axes | None = None) -> Axes:
    """Plot one run's best value so far, and its population's mean.

    Args:
        result: The `Result` of `solve`.
        against: The horizontal axis: `"generations"`, `"evaluations"` or `"seconds"`.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: `against` is unknown.
    """
    if against not in ("generations", "evaluations", "seconds"):
        raise InputError(
            f"against: should be one of generations, evaluations, seconds, not {against!r}"
        )
    ax = prepare_axes(ax)
    effort, rows = "gen", result.logbook
    if against != "generations":
        effort, rows = against, merge_rows(result.logbook, result.improvements)
    best_style, mean_style = line_styles(2)
    x, best = np.array([(row[effort], row["best"]) for row in rows], dtype=float).T
    ax.plot(x, best, drawstyle="steps-post", label="best so far", zorder=3, **best_style)
    ax.plot(x[-1], best[-1], "o", color=best_style["color"], markersize=best_style["markersize"])
    # The mean is measured only at the end of a generation.
    measured_at, mean = np.array(result.logbook.select(effort, "mean"), dtype=float)
    known = ~np.isnan(mean)
    if known.any():
        ax.plot(measured_at[known], mean[known], label="population mean", **mean_style)
    ax.set(xlabel=against, ylabel=OBJECTIVES[result.objective].label)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=against != "seconds"))
    add_legend(ax)
    return ax
