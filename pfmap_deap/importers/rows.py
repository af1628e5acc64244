"""Any file that holds a table, as a grid of text."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pfmap_deap import limits
from pfmap_deap.arrays import Flags, Ints
from pfmap_deap.errors import InputError
from pfmap_deap.files.text import decode, read_bytes
from pfmap_deap.importers import delimited
from pfmap_deap.importers.cells import Cells
from pfmap_deap.importers.features import Record, geojson_records, kml_records, unpack_kmz
from pfmap_deap.importers.formats import ARRAYS, binary_format, text_format
from pfmap_deap.importers.summary import Summary
from pfmap_deap.importers.workbook import workbook_rows

FEATURES = ("GeoJSON", "KML", "KMZ")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SEPARATED = {"\t": "tab-separated", " ": "space-separated"}
_INVISIBLE = " \t\u00a0\u200b\u202f\ufeff"


@dataclass(frozen=True)
class Reading:
    """The flags that settle how a table is read. None leaves it to detection."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    where: Sequence[str] = ()


class Source:
    """A file, read once, since it may be a pipe."""

    def __init__(self, path: Path) -> None:
        self.path, self._data = path, read_bytes(path)
        self.binary_format = binary_format(self._data)

    def take(self) -> bytes:
        """Hand over the content, so that it can be freed."""
        data, self._data = self._data, b""
        return data


class Grid(NamedTuple):
    """The rows that hold anything, by column."""

    columns: list[Cells]
    lines: Ints
    lengths: Ints  # how many cells each row has in the file
    kind: str
    delimiter: str | None = None

    def row(self, index: int | np.integer) -> list[str]:
        return [cells[index] for cells in self.columns[: self.lengths[index]]]

    def take(self, rows: Flags) -> "Grid":
        if rows.all():
            return self
        columns = [cells.take(rows) for cells in self.columns]
        return self._replace(columns=columns, lines=self.lines[rows], lengths=self.lengths[rows])


def read_grid(source: Source, reading: Reading, summary: Summary) -> Grid:
    grid = _read(source, reading, summary)
    columns = [cells.map(lambda word: word.strip(_INVISIBLE)) for cells in grid.columns]
    filled = np.zeros(len(grid.lines), bool)
    for cells in columns:
        filled |= cells.where(bool)
    return grid._replace(columns=columns).take(filled)


def _read(source: Source, reading: Reading, summary: Summary) -> Grid:
    def decoded(data: bytes) -> str:
        declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w-]+)", data)
        encoding = reading.encoding or (declared[1].decode() if declared else None)
        return decode(path, data, encoding, "name its encoding with --encoding")

    path, kind, data = source.path, source.binary_format, source.take()
    if kind in ARRAYS:
        raise InputError(f"is an {kind} file of arrays, not a table; `import signals` reads gains")
    if kind == "XLSX":
        return _of_rows(list(workbook_rows(data, reading.sheet)), kind, first_line=1)
    if kind == "KMZ":
        records = [record for kml in unpack_kmz(data) for record in kml_records(decoded(kml))]
        return _of_records(records, kind, summary)
    text = decoded(data)
    if kind := text_format(path, text):
        records = kml_records(text) if kind == "KML" else geojson_records(text)
        return _of_records(records, kind, summary)

    hint = re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE)
    text = text[hint.end() :] if hint else text
    delimiter = reading.delimiter or (hint[1] if hint else delimited.detect_delimiter(text))
    delimiter = _DELIMITER_NAMES.get(delimiter, delimiter)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"--delimiter: should be one character, tab or space, not {delimiter!r}")
    data = delimited.encode(text, delimiter)
    del text
    kind = _SEPARATED.get(delimiter, f"separated by '{delimiter}'")
    return Grid(*delimited.cut(data, delimiter), kind, delimiter)


def _of_records(records: list[Record | None], kind: str, summary: Summary) -> Grid:
    """The header is row 0, so that a row's line is the number of its feature."""
    names = list(dict.fromkeys(name for record in records for name in record or ()))
    if not names:
        raise InputError(f"is {kind} and holds no points")
    if others := records.count(None):
        summary.warnings.append(f"{others:,} features are no single point, and were left out")
    limits.check_count("cells in the table", len(names) * len(records), limits.MAX_TABLE_ENTRIES)
    rows = [[(record or {}).get(name) for name in names] for record in records]
    return _of_rows([names, *rows], kind, first_line=0)


def _of_rows(rows: Sequence[Iterable[object]], kind: str, first_line: int) -> Grid:
    columns = []
    for number, values in enumerate(zip_longest(*rows), 1):
        limits.check_count("cells in the table", number * len(rows), limits.MAX_TABLE_ENTRIES)
        columns.append(Cells.of(list(map(_cell_text, values))))
    return Grid(columns, np.arange(len(rows)) + first_line, np.full(len(rows), len(columns)), kind)


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
