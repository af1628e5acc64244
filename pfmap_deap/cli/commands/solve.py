"""`pfmap solve`."""

import itertools
from pathlib import Path
from typing import Annotated, Literal

import typer

from pfmap_deap import console
from pfmap_deap.cli.options import (
    Force,
    InstanceName,
    ObjectiveName,
    Settings,
    flag,
    parameters_from,
)
from pfmap_deap.errors import InputError


def solve(
    instance: InstanceName,
    algorithm: Annotated[
        str, flag("paper, memetic, bigm, power-indexed, hybrid, or FILE.py:FUNCTION.", "NAME")
    ] = "memetic",
    objective: ObjectiveName = "coverage",
    seconds: Annotated[float | None, flag("Time limit; 10 if no limit is given.", "S")] = None,
    generations: Annotated[int | None, flag("Stop after this many generations.", "N")] = None,
    evaluations: Annotated[int | None, flag("Stop after this many evaluations.", "N")] = None,
    stagnation: Annotated[int | None, flag("Stop after N generations without gain.", "N")] = None,
    target: Annotated[float | None, flag("Stop on reaching this value.", "V")] = None,
    seed: Annotated[int | None, flag("Drawn and printed if not given.", "N")] = None,
    start: Annotated[Path | None, flag("An existing network to improve.", "PLAN")] = None,
    assignment: Annotated[
        Literal["paper", "best"] | None, flag("The paper algorithm's rule; the others use best.")
    ] = None,
    settings: Settings = None,
    out: Annotated[Path | None, flag("By default a new folder in results/.", "DIR")] = None,
    force: Force = False,
) -> None:
    """Search for a plan. Ctrl-C keeps the best one so far."""
    import pfmap_deap as pf
    from pfmap_deap.cli import summaries
    from pfmap_deap.engine.monitor import Progress
    from pfmap_deap.files.output import check_output_file, slug
    from pfmap_deap.model.plan_file import load_start
    from pfmap_deap.reports import plan_folder

    parameters = parameters_from(settings)
    if assignment and (algorithm == "paper" or ":" in algorithm):
        parameters["assignment"] = assignment
    elif assignment == "paper":
        raise InputError("--assignment paper goes only with --algorithm paper, or your own")
    problem = pf.load_instance(instance)
    existing = load_start(start, problem) if start else None
    for name in plan_folder.FILES if out else ():
        check_output_file(Path(out or "") / name, force)
    if out is None:
        check_output_file(Path("results", "plan.json"), force=True)

    with console.compiling(), console.progress("Searching") as show:

        def report(state: Progress) -> None:
            status = f"best {state.best:,.10g}" if state.best else "working on a first plan"
            show(
                state.fraction,
                status + f", generation {state.generation:,}" * bool(state.generation),
            )

        result = pf.solve(
            problem,
            algorithm,
            objective=objective,
            seconds=seconds,
            generations=generations,
            evaluations=evaluations,
            stagnation=stagnation,
            target=target,
            seed=seed,
            start=existing,
            parameters=parameters,
            progress=report,
        )
    if out is None or ((out / "plan.json").exists() and not force):
        # Another process may have taken the folder during the search.
        out = _new_folder(out or Path("results", f"{slug(problem.name)}-{slug(result.algorithm)}"))
    plan_folder.write_plan(out, problem, result)
    diagnosis = summaries.describe_plan(problem, result.plan)
    summaries.describe_search(result)
    summaries.compare_and_write(diagnosis, existing, objective, out, result)
    if result.stopped_by == "interrupt":
        raise typer.Exit(130)


def _new_folder(wanted: Path) -> Path:
    folder = wanted
    for number in itertools.count(2):
        try:
            folder.mkdir(parents=True)
            break
        except FileExistsError:
            folder = wanted.with_name(f"{wanted.name}-{number}")
    return folder
