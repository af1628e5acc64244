"""Receivers that lie on a grid, drawn as the squares that they stand for."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from pfmap_deap.arrays import Floats, Ints

# Fewer points than this, or a grid that is emptier, may lie on one by chance.
_LEAST_POINTS = 16
_LEAST_FILLED = 0.2


class Grid(NamedTuple):
    places: Ints  # each receiver's column and row
    origin: Floats
    spacing: Floats

    def paint(self, ax: Axes, colours: Floats) -> None:
        """One row of red, green, blue and alpha per receiver."""
        counts = self.places.max(axis=0) + 1
        image = np.zeros((counts[1], counts[0], 4))
        image[self.places[:, 1], self.places[:, 0]] = colours
        low, high = self.origin - self.spacing / 2, self.origin + (counts - 0.5) * self.spacing
        extent = (low[0], high[0], low[1], high[1])
        ax.use_sticky_edges = False
        ax.imshow(image, origin="lower", extent=extent, interpolation="nearest", aspect="auto")


def find_grid(xy: Floats) -> Grid | None:
    if len(xy) < _LEAST_POINTS or np.isnan(xy).any() or not np.ptp(xy, axis=0).all():
        return None
    origin, extent = xy.min(axis=0), np.ptp(xy, axis=0)
    gaps = [np.diff(np.sort(column)) for column in xy.T]
    least = np.array(
        [own[own > size * 1e-4].min(initial=size) for own, size in zip(gaps, extent, strict=True)]
    )
    spacing = extent / np.round(extent / least)
    steps = (xy - origin) / spacing
    places = np.round(steps).astype(np.int64)
    is_grid = (
        np.abs(steps - places).max() < 0.05
        and len(xy) >= _LEAST_FILLED * np.prod(places.max(axis=0) + 1.0)
        and len(np.unique(places, axis=0)) == len(xy)
    )
    return Grid(places, origin, spacing) if is_grid else None
