"""`pfmap solve` and `tradeoff`."""

import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import pfmap_deap as pf
from pfmap_deap import console, limits
from pfmap_deap.cli import exit_codes
from pfmap_deap.cli.options import (
    Force,
    InstanceName,
    Margin,
    ObjectiveName,
    ParameterSettings,
    Seed,
    Start,
    flag,
)
from pfmap_deap.errors import InputError, RunError
from pfmap_deap.model.objectives import OBJECTIVES, Objective
from pfmap_deap.wording import significant


def solve(
    instance: InstanceName,
    algorithm: Annotated[
        str,
        flag(
            "One of memetic, paper, tradeoff, bigm, power-indexed and hybrid, or your own as "
            "FILE.py:FUNCTION.",
            "NAME",
        ),
    ] = "memetic",
    objective: ObjectiveName = None,
    seconds: Annotated[
        float | None,
        flag(
            "Stop after this many seconds. Without any limit, the search takes 10. "
            "The exact methods take 60 unless this is given.",
            "S",
        ),
    ] = None,
    cpu_seconds: Annotated[
        float | None, flag("Stop after this much processor time, on each island.", "S")
    ] = None,
    generations: Annotated[int | None, flag("Stop after this many generations.", "N")] = None,
    evaluations: Annotated[int | None, flag("Stop after this many evaluations.", "N")] = None,
    stagnation: Annotated[
        int | None, flag("Stop after this many generations without an improvement.", "N")
    ] = None,
    target: Annotated[
        float | None, flag("Stop when the objective reaches this value.", "V")
    ] = None,
    idle_seconds: Annotated[
        float | None,
        flag(
            "Stop after this much processor time without an evaluation. It is 60 if there is no "
            "time limit.",
            "S",
        ),
    ] = None,
    seed: Seed = None,
    start: Start = None,
    lock: Annotated[
        list[str] | None,
        flag(
            "Keep these transmitters as they are in --start. Lists and wildcards are allowed.", "ID"
        ),
    ] = None,
    only: Annotated[
        list[str] | None,
        flag(
            "Keep all transmitters but these as they are in --start. "
            "Lists and wildcards are allowed.",
            "ID",
        ),
    ] = None,
    max_changes: Annotated[
        int | None, flag("Let at most this many transmitters differ from --start.", "N")
    ] = None,
    margin_db: Margin = 0.0,
    workers: Annotated[
        int | None,
        flag(
            "The number of islands. The default is one for each core if memetic has only a time "
            "limit, and otherwise 1.",
            "N",
        ),
    ] = None,
    assignment: Annotated[
        Literal["paper", "best"] | None,
        flag(
            "The assignment rule of the paper's algorithm or of your own. The other algorithms "
            "always use best."
        ),
    ] = None,
    settings: ParameterSettings = None,
    out: Annotated[
        Path | None, flag("The folder to write. The default is a new folder in results/.", "DIR")
    ] = None,
    force: Force = False,
) -> None:
    """Search for the best plan, and write its page and files.

    The first limit that is reached ends the search. Ctrl-C ends it too, and keeps the best plan so
    far.
    """
    from pfmap_deap.api import read_start
    from pfmap_deap.cli import summaries
    from pfmap_deap.engine.islands import CAN_FORK
    from pfmap_deap.reports.plan.plan_folder import write_plan

    parameters = _algorithm_parameters(algorithm, settings, assignment)
    problem = pf.load_instance(instance)
    objective = problem.chosen_objective(objective)
    only_time_limit = generations is None and evaluations is None and stagnation is None
    if workers is None and not (CAN_FORK and only_time_limit and algorithm == "memetic"):
        workers = 1
    workers = _island_count(problem, workers)
    locked = _locked_ids(problem.transmitter_ids, lock, only)
    if start is None and (lock or only or max_changes is not None):
        cure = ", such as --start current" if problem.current_dbm else ""
        raise InputError(f"--lock, --only and --max-changes need --start{cure}")
    _check_output_folder(out, force)

    failure = None
    with console.compiling(), summaries.search_progress() as progress:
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
                cpu_seconds=cpu_seconds,
                idle_seconds=idle_seconds,
                seed=seed,
                start=existing,
                parameters=parameters,
                progress=progress,
                lock=locked,
                max_changes=max_changes,
                margin_db=margin_db,
                workers=workers,
            )
        except RunError as error:
            if error.result is None:
                raise
            # The best plan so far is still written, and the error is raised after that.
            result = error.result
            failure = error

    folder = _output_folder(out, force, problem, result)
    write_plan(folder, problem, result)
    _report_plan(folder, problem, result, existing, objective, margin_db)
    if failure:
        raise failure
    if result.stopped_by == "interrupt":
        raise typer.Exit(exit_codes.INTERRUPTED)


def _algorithm_parameters(
    algorithm: str, settings: list[str] | None, assignment: str | None
) -> dict[str, Any]:
    """Return the parameters of --set, with --assignment among them if the algorithm takes it."""
    parameters = _parse_parameters(settings)
    is_users_own = ":" in algorithm
    if assignment and (algorithm == "paper" or is_users_own):
        parameters["assignment"] = assignment
    elif assignment == "paper":
        raise InputError("--assignment paper goes only with --algorithm paper, or your own")
    return parameters


def _parse_parameters(settings: list[str] | None) -> dict[str, Any]:
    """Parse the values of --set as an experiment file would, except that text needs no quotes."""
    parameters = {}
    for setting in settings or ():
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set: should be NAME=VALUE, not {setting!r}")
        try:
            parameters[name] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            parameters[name] = text
    return parameters


def _island_count(instance: "pf.Instance", requested: int | None) -> int:
    """Return the requested number, or else one for each usable core as far as memory allows."""
    from pfmap_deap.cluster.agent import usable_cores
    from pfmap_deap.cluster.hosts import cores_here

    wanted = requested
    if wanted is None:
        wanted = min(usable_cores(), cores_here() or limits.MAX_WORKERS)
    # The first island is this process, which is yet to load the kernels and arrange the gains.
    first_bytes = limits.worker_bytes(
        instance.receivers, instance.transmitters, instance.frequencies
    )
    further_bytes = limits.island_bytes(instance.receivers, instance.frequencies)
    fitting = 1 + max(limits.available_bytes() - first_bytes, 0) // further_bytes
    if wanted <= fitting:
        return wanted
    console.warn(f"There seems to be memory for only {fitting:,} of {wanted:,} islands.")
    return requested or fitting


def _locked_ids(ids: Sequence[str], lock: list[str] | None, only: list[str] | None) -> set[str]:
    """Return the transmitters that --lock names, and those that --only leaves out."""
    locked = _ids_named_by("--lock", lock or [], ids)
    if only:
        locked |= set(ids) - _ids_named_by("--only", only, ids)
    return locked


def _ids_named_by(flag_name: str, values: list[str], ids: Sequence[str]) -> set[str]:
    from pfmap_deap.files.documents import naming
    from pfmap_deap.model.restrictions import matching_ids

    patterns = []
    for value in values:
        # Commas separate patterns, except in an id that has a comma itself.
        patterns += [value] if value in ids else value.split(",")
    with naming(flag_name):
        return matching_ids(patterns, ids)


def _check_output_folder(out: Path | None, force: bool) -> None:
    """Fail before the search if its files could not be written after it."""
    from pfmap_deap.files.output import check_output_file
    from pfmap_deap.reports.plan.plan_folder import DETAIL_FILES, PLAN_FILE

    if out is None:
        # The plan gets a new folder, so it only matters that results/ can be written.
        check_output_file(Path("results", PLAN_FILE), force=True)
        return
    for name in (PLAN_FILE, *DETAIL_FILES):
        check_output_file(out / name, force)


def _output_folder(
    out: Path | None, force: bool, instance: "pf.Instance", result: "pf.Result"
) -> Path:
    from pfmap_deap.files.output import slug
    from pfmap_deap.reports.plan.plan_folder import PLAN_FILE

    if out is None:
        return _new_folder(Path("results", f"{slug(instance.name)}-{slug(result.algorithm)}"))
    if (out / PLAN_FILE).exists() and not force:
        # Another process has taken the folder during the search.
        return _new_folder(out)
    return out


def _new_folder(wanted: Path) -> Path:
    """Create a folder of this name, or if that is taken, with the first free number after it."""
    folder = wanted
    number = 1
    while True:
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            number += 1
            folder = wanted.with_name(f"{wanted.name}-{number}")
        else:
            return folder


def _report_plan(
    folder: Path,
    instance: "pf.Instance",
    result: "pf.Result",
    existing: "pf.Plan | None",
    objective: Objective,
    margin_db: float,
) -> None:
    """Print what the search found, and write the plan's tables and figures."""
    from pfmap_deap.cli import summaries
    from pfmap_deap.model.restrictions import with_margin
    from pfmap_deap.planning.diagnosis import diagnose

    # The unserved, and the plan that it is compared with, are held to the margin as well. But the
    # links' margins are reported above the instance's own thresholds, and robustness uses those.
    diagnosis = diagnose(with_margin(instance, margin_db), result.plan)
    diagnosis = replace(diagnosis, margin_db=diagnosis.margin_db + margin_db)
    summaries.describe_plan(diagnosis)
    if margin_db:
        console.say(f"Every link has a margin of {margin_db:g} dB, here and in the comparison.")
    summaries.describe_robustness(replace(diagnosis, instance=instance))
    summaries.describe_search(result)
    if OBJECTIVES[objective].is_sum:
        summaries.explain_switching_off(instance, result.plan)
    summaries.compare_and_write(diagnosis, existing, objective, folder, result)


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
        (number, significant(point.value, digits), significant(point.cost, 4))
        for number, point in enumerate(front.points, 1)
    ]
    console.table([("plan", objective, COST_LABELS[against]), *rows])
    for text in front.result.notes:
        console.say(f"Note: {text}")
    console.say(f"Seed {front.result.seed}. Wrote to {out}: front.csv, front.png, verified plans/")
    if front.result.stopped_by == "interrupt":
        raise typer.Exit(exit_codes.INTERRUPTED)
