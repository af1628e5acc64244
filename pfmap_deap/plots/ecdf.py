"""The empirical cumulative distribution (ECDF) of the effort to reach many targets."""

from typing import get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from pfmap_deap.errors import InputError
from pfmap_deap.experiments.statistics.analysis import Effort, hitting_times, targets_of
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.plots.series import add_legend, series_of
from pfmap_deap.plots.style import finish_axes, prepare_axes, show_message

_MOST_STEPS = 400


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
        against: The horizontal axis: `"evaluations"` or `"seconds"`.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A name is not one of the experiment's, or another argument is wrong.
    """
    if against not in get_args(Effort):
        raise InputError(f"against: should be evaluations or seconds, not {against!r}")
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
    ax.set(xscale="log", xlabel=against, ylabel="targets reached", ylim=(-0.03, 1.03))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    add_legend(ax, even_for_one=len(results.manifest.configurations) > 1)
    return finish_axes(ax)
