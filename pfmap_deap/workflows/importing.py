"""Importing a user's file, from Python or from the command line, and the files that it writes."""

import os
from collections.abc import Callable, Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

from pfmap_deap import console
from pfmap_deap.errors import InputError, warn
from pfmap_deap.files.output import check_output_file, write_text
from pfmap_deap.importers.flags import Kind
from pfmap_deap.importers.formats.source import name_of
from pfmap_deap.importers.pipeline import Imported, run_import
from pfmap_deap.importers.recipes.toml import format_recipe
from pfmap_deap.importers.request import parse_request
from pfmap_deap.importers.summary import ShownColumn, Summary
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.instance_file import save_instance

PathLike = str | os.PathLike[str]
Printer = Callable[[str], None]
# Of more columns in a row with one role, as in a wide table, only the first few are printed.
_MOST_ALIKE = 8
_LABEL_WIDTH = 32


def import_signals(
    source: Any,
    *,
    out: PathLike | None = None,
    name: str | None = None,
    force: bool = False,
    quiet: bool = False,
    **flags: Any,
) -> Instance:
    """Read received levels, path losses or gains, as `pfmap import signals` does.

    Args:
        source: A path, or a pandas DataFrame.
        out: A file for the instance. Its recipe and its picture are written beside it.
        name: The instance's name. By default it is that of `out`, or else of the source.
        force: Whether to replace files that are there already.
        quiet: Whether to leave out the columns and assumptions, which go to standard error.
        **flags: The command's flags, as in `tx_power_dbm=15` or `cell_column="PCI"`. A flag that
            may be repeated takes a list. `sites` and `rules` take a path or a DataFrame.

    Returns:
        The instance. Each of the command's warnings is issued as a Python warning.

    Raises:
        InputError: The file cannot be read, or raises a question. The message gives the flags
            that answer it.
    """
    say = None if quiet else console.note
    return import_file("signals", source, flags, out, name, force, say, warn)


def import_sites(
    source: Any,
    *,
    out: PathLike | None = None,
    name: str | None = None,
    force: bool = False,
    quiet: bool = False,
    **flags: Any,
) -> Instance:
    """Predict gains from a list of sites, as `pfmap import sites` does.

    Args:
        source: A path, or a pandas DataFrame.
        out: A file for the instance. Its recipe and its picture are written beside it.
        name: The instance's name. By default it is that of `out`, or else of the source.
        force: Whether to replace files that are there already.
        quiet: Whether to leave out the columns and assumptions, which go to standard error.
        **flags: The command's flags, as in `grid_m=100` or `around=(48.1, 11.5, 3)`. A flag that
            may be repeated takes a list. `receivers` and `rules` take a path or a DataFrame.

    Returns:
        The instance. Each of the command's warnings is issued as a Python warning.

    Raises:
        InputError: The file cannot be read, or raises a question. The message gives the flags
            that answer it.
    """
    say = None if quiet else console.note
    return import_file("sites", source, flags, out, name, force, say, warn)


def import_file(
    kind: Kind,
    source: Any,
    flags: Mapping[str, Any],
    out: PathLike | None,
    name: str | None,
    force: bool,
    say: Printer | None,
    warn: Printer,
) -> Instance:
    """Import a file, write what belongs to `out`, and tell the user through `say` and `warn`."""
    if out is not None:
        check_output_file(Path(out), force)
    request = parse_request(kind, source, flags)
    summary = Summary(given=request.given)
    try:
        imported = run_import(request, name or Path(out or name_of(source)).stem, summary)
    except InputError:
        # The columns help to answer a question.
        if say and summary.columns:
            say("\n".join(_column_tables(summary)))
        raise
    if out is not None:
        console.note(f"Writing {out}")
        save_instance(imported.instance, out)
        _write_beside(Path(out), imported, summary, force, flags.get("recipe"))
    if say:
        say("\n".join([*_column_tables(summary), *_sections(summary)]))
    for text in summary.all_warnings:
        warn(text)
    return imported.instance


def _write_beside(
    out: Path, imported: Imported, summary: Summary, force: bool, own_recipe: PathLike | None
) -> None:
    """Write the recipe and the picture. A file that is in their way does not stop the import."""

    def may_write(path: Path) -> bool:
        if own_recipe and path.exists() and path.samefile(own_recipe):
            summary.written.append(f"{path} is left as you wrote it")
            return False
        if path == out or path.is_dir() or (path.exists() and not force):
            summary.warnings.append(f"{path} is there already, and was not replaced")
            return False
        return True

    path = out.with_suffix(".recipe.toml")
    if may_write(path):
        samples = {
            section: {column.position: column.samples for column in columns}
            for section, columns in summary.columns.items()
        }
        write_text(path, format_recipe(imported.recipe, samples, path.parent))
        summary.written.append(f"{path}: the recipe, to edit and to use again with --recipe")
    path, instance = out.with_suffix(".png"), imported.instance
    if instance.receiver_xy is not None and may_write(path):
        from pfmap_deap.plots.imported import imported_figure
        from pfmap_deap.plots.style import save_figure

        save_figure(imported_figure(instance), path)
        summary.written.append(f"{path}: a picture of what was read")


def _sections(summary: Summary) -> Iterator[str]:
    sections = {"Read": summary.read, "Dropped": summary.dropped, "Assumed": summary.assumed}
    if summary.written:
        sections["Beside the instance"] = summary.written
    for title, lines in sections.items():
        yield f"{title}:"
        yield from (f"  {line}" for line in lines or ["nothing"])


def _column_tables(summary: Summary) -> Iterator[str]:
    for section, columns in summary.columns.items():
        yield "Columns:" if section == "table" else f"Columns of the {section}:"
        rows = [("heading", "role", "unit", "by", "values")]
        for _, group in groupby(columns, key=lambda column: (column.role, column.unit)):
            alike = list(group)
            shown = alike if len(alike) <= _MOST_ALIKE else alike[:3]
            rows += map(_row, shown)
            if len(shown) < len(alike):
                rows.append((f"and {len(alike) - len(shown):,} more", alike[0].role, "", "", ""))
        yield from console.text_table(rows)


def _row(column: ShownColumn) -> tuple[str, str, str, str, str]:
    label = column.label
    if len(label) > _LABEL_WIDTH:
        label = f"{label[: _LABEL_WIDTH // 2]}…{label[1 - _LABEL_WIDTH // 2 :]}"
    return label, column.role, column.unit, column.basis, " ".join(column.samples.split())
