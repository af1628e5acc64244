"""Laying out one plot per instance as the panels of a figure, under a shared legend."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfmap_deap.plots.series import OTHERS_LABEL
from pfmap_deap.plots.style import new_figure, plain_label

_PANEL_WIDTH_INCHES = 3.7
_TICK_LABELS_WIDTH_INCHES = 1.5
_LEGEND_HEIGHT_INCHES = 1.2
# Panels are enlarged where a row has fewer of them.
_SCALE_BY_COLUMNS = {1: 1.7, 2: 1.3, 3: 1.0}


class PanelSet(NamedTuple):
    """A plot that a report draws once for each of `instances`. `name` names its files."""

    name: str
    title: str
    caption: str
    draw_panel: Callable[..., Axes]  # is called with the keywords `instance` and `ax`
    instances: list[str]
    panel_height_inches: float = 2.5
    # Whether all panels have the same y labels, so that only the first of a row shows them.
    shares_y_labels: bool = False
    # Whether legend labels end in a count, which holds for one panel and so cannot be shared.
    has_counts_in_legend: bool = False
    second_name: str | None = None  # under which its files are written as well


def draw_panels(panels: PanelSet, instances: list[str]) -> Figure:
    """Draw one figure with the panels of these instances."""
    columns = 2 if len(instances) == 4 else min(len(instances), 3)
    rows = math.ceil(len(instances) / columns)
    figure = _sized_figure(panels, rows, columns)
    shares_legend = len(instances) > 1 or not panels.has_counts_in_legend
    handles: dict[str, Any] = {}
    for index, instance in enumerate(instances):
        ax = panels.draw_panel(instance=instance, ax=figure.add_subplot(rows, columns, index + 1))
        ax.set_title(plain_label(instance, 26), loc="left", weight="bold")
        if panels.shares_y_labels and index % columns > 0:
            ax.tick_params(labelleft=False)
            ax.set_ylabel("")
        if shares_legend:
            handles |= _take_legend(ax, drop_counts=panels.has_counts_in_legend)
    if handles:
        _add_shared_legend(figure, handles)
    return figure


def _sized_figure(panels: PanelSet, rows: int, columns: int) -> Figure:
    scale = _SCALE_BY_COLUMNS[columns]
    width_inches = _PANEL_WIDTH_INCHES * scale * columns
    height_scale = scale
    if panels.shares_y_labels:
        width_inches += _TICK_LABELS_WIDTH_INCHES
        height_scale = min(scale, 1.2)
    height_inches = panels.panel_height_inches * rows * height_scale + _LEGEND_HEIGHT_INCHES
    return new_figure(width_inches, height_inches)


def _take_legend(ax: Axes, drop_counts: bool) -> dict[str, Any]:
    """Remove a panel's legend, and return its handles by label."""
    legend = ax.get_legend()
    if legend is None:
        return {}
    labels = [text.get_text() for text in legend.get_texts()]
    if drop_counts:
        labels = [label.partition(" (")[0] for label in labels]
    legend.remove()
    return dict(zip(labels, legend.legend_handles, strict=True))


def _add_shared_legend(figure: Figure, handles: dict[str, Any]) -> None:
    labels = sorted(handles, key=lambda label: label == OTHERS_LABEL)  # that label goes last
    most_letters = max(len(line) for label in labels for line in label.split("\n"))
    column_inches = 0.7 + 0.08 * most_letters
    figure.legend(
        [handles[label] for label in labels],
        labels,
        loc="outside lower center",
        ncols=max(1, int(figure.get_figwidth() / column_inches)),
        frameon=False,
    )
