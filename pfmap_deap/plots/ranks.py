"""The critical difference diagram of mean ranks across instances.

The x axis is the rank. The y axis points down, in units of one row of names: first come the bars
over groups, then the names, and last a scale as long as the critical difference.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pfmap_deap.experiments.inference import LEVEL, Friedman
from pfmap_deap.experiments.statistics.significance import across_instances
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.plots.series import MOST_SHOWN, marked_label
from pfmap_deap.plots.style import VERMILION, finish_axes, plain_label, prepare_axes, show_message

_BAR_SPACING_ROWS = 0.35
_BAR_OVERHANG_SHARE = 0.008  # of the last rank on the axis


def plot_critical_difference(results: Results, ax: Axes | None = None) -> Axes:
    """Plot Demšar's diagram: mean ranks, with bars over those that are not shown to differ.

    Args:
        results: The `Results` of an experiment.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.
    """
    ax = prepare_axes(ax)
    test = across_instances(results)
    if test is None:
        return show_message(ax, "needs several configurations on several instances")
    configurations = results.ranked
    order = np.argsort(test.mean_ranks, kind="stable")[:MOST_SHOWN]
    ranks = test.mean_ranks[order].tolist()
    labels = [plain_label(marked_label(results, configurations[index]), 30) for index in order]
    last_rank: float = len(configurations)
    if len(configurations) > MOST_SHOWN:
        last_rank = max(np.ceil(ranks[-1]), 2)

    groups = [] if results.lacks_due_runs else indistinguishable_groups(test, ranks)
    overhang = _BAR_OVERHANG_SHARE * last_rank
    for number, (first, last) in enumerate(groups, 1):
        y = number * _BAR_SPACING_ROWS
        ends = ranks[first] - overhang, ranks[last] + overhang
        ax.plot(ends, [y, y], color=VERMILION, lw=3.5, zorder=3, clip_on=False)
    top = len(groups) * _BAR_SPACING_ROWS + 0.8
    bottom = _draw_names(ax, labels, ranks, last_rank, top)
    _draw_scale(ax, test.critical_difference, last_rank, bottom)

    ax.set(xlim=(1, last_rank), ylim=(bottom + 0.7, 0), yticks=[])
    ax.xaxis.set_major_locator(MaxNLocator(10, integer=True))
    ax.xaxis.set(ticks_position="top", label_position="top")
    outcome = _describe_outcome(results, test)
    ax.set_xlabel(f"mean rank on {len(results.ranking.instances)} instances; {outcome}")
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    return finish_axes(ax)


def _draw_names(
    ax: Axes, labels: list[str], ranks: list[float], last_rank: float, top: float
) -> float:
    """Join each rank to its name, with the better half on the left. Return the y below them."""
    count_on_left = (len(ranks) + 1) // 2
    for position, (label, rank) in enumerate(zip(labels, ranks, strict=True)):
        is_left = position < count_on_left
        edge = 1 if is_left else last_rank
        # On both sides the outermost rank gets the top row, so that no lines cross.
        y = top + position if is_left else top + len(ranks) - 1 - position
        ax.plot([rank, rank, edge], [0, y, y], color="black", lw=0.8, clip_on=False)
        ax.annotate(
            f"{label} ({rank:.2f})",
            (edge, y),
            (-5 if is_left else 5, 0),
            textcoords="offset points",
            ha="right" if is_left else "left",
            va="center",
            annotation_clip=False,
        )
    return top + count_on_left


def _draw_scale(ax: Axes, critical_difference: float, last_rank: float, y: float) -> None:
    end = 1 + critical_difference
    ax.plot([1, min(end, last_rank)], [y, y], "|-", color="black", lw=1.2, clip_on=False)
    text = f"critical difference {critical_difference:.2f}"
    if end > last_rank:
        text += ", longer than the axis"
    ax.annotate(text, (1, y), (0, -7), textcoords="offset points", va="top", size="small")


def _describe_outcome(results: Results, test: Friedman) -> str:
    if results.lacks_due_runs:
        return "runs are missing"
    return "Friedman's p < 0.0001" if test.p < 0.0001 else f"Friedman's p = {test.p:.3g}"


def indistinguishable_groups(test: Friedman, ranks: list[float]) -> list[tuple[int, int]]:
    """Return the groups of configurations that are not shown to differ.

    `ranks` are in rising order. A group is a longest stretch of them within the critical
    difference, given by its first and last position. Since Nemenyi's test is only approximate, all
    form one group unless Friedman's test is significant.
    """
    difference = test.critical_difference if test.p < LEVEL else np.inf
    groups = []
    previous_last = 0
    for first, rank in enumerate(ranks):
        last = int(np.searchsorted(ranks, rank + difference)) - 1
        if last > first and last > previous_last:
            groups.append((first, last))
            previous_last = last
    return groups
