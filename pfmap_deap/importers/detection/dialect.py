"""How a file is cut into columns: its encoding, its delimiter, and where its header is."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from pfmap_deap.importers.detection.stored import usual_headings
from pfmap_deap.importers.formats.delimited import sample_rows
from pfmap_deap.importers.formats.grid import DELIMITER_HINT, Grid, has_headings
from pfmap_deap.importers.formats.numbers import is_blank, is_number
from pfmap_deap.importers.formats.source import Source, text_format
from pfmap_deap.importers.headings import is_usual_heading
from pfmap_deap.importers.recipes.model import Dialect
from pfmap_deap.importers.summary import Summary, advice

Row = list[str]
_DELIMITERS = "\t;|, "
_MOST_TITLE_ROWS = 40
_SAMPLE_ROWS = 500


def with_text_layout(source: Source, dialect: Dialect, summary: Summary) -> Dialect:
    """The dialect with the encoding and the delimiter, if the source has any."""
    if source.frame is not None and dialect.header_row is None and not has_headings(source.frame):
        return _with(dialect, header_row=0)
    if source.format is not None:
        return dialect
    encoding = source.encoding(dialect.encoding).removesuffix("-sig")
    if not encoding.lower().startswith("u") and source.is_utf8_with_accents():
        summary.warnings.append(
            f"{source.path.name} is read as {encoding}, but looks like UTF-8. If it is, "
            + advice("--encoding", "utf-8")
        )
    text = source.text(encoding)
    if dialect.delimiter or text_format(source.path, text):
        return _with(dialect, encoding=encoding)
    hint = DELIMITER_HINT.match(text)
    return _with(dialect, encoding=encoding, delimiter=hint[1] if hint else _delimiter(text))


def with_header(grid: Grid, dialect: Dialect, may_use_product: bool) -> Dialect:
    """The dialect with the line of the header, or else with the first line of data."""
    if dialect.header_row is None and not grid.has_own_header:
        top = range(min(len(grid.lines), _MOST_TITLE_ROWS + _SAMPLE_ROWS))
        index, has_header = _find_top([grid.row(index) for index in top])
        line = int(grid.lines[index])
        found = {"header_row": line} if has_header else {"header_row": 0, "first_row": line}
        dialect = _with(dialect, **found)
    if dialect.header_row == 0 and may_use_product and not dialect.headings:
        first = int((grid.lines >= (dialect.first_row or 1)).argmax())
        dialect = _with(dialect, headings=usual_headings(grid.row(first)))
    return dialect


def with_header_moved(grid: Grid, dialect: Dialect, headings: Sequence[str]) -> Dialect:
    """A recipe's dialect for the next file, which may have more or fewer lines of titles."""
    if not dialect.header_row or grid.has_own_header:
        return dialect
    top = range(min(len(grid.lines), _MOST_TITLE_ROWS))
    counts = {int(grid.lines[index]): len(set(headings) & set(grid.row(index))) for index in top}
    best = max(counts, key=counts.__getitem__)
    is_better = counts[best] > counts.get(dialect.header_row, 0)
    return _with(dialect, header_row=best) if is_better else dialect


def _with(dialect: Dialect, **changes: Any) -> Dialect:
    return dialect.model_copy(update=changes)


def _delimiter(text: str) -> str:
    """The one that yields most numbers; decimal commas and titles mislead `csv.Sniffer`."""
    sample = "\n".join(text[:1_000_000].split("\n")[:60])

    comma_widths = {len(cells) for cells in sample_rows(sample, ",") if cells}
    is_even_by_commas = len(comma_widths) == 1 and comma_widths != {1}

    def merit(delimiter: str) -> int:
        # If commas part all rows alike, a mark that the first row lacks stands within some cells.
        if is_even_by_commas and delimiter not in sample.lstrip().partition("\n")[0]:
            return 0
        rows = sample_rows(sample, delimiter)
        split = [cells for cells in rows if len(cells) > 1]
        numbers = sum(is_number(cell.strip()) for cells in split for cell in cells)
        if not split or len(split) < 0.6 * sum(map(any, rows)):
            return numbers
        # Spaces and commas also occur inside names and coordinates, so the others get a head start.
        return {" ": 1, ",": 10**6}.get(delimiter, 10**7) + numbers

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    return max(merits, key=merits.__getitem__) if any(merits.values()) else ";"


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _is_word(cell: str) -> bool:
    return not is_blank(cell) and not is_number(cell)


def _numbers_columns(row: Row) -> bool:
    """Whether a row counts from 0 or 1, as the header of a matrix that pandas has written does."""
    cells = row[1:] if row and not row[0] else row
    counted = [[str(start + step) for step in range(len(cells))] for start in (0, 1)]
    return len(cells) > 3 and cells in counted


def _find_top(rows: list[Row]) -> tuple[int, bool]:
    """The index of the header, or else of the first row of data, and which of them it is."""
    sample = rows[min(len(rows) // 2, _MOST_TITLE_ROWS) :][:_SAMPLE_ROWS]
    numbers = Counter(i for row in sample for i, cell in enumerate(row) if is_number(cell))
    words = Counter(i for row in sample for i, cell in enumerate(row) if _is_word(cell))
    numeric = {i for i, count in numbers.items() if count >= words[i]}
    width = len(numbers | words)

    def is_header(row: Row) -> bool:
        labels = sum(_is_word(cell) for i, cell in enumerate(row) if i in numeric)
        roles = sum(map(is_usual_heading, row))
        # A matrix may name its transmitters by number; then the corner gives the header away.
        named = labels > len(numeric) / 2 or (roles > 0 and _filled(row) >= width) or roles > 1
        return named and _filled(row) >= max(min(2, width), 0.6 * width)

    def is_data(row: Row) -> bool:
        cells = [cell for i, cell in enumerate(row) if i in numeric and not is_blank(cell)]
        return all(map(is_number, cells)) and (bool(cells) or _filled(row) >= width > 1)

    if len(rows) > 1 and _numbers_columns(rows[0]) and not _numbers_columns(rows[1]):
        return 0, True
    top = rows[:_MOST_TITLE_ROWS]
    for index, row in enumerate(top):
        following = top[index + 1 : index + 2]
        outdone = any(is_header(r) and _filled(r) > _filled(row) for r in following)
        if is_header(row) and not outdone:
            return index, True
        if is_data(row) and _filled(row) >= min(3, width) and not outdone:
            break
    return next(
        (index for index, row in enumerate(top) if _filled(row) > 1 or is_data(row)), 0
    ), False
