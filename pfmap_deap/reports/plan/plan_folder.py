"""The files that describe one plan."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pfmap_deap.engine.result import Result
from pfmap_deap.files.output import write_text
from pfmap_deap.files.spreadsheet import write_csv
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan_file import plan_text
from pfmap_deap.planning import tables
from pfmap_deap.planning.diagnosis import Diagnosis
from pfmap_deap.planning.geojson import geojson_text

# The title of the plan to compare with, when no existing network is given.
CONVENTIONAL = "conventional"
PLAN_FILE = "plan.json"
# Every file that `write_details` may write.
DETAIL_FILES = (
    "assignments.csv",
    "powers.csv",
    "comparison.csv",
    "history.csv",
    "changes.csv",
    "conventional.json",
    "plan.geojson",
    "convergence.png",
    "map.png",
    "comparison.png",
    "map-server.png",
    "map-frequency.png",
    "map-profile.png",
    "map-margin.png",
)
# The attributes of a result that the plan's file records, unless they are None.
_RECORDED = ("algorithm", "objective", "seed", "status", "bound", "gap", "claimed", "continuous")


class _CsvFile(NamedTuple):
    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[object]]


def write_plan(folder: Path, instance: Instance, result: Result) -> None:
    """Write plan.json, and remove the files of a plan that it replaces."""
    extra = {name: getattr(result, name) for name in _RECORDED if getattr(result, name) is not None}
    if result.notes:
        extra["notes"] = list(result.notes)
    write_text(folder / PLAN_FILE, plan_text(instance, result.plan, extra))
    for name in DETAIL_FILES:
        (folder / name).unlink(missing_ok=True)


def write_details(
    folder: Path, before: Diagnosis, after: Diagnosis, before_title: str, result: Result | None
) -> list[str]:
    """Write the tables and figures of the plan `after`, and return their names.

    `before` is the plan that it is compared with, and `result` is the search that found it, if any.
    """
    # Matplotlib is loaded only here, so that it does not delay the search.
    from pfmap_deap.plots.style import save_figure
    from pfmap_deap.reports.plan.plan_figures import plan_figures

    written = []
    if before_title == CONVENTIONAL:
        write_text(folder / "conventional.json", plan_text(before.instance, before.plan, {}))
        written.append("conventional.json")
    for file in _csv_files(before, after, result):
        write_csv(folder / file.name, file.header, file.rows)
        written.append(file.name)
    for name, figure in plan_figures(before, after, before_title, result):
        save_figure(figure, folder / name)
        written.append(name)
    if after.instance.crs:
        write_text(folder / "plan.geojson", geojson_text(after))
        written.append("plan.geojson")
    return written


def _csv_files(before: Diagnosis, after: Diagnosis, result: Result | None) -> Iterator[_CsvFile]:
    yield _CsvFile("assignments.csv", tables.AssignmentRow._fields, tables.assignment_rows(after))
    yield _CsvFile("powers.csv", tables.PowerRow._fields, tables.power_rows(after))
    comparison = tables.comparison_rows(before, after)
    yield _CsvFile("comparison.csv", tables.ComparisonRow._fields, comparison)
    changes = tables.change_rows(before.plan, after.plan)
    yield _CsvFile("changes.csv", tables.ChangeRow._fields, changes)
    if result:
        header = result.logbook.header
        history = [[record[key] for key in header] for record in result.logbook]
        yield _CsvFile("history.csv", header, history)
