"""`pfmap solve`."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pfmap_deap import console, limits
from pfmap_deap.cli.options import (
    Force,
    InstanceName,
    Margin,
    ObjectiveName,
    Seed,
    Settings,
    Start,
    flag,
    parameters_from,
)
from pfmap_deap.errors import InputError, RunError

if TYPE_CHECKING:
    from pfmap_deap.model.instance import Instance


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
    seed: Seed = None,
    start: Start = None,
    lock: Annotated[
        list[str] | None, flag("Keep these as in --start; wildcards work.", "ID")
    ] = None,
    only: Annotated[list[str] | None, flag("Keep all others as in --start.", "ID")] = None,
    max_changes: Annotated[
        int | None, flag("Transmitters that may differ from --start.", "N")
    ] = None,
    margin_db: Margin = 0.0,
    workers: Annotated[
        int | None, flag("Islands; with only a time limit, one per core.", "N")
    ] = None,
    assignment: Annotated[
        Literal["paper", "best"] | None, flag("The paper algorithm's rule; the others use best.")
    ] = None,
    settings: Settings = None,
    out: Annotated[Path | None, flag("By default a new folder in results/.", "DIR")] = None,
    force: Force = False,
) -> None:
    """Search for a plan. Ctrl-C keeps the best one so far."""
    import pfmap_deap as pf
    from pfmap_deap.api import read_start
    from pfmap_deap.cli import summaries
    from pfmap_deap.engine.islands import CAN_FORK
    from pfmap_deap.files.output import check_output_file, slug
    from pfmap_deap.model.narrowing import with_margin
    from pfmap_deap.reports.plan import plan_folder

    parameters = parameters_from(settings)
    if assignment and (algorithm == "paper" or ":" in algorithm):
        parameters["assignment"] = assignment
    elif assignment == "paper":
        raise InputError("--assignment paper goes only with --algorithm paper, or your own")
    problem = pf.load_instance(instance)
    is_timed = (generations, evaluations, stagnation) == (None, None, None)
    if workers is None and not (CAN_FORK and is_timed and algorithm == "memetic"):
        workers = 1
    workers = _islands(problem, workers)
    locked = _locked(problem.transmitter_ids, lock, only)
    if start is None and (lock or only or max_changes is not None):
        raise InputError("--lock, --only and --max-changes need --start")
    for name in plan_folder.FILES if out else ():
        check_output_file(Path(out or "") / name, force)
    if out is None:
        check_output_file(Path("results", "plan.json"), force=True)

    failure = None
    with console.compiling(), summaries.searching() as report:
        existing = read_start(start, problem, objective)
        try:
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
                lock=locked,
                max_changes=max_changes,
                margin_db=margin_db,
                workers=workers,
            )
        except RunError as error:
            if error.result is None:
                raise
            result, failure = error.result, error  # the plan so far is still written
    if out is None or ((out / "plan.json").exists() and not force):
        # Another process may have taken the folder during the search.
        out = _new_folder(out or Path("results", f"{slug(problem.name)}-{slug(result.algorithm)}"))
    plan_folder.write_plan(out, problem, result)
    # The unserved, and the plan that it is compared with, are held to the margin as well.
    diagnosis = summaries.describe_plan(with_margin(problem, margin_db), result.plan)
    if margin_db:
        console.say(f"Every link keeps {margin_db:g} dB in hand, here and in the comparison.")
    as_given = replace(diagnosis, instance=problem, margin_db=diagnosis.margin_db + margin_db)
    summaries.describe_robustness(as_given)
    summaries.describe_search(result)
    summaries.explain_switching_off(problem, result.plan)
    diagnosis = replace(diagnosis, margin_db=as_given.margin_db)
    summaries.compare_and_write(diagnosis, existing, objective, out, result)
    if failure:
        raise failure
    if result.stopped_by == "interrupt":
        raise typer.Exit(130)


def _islands(problem: "Instance", asked: int | None) -> int:
    """As many as were asked for, or one for each usable core that has memory to go with it."""
    from pfmap_deap.cluster.agent import usable_cores
    from pfmap_deap.cluster.hosts import cores_here

    wanted = asked
    if wanted is None:
        wanted = min(usable_cores(), cores_here() or limits.MAX_WORKERS)
    # The first island is this process, which is yet to load the kernels and arrange the gains.
    first = limits.worker_bytes(problem.receivers, problem.transmitters, problem.frequencies)
    each = limits.island_bytes(problem.receivers, problem.frequencies)
    room = 1 + max(limits.available_bytes() - first, 0) // each
    if wanted <= room:
        return wanted
    console.warn(f"There seems to be memory for only {room:,} of {wanted:,} islands.")
    return asked or room


def _locked(ids: Sequence[str], lock: list[str] | None, only: list[str] | None) -> set[str]:
    from pfmap_deap.files.documents import naming
    from pfmap_deap.model.narrowing import matching_ids

    def named(flag: str, texts: list[str]) -> set[str]:
        with naming(flag):
            parts = (
                part for text in texts for part in ([text] if text in ids else text.split(","))
            )
            return matching_ids(parts, ids)

    return named("--lock", lock or []) | (set(ids) - named("--only", only) if only else set())


def _new_folder(wanted: Path) -> Path:
    folder = wanted
    for number in itertools.count(2):
        try:
            folder.mkdir(parents=True)
            break
        except FileExistsError:
            folder = wanted.with_name(f"{wanted.name}-{number}")
    return folder
