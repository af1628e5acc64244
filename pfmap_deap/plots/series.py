"""Which configurations a figure shows, and in which colours."""

from typing import NamedTuple

from matplotlib.axes import Axes

from pfmap_deap.experiments.design.labels import MARK
from pfmap_deap.experiments.statistics.analysis import leading
from pfmap_deap.experiments.statistics.run_counts import RunCounts
from pfmap_deap.experiments.storage.manifest import Configuration
from pfmap_deap.experiments.storage.results import FinishedRun, Results
from pfmap_deap.plots.style import COLOURS, GREY, literal

MOST_SHOWN = 20
MOST_COLOURED = 6
OTHERS = "other configurations"


class Series(NamedTuple):
    title: str
    colour: str
    runs: list[FinishedRun] | None  # None where the configuration is infeasible
    tally: RunCounts

    @property
    def is_grey(self) -> bool:
        return self.colour == GREY

    @property
    def label(self) -> str:
        # The space keeps a legend from hiding a title that starts with an underscore.
        return OTHERS if self.is_grey else f" {literal(self.title)}"


def marked(results: Results, configuration: Configuration) -> str:
    return results.label(configuration) + f" {MARK}" * (not results.is_complete(configuration))


def series_of(results: Results, instance: str | None) -> list[Series]:
    """The leading configurations. Only the first few get colours, the same ones in every panel."""
    name = results.entry(instance).name
    colours = dict(zip((c.key for c in leading(results, MOST_COLOURED)), COLOURS, strict=False))
    return [
        Series(
            marked(results, c),
            colours.get(c.key, GREY),
            results.cell(name, c),
            results.tally(name, c),
        )
        for c in leading(results, MOST_SHOWN)
    ]


def add_legend(ax: Axes, even_for_one: bool = False) -> None:
    handles, labels = ax.get_legend_handles_labels()
    distinct = dict(zip(labels, handles, strict=True))
    if len(distinct) > (0 if even_for_one else 1):
        ax.legend(distinct.values(), distinct.keys(), frameon=False, fontsize="small")
