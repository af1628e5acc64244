"""A table of a report and its entries, in full for CSV and in short for a page or a paper."""

from collections.abc import Sequence
from typing import NamedTuple

from pfmap_deap.experiments.design.labels import MARK
from pfmap_deap.experiments.design.manifest import Configuration
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.wording import significant

MARK_MEANING = f"{MARK} has failed or missing runs."

PlainEntry = str | float | None


class StyledEntry(NamedTuple):
    """An entry that is printed as `text`, and stored in a CSV file as `value`."""

    value: PlainEntry
    text: str
    incomplete: str | None = None  # the title of the configuration behind it, if that lacks runs
    is_bold: bool = False


Entry = PlainEntry | StyledEntry


def _entry_value(entry: Entry) -> PlainEntry:
    return entry.value if isinstance(entry, StyledEntry) else entry


def entry_text(entry: Entry) -> str:
    """Return an entry as a page or a paper prints it."""
    if isinstance(entry, StyledEntry):
        return f"{entry.text} {MARK}" if entry.incomplete else entry.text
    if entry is None:
        return "–"
    if isinstance(entry, str):
        return entry
    # Adding 0.0 turns a negative zero into a plain one.
    text = f"{entry:.0f}" if 10_000 <= abs(entry) < 1e7 else f"{entry + 0.0:.4g}"
    return text.replace("-", "−")


def rounded_text(value: float, digits: int = 3) -> str:
    """Return a number as it is printed, with at most so many significant digits."""
    return entry_text(significant(value, digits))


def rounded_entry(value: float | None) -> Entry:
    """Return the entry for a spread, or for another number of which three digits are enough."""
    return None if value is None else StyledEntry(value, rounded_text(value))


def p_value_entry(p: float) -> StyledEntry:
    """Return a p-value with two digits, or four if two would hide on which side of 0.05 it is."""
    if p < 0.0001:
        return StyledEntry(p, "<0.0001")
    text = f"{p:.2g}"
    return StyledEntry(p, f"{p:.4g}" if text == "0.05" else text)


def configuration_entry(
    results: Results, configuration: Configuration, instance: str | None
) -> StyledEntry:
    """Return a configuration's name, marked if it lacks runs on `instance` (with None, on any)."""
    title = results.title(configuration)
    incomplete = None if results.is_complete(configuration, instance) else title
    return StyledEntry(title, results.label(configuration), incomplete)


class PrintedForm(NamedTuple):
    """The header and rows that the page and LaTeX show in place of a table's own."""

    header: list[str]
    rows: list[list[Entry]]


class ReportTable(NamedTuple):
    """A table with its caption. `name` names its files and its anchor on the page."""

    name: str
    title: str
    caption: str
    header: list[str]
    rows: list[list[Entry]]
    printed_form: PrintedForm | None = None

    @property
    def printed(self) -> "ReportTable":
        """The table as the page and LaTeX show it."""
        if self.printed_form is None:
            return self
        form = self.printed_form
        return self._replace(header=form.header, rows=form.rows, printed_form=None)

    @property
    def is_text(self) -> list[bool]:
        """For each column, whether it holds only text, and so is aligned to the left."""
        return [_holds_text(column) for column in zip(*self.rows, strict=True)]

    @property
    def is_marked(self) -> bool:
        """Whether any entry is marked for failed or missing runs."""
        return any(_incomplete_titles(row) for row in self.rows)

    def printed_without(self, *names: str) -> "ReportTable":
        """Return a table that is printed without these columns. The CSV file keeps them."""
        printed = self.printed
        kept = [index for index, name in enumerate(printed.header) if name not in names]
        header = [printed.header[index] for index in kept]
        rows = [[row[index] for index in kept] for row in printed.rows]
        return self._replace(printed_form=PrintedForm(header, rows))

    def printed_with(self, name: str, column: Sequence[Entry]) -> "ReportTable":
        """Return a table that is printed with one more column. The CSV file does not get it."""
        printed = self.printed
        rows = [[*row, entry] for row, entry in zip(printed.rows, column, strict=True)]
        return self._replace(printed_form=PrintedForm([*printed.header, name], rows))

    def csv_rows(self) -> tuple[list[str], list[list[PlainEntry]]]:
        """Return the header and rows for CSV, where a last column takes the place of the marks."""
        rows = [[_csv_value(entry) for entry in row] for row in self.rows]
        if not self.is_marked:
            return self.header, rows
        for values, entries in zip(rows, self.rows, strict=True):
            values.append(_incomplete_titles(entries))
        return [*self.header, "incomplete"], rows


def _holds_text(column: Sequence[Entry]) -> bool:
    values = [_entry_value(entry) for entry in column if entry is not None]
    return bool(values) and all(isinstance(value, str) for value in values)


def _incomplete_titles(row: list[Entry]) -> str:
    """List the configurations in a row that lack runs, each once."""
    titles = [one.incomplete for one in row if isinstance(one, StyledEntry) and one.incomplete]
    return "; ".join(dict.fromkeys(titles))


def _csv_value(entry: Entry) -> PlainEntry:
    value = _entry_value(entry)
    if not isinstance(value, float):
        return value
    return int(value) if value.is_integer() else significant(value, 10)
