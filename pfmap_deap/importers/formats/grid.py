"""Any source that holds a table, as a grid of text.

A DataFrame becomes text too, so that it is read exactly as a file is.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pfmap_deap.arrays import Flags, Ints
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import suggestion
from pfmap_deap.files.text import check_unpacked_size
from pfmap_deap.importers.formats import delimited
from pfmap_deap.importers.formats.cells import Cells, check_cell_count
from pfmap_deap.importers.formats.features import Record, geojson_records, kml_records, unpack_kmz
from pfmap_deap.importers.formats.source import ARRAYS, FRAME, Source, text_format
from pfmap_deap.importers.recipes.model import Dialect
from pfmap_deap.importers.summary import Summary
from pfmap_deap.wording import count_of

FEATURES = ("GeoJSON", "KML", "KMZ")
# Excel names the delimiter in a first line of its own.
DELIMITER_HINT = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SEPARATED = {"\t": "tab-separated", " ": "space-separated"}
_INVISIBLE = " \t\u00a0\u200b\u202f\ufeff"


class Grid(NamedTuple):
    """The rows that hold anything, by column. Features and DataFrames have a header in line 0."""

    columns: list[Cells]
    lines: Ints
    lengths: Ints  # how many cells each row has in the file
    kind: str
    delimiter: str | None = None

    @property
    def has_own_header(self) -> bool:
        return self.kind in (*FEATURES, FRAME)

    def row(self, index: int | np.integer) -> list[str]:
        return [cells[index] for cells in self.columns[: self.lengths[index]]]

    def take(self, rows: Flags) -> "Grid":
        if rows.all():
            return self
        columns = [cells.take(rows) for cells in self.columns]
        return self._replace(columns=columns, lines=self.lines[rows], lengths=self.lengths[rows])


def read_grid(source: Source, dialect: Dialect, summary: Summary) -> Grid:
    """For delimited text, the dialect must have a delimiter."""
    grid = _read(source, dialect, summary)
    columns = [cells.map(lambda word: word.strip(_INVISIBLE)) for cells in grid.columns]
    filled = np.zeros(len(grid.lines), bool)
    for cells in columns:
        filled |= cells.where(bool)
    if not filled.any():
        raise InputError("is empty")
    return grid._replace(columns=columns).take(filled)


def _read(source: Source, dialect: Dialect, summary: Summary) -> Grid:
    kind = source.format
    if kind in ARRAYS:
        raise InputError(f"is an {kind} file of arrays, not a table; `import signals` reads gains")
    if source.frame is not None:
        check_cell_count(source.frame.size)
        return _of_columns(_frame_columns(source.frame, dialect.decimal), FRAME, first_line=0)
    if kind == "XLSX":
        return _of_rows(
            list(_workbook_rows(source.take_bytes(), dialect.sheet)), kind, first_line=1
        )
    if kind == "KMZ":
        texts = [source.decoded(kml, dialect.encoding) for kml in unpack_kmz(source.take_bytes())]
        return _of_records([one for text in texts for one in kml_records(text)], kind, summary)
    text = source.take_text(dialect.encoding)
    if kind := text_format(source.path, text):
        records = kml_records(text) if kind == "KML" else geojson_records(text)
        return _of_records(records, kind, summary)

    delimiter = _DELIMITER_NAMES.get(dialect.delimiter or "", dialect.delimiter or "")
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"--delimiter: should be one character, tab or space, not {delimiter!r}")
    if hint := DELIMITER_HINT.match(text):
        text = text[hint.end() :]
    data = delimited.encode(text, delimiter)
    del text, hint
    kind = _SEPARATED.get(delimiter, f"separated by '{delimiter}'")
    return Grid(*delimited.cut(data, delimiter), kind, delimiter)


def _of_records(records: list[Record | None], kind: str, summary: Summary) -> Grid:
    names = list(dict.fromkeys(name for record in records for name in record or ()))
    if not names:
        raise InputError(f"is {kind} and holds no points")
    if others := records.count(None):
        summary.warnings.append(
            f"{count_of(others, 'feature was', 'features were')} left out for being no single point"
        )
    check_cell_count(len(names) * len(records))
    rows = [[(record or {}).get(name) for name in names] for record in records]
    return _of_rows([names, *rows], kind, first_line=0)


def _of_rows(rows: Sequence[Iterable[object]], kind: str, first_line: int) -> Grid:
    columns = []
    for number, values in enumerate(zip_longest(*rows), 1):
        check_cell_count(number * len(rows))
        columns.append(Cells.of(list(map(_cell_text, values))))
    return _of_columns(columns, kind, first_line)


def _of_columns(columns: list[Cells], kind: str, first_line: int) -> Grid:
    rows = len(columns[0]) if columns else 0
    return Grid(columns, np.arange(rows) + first_line, np.full(rows, len(columns)), kind)


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def _workbook_rows(data: bytes, sheet: str | None) -> Iterator[list[object]]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_unpacked_size(archive)
        # One view holds the stored values, the other shows where a formula has none.
        values, formulas = (_open_sheet(data, sheet, stored) for stored in (True, False))
        count = 0
        for row, written in zip(values, formulas, strict=True):
            count += len(row) + 1
            check_cell_count(count)
            for value, cell in zip(row, written, strict=True):
                if value.value is None and cell.data_type == "f" and value.data_type != "str":
                    raise InputError(
                        f"cell {cell.coordinate} is a formula with no stored value; "
                        "open the workbook in a spreadsheet and save it"
                    )
            yield [cell.value for cell in row]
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


def has_headings(frame: Any) -> bool:
    """pandas numbers the columns of a file without a header."""
    return list(frame.columns) != list(range(len(frame.columns)))


def _frame_columns(frame: Any, decimal: str | None) -> list[Cells]:
    """Each column under its heading. An index that has a name or holds text comes first."""
    named = [(name, frame.iloc[:, place]) for place, name in enumerate(frame.columns)]
    index = frame.index
    if any(index.names) or not pd.api.types.is_integer_dtype(index):
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        named = [(level.name or "", level) for level in levels] + named
    return [
        Cells.joined([Cells.of([_frame_heading(name)]), _frame_cells(values, decimal or ".")])
        for name, values in named
    ]


def _frame_heading(name: object) -> str:
    return " ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def _frame_cells(values: Any, decimal: str) -> Cells:
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:  # lists and the like cannot be hashed
        codes, distinct = pd.factorize(values.astype(str))
    words = [_frame_text(value, decimal) for value in distinct.to_numpy()]
    return Cells.coded(codes, [*words, ""])  # a missing value has the code -1


def _frame_text(value: object, decimal: str) -> str:
    if not isinstance(value, float | np.floating):
        return str(value)
    if float(value).is_integer():
        return str(int(value))
    # A fourth decimal keeps 48.125 from looking like thousands.
    return re.sub(r"(\.\d{3})$", r"\g<1>0", str(value)).replace(".", decimal)
