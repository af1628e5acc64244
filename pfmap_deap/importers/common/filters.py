"""The rows that an import leaves out: by a condition, by their place, or because they are bad."""

import math
import operator
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Flags
from pfmap_deap.errors import InputError
from pfmap_deap.importers.common.positions import (
    distances_m,
    is_off_the_earth,
    unchecked_positions,
)
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.formats.cells import first_rows, group_numbers
from pfmap_deap.importers.formats.numbers import (
    is_blank,
    is_number,
    parse_angle,
    parse_pair,
    plain_signs,
    readings,
)
from pfmap_deap.importers.formats.table import Column, Table
from pfmap_deap.importers.headings import folded
from pfmap_deap.importers.recipes.roles import AMOUNT_ROLES, LEVEL_ROLES, POSITION_ROLES
from pfmap_deap.importers.summary import Summary, counted, some
from pfmap_deap.wording import count_of

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Clause(NamedTuple):
    """One --where, such as `Band=3` or `lat>48.1`."""

    name: str
    relation: str  # =, !=, or one of the comparisons
    value: str


def parse_clause(text: str, flag: str = "--where") -> Clause:
    found = re.fullmatch(r"(.+?)\s*(!=|=)=?(.*)", text.strip())
    compared = re.fullmatch(r"([^=]+?)\s*([<>]=?)([^<>=]*)", text.strip())
    if compared and not math.isnan(_number(compared[3].strip())):
        found = compared
    if not found:
        raise InputError(
            f"{flag}: should be COLUMN=VALUE, COLUMN!=VALUE, or a comparison with a number such "
            f"as COLUMN>=3, not {text!r}"
        )
    return Clause(found[1], found[2], found[3].strip())


@dataclass
class Condition:
    """On one column: any of the wanted values, none of the unwanted, and all comparisons."""

    wanted: list[str] = field(default_factory=list)
    unwanted: list[str] = field(default_factory=list)
    comparisons: list[Clause] = field(default_factory=list)
    # The value of each of the column's words, which depends on the file's decimal mark.
    numbers: Mapping[str, float] = field(default_factory=dict)

    def accepts(self, cell: str) -> bool:
        if self.wanted and not any(_matches(value, cell) for value in self.wanted):
            return False
        if any(_matches(value, cell) for value in self.unwanted):
            return False
        number = self.numbers.get(cell, math.nan)
        if self.comparisons and math.isnan(number):
            number = _number(cell)
        return all(_COMPARISONS[c.relation](number, _number(c.value)) for c in self.comparisons)


def conditions_of(
    table: Table, where: Sequence[str], flag: str = "--where"
) -> dict[Column, Condition]:
    conditions: dict[Column, Condition] = {}
    for clause in (parse_clause(text, flag) for text in where):
        columns = table.look_up(flag, clause.name)
        if len(columns) != 1:
            raise InputError(f"{flag}: {clause.name!r} should be one column")
        condition, words = conditions.setdefault(columns[0], Condition()), columns[0].cells.words
        if clause.relation in _COMPARISONS:
            condition.comparisons.append(clause)
            condition.numbers = dict(zip(words, table.word_numbers(columns[0]), strict=True))
            continue
        values = [clause.value]
        if not any(_matches(clause.value, word) for word in words):
            values = [value.strip() for value in clause.value.split(",")]
        (condition.wanted if clause.relation == "=" else condition.unwanted).extend(values)
    return conditions


def rows_where(table: Table, where: Sequence[str], summary: Summary) -> Table:
    if not where:
        return table
    kept = np.ones(len(table.lines), bool)
    for column, condition in conditions_of(table, where).items():
        for value in condition.wanted:
            if not any(_matches(value, word) for word in column.cells.words):
                raise InputError(
                    f"--where: no row has {value!r} in column {column.label!r}, "
                    f"which holds {counted(column.cells.counts()) or 'nothing'}"
                )
        kept &= column.cells.where(condition.accepts)
    if not kept.any():
        raise InputError(f"--where: no row has {' and '.join(where)}")
    summary.dropped.append(f"{count_of((~kept).sum(), 'row')}, by --where")
    if kept.all():
        summary.no_effect("where", "every row meets it")
    return table.take(kept)


def rows_around(roles: RoleTable, area: str, summary: Summary) -> Table:
    """Those within `area`, which is LAT,LON,KM or X,Y,KM."""
    try:
        first, second, radius_km = map(float, plain_signs(area).split(","))
    except ValueError as error:
        raise InputError(f"--around: should be LAT,LON,KM or X,Y,KM, not {area!r}") from error
    positions = unchecked_positions(roles)
    if positions is None:
        raise InputError("--around: the rows have no positions")
    if positions.in_degrees and not (abs(first) <= 90 and abs(second) <= 360):
        raise InputError(f"--around: {area!r} should begin with a latitude and a longitude")
    distances_km = distances_m(
        positions, (second, first) if positions.in_degrees else (first, second)
    )
    distances_km = np.nan_to_num(distances_km / 1000, nan=np.inf)
    kept = distances_km <= radius_km
    if not kept.any():
        raise InputError(
            f"--around: no row is within {radius_km:g} km; the nearest is "
            f"{distances_km.min():,.1f} km away"
        )
    summary.dropped.append(f"{count_of((~kept).sum(), 'row')}, by --around")
    if kept.all() and not roles.table.flag_prefix:
        summary.no_effect("around", "every row is within it")
    return roles.table.take(kept)


def good_rows(roles: RoleTable, missing: Collection[str], summary: Summary) -> Table:
    """Those without other text where a level, an amount or a position should stand."""
    is_bad: Flags = np.zeros(roles.rows, bool)
    for use in roles.all(*LEVEL_ROLES, *AMOUNT_ROLES, *POSITION_ROLES):
        cells = roles.cells(use)
        bad_words = {word for word in cells.values if not _is_readable(word, use.role)}
        is_bad |= cells.where(bad_words.difference(missing).__contains__)
    if not is_bad.all() and (positions := unchecked_positions(roles.take(~is_bad))):
        is_half = np.isnan(positions.xy).sum(axis=1) == 1
        is_bad[~is_bad] = is_half | is_off_the_earth(positions)
    if is_bad.all():
        raise InputError("--skip-bad-lines: every line is bad")
    if is_bad.any():
        summary.had_effect("skip_bad_lines")
        lines = some(roles.table.lines[is_bad].tolist())
        summary.warnings.append(f"rows with a bad number or position were left out: lines {lines}")
    return roles.table.take(~is_bad)


def distinct_rows(table: Table, summary: Summary) -> Table:
    """The first of each set of rows that are equal in every column."""
    is_first = np.zeros(len(table.lines), bool)
    is_first[first_rows(group_numbers(column.cells.codes for column in table.columns))] = True
    if repeats := table.lines[~is_first].tolist():
        summary.dropped.append(f"rows that repeat an earlier one: lines {some(repeats)}")
    return table.take(is_first)


def _is_readable(word: str, role: str) -> bool:
    if role != "position":
        return is_number(word) or (role in ("lat", "lon") and parse_angle(word) is not None)
    try:
        parse_pair(word, longitude_first=False)
    except InputError:
        return False
    return True


def _matches(value: str, cell: str) -> bool:
    """In any case, with wildcards, and as a number."""
    if not value:
        return is_blank(cell)
    if folded(value) == folded(cell) or fnmatchcase(folded(cell), folded(value)):
        return True
    return is_number(value) and is_number(cell) and _number(value) == _number(cell)


def _number(text: str) -> float:
    """The value of a number or of an angle in degrees and minutes, or NaN."""
    for number in readings(text):
        if number is not None:
            return number
    angle = parse_angle(text) if text else None
    return angle[0] if angle else math.nan
