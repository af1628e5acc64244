"""Maps of a plan's receivers and transmitters."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize, to_rgba_array
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pfmap_deap.errors import InputError
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan import Plan
from pfmap_deap.planning.diagnosis import Diagnosis, diagnose
from pfmap_deap.plots.map_layers import (
    UNSERVED_STYLE,
    ReceiverLayer,
    ReceiverStyle,
    add_legend_below,
    label_distances,
    lighten,
    name_servers,
    server_colours,
)
from pfmap_deap.plots.sectors import draw_sectors, frequency_colours
from pfmap_deap.plots.style import (
    ORANGE,
    SKY_BLUE,
    VERMILION,
    finish_axes,
    prepare_axes,
)

MapView = Literal["coverage", "server", "frequency", "profile", "margin", "rate"]


_STATUS_STYLES = {
    "served": ReceiverStyle(SKY_BLUE, "#DCEBF5"),
    "too weak": ReceiverStyle("#777777", "#AAAAAA", "x"),
    "interference": ReceiverStyle(VERMILION, "#F0A070", "X"),
    "capacity": ReceiverStyle("black", "#555555", "s"),
    "unassigned": ReceiverStyle(ORANGE, "#E8D080", "D"),
}
_HIGHEST_MARGIN_DB = 10

RATE_LABEL = "rate (Mbit/s)"


def plot_map(
    instance: Instance, plan: Plan, by: MapView = "coverage", ax: Axes | None = None
) -> Axes:
    """Draw a plan's receivers and transmitters on a map.

    Args:
        instance: An `Instance` whose receivers have positions.
        plan: A `Plan` for it.
        by: What the colours show: `"coverage"`, `"server"`, `"frequency"`, `"profile"`, `"margin"`
            or `"rate"`. The map by coverage also shows why each unserved receiver is unserved. The
            map by rate is for instances without demands.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: The instance has no positions, or does not have this view.
    """
    return draw_map(diagnose(instance, plan), by, ax)


def draw_map(
    diagnosis: Diagnosis, by: MapView, ax: Axes | None, rates_like: Sequence[Diagnosis] = ()
) -> Axes:
    """Do the work of `plot_map`, for callers that draw several maps of one diagnosis.

    The colours of rates are the same in the maps of all plans in `rates_like`.
    """
    ax = prepare_axes(ax)
    instance = diagnosis.instance
    if by not in get_args(MapView):
        raise InputError(f"by: should be one of {', '.join(get_args(MapView))}, not {by!r}")
    if instance.receiver_xy is None:
        raise InputError(f"{instance.name} has no receiver positions, so it has no map")
    width_inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    layer = ReceiverLayer(instance.receiver_xy)
    if by == "coverage":
        for status, style in _STATUS_STYLES.items():
            layer.add_class(diagnosis.status == status, status, style)
    else:
        layer.add_class(~diagnosis.served, "unserved", UNSERVED_STYLE)
        if by == "rate":
            _colour_by_rate(ax, layer, diagnosis, rates_like or [diagnosis])
        else:
            _colour_served(ax, layer, diagnosis, by)
    layer.draw(ax, width_inches)
    sector_handles = draw_sectors(ax, instance, diagnosis.genes, width_inches, by != "frequency")
    label_distances(ax)
    add_legend_below(ax, layer.legend_handles + sector_handles)
    return finish_axes(ax)


def _colour_served(ax: Axes, layer: ReceiverLayer, diagnosis: Diagnosis, by: MapView) -> None:
    """Colour the served receivers, and add the names or the colour bar that explain the colours."""
    instance, served = diagnosis.instance, diagnosis.served
    if by == "server":
        layer.colours[served] = lighten(server_colours(layer.xy[served], diagnosis.server[served]))
        name_servers(ax, instance.transmitter_ids, diagnosis.server, layer.xy)
    elif by == "margin":
        scale = ScalarMappable(Normalize(0, _HIGHEST_MARGIN_DB), "viridis")
        layer.colours[served] = to_rgba_array(scale.to_rgba(diagnosis.margin_db[served]))
        label = "dB above the profile's threshold"
        ax.figure.colorbar(scale, ax=ax, label=label, extend="max", shrink=0.7)
    elif by == "frequency":
        for frequency, colour in enumerate(frequency_colours(instance.frequencies)):
            name = instance.frequency_name(frequency)
            layer.add_class(diagnosis.frequency == frequency, name, _style_in(colour))
    else:
        profiles = instance.profiles
        by_efficiency = sorted(range(len(profiles)), key=lambda index: profiles[index].efficiency)
        colours = colormaps["viridis"](np.linspace(0, 0.9, len(profiles)))
        for index, colour in zip(by_efficiency, colours, strict=True):
            layer.add_class(diagnosis.profile == index, profiles[index].name, _style_in(colour))


def _colour_by_rate(
    ax: Axes, layer: ReceiverLayer, diagnosis: Diagnosis, all_plans: Sequence[Diagnosis]
) -> None:
    if diagnosis.rates is None:
        raise InputError(f"{diagnosis.instance.name} has demands, so it has no map by rate")
    if not diagnosis.served.any():
        return
    mbps = np.concatenate([plan.rates.each[plan.served] for plan in all_plans if plan.rates])
    low, high = np.percentile(mbps, [2, 98])
    scale = ScalarMappable(LogNorm(low / 1.1, high * 1.1), "viridis")
    served_mbps = diagnosis.rates.each[diagnosis.served]
    layer.colours[diagnosis.served] = to_rgba_array(scale.to_rgba(served_mbps))
    bar = ax.figure.colorbar(scale, ax=ax, label=RATE_LABEL, extend="both", shrink=0.7)
    label_rates(bar.ax.yaxis, high / low)


def _style_in(colour: Any) -> ReceiverStyle:
    return ReceiverStyle(point_colour=colour, square_colour=tuple(lighten(colour)[0]))


def label_rates(axis: Axis, span: float) -> None:
    """Give a logarithmic axis plain numbers. `span` is its highest value over its lowest."""
    steps = range(1, 10) if span < 5 else (1, 2, 5) if span < 300 else (1,)
    axis.set_major_locator(LogLocator(subs=list(steps)))
    axis.set_major_formatter(FuncFormatter(lambda mbps, _: f"{mbps:g}"))
    axis.set_minor_formatter(NullFormatter())
