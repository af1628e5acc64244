"""The entries of a table, which a CSV file holds in full and a page or a paper prints in short."""

from typing import NamedTuple

from pfmap_deap.experiments.design.labels import MARK
from pfmap_deap.experiments.design.manifest import Configuration
from pfmap_deap.experiments.storage.results import Results

MARK_MEANING = f"{MARK} has failed or missing runs."

PlainEntry = str | float | None


class StyledEntry(NamedTuple):
    """An entry that is printed as `text`, and stored in a CSV file as `value`."""

    value: PlainEntry
    text: str
    incomplete: str | None = None  # the title of the configuration behind it, if that lacks runs
    is_bold: bool = False


Entry = PlainEntry | StyledEntry


def entry_value(entry: Entry) -> PlainEntry:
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
    return entry_text(float(f"{value:.{digits}g}"))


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
