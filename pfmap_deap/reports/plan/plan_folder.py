"""The files that describe one plan, or a Pareto front of plans."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pfmap_deap.engine.result import Result
from pfmap_deap.files.output import write_text
from pfmap_deap.files.spreadsheet import write_csv
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan import Plan
from pfmap_deap.model.plan_file import plan_text
from pfmap_deap.planning import tables
from pfmap_deap.planning.comparison import Comparison
from pfmap_deap.planning.diagnosis import Diagnosis
from pfmap_deap.planning.front import Front

PLAN_FILE = "plan.json"
PAGE_FILE = "plan.html"
# Every file that `write_details` may write.
DETAIL_FILES = (
    PAGE_FILE,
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
    "map-rate.png",
    "rates.png",
    "comparison-rates.png",
)
# The attributes of a result that the plan's file records, unless they are None.
_RECORDED = ("algorithm", "objective", "seed", "status", "bound", "gap", "claimed", "continuous")

# Every front has these files, so they show whether a folder holds one.
FRONT_FILES = ("front.csv", "front.png", "plans/001/plan.json")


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


def write_details(folder: Path, comparison: Comparison, result: Result | None) -> list[str]:
    """Write the page, tables and figures of a plan, and return their names.

    `result` is the search that found the plan, if any.
    """
    # Matplotlib is loaded late, so that it does not delay the search.
    from pfmap_deap.plots.style import save_figure
    from pfmap_deap.reports.plan.plan_page import plan_figures, plan_page

    before, after = comparison.before, comparison.after
    written = []
    if comparison.baseline == "conventional":
        write_text(folder / "conventional.json", plan_text(before.instance, before.plan, {}))
        written.append("conventional.json")
    for file in _csv_files(before, after, result):
        write_csv(folder / file.name, file.header, file.rows)
        written.append(file.name)
    figures = plan_figures(comparison, result)
    pictures = {name: save_figure(figure, folder / name) for name, figure in figures}
    written += pictures
    if after.instance.crs:
        write_text(folder / "plan.geojson", tables.geojson_text(after))
        written.append("plan.geojson")
    write_text(folder / PAGE_FILE, plan_page(comparison, result, pictures))
    return [PAGE_FILE, *written]


def _csv_files(before: Diagnosis, after: Diagnosis, result: Result | None) -> Iterator[_CsvFile]:
    instance = after.instance
    for name, row_class, rows in (
        ("assignments.csv", tables.AssignmentRow, tables.assignment_rows(after)),
        ("powers.csv", tables.PowerRow, tables.power_rows(after)),
        ("comparison.csv", tables.ComparisonRow, tables.comparison_rows(before, after)),
        ("changes.csv", tables.ChangeRow, tables.change_rows(instance, before.plan, after.plan)),
    ):
        yield _CsvFile(name, *tables.as_table(instance, row_class, rows))
    if result:
        header = result.logbook.header
        history = [[record[key] for key in header] for record in result.logbook]
        yield _CsvFile("history.csv", header, history)


def write_front(folder: Path, instance: Instance, front: Front, start: Plan | None) -> None:
    """Write a front in place of any earlier one. With a `start`, each point lists its changes."""
    from pfmap_deap.plots.front import plot_front
    from pfmap_deap.plots.style import new_figure, plain_label, save_figure

    for name in ("plan.json", "changes.csv"):
        for stale in folder.glob(f"plans/[0-9][0-9][0-9]/{name}"):
            stale.unlink()
    extra = {"objective": front.result.objective, "seed": front.result.seed}
    rows = []
    for number, point in enumerate(front.points, 1):
        subfolder = f"plans/{number:03}"
        write_text(folder / subfolder / "plan.json", plan_text(instance, point.plan, extra))
        if start:
            changes = tables.change_rows(instance, start, point.plan)
            table = tables.as_table(instance, tables.ChangeRow, changes)
            write_csv(folder / subfolder / "changes.csv", *table)
        rows.append((f"{point.value:.12g}", f"{point.cost:.12g}", f"{subfolder}/plan.json"))
    write_csv(folder / "front.csv", ("value", "cost", "plan"), rows)

    figure = new_figure(6.5, 4.2)
    ax = plot_front(front, figure.subplots())
    ax.set_title(f"{plain_label(instance.name)}: what each gain costs")
    save_figure(figure, folder / "front.png")
