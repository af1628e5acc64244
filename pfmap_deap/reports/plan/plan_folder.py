"""The files that describe one plan."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from pfmap_deap.engine.result import Result
from pfmap_deap.files.output import atomic_file, write_text
from pfmap_deap.files.spreadsheet import write_csv
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan_file import plan_text
from pfmap_deap.planning import tables
from pfmap_deap.planning.diagnosis import Diagnosis
from pfmap_deap.planning.geojson import geojson_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CONVENTIONAL = "conventional"
FILES = (
    *("plan.json", "assignments.csv", "powers.csv", "comparison.csv", "history.csv"),
    *("changes.csv", "conventional.json"),
    *("plan.geojson", "convergence.png", "map.png", "comparison.png"),
    *(f"map-{view}.png" for view in ("server", "frequency", "profile", "margin")),
)


def write_plan(folder: Path, instance: Instance, result: Result) -> None:
    """Write plan.json, and remove the files of a plan that it replaces."""
    names = ("algorithm", "objective", "seed", "status", "bound", "gap", "claimed", "continuous")
    extra = {name: getattr(result, name) for name in names if getattr(result, name) is not None}
    if result.notes:
        extra["notes"] = list(result.notes)
    write_text(folder / "plan.json", plan_text(instance, result.plan, extra))
    for name in FILES[1:]:
        (folder / name).unlink(missing_ok=True)


def write_details(
    folder: Path, before: Diagnosis, after: Diagnosis, before_title: str, result: Result | None
) -> list[str]:
    """Write the tables and pictures of `after`, and return their names."""
    # Matplotlib is loaded only now, so that it does not delay the search.
    from pfmap_deap.plots.style import render

    sheets: dict[str, tuple[tuple[str, ...], list[tables.Row]]] = {
        "assignments.csv": (tables.ASSIGNMENT_COLUMNS, list(tables.assignment_rows(after))),
        "powers.csv": (tables.POWER_COLUMNS, list(tables.power_rows(after))),
        "comparison.csv": (("figure", "before", "after"), [*tables.comparison_rows(before, after)]),
    }
    written = []
    if before_title == CONVENTIONAL:
        write_text(folder / "conventional.json", plan_text(before.instance, before.plan, {}))
        written.append("conventional.json")
    changes = list(tables.change_rows(before.plan, after.plan))
    sheets["changes.csv"] = (tables.CHANGE_COLUMNS, changes)
    if result:
        header = tuple(result.logbook.header)
        sheets["history.csv"] = (
            header,
            [tuple(row[key] for key in header) for row in result.logbook],
        )
    for name, (columns, rows) in sheets.items():
        write_csv(folder / name, columns, rows)
    written += sheets
    for name, figure in _figures(before, after, before_title, result):
        with atomic_file(folder / name) as file:
            file.write(render(figure, "png"))
        written.append(name)
    if after.instance.crs:
        write_text(folder / "plan.geojson", geojson_text(after))
        written.append("plan.geojson")
    return written


def _figures(
    before: Diagnosis, after: Diagnosis, before_title: str, result: Result | None
) -> Iterator[tuple[str, "Figure"]]:
    from pfmap_deap.plots.convergence import plot_run
    from pfmap_deap.plots.maps import View, draw_map
    from pfmap_deap.plots.style import axes, literal, new_figure

    instance = after.instance
    name = literal(instance.name)
    if result:
        figure = new_figure(6.5, 4)
        is_row_a_generation = 1 < len(result.logbook) <= result.generations + 1
        ax = plot_run(
            result, "generations" if is_row_a_generation else "seconds", figure.subplots()
        )
        ax.set_title(f"{name}: {literal(result.algorithm)}, seed {result.seed}")
        yield "convergence.png", figure
    if instance.receiver_xy is None:
        return
    for view in get_args(View):
        figure = new_figure(7, 7)
        title = f"{name}: {after.plan.covered:,} of {instance.receivers:,} served"
        ax = draw_map(after, view, axes(figure.subplots()))
        ax.set_title(title if view == "coverage" else f"{title}, by {view}")
        yield "map.png" if view == "coverage" else f"map-{view}.png", figure
    figure = new_figure(12, 6.4)
    for ax, diagnosis, title in zip(
        figure.subplots(1, 2), (before, after), (before_title, "this plan"), strict=True
    ):
        title = f"{name}, {literal(title)}: {diagnosis.plan.covered:,} served"
        draw_map(diagnosis, "coverage", axes(ax)).set_title(title)
    yield "comparison.png", figure
