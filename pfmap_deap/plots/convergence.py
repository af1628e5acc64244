"""The best value so far, against generations, evaluations or time."""

from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pfmap_deap.arrays import Floats
from pfmap_deap.engine.result import Result
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.storage.results import VALUE_LABELS, FinishedRun, Results
from pfmap_deap.plots.series import add_legend, series_of
from pfmap_deap.plots.style import COLOURS, axes, finished, literal, say

Against = Literal["generations", "evaluations", "seconds"]
_COLUMNS = {"generations": "gen", "evaluations": "evaluations", "seconds": "seconds"}
_POINTS = 400
_LOG_SPAN = 50


class Band(NamedTuple):
    x: Floats
    quartiles: Floats
    first_end: float  # past here, some runs have ended and keep their last value


def align(curves: list[tuple[Floats, Floats]], failed: int = 0) -> Band:
    """Quartiles of step curves, from where every run has a value. Nothing is interpolated.

    A failed run is 0 throughout.
    """
    start, first_end = max(x[0] for x, _ in curves), min(x[-1] for x, _ in curves)
    grid = np.unique(np.concatenate([x[x >= start] for x, _ in curves]))
    if len(grid) > _POINTS:
        grid = grid[np.unique(np.linspace(0, len(grid) - 1, _POINTS).round().astype(int))]
    values = [best[np.searchsorted(x, grid, side="right") - 1] for x, best in curves]
    values += [np.zeros(len(grid))] * failed
    return Band(grid, np.percentile(values, [25, 50, 75], axis=0), first_end)


def plot_convergence(
    results: Results,
    instance: str | None = None,
    against: Against = "generations",
    ax: Axes | None = None,
) -> Axes:
    """Per configuration, the median run and the middle half; dotted where some runs have ended."""
    ax = plot_statistic(results, "best", instance, against, ax)
    ax.set_ylabel(VALUE_LABELS[results.manifest.objective])
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=results.manifest.objective == "coverage"))
    return ax


def plot_statistic(
    results: Results,
    name: str,
    instance: str | None = None,
    against: Against = "generations",
    ax: Axes | None = None,
) -> Axes:
    """As `plot_convergence`, for any column of the history: `diversity`, `fitness` or your own."""
    ax, spans = axes(ax), []
    for series in series_of(results, instance):
        curves = [_curve(results, run, name, against) for run in series.runs or ()]
        curves = [(x, y) for x, y in curves if len(x)]
        if not curves:
            if series.tally.failed and not series.runs:
                ax.plot([], [], color=series.colour, label=series.label)
            continue
        failed = series.tally.failed if name == "best" else 0
        x, (low, median, high), first_end = align(curves, failed)
        spans.append((x[0], x[-1]))
        width, layer = (0.7, 1) if series.is_grey else (1.6, 2)
        style = {"color": series.colour, "lw": width, "zorder": layer, "drawstyle": "steps-post"}
        solid = max(int(np.searchsorted(x, first_end, side="right")), 1)
        ax.plot(x[:solid], median[:solid], label=series.label, **style)  # type: ignore[arg-type]
        ax.plot(x[solid - 1 :], median[solid - 1 :], ls=":", **style)  # type: ignore[arg-type]
        if not series.is_grey:
            ax.plot(x[-1], median[-1], "o", color=series.colour, markersize=3)
            ax.fill_between(x, low, high, step="post", color=series.colour, alpha=0.2, lw=0)
    ax.set(xlabel=against, ylabel=literal(name, 30))
    if not spans:
        return say(ax, "no runs to show")
    starts, ends = np.array(spans).T
    if starts.min() > 0 and ends.max() > _LOG_SPAN * starts.min():
        ax.set_xscale("log")
    elif against != "seconds":
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    configurations = results.manifest.configurations
    add_legend(
        ax,
        even_for_one=len(configurations) > 1 or not all(map(results.is_complete, configurations)),
    )
    return finished(ax)


def has_generations(run: FinishedRun) -> bool:
    return run.generations > 0 or not np.isnan(run.history["mean"]).all()


def _curve(
    results: Results, run: FinishedRun, name: str, against: Against
) -> tuple[Floats, Floats]:
    x = run.history[_column(against)]
    counted = {"seconds": True, "evaluations": run.evaluations, "generations": has_generations(run)}
    # A statistic whose code has changed is not pooled with its new values.
    is_current = run.statistics.get(name) == results.manifest.statistics.get(name)
    if not (counted[against] and is_current and name in run.history):
        return x[:0], x[:0]
    known = np.isfinite(run.history[name])
    return x[known], run.history[name][known]


def plot_run(result: Result, against: Against = "generations", ax: Axes | None = None) -> Axes:
    """One run of `solve`: its best so far, and its population's mean."""
    ax = axes(ax)
    x, best, mean = np.array(result.logbook.select(_column(against), "best", "mean"), dtype=float)
    ax.plot(x, best, drawstyle="steps-post", color=COLOURS[0], label="best so far", zorder=3)
    ax.plot(x[-1], best[-1], "o", color=COLOURS[0], markersize=4)
    if (known := ~np.isnan(mean)).any():
        ax.plot(x[known], mean[known], color=COLOURS[4], lw=1, label="population mean")
    ax.set(xlabel=against, ylabel=VALUE_LABELS[result.objective])
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=against != "seconds"))
    add_legend(ax)
    return ax


def _column(against: Against) -> str:
    if against not in _COLUMNS:
        raise InputError(f"against: should be one of {', '.join(_COLUMNS)}, not {against!r}")
    return _COLUMNS[against]
