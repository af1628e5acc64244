"""The worker's side: running one repetition."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from pfmap_deap.api import warm_up
from pfmap_deap.cluster.isolation import isolated
from pfmap_deap.engine.checkpoint import Checkpoints
from pfmap_deap.engine.observers import Progress, ProgressReports
from pfmap_deap.engine.recorder import merge_rows
from pfmap_deap.engine.result import Result
from pfmap_deap.engine.runner import Job, run_job
from pfmap_deap.engine.seeding import globals_kept, seed_globals
from pfmap_deap.engine.stop import Stop
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.errors import RunError, SolverError, StorageError
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.experiments.design.keys import CodeHasher
from pfmap_deap.experiments.design.recipes import UserImports
from pfmap_deap.experiments.running.pilot import PilotTimer
from pfmap_deap.experiments.running.recording import (
    output_recorded,
    package_versions,
    warnings_recorded,
)
from pfmap_deap.experiments.running.task import (
    RepetitionOutput,
    RepetitionReply,
    RepetitionTask,
    TaskStorage,
)
from pfmap_deap.experiments.storage.run_files import (
    CHECKPOINT_FILE,
    FRONT_FILE,
    LAST_CHECKPOINT_FILE,
    OUTPUT_FILE,
    OWN_FOLDER,
    POPULATION_FILE,
    RunFigures,
    RunFiles,
    holds_levels,
    save_front,
    save_population,
)
from pfmap_deap.files.stored_values import UnstorableError
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.instance_file import read_instance
from pfmap_deap.model.plan import genes_of, links_of
from pfmap_deap.model.plan_file import plan_text
from pfmap_deap.model.rates import throughput_mbps
from pfmap_deap.operators.start import repeats_few_levels
from pfmap_deap.parameters import find_algorithm, find_statistics
from pfmap_deap.usercode.loading import UserCode
from pfmap_deap.usercode.object_digest import ObjectDigest, object_digest
from pfmap_deap.usercode.serialisation import unpack
from pfmap_deap.usercode.source_digest import source_digest

_EVENLY_SPACED_ROWS = 1000
# A user's code has hung if it reports no progress until so long after its time limit,
_GRACE_SECONDS = 30.0
# or for so long if it has no time limit.
_SILENT_SECONDS = 3600.0
_OWN_GENERATOR_NOTE = (
    "Your code keeps a random generator of its own, which no repetition's seed reaches. Draw from "
    "toolbox.rng, random or numpy.random."
)
_NO_POPULATION_NOTE = (
    "keep_populations: this algorithm shows no population of levels, so its best individuals are "
    "stored in its place. A loop can show one by calling run.continues(population)."
)

# Tells the watching process that the run is alive, and for how many seconds it may now be silent.
_Heartbeat = Callable[[float], None]


def run_repetition(message: dict[str, Any]) -> dict[str, Any]:
    """Run a task of a results folder. The pool calls this function on its workers."""
    task = RepetitionTask.from_message(message)
    assert task.storage is not None
    instance = _load_instance(task.storage.instance_file, task.storage.instance_digest)
    folder = Path(task.storage.run_folder)
    will_resume = (folder / CHECKPOINT_FILE).exists()
    try:
        with output_recorded(folder / OUTPUT_FILE, append=will_resume):
            return run_task(task, instance).to_message()
    except StorageError as error:
        return RepetitionReply(storage_error=str(error)).to_message()


def run_task(task: RepetitionTask, instance: Instance) -> RepetitionReply:
    """Run a task in this process, or in a fork of it if the user's code is involved.

    The fork gives each repetition that code in its initial state, and can be ended if it hangs.
    """
    if task.recipe.user_imports is None:
        return _run(task, instance, heartbeat=None)
    # These are loaded before forking, so that each worker loads them only once.
    warm_up(task.warm_up_algorithm, task.objective)
    package_versions()
    message = isolated(
        lambda heartbeat: _run(task, instance, heartbeat).to_message(),
        _patience_seconds(task, elapsed_seconds=0.0),
    )
    return RepetitionReply.from_message(message)


@lru_cache(maxsize=2)
def _load_instance(file: str, digest: str) -> Instance:
    instance = read_instance(Path(file))
    if instance.digest != digest:
        raise RunError(f"{file}: is not the instance that the experiment started with")
    return instance


def _patience_seconds(task: RepetitionTask, elapsed_seconds: float) -> float:
    """Return for how long the run may report no progress before it counts as hung."""
    if task.hang_seconds:
        return float(task.hang_seconds)
    seconds_left = max(task.stop.get("seconds", math.inf) - elapsed_seconds, 0)
    return _SILENT_SECONDS if seconds_left == math.inf else seconds_left + _GRACE_SECONDS


def _run(task: RepetitionTask, instance: Instance, heartbeat: _Heartbeat | None) -> RepetitionReply:
    imports = task.recipe.user_imports
    if imports:
        sys.path[:] = dict.fromkeys([*imports.path_before, *sys.path, *imports.path_after])
    with UserCode(Path(task.code_folder)) as code, globals_kept(), warnings_recorded() as warned:
        seed_globals(task.seed)  # a user's file may draw random numbers as it is loaded
        job = _make_job(task, instance, code)
        notes = []
        if _digest_of_own_code(job).holds_generator:
            notes.append(_OWN_GENERATOR_NOTE)
        try:
            result, projected_seconds = _watch_job(task, job, heartbeat)
            if task.storage:
                notes += _save_individuals(task.storage, instance, result)
        except StorageError as error:
            return RepetitionReply(storage_error=str(error))
        except SolverError as error:
            if error.code > 0:
                raise  # it has a traceback to be stored, like any other exception
            return RepetitionReply(crashed=error.code)
        if imports:
            _check_code_is_unchanged(imports, job)
        _keep_last_checkpoint(job, result)
        output = RepetitionOutput(
            figures=_figures(job, result),
            files=_files(instance, result),
            notes=[*notes, *result.notes],
            warnings=warned,
            packages=package_versions(),
            projected_seconds=projected_seconds,
        )
    return RepetitionReply(output=output)


def _watch_job(
    task: RepetitionTask, job: Job, heartbeat: _Heartbeat | None
) -> tuple[Result, float | None]:
    """Run the job. A pilot run is cut short, and returns the time that the whole would take."""
    toolbox = Toolbox(Evaluator(job.instance, job.objective), job.seed)
    timer = PilotTimer(job.check().stop) if task.storage is None else None

    def on_progress(progress: Progress) -> None:
        if heartbeat:
            heartbeat(_patience_seconds(task, progress.seconds))
        if timer:
            timer.observe(progress)
            if timer.has_enough:
                toolbox.run_state.halted_by = "interrupt"

    job = replace(job, identify_fitness=partial(CodeHasher().of_fitness, rng=toolbox.rng))
    result = run_job(job, toolbox, [ProgressReports(on_progress)])
    return result, timer.projected_seconds() if timer and timer.has_enough else None


def _save_individuals(storage: TaskStorage, instance: Instance, result: Result) -> list[str]:
    """Store the non-dominated set and, if it is wanted, the population. Return any notes."""
    if result.pareto_set:
        save_front(Path(storage.run_folder, FRONT_FILE), result.pareto_set)
    if not storage.keep_population:
        return []
    path = Path(storage.run_folder, POPULATION_FILE)
    if result.population and holds_levels(instance, result.population):
        save_population(path, instance, result.population)
        return []
    best = result.front or list(result.hall_of_fame or ())
    save_population(path, instance, best or [genes_of(instance, result.plan.power_dbm)])
    return [_NO_POPULATION_NOTE]


def _make_job(task: RepetitionTask, instance: Instance, code: UserCode) -> Job:
    recipe = task.recipe
    contents: Any = recipe.contents
    if recipe.payload is not None:
        code.watch_imports()
        contents = unpack(recipe.payload)
    settings = find_algorithm(contents["algorithm"], code, recipe.name).resolve(contents["given"])
    statistics = find_statistics(contents["statistics"], code)
    stop = Stop.model_validate(task.stop)
    job = Job(
        instance,
        settings,
        task.objective,
        stop,
        task.seed,
        statistics=statistics,
        has_diagnostics=task.has_diagnostics,
    )
    if task.storage is None:
        return job
    folder = Path(task.storage.run_folder)
    check_own_code = None
    if settings.own_code or statistics:
        check_own_code = partial(_check_globals, job, _digest_of_own_code(job).digest)
    every_seconds = task.storage.checkpoint_seconds
    at_end = task.storage.is_extendable and settings.is_extendable
    checkpoints = Checkpoints(folder / CHECKPOINT_FILE, every_seconds, check_own_code, at_end)
    return replace(job, checkpoints=checkpoints, folder=folder / OWN_FOLDER, has_exact_curve=True)


def _digest_of_own_code(job: Job) -> ObjectDigest:
    """Hash all of a user's that may keep something from one generation to the next."""
    everything = [job.algorithm.loop, *job.algorithm.operators.values(), *job.statistics.values()]
    own = tuple((one.function, one.arguments) for one in everything if one.is_own)
    return object_digest(own, into_files=True)


def _check_globals(job: Job, first_digest: str) -> None:
    """A checkpoint holds no global variable or closure, so none may have changed."""
    now = _digest_of_own_code(job)
    if now.opaque_types:
        raise UnstorableError(f"a {now.opaque_types[0]} in a global variable or a closure")
    if now.digest != first_digest:
        raise UnstorableError("a global variable or a closure that has changed")


def _check_code_is_unchanged(imports: UserImports, job: Job) -> None:
    """Fail the run, and discard its checkpoint, if it may have used code that its key does not."""
    if imports.roots and source_digest(imports.roots).digest != imports.digest:
        if job.checkpoints:
            job.checkpoints.path.unlink(missing_ok=True)
        raise RunError("a file of your own code has changed since the experiment started")


def _keep_last_checkpoint(job: Job, result: Result) -> None:
    """Keep it under another name, if a run with higher limits would pass through it."""
    if not (job.checkpoints and job.checkpoints.at_end and job.checkpoints.path.exists()):
        return
    has_own_files = job.folder is not None and job.folder.exists()  # no checkpoint holds those
    if not result.depends_on_limits and not has_own_files:
        job.checkpoints.path.replace(job.checkpoints.path.with_name(LAST_CHECKPOINT_FILE))


def _figures(job: Job, result: Result) -> RunFigures:
    instance, plan = job.instance, result.plan
    throughput = None
    if not instance.demand_mbps.any():
        throughput = throughput_mbps(instance, links_of(instance, plan))
    has_papers_start = job.algorithm.values.get("population") == "single-locus"
    figures: dict[str, Any] = {
        "throughput_mbps": throughput,
        "covered": plan.covered,
        "revenue": plan.revenue,
        "power_w": plan.total_power_mw / 1000,
        "weights": tuple(map(float, result.weights)),
        "has_corrected_start": has_papers_start
        and "population" not in result.replaced_operators
        and any(repeats_few_levels(size, instance) for size in result.start_sizes),
    }
    others = [one.name for one in fields(RunFigures) if one.name not in figures]
    return RunFigures(**figures, **{name: getattr(result, name) for name in others})


def _files(instance: Instance, result: Result) -> RunFiles:
    extra = {"algorithm": result.algorithm, "seed": result.seed}
    columns = result.logbook.header
    rows = merge_rows(_thinned(result.logbook), result.improvements)
    return RunFiles(
        plan_text=plan_text(instance, result.plan, extra),
        history_columns=columns,
        history_rows=[[row[column] for column in columns] for row in rows],
    )


def _thinned(logbook: list[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """Keep every improvement, the last row, and an evenly spaced sample of the other rows."""
    step = max(1, len(logbook) // _EVENLY_SPACED_ROWS)
    return [
        row
        for index, row in enumerate(logbook)
        if index % step == 0 or row is logbook[-1] or row["best"] != logbook[index - 1]["best"]
    ]
