"""Text with a delimiter, cut into columns."""

import csv
import io
import re
from array import array
from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pfmap_deap.arrays import Ints
from pfmap_deap.errors import InputError
from pfmap_deap.importers.formats.cells import Cells, check_cell_count

_CELLS_AT_ONCE = 1_000_000


def encode(text: str, delimiter: str) -> bytes:
    """What `cut` takes. The text can then be freed."""
    return _aligned(text, delimiter).encode()


def cut(data: bytes, delimiter: str) -> tuple[list[Cells], Ints, Ints]:
    """The columns, and each row's line and number of cells."""
    lines, lengths = _shape(data, delimiter)
    width = int(lengths.max(initial=0))
    check_cell_count(width * len(lines))
    if not width:
        return [], lines, lengths
    pieces: list[list[Cells]] = [[] for _ in range(width)]
    try:
        for frame in pd.read_csv(
            io.BytesIO(data),
            sep=delimiter,
            engine="c" if delimiter.isascii() else "python",
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=delimiter != "\t",
            chunksize=max(_CELLS_AT_ONCE // width, 1000),
        ):
            rows = frame.to_numpy(object, na_value="") if not delimiter.isascii() else frame.values
            for column, cells in zip(pieces, rows.T, strict=True):
                column.append(Cells.of(cells))
    except pd.errors.ParserError as error:
        raise InputError(f"line {lines[-1]}: a quotation mark is never closed") from error
    return [Cells.joined(pieces.pop(0)) for _ in range(width)], lines, lengths


def _shape(data: bytes, delimiter: str) -> tuple[Ints, Ints]:
    """pandas tells neither a row's line nor whether it ended early."""
    if b'"' not in data and delimiter.isascii() and delimiter != " ":
        return _shape_without_quotes(data, delimiter)
    reader = _reader(io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="\n"), delimiter)
    lines, lengths, line = array("q"), array("q"), 1
    try:
        for cells in reader:
            if reader.line_num > line and any(cell.count(delimiter) > 1 for cell in cells):
                raise InputError(f"line {line}: a quotation mark swallows the lines after it")
            lines.append(line)
            lengths.append(len(cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}") from error
    return np.array(lines), np.array(lengths)


def _shape_without_quotes(data: bytes, delimiter: str) -> tuple[Ints, Ints]:
    """Each line is a row, so counting its delimiters is enough, and much faster."""
    characters = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(characters == ord("\n"))
    if data and not data.endswith(b"\n"):
        ends = np.append(ends, len(data))
    delimiters_before = np.searchsorted(np.flatnonzero(characters == ord(delimiter)), ends)
    is_empty = np.diff(ends, prepend=-1) == 1
    lengths = np.where(is_empty, 0, np.diff(delimiters_before, prepend=0) + 1)
    return np.arange(1, len(ends) + 1), lengths


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")


def _aligned(text: str, delimiter: str) -> str:
    """Where spaces part the cells, `#  x (m)  y (m)` is a header of two."""
    if delimiter != " ":
        return text
    lines = [line.strip() for line in text.split("\n")]
    lines[:60] = [re.sub(r"(?<=[^\W\d]) +(?=[(\[][^\s()]+[)\]])", "", line) for line in lines[:60]]
    for number, (line, following) in enumerate(pairwise(lines[:61])):
        if line[:2] not in ("# ", "% "):
            continue
        if following[:1] == line[0]:
            lines[number] = line.replace(" ", "\u00a0")  # a title, in one cell
        elif len(line.split()) == len(following.split()) + 1:
            lines[number] = line[1:].lstrip()
    return "\n".join(lines)


def sample_rows(text: str, delimiter: str) -> list[list[str]]:
    """The rows of a short text, as far as they can be read with this delimiter."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows += _reader(_aligned(text, delimiter).splitlines(keepends=True), delimiter)
    return rows
