"""How repetitions spread: in their final value, and in their time to a target."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from pfmap_deap.experiments.statistics.analysis import default_target, seconds_to
from pfmap_deap.experiments.storage.results import VALUE_LABELS, Results
from pfmap_deap.plots.series import add_legend, series_of
from pfmap_deap.plots.style import axes, finished, literal, say


def plot_boxes(results: Results, instance: str | None = None, ax: Axes | None = None) -> Axes:
    """The final values of each configuration: quartiles, median, and whiskers of 1.5 boxes."""
    ax, shown = axes(ax), series_of(results, instance)
    for row, series in enumerate(shown):
        if not series.tally.values:
            note = "infeasible" if series.runs is None else "no runs"
            ax.text(
                0.02, row, note, va="center", size="x-small", transform=ax.get_yaxis_transform()
            )
            continue
        ax.boxplot(
            list(series.tally.values.values()),
            positions=[row],
            orientation="horizontal",
            widths=0.6,
            patch_artist=True,
            manage_ticks=False,
            boxprops={
                "facecolor": series.colour,
                "alpha": 0.6,
                "hatch": None if series.tally.is_complete else "///",
            },
            medianprops={"color": "black", "linewidth": 1.5},
            flierprops={"markersize": 2.5},
        )
    ax.set_yticks(range(len(shown)), [literal(series.title) for series in shown], size="small")
    ax.set(ylim=(len(shown) - 0.4, -0.6), xlabel=VALUE_LABELS[results.manifest.objective])
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=results.manifest.objective == "coverage"))
    ax.grid(axis="y", color="#EEEEEE")
    return finished(ax)


def plot_time_to_target(
    results: Results,
    instance: str | None = None,
    target: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The share of runs that have reached a target. Failed and missing runs have not.

    The default is the experiment's own target, or else 95% of the best value of any run.
    """
    ax, shown = axes(ax), [series for series in series_of(results, instance) if series.runs]
    if not shown:
        return say(ax, "no runs to show")
    name = results.entry(instance).name
    target = default_target(results, name) if target is None else target
    due = set(results.due(name))
    for series in shown:
        runs = series.runs or []
        times = np.sort([seconds_to(run, target) for run in runs])
        reached = times[np.isfinite(times)]
        count = len(due | series.tally.values.keys())
        ax.step(
            [0, *reached, max(run.seconds for run in runs)],
            np.array([0, *range(1, len(reached) + 1), len(reached)]) / count,
            where="post",
            color=series.colour,
            label=series.label,
            lw=0.7 if series.is_grey else 1.6,
            zorder=1 if series.is_grey else 2,
        )
    ax.set(xlabel="seconds", ylabel=f"runs at {target:.6g} or more", ylim=(-0.03, 1.03))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    add_legend(ax, even_for_one=not shown[0].tally.is_complete)
    return finished(ax)
