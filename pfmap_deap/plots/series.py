"""Which configurations a figure shows, and in which colours."""

from typing import Any, NamedTuple

from matplotlib.axes import Axes

from pfmap_deap.experiments.design.labels import MARK
from pfmap_deap.experiments.design.manifest import Configuration
from pfmap_deap.experiments.statistics.analysis import leading
from pfmap_deap.experiments.storage.finished_run import FinishedRun
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.experiments.storage.run_counts import RunCounts
from pfmap_deap.plots.style import COLOURS, GREY, plain_label

MOST_SHOWN = 20
MOST_COLOURED = 6
OTHERS_LABEL = "other configurations"


class Series(NamedTuple):
    """The runs of one configuration on one instance, and how they are drawn."""

    configuration: Configuration
    title: str
    colour: str
    runs: list[FinishedRun] | None  # None if the combination is infeasible
    counts: RunCounts

    @property
    def is_grey(self) -> bool:
        return self.colour == GREY

    @property
    def legend_label(self) -> str:
        # The space keeps a legend from hiding a title that starts with an underscore.
        return OTHERS_LABEL if self.is_grey else f" {plain_label(self.title)}"

    @property
    def line_style(self) -> dict[str, Any]:
        """Matplotlib's keywords for a line. A grey one is thin, and lies behind the others."""
        if self.is_grey:
            return {"color": self.colour, "linewidth": 0.7, "zorder": 1}
        return {"color": self.colour, "linewidth": 1.6, "zorder": 2}


def marked_label(results: Results, configuration: Configuration) -> str:
    """Return a configuration's label, with a mark if it has failed or missing runs."""
    label = results.label(configuration)
    return label if results.is_complete(configuration) else f"{label} {MARK}"


def series_of(results: Results, instance: str | None) -> list[Series]:
    """Return the series of the leading configurations on an instance, by default the first.

    Only the best few get colours, and each has the same colour on every instance.
    """
    name = results.entry(instance).name
    coloured_keys = [configuration.key for configuration in leading(results, MOST_COLOURED)]
    colours = dict(zip(coloured_keys, COLOURS, strict=False))
    return [
        Series(
            configuration=configuration,
            title=marked_label(results, configuration),
            colour=colours.get(configuration.key, GREY),
            runs=results.runs_of(name, configuration),
            counts=results.run_counts(name, configuration),
        )
        for configuration in leading(results, MOST_SHOWN)
    ]


def add_legend(ax: Axes, even_for_one: bool = False) -> None:
    """Add a legend with each label once. A single label gets none, unless `even_for_one`."""
    handles, labels = ax.get_legend_handles_labels()
    distinct = dict(zip(labels, handles, strict=True))
    if len(distinct) > 1 or (distinct and even_for_one):
        ax.legend(distinct.values(), distinct.keys(), frameon=False, fontsize="small")
