"""In a wide table: the columns that are transmitters, and those that only look like them."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.importers.detection import values
from pfmap_deap.importers.detection.draft import Draft
from pfmap_deap.importers.detection.meanings import Meaning
from pfmap_deap.importers.formats.grid import FEATURES
from pfmap_deap.importers.formats.table import Column
from pfmap_deap.importers.headings import folded
from pfmap_deap.importers.recipes.model import BY_FLAG, BY_VALUES, SignalAssumptions
from pfmap_deap.importers.recipes.roles import ANGLE, FREQUENCY, LENGTH, MILLIWATTS, RATE
from pfmap_deap.importers.signals.readings import missing_numbers
from pfmap_deap.importers.summary import some
from pfmap_deap.importers.vocabulary import (
    MEASURES,
    NO_TRANSMITTER,
    PLACE_WORDS,
    QUALITY_WORDS,
    USUAL_NAMES,
    fits,
)

# Radio readings in dB or dBm have a size in this range; floors, rooms and times mostly do not.
_PLAUSIBLE = (15, 1000)
_OF_AN_ANTENNA = " ".join(n for role in ("azimuth", "tilt", "power") for n in USUAL_NAMES[role])
_OTHER_UNITS = {*LENGTH, *ANGLE, *FREQUENCY, *RATE}


def reserve_transmitters(draft: Draft) -> list[Column]:
    """Keep guesses at other roles off those that a flag names outright, and off compass names."""
    free = [column for column in draft.free if column not in draft.reserved]
    reserved = {
        column
        for columns, is_exact in _choices(free, draft.flags.transmitters)
        for column in columns
        if is_exact and not (len(columns) > 1 and column.is_text)
    }
    compass = [c for c in free if c.key in ("north", "east") and not c.heading.unit]
    if any(c.key in ("south", "west") for c in free) or all(map(values.could_be_levels, compass)):
        reserved.update(compass)
    draft.reserved |= reserved
    return [column for column in free if column in reserved]


def find_transmitters(draft: Draft, reserved: Sequence[Column], given: SignalAssumptions) -> None:
    draft.reserved -= set(reserved)
    if patterns := draft.flags.transmitters:
        free = [c for c in draft.free if draft.settled.get(c) != BY_FLAG]
        chosen = {column for columns, _ in _choices(free, patterns) for column in columns}
        columns = [c for c in free if c in chosen]
        columns = [c for c in columns if c in reserved or not fits(NO_TRANSMITTER, c.key)]
    else:
        columns = _guessed(draft, given)
    if not columns and draft.table.kind in FEATURES:
        raise InputError(
            f"is {draft.table.kind} and holds no cells with their levels. Export the log behind it "
            "as CSV; if its points are sites, use `pfmap import sites`"
        )
    if not columns or not (patterns or any(column.values for column in columns)):
        refuse_lists(draft)
        raise InputError(
            "has no column of readings in dB or dBm. For one reading per row use --point-column, "
            "--cell-column and --level-column; for linear gains, --quantity linear-gain; for "
            "watts, --level-unit w; for a list of sites, `pfmap import sites`"
        )
    for column in columns:
        draft.assign(column, "transmitter", BY_FLAG if patterns else BY_VALUES)


def refuse_lists(draft: Draft) -> None:
    """Name the cause if a table without levels has them in lists within its cells."""
    for column in draft.open:
        if column.values and all(word[0] in "[{" for word in column.cells.sample):
            raise InputError(
                f"column {column.label!r} holds lists. Give each reading a row of its own, for "
                "example with pandas' explode, and hand that DataFrame to pf.import_signals"
            )


def is_no_reading(column: Column) -> bool:
    """Whether the heading names something other than a received level."""
    if fits(NO_TRANSMITTER, column.key) or column.heading.unit in _OTHER_UNITS:
        return True
    if (
        fits(_OF_AN_ANTENNA, column.key)
        and not (column.cells.sample_numbers < -_PLAUSIBLE[0]).any()
    ):
        return True
    words = re.findall(r"[^\W\d_]+", folded(column.label))
    is_placing = len(words) > 1 and fits(PLACE_WORDS, words[-1])
    return is_placing or any(fits(QUALITY_WORDS, word) for word in (*words, *column.words))


def _choices(free: list[Column], patterns: Sequence[str]) -> Iterator[tuple[list[Column], bool]]:
    """What each name, number, range or pattern stands for, and whether it is without wildcards."""
    by_label = {column.label.lower(): column for column in free}
    for pattern in map(str.lower, patterns):
        is_whole = pattern in by_label or ("[" in pattern and not _lists_labels(pattern, free))
        for part in [pattern] if is_whole else map(str.strip, pattern.split(",")):
            if part in by_label:
                yield [by_label[part]], True
                continue
            if span := re.fullmatch(r"(\d+)(?:-(\d+))?", part):
                found = [c for c in free if int(span[1]) <= c.number <= int(span[2] or span[1])]
            else:
                found = [column for column in free if fnmatchcase(column.label.lower(), part)]
            if not found:
                labels = some([column.label for column in free])
                raise InputError(f"--transmitter-columns: {part!r} matches none of {labels}")
            yield found, bool(span)


def _lists_labels(pattern: str, free: list[Column]) -> bool:
    return set(pattern.split(",")) <= {column.label.lower() for column in free}


def _guessed(draft: Draft, given: SignalAssumptions) -> list[Column]:
    numeric = _preferred([c for c in draft.open if not c.is_text and not is_no_reading(c)])
    level_unit = draft.flags.units.get("level")
    in_watts = [c for c in numeric if (level_unit or c.heading.unit) in MILLIWATTS]
    if given.quantity == "linear-gain" or in_watts:
        columns = [c for c in in_watts or numeric if not (c.cells.rough_numbers >= 1).any()]
    else:
        columns = _plausible(numeric, missing_numbers(given.missing))
    odd = [c for c in numeric if c not in columns and not draft.meaning(c) and "id" not in c.words]
    if odd:
        numbers = odd[0].cells.rough_numbers
        others = f"; nor are {some([c.label for c in odd[1:]], 5)}" if odd[1:] else ""
        draft.summary.warnings.append(
            f"column {odd[0].label!r} holds {np.nanmin(numbers):g} to {np.nanmax(numbers):g}, "
            f"unlike radio readings, and is no transmitter{others}. "
            "--transmitter-columns overrides this"
        )
    likely = _without_coordinates(_only_level(draft, columns), numeric)
    if doubtful := [c.label for c in columns if c not in likely and not draft.meaning(c)]:
        draft.summary.warnings.append(
            f"by the headings, {some(doubtful)} are no transmitters. "
            "--transmitter-columns overrides this"
        )
    return likely


def _preferred(columns: list[Column]) -> list[Column]:
    """Of a_rsrp and a_rssi, the RSRP."""
    keys = {column.key for column in columns}
    return [c for c in columns if "rssi" not in c.key or c.key.replace("rssi", "rsrp") not in keys]


def _only_level(draft: Draft, columns: list[Column]) -> list[Column]:
    """A column that is called just "RSRP" or "path loss" has no transmitters beside it."""
    meanings = {column: draft.meaning(column) for column in columns}
    if any(found and found.neighbour for found in meanings.values()):
        return columns
    for wanted in list(MEASURES)[:-1]:
        for column, found in meanings.items():
            if found == Meaning(wanted) and column.key not in ("level", "pl"):
                return [column]
    return columns


def _without_coordinates(readings: list[Column], numeric: list[Column]) -> list[Column]:
    """van_x, van_y and van_z are a position, unless they are the only readings or van_w is one."""
    keys = {column.key for column in numeric}
    stems = {key[:-1] for key in keys if key.endswith("x") and f"{key[:-1]}y" in keys}
    others = [c for c in readings if not (c.key[:-1] in stems and c.key[-1:] in ("x", "y", "z"))]
    stems -= {column.key[:-1] for column in others}
    return [c for c in readings if c.key[:-1] not in stems] if others else readings


def _plausible(columns: list[Column], missing: Sequence[float]) -> list[Column]:
    """Those whose numbers can be readings."""
    rows = {column: values.row_numbers(column) for column in columns}
    heard = {c: v[~np.isnan(v) & ~np.isin(v, missing)] for c, v in rows.items()}
    every = np.concatenate([np.zeros(0), *heard.values()])
    distinct, counts = np.unique(every, return_counts=True)
    # An undeclared filler must not decide this; it gets a question of its own.
    filler = distinct[counts > max(len(every) / 2, 1)]
    heard = {c: v[~np.isin(v, filler)] for c, v in heard.items()}
    sized = [v for v in heard.values() if _is_of_plausible_size(np.abs(v)).any()]
    are_negative = 2 * sum(v.min() < 0 for v in sized) >= len(sized)

    def is_reading(readings: Floats) -> bool:
        if not len(readings):
            return True
        is_coordinate = np.ptp(readings) < 0.5 and len(np.unique(readings)) > 5
        sizes = -readings if are_negative else readings
        return bool(_is_of_plausible_size(sizes).any()) and not is_coordinate

    return [c for c in columns if is_reading(heard[c]) and not _is_one_place(c)]


def _is_one_place(column: Column) -> bool:
    """Levels may be close together in a few rows, but not to a thousandth of a decibel."""
    return values.holds_degrees(column) and bool(np.ptp(column.cells.sample_numbers) < 0.1)


def _is_of_plausible_size(sizes: Floats) -> np.ndarray:
    return (sizes >= _PLAUSIBLE[0]) & (sizes <= _PLAUSIBLE[1])
