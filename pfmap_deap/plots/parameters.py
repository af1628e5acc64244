"""What the swept parameters do."""

import numpy as np
from matplotlib.axes import Axes

from pfmap_deap.experiments.analysis import parameter_grid
from pfmap_deap.experiments.results import Results
from pfmap_deap.experiments.sensitivity import sensitivity
from pfmap_deap.plots.style import COLOURS, VALUE_LABELS, axes, literal, say

_MOST_LABELLED_CELLS = 49
_MOST_TICKS = 12


def plot_heat_map(
    results: Results,
    x: str,
    y: str,
    instance: str | None = None,
    algorithm: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The mean value over two swept parameters. A cell that lacks any configuration is blank."""
    ax = axes(ax)
    columns, rows, means = parameter_grid(results, results.entry(instance).name, x, y, algorithm)
    image = ax.imshow(means, cmap="viridis", aspect="auto", origin="lower")
    for axis, name, values in ((ax.xaxis, x, columns), (ax.yaxis, y, rows)):
        ticks = range(0, len(values), -(-len(values) // _MOST_TICKS))
        axis.set_ticks(ticks, [literal(values[tick], 12) for tick in ticks], size="small")
        axis.set_label_text(name)
    if means.size > _MOST_LABELLED_CELLS:
        ax.figure.colorbar(image, ax=ax, label=VALUE_LABELS[results.manifest.objective])
        return ax
    dark = np.ma.filled(image.norm(np.ma.masked_invalid(means)), 1) < 0.55
    for (row, column), mean in np.ndenumerate(means):
        colour = "white" if dark[row, column] else "black"
        text = "n/a" if np.isnan(mean) else f"{mean:.0f}" if mean >= 1000 else f"{mean:.1f}"
        ax.text(column, row, text, ha="center", va="center", color=colour, size="small")
    return ax


def plot_sensitivity(
    results: Results,
    instance: str | None = None,
    algorithm: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Morris's μ* or Sobol's first-order and total indices, with 95% intervals."""
    ax = axes(ax)
    indices = sensitivity(results, results.entry(instance).name, algorithm)
    if isinstance(indices, str):
        return say(ax, indices)
    names = list(dict.fromkeys(index.parameter for index in indices))
    kinds = list(dict.fromkeys(index.kind for index in indices))
    for number, kind in enumerate(kinds):
        own = [index for index in indices if index.kind == kind]
        ax.barh(
            np.arange(len(own)) + (number - (len(kinds) - 1) / 2) * 0.8 / len(kinds),
            [index.value for index in own],
            xerr=[index.half_interval for index in own],
            height=0.8 / len(kinds),
            color=COLOURS[5 - number],
            label=kind,
        )
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.5)
    if len(kinds) > 1:
        ax.set_xlabel("share of the variance")
        ax.legend(frameon=False, fontsize="small")
    else:
        ax.set_xlabel(f"μ*, in {VALUE_LABELS[results.manifest.objective]}")
    return ax
