"""The fronts of runs with several objectives, as attainment surfaces."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from pfmap_deap.arrays import Floats
from pfmap_deap.experiments.storage.measures import Hypervolume, finite_rows
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.plots.series import Series, add_legend, series_of
from pfmap_deap.plots.style import finish_axes, prepare_axes, show_message

_MEDIAN = 50
_ALL_RUNS = 100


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
    if not series.is_grey:
        low, high = along_x(worst), along_x(best)
        ax.fill_between(x * signs[1], low, high, step="post", color=series.colour, alpha=0.2, lw=0)
