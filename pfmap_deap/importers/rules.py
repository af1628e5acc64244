"""Transmitters' rules from flags, from a site list's columns, and from a table of their own."""

import difflib
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pfmap_deap import limits
from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import naming
from pfmap_deap.importers.headings import POWER
from pfmap_deap.importers.numbers import is_blank, plain_signs, readings
from pfmap_deap.importers.rows import Reading, Source
from pfmap_deap.importers.site_list import identity_columns
from pfmap_deap.importers.summary import Summary, some
from pfmap_deap.importers.table import Column, Table
from pfmap_deap.importers.vocabulary import NAMING_PARTS, ROLES
from pfmap_deap.model.restrictions import matching_ids
from pfmap_deap.model.rules import Rules

Stated = dict[str, Any]
_YES = {"yes", "y", "true", "1", "x", "on", "ja", "wahr", "oui", "vrai", "sí", "si", "verdadero"}
_NO = {"no", "n", "false", "0", "off", "nein", "falsch", "non", "faux", "falso"}
_MILLIWATTS = {"mw": 1.0, "w": 1e3, "watt": 1e3, "watts": 1e3, "kw": 1e6}


@dataclass(frozen=True)
class RuleFlags:
    """They hold for every transmitter that is not locked, unless its own row says otherwise."""

    min_power_dbm: float | None = None
    max_power_dbm: float | None = None
    allowed_frequencies: str | None = None
    max_frequencies: int | None = None
    always_on: bool = False
    min_signal_dbm: float | None = None
    rules: Path | None = None

    def keywords(
        self,
        ids: Sequence[str],
        frequencies: int,
        reading: Reading,
        summary: Summary,
        listed: Sequence[Stated] | None = None,
        dropped: Collection[str] = (),
    ) -> dict[str, Any]:
        """For `Instance`. `listed` are the site list's rules; a table may name `dropped` ids."""
        own = dict(zip(ids, listed or [{}] * len(ids), strict=True))
        for names, stated in self._table_rows([*ids, *dropped], reading, summary):
            own |= {name: own[name] | stated for name in names & own.keys()}
        with naming("--allowed-frequencies"):
            allowed = self.allowed_frequencies and _frequencies(self.allowed_frequencies)
        shared = {name: getattr(self, name, None) for name in Rules.model_fields}
        shared["frequencies"] = allowed
        rules = []
        for name, stated in own.items():
            with naming(f"transmitter {name!r}"):
                rules.append(
                    _locked(stated, frequencies) if "fixed_dbm" in stated else shared | stated
                )
        for key in Rules.model_fields:
            if count := sum(one.get(key) is not None and one[key] is not False for one in rules):
                summary.read.append(f"the rule {key} for {count:,} transmitters")
        return {"rules": rules, "min_signal_dbm": self.min_signal_dbm}

    def _table_rows(
        self, ids: Sequence[str], reading: Reading, summary: Summary
    ) -> list[tuple[set[str], Stated]]:
        if self.rules is None:
            return []
        with naming(self.rules):
            table = Table(Source(self.rules), Reading(encoding=reading.encoding), {}, summary)
            named = (identity_columns(table).get(part) for part in NAMING_PARTS)
            column = table.find("id", "site") or next(filter(None, named), table.columns[0])
            table.roles["id"] = column
            stated = read_rule_columns(table, strict=True)
            if len(table.roles) == 1:
                raise InputError(
                    f"has no column of a rule; name them {', '.join(Rules.model_fields)}"
                )
            names = list(table.ids(column))
            found = []
            for row, name in enumerate(names):
                with naming(table.place(column, row)):
                    if name in names[:row]:
                        raise InputError(f"{name!r} has a row already")
                    found.append((matching_ids([name], ids), stated[row]))
            table.report()
        # A row for one transmitter goes over a row with wildcards, wherever it stands.
        return sorted(found, key=lambda row: -len(row[0]))


def read_rule_columns(
    table: Table, strict: bool = False, power_unit: str | None = None
) -> list[Stated]:
    """Each row's rules. If `strict`, the table holds nothing but rules."""
    rows: list[Stated] = [{} for _ in table.lines]
    for key in Rules.model_fields:
        column = table.find(key)
        if column is None:
            continue
        try:
            values = _values(table, key, column, power_unit)
        except InputError as error:
            if strict or "_" in column.heading.name or key not in ("frequencies", "fixed_dbm"):
                raise
            # Registers use these words for other things, such as carriers in MHz.
            table.summary.warnings.append(f"column {column.label!r} is not read as a rule: {error}")
            del table.roles[key]
            continue
        for stated, value in zip(rows, values, strict=True):
            stated.update({} if value is None else {key: value})
    known = {name: key for key in Rules.model_fields for name in " ".join(ROLES[key]).split()}
    for column in (column for column in table.unused if column.values):
        close = difflib.get_close_matches(column.key, known, n=1, cutoff=0.85)
        if close and strict:
            raise InputError(f"column {column.label!r}: did you mean {known[close[0]]!r}?")
        if strict:
            table.summary.warnings.append(f"column {column.label!r} is no rule, and is left out")
    return rows


def read_dbm(table: Table, column: Column, unit: str, zero_is_blank: bool = False) -> Floats:
    """`unit` goes before the column's own."""
    numbers = table.numbers(column, {column.unit if column.unit in POWER else "dbm": 1.0})
    if unit not in _MILLIWATTS:
        return numbers + 30 * (unit == "dbw")
    if zero_is_blank:
        numbers[numbers == 0] = np.nan
    for row in np.flatnonzero(numbers <= 0):
        raise InputError(f"{table.place(column, row)}: a power in watts should be above 0")
    return np.round(10 * np.log10(numbers * _MILLIWATTS[unit]), 1)


def _values(table: Table, key: str, column: Column, power_unit: str | None) -> list[Any]:
    if key.endswith("power_dbm"):
        dbm = read_dbm(table, column, column.unit or power_unit or "dbm")
        return [None if math.isnan(value) else value for value in dbm.tolist()]
    parse = {"frequencies": _frequencies, "max_frequencies": _count, "fixed_dbm": _powers}
    values: list[Any] = []
    for row, cell in enumerate(column.cells):
        with naming(table.place(column, row)):
            blank = is_blank(cell) and not (key == "frequencies" and cell.lower() == "none")
            values.append(None if blank else parse.get(key, _truth)(cell))
    return values


def _truth(cell: str) -> bool:
    word = cell.lower().removesuffix(".0")
    if word not in _YES | _NO:
        raise InputError(f"should be yes or no, not {cell!r:.40}")
    return word in _YES


def _count(cell: str) -> int:
    if not (found := re.fullmatch(r"(\d{1,4})([.,]0{1,2})?", plain_signs(cell), re.ASCII)):
        raise InputError(f"should be a whole number, not {cell!r:.40}")
    return int(found[1])


def _frequencies(cell: str) -> list[int]:
    found: set[int] = set()
    text = re.sub(r"\s*-\s*", "-", plain_signs(cell).lower()).removesuffix(".0")
    for part in () if text == "none" else re.split(r"[\s,;/|+]+", text.strip("[]() ")):
        ends = re.fullmatch(r"(\d{1,2})(?:-(\d{1,2}))?", part, re.ASCII)
        if not ends or not 1 <= int(ends[1]) <= int(ends[2] or ends[1]) <= limits.MAX_FREQUENCIES:
            raise InputError(f"should list frequencies from 1, as '1 3' or '1-3', not {cell!r:.40}")
        found.update(range(int(ends[1]), int(ends[2] or ends[1]) + 1))
    return sorted(found)


def _powers(cell: str) -> list[float | None]:
    """Commas part the levels only where nothing else does."""
    text = re.sub(r"\s*dbm", "", cell.lower()).strip("[]() ")
    parts = re.split(r"\s*[;/|]\s*|,?\s+", text)
    parts = parts if len(parts) > 1 or re.fullmatch(r".?\d+,\d", text) else text.split(",")
    powers: list[float | None] = []
    for part in parts:
        values = {None} if is_blank(part) or part == "off" else set(readings(part)) - {None}
        if len(values) != 1:
            raise InputError(
                f"should be a level or off per frequency, as '40 off', not {cell!r:.40}"
            )
        powers.append(values.pop())
    return powers


def _locked(stated: Stated, frequencies: int) -> Stated:
    """One level will do, for the frequencies that the row names."""
    powers = stated["fixed_dbm"]
    if len(powers) > 1 or frequencies == 1:
        return stated
    if powers != [None] and "frequencies" not in stated:
        raise InputError(
            f"fixed_dbm {some(powers)} names no frequency; give a level or off for each of "
            f"{frequencies}, or add a column frequencies"
        )
    on = stated.get("frequencies", ())
    return stated | {
        "fixed_dbm": [powers[0] if f in on else None for f in range(1, frequencies + 1)]
    }
