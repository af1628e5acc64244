"""Which arrays of a file hold the gains and the positions, and along which axes."""

import math
import re
from typing import Any

import numpy as np

from pfmap_deap.errors import InputError
from pfmap_deap.importers.common.positions import look_like_degrees
from pfmap_deap.importers.detection.surveys import with_quantity
from pfmap_deap.importers.formats.arrays import Arrays, array_key, named_array, squeezed
from pfmap_deap.importers.recipes.model import ArrayRecipe, SignalAssumptions
from pfmap_deap.importers.signals.radio_maps import (
    gain_values,
    names_of_gains,
    point_positions,
    site_positions,
    transmitter_axis,
)
from pfmap_deap.importers.summary import Summary, advice, question, some
from pfmap_deap.importers.vocabulary import USUAL_NAMES, fits

Shape = tuple[int, ...]
_MEASURES = {"gain": "gain", "loss": "loss|^pl(db)?$", "rsrp": "rsrp", "level": "rss|level|db[mw]"}
_TRANSMITTERS = "(tx|bs|ap|site|transmitter)"
_PLACES = "pos(itions?)?|loc(ation)?s?|coord(inate)?s?|xyz?|points|grid|cent(er|re)s"
_RECEIVERS = f"(rx|ue|user|receiver|cell|grid|pixel)?({_PLACES})"


def detect_arrays(
    arrays: Arrays, stated: ArrayRecipe, given: SignalAssumptions, summary: Summary
) -> tuple[ArrayRecipe, SignalAssumptions]:
    """Fill in what the user has not stated."""
    positions = stated.positions or _point_names(arrays)
    sites = stated.site_positions or _usual(arrays, f"{_TRANSMITTERS}({_PLACES})")
    labels = stated.site_names or _usual(arrays, f"({_TRANSMITTERS}|cell)(name|id|label)s?")
    others = {name: one for name, one in arrays.items() if name not in (*positions, sites, labels)}
    name = stated.array or _the_gains(others)
    values = gain_values(arrays, name)
    axis = stated.transmitter_axis or ("0" if name not in arrays else None)
    axis = axis or _transmitter_axis(arrays, values.shape, positions, sites, summary)
    number = transmitter_axis(values.shape, axis)
    count = 1 if number is None else values.shape[number]
    shape = squeezed(tuple(size for a, size in enumerate(values.shape) if a != number))

    xy = point_positions(arrays, positions, shape)
    if positions and xy is None and not stated.positions:
        summary.warnings.append(
            f"the file's positions do not fit points of {shape}, and are unused"
        )
        positions = ()
    if sites and not stated.site_positions and site_positions(arrays, sites, 0, count) is None:
        summary.warnings.append(
            f"the transmitters' positions have the shape {arrays[sites].shape}, which does not "
            f"fit {count} transmitters. If that axis counts paths or antennas, sum over it"
        )
        sites = None
    if labels and not stated.site_names and not _has_names(arrays, labels, count, summary):
        labels = None
    found: dict[str, Any] = {"positions": positions, "site_positions": sites, "site_names": labels}
    if sites and stated.site_axis is None:
        found["site_axis"] = _site_axis(arrays, sites, positions, xy, summary)
    if xy is not None and not stated.coordinates and given.grid_m is None:
        found["coordinates"] = _coordinates(positions, xy)
    measure = measure_of_array(name)
    if measure == "gain" and not given.quantity and not ((values < 0) | (values > 1)).any():
        summary.assumed.append("--quantity linear-gain")
        measure = "linear-gain"
    given = with_quantity(given, measure, summary)
    if not stated.level_unit and array_key(name).endswith("dbw") and given.quantity == "level":
        summary.assumed.append(f"{name!r} is in dBW")
        found["level_unit"] = "dbw"
    if unused := [one for one in others if one not in names_of_gains(arrays, name)]:
        summary.dropped.append(f"arrays {some(unused)}")
    return stated.model_copy(update=found | {"array": name, "transmitter_axis": axis}), given


def measure_of_array(name: str) -> str:
    signs = _MEASURES.items()
    return next((measure for measure, sign in signs if re.search(sign, array_key(name))), "vague")


def _usual(arrays: Arrays, names: str) -> str | None:
    if len(arrays) < 2:
        return None
    return next((name for name in arrays if fits(names, array_key(name))), None)


def _point_names(arrays: Arrays) -> tuple[str, ...]:
    if name := _usual(arrays, _RECEIVERS):
        return (name,)
    for roles in (("x", "y"), ("lon", "lat")):
        names = [_usual(arrays, " ".join(USUAL_NAMES[role]) + f" {role}s") for role in roles]
        if names[0] and names[1]:
            return names[0], names[1]
    return ()


def _has_names(arrays: Arrays, name: str, count: int, summary: Summary) -> bool:
    try:
        return bool(arrays[name].values.size == count)
    except InputError as error:
        summary.warnings.append(f"the transmitters are numbered, since {error}")
        return False


def _the_gains(arrays: Arrays) -> str:
    """The only matrix or map, or the one with the most telling name."""
    tables = [name for name in arrays if len(squeezed(arrays[name].shape)) > 1]
    names = tables or [name for name in arrays if arrays[name].size > 1] or list(arrays)
    for sign in _MEASURES.values():
        if named := [name for name in names if re.search(sign, array_key(name))]:
            names = named
            break
    if len(names) != 1:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in list(arrays.items())[:20])
        raise InputError(
            f"holds {shapes or 'no array'}; name the gains with --array, or with a pattern such "
            "as 'tx*' if each transmitter has its own"
        )
    return names[0]


def _transmitter_axis(
    arrays: Arrays, shape: Shape, positions: tuple[str, ...], sites: str | None, summary: Summary
) -> str:
    """The axis that the positions lack, or else the shortest."""

    def fits_points(sizes: Shape) -> bool:
        return point_positions(arrays, positions, squeezed(sizes)) is not None

    if len(squeezed(shape)) < 2 or fits_points(shape):
        summary.assumed.append("--transmitter-axis none: there is one transmitter")
        return "none"
    axes = [axis for axis, size in enumerate(shape) if size > 1]
    placed = [axis for axis in axes if fits_points(shape[:axis] + shape[axis + 1 :])]
    placed = placed or [a for a in axes if site_positions(arrays, sites, 0, shape[a]) is not None]
    if len(axes) == 2 < len(shape) and not placed:
        axes = [shape.index(1)]
    ranked = sorted(placed or axes, key=shape.__getitem__)
    first, second = (*(shape[axis] for axis in ranked), math.inf)[:2]
    single = ["--transmitter-axis", "none"]
    if first == second:
        answers = {f"for axis {axis}": ["--transmitter-axis", str(axis)] for axis in ranked[:2]}
        if len(axes) == 2:
            answers["for the map of a single one"] = single
        raise question(f"has the shape {shape}. Which axis counts the transmitters?", answers)
    guess = f"--transmitter-axis {ranked[0]}: in the shape {shape}, {first} transmitters"
    if second < 2 * first:
        cure = f". For a single map, {advice(*single)}" if len(axes) == 2 else ""
        summary.warnings.append(f"{guess} is only a guess{cure}")
    else:
        summary.assumed.append(guess)
    return str(ranked[0])


def _site_axis(
    arrays: Arrays, name: str, positions: tuple[str, ...], xy: Any, summary: Summary
) -> int | None:
    """A square array may have a row for each transmitter, or for each coordinate."""
    places = named_array(arrays, name, "site_positions").values.squeeze().astype(float)
    if places.ndim != 2 or places.shape[0] != places.shape[1]:
        return None
    ways = (places, places.T)
    axis = None
    if len(places) == 3:  # heights differ far less than x and y do
        spreads = [np.ptp(way[:, 2]) for way in ways]
        if min(spreads) * 3 < max(spreads):
            axis = int(np.argmin(spreads))
    if axis is None and xy is not None:  # transmitters stand among their receivers
        low, high = np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)
        outside = [np.abs(way[:, :2] - way[:, :2].clip(low, high)).sum() for way in ways]
        if min(outside) * 3 < max(outside):
            axis = int(np.argmin(outside))
    if axis is not None:
        summary.assumed.append(f"--site-axis {axis}: that axis of {name!r} counts the transmitters")
        return axis
    axis = int(len(positions) == 1 and arrays[positions[0]].shape[-1] not in (2, 3))
    summary.warnings.append(
        f"{name!r} is square, and is read with the transmitters along axis {axis}. If they are "
        f"along the other, {advice('--site-axis', 1 - axis)}"
    )
    return axis


def _coordinates(positions: tuple[str, ...], xy: np.ndarray) -> str:
    if len(positions) == 2 and array_key(positions[0]).startswith(("lo", "ln", "gpslo")):
        return "degrees"
    if look_like_degrees(np.abs(xy.T)):
        answers = {f"if in {unit}": ["--coordinates", unit] for unit in ("degrees", "metres")}
        raise question(
            "the positions span less than a metre, like degrees. Which are they?", answers
        )
    return "metres"
