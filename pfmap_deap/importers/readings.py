"""The readings in a long or a wide table, and the columns that hold none."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats, Ints
from pfmap_deap.errors import InputError
from pfmap_deap.importers.headings import DECIBELS, is_no_transmitter
from pfmap_deap.importers.summary import some
from pfmap_deap.importers.table import Column, Table

_LOSS_NAMES = {"pathloss", "loss", "pl", "attenuation"}
_GAIN_NAMES = {"gain", "pathgain"}
# Radio readings in dB or dBm have a size in this range; floors, rooms and times mostly do not.
_PLAUSIBLE = (15, 1000)


class Readings(NamedTuple):
    """`values[row, k]` was read from `columns[k]` and belongs to `transmitter[row, k]`."""

    values: Floats
    columns: list[Column]
    transmitter: Ints
    transmitter_ids: list[str]
    quantity: str | None  # level, loss or gain, where the headings tell


def is_long(table: Table, patterns: Sequence[str]) -> bool:
    """Whether each row is one reading. Also assigns the roles of a long table without a header."""
    if patterns:
        return False
    if "cell" in table.roles or "level" in table.roles:
        return True
    if table.has_header:
        cell, level = table.find("cell"), table.find("level")
        if cell and (level or _holds_labels(cell)):
            return True
        table.roles.pop("cell", None)
        table.roles.pop("level", None)
        return False
    columns = table.unused
    labels = [column for column in columns[:-1] if _holds_labels(column)]
    if len(labels) != 2 or columns[-1].is_text or len(labels[1].values) == len(table.lines):
        return False
    numbered_losses = not labels[1].is_text and np.nanmin(table.numbers(columns[-1])) > 0
    if len(columns) > 3 or numbered_losses:
        raise InputError(
            "has no header, and may hold one reading per row. Give the columns by number, as in "
            "--point-column 1 --cell-column 2 --level-column 3; for a matrix, --transmitter-columns"
        )
    table.roles.update(point=columns[0], cell=columns[1], level=columns[2])
    table.summary.assumed.append("the three columns are point, cell and reading")
    return True


def _holds_labels(column: Column) -> bool:
    return column.is_text or all(cell.isdigit() for cell in column.values)


def long_readings(table: Table) -> Readings:
    cell, level = table.find("cell"), table.find("level")
    if not cell or not level:
        role = "level" if cell else "cell"
        raise InputError(
            f"has no {role} column among {some([c.label for c in table.unused])}; "
            f"name it with {table.flag(role)}"
        )
    names = table.ids(cell)
    index = {name: b for b, name in enumerate(dict.fromkeys(names))}
    key = level.heading.key
    quantity = "loss" if key in _LOSS_NAMES else "gain" if key in _GAIN_NAMES else None
    transmitter = np.array([index[name] for name in names])[:, None]
    values = table.numbers(level, DECIBELS)[:, None]
    return Readings(values, [level], transmitter, list(index), quantity)


def wide_readings(table: Table, patterns: Sequence[str], missing: Sequence[float]) -> Readings:
    columns = _matching(table, patterns) if patterns else table.unused
    exact = {pattern.lower() for pattern in patterns}
    columns = [
        column
        for column in columns
        if column.label.lower() in exact or not is_no_transmitter(column.heading.key)
    ]
    if not patterns:
        columns = [column for column in columns if not column.is_text]
    values = {column: table.numbers(column, DECIBELS) for column in columns}
    if not patterns:
        columns = _plausible(table, values, missing)
        _check_not_long(table, columns)
    if not columns:
        raise InputError(
            "has no column of readings. For one reading per row use --point-column, --cell-column "
            "and --level-column; for a matrix, --transmitter-columns"
        )
    ids = [column.heading.name or f"b{b}" for b, column in enumerate(columns, 1)]
    if len(set(ids)) < len(ids):
        twice = next(name for name in ids if ids.count(name) > 1)
        raise InputError(f"the header has a duplicate id {twice!r}; rename one of the columns")
    matrix = np.column_stack([values[column] for column in columns])
    return Readings(matrix, columns, np.broadcast_to(np.arange(len(ids)), matrix.shape), ids, None)


def _check_not_long(table: Table, readings: list[Column]) -> None:
    """Few columns of readings beside labels that repeat are a long table with unusual names."""
    labels = [
        column.label
        for column in table.unused
        if column not in readings
        and not is_no_transmitter(column.heading.key)
        and 1 < len(column.values) < len(table.lines)
        and _holds_labels(column)
    ]
    if (labels and len(readings) == 1) or (len(labels) > 1 and 0 < len(readings) <= 3):
        raise InputError(
            f"may hold one reading per row, since labels repeat in {some(labels)}. If so, use "
            "--point-column, --cell-column and --level-column; for a matrix, --transmitter-columns"
        )


def _matching(table: Table, patterns: Sequence[str]) -> list[Column]:
    """Columns whose name fits a pattern; without a header their names are their numbers."""
    matched: set[Column] = set()
    for pattern in patterns:
        low, _, high = pattern.partition("-")
        if low.isdigit() and high.isdigit():
            found = [c for c in table.unused if int(low) <= c.number <= int(high)]
        else:
            found = [c for c in table.unused if fnmatchcase(c.label.lower(), pattern.lower())]
        if not found:
            labels = some([column.label for column in table.unused])
            raise InputError(f"--transmitter-columns: {pattern!r} matches none of {labels}")
        matched.update(found)
    return [column for column in table.unused if column in matched]


def _plausible(
    table: Table, values: dict[Column, Floats], missing: Sequence[float]
) -> list[Column]:
    """Leave out the columns whose numbers cannot be readings, and say so."""
    heard = {c: v[~np.isnan(v) & ~np.isin(v, missing)] for c, v in values.items()}
    every = np.concatenate([np.zeros(0), *heard.values()])
    distinct, counts = np.unique(every, return_counts=True)
    # An undeclared filler must not decide this; it gets an error of its own.
    filler = distinct[counts > max(len(every) / 2, 1)]
    heard = {c: v[~np.isin(v, filler)] for c, v in heard.items()}
    sized = [
        v for v in heard.values() if ((abs(v) >= _PLAUSIBLE[0]) & (abs(v) <= _PLAUSIBLE[1])).any()
    ]
    negative = 2 * sum(v.min() < 0 for v in sized) >= len(sized)

    def is_reading(readings: Floats) -> bool:
        sizes = -readings if negative else readings
        within = (sizes >= _PLAUSIBLE[0]) & (sizes <= _PLAUSIBLE[1])
        coordinate = len(np.unique(readings)) > 5 and np.ptp(readings) < 0.5
        return len(readings) == 0 or (bool(within.any()) and not coordinate)

    odd = [column for column in values if not is_reading(heard[column])]
    for column in odd:
        table.summary.warnings.append(
            f"column {column.label!r} holds {heard[column].min():g} to {heard[column].max():g}, "
            "unlike radio readings, and is no transmitter; --transmitter-columns overrides this"
        )
    return [column for column in values if column not in odd]
