"""Sensitivity indices, and the main effects of the swept parameters."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.axes import is_numeric
from pfmap_deap.experiments.design.labels import bare
from pfmap_deap.experiments.statistics.main_effects import NOISE, main_effects
from pfmap_deap.experiments.statistics.sensitivity import (
    FIRST_ORDER,
    MU_STAR,
    SIGMA,
    TOTAL,
    sensitivity,
)
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.plots.series import legend_below, line_styles
from pfmap_deap.plots.style import (
    GRID_GREY,
    VERMILION,
    finish_axes,
    plain_label,
    prepare_axes,
    show_message,
    unless_styled,
)
from pfmap_deap.wording import significant

_BAR_GROUP_HEIGHT = 0.8  # as a share of a parameter's row
_NOISE_STYLE: dict[str, Any] = {"color": VERMILION, "linewidth": 2, "linestyle": "-", "marker": ""}
_MOST_LEVEL_LABELS = 6  # for each parameter
_MOST_UPRIGHT_LETTERS = 50


def plot_sensitivity(
    results: Results,
    instance: str | None = None,
    algorithm: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot Morris's μ* or Sobol's first-order and total indices, with 95% intervals.

    A mark shows the index that noise alone would give. A bar is hollow if it cannot be told from
    that, and pale if its interval is too wide to read.

    Args:
        results: The `Results` of an experiment.
        instance: An instance's name. The default is the experiment's first.
        algorithm: Whose parameters to show, if the experiment has several algorithms.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A name is not one of the experiment's, or another argument is wrong.
    """
    ax = prepare_axes(ax)
    indices = sensitivity(results, results.entry(instance).name, algorithm)
    if isinstance(indices, str):  # the reason why there are none
        return show_message(ax, indices)
    parameters = list(dict.fromkeys(index.parameter for index in indices))
    kinds = [MU_STAR] if results.manifest.design == "morris" else [FIRST_ORDER, TOTAL]
    bar_height = _BAR_GROUP_HEIGHT / len(kinds)
    legend: dict[str, Artist] = {}
    for number, (kind, style) in enumerate(zip(kinds, line_styles(len(kinds)), strict=True)):
        of_kind, colour = [index for index in indices if index.kind == kind], style["color"]
        rows = np.arange(len(of_kind)) + (number - (len(kinds) - 1) / 2) * bar_height
        half_intervals = [index.half_interval or 0.0 for index in of_kind]
        values = [index.value for index in of_kind]
        bars = ax.barh(rows, values, bar_height, xerr=half_intervals, color=colour, ec=colour)
        for bar, index in zip(bars, of_kind, strict=True):
            bar.set(alpha=0.35 if index.too_wide else 1, fill=not index.within_noise)
        if len(kinds) > 1:
            legend[kind] = Patch(color=colour)
    # The floors belong to the last kind, which takes in all of a parameter's effects.
    for row, floor in zip(rows, (one for one in indices if one.kind == NOISE), strict=False):
        ends = [row - bar_height / 2, row + bar_height / 2]
        (legend["noise alone"],) = ax.plot([floor.value] * 2, ends, **_NOISE_STYLE)
    if any(index.within_noise for index in indices):
        legend["hollow: within noise"] = Patch(edgecolor=colour, fill=False)
    if any(index.too_wide for index in indices):
        legend["pale: interval too wide to read"] = Patch(color="#555555", alpha=0.2)

    ax.set_yticks(range(len(parameters)), [plain_label(name, 20) for name in parameters])
    ax.set_ylim(len(parameters) - 0.5, -0.5)
    unit = plain_label(results.measure.label, 30)
    ax.set_xlabel("share of the variance" if len(kinds) > 1 else f"μ*, in {unit}")
    if legend:
        legend_below(ax, list(legend.values()), list(legend), has_named_rows=True)
    return finish_axes(ax)


def plot_morris(
    results: Results,
    instance: str | None = None,
    algorithm: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot Morris's σ against μ*, with a marker for each parameter that is a number.

    Near the horizontal axis, a parameter acts alike everywhere. Near the diagonal or above it, its
    effect is not linear, depends on other parameters, or is noise. A hollow marker is within noise.

    Args:
        results: The `Results` of an experiment with a Morris design.
        instance: An instance's name. The default is the experiment's first.
        algorithm: Whose parameters to show, if the experiment has several algorithms.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A name is not one of the experiment's, or the design is another.
    """
    if results.manifest.design != "morris":
        raise InputError("plot_morris: needs a morris design")
    ax = prepare_axes(ax)
    indices = sensitivity(results, results.entry(instance).name, algorithm)
    if isinstance(indices, str):
        return show_message(ax, indices)
    sigmas = {one.parameter: one.value for one in indices if one.kind == SIGMA}
    shown = [one for one in indices if one.kind == MU_STAR and one.parameter in sigmas]
    if not shown:
        return show_message(ax, "no parameter is a number")
    colour = line_styles(1)[0]["color"]
    for rank, index in enumerate(sorted(shown, key=lambda one: one.value)):
        point = (index.value, sigmas[index.parameter])
        face = ax.get_facecolor() if index.within_noise else colour
        ax.plot(*point, marker="o", color=colour, markerfacecolor=face, clip_on=False)
        offset = (5, 4) if rank % 2 else (5, -11)  # so that neighbours' names do not overlap
        ax.annotate(plain_label(index.parameter, 20), point, offset, textcoords="offset points")
    end = 1.15 * max(*sigmas.values(), *(one.value for one in shown)) or 1
    (diagonal,) = ax.plot([0, end], [0, end], color="#707070", linewidth=0.8, linestyle="--")
    unit = plain_label(results.measure.label, 30)
    ax.set(xlim=(0, end), ylim=(0, end), xlabel=f"μ*, in {unit}", ylabel="σ")
    legend: dict[str, Artist] = {"σ = μ*": diagonal}
    if any(one.within_noise for one in shown):
        legend["hollow: within noise"] = Line2D([], [], ls="", marker="o", c=colour, mfc="none")
    legend_below(ax, list(legend.values()), list(legend))
    return finish_axes(ax)


def plot_main_effects(
    results: Results,
    instance: str | None = None,
    algorithm: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the mean value at each level of each swept parameter, with its 95% interval.

    The parameters stand side by side, and their levels are evenly spaced. More than twelve
    sampled numbers are pooled into six groups.

    Args:
        results: The `Results` of an experiment with a sweep.
        instance: An instance's name. The default is the experiment's first.
        algorithm: Whose parameters to show, if the experiment has several algorithms.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: A name is not one of the experiment's, or nothing is swept.
    """
    ax = prepare_axes(ax)
    effects = main_effects(results, results.entry(instance).name, algorithm)
    if isinstance(effects, str):
        return show_message(ax, effects)
    colour = line_styles(1)[0]["color"]
    size = unless_styled("lines.markersize", 4.5)
    labels: dict[float, str] = {}  # by position; each parameter has one unit of the axis
    for number, effect in enumerate(effects):
        count = len(effect.levels)
        x = number + 0.06 + 0.88 * (np.arange(count) + 0.5) / count
        line = "-" if is_numeric(effect.levels) else ""
        errors = [half or 0.0 for half in effect.half_intervals]
        ax.errorbar(x, effect.means, errors, color=colour, linestyle=line, marker="o", ms=size)
        for place in range(0, count, math.ceil(count / _MOST_LEVEL_LABELS)):
            labels[x[place]] = _level_label(results, effect.parameter, effect.levels[place])
        if number:
            ax.axvline(number, color=GRID_GREY, linewidth=1.5)
    is_crowded = len(labels) * max(map(len, labels.values())) > _MOST_UPRIGHT_LETTERS
    ax.set_xticks(list(labels), list(labels.values()), rotation=90 if is_crowded else 0)
    ax.tick_params("x", labelsize=unless_styled("xtick.labelsize", "small"))
    names = ax.secondary_xaxis("top")
    names.set_xticks(np.arange(len(effects)) + 0.5, [plain_label(e.parameter, 14) for e in effects])
    names.tick_params(length=0)
    names.spines["top"].set_visible(False)
    ax.set(xlim=(0, len(effects)), ylabel=plain_label(results.measure.label, 30))
    ax.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    return finish_axes(ax)


def _level_label(results: Results, parameter: str, level: Any) -> str:
    text = bare(str(level))
    if results.manifest.samples and isinstance(level, float):
        text = f"{significant(level, 3):g}"
    return plain_label(results.manifest.labels.get(f"{parameter}={level}", text), 14)
