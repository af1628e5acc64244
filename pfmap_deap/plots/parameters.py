"""The heat map of the mean value over two swept parameters."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.image import AxesImage

from pfmap_deap.experiments.design.labels import MARK, bare
from pfmap_deap.experiments.statistics.analysis import ParameterGrid, parameter_grid
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.plots.style import (
    finish_axes,
    plain_label,
    prepare_axes,
    unless_styled,
)

_MOST_LABELLED_ENTRIES = 49
_MOST_TICKS = 12
_MOST_UPRIGHT_LETTERS = 28  # along the x axis, beyond which its labels are slanted
_LUMINANCE = (0.299, 0.587, 0.114)  # of red, green and blue


def plot_heat_map(
    results: Results,
    x: str,
    y: str,
    instance: str | None = None,
    algorithm: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the mean value over two swept parameters.

    A failed run counts as the worst. An entry is blank if a configuration is infeasible, or is
    missing runs that others have.

    Args:
        results: The `Results` of an experiment.
        x: The parameter on the horizontal axis.
        y: The parameter on the vertical axis.
        instance: An instance's name. The default is the experiment's first.
        algorithm: Whose parameters to show, if the experiment has several algorithms.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A name is not one of the experiment's, or another argument is wrong.
    """
    ax = prepare_axes(ax)
    grid = parameter_grid(results, results.entry(instance).name, x, y, algorithm)
    image = ax.imshow(grid.means, aspect="auto", origin="lower")
    x_labels = _label_parameter_axis(ax.xaxis, x, grid.columns, results.manifest.labels)
    if len(x_labels) * max(map(len, x_labels)) > _MOST_UPRIGHT_LETTERS:
        for label in ax.get_xticklabels():
            label.set(rotation=30, ha="right", rotation_mode="anchor")
    _label_parameter_axis(ax.yaxis, y, grid.rows, results.manifest.labels)
    if np.isfinite(grid.means).any():
        ax.figure.colorbar(image, ax=ax, label=plain_label(results.measure.label, 30))
    _label_entries(ax, image, grid)
    return finish_axes(ax)


def _label_parameter_axis(
    axis: Axis, parameter: str, values: list[Any], user_labels: Mapping[str, str]
) -> list[str]:
    """Label an axis with a parameter and its values, and return the labels of its ticks."""
    names = [bare(str(value)) for value in values]
    if len(set(names)) < len(values):  # The short names would not tell the values apart.
        names = values
    ticks = range(0, len(values), math.ceil(len(values) / _MOST_TICKS))
    labels = [
        plain_label(user_labels.get(f"{parameter}={values[tick]}", names[tick]), 16)
        for tick in ticks
    ]
    axis.set_ticks(ticks, labels, size=unless_styled("xtick.labelsize", "small"))
    axis.set_label_text(plain_label(parameter))
    return labels


def _label_entries(ax: Axes, image: AxesImage, grid: ParameterGrid) -> None:
    """Write each entry's mean if there is room, and mark those that lack runs."""
    colours = np.asarray(image.to_rgba(np.ma.masked_invalid(grid.means)))
    is_dark = (colours[..., :3] @ _LUMINANCE < 0.5) & np.isfinite(grid.means)
    for (row, column), mean in np.ndenumerate(grid.means):
        text = _mean_text(mean) if grid.means.size <= _MOST_LABELLED_ENTRIES else ""
        if grid.incomplete[row, column]:
            text += MARK
        if text:
            colour = "white" if is_dark[row, column] else "black"
            ax.text(column, row, text, ha="center", va="center", color=colour, size="x-small")


def _mean_text(mean: float) -> str:
    if math.isnan(mean):
        return "n/a"
    return f"{mean:.0f}" if 1e3 <= abs(mean) < 1e5 else f"{mean:.4g}"
