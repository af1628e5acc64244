"""CSV output that a spreadsheet shows as it was written."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from pfmap_deap.files.output import write_text

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def _inert(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table atomically. None becomes an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    write_text(path, text.getvalue())


def as_written(cell: str) -> str:
    """A cell of `write_csv` without the apostrophe that was put before it."""
    return cell[1:] if _inert(cell[1:]) == cell else cell
