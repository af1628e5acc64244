"""What the swept parameters do."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from pfmap_deap.experiments.design.labels import MARK, bare
from pfmap_deap.experiments.statistics.analysis import parameter_grid
from pfmap_deap.experiments.statistics.sensitivity import sensitivity
from pfmap_deap.experiments.storage.results import VALUE_LABELS, Results
from pfmap_deap.plots.style import COLOURS, axes, finished, literal, say

_MOST_LABELLED_CELLS = 49
_MOST_TICKS = 12
_MOST_LEVEL_LETTERS = 28  # along an axis, before its labels are slanted


def plot_heat_map(
    results: Results,
    x: str,
    y: str,
    instance: str | None = None,
    algorithm: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The mean value over two swept parameters. A failed run counts as 0, and a cell is blank if
    a configuration is infeasible, or is missing runs that others have."""
    ax = axes(ax)
    grid = parameter_grid(results, results.entry(instance).name, x, y, algorithm)
    means, labels = grid.means, results.manifest.labels
    image = ax.imshow(means, cmap="viridis", aspect="auto", origin="lower")
    for axis, name, values in ((ax.xaxis, x, grid.columns), (ax.yaxis, y, grid.rows)):
        ticks = range(0, len(values), -(-len(values) // _MOST_TICKS))
        short = [bare(str(value)) for value in values]
        short = short if len(set(short)) == len(values) else values
        texts = [literal(labels.get(f"{name}={values[t]}", short[t]), 16) for t in ticks]
        axis.set_ticks(ticks, texts, size="small")
        axis.set_label_text(literal(name))
        if axis is ax.xaxis and len(texts) * max(map(len, texts)) > _MOST_LEVEL_LETTERS:
            for label in ax.get_xticklabels():
                label.set(rotation=30, ha="right", rotation_mode="anchor")
    if np.isfinite(means).any():
        ax.figure.colorbar(image, ax=ax, label=VALUE_LABELS[results.manifest.objective])
    dark = np.ma.filled(image.norm(np.ma.masked_invalid(means)), 1) < 0.55
    for (row, column), mean in np.ndenumerate(means):
        text = "n/a" if np.isnan(mean) else f"{mean:.0f}" if 1e3 <= mean < 1e5 else f"{mean:.4g}"
        text = text * (means.size <= _MOST_LABELLED_CELLS) + MARK * bool(
            grid.incomplete[row, column]
        )
        if text:
            colour = "white" if dark[row, column] else "black"
            ax.text(column, row, text, ha="center", va="center", color=colour, size="x-small")
    return finished(ax)


def plot_sensitivity(
    results: Results,
    instance: str | None = None,
    algorithm: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Morris's μ* or Sobol's first-order and total indices, with 95% intervals.

    A bar is pale if its interval is too wide to read.
    """
    ax = axes(ax)
    indices = sensitivity(results, results.entry(instance).name, algorithm)
    if isinstance(indices, str):
        return say(ax, indices)
    names = list(dict.fromkeys(index.parameter for index in indices))
    kinds = list(dict.fromkeys(index.kind for index in indices))
    keys = []
    for number, kind in enumerate(kinds):
        own = [index for index in indices if index.kind == kind]
        bars = ax.barh(
            np.arange(len(own)) + (number - (len(kinds) - 1) / 2) * 0.8 / len(kinds),
            [index.value for index in own],
            xerr=[index.half_interval for index in own],
            height=0.8 / len(kinds),
            color=COLOURS[5 - number],
        )
        keys.append(Patch(color=COLOURS[5 - number], label=kind))
        for bar, index in zip(bars, own, strict=True):
            bar.set(alpha=0.35 if index.too_wide else 1)
    ax.set_yticks(range(len(names)), [literal(name, 20) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    if len(kinds) > 1:
        ax.set_xlabel("share of the variance")
    else:
        ax.set_xlabel(f"μ*, in {VALUE_LABELS[results.manifest.objective]}")
    if any(index.too_wide for index in indices):
        keys.append(Patch(color="#555555", alpha=0.2, label="pale: interval too wide to read"))
    if len(keys) > 1:
        ax.legend(handles=keys, frameon=False, fontsize="small")
    return finished(ax)
