"""The columns that hold positions, and whether they are in degrees or in metres."""

from collections.abc import Callable

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.importers.common.positions import look_like_degrees
from pfmap_deap.importers.detection import values
from pfmap_deap.importers.detection.draft import Draft
from pfmap_deap.importers.detection.meanings import OF_A_TRANSMITTER, has_word
from pfmap_deap.importers.formats.features import EASTING, LATITUDE, LONGITUDE, NORTHING
from pfmap_deap.importers.formats.grid import FEATURES
from pfmap_deap.importers.formats.numbers import names_its_order
from pfmap_deap.importers.formats.table import Column
from pfmap_deap.importers.recipes.model import BY_VALUES
from pfmap_deap.importers.recipes.roles import ANGLE, LENGTH, POSITION_ROLES
from pfmap_deap.importers.summary import advice, question

_PAIRS = (("lon", "lat"), ("x", "y"))


def find_positions(draft: Draft, are_of_sites: bool) -> None:
    """In a survey, positions are those of the points, and not those of the cells."""
    for role in POSITION_ROLES:
        for column in draft.named.get(role, ()):
            draft.assign(column, role)
    if draft.may_guess:
        # A point's id may be made of its coordinates.
        of_points = set(draft.named.get("point", ()))
        draft.reserved -= of_points
        _guess(draft, are_of_sites)
        draft.reserved |= of_points
    _settle_coordinates(draft)


def unheaded_degrees(
    draft: Draft, fits_values: Callable[[Column], bool] = values.holds_degrees
) -> list[Column]:
    """Two columns side by side whose values look like a latitude and a longitude, in any order."""
    found = [column for column in draft.open if fits_values(column)]
    return found[:2] if len(found) >= 2 and found[1].number == found[0].number + 1 else []


def position_answers(draft: Draft, pair: list[Column]) -> dict[str, list[str]]:
    table = draft.table
    return {
        f"if {lat.label!r} is the latitude": [
            *(table.flag("lat"), table.reference(lat), table.flag("lon"), table.reference(lon))
        ]
        for lat, lon in (pair, pair[::-1])
    }


def _guess(draft: Draft, are_of_sites: bool) -> None:
    table = draft.table
    if table.kind in FEATURES and not draft.has(*POSITION_ROLES):
        _take_geometry(draft)
        return
    is_bare = not table.has_header and not draft.uses and len(table.columns) in (2, 3)
    if are_of_sites and is_bare and draft.flags.coordinates:
        roles = ("lat", "lon") if draft.flags.coordinates == "degrees" else ("x", "y")
        for role, column in zip(roles, table.columns[-2:], strict=True):
            draft.assign(column, role)
    if not are_of_sites and not draft.has("x", "y", "position"):
        for role in ("lat", "lon"):  # beside these, plain ones are the cell's
            if not draft.has(role) and (own := draft.find(role, f"receiver {role}")):
                draft.assign(own, role)
    lacking = _by_usual_headings(draft)
    if not draft.has(*POSITION_ROLES):
        _by_words(draft, are_of_sites)
    if not draft.has(*POSITION_ROLES) and not draft.named.keys() & set(POSITION_ROLES):
        _by_values(draft)
    if lacking and (not draft.has(*POSITION_ROLES) or lacking[1]):
        raise InputError(f"has no {lacking[0]} column; name it with {table.flag(lacking[0])}")


def _take_geometry(draft: Draft) -> None:
    by_title = {column.title: column for column in draft.table.columns}
    if draft.flags.coordinates == "metres" and EASTING in by_title:
        names = {"x": EASTING, "y": NORTHING}
    else:
        names = {"lon": LONGITUDE, "lat": LATITUDE}
    for role, title in names.items():
        draft.assign(by_title[title], role)


def _by_usual_headings(draft: Draft) -> tuple[str, bool] | None:
    """Returns a role that a pair lacks, if any, and whether the other one is settled."""
    lacking = None
    for roles in sorted((*_PAIRS, ("position",)), key=lambda roles: not draft.has(*roles)):
        wanted = [role for role in roles if not draft.has(role)]
        found = {role: column for role in wanted if (column := draft.find(role))}
        if len(found) == len(wanted):
            for role, column in found.items():
                draft.assign(column, role)
            return None
        absent = next(role for role in wanted if role not in found)
        if draft.has(*roles):
            return absent, True
        if found and not lacking:
            lacking = absent, False
    return lacking


def _by_words(draft: Draft, are_of_sites: bool) -> None:
    def within(limit: float) -> Callable[[Column], bool]:
        def fits(column: Column) -> bool:
            if not are_of_sites and has_word(column, OF_A_TRANSMITTER):
                return False
            is_spelt = bool(values.hemispheres(column))
            return is_spelt or values.holds_numbers_within(column, -limit, limit)

        return fits

    attempts = [
        {"lon": ("lon", within(360)), "lat": ("lat", within(90))},
        {"x": ("x", within(np.inf)), "y": ("y", within(np.inf))},
    ]
    if are_of_sites:
        attempts.insert(0, {"lon": ("site lon", within(0)), "lat": ("site lat", within(0))})
    for attempt in attempts:
        found = {role: draft.find(role, *how) for role, how in attempt.items()}
        if all(found.values()):
            for role, column in found.items():
                assert column is not None
                draft.assign(column, role)
            return


def _by_values(draft: Draft) -> None:
    """Only where the values also tell the latitude from the longitude."""
    texts = [column for column in draft.open if column.is_text]
    latitudes = [c for c in texts if set() < values.hemispheres(c) <= {"N", "S"}]
    longitudes = [c for c in texts if set() < values.hemispheres(c) <= {"E", "W"}]
    if not (latitudes and longitudes):
        pair = unheaded_degrees(draft)
        latitudes = [column for column in pair if values.holds_numbers_within(column, -90, 90)]
        longitudes = [column for column in pair if column not in latitudes]
    points = [column for column in texts if all(map(names_its_order, column.cells.sample))]
    if len(latitudes) == len(longitudes) == 1:
        draft.assign(latitudes[0], "lat", BY_VALUES)
        draft.assign(longitudes[0], "lon", BY_VALUES)
    elif len(points) == 1:
        draft.assign(points[0], "position", BY_VALUES)


def _settle_coordinates(draft: Draft) -> None:
    """Give two columns the roles lon and lat if they hold degrees, and else x and y."""
    roles, coordinates = draft.role_table(), draft.flags.coordinates
    if pair := roles.one("position"):
        order = "lon,lat" if draft.column(pair).key == "lonlat" else "lat,lon"
        if coordinates == "metres":
            draft.change(pair, unit="x,y")
        elif not pair.unit or (coordinates and pair.unit == "x,y"):
            draft.change(pair, unit=order)
    uses = [roles.one("lon", "x"), roles.one("lat", "y")]
    if not (uses[0] and uses[1]):
        return
    if uses[0].unit and uses[1].unit and not coordinates:  # as a recipe has them
        return
    columns = [draft.column(use) for use in uses if use]
    coordinates = coordinates or _coordinates_of(draft, columns, uses[0].role == "lon")
    for use, column, role in zip(uses, columns, _PAIRS[coordinates == "metres"], strict=True):
        assert use is not None
        if coordinates == "metres":
            unit = use.unit if use.unit in LENGTH else column.unit or "m"
        else:
            is_other = column.unit and column.unit not in {*ANGLE, *LENGTH, "n", "e"}
            unit = column.unit if is_other else "deg"
        draft.change(use, role=role, unit=unit)


def _coordinates_of(draft: Draft, columns: list[Column], are_named_as_degrees: bool) -> str:
    if any(column.is_text or column.unit in ANGLE for column in columns):
        return "degrees"
    named = "degrees" if are_named_as_degrees else "metres"
    if not all(column.values for column in columns):
        return named
    if any(column.unit in LENGTH for column in columns):
        return "metres"
    labels = f"{columns[0].label!r} and {columns[1].label!r}"
    if are_named_as_degrees:
        if max(np.median(np.abs(column.cells.sample_numbers)) for column in columns) <= 360:
            return named
        draft.summary.warnings.append(
            f"{labels} are too large for degrees, and were read as x and y in metres"
        )
        return "metres"
    sizes = np.abs([draft.table.word_numbers(column)[column.cells.codes] for column in columns])
    if look_like_degrees(sizes):
        answers = {f"if in {unit}": ["--coordinates", unit] for unit in ("degrees", "metres")}
        if np.nanmax(sizes[1]) > 90:
            answers["if in degrees"] = next(iter(position_answers(draft, columns).values()))
        raise question(f"{labels} span less than a metre, like degrees. Which are they?", answers)
    if _could_be_degrees(sizes):
        draft.summary.warnings.append(
            f"{labels} were read as metres. If they are longitude and latitude, "
            + advice("--coordinates", "degrees")
        )
    return named


def _could_be_degrees(sizes: Floats) -> bool:
    """Nobody measures a room to a tenth of a millimetre."""
    highest = np.nanmax(sizes, axis=1)
    spread = highest - np.nanmin(sizes, axis=1)
    is_fine = np.nanmax(np.abs(sizes - np.round(sizes, 3))) > 1e-9
    return bool(is_fine and (highest <= (180, 90)).all() and spread.max() < 30)
