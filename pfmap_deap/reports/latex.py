"""A table as a LaTeX `tabular` that needs no package."""

from pfmap_deap.reports.tables import Cell, Table, shown

_ESCAPES = str.maketrans(
    {
        **{mark: f"\\{mark}" for mark in "&%$#_{}"},
        # At the start of a row, these would be read as options of the line end before it.
        **{mark: f"{{{mark}}}" for mark in "[*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "×": r"\texttimes{}",
        "–": "--",
        **dict.fromkeys(map(chr, range(32)), " "),
    }
)


def latex_text(table: Table) -> str:
    def line(cells: list[Cell] | list[str]) -> str:
        return " & ".join(shown(cell).translate(_ESCAPES) for cell in cells) + r" \\"

    columns = zip(*table.rows, strict=True)
    layout = "".join("l" if all(isinstance(c, str) for c in column) else "r" for column in columns)
    lines = [rf"\begin{{tabular}}{{{layout}}}", r"\hline", line(table.header), r"\hline"]
    return "\n".join([*lines, *map(line, table.rows), r"\hline", r"\end{tabular}", ""])
