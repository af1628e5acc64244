"""A table of text, which is the header and the rows of data of a grid.

It has no titles, units or footers, never changes, and knows nothing of what its columns mean.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import SupportsIndex

import numpy as np

from pfmap_deap.arrays import Flags, Floats, Ints
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import suggestion
from pfmap_deap.importers.formats.cells import Cells
from pfmap_deap.importers.formats.grid import FEATURES, Grid
from pfmap_deap.importers.formats.numbers import is_blank, written_unit
from pfmap_deap.importers.formats.source import FRAME
from pfmap_deap.importers.headings import WRITTEN_UNITS, Heading, key_of, parse_heading, words_of
from pfmap_deap.importers.recipes.model import Dialect
from pfmap_deap.importers.summary import Summary, advice, question, some

_FLAGS_FOR_RECEIVERS_TOO = ("--skip-bad-lines", "--around")

Row = list[str]
_FOOTERS = {"total", "totals", "sum", "average", "mean", "grand total"}
# If more of the rows are too long, the dialect is wrong, and skipping them is no cure.
_MOST_BAD_SHARE = 0.34


@dataclass(frozen=True, eq=False)
class Column:
    position: int  # in the file, from 1
    number: int  # as flags count, from 1 and without the empty columns
    title: str  # the heading as it was written
    heading: Heading
    cells: Cells

    @property
    def label(self) -> str:
        return self.heading.name or str(self.number)

    @property
    def key(self) -> str:
        return self.heading.key

    @property
    def words(self) -> tuple[str, ...]:
        return words_of(self.heading.name)

    @property
    def values(self) -> list[str]:
        return self.cells.values

    @property
    def is_text(self) -> bool:
        return self.cells.is_text

    @property
    def unit(self) -> str:
        """The one in the heading, or else the one after the numbers."""
        return self.heading.unit or max(map(written_unit, self.values), default="")


@dataclass(frozen=True, eq=False)
class Table:
    columns: tuple[Column, ...]
    lines: Ints
    kind: str
    delimiter: str | None
    decimal: str | None
    # Of the flags that are about this table, such as "receivers-". It is None if there are none.
    flag_prefix: str | None

    @property
    def has_header(self) -> bool:
        return any(column.title for column in self.columns)

    def flag(self, role: str) -> str:
        return f"--{self.flag_prefix or ''}{role}-column"

    def cure(self, purpose: str, flag: str, *arguments: object) -> str:
        """A last sentence for a message that advises a flag, if that would apply to this table."""
        applies = self.flag_prefix is not None and flag.startswith(f"--{self.flag_prefix}")
        if applies or (self.flag_prefix and flag in _FLAGS_FOR_RECEIVERS_TOO):
            return f". {purpose}, {advice(flag, *arguments)}"
        return ""

    def take(self, rows: Flags) -> "Table":
        if rows.all():
            return self
        columns = tuple(replace(column, cells=column.cells.take(rows)) for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[rows])

    def look_up(self, flag: str, name: str) -> list[Column]:
        """The columns that a flag names: one, several as A,B or A+B, or none."""
        found = self._called(name)
        if len(found) == 1 or (not found and name == "none"):
            return found
        if found:
            raise InputError(f"{flag}: column {name!r} is there twice; give its number")
        if len(parts := re.split("[,+]", name)) > 1:
            return [column for part in parts for column in self.look_up(flag, part)]
        labels = [column.label for column in self.columns[:30]]
        raise InputError(f"{flag}: column {name!r} is not there; {suggestion(name, labels)}")

    def reference(self, column: Column) -> str:
        """What a flag can call a column, also within a list or a condition."""
        is_plain = not re.search("[,+=<>!]", column.label) and column.label != "none"
        if is_plain and [found.position for found in self._called(column.label)] == [
            column.position
        ]:
            return column.label
        return str(column.number)

    def references(self, columns: Iterable[Column]) -> str:
        return ",".join(map(self.reference, columns))

    def line(self, row: SupportsIndex) -> str:
        noun = "feature" if self.kind in FEATURES else "row" if self.kind == FRAME else "line"
        return f"{noun} {self.lines[int(row)]}"

    def place(self, column: Column, row: SupportsIndex) -> str:
        return f"{self.line(row)}, column {column.label!r}"

    def place_of(self, column: Column, word: str) -> str:
        """Where a word first stands, and the word."""
        return f"{self.place(column, column.cells.first_row(word))}: {word!r:.60}"

    def word_numbers(self, column: Column) -> Floats:
        """The value of each of a column's words, or NaN if it has none."""
        with_point, with_comma = column.cells.numbers
        if self.decimal:
            return with_point if self.decimal == "." else with_comma
        values = np.where(np.isnan(with_point), with_comma, with_point)
        doubtful = np.abs(with_point - with_comma) > 0
        if not doubtful.any():
            return values
        mark, code = self._decimal_mark(column), int(doubtful.argmax())
        if mark is None:
            raise question(
                f"{self.place_of(column, column.cells.words[code])} may be {with_point[code]:g} or "
                f"{with_comma[code]:g}. Which is the decimal mark?",
                {"for the point": ["--decimal", "."], "for the comma": ["--decimal", ","]},
            )
        return np.where(doubtful & (mark == ","), with_comma, values)

    def _called(self, name: str) -> list[Column]:
        """The columns that fit a name best."""
        wanted = parse_heading(name)
        found = [c for c in self.columns if c.heading == wanted]
        found = found or [c for c in self.columns if c.heading.name == name.strip() != ""]
        found = found or [c for c in self.columns if c.key == key_of(name) != ""]
        found = found or [c for c in self.columns if c.key == wanted.key != ""]
        return found or [c for c in self.columns if str(c.number) == name.strip()]

    def _decimal_mark(self, column: Column) -> str | None:
        """That of cells such as 1,234, which can be read both ways, if other cells show it."""
        marks = column.cells.decimal_marks
        if not marks:
            has_points = any("." in cell for cell in column.values)
            numeric = [other for other in self.columns if not other.is_text]
            marks = {mark for other in numeric for mark in other.cells.decimal_marks}
            if has_points and "," in marks:
                return None
            # Semicolons hint at decimal commas, which makes 5.000 doubtful and 5,000 clear.
            if not marks and has_points != (self.delimiter == ";"):
                return "." if has_points else ","
        return next(iter(marks)) if len(marks) == 1 else None


def make_table(grid: Grid, dialect: Dialect, summary: Summary, flag_prefix: str | None) -> Table:
    header, body = _split_rows(grid, dialect, summary)
    titles = list(header or dialect.headings)
    titles += [""] * (len(body.columns) - len(titles))
    columns: list[Column] = []
    for position, (title, cells) in enumerate(zip(titles, body.columns, strict=False), 1):
        if title or any(cells.words):
            columns.append(Column(position, len(columns) + 1, title, parse_heading(title), cells))
    return Table(
        columns=tuple(columns),
        lines=body.lines,
        kind=body.kind,
        delimiter=body.delimiter,
        decimal=dialect.decimal,
        flag_prefix=flag_prefix,
    )


def _split_rows(grid: Grid, dialect: Dialect, summary: Summary) -> tuple[Row | None, Grid]:
    """The header's cells, if there is one, and the rows of data."""
    if grid.has_own_header:
        if len(grid.lines) < 2:
            raise InputError("has no rows of data")
        return None if dialect.header_row == 0 else grid.row(0), grid.take(grid.lines > 0)
    if dialect.header_row and dialect.header_row not in grid.lines:
        raise InputError(f"--header-row: line {dialect.header_row} is empty or beyond the end")
    first = int(np.searchsorted(grid.lines, dialect.header_row or dialect.first_row or 0))
    indexes = np.arange(len(grid.lines))
    in_body = indexes >= first
    header = grid.row(first) if dialect.header_row else None
    if header:
        in_body &= ~_repeats_of(header, grid)
        if in_body.any() and _is_units(units := grid.row(int(in_body.argmax()))):
            in_body[in_body.argmax()] = False
            header = _with_units(header, units)
    width = len(header) if header else int(np.bincount(grid.lengths[in_body], minlength=1).argmax())
    for index in np.flatnonzero(in_body)[::-1]:
        if not _is_footer(grid.row(index), width):
            break
        in_body[index] = False
    for index in np.flatnonzero(in_body & grid.columns[0].where(lambda word: word[:1] == "#")):
        in_body[index] = not _is_footer(grid.row(index), width)
    if not in_body.any():
        raise InputError("has no rows of data")
    if skipped := grid.lines[~in_body & (indexes != first)].tolist():
        summary.dropped.append(f"titles, units, repeated headers or footers: lines {some(skipped)}")
    return header, _evened_out(grid.take(in_body), width, dialect, summary)


def _repeats_of(header: Row, grid: Grid) -> Flags:
    is_header = np.ones(len(grid.lines), bool)
    for cells, name in zip(grid.columns, header, strict=False):
        is_header &= cells.codes == cells.words.index(name)
    return is_header


def _with_units(header: Row, units: Row) -> Row:
    return [
        name if is_blank(unit) or parse_heading(name).unit else f"{name} ({unit.strip('()[]')})"
        for name, unit in zip(header, units + [""] * len(header), strict=False)
    ]


def _is_units(row: Row) -> bool:
    return all(is_blank(cell) or cell.strip("()[]").lower() in WRITTEN_UNITS for cell in row)


def _is_footer(row: Row, width: int) -> bool:
    first, *others = filter(None, row)
    if first.lower().rstrip(":") in _FOOTERS:
        return True
    sentence = first.startswith("#") or first.count(" ") >= 2 or not any(map(str.isalnum, first))
    return width > 1 and not others and sentence


def _evened_out(body: Grid, width: int, dialect: Dialect, summary: Summary) -> Grid:
    if short := body.lines[body.lengths < width].tolist():
        summary.warnings.append(f"rows that end early were filled with blanks: lines {some(short)}")
    too_long = np.zeros(len(body.lines), bool)
    for cells in body.columns[width:]:
        too_long |= cells.where(bool)
    if too_long.any():
        row = too_long.argmax()
        fault = f"line {body.lines[row]}: has {body.lengths[row]} cells where the table has {width}"
        if too_long.mean() > _MOST_BAD_SHARE:
            raise InputError(
                f"{fault}, and many lines are like it. A name or a decimal comma may need quotes, "
                "or the file another --delimiter or --header-row"
            )
        if not dialect.skip_bad_lines:
            raise InputError(
                f"{fault}. A name or a decimal comma may need quotes. To leave out such lines "
                f"({too_long.sum():,}), {advice('--skip-bad-lines')}"
            )
        summary.had_effect("skip_bad_lines")
        skipped = some(body.lines[too_long].tolist())
        summary.warnings.append(f"rows with too many cells were left out: lines {skipped}")
    return body._replace(columns=body.columns[:width]).take(~too_long)
