"""Coverage maps."""

from typing import Any, Literal, get_args

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.spatial import KDTree

from pfmap_deap.arrays import Flags, Floats, Ints
from pfmap_deap.errors import InputError
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan import Plan
from pfmap_deap.planning.diagnosis import STATUSES, Diagnosis, diagnose
from pfmap_deap.plots.style import COLOURS, GREY, axes, literal

View = Literal["coverage", "server", "frequency", "profile", "margin"]
_STATUS_STYLES = zip((COLOURS[5], "#777777", COLOURS[1], "black", COLOURS[4]), "oxXsD", strict=True)
_STATUS_STYLE = dict(zip(STATUSES, _STATUS_STYLES, strict=True))
_SERVER_COLOURS = [colour for colour in COLOURS if colour != "#000000"]
_MOST_NAMED_SERVERS = 30
_NAME_ROOM = (0.18, 0.04)  # the width and height that a name keeps free, as shares of the map
_MOST_VECTOR_POINTS = 3000


def plot_map(instance: Instance, plan: Plan, by: View = "coverage", ax: Axes | None = None) -> Axes:
    """Receivers by `coverage` (with the causes of none), server, frequency, profile or margin."""
    return draw_map(diagnose(instance, plan), by, axes(ax))


def draw_map(diagnosis: Diagnosis, by: View, ax: Axes) -> Axes:
    instance, served = diagnosis.instance, diagnosis.served
    if by not in get_args(View):
        raise InputError(f"by: should be one of {', '.join(get_args(View))}, not {by!r}")
    if instance.receiver_xy is None:
        raise InputError(f"{instance.name} has no receiver positions, so it has no map")
    xy = instance.receiver_xy
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    size = float(np.clip(900 * inches**2 / len(xy), 2, 60))
    handles: list[Any] = []

    def dots(chosen: Flags, label: str | None, marker: str = "o", **colours: Any) -> Any:
        drawn = ax.scatter(
            x=xy[chosen, 0],
            y=xy[chosen, 1],
            s=size * (0.6 if marker == "x" else 1),
            marker=marker,
            linewidths=0.7 if marker == "x" else 0,
            rasterized=len(xy) > _MOST_VECTOR_POINTS,
            **colours,
        )
        if label and chosen.any():
            text = f"{literal(label, 24)} ({chosen.sum():,})"
            handles.append(Line2D([], [], ls="", marker=marker, label=text, **colours))
        return drawn

    if by == "coverage":
        for status, (colour, marker) in _STATUS_STYLE.items():
            dots(diagnosis.status == status, status, marker, color=colour)
    else:
        dots(~served, "unserved", "x", color=GREY)
    if by == "server":
        dots(served, None, c=_server_colours(xy[served], diagnosis.links[served, 0]))
        _name_servers(ax, diagnosis, xy)
    elif by == "margin":
        drawn = dots(served, None, c=diagnosis.margin_db[served], cmap="viridis", vmin=0, vmax=10)
        label = "dB above the profile's threshold"
        ax.figure.colorbar(drawn, ax=ax, label=label, extend="max", shrink=0.7)
    elif by != "coverage":
        column, classes = _classes(instance, by)
        for index, name, shade in classes:
            dots(diagnosis.links[:, column] == index, name, color=shade)
    handles += _draw_sites(ax, diagnosis)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel="east (km)", ylabel="north (km)")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{metres / 1000:.10g}"))
    below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.1), "ncols": 4}
    labels = [handle.get_label() for handle in handles]
    ax.legend(handles, labels, frameon=False, fontsize="small", columnspacing=1, **below)
    return ax


def _classes(instance: Instance, by: View) -> tuple[int, list[tuple[int, str, Any]]]:
    """The column of the links that a view shows, and each value's name and colour."""
    if by == "frequency":
        count = instance.frequencies
        shades = COLOURS if count <= len(COLOURS) else colormaps["viridis"].resampled(count).colors  # type: ignore[attr-defined]
        return 1, [(f, f"frequency {f + 1}", shades[f]) for f in range(count)]
    ranked = sorted(enumerate(instance.profiles), key=lambda entry: entry[1].efficiency)
    shades = colormaps["viridis"](np.linspace(0, 0.9, len(ranked)))
    return 2, [(h, profile.name, shades[rank]) for rank, (h, profile) in enumerate(ranked)]


def _server_colours(xy: Floats, server: Ints) -> list[str]:
    """Few colours are safe, so they repeat; servers whose areas touch get different ones."""
    placed = ~np.isnan(xy[:, 0])
    count = int(server.max(initial=0)) + 1
    touching = np.zeros((count, count), np.float32)
    if placed.sum() > 1:
        nearest = KDTree(xy[placed]).query(xy[placed], k=min(13, placed.sum()))[1]
        np.add.at(touching, (server[placed, None], server[placed][nearest]), 1)
    colour = np.full(count, -1)
    for b in np.argsort(-touching.sum(axis=1)):
        done = colour >= 0
        clashes = (touching[b] + touching[:, b] + 1e-3)[done]
        colour[b] = np.bincount(colour[done], clashes, len(_SERVER_COLOURS)).argmin()
    return [_SERVER_COLOURS[index] for index in colour[server]]


def _name_servers(ax: Axes, diagnosis: Diagnosis, xy: Floats) -> None:
    """The largest areas first, for as long as the names do not collide."""
    server = np.where(np.isnan(xy[:, 0]), -1, diagnosis.links[:, 0])
    sizes = np.bincount(server[server >= 0])
    extent = np.nanmax(np.nanmax(xy, axis=0) - np.nanmin(xy, axis=0))
    taken: list[Floats] = []
    for b in np.argsort(-sizes)[: min(np.count_nonzero(sizes), _MOST_NAMED_SERVERS)]:
        place = np.median(xy[server == b], axis=0)
        if any((abs(place - other) < extent * np.array(_NAME_ROOM)).all() for other in taken):
            continue
        taken.append(place)
        ax.annotate(
            literal(diagnosis.instance.transmitter_ids[b], 16),
            tuple(place),
            ha="center",
            fontsize="x-small",
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1},
        )


def _draw_sites(ax: Axes, diagnosis: Diagnosis) -> list[Any]:
    instance = diagnosis.instance
    if instance.transmitter_xy is None:
        return []
    on = diagnosis.genes.reshape(instance.transmitters, -1).any(axis=1)
    # A site is on if any of its sectors is.
    site = np.unique(instance.transmitter_xy, axis=0, return_inverse=True)[1].ravel()
    on = np.isin(site, site[on])
    x, y = instance.transmitter_xy.T
    size = 55 if instance.transmitters <= 60 else 22
    sites = [
        ax.scatter(x[chosen], y[chosen], size, face, marker="^", label=label)
        for chosen, face, label in ((~on, "white", "site off"), (on, "black", "site on"))
        if chosen.any()
    ]
    for drawn in sites:
        drawn.set(edgecolor="black", linewidth=0.7, zorder=4)
    return sites
