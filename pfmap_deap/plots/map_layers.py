"""What all maps share: the receivers as points or squares, the axes and the legend."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pfmap_deap.arrays import Flags, Floats
from pfmap_deap.plots.receiver_grid import find_grid
from pfmap_deap.plots.style import GREY, plain_label

_LARGEST_IN_METRES = 500
_LEAST_HEIGHT_SHARE = 0.6


class ReceiverStyle(NamedTuple):
    """How a class of receivers looks as points, and as the squares of a grid."""

    point_colour: Any
    square_colour: Any
    marker: str = "o"


UNSERVED_STYLE = ReceiverStyle(GREY, "#E4E4E4", "x")
_MOST_VECTOR_POINTS = 3000  # More would make a PDF slow to open, so they are rasterised.


class ReceiverLayer:
    """Collects each receiver's colour and marker, and then draws them as squares or as points."""

    def __init__(self, xy: Floats) -> None:
        self.xy = xy
        self.grid = find_grid(xy)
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
        frameon=False,
        fontsize="small",
        columnspacing=1,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.5,  # in font sizes, which leaves room for the axis's label
        ncols=4,
    )
