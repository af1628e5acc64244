"""CSV output that a spreadsheet shows as it was written."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from pfmap_deap.files.output import write_text

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def _escape_formula(entry: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(entry, str) and _FORMULA.match(entry) and not _NUMBER.fullmatch(entry):
        return f"'{entry}"
    return entry


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table atomically. None becomes an empty entry."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_escape_formula, header))
    writer.writerows(map(_escape_formula, row) for row in rows)
    write_text(path, text.getvalue())


def as_written(entry: str) -> str:
    """Return an entry that `write_csv` wrote, without any apostrophe that it added."""
    return entry[1:] if _escape_formula(entry[1:]) == entry else entry
