"""The best value so far, or another statistic, against generations, evaluations or time."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pfmap_deap.arrays import Floats
from pfmap_deap.engine.recorder import merge_rows
from pfmap_deap.engine.result import Result
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.storage.finished_run import FinishedRun
from pfmap_deap.experiments.storage.measures import Measure
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.model.objectives import OBJECTIVES
from pfmap_deap.plots.series import Series, add_legend, series_of
from pfmap_deap.plots.style import (
    BLUE,
    LOG_SCALE_RATIO,
    ORANGE,
    finish_axes,
    plain_label,
    prepare_axes,
    show_message,
)

# The measures of a search's effort that the x axis can show.
EffortAxis = Literal["generations", "evaluations", "seconds"]
_HISTORY_COLUMNS = {"generations": "gen", "evaluations": "evaluations", "seconds": "seconds"}
_MOST_POINTS = 400


class StepCurve(NamedTuple):
    """A statistic of one run. Each value holds from its `x` until the next."""

    x: Floats
    y: Floats


class QuartileBand(NamedTuple):
    """The quartiles of several runs' curves at each `x`."""

    x: Floats
    lower: Floats
    median: Floats
    upper: Floats
    first_end: float  # past this x, some runs have ended and keep their last value


def quartile_band(
    curves: list[StepCurve], failed_runs: int = 0, failed_value: float = 0
) -> QuartileBand:
    """Return the quartiles of the curves, from the first x at which all of them have a value.

    Nothing is interpolated. A failed run has `failed_value` throughout.
    """
    start = max(curve.x[0] for curve in curves)
    x = np.unique(np.concatenate([curve.x[curve.x >= start] for curve in curves]))
    if len(x) > _MOST_POINTS:
        x = x[np.unique(np.linspace(0, len(x) - 1, _MOST_POINTS).round().astype(int))]
    values = [curve.y[np.searchsorted(curve.x, x, side="right") - 1] for curve in curves]
    values += [np.full(len(x), failed_value) for _ in range(failed_runs)]
    lower, median, upper = np.percentile(values, [25, 50, 75], axis=0)
    return QuartileBand(x, lower, median, upper, first_end=min(curve.x[-1] for curve in curves))


def plot_convergence(
    results: Results,
    instance: str | None = None,
    against: EffortAxis = "generations",
    ax: Axes | None = None,
) -> Axes:
    """Plot each configuration's best value so far.

    The line is the median of the runs, and the band spans their quartiles. The line is dotted where
    some runs have ended.

    Args:
        results: The `Results` of an experiment.
        instance: An instance's name. The default is the experiment's first.
        against: The horizontal axis: `"generations"`, `"evaluations"` or `"seconds"`.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A name is not one of the experiment's, or another argument is wrong.
    """
    measure = results.tracked_measure
    column = _history_column(against)

    def curve_of(run: FinishedRun) -> StepCurve | None:
        progression = results.progression(run)
        if progression is None or not _has_effort(run, against):
            return None
        return StepCurve(getattr(progression, column), progression.values)

    failed_value = measure.worst(results.current(results.entry(instance).name))
    ax = _plot_bands(results, instance, against, curve_of, failed_value, ax)
    ax.set_ylabel(measure.label)
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=measure.is_count))
    _log_scale_if_wide(ax, measure)
    return ax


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
        against: The horizontal axis: `"generations"`, `"evaluations"` or `"seconds"`.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A name is not one of the experiment's, or another argument is wrong.
    """
    curve_of = partial(_step_curve, results, name=name, against=against)
    ax = _plot_bands(results, instance, against, curve_of, 0 if name == "best" else None, ax)
    ax.set_ylabel(plain_label(name, 30))
    return finish_axes(ax)


def _plot_bands(
    results: Results,
    instance: str | None,
    against: EffortAxis,
    curve_of: Callable[[FinishedRun], StepCurve | None],
    failed_value: float | None,
    ax: Axes | None,
) -> Axes:
    """Failed runs have `failed_value` throughout, or are left out if that is None."""
    ax = prepare_axes(ax)
    bands = []
    for series in series_of(results, instance):
        found = map(curve_of, series.runs or ())
        if curves := [curve for curve in found if curve is not None]:
            failed_runs = 0 if failed_value is None else series.counts.failed
            band = quartile_band(curves, failed_runs, failed_value or 0)
            _draw_band(ax, band, series)
            bands.append(band)
        elif series.counts.failed and not series.runs:
            # An empty line puts a configuration whose runs all failed into the legend.
            ax.plot([], [], color=series.colour, label=series.legend_label)
    ax.set_xlabel(against)
    if not bands:
        return show_message(ax, "no runs to show")
    _scale_effort_axis(ax, bands, against)
    configurations = results.manifest.configurations
    is_marked = not all(results.is_complete(one) for one in configurations)
    add_legend(ax, even_for_one=len(configurations) > 1 or is_marked)
    return finish_axes(ax)


def _draw_band(ax: Axes, band: QuartileBand, series: Series) -> None:
    x, median = band.x, band.median
    style = series.line_style | {"drawstyle": "steps-post"}
    solid_points = max(int(np.searchsorted(x, band.first_end, side="right")), 1)
    ax.plot(x[:solid_points], median[:solid_points], label=series.legend_label, **style)
    ax.plot(x[solid_points - 1 :], median[solid_points - 1 :], linestyle=":", **style)
    if not series.is_grey:
        ax.plot(x[-1], median[-1], "o", color=series.colour, markersize=3)
        ax.fill_between(
            x, band.lower, band.upper, step="post", color=series.colour, alpha=0.2, lw=0
        )


def _scale_effort_axis(ax: Axes, bands: list[QuartileBand], against: EffortAxis) -> None:
    first = min(band.x[0] for band in bands)
    last = max(band.x[-1] for band in bands)
    if first > 0 and last > LOG_SCALE_RATIO * first:
        ax.set_xscale("log")
    elif against != "seconds":
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))


def has_generations(run: FinishedRun) -> bool:
    """Return whether a run had a population, which a MILP solver, for one, has not."""
    return run.generations > 0 or not np.isnan(run.history["mean"]).all()


def _has_effort(run: FinishedRun, against: EffortAxis) -> bool:
    if against == "evaluations":
        return run.evaluations > 0
    return against == "seconds" or has_generations(run)


def shared_effort_axis(results: Results) -> EffortAxis:
    """Return the axis on which all runs can be compared, and if possible that of their limit."""
    runs = results.current()
    # One algorithm's generation is no measure of another's.
    if len({run.algorithm for run in runs}) == 1 and all(map(has_generations, runs)):
        return "generations"
    limits = results.manifest.stop
    is_counted_alike = len({bool(run.moves) for run in runs}) == 1 and "seconds" not in limits
    if all(run.evaluations for run in runs) and ("evaluations" in limits or is_counted_alike):
        return "evaluations"
    return "seconds"


def _step_curve(
    results: Results, run: FinishedRun, name: str, against: EffortAxis
) -> StepCurve | None:
    """Return a column of a run's history against its effort, or None if it recorded no such."""
    x = run.history[_history_column(against)]
    if not _has_effort(run, against):
        return None
    # The values of a statistic whose code has changed are not pooled with its new values.
    is_current = run.statistics.get(name) == results.manifest.statistics.get(name)
    if not is_current or name not in run.history:
        return None
    known = np.isfinite(run.history[name])
    return StepCurve(x[known], run.history[name][known]) if known.any() else None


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
    ax = prepare_axes(ax)
    rows = result.logbook
    if against != "generations":
        rows = merge_rows(result.logbook, result.improvements)
    effort = _history_column(against)
    x, best = np.array([(row[effort], row["best"]) for row in rows], dtype=float).T
    ax.plot(x, best, drawstyle="steps-post", color=BLUE, label="best so far", zorder=3)
    ax.plot(x[-1], best[-1], "o", color=BLUE, markersize=4)
    # The mean is measured only at the end of a generation.
    measured_at, mean = np.array(result.logbook.select(effort, "mean"), dtype=float)
    known = ~np.isnan(mean)
    if known.any():
        ax.plot(measured_at[known], mean[known], color=ORANGE, lw=1, label="population mean")
    ax.set(xlabel=against, ylabel=OBJECTIVES[result.objective].label)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=against != "seconds"))
    add_legend(ax)
    return ax


def _history_column(against: EffortAxis) -> str:
    if against not in _HISTORY_COLUMNS:
        choices = ", ".join(_HISTORY_COLUMNS)
        raise InputError(f"against: should be one of {choices}, not {against!r}")
    return _HISTORY_COLUMNS[against]
