"""The readings of a table and their conversion to gains.

A log, which is a long table or a drive test, names the cell of each reading in its row.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Flags, Floats, Ints
from pfmap_deap.errors import InputError
from pfmap_deap.importers.common.filters import conditions_of
from pfmap_deap.importers.common.identity import identify, is_named, known_words, without_zeros
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.common.technology import of_technology
from pfmap_deap.importers.formats.cells import Cells
from pfmap_deap.importers.formats.numbers import plain_signs
from pfmap_deap.importers.recipes.model import Filters, SignalAssumptions, Use
from pfmap_deap.importers.recipes.roles import DECIBELS, KIND_PARTS, KINDS, MILLIWATTS, PARTS
from pfmap_deap.importers.signals.points import Points, one_spelling
from pfmap_deap.importers.summary import Summary, advice
from pfmap_deap.importers.vocabulary import technology
from pfmap_deap.wording import count_of


class Readings(NamedTuple):
    """`values[i]` stands in `row[i]` of the column of `uses[column[i]]`. Blanks are left out."""

    values: Floats
    row: Ints
    column: Ints
    uses: list[Use]
    transmitter: Ints
    transmitter_ids: list[str]
    # In a log, what each reading says of its cell's identity.
    parts: Mapping[str, Cells] = {}


class Entry(NamedTuple):
    """The columns that hold one reading in each row: the serving cell's, or a neighbour's."""

    level: Use
    parts: dict[str, Use]


def missing_numbers(missing: Sequence[str]) -> list[float]:
    """Those of the values for "not heard" that are numbers."""
    numbers = []
    for value in missing:
        try:
            numbers.append(float(plain_signs(value)))
        except ValueError:
            continue
    return numbers


def read_levels(roles: RoleTable, use: Use, missing: Sequence[str]) -> Floats:
    """A column of readings, with NaN for blanks. Powers are in dBm."""
    return in_dbm(roles.numbers(use, blanks=missing), use.unit, missing)


def in_dbm(values: Floats, unit: str, missing: Sequence[str]) -> Floats:
    """Powers in dBm, and NaN for those that are 0 W or missing. Decibels stay as they are."""
    if unit in DECIBELS:
        return values
    values = np.where(np.isin(values, missing_numbers(missing)), np.nan, values)
    if unit == "dbw":
        return values + 30
    if (values < 0).any():
        raise InputError(
            f"has negative levels, which are no watts. For dBm, {advice('--level-unit', 'dbm')}"
        )
    return 10 * np.log10(np.where(values > 0, values, np.nan) * MILLIWATTS[unit])


def is_heard(values: Floats, given: SignalAssumptions) -> Flags:
    heard: Flags = np.isfinite(values) & ~np.isin(values, missing_numbers(given.missing))
    return heard & (values != 0) if given.quantity == "linear-gain" else heard


def as_gains(values: Floats, given: SignalAssumptions) -> Floats:
    """In dB, whether they mean not heard or not."""
    if given.quantity == "linear-gain":
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(values < 0, np.inf, 10 * np.log10(values))
    if given.quantity == "loss":
        return -values
    return values if given.quantity == "gain" else values - (given.tx_power_dbm or 0.0)


def heard_gains(values: Floats, given: SignalAssumptions, summary: Summary) -> Floats:
    """Gains in dB, and NaN for not heard."""
    how = {
        "level": f"the level minus {given.tx_power_dbm or 0:g} dBm",
        "loss": "minus the loss",
        "gain": "as given",
        "linear-gain": "the linear gain in dB, and 0 is not heard",
    }
    summary.read.append(f"gain is {how[given.quantity or 'level']}")
    return np.where(is_heard(values, given), as_gains(values, given), np.nan)


def entries_of(roles: RoleTable) -> list[Entry]:
    """The serving cell's comes first, if there is one."""
    levels = sorted(roles.all("level"), key=lambda use: (bool(use.neighbour), use.position))
    parts = roles.all(*PARTS)
    return [
        Entry(level, {use.role: use for use in parts if use.neighbour == level.neighbour})
        for level in levels
    ]


def has_reading(roles: RoleTable, given: SignalAssumptions) -> Flags:
    levels = [read_levels(roles, use, given.missing) for use in roles.all("level")]
    return np.asarray(~np.isnan(levels).all(axis=0))


def log_readings(
    roles: RoleTable, points: Points, given: SignalAssumptions, filters: Filters, summary: Summary
) -> Readings:
    shared = _shared_parts(roles)
    entries = [_inheriting(entry, shared) for entry in entries_of(roles)]
    uses = [entry.level for entry in entries]
    levels = np.stack([read_levels(roles, use, given.missing) for use in uses])
    present = np.isfinite(levels)
    values, (column, row) = levels[present], np.nonzero(present)
    parts = _parts_of_readings(roles, entries, present)

    identifying = [p for p in parts if any(use.identifies for use in roles.all(p))]
    kept = is_named({part: parts[part] for part in identifying}) if identifying else None
    if kept is None or not kept.any():
        raise InputError("names no cell for any reading; name its column with --cell-column")
    if not kept.all():
        summary.warnings.append(
            f"{count_of((~kept).sum(), 'reading was', 'readings were')} left out for naming no "
            "cell, the first on " + roles.place(uses[column[kept.argmin()]], row[kept.argmin()])
        )
    kept &= _meets_conditions(roles, shared, parts, filters.where, summary)
    kept &= of_technology(parts, given, "readings", summary)
    if not kept.any():
        raise InputError("has no reading that meets --where and --technology")
    if not kept.all():
        values, column, row = values[kept], column[kept], row[kept]
        parts = {part: cells.take(kept) for part, cells in parts.items()}

    spelt = {p: one_spelling(parts[p]) if given.ignore_case else parts[p] for p in identifying}
    if "technology" in spelt:
        spelt["technology"] = spelt["technology"].map(technology)
    xy = points.row_xy
    xy = xy[row] if xy is not None and len(spelt) > 1 and not np.isnan(xy).any() else None
    transmitter, ids = identify(spelt, xy, summary)
    return Readings(values, row, column, uses, transmitter, ids, parts)


def _shared_parts(roles: RoleTable) -> dict[str, Use]:
    """The columns of the operator, the technology and the carrier, which hold for a whole row."""
    of_rows = {use.role: use for use in roles.all(*KIND_PARTS) if not use.neighbour}
    first = entries_of(roles)[0]
    return of_rows | {part: use for part, use in first.parts.items() if part in KIND_PARTS}


def _inheriting(entry: Entry, shared: dict[str, Use]) -> Entry:
    """A neighbour without columns of some kind is taken to share the serving cell's."""
    parts = dict(entry.parts)
    for members in KINDS.values():
        if all(entry.parts.get(part) in (None, shared.get(part)) for part in members):
            parts |= {part: shared[part] for part in members if part in shared}
    return Entry(entry.level, parts)


def _parts_of_readings(
    roles: RoleTable, entries: Sequence[Entry], present: Flags
) -> dict[str, Cells]:
    """For each part that some entry has, its word for each reading, or "" if that is unknown."""
    is_alone = len(entries) == len(entries[0].parts) == 1

    def words(entry: Entry, part: str, rows: Ints) -> Cells:
        if part not in entry.parts:
            return Cells(np.zeros(len(rows), np.int32), [""])
        cells = roles.cells(entry.parts[part])
        return known_words(cells if len(rows) == len(cells) else cells.take(rows), part, is_alone)

    rows = [np.flatnonzero(own) for own in present]
    return without_zeros(
        {
            part: Cells.joined([words(e, part, own) for e, own in zip(entries, rows, strict=True)])
            for part in PARTS
            if any(part in entry.parts for entry in entries)
        }
    )


def _meets_conditions(
    roles: RoleTable,
    shared: dict[str, Use],
    parts: dict[str, Cells],
    where: Sequence[str],
    summary: Summary,
) -> Flags | bool:
    """A condition on the serving cell's carrier, say, holds for the neighbours' too."""
    conditions = conditions_of(roles.table, where)
    wanted: Flags | bool = True
    for part, use in shared.items():
        if part in parts and (condition := conditions.get(roles.column(use))):
            wanted &= parts[part].where(condition.accepts) | ~parts[part].where(bool)
    if left_out := np.size(wanted) - np.count_nonzero(wanted):
        summary.dropped.append(f"{count_of(left_out, 'reading')} of neighbours, by --where")
        summary.had_effect("where")
    return wanted
