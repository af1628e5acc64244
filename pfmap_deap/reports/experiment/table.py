"""A table and its cells, which a CSV file holds in full and a page prints in short."""

from collections.abc import Sequence
from typing import NamedTuple

from pfmap_deap.experiments.design.labels import MARK
from pfmap_deap.experiments.storage.manifest import Configuration
from pfmap_deap.experiments.storage.results import Results

MARK_MEANING = f"{MARK} has failed or missing runs."


class Styled(NamedTuple):
    value: str | float | None  # for CSV
    text: str
    incomplete: str | None = None  # the configuration behind it, if that lacks runs
    strong: bool = False


Cell = str | float | Styled | None


class Table(NamedTuple):
    name: str
    title: str
    caption: str
    header: list[str]
    rows: list[list[Cell]]
    compact: tuple[list[str], list[list[Cell]]] | None = None  # a header and rows to print instead

    @property
    def printed(self) -> "Table":
        header, rows = self.compact or (self.header, self.rows)
        return self._replace(header=header, rows=rows, compact=None)

    @property
    def is_text(self) -> list[bool]:
        """Per column."""
        columns = zip(*self.rows, strict=True)
        values = ([_value(cell) for cell in column if cell is not None] for column in columns)
        return [bool(own) and all(isinstance(value, str) for value in own) for own in values]

    @property
    def is_marked(self) -> bool:
        return any(map(_incomplete, self.rows))

    def without(self, *names: str) -> "Table":
        """Printed without some columns."""
        header, rows = self.compact or (self.header, self.rows)
        kept = [index for index, name in enumerate(header) if name not in names]
        rows = [[row[index] for index in kept] for row in rows]
        return self._replace(compact=([header[index] for index in kept], rows))

    def beside(self, name: str, column: Sequence[Cell]) -> "Table":
        """Printed with one more column."""
        header, rows = self.compact or (self.header, self.rows)
        rows = [[*row, cell] for row, cell in zip(rows, column, strict=True)]
        return self._replace(compact=([*header, name], rows))

    def sheet(self) -> tuple[list[str], list[list[str | float | None]]]:
        """For CSV, where a last column does the work of the marks."""
        rows = [[_rounded(_value(cell)) for cell in row] for row in self.rows]
        if not self.is_marked:
            return self.header, rows
        marked = zip(rows, map(_incomplete, self.rows), strict=True)
        return [*self.header, "incomplete"], [[*row, names] for row, names in marked]


def shown(cell: Cell) -> str:
    """A cell as a page or a paper prints it."""
    if isinstance(cell, Styled):
        return cell.text + f" {MARK}" * bool(cell.incomplete)
    if cell is None or isinstance(cell, str):
        return "–" if cell is None else cell
    text = f"{cell:.0f}" if 10_000 <= abs(cell) < 1e7 else f"{cell + 0.0:.4g}"
    return text.replace("-", "−")


def brief(value: float | None) -> Cell:
    """A spread, or another number of which three digits are enough."""
    return None if value is None else Styled(value, shown(float(f"{value:.3g}")))


def p_value(p: float) -> Styled:
    """With more digits where two would hide on which side of 0.05 it is."""
    text = f"{p:.4g}" if f"{p:.2g}" == "0.05" else f"{p:.2g}"
    return Styled(p, "<0.0001" if p < 0.0001 else text)


def named(results: Results, configuration: Configuration, instance: str | None) -> Styled:
    """Marked if it lacks runs on that instance, or without one on any."""
    is_complete = results.is_complete(configuration, instance)
    title = results.title(configuration)
    return Styled(title, results.label(configuration), None if is_complete else title)


def _value(cell: Cell) -> str | float | None:
    return cell.value if isinstance(cell, Styled) else cell


def _incomplete(row: list[Cell]) -> str:
    names = (cell.incomplete for cell in row if isinstance(cell, Styled))
    return "; ".join(dict.fromkeys(filter(None, names)))


def _rounded(value: str | float | None) -> str | float | None:
    if not isinstance(value, float):
        return value
    return int(value) if value.is_integer() else float(f"{value:.10g}")
