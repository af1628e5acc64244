"""Which configurations a figure shows, how their lines are told apart, and their legend."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import ScaledTranslation

from pfmap_deap.experiments.design.labels import MARK
from pfmap_deap.experiments.design.manifest import Configuration
from pfmap_deap.experiments.statistics.analysis import leading
from pfmap_deap.experiments.storage.finished_run import FinishedRun
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.experiments.storage.run_counts import RunCounts
from pfmap_deap.plots.style import COLOURS, GREY, is_styled, plain_label, unless_styled

MOST_SHOWN = 20
MOST_NAMED = 12
OTHERS_LABEL = "other configurations"
_MOST_WITH_BANDS = 4  # more bands would hide the lines
# Yellow is too pale for a line, so five darker colours take its place.
_LINE_COLOURS = (*COLOURS[:7], "#882255", "#332288", "#999933", "#44AA99", "#8C510A")
# These tell lines apart in grey. A dotted line says that some runs have ended.
_LINE_STYLES = ("-", "--", "-.")
MARKERS = "os^Dv*PX<>ph"
_MARKER_SPACING = 0.22  # as a share of the diagonal of the axes

# A legend's size is estimated, in multiples of its font size, since measuring it takes a drawing.
_LETTER_WIDTH = 0.56
_HANDLE_LENGTH = 2.6
_COLUMN_OVERHEAD = _HANDLE_LENGTH + 1.4
_ROW_HEIGHT = 1.4
_SMALLEST_LEGEND_POINTS = 6.0
_LARGEST_LEGEND_SHARE = 0.4  # of the height of the axes


class Series(NamedTuple):
    """The runs of one configuration on one instance, and how they are drawn."""

    configuration: Configuration
    title: str
    line_style: dict[str, Any]  # Matplotlib's keywords; `gid` lets a page hide the line
    is_named: bool  # or else it is grey, and lies behind the others
    has_band: bool
    runs: list[FinishedRun] | None  # None if the combination is infeasible
    counts: RunCounts

    @property
    def colour(self) -> Any:
        return self.line_style["color"]

    @property
    def legend_label(self) -> str:
        # The space keeps a legend from hiding a title that starts with an underscore.
        return f" {plain_label(self.title, 32)}" if self.is_named else OTHERS_LABEL

    @property
    def band_style(self) -> dict[str, Any]:
        return {"color": self.colour, "alpha": 0.2, "lw": 0, "gid": self.line_style["gid"]}


def marked_label(results: Results, configuration: Configuration) -> str:
    """Return a configuration's label, with a mark if it has failed or missing runs."""
    label = results.label(configuration)
    return label if results.is_complete(configuration) else f"{label} {MARK}"


def series_of(results: Results, instance: str | None) -> list[Series]:
    """Return the series of the leading configurations on an instance, by default the first.

    They are in the experiment's order, and each has the same style on every instance.
    """
    name = results.entry(instance).name
    named = [configuration.key for configuration in leading(results, MOST_NAMED)]
    styles = dict(zip(named, line_styles(len(named)), strict=True))
    grey = {"color": GREY, "linewidth": 0.7, "zorder": 1}
    return [
        Series(
            configuration=configuration,
            title=marked_label(results, configuration),
            line_style=styles.get(configuration.key, grey) | {"gid": f"series-{number}"},
            is_named=configuration.key in styles,
            has_band=len(named) <= _MOST_WITH_BANDS,
            runs=results.runs_of(name, configuration),
            counts=results.run_counts(name, configuration),
        )
        for number, configuration in enumerate(leading(results, MOST_SHOWN))
    ]


def line_styles(count: int) -> list[dict[str, Any]]:
    """Styles for up to `MOST_NAMED` lines, which differ also in grey. A user's cycle wins."""
    cycle: list[dict[str, Any]] = [{}]
    if is_styled("axes.prop_cycle"):
        cycle = list(rcParams["axes.prop_cycle"])
    styles = []
    for number in range(count):
        style: dict[str, Any] = {
            "color": _LINE_COLOURS[number],
            "linestyle": _LINE_STYLES[number % len(_LINE_STYLES)],
            # Staggered, so that the markers of lines that coincide do not hide each other.
            "markevery": (_MARKER_SPACING * (number + 0.5) / count, _MARKER_SPACING),
            "markersize": unless_styled("lines.markersize", 4.5),
        }
        if count > len(_LINE_STYLES):
            style["marker"] = MARKERS[number]
        styles.append(style | cycle[number % len(cycle)])
    return styles


def add_legend(ax: Axes, even_for_one: bool = False) -> None:
    """Add a legend with each label once. A single label gets none, unless `even_for_one`."""
    handles, labels = ax.get_legend_handles_labels()
    distinct = dict(zip(labels, handles, strict=True))
    if len(distinct) > 1 or (distinct and even_for_one):
        legend_below(ax, list(distinct.values()), list(distinct))


def legend_below(
    ax: Axes, handles: Sequence[Artist], labels: Sequence[str], *, has_named_rows: bool = False
) -> None:
    """Put a legend under the label of the x axis, where it covers nothing at any width.

    The names of rows make the axes narrow, so the legend then reaches under them.
    """
    figure = ax.get_figure(root=True)
    assert figure is not None
    box = ax.get_position()
    width_points, height_points = 72 * figure.get_size_inches() * (1.15 * box.width, box.height)
    points = _points(unless_styled("legend.fontsize", "small"))
    columns, rows = legend_shape(labels, width_points / points)
    may_shrink = not is_styled("legend.fontsize")
    while may_shrink and rows * _ROW_HEIGHT * points > _LARGEST_LEGEND_SHARE * height_points:
        points = max(points - 0.5, _SMALLEST_LEGEND_POINTS)
        may_shrink = points > _SMALLEST_LEGEND_POINTS
        columns, rows = legend_shape(labels, width_points / points)

    label_points = _points(rcParams["axes.labelsize"]) * (1 + 1.2 * ax.get_xlabel().count("\n"))
    text_points = _points(rcParams["xtick.labelsize"]) + label_points
    gap_points = (
        rcParams["xtick.major.size"] + rcParams["xtick.major.pad"] + rcParams["axes.labelpad"]
    )
    below = ScaledTranslation(0, -(1.1 * text_points + gap_points) / 72, figure.dpi_scale_trans)
    ax.legend(
        handles,
        labels,
        loc="upper right" if has_named_rows else "upper center",
        bbox_to_anchor=(1 if has_named_rows else 0.45, 0),
        bbox_transform=ax.transAxes + below,
        borderaxespad=0,
        ncols=columns,
        fontsize=points,
        **legend_style(),
    )
    if figure.get_layout_engine() is None:  # nothing else makes room for it
        needed_points = (rows + 1) * _ROW_HEIGHT * points + text_points
        room = min(needed_points / height_points, 0.7) * box.height
        ax.set_position((box.x0, box.y0 + room, box.width, box.height - room))
        ax.set_in_layout(True)  # which `set_position` has turned off


def legend_style() -> dict[str, Any]:
    return {
        "frameon": unless_styled("legend.frameon", False),
        "handlelength": unless_styled("legend.handlelength", _HANDLE_LENGTH),
        "handletextpad": unless_styled("legend.handletextpad", 0.3),
        "columnspacing": unless_styled("legend.columnspacing", 1.0),
        "labelspacing": unless_styled("legend.labelspacing", 0.3),
    }


def legend_shape(labels: Sequence[str], width_in_font_sizes: float) -> tuple[int, int]:
    """The most columns that fit into this width, and the lines of text in the longest of them."""
    lines = [label.split("\n") for label in labels]
    for columns in range(len(labels), 0, -1):
        rows = math.ceil(len(labels) / columns)
        if math.ceil(len(labels) / rows) < columns:
            continue  # fewer columns take no more rows
        parts = [lines[start : start + rows] for start in range(0, len(labels), rows)]
        letters = sum(max(len(line) for label in part for line in label) for part in parts)
        if _LETTER_WIDTH * letters + _COLUMN_OVERHEAD * columns <= width_in_font_sizes:
            break
    return columns, max(sum(map(len, part)) for part in parts)


def _points(size: Any) -> float:
    return FontProperties(size=size).get_size_in_points()
