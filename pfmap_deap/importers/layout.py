"""Where a table's header and body are, among titles, units and footers."""

from collections import Counter

from pfmap_deap.errors import InputError
from pfmap_deap.importers.headings import UNITS, is_role, parse_heading
from pfmap_deap.importers.numbers import is_blank, is_number
from pfmap_deap.importers.rows import Row
from pfmap_deap.importers.summary import Summary, some

_MOST_TITLE_ROWS = 40
_FOOTERS = {"total", "totals", "sum", "average", "mean", "grand total"}


def split_rows(
    rows: list[Row], header_row: int | None, summary: Summary
) -> tuple[list[str] | None, list[Row]]:
    """The header's cells, if there is one, and the rows of data."""
    if not rows:
        raise InputError("is empty")
    if header_row is None:
        first, has_header = _find_top(rows)
    else:
        lines = [row.line for row in rows]
        if header_row and header_row not in lines:
            raise InputError(f"--header-row: line {header_row} is empty or beyond the end")
        first, has_header = lines.index(header_row) if header_row else 0, header_row > 0
    header = rows[first].cells if has_header else None
    body = [row for row in rows[first + has_header :] if row.cells != header]
    if header and body and _is_units(body[0]):
        units = body.pop(0).cells + [""] * len(header)
        header = [
            name if is_blank(unit) or parse_heading(name).unit else f"{name} ({unit.strip('()[]')})"
            for name, unit in zip(header, units, strict=False)
        ]
    width = len(header) if header else Counter(len(r.cells) for r in body).most_common(1)[0][0]
    while body and _is_footer(body[-1], width):
        body.pop()
    body = [row for row in body if not (row.cells[0].startswith("#") and _is_footer(row, width))]
    if not body:
        raise InputError("has no rows of data")
    used = {row.line for row in body} | {rows[first].line}
    skipped = [row.line for row in rows if row.line not in used]
    if skipped:
        summary.dropped.append(f"titles, units, repeated headers or footers: lines {some(skipped)}")
    _even_out(body, width, summary)
    return header, body


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_word(cell: str) -> bool:
    return not is_blank(cell) and not is_number(cell)


def _is_units(row: Row) -> bool:
    return all(is_blank(cell) or cell.strip("()[]").lower() in UNITS for cell in row.cells)


def _is_footer(row: Row, width: int) -> bool:
    first = next(cell for cell in row.cells if cell)
    if first.lower().rstrip(":") in _FOOTERS:
        return True
    sentence = first.startswith("#") or first.count(" ") >= 2 or not any(map(str.isalnum, first))
    return width > 1 and _filled(row) == 1 and sentence


def _find_top(rows: list[Row]) -> tuple[int, bool]:
    """The index of the header, or else of the first row of data, and which of them it is."""
    sample = rows[min(len(rows) // 2, _MOST_TITLE_ROWS) :][:500]
    numbers = Counter(i for row in sample for i, cell in enumerate(row.cells) if is_number(cell))
    words = Counter(i for row in sample for i, cell in enumerate(row.cells) if _is_word(cell))
    numeric = {i for i, count in numbers.items() if count >= words[i]}
    width = len(numbers | words)

    def is_header(row: Row) -> bool:
        labels = sum(_is_word(cell) for i, cell in enumerate(row.cells) if i in numeric)
        roles = sum(map(is_role, row.cells))
        # A matrix may name its transmitters by number; then the corner gives the header away.
        named = labels > len(numeric) / 2 or (roles > 0 and _filled(row) >= width) or roles > 1
        return named and _filled(row) >= max(min(2, width), 0.6 * width)

    def is_data(row: Row) -> bool:
        cells = [cell for i, cell in enumerate(row.cells) if i in numeric and not is_blank(cell)]
        return all(map(is_number, cells)) and (bool(cells) or _filled(row) >= width > 1)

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


def _even_out(body: list[Row], width: int, summary: Summary) -> None:
    short = [row.line for row in body if len(row.cells) < width]
    if short:
        summary.warnings.append(f"rows that end early were filled with blanks: lines {some(short)}")
    for row in body:
        if any(row.cells[width:]):
            raise InputError(
                f"line {row.line}: has {len(row.cells)} cells where the table has {width}. A name "
                "or decimal comma may need quotes; or set --delimiter or --header-row"
            )
        row.cells[:] = row.cells[:width] + [""] * (width - len(row.cells))
