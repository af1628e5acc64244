"""What all maps share: the receivers as points or squares, their servers, axes and legend."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.spatial import KDTree

from pfmap_deap.arrays import Flags, Floats, Ints, Links
from pfmap_deap.plots.style import BLACK, COLOURS, GREY, plain_label, unless_styled

# Fewer points than this, or points that fill less of the grid, may lie on one by chance.
_FEWEST_POINTS = 16
_LEAST_FILLED_SHARE = 0.2
_MOST_OFFSET_SHARE = 0.05  # of the spacing, between a point and the centre of its square
_ROUNDING_SHARE = 1e-4  # of the extent, under which two coordinates count as equal

_LARGEST_IN_METRES = 500
_LEAST_HEIGHT_SHARE = 0.6
_MOST_VECTOR_POINTS = 3000  # More would make a PDF slow to open, so they are rasterised.

_SERVER_COLOURS = [colour for colour in COLOURS if colour != BLACK]
_NEAREST_RECEIVERS = 13  # including the receiver itself
# Even servers that do not touch clash a little, so that all colours are used about equally.
_LEAST_CLASH = 1e-3
_MOST_NAMED_SERVERS = 30
_NAME_SIZE = (0.18, 0.04)  # the width and height that a name keeps free, as shares of the map


class _ReceiverGrid(NamedTuple):
    """A grid with at most one receiver in each square. Its arrays hold x and then y."""

    squares: Ints  # each receiver's column and row
    origin_m: Floats  # the centre of the square at column 0 and row 0
    spacing_m: Floats

    def paint(self, ax: Axes, colours: Floats) -> None:
        """Fill the squares. `colours` has a row of red, green, blue and alpha for each receiver."""
        columns, rows = self.squares.T
        image = np.zeros((rows.max() + 1, columns.max() + 1, 4))
        image[rows, columns] = colours
        west, south = self.origin_m - self.spacing_m / 2
        east, north = self.origin_m + (self.squares.max(axis=0) + 0.5) * self.spacing_m
        extent = (west, east, south, north)
        ax.use_sticky_edges = False
        ax.imshow(image, origin="lower", extent=extent, interpolation="nearest", aspect="auto")


def _find_grid(xy: Floats) -> _ReceiverGrid | None:
    """Return the grid on which these positions lie, or None if they lie on none."""
    if len(xy) < _FEWEST_POINTS or np.isnan(xy).any() or not np.ptp(xy, axis=0).all():
        return None
    origin_m = xy.min(axis=0)
    spacing_m = np.array([_spacing_m(coordinates) for coordinates in xy.T])
    steps = (xy - origin_m) / spacing_m
    squares = np.round(steps).astype(np.int64)
    is_grid = (
        np.abs(steps - squares).max() < _MOST_OFFSET_SHARE
        and len(xy) >= _LEAST_FILLED_SHARE * np.prod(squares.max(axis=0) + 1.0)
        and len(np.unique(squares, axis=0)) == len(xy)
    )
    return _ReceiverGrid(squares, origin_m, spacing_m) if is_grid else None


def _spacing_m(coordinates_m: Floats) -> float:
    """Return the smallest gap along one axis, adjusted to divide the extent evenly."""
    extent_m = np.ptp(coordinates_m)
    gaps_m = np.diff(np.sort(coordinates_m))
    smallest_m = gaps_m[gaps_m > extent_m * _ROUNDING_SHARE].min(initial=extent_m)
    return float(extent_m / np.round(extent_m / smallest_m))


class ReceiverStyle(NamedTuple):
    """How a class of receivers looks as points, and as the squares of a grid."""

    point_colour: Any
    square_colour: Any
    marker: str = "o"


UNSERVED_STYLE = ReceiverStyle(GREY, "#E4E4E4", "x")


class ReceiverLayer:
    """Collects each receiver's colour and marker, and then draws them as squares or as points."""

    def __init__(self, xy: Floats) -> None:
        self.xy = xy
        self.grid = _find_grid(xy)
        self.colours = np.zeros((len(xy), 4))  # red, green, blue and alpha
        self.markers = np.full(len(xy), "o")
        self.legend_handles: list[Line2D] = []

    def add_class(self, members: Flags, name: str, style: ReceiverStyle) -> None:
        """Give these receivers one style, and a place in the legend if there are any."""
        colour = style.square_colour if self.grid else style.point_colour
        self.colours[members] = to_rgba_array(colour)
        self.markers[members] = style.marker
        if name and members.any():
            label = f"{plain_label(name, 24)} ({members.sum():,})"
            marker = "s" if self.grid else style.marker
            self.legend_handles.append(
                Line2D([], [], ls="", marker=marker, label=label, color=colour)
            )

    def draw(self, ax: Axes, width_inches: float) -> None:
        if self.grid:
            self.grid.paint(ax, self.colours)
            return
        area = float(np.clip(900 * width_inches**2 / len(self.xy), 2, 60))  # in square points
        for marker in dict.fromkeys(self.markers.tolist()):
            members = self.markers == marker
            is_cross = marker == "x"
            ax.scatter(
                self.xy[members, 0],
                self.xy[members, 1],
                s=0.6 * area if is_cross else area,
                c=self.colours[members],
                marker=marker,
                linewidths=0.7 if is_cross else 0,
                rasterized=len(self.xy) > _MOST_VECTOR_POINTS,
            )


def lighten(colours: Any) -> Floats:
    """Mix colours with white, so that the sectors stand out on them."""
    return np.asarray(1 - 0.55 * (1 - to_rgba_array(colours)))


def height_share(xy: Floats | None) -> float:
    """Return how high a figure for these points should be, as a share of one for a square area."""
    if xy is None or np.isnan(xy).all():
        return 1.0
    width, height = (np.nanmax(xy, axis=0) - np.nanmin(xy, axis=0)).tolist()
    if height >= width:
        return 1.0
    return max(float(height / width), _LEAST_HEIGHT_SHARE)


def label_distances(ax: Axes) -> None:
    """Label the axes of a map that has been drawn: in metres for a building, else in kilometres."""
    ax.set_aspect("equal", adjustable="datalim")
    is_small = max(ax.dataLim.width, ax.dataLim.height) < _LARGEST_IN_METRES
    unit = "m" if is_small else "km"
    ax.set(xlabel=f"east ({unit})", ylabel=f"north ({unit})")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(_metres_text if is_small else _kilometres_text))


def _metres_text(metres: float, _position: int) -> str:
    # Adding 0.0 turns a negative zero into a plain one.
    return f"{round(metres, 4) + 0.0:.10g}"


def _kilometres_text(metres: float, _position: int) -> str:
    # There is always a decimal, since the ticks may change after the layout has made room for
    # them. Adding 0.0 turns a negative zero into a plain one.
    return str(round(metres / 1000, 7) + 0.0)


def add_legend_below(ax: Axes, handles: list[Line2D]) -> None:
    ax.legend(
        handles,
        [str(handle.get_label()) for handle in handles],
        frameon=unless_styled("legend.frameon", False),
        fontsize=unless_styled("legend.fontsize", "small"),
        columnspacing=1,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.5,  # in font sizes, which leaves room for the axis's label
        ncols=4,
    )


def server_colours(xy: Floats, server: Links) -> list[str]:
    """Return a colour for each served receiver, given its position and its server.

    There are few safe colours, so they repeat. Servers are coloured greedily, as the vertices of a
    graph, so that those whose areas touch get different ones.
    """
    count = int(server.max(initial=0)) + 1
    # How often a receiver of one server is among the nearest to a receiver of another.
    contacts = np.zeros((count, count), np.float32)
    placed = ~np.isnan(xy[:, 0])
    if placed.sum() > 1:
        _, nearest = KDTree(xy[placed]).query(xy[placed], k=min(_NEAREST_RECEIVERS, placed.sum()))
        np.add.at(contacts, (server[placed, None], server[placed][nearest]), 1)
    colour_index = np.full(count, -1)
    for transmitter in np.argsort(-contacts.sum(axis=1)):
        coloured = colour_index >= 0
        clashes = (contacts[transmitter] + contacts[:, transmitter] + _LEAST_CLASH)[coloured]
        clash_by_colour = np.bincount(colour_index[coloured], clashes, len(_SERVER_COLOURS))
        colour_index[transmitter] = clash_by_colour.argmin()
    return [_SERVER_COLOURS[index] for index in colour_index[server]]


def name_servers(ax: Axes, ids: Sequence[str], server: Links, xy: Floats) -> None:
    """Write the names of the largest areas, leaving out those that would overlap an earlier one."""
    server = np.where(np.isnan(xy[:, 0]), -1, server)
    sizes = np.bincount(server[server >= 0])
    extent_m = np.nanmax(np.nanmax(xy, axis=0) - np.nanmin(xy, axis=0))
    name_size_m = extent_m * np.array(_NAME_SIZE)
    taken: list[Floats] = []
    for transmitter in np.argsort(-sizes)[: min(np.count_nonzero(sizes), _MOST_NAMED_SERVERS)]:
        centre = np.median(xy[server == transmitter], axis=0)
        if any((abs(centre - other) < name_size_m).all() for other in taken):
            continue
        taken.append(centre)
        ax.annotate(
            plain_label(ids[transmitter], 18),
            tuple(centre),
            ha="center",
            fontsize="x-small",
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
            zorder=5,
        )
