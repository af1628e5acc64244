"""The forest plot of each configuration's difference from the baseline."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pfmap_deap.experiments.storage.effects import Effect, effects
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.plots.series import MARKERS, MOST_NAMED, legend_below, line_styles, marked_label
from pfmap_deap.plots.style import (
    GRID_GREY,
    finish_axes,
    plain_label,
    prepare_axes,
    show_message,
    unless_styled,
)

MOST_ROWS = 40
_ROW_SHARE = 0.7  # of a configuration's row, over which its instances are spread


def plot_effects(results: Results, instance: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot each configuration's paired difference from the baseline, with its 95% interval.

    A marker is filled if the difference is significant. Use `results.select` for another baseline.

    Args:
        results: The `Results` of an experiment.
        instance: An instance's name. By default, each row has a marker for every instance, in the
            experiment's order from the top.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: The instance is not one of the experiment's.
    """
    ax = prepare_axes(ax)
    instances = [entry.name for entry in results.manifest.instances]
    if instance is not None:
        instances = [results.entry(instance).name]
    found = [one for one in results.derived(effects) if one.instance in instances]
    configurations = list({one.configuration.key: one.configuration for one in found}.values())
    if not configurations:
        return show_message(ax, "needs a baseline and another configuration")
    rows = {one.key: row for row, one in enumerate(configurations[:MOST_ROWS])}

    styles = _instance_styles(len(instances))
    for effect in found:
        if effect.configuration.key in rows:
            place = instances.index(effect.instance)
            offset = _ROW_SHARE * ((place + 0.5) / len(instances) - 0.5)
            _draw_effect(ax, effect, rows[effect.configuration.key] + offset, styles[place])
    ax.axvline(0, color=unless_styled("axes.edgecolor", "black"), linewidth=0.8, zorder=1)
    for row in range(1, len(rows)):
        ax.axhline(row - 0.5, color=GRID_GREY, linewidth=0.8, zorder=0)
    labels = [plain_label(marked_label(results, one), 28) for one in configurations[:MOST_ROWS]]
    ax.set_yticks(range(len(rows)), labels)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    baseline = plain_label(marked_label(results, results.baseline), 24).replace("\n", " ")
    ax.set_xlabel(f"difference from “{baseline}”\nin {plain_label(results.measure.label, 30)}")
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    _add_legend(ax, instances, styles, any(not one.is_decided for one in found))
    return finish_axes(ax)


def _instance_styles(count: int) -> list[dict[str, Any]]:
    """More instances than can be named all look alike."""
    size = unless_styled("lines.markersize", 5.5 if count < 3 else 3.5)
    lines = line_styles(count) if count <= MOST_NAMED else line_styles(1) * count
    markers = MARKERS if count <= MOST_NAMED else "o" * count
    return [
        {"color": line["color"], "marker": marker, "markersize": size}
        for line, marker in zip(lines, markers, strict=False)
    ]


def _draw_effect(ax: Axes, effect: Effect, y: float, style: dict[str, Any]) -> None:
    if math.isnan(effect.difference):
        return
    ax.plot(effect.interval, [y, y], color=style["color"], linestyle="-", marker="")
    face = style["color"] if effect.is_decided else ax.get_facecolor()
    ax.plot([effect.difference], [y], linestyle="", markerfacecolor=face, **style)


def _add_legend(
    ax: Axes, instances: list[str], styles: list[dict[str, Any]], has_undecided: bool
) -> None:
    entries = {}
    if 1 < len(instances) <= MOST_NAMED:
        for name, style in zip(instances, styles, strict=True):
            entries[f" {plain_label(name, 24)}"] = Line2D([], [], linestyle="", **style)
    if has_undecided:
        hollow = styles[0] | {"markerfacecolor": ax.get_facecolor()}
        entries["hollow: not significant"] = Line2D([], [], linestyle="", **hollow)
    if entries:
        legend_below(ax, list(entries.values()), list(entries), has_named_rows=True)
