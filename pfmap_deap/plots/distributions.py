"""How repetitions spread: in their final value, their effort to reach targets, and their fronts."""

from collections.abc import Sequence
from typing import get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.statistics.analysis import (
    Effort,
    HittingTimes,
    default_target,
    hitting_times,
    targets_of,
    time_axis,
)
from pfmap_deap.experiments.storage.measures import Hypervolume, finite_rows
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.plots.series import Series, add_legend, series_of
from pfmap_deap.plots.style import (
    AXIS_NAMES,
    GRID_GREY,
    finish_axes,
    plain_label,
    prepare_axes,
    show_message,
    unless_styled,
)

_MOST_STEPS = 400  # of a curve in the ECDF
# The percentages of runs for which attainment surfaces are drawn.
_MEDIAN = 50
_ALL_RUNS = 100


def plot_boxes(results: Results, instance: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot each configuration's final values: quartiles, median, and whiskers of 1.5 boxes.

    Args:
        results: The `Results` of an experiment.
        instance: An instance's name. The default is the experiment's first.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A name is not one of the experiment's, or another argument is wrong.
    """
    ax = prepare_axes(ax)
    shown = series_of(results, instance)
    for row, series in enumerate(shown):
        if series.counts.values:
            _draw_box(ax, row, series)
        else:
            note = "infeasible" if series.runs is None else "no runs"
            ax.text(
                0.02, row, note, va="center", size="x-small", transform=ax.get_yaxis_transform()
            )
    ax.set_yticks(
        range(len(shown)),
        [plain_label(series.title) for series in shown],
        size=unless_styled("ytick.labelsize", "small"),
    )
    ax.set(ylim=(len(shown) - 0.4, -0.6), xlabel=plain_label(results.measure.label, 30))
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=results.measure.is_count))
    ax.grid(axis="y", color=GRID_GREY)
    return finish_axes(ax)


def _draw_box(ax: Axes, row: int, series: Series) -> None:
    hatch = None if series.counts.is_complete else "///"
    ax.boxplot(
        list(series.counts.values.values()),
        positions=[row],
        orientation="horizontal",
        widths=0.6,
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": series.colour, "alpha": 0.6, "hatch": hatch},
        medianprops={"color": "black", "linewidth": 1.5},
        flierprops={"markersize": 2.5},
    )


def plot_time_to_target(
    results: Results,
    instance: str | None = None,
    target: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the share of runs that have reached a target. Failed and missing runs never reach it.

    Args:
        results: The `Results` of an experiment.
        instance: An instance's name. The default is the experiment's first.
        target: The value to reach. The default is the experiment's own target, or else 95% of the
            best value of any run. For a fitness of your own, it is the median final value.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A name is not one of the experiment's, or another argument is wrong.
    """
    ax = prepare_axes(ax)
    shown = [series for series in series_of(results, instance) if series.runs]
    if not shown:
        return show_message(ax, "no runs to show")
    name = results.entry(instance).name
    effort = time_axis(results)
    if target is None:
        target = default_target(results, name)
    for series in shown:
        found = hitting_times(results, name, series.configuration, np.array([target]), effort)
        if found is not None:
            _draw_share_at_target(ax, series, found)
    better = "more" if results.tracked_measure.is_maximised else "less"
    ax.set(
        xlabel=AXIS_NAMES[effort], ylabel=f"runs at {target:.6g} or {better}", ylim=(-0.03, 1.03)
    )
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    add_legend(ax, even_for_one=not shown[0].counts.is_complete)
    return finish_axes(ax)


def _draw_share_at_target(ax: Axes, series: Series, times: HittingTimes) -> None:
    """Draw a line that rises whenever a run reaches the target, until the longest run ends."""
    seconds = np.sort(times.to_target[np.isfinite(times.to_target)])
    successes = np.array([*range(len(seconds) + 1), len(seconds)])
    ax.step(
        [0, *seconds, times.total.max()],
        successes / len(times.total),
        where="post",
        label=series.legend_label,
        **series.line_style,
    )


def plot_ecdf(
    results: Results,
    instance: str | None = None,
    against: Effort = "evaluations",
    ax: Axes | None = None,
) -> Axes:
    """Plot the share of all pairs of a run and a target in which the target has been reached.

    Args:
        results: The `Results` of an experiment.
        instance: An instance's name. By default, the pairs of all instances are pooled, as far as
            every ranked configuration has runs on them.
        against: The horizontal axis: `"evaluations"`, `"seconds"` or `"cpu_seconds"`.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A name is not one of the experiment's, or another argument is wrong.
    """
    if against not in get_args(Effort):
        raise InputError(
            f"against: should be evaluations or seconds, or cpu_seconds, not {against!r}"
        )
    ax = prepare_axes(ax)
    names = results.ranking.instances if instance is None else [results.entry(instance).name]
    targets = {name: targets_of(results, name) for name in names}
    for series in series_of(results, instance):
        found = [
            hitting_times(results, name, series.configuration, targets[name], against)
            for name in names
        ]
        times = [one for one in found if one is not None]
        if not times or len(times) < len(names):
            continue
        efforts = np.sort(np.concatenate([one.to_target.ravel() for one in times]))
        end = max(one.total.max() for one in times)
        x = np.unique(np.append(efforts[np.isfinite(efforts) & (efforts > 0)], end))
        x = x[np.unique(np.linspace(0, len(x) - 1, _MOST_STEPS).round().astype(int))]
        shares = np.searchsorted(efforts, x, side="right") / len(efforts)
        ax.step(
            [x[0], *x], [0, *shares], where="post", label=series.legend_label, **series.line_style
        )
    if not ax.lines:
        return show_message(ax, "no runs to show")
    ax.set(xscale="log", xlabel=AXIS_NAMES[against], ylabel="targets reached", ylim=(-0.03, 1.03))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    add_legend(ax, even_for_one=len(results.manifest.configurations) > 1)
    return finish_axes(ax)


def plot_attainment(results: Results, instance: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot the fronts of runs with several objectives as attainment surfaces.

    The line is what half of a configuration's runs attain. The band reaches from what all attain to
    what any does. Only the first two objectives are shown, and a cross marks the reference point.

    Args:
        results: The `Results` of an experiment.
        instance: An instance's name. The default is the experiment's first.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A name is not one of the experiment's, or another argument is wrong.
    """
    ax = prepare_axes(ax)
    name = results.entry(instance).name
    measure = results.measure
    if not isinstance(measure, Hypervolume):
        measure = Hypervolume(results.current(), results.manifest.reference_points)
    if name not in measure.reference_points:
        return show_message(ax, "no fronts to show")
    # moocore minimises, so the objectives are turned that way, and back for drawing.
    signs = -np.sign(measure.weights[:2])
    reference = measure.reference_points[name][:2]
    for series in series_of(results, instance):
        found = (measure.front(run) for run in series.runs or ())
        fronts = [finite_rows(front)[:, :2] * signs for front in found if front is not None]
        if fronts := [front for front in fronts if len(front)]:
            _draw_surfaces(ax, series, fronts, signs, reference * signs)
    ax.plot(reference[1], reference[0], "x", color="black", label="reference point")
    ax.set(xlabel=measure.objective_names[1], ylabel=measure.objective_names[0])
    add_legend(ax)
    return finish_axes(ax)


def attainment_surface(fronts: Sequence[Floats], percent: float) -> Floats:
    """The corners of what so many percent of the fronts attain, when all is minimised.

    They are sorted by the second objective.
    """
    import moocore

    sets = np.repeat(np.arange(1, len(fronts) + 1), [len(front) for front in fronts])
    corners = moocore.eaf(np.concatenate(fronts), sets, percentiles=[percent])[:, :2]
    return np.asarray(corners[np.argsort(corners[:, 1])])


def _draw_surfaces(
    ax: Axes, series: Series, fronts: list[Floats], signs: Floats, reference: Floats
) -> None:
    """The second objective runs along the x axis, since it is mostly a cost."""
    percents = (_ALL_RUNS / len(fronts) / 2, _MEDIAN, _ALL_RUNS)
    best, median, worst = (attainment_surface(fronts, percent) for percent in percents)
    x = np.unique(np.concatenate([best[:, 1], median[:, 1], worst[:, 1], reference[1:]]))

    def along_x(surface: Floats) -> Floats:
        """Before its first corner a surface has attained nothing, which is drawn at the edge."""
        heights = np.append(max(reference[0], worst[:, 0].max()), surface[:, 0])
        return np.asarray(heights[np.searchsorted(surface[:, 1], x, side="right")] * signs[0])

    style = series.line_style | {"label": series.legend_label}
    ax.step(x * signs[1], along_x(median), where="post", **style)
    if series.has_band:
        low, high = along_x(worst), along_x(best)
        ax.fill_between(x * signs[1], low, high, step="post", **series.band_style)
