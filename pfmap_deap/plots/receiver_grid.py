"""Receivers that lie on a regular grid, drawn as the squares that they stand for."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from pfmap_deap.arrays import Floats, Ints

# Fewer points than this, or points that fill less of the grid, may lie on one by chance.
_FEWEST_POINTS = 16
_LEAST_FILLED_SHARE = 0.2
_MOST_OFFSET_SHARE = 0.05  # of the spacing, between a point and the centre of its square
_ROUNDING_SHARE = 1e-4  # of the extent, under which two coordinates count as equal


class ReceiverGrid(NamedTuple):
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


def find_grid(xy: Floats) -> ReceiverGrid | None:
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
    return ReceiverGrid(squares, origin_m, spacing_m) if is_grid else None


def _spacing_m(coordinates_m: Floats) -> float:
    """Return the smallest gap along one axis, adjusted to divide the extent evenly."""
    extent_m = np.ptp(coordinates_m)
    gaps_m = np.diff(np.sort(coordinates_m))
    smallest_m = gaps_m[gaps_m > extent_m * _ROUNDING_SHARE].min(initial=extent_m)
    return float(extent_m / np.round(extent_m / smallest_m))
