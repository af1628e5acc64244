"""The rows of a CSV, TSV or XLSX file, as text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pfmap_deap import limits
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import suggestion
from pfmap_deap.files.text import check_unpacked_size, decode, read_bytes
from pfmap_deap.importers.numbers import is_number

_DELIMITERS = "\t;|, "
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_INVISIBLE = " \t\u00a0\u200b\u202f\ufeff"


@dataclass(frozen=True)
class Reading:
    """The flags that settle how a table is read. None leaves it to detection."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_row: int | None = None


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(path: Path, reading: Reading) -> tuple[list[Row], str | None]:
    """The rows that hold anything, and the delimiter if the file is text."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old .xls or a password-protected workbook; save it as XLSX or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _tidy(_workbook_rows(data, reading.sheet)), None
    text = decode(path, data, reading.encoding, "name its encoding with --encoding")
    hint = re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE)
    text = text[hint.end() :] if hint else text
    delimiter = reading.delimiter or (hint[1] if hint else _detect_delimiter(text))
    delimiter = _DELIMITER_NAMES.get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"--delimiter: should be one character, tab or space, not {delimiter!r}")
    _check_cells(text.count(delimiter) + text.count("\n"))
    return _tidy(_text_rows(text, delimiter, strict=True)), delimiter


def _check_cells(count: int) -> None:
    limits.check_count("cells in the table", count, limits.MAX_TABLE_CELLS)


def _tidy(rows: Iterator[Row]) -> list[Row]:
    known: dict[str, str] = {}  # readings repeat, and sharing their text saves most of the memory
    kept = []
    for line, cells in rows:
        cells = [known.setdefault(cell, cell.strip(_INVISIBLE)) for cell in cells]
        if any(cells):
            kept.append(Row(line, cells))
    return kept


def _text_rows(text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    lines: Iterator[str] = (line.group() for line in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line = 1
    try:
        for cells in reader:
            if strict and reader.line_num > line and any(c.count(delimiter) > 1 for c in cells):
                raise InputError(f"line {line}: a quotation mark swallows the lines after it")
            yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"line {line}: {error}") from error


def _detect_delimiter(text: str) -> str:
    """The one that yields most numbers; decimal commas and titles mislead `csv.Sniffer`."""
    sample = "\n".join(text[:1_000_000].split("\n")[:60])

    def merit(delimiter: str) -> int:
        rows = [row.cells for row in _text_rows(sample, delimiter, strict=False)]
        found = sum(is_number(cell.strip()) for cells in rows if len(cells) > 1 for cell in cells)
        split = sum(len(cells) > 1 for cells in rows)
        # Spaces and commas also occur inside names and coordinates, so the others get a head start.
        whole = split >= 0.6 * sum(map(any, rows))
        return whole * {" ": 1, ",": 10**6}.get(delimiter, 10**7) * bool(split) + found

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    return max(merits, key=merits.__getitem__) if any(merits.values()) else ";"


def _workbook_rows(data: bytes, sheet: str | None) -> Iterator[Row]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_unpacked_size(archive)
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(
                    "is a zip archive but no XLSX workbook; unpack it, or save as XLSX"
                )
        # One view holds the stored values, the other shows where a formula has none.
        values, formulas = (_open_sheet(data, sheet, stored) for stored in (True, False))
        count = 0
        for line, (row, written) in enumerate(zip(values, formulas, strict=True), 1):
            count += len(row) + 1
            _check_cells(count)
            for value, cell in zip(row, written, strict=True):
                if value.value is None and cell.data_type == "f" and value.data_type != "str":
                    raise InputError(
                        f"cell {cell.coordinate} is a formula with no stored value; "
                        "open the workbook in a spreadsheet and save it"
                    )
            yield Row(line, [_cell_text(cell.value) for cell in row])
    except InputError:
        raise
    except Exception as error:  # openpyxl lets any parser's error through
        raise InputError(f"is not a readable XLSX workbook: {error}") from error


def _open_sheet(data: bytes, name: str | None, stored_values: bool) -> Iterator[Any]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=stored_values)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # other programs often record them wrongly
    if name is None:
        filled = [title for title, sheet in sheets.items() if any(map(any, sheet.values))]
        if len(filled) > 1:
            raise InputError(f"has several sheets ({', '.join(filled)}); pick one with --sheet")
        name = (filled or list(sheets))[0]
    if name not in sheets:
        raise InputError(f"--sheet: there is no sheet {name!r}; {suggestion(name, sheets)}")
    return iter(sheets[name].iter_rows())


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
