"""The files of a Pareto front: its table, its picture, and a folder for each point."""

from pathlib import Path

from pfmap_deap.files.output import atomic_file, write_text
from pfmap_deap.files.spreadsheet import write_csv
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan import Plan
from pfmap_deap.model.plan_file import plan_text
from pfmap_deap.planning import tables
from pfmap_deap.planning.front import Front
from pfmap_deap.plots.front import plot_front
from pfmap_deap.plots.style import literal, new_figure, render

OUTPUTS = ("front.csv", "front.png", "plans/001/plan.json")


def write_front(folder: Path, instance: Instance, front: Front, start: Plan | None) -> None:
    for name in ("plan.json", "changes.csv"):  # of a front that this one replaces
        for stale in folder.glob(f"plans/[0-9][0-9][0-9]/{name}"):
            stale.unlink()
    rows = []
    for number, point in enumerate(front.points, 1):
        file = f"plans/{number:03}/plan.json"
        extra = {"objective": front.result.objective, "seed": front.result.seed}
        write_text(folder / file, plan_text(instance, point.plan, extra))
        if start:
            changes = tables.change_rows(start, point.plan)
            write_csv((folder / file).with_name("changes.csv"), tables.CHANGE_COLUMNS, changes)
        rows.append((f"{point.value:.12g}", f"{point.cost:.12g}", file))
    write_csv(folder / "front.csv", ("value", "cost", "plan"), rows)
    figure = new_figure(6.5, 4.2)
    plot_front(front, figure.subplots()).set_title(
        f"{literal(instance.name)}: what each gain costs"
    )
    with atomic_file(folder / "front.png") as picture:
        picture.write(render(figure, "png"))
