"""`pfmap tradeoff`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.cli import exit_codes
from pfmap_deap.cli.options import Force, InstanceName, Margin, ObjectiveName, Seed, Start, flag
from pfmap_deap.model.objectives import OBJECTIVES


def tradeoff(
    instance: InstanceName,
    against: Annotated[
        Literal["power", "cells", "changes"],
        flag(
            "The cost: the total power, the number of cells on, or the number of changed "
            "transmitters."
        ),
    ],
    out: Annotated[Path, flag("The folder to write.", "DIR")],
    objective: ObjectiveName = None,
    start: Start = None,
    seconds: Annotated[
        float | None,
        flag("Stop after this many seconds. Without any limit, the search takes 30.", "S"),
    ] = None,
    generations: Annotated[int | None, flag("Stop after this many generations.", "N")] = None,
    seed: Seed = None,
    margin_db: Margin = 0.0,
    force: Force = False,
) -> None:
    """Find the best plan for each cost, such as total power."""
    from pfmap_deap.api import read_start
    from pfmap_deap.cli import summaries
    from pfmap_deap.files.output import check_output_file
    from pfmap_deap.plots.front import COST_LABELS
    from pfmap_deap.reports.plan.plan_folder import FRONT_FILES, write_front

    problem = pf.load_instance(instance)
    objective = problem.chosen_objective(objective)
    for name in FRONT_FILES:
        check_output_file(out / name, force)
    if against == "changes" and start is None:
        start = "current" if problem.current_dbm else "conventional"
        console.note(f"Changes are counted from the {start} plan; --start gives another.")
    with console.compiling(), summaries.search_progress() as progress:
        existing = read_start(start, problem, objective)
        front = pf.tradeoff(
            problem,
            against,
            objective=objective,
            seconds=seconds,
            generations=generations,
            seed=seed,
            start=existing,
            margin_db=margin_db,
            progress=progress,
        )
    write_front(out, problem, front, existing)
    digits = 10 if OBJECTIVES[objective].is_sum else 5
    rows = [
        (number, float(f"{point.value:.{digits}g}"), float(f"{point.cost:.4g}"))
        for number, point in enumerate(front.points, 1)
    ]
    console.table([("plan", objective, COST_LABELS[against]), *rows])
    for text in front.result.notes:
        console.say(f"Note: {text}")
    console.say(f"Seed {front.result.seed}. Wrote to {out}: front.csv, front.png, verified plans/")
    if front.result.stopped_by == "interrupt":
        raise typer.Exit(exit_codes.INTERRUPTED)
