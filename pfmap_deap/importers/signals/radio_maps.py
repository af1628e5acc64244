"""Gains and positions from the arrays of a ray tracer or a simulator.

The gains are a matrix, or a map for each transmitter.
"""

import math
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfmap_deap import limits
from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.importers.common.positions import (
    Positions,
    far_position,
    is_off_the_earth,
    local_crs,
    project,
)
from pfmap_deap.importers.formats.arrays import Arrays, as_written, named_array, squeezed
from pfmap_deap.importers.recipes.model import ArrayRecipe, SignalAssumptions
from pfmap_deap.importers.signals.readings import heard_gains, in_dbm
from pfmap_deap.importers.signals.survey import Survey
from pfmap_deap.importers.summary import Summary, advice, some
from pfmap_deap.wording import count_of

Shape = tuple[int, ...]


class Maps(NamedTuple):
    name: str
    values: Floats  # flat, with the transmitters along the last axis of `shape`
    shape: tuple[int, ...]
    axis: int | None  # that counts the transmitters in the file

    def place(self, index: int) -> str:
        *point, b = map(int, np.unravel_index(index, self.shape))
        if self.axis is not None:
            point.insert(self.axis, b)
        return f"{self.name}{point}"


def names_of_gains(arrays: Arrays, name: str) -> list[str]:
    """The array of this name, or else those that fit it as a pattern."""
    names = [name] if name in arrays else [other for other in arrays if fnmatchcase(other, name)]
    if not names:
        named_array(arrays, name, "--array")  # which raises the error
    if len({arrays[one].shape for one in names}) > 1:
        raise InputError(f"--array: {some(names)} differ in shape")
    return names


def gain_values(arrays: Arrays, name: str) -> NDArray[Any]:
    """One array, or those that fit a pattern along a new first axis."""
    names = names_of_gains(arrays, name)
    limits.check_count(
        "numbers in the arrays", len(names) * arrays[names[0]].size, limits.MAX_GAINS
    )
    values = arrays[name].values if name in arrays else np.stack([arrays[n].values for n in names])
    if values.dtype.kind == "c":
        raise InputError(
            f"{name!r} holds complex coefficients. Save their squared magnitudes, summed over the "
            "paths and averaged over antennas and subcarriers, which are linear gains"
        )
    if values.dtype.kind not in "iuf" or not values.size:
        raise InputError(f"{name!r} should hold numbers")
    return values


def transmitter_axis(shape: tuple[int, ...], given: str) -> int | None:
    """None for the map of a single transmitter."""
    if given == "none":
        return None
    if given not in map(str, range(-len(shape), len(shape))):
        raise InputError(
            f"--transmitter-axis: should be none, or from 0 to {len(shape) - 1} for the "
            f"shape {shape}, not {given!r}"
        )
    return int(given) % len(shape)


def read_maps(
    arrays: Arrays, recipe: ArrayRecipe, given: SignalAssumptions, summary: Summary
) -> Maps:
    name = recipe.array or ""
    values = gain_values(arrays, name)
    axis = transmitter_axis(values.shape, recipe.transmitter_axis or "0")
    maps = values[..., None] if axis is None else np.moveaxis(values, axis, -1)
    shape = squeezed(maps.shape[:-1])
    if len(shape) > 2 and point_positions(arrays, recipe.positions, shape) is None:
        raise InputError(
            f"{name!r} has the shape {values.shape}, which is more than a map per transmitter; "
            "save one frequency, height or moment of it"
        )
    limits.check_matrix(math.prod(shape), maps.shape[-1])
    summary.read.append(f"{name!r}: {' × '.join(map(str, values.shape))} numbers")
    levels = in_dbm(as_written(maps).ravel(), recipe.level_unit or "dbm", given.missing)
    return Maps(name, levels, maps.shape, axis)


def map_survey(
    arrays: Arrays, maps: Maps, recipe: ArrayRecipe, given: SignalAssumptions, summary: Summary
) -> Survey:
    shape, count = squeezed(maps.shape[:-1]), maps.shape[-1]
    if given.grid_m is None:
        xy, site_xy, crs = _positions_in_metres(arrays, recipe, shape, count, summary)
    else:
        xy, site_xy, crs = _grid_positions(shape, given.grid_m, summary), None, None
    gains = heard_gains(maps.values, given, summary)
    gain_db = np.where(np.isnan(gains), -np.inf, np.round(gains, 10)).reshape(-1, count)
    ids = [f"b{b}" for b in range(1, count + 1)]
    if recipe.site_names:
        names = named_array(arrays, recipe.site_names, "site_names").values
        if names.size != count:
            raise InputError(
                f"{recipe.site_names!r} has {count_of(names.size, 'name')} for "
                f"{count_of(count, 'map')}"
            )
        ids = [str(name).strip() for name in names.astype(str).ravel().tolist()]
    return Survey(gain_db, ids, None, xy, site_xy, crs)


def point_positions(arrays: Arrays, names: Sequence[str], shape: Shape) -> Floats | None:
    """From one array, or from one of x and one of y. It is None unless they fit the shape."""
    values = [named_array(arrays, name, "--positions").values for name in names]
    if len(values) == 2:
        return _meshed(values[0], values[1], shape)
    return _position_rows(values[0], shape) if len(values) == 1 else None


def site_positions(arrays: Arrays, name: str | None, axis: int | None, count: int) -> Floats | None:
    """The axis matters only in a square array. It is None unless the array fits the count."""
    if name is None:
        return None
    values = named_array(arrays, name, "site_positions").values
    return _position_rows(values.T if axis else values, squeezed((count,)))


def _positions_in_metres(
    arrays: Arrays, recipe: ArrayRecipe, shape: Shape, count: int, summary: Summary
) -> tuple[Floats | None, Floats | None, str | None]:
    """The points, the transmitters, and their projection if they were in degrees."""
    xy = point_positions(arrays, recipe.positions, shape)
    site_xy = site_positions(arrays, recipe.site_positions, recipe.site_axis, count)
    if recipe.positions and xy is None:
        names = ", ".join(map(repr, recipe.positions))
        raise InputError(f"--positions: {names} does not fit points of {shape}")
    if recipe.site_positions and site_xy is None:
        raise InputError(f"{recipe.site_positions!r} does not fit {count_of(count, 'transmitter')}")
    if xy is None and len(shape) == 2:
        summary.assumed.append("no positions, so a plan has no map; --grid-m gives them")
    if xy is None or recipe.coordinates != "degrees":
        return xy, site_xy, None
    if len(recipe.positions) == 1:
        summary.assumed.append("positions in degrees have the latitude first")
        xy, site_xy = xy[:, ::-1], None if site_xy is None else site_xy[:, ::-1]
    if is_off_the_earth(Positions(xy, True)).any():
        cure = advice("--coordinates", "metres")
        raise InputError(f"has positions too large for degrees; {cure}")
    crs = local_crs(Positions(xy, True))
    return _projected(xy, crs), None if site_xy is None else _projected(site_xy, crs), crs


def _grid_positions(shape: Shape, spacing_m: float, summary: Summary) -> Floats | None:
    if len(shape) != 2 or not 0 < spacing_m <= 100_000:
        raise InputError(
            "--grid-m: needs a spacing above 0, and a map per transmitter. The map of a single "
            "one needs --transmitter-axis none"
        )
    summary.assumed.append("a map's rows run from south to north, its columns from west to east")
    return _meshed(np.arange(shape[1]) * spacing_m, np.arange(shape[0]) * spacing_m, shape)


def _projected(degrees: Floats, crs: str | None) -> Floats:
    positions = Positions(degrees, True)
    xy = project(positions, crs)
    if fault := far_position(positions, xy, "position {}".format):
        raise InputError(fault)
    return xy


def _position_rows(places: NDArray[Any], shape: Shape) -> Floats | None:
    """x and y of each point, if the coordinates are along the last or the first axis."""
    places = places.squeeze()
    for axis in (-1, 0) if places.ndim and places.dtype.kind in "iuf" else ():
        moved = np.moveaxis(places, axis, -1)
        if moved.shape[-1] in (2, 3) and moved.shape[:-1] == shape:
            return as_written(moved[..., :2]).reshape(-1, 2)
    return None


def _meshed(x: NDArray[Any], y: NDArray[Any], shape: Shape) -> Floats | None:
    """From coordinates for each point, or along each side of a map. A square is [y, x]."""
    x, y = x.squeeze(), y.squeeze()
    if x.ndim == y.ndim == 1 and len(shape) == 2:
        x, y = np.meshgrid(x, y, indexing="xy" if shape == (len(y), len(x)) else "ij")
    return _position_rows(np.stack([x, y], axis=-1), shape) if x.shape == y.shape else None
