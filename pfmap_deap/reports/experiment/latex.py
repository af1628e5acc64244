"""A table as LaTeX that needs no package, and fits the text block of an article."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator

from pfmap_deap.reports.experiment.table import MARK_MEANING, Cell, Styled, Table, shown

# In em of \footnotesize, for the standard classes and for Springer's.
_PAGE_WIDTH = 37.4
_COLUMN_GAP = 0.6
_NARROWEST_TEXT = 4.5
_WIDEST_HEADING = 6.0
_WIDTH_CLASSES = {  # of Computer Modern, rounded up
    0.28: "ijl.,:;!'[]|",
    0.34: "f -",
    0.4: "rst()I",
    0.45: "cez",
    0.5: "0123456789ago/*–†",
    0.84: "m%#",
    1.05: "MW—…",
}
_WIDTHS = {"w": 0.73} | {c: width for width, own in _WIDTH_CLASSES.items() for c in own}
_PAGE_LINES = 40
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega mu"
)
_SYMBOLS = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩµ", _GREEK.split(), strict=True))
_SYMBOLS |= {"±": "pm", "×": "times", "≤": "leq", "≥": "geq", "∞": "infty", "†": "dagger"}
_ESCAPES = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    # At the start of a row, these would be read as options of the line end before it.
    **{mark: f"{{{mark}}}" for mark in "[*"},
    **{mark: f"$\\{name}$" for mark, name in _SYMBOLS.items() if mark.isalpha()},
    **{mark: f"${{\\{name}}}$" for mark, name in _SYMBOLS.items() if not mark.isalpha()},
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
    **dict.fromkeys(map(chr, range(32)), " "),
}
_AFTER_SIGN = "(?<=[=:_,(/-])"
_GREEK_WORD = re.compile("[\u0370-\u03ff]{3}")


def latex_text(table: Table) -> str:
    """A table that is too wide or too long becomes several, between which a page can break."""
    table = table.printed
    widths, parts = _column_widths(table), []
    for columns in _column_groups(widths):
        for rows in _row_groups(table.rows, widths):
            parts.append(_tabular(table, rows, {column: widths[column] for column in columns}))
    if table.is_marked:
        parts.append(f"\\noindent {_escaped(MARK_MEANING)}")
    body = "\\par\\medskip\n".join(parts)
    text = f"{{\\footnotesize\\setlength{{\\tabcolsep}}{{{_COLUMN_GAP / 2}em}}%\n{body}\\par}}\n"
    if any(ord(character) > 0xFF for character in text):
        text = f"% For its letters, use XeLaTeX or LuaLaTeX and a font that has them.\n{text}"
    return text


def _width(text: str) -> float:
    def one(character: str) -> float:
        if unicodedata.east_asian_width(character) in "WF":
            return 1.05
        return _WIDTHS.get(character, 0.56 if "a" <= character <= "z" else 0.79)

    return sum(map(one, text))


def _cell_width(cell: Cell) -> float:
    return _width(shown(cell)) * (1.16 if isinstance(cell, Styled) and cell.strong else 1)


def _fits(widths: list[float]) -> bool:
    return sum(widths) + _COLUMN_GAP * (len(widths) - 1) <= _PAGE_WIDTH


def _column_widths(table: Table) -> list[float]:
    """Headings are wrapped first, and then text, as little as makes it fit. Numbers never are."""
    bodies = [max(map(_cell_width, column)) for column in zip(*table.rows, strict=True)]
    widths = [max(_width(name), body) for name, body in zip(table.header, bodies, strict=True)]
    words = [max(map(_width, re.split(f" |{_AFTER_SIGN}", name))) for name in table.header]
    columns, cap = list(zip(words, bodies, table.is_text, strict=True)), _PAGE_WIDTH
    while not _fits(widths) and cap >= _NARROWEST_TEXT:
        widths = [
            max(min(word, max(cap, _WIDEST_HEADING)), min(body, cap) if is_text else body)
            for word, body, is_text in columns
        ]
        cap -= 0.1
    return widths


def _column_groups(widths: list[float]) -> list[list[int]]:
    """The first column is in each."""
    groups = [[0]]
    for column in range(1, len(widths)):
        if not _fits([widths[own] for own in (*groups[-1], column)]):
            groups.append([0])
        groups[-1].append(column)
    return groups


def _row_groups(rows: list[list[Cell]], widths: list[float]) -> Iterator[list[list[Cell]]]:
    group: list[list[Cell]] = []
    used = 0
    for row in rows:
        lines = max(_lines(shown(cell), width) for cell, width in zip(row, widths, strict=True))
        if group and used + lines > _PAGE_LINES:
            yield group
            group, used = [], 0
        group.append(row)
        used += lines
    yield group


def _lines(text: str, width: float) -> int:
    lines, line = 1, ""
    for word in text.split():
        for piece in _pieces(word, width):
            if _width(line + piece) > width:
                lines, line = lines + 1, ""
            line += piece
        line += " "
    return lines


def _tabular(table: Table, rows: list[list[Cell]], widths: dict[int, float]) -> str:
    is_text = table.is_text

    def line(cells: list[Cell] | list[str], anchor: str) -> str:
        own = (_cell(cells[c], width, is_text[c], anchor) for c, width in widths.items())
        return " & ".join(own) + r" \\"

    layout = "@{}" + "".join("l" if is_text[column] else "r" for column in widths) + "@{}"
    head = [rf"\noindent\begin{{tabular}}{{{layout}}}", r"\hline", line(table.header, "b")]
    body = [line(row, "t") for row in rows]
    return "\n".join([*head, r"\hline", *body, r"\hline", r"\end{tabular}"])


def _cell(cell: Cell, width: float, is_text: bool, anchor: str) -> str:
    text = shown(cell)
    if _cell_width(cell) <= width:
        strong = isinstance(cell, Styled) and cell.strong
        return rf"\textbf{{{_escaped(text)}}}" if strong else _escaped(text)
    words = (r"\allowbreak{}".join(map(_escaped, _pieces(word, width))) for word in text.split())
    ragged = r"\raggedright" if is_text else r"\raggedleft"
    return rf"\parbox[{anchor}]{{{width:.2f}em}}{{{ragged}\strut {' '.join(words)}\strut}}"


def _pieces(word: str, width: float) -> Iterator[str]:
    """Where a word that is wider than its column may break: after a sign, or else anywhere."""
    if _width(word) <= width:
        yield word
        return
    for piece in filter(None, re.split(_AFTER_SIGN, word)):
        yield from [piece] if _width(piece) <= width else textwrap.wrap(piece, 3)


def _escaped(text: str) -> str:
    """Greek letters become symbols, unless they spell a word."""
    is_greek = bool(_GREEK_WORD.search(text))
    return "".join(c if is_greek and c.isalpha() else _ESCAPES.get(c, c) for c in text)
