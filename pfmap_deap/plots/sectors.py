"""Transmitters on a map: a wedge along each sector's azimuth, in its frequencies' colours."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform

from pfmap_deap.planning.diagnosis import Diagnosis

# Okabe and Ito's again, with the reds last, since they stand for interference.
_FREQUENCY_COLOURS = ("#0072B2", "#009E73", "#CC79A7", "#F0E442", "#56B4E9", "#E69F00", "#D55E00")
_HALF_WIDTH_DEG = 30
_MOST_IN_LEGEND = 12


def frequency_colours(count: int) -> list[Any]:
    if count <= len(_FREQUENCY_COLOURS):
        return list(_FREQUENCY_COLOURS[:count])
    return list(colormaps["viridis"](np.linspace(0, 1, count)))


def draw_sectors(ax: Axes, diagnosis: Diagnosis, inches: float, key: bool) -> list[Line2D]:
    """A transmitter on several frequencies gets a band for each. Returns the legend's entries."""
    instance = diagnosis.instance
    if instance.transmitter_xy is None:
        return []
    rows = diagnosis.genes.reshape(instance.transmitters, -1)
    colours = frequency_colours(instance.frequencies)
    placed = np.flatnonzero(~np.isnan(instance.transmitter_xy[:, 0]))
    shapes, faces, places, edges = [], [], [], []
    for b in sorted(placed, key=lambda b: bool(rows[b].any())):
        azimuth = np.nan if instance.azimuth_deg is None else instance.azimuth_deg[b]
        on = np.flatnonzero(rows[b])
        for band, face in enumerate([colours[f] for f in on] or ["white"]):
            shapes.append(_shape(azimuth, np.sqrt(1 - band / max(len(on), 1))))
            faces.append(face)
            edges.append(
                "#D00000" if instance.rules[b].foreign else "black" if len(on) else "#777777"
            )
            places.append(instance.transmitter_xy[b])
    radius = float(np.clip(16 * inches / np.sqrt(len(placed)), 6, 3 * inches))  # in points
    drawn = PathCollection(
        shapes,
        sizes=[radius**2],
        offsets=places,
        offset_transform=ax.transData,
        facecolors=faces,
        edgecolors=edges,
        linewidths=0.7 if radius > 9 else 0.35,
        zorder=4,
    )
    drawn.set_transform(IdentityTransform())
    ax.add_collection(drawn, autolim=False)
    ax.update_datalim(places)
    ax.autoscale_view()
    used = np.flatnonzero(rows.any(axis=0))[:_MOST_IN_LEGEND] if key else ()
    entries = [(f"on frequency {f + 1}", colours[f], "black") for f in used]
    entries += [("off", "white", "#777777")] * (not rows[placed].any(axis=1).all())
    entries += [("foreign", "white", "#D00000")] * any(rules.foreign for rules in instance.rules)
    marker = "o" if instance.azimuth_deg is None else "v"
    return [
        Line2D([], [], ls="", marker=marker, mfc=f, mec=e, label=text) for text, f, e in entries
    ]


def _shape(azimuth_deg: float, radius: float) -> Path:
    if np.isnan(azimuth_deg):
        return Path.circle((0, 0), 0.4 * radius)
    wedge = Path.wedge(90 - azimuth_deg - _HALF_WIDTH_DEG, 90 - azimuth_deg + _HALF_WIDTH_DEG)
    return Path(np.asarray(wedge.vertices) * radius, wedge.codes)
