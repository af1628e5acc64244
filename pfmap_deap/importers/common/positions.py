"""Positions from a table's columns, and their projection to metres."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Flags, Floats
from pfmap_deap.errors import InputError
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.formats.cells import first_rows, group_numbers
from pfmap_deap.importers.formats.numbers import is_blank, is_number, parse_angle, parse_pair
from pfmap_deap.importers.recipes.model import Use
from pfmap_deap.importers.recipes.roles import ANGLE, POSITION_ROLES

# Farther than this from the rest, a position is a slip, such as a GPS without a fix.
FARTHEST_KM = 1000


class Positions(NamedTuple):
    """One row per table row: x and y, or longitude and latitude. NaN where blank."""

    xy: Floats
    in_degrees: bool


def read_positions(roles: RoleTable) -> Positions | None:
    """The positions, each of which is whole and on Earth, or None if no column holds any."""
    positions = unchecked_positions(roles)
    if positions is not None:
        _check(roles, positions)
    return positions


def unchecked_positions(roles: RoleTable) -> Positions | None:
    lon, lat, x, y, pair = map(roles.one, ("lon", "lat", "x", "y", "position"))
    if len(roles.all(*POSITION_ROLES)) != (1 if pair else 2 if (lon and lat) or (x and y) else 0):
        raise InputError("positions need the roles lat and lon, or x and y, or position alone")
    if lon and lat:
        return Positions(np.column_stack([_angles(roles, lon), _angles(roles, lat)]), True)
    if x and y:
        return Positions(np.column_stack([roles.numbers(x), roles.numbers(y)]), False)
    return Positions(_pairs(roles, pair), pair.unit != "x,y") if pair else None


def _pairs(roles: RoleTable, use: Use) -> Floats:
    cells = roles.cells(use)
    pairs = np.full((len(cells.words), 2), np.nan)
    for code, word in enumerate(cells.words):
        if not is_blank(word):
            try:
                pairs[code] = parse_pair(word, longitude_first=use.unit != "lat,lon")[::-1]
            except InputError as error:
                place = roles.place(use, cells.first_row(word))
                raise InputError(f"{place}: {error}{roles.cure(use, word)}") from error
    return pairs[cells.codes]


def look_like_degrees(sizes: Floats) -> bool:
    spread = np.nanmax(sizes, axis=1) - np.nanmin(sizes, axis=1)
    return bool(np.nanmax(sizes) <= 180 and spread.max() < 1 and np.nanmax(sizes % 1) > 0)


def _angles(roles: RoleTable, use: Use) -> Floats:
    column = roles.column(use)
    if use.unit not in ANGLE:
        return roles.numbers(use)  # which raises an error that names the unit
    name, letters = ("latitude", "NS") if use.role == "lat" else ("longitude", "EW")
    known = []
    for word in column.cells.words:
        angle = (math.nan, "") if is_blank(word) else parse_angle(word)
        if angle is None and all(map(is_number, column.values)):
            return roles.numbers(use)
        if angle is None or angle[1] not in letters:
            cure = "" if angle else roles.cure(use, word)
            raise InputError(f"{roles.table.place_of(column, word)} is no {name}{cure}")
        known.append(angle[0])
    return np.array(known)[column.cells.codes]


def _check(roles: RoleTable, positions: Positions) -> None:
    table, blank = roles.table, np.isnan(positions.xy)
    is_half = blank[:, 0] != blank[:, 1]
    if is_half.any():
        cure = table.cure("To leave out such lines", "--skip-bad-lines")
        raise InputError(f"{table.line(is_half.argmax())}: has only half of a position{cure}")
    is_off = is_off_the_earth(positions)
    if not is_off.any():
        return
    longitude, latitude = positions.xy[is_off.argmax()]
    cure = table.cure("To leave out such lines", "--skip-bad-lines") if is_off.mean() < 0.5 else ""
    if not is_off_the_earth(Positions(positions.xy[:, ::-1], True)).any():
        cure = swapping_cure(roles) or cure
    raise InputError(
        f"{table.line(is_off.argmax())}: latitude {latitude:g} and longitude {longitude:g} are no "
        f"place on Earth{cure}"
    )


def is_off_the_earth(positions: Positions) -> Flags:
    return np.asarray((np.abs(positions.xy) > (360, 90)).any(axis=1) & positions.in_degrees)


def swapping_cure(roles: RoleTable) -> str:
    """The advice that exchanges the two columns of positions, if there are two."""
    table, uses = roles.table, roles.all("lat", "lon", "x", "y")
    if len(uses) != 2:
        return ""
    first, second = (table.reference(roles.column(use)) for use in uses)
    return table.cure(
        "If swapped", table.flag(uses[0].role), second, table.flag(uses[1].role), first
    )


def distances_m(positions: Positions, centre: Sequence[float]) -> Floats:
    """How far each position is from one, which is x and y, or longitude and latitude."""
    if not positions.in_degrees:
        return np.asarray(np.hypot(*(positions.xy - centre).T))
    import pyproj

    centres = np.broadcast_to(np.array(centre, float), positions.xy.shape)
    return np.asarray(pyproj.Geod(ellps="WGS84").inv(*centres.T, *positions.xy.T)[2])


def area_with(positions: Positions, count: int) -> str:
    """A value for --around that keeps about so many positions, around one of the middle ones."""
    placed = positions._replace(xy=positions.xy[~np.isnan(positions.xy).any(axis=1)])
    placed = placed._replace(xy=placed.xy[~is_off_the_earth(placed)])
    centre = placed.xy[distances_m(placed, np.median(placed.xy, axis=0).tolist()).argmin()]
    distances = np.sort(distances_m(placed, centre.tolist()))
    distances = distances[distances < FARTHEST_KM * 1000 / 2][:count]
    first, second = centre[::-1] if positions.in_degrees else centre
    return f"{first:.9g},{second:.9g},{math.ceil(distances[-1] / 100 + 1) / 10:g}"


def local_crs(positions: Positions) -> str | None:
    """An equidistant projection around the middle of positions in degrees."""
    known = positions.xy[~np.isnan(positions.xy[:, 0])]
    if not positions.in_degrees or len(known) == 0:
        return None
    # Offsets from one of the points keep the median right across the date line.
    longitude = known[0, 0] + np.median((known[:, 0] - known[0, 0] + 180) % 360 - 180)
    centre = f"+lat_0={np.median(known[:, 1]):.3f} +lon_0={(longitude + 180) % 360 - 180:.3f}"
    return f"+proj=aeqd {centre} +datum=WGS84 +units=m"


def project(positions: Positions, crs: str | None) -> Floats:
    """Positions in metres, to the centimetre if they were degrees."""
    if crs is None:
        return positions.xy
    import pyproj

    place_of_row = group_numbers(positions.xy.T)  # a log repeats them, and projecting is slow
    xy = np.column_stack(pyproj.Proj(crs)(*positions.xy[first_rows(place_of_row)].T))[place_of_row]
    xy[np.isnan(positions.xy)] = np.nan
    return np.round(xy, 2)


def project_rows(roles: RoleTable, positions: Positions, crs: str | None) -> Floats:
    """As `project`, for rows that must all be near the middle of the projection."""
    xy = project(positions, crs)
    if crs and (fault := far_position(positions, xy, roles.table.line)):
        cure = ""
        if not roles.table.flag_prefix:
            area = area_with(positions, len(xy))
            cure = roles.table.cure("To keep the area of the others", "--around", area)
        raise InputError(fault + cure)
    return xy


def far_position(positions: Positions, xy: Floats, place: Callable[[int], str]) -> str | None:
    """A message about the first position that is too far from the middle of its projection."""
    distances_km = np.hypot(*xy.T) / 1000
    if not (distances_km > FARTHEST_KM).any():
        return None
    row = int((distances_km > FARTHEST_KM).argmax())
    longitude, latitude = positions.xy[row]
    return (
        f"{place(row)}: latitude {latitude:g}, longitude {longitude:g} is "
        f"{distances_km[row]:,.0f} km from the other positions, and may be a slip"
    )
