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

from pfmap_deap import limits
from pfmap_deap.arrays import Ints
from pfmap_deap.errors import InputError
from pfmap_deap.importers.cells import Cells
from pfmap_deap.importers.numbers import is_number

_DELIMITERS = "\t;|, "
_CELLS_AT_ONCE = 1_000_000


def encode(text: str, delimiter: str) -> bytes:
    """What `cut` takes. The text can then be freed."""
    return _aligned(text, delimiter).encode()


def cut(data: bytes, delimiter: str) -> tuple[list[Cells], Ints, Ints]:
    """The columns, and each row's line and number of cells."""
    lines, lengths = _shape(data, delimiter)
    width = int(lengths.max(initial=0))
    limits.check_count("cells in the table", width * len(lines), limits.MAX_TABLE_ENTRIES)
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


def detect_delimiter(text: str) -> str:
    """The one that yields most numbers; decimal commas and titles mislead `csv.Sniffer`."""
    sample = "\n".join(text[:1_000_000].split("\n")[:60])

    def merit(delimiter: str) -> int:
        rows: list[list[str]] = []
        with suppress(csv.Error):
            rows += _reader(_aligned(sample, delimiter).splitlines(keepends=True), delimiter)
        found = sum(is_number(cell.strip()) for cells in rows if len(cells) > 1 for cell in cells)
        split = sum(len(cells) > 1 for cells in rows)
        # Spaces and commas also occur inside names and coordinates, so the others get a head start.
        whole = split >= 0.6 * sum(map(any, rows))
        return whole * {" ": 1, ",": 10**6}.get(delimiter, 10**7) * bool(split) + found

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    return max(merits, key=merits.__getitem__) if any(merits.values()) else ";"
