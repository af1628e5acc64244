"""Mean ranks across instances."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pfmap_deap.experiments.statistics.inference import LEVEL, Friedman
from pfmap_deap.experiments.statistics.significance import across_instances
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.plots.series import MOST_SHOWN, marked
from pfmap_deap.plots.style import COLOURS, axes, finished, literal, say

_BAR_ROOM = 0.35  # of a row of names


def plot_critical_difference(results: Results, ax: Axes | None = None) -> Axes:
    """Demšar's diagram: mean ranks, with bars over those that are not shown to differ."""
    ax, test = axes(ax), across_instances(results)
    if test is None:
        return say(ax, "needs rival configurations on several instances")
    order = np.argsort(test.mean_ranks, kind="stable")[:MOST_SHOWN]
    ranks, count = test.mean_ranks[order].tolist(), len(test.mean_ranks)
    last = count if count <= MOST_SHOWN else max(np.ceil(ranks[-1]), 2)
    groups = [] if results.lacks_due_runs else alike(test, ranks)
    for row, (first, final) in enumerate(groups, 1):
        ends = ranks[first] - 0.008 * last, ranks[final] + 0.008 * last
        ax.plot(ends, [row * _BAR_ROOM] * 2, color=COLOURS[1], lw=3.5, zorder=3, clip_on=False)
    top, left = len(groups) * _BAR_ROOM + 0.8, (len(order) + 1) // 2
    for place, (index, rank) in enumerate(zip(order, ranks, strict=True)):
        is_left = place < left
        edge, y = (1, top + place) if is_left else (last, top + len(order) - 1 - place)
        ax.plot([rank, rank, edge], [0, y, y], color="black", lw=0.8, clip_on=False)
        ax.annotate(
            f"{literal(marked(results, results.manifest.configurations[index]), 30)} ({rank:.2f})",
            (edge, y),
            (-5 if is_left else 5, 0),
            textcoords="offset points",
            ha="right" if is_left else "left",
            va="center",
            annotation_clip=False,
        )
    bottom = top + left
    ends = 1, min(1 + test.critical_difference, last)
    ax.plot(ends, [bottom] * 2, "|-", color="black", lw=1.2, clip_on=False)
    text = f"critical difference {test.critical_difference:.2f}"
    text += ", longer than the axis" * bool(1 + test.critical_difference > last)
    ax.annotate(text, (1, bottom), (0, -7), textcoords="offset points", va="top", size="small")
    ax.set(xlim=(1, last), ylim=(bottom + 0.7, 0), yticks=[])
    ax.xaxis.set_major_locator(MaxNLocator(10, integer=True))
    ax.xaxis.set(ticks_position="top", label_position="top")
    outcome = "Friedman's p " + ("< 0.0001" if test.p < 0.0001 else f"= {test.p:.3g}")
    if results.lacks_due_runs:
        outcome = "runs are missing"
    ax.set_xlabel(f"mean rank on {len(results.ranking.instances)} instances; {outcome}")
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    return finished(ax)


def alike(test: Friedman, ranks: list[float]) -> list[tuple[int, int]]:
    """The longest stretches of rising ranks within the critical difference.

    All are alike unless Friedman's test is significant, since Nemenyi's is only approximate.
    """
    reach = test.critical_difference if test.p < LEVEL else np.inf
    groups: list[tuple[int, int]] = []
    for first, rank in enumerate(ranks):
        final = int(np.searchsorted(ranks, rank + reach)) - 1
        if final > first and (not groups or final > groups[-1][1]):
            groups.append((first, final))
    return groups
