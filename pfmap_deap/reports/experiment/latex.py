"""A table as LaTeX that needs no package, and fits the text block of an article."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pfmap_deap.reports.experiment.table import (
    MARK_MEANING,
    Entry,
    ReportTable,
    StyledEntry,
    entry_text,
)

# An em is that of \footnotesize. The page's size suits the standard classes and Springer's.
_PAGE_WIDTH_EM = 37.4
_PAGE_LINES = 40
_COLUMN_GAP_EM = 0.6
_NARROWEST_TEXT_EM = 4.5
_WIDEST_HEADING_EM = 6.0
_BOLD_WIDENING = 1.16
_AFTER_PUNCTUATION = "(?<=[=:_,(/-])"


# The widths of characters are those of Computer Modern, rounded up.
_CHARACTERS_BY_WIDTH_EM = {
    0.28: "ijl.,:;!'[]|",
    0.34: "f -",
    0.4: "rst()I",
    0.45: "cez",
    0.5: "0123456789ago/*–†",
    0.73: "w",
    0.84: "m%#",
    1.05: "MW—…",
}
_WIDTH_EM = {
    character: width_em
    for width_em, characters in _CHARACTERS_BY_WIDTH_EM.items()
    for character in characters
}
_EAST_ASIAN_WIDTH_EM = 1.05
_LOWER_CASE_WIDTH_EM = 0.56
_OTHER_WIDTH_EM = 0.79

# The last letter is the micro sign.
_GREEK_LETTERS = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩµ"
_GREEK_COMMANDS = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega mu"
)
_SYMBOL_COMMANDS = {"±": "pm", "×": "times", "≤": "leq", "≥": "geq", "∞": "infty", "†": "dagger"}
_ESCAPES = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{
        letter: f"$\\{command}$"
        for letter, command in zip(_GREEK_LETTERS, _GREEK_COMMANDS.split(), strict=True)
    },
    **{symbol: f"${{\\{command}}}$" for symbol, command in _SYMBOL_COMMANDS.items()},
    **{chr(control_code): " " for control_code in range(32)},
    # At the start of a row, these two would be read as options of the line end before it.
    "[": "{[}",
    "*": "{*}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "²": r"\textsuperscript{2}",
    "…": r"\dots{}",
    "–": "--",
    "−": "$-$",
}
_GREEK_WORD = re.compile("[\u0370-\u03ff]{3}")


class _LatexColumn(NamedTuple):
    """A column's place in the table's rows, and how it is set."""

    position: int
    width_em: float
    is_text: bool


def latex_text(table: ReportTable) -> str:
    """Return a table's source.

    A table that is too wide or too long becomes several, between which a page can break.
    """
    table = table.printed
    columns = _fit_columns(table)
    row_groups = list(_row_groups(table.rows, columns))
    parts = [
        _tabular(table.header, row_group, column_group)
        for column_group in _column_groups(columns)
        for row_group in row_groups
    ]
    if table.is_marked:
        parts.append(f"\\noindent {_escape(MARK_MEANING)}")
    body = "\\par\\medskip\n".join(parts)
    text = f"{{\\footnotesize\\setlength{{\\tabcolsep}}{{{_COLUMN_GAP_EM / 2}em}}%\n{body}\\par}}\n"
    if any(ord(character) > 0xFF for character in text):
        text = f"% For its letters, use XeLaTeX or LuaLaTeX and a font that has them.\n{text}"
    return text


def _is_bold(entry: Entry) -> bool:
    return isinstance(entry, StyledEntry) and entry.is_bold


def _entry_width_em(entry: Entry) -> float:
    width_em = _text_width_em(entry_text(entry))
    return width_em * _BOLD_WIDENING if _is_bold(entry) else width_em


def _fits_page(columns: list[_LatexColumn]) -> bool:
    gaps_em = _COLUMN_GAP_EM * (len(columns) - 1)
    return sum(column.width_em for column in columns) + gaps_em <= _PAGE_WIDTH_EM


def _fit_columns(table: ReportTable) -> list[_LatexColumn]:
    """Choose the columns' widths.

    If the table is too wide, its headings are wrapped first, and then its text, as little as makes
    it fit. Numbers are never wrapped, so it may remain too wide.
    """
    bodies_em = [max(map(_entry_width_em, entries)) for entries in zip(*table.rows, strict=True)]
    heading_words_em = [_longest_word_em(heading) for heading in table.header]
    columns = []
    for position, is_text in enumerate(table.is_text):
        width_em = max(_text_width_em(table.header[position]), bodies_em[position])
        columns.append(_LatexColumn(position, width_em, is_text))

    def narrowed(column: _LatexColumn, limit_em: float) -> _LatexColumn:
        heading_em = min(heading_words_em[column.position], max(limit_em, _WIDEST_HEADING_EM))
        body_em = bodies_em[column.position]
        if column.is_text:
            body_em = min(body_em, limit_em)
        return column._replace(width_em=max(heading_em, body_em))

    limit_em = _PAGE_WIDTH_EM
    while not _fits_page(columns) and limit_em >= _NARROWEST_TEXT_EM:
        columns = [narrowed(column, limit_em) for column in columns]
        limit_em -= 0.1
    return columns


def _longest_word_em(text: str) -> float:
    return max(_text_width_em(word) for word in re.split(f" |{_AFTER_PUNCTUATION}", text))


def _column_groups(columns: list[_LatexColumn]) -> list[list[_LatexColumn]]:
    """Split the columns into groups that fit the page. Each group repeats the first column."""
    first, *others = columns
    groups = [[first]]
    for column in others:
        if not _fits_page([*groups[-1], column]):
            groups.append([first])
        groups[-1].append(column)
    return groups


def _row_groups(
    rows: list[list[Entry]], columns: list[_LatexColumn]
) -> Iterator[list[list[Entry]]]:
    """Split the rows into groups that fit the page."""
    group: list[list[Entry]] = []
    used_lines = 0
    for row in rows:
        lines = max(_count_lines(entry_text(row[one.position]), one.width_em) for one in columns)
        if group and used_lines + lines > _PAGE_LINES:
            yield group
            group = []
            used_lines = 0
        group.append(row)
        used_lines += lines
    yield group


def _count_lines(text: str, width_em: float) -> int:
    """Estimate how many lines a text takes in a column."""
    count = 1
    line = ""
    for word in text.split():
        for piece in _break_word(word, width_em):
            if _text_width_em(line + piece) > width_em:
                count += 1
                line = ""
            line += piece
        line += " "
    return count


def _break_word(word: str, width_em: float) -> list[str]:
    """Split a word that is wider than its column: after punctuation, or failing that anywhere."""
    if _text_width_em(word) <= width_em:
        return [word]
    pieces = []
    for piece in re.split(_AFTER_PUNCTUATION, word):
        if _text_width_em(piece) > width_em:
            pieces += textwrap.wrap(piece, 3)
        elif piece:
            pieces.append(piece)
    return pieces


def _tabular(header: list[str], rows: list[list[Entry]], columns: list[_LatexColumn]) -> str:
    alignments = "".join("l" if column.is_text else "r" for column in columns)
    lines = [
        r"\noindent\begin{tabular}{@{}" + alignments + "@{}}",
        r"\hline",
        _row_source(header, columns, anchor="b"),
        r"\hline",
        *(_row_source(row, columns, anchor="t") for row in rows),
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines)


def _row_source(row: Sequence[Entry], columns: list[_LatexColumn], anchor: str) -> str:
    """`anchor` aligns wrapped entries by their top line ("t") or by their bottom line ("b")."""
    entries = (_entry_source(row[column.position], column, anchor) for column in columns)
    return " & ".join(entries) + r" \\"


def _entry_source(entry: Entry, column: _LatexColumn, anchor: str) -> str:
    text = entry_text(entry)
    if _entry_width_em(entry) <= column.width_em:
        return rf"\textbf{{{_escape(text)}}}" if _is_bold(entry) else _escape(text)
    words = " ".join(
        r"\allowbreak{}".join(_escape(piece) for piece in _break_word(word, column.width_em))
        for word in text.split()
    )
    ragged = r"\raggedright" if column.is_text else r"\raggedleft"
    return rf"\parbox[{anchor}]{{{column.width_em:.2f}em}}{{{ragged}\strut {words}\strut}}"


def _text_width_em(text: str) -> float:
    """Estimate the width of a text, erring on the wide side."""
    return sum(_character_width_em(character) for character in text)


def _character_width_em(character: str) -> float:
    if unicodedata.east_asian_width(character) in ("W", "F"):
        return _EAST_ASIAN_WIDTH_EM
    if character in _WIDTH_EM:
        return _WIDTH_EM[character]
    return _LOWER_CASE_WIDTH_EM if "a" <= character <= "z" else _OTHER_WIDTH_EM


def _escape(text: str) -> str:
    """Return a text as LaTeX source. Greek letters become symbols, unless they spell a word."""
    keeps_letters = bool(_GREEK_WORD.search(text))
    return "".join(c if keeps_letters and c.isalpha() else _ESCAPES.get(c, c) for c in text)
