"""A user's table as columns that can be found by role and read as numbers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import SupportsIndex

import numpy as np

from pfmap_deap import limits
from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import suggestion
from pfmap_deap.importers.headings import ROLES, Heading, parse_heading
from pfmap_deap.importers.layout import split_rows
from pfmap_deap.importers.numbers import decimal_marks, is_blank, is_number, readings, written_unit
from pfmap_deap.importers.rows import Reading, Row, read_rows
from pfmap_deap.importers.summary import Summary, some

_FORMATS = {None: "XLSX", "\t": "tab-separated", " ": "space-separated"}


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # from 1, not counting empty columns
    heading: Heading
    cells: tuple[str, ...]

    @property
    def label(self) -> str:
        return self.heading.name or str(self.number)

    @cached_property
    def values(self) -> set[str]:
        """The different cells that are not blank."""
        return {cell for cell in set(self.cells) if not is_blank(cell)}

    @cached_property
    def is_text(self) -> bool:
        return sum(map(is_number, self.values)) < len(self.values) / 2

    @cached_property
    def unit(self) -> str:
        return self.heading.unit or max(map(written_unit, self.values), default="")


class Table:
    """Reads a file, and hands out each of its columns once."""

    def __init__(
        self,
        path: Path,
        reading: Reading,
        named: Mapping[str, str | None],
        summary: Summary,
        flag_prefix: str = "",
    ) -> None:
        """`named` holds the user's choice of column, by name or number, for any role."""
        if reading.decimal not in (None, ".", ","):
            raise InputError(f"--decimal: should be . or , and not {reading.decimal!r}")
        rows, self._delimiter = read_rows(path, reading)
        if self._delimiter is None:  # a workbook stores no trailing blanks
            width = max((len(row.cells) for row in rows), default=0)
            limits.check_count("cells in the table", width * len(rows), limits.MAX_TABLE_CELLS)
            rows = [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]
        header, body = split_rows(rows, reading.header_row, summary)
        self.has_header = header is not None
        self.lines = [row.line for row in body]
        self.summary, self._decimal, self._prefix = summary, reading.decimal, flag_prefix
        columns = zip(*(row.cells for row in body), strict=True)
        titled = zip(header or [""] * len(body[0].cells), columns, strict=True)
        filled = [(title, cells) for title, cells in titled if title or any(cells)]
        self.columns = [
            Column(i, parse_heading(t), cells) for i, (t, cells) in enumerate(filled, 1)
        ]
        self.roles = {role: self._named(role, name) for role, name in named.items() if name}
        kind = _FORMATS.get(self._delimiter, f"separated by '{self._delimiter}'")
        summary.read.append(
            f"{path.name}: {len(body):,} rows and {len(self.columns):,} columns, {kind}"
            + ("" if self.has_header else ", no header")
        )

    def flag(self, role: str) -> str:
        return f"--{self._prefix}{role}-column"

    @property
    def unused(self) -> list[Column]:
        return [column for column in self.columns if column not in self.roles.values()]

    def find(self, role: str, names: str | None = None) -> Column | None:
        """The column that the user named for a role, or else the one with a usual name."""
        for group in ROLES[names or role]:
            if role in self.roles:
                break
            found = [c for c in self.unused if c.heading.key in group.split() and c.values]
            if len(found) > 1:
                raise InputError(
                    f"columns {some([c.label for c in found])} could each be the {role}; "
                    f"choose one with {self.flag(role)}"
                )
            if found:
                self.roles[role] = found[0]
        return self.roles.get(role)

    def place(self, column: Column, row: SupportsIndex) -> str:
        return f"line {self.lines[row]}, column {column.label!r}"

    def ids(self, column: Column) -> list[str]:
        if "" in column.cells:
            raise InputError(f"{self.place(column, column.cells.index(''))}: the id is empty")
        return list(column.cells)

    def numbers(self, column: Column, units: Mapping[str, float] | None = None) -> Floats:
        """A column's values in the instance's unit, with NaN for blanks."""
        if units is not None and column.unit and column.unit not in units:
            raise InputError(
                f"column {column.label!r}: the unit {column.unit!r} does not fit here; "
                f"convert it to {next(unit for unit in units if units[unit] == 1)}"
            )
        written = {written_unit(cell) for cell in column.values} | {column.unit}
        if units and len({units.get(unit) for unit in written - {""}}) > 1:
            raise InputError(
                f"column {column.label!r}: mixes the units {some(sorted(written - {''}))}"
            )
        mark = self._mark(column)
        known = {cell: self._number(column, cell, mark) for cell in dict.fromkeys(column.cells)}
        factor = units.get(column.unit, 1.0) if units else 1.0
        return np.array([known[cell] for cell in column.cells]) * factor

    def report(self, used: list[Column] | None = None) -> None:
        """Tell the summary what each column became."""
        if self.roles:
            roles = (f"{role} = {column.label!r}" for role, column in self.roles.items())
            self.summary.read.append(f"columns: {', '.join(roles)}")
        kept = set(used or [])
        left = [column.label for column in self.unused if column not in kept]
        if left:
            self.summary.dropped.append(f"columns {some(left)}")

    def _named(self, role: str, name: str) -> Column:
        wanted = parse_heading(name)
        found = [c for c in self.columns if c.heading == wanted]
        found = found or [c for c in self.columns if c.heading.key == wanted.key]
        found = found or [c for c in self.columns if str(c.number) == name]
        if len(found) == 1:
            return found[0]
        labels = [column.label for column in self.columns[:30]]
        cause = (
            "is there twice; give its number"
            if found
            else f"is not there; {suggestion(name, labels)}"
        )
        raise InputError(f"{self.flag(role)}: column {name!r} {cause}")

    @cached_property
    def _table_marks(self) -> set[str]:
        return decimal_marks(chain.from_iterable(c.values for c in self.columns if not c.is_text))

    def _mark(self, column: Column) -> str | None:
        """The decimal mark for cells such as 1,234 that can be read both ways, if it is known."""
        if self._decimal:
            return self._decimal
        dotted = any("." in cell for cell in column.values)
        marks = decimal_marks(column.values)
        if not marks and not (dotted and "," in self._table_marks):
            # Semicolons hint at decimal commas, which makes 5.000 doubtful and 5,000 clear.
            usual = {(True, False): {"."}, (False, True): {","}}.get(
                (dotted, self._delimiter == ";")
            )
            marks = self._table_marks or usual or set()
        return next(iter(marks)) if len(marks) == 1 else None

    def _number(self, column: Column, cell: str, mark: str | None) -> float:
        if is_blank(cell):
            return math.nan
        with_point, with_comma = readings(cell)
        chosen = {".": with_point, ",": with_comma}.get(mark or "")
        possible = {value for value in (with_point, with_comma) if value is not None}
        if chosen is not None:
            return chosen
        if len(possible) == 1 and not self._decimal:
            return possible.pop()
        place = self.place(column, column.cells.index(cell))
        if len(possible) == 2:
            raise InputError(
                f"{place}: {cell!r} may be {with_point:g} or {with_comma:g}; "
                "say which with --decimal . or --decimal ,"
            )
        raise InputError(f"{place}: {cell!r:.60} is not a number")
