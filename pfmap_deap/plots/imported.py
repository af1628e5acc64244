"""A picture of what an import has read, in which a misreading is easy to see."""

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from pfmap_deap.model.instance import Instance
from pfmap_deap.plots.map_layers import (
    UNSERVED_STYLE,
    ReceiverLayer,
    add_legend_below,
    height_share,
    label_distances,
    lighten,
    name_servers,
    server_colours,
)
from pfmap_deap.plots.sectors import draw_sites
from pfmap_deap.plots.style import finish_axes, new_figure, plain_label, prepare_axes
from pfmap_deap.wording import count_of

_WIDTH_INCHES = 7.0
# More points than this would hide each other, and take seconds to draw.
_MOST_POINTS = 20_000
# Neighbouring areas are found among this many of them, which is enough to colour them apart.
_COLOURING_POINTS = 2_000


def imported_figure(instance: Instance) -> Figure:
    """Return a map of the receivers by their strongest cell, and of the sites with azimuths."""
    assert instance.receiver_xy is not None
    figure = new_figure(_WIDTH_INCHES, _WIDTH_INCHES * height_share(instance.receiver_xy))
    ax = prepare_axes(figure.subplots())
    rng = np.random.default_rng(0)
    shown = np.flatnonzero(~np.isnan(instance.receiver_xy[:, 0]))
    title = f"{plain_label(instance.name, 40)}: {count_of(len(shown), 'point')} by strongest cell"
    layer = ReceiverLayer(instance.receiver_xy[shown])
    if len(shown) > _MOST_POINTS and not layer.grid:
        shown = np.sort(rng.choice(shown, _MOST_POINTS, replace=False))
        layer = ReceiverLayer(instance.receiver_xy[shown])
        title += f" ({_MOST_POINTS:,} drawn)"
    gain_db = instance.gain_db[shown]
    hears = gain_db.max(axis=1) > -np.inf
    strongest = np.where(hears, gain_db.argmax(axis=1), -1)

    layer.add_class(~hears, "hears nothing", UNSERVED_STYLE)
    if hears.any():
        sample = rng.permutation(np.flatnonzero(hears))
        _, firsts = np.unique(strongest[sample], return_index=True)
        sample = np.union1d(sample[:_COLOURING_POINTS], sample[firsts])
        colours = np.zeros((instance.transmitters, 4))
        colours[strongest[sample]] = to_rgba_array(
            server_colours(layer.xy[sample], strongest[sample])
        )
        layer.colours[hears] = (lighten(colours) if layer.grid else colours)[strongest[hears]]
        name_servers(ax, instance.transmitter_ids, strongest, layer.xy)
    if len(shown):
        layer.draw(ax, _WIDTH_INCHES)
    handles = layer.legend_handles + draw_sites(ax, instance, _WIDTH_INCHES)
    label_distances(ax)
    if handles:
        add_legend_below(ax, handles)
    ax.set_title(title, fontsize="medium")
    finish_axes(ax)
    return figure
