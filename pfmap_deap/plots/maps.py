"""Maps of a plan's receivers and transmitters."""

from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pfmap_deap.arrays import Flags, Floats
from pfmap_deap.errors import InputError
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan import Plan
from pfmap_deap.planning.diagnosis import Diagnosis, diagnose
from pfmap_deap.plots.receiver_grid import find_grid
from pfmap_deap.plots.sectors import draw_sectors, frequency_colours
from pfmap_deap.plots.servers import name_servers, server_colours
from pfmap_deap.plots.style import (
    GREY,
    ORANGE,
    SKY_BLUE,
    VERMILION,
    finish_axes,
    plain_label,
    prepare_axes,
)

MapView = Literal["coverage", "server", "frequency", "profile", "margin"]


class _ReceiverStyle(NamedTuple):
    """How a class of receivers looks as points, and as the squares of a grid."""

    point_colour: Any
    square_colour: Any
    marker: str = "o"


_STATUS_STYLES = {
    "served": _ReceiverStyle(SKY_BLUE, "#DCEBF5"),
    "too weak": _ReceiverStyle("#777777", "#AAAAAA", "x"),
    "interference": _ReceiverStyle(VERMILION, "#F0A070", "X"),
    "capacity": _ReceiverStyle("black", "#555555", "s"),
    "unassigned": _ReceiverStyle(ORANGE, "#E8D080", "D"),
}
_UNSERVED_STYLE = _ReceiverStyle(GREY, "#E4E4E4", "x")
_HIGHEST_MARGIN_DB = 10
_MOST_VECTOR_POINTS = 3000  # More would make a PDF slow to open, so they are rasterised.


class _ReceiverLayer:
    """Collects each receiver's colour and marker, and then draws them as squares or as points."""

    def __init__(self, xy: Floats) -> None:
        self.xy = xy
        self.grid = find_grid(xy)
        self.colours = np.zeros((len(xy), 4))  # red, green, blue and alpha
        self.markers = np.full(len(xy), "o")
        self.legend_handles: list[Line2D] = []

    def add_class(self, members: Flags, name: str, style: _ReceiverStyle) -> None:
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


def plot_map(
    instance: Instance, plan: Plan, by: MapView = "coverage", ax: Axes | None = None
) -> Axes:
    """Map the receivers by coverage, server, frequency, profile or margin.

    The map by coverage also shows why each unserved receiver is unserved.
    """
    return draw_map(diagnose(instance, plan), by, ax)


def draw_map(diagnosis: Diagnosis, by: MapView, ax: Axes | None) -> Axes:
    """Do the work of `plot_map`, for callers that draw several maps of one diagnosis."""
    ax = prepare_axes(ax)
    instance = diagnosis.instance
    if by not in get_args(MapView):
        raise InputError(f"by: should be one of {', '.join(get_args(MapView))}, not {by!r}")
    if instance.receiver_xy is None:
        raise InputError(f"{instance.name} has no receiver positions, so it has no map")
    width_inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    layer = _ReceiverLayer(instance.receiver_xy)
    if by == "coverage":
        for status, style in _STATUS_STYLES.items():
            layer.add_class(diagnosis.status == status, status, style)
    else:
        layer.add_class(~diagnosis.served, "unserved", _UNSERVED_STYLE)
        _colour_served(ax, layer, diagnosis, by)
    layer.draw(ax, width_inches)
    sector_handles = draw_sectors(ax, diagnosis, width_inches, list_frequencies=by != "frequency")
    _label_in_kilometres(ax)
    _add_legend_below(ax, layer.legend_handles + sector_handles)
    return finish_axes(ax)


def _colour_served(ax: Axes, layer: _ReceiverLayer, diagnosis: Diagnosis, by: MapView) -> None:
    """Colour the served receivers, and add the names or the colour bar that explain the colours."""
    instance, served = diagnosis.instance, diagnosis.served
    if by == "server":
        layer.colours[served] = _lighten(server_colours(layer.xy[served], diagnosis.server[served]))
        name_servers(ax, diagnosis, layer.xy)
    elif by == "margin":
        scale = ScalarMappable(Normalize(0, _HIGHEST_MARGIN_DB), "viridis")
        layer.colours[served] = to_rgba_array(scale.to_rgba(diagnosis.margin_db[served]))
        label = "dB above the profile's threshold"
        ax.figure.colorbar(scale, ax=ax, label=label, extend="max", shrink=0.7)
    elif by == "frequency":
        for frequency, colour in enumerate(frequency_colours(instance.frequencies)):
            name = f"frequency {frequency + 1}"
            layer.add_class(diagnosis.frequency == frequency, name, _style_in(colour))
    else:
        profiles = instance.profiles
        by_efficiency = sorted(range(len(profiles)), key=lambda index: profiles[index].efficiency)
        colours = colormaps["viridis"](np.linspace(0, 0.9, len(profiles)))
        for index, colour in zip(by_efficiency, colours, strict=True):
            layer.add_class(diagnosis.profile == index, profiles[index].name, _style_in(colour))


def _style_in(colour: Any) -> _ReceiverStyle:
    return _ReceiverStyle(point_colour=colour, square_colour=tuple(_lighten(colour)[0]))


def _lighten(colours: Any) -> Floats:
    """Mix colours with white, so that the sectors stand out on them."""
    return np.asarray(1 - 0.55 * (1 - to_rgba_array(colours)))


def _label_in_kilometres(ax: Axes) -> None:
    ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel="east (km)", ylabel="north (km)")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(_kilometres_text))


def _kilometres_text(metres: float, _position: int) -> str:
    # There is always a decimal, since the ticks may change after the layout has made room for
    # them. Adding 0.0 turns a negative zero into a plain one.
    return str(round(metres / 1000, 7) + 0.0)


def _add_legend_below(ax: Axes, handles: list[Line2D]) -> None:
    ax.legend(
        handles,
        [str(handle.get_label()) for handle in handles],
        frameon=False,
        fontsize="small",
        columnspacing=1,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.1),
        ncols=4,
    )
