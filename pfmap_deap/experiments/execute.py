"""Running the repetitions that a results folder lacks."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pfmap_deap.algorithms.job import Job, find_algorithm
from pfmap_deap.algorithms.runner import run_job
from pfmap_deap.cluster.pool import Pool
from pfmap_deap.errors import StorageError
from pfmap_deap.experiments import store
from pfmap_deap.experiments.manifest import Figures, Manifest, Record, run_folder
from pfmap_deap.experiments.repetition import package_versions, run_repetition
from pfmap_deap.experiments.results import read_record
from pfmap_deap.experiments.schedule import Schedule

_PILOT_SECONDS = 0.3
# A cell's index in `Manifest.cells()`, and a repetition.
Missing = list[tuple[int, int]]


def missing_runs(folder: Path, manifest: Manifest) -> Missing:
    """What has not finished, first repetitions first, so that an early report shows every cell."""
    cells = manifest.cells()
    return [
        (index, repetition)
        for repetition in range(1, manifest.repetitions + 1)
        for index, cell in enumerate(cells)
        if not getattr(read_record(run_folder(folder, *cell, repetition)), "figures", None)
    ]


def execute(
    schedule: Schedule,
    folder: Path,
    missing: Missing,
    pool: Pool,
    done: Callable[[Record | None], None],
) -> None:
    """Store each repetition as it finishes or fails. A failure to store one ends the run.

    `done` gets each record, and None while all workers are busy.
    """
    folder = folder.absolute()
    function = f"{run_repetition.__module__}:{run_repetition.__name__}"
    for task, reply in pool.map(function, _tasks(schedule, folder, missing), lambda: done(None)):
        value = reply.get("value")
        if value and "storage_error" in value:
            raise StorageError(value["storage_error"])
        record = Record(
            instance_digest=task["digest"],
            configuration_key=task["key"],
            repetition=task["repetition"],
            seed=task["seed"],
            worker=reply["worker"],
            packages=value["packages"] if value else package_versions(),
            figures=Figures(**value["figures"]) if value else None,
            traceback=reply.get("traceback"),
        )
        store.store_run(Path(task["checkpoint"]).parent, record, value)
        done(record)


def _tasks(schedule: Schedule, folder: Path, missing: Missing) -> Iterator[dict[str, Any]]:
    manifest = schedule.manifest
    cells = manifest.cells()
    for index, repetition in missing:
        instance, configuration = cells[index]
        place = run_folder(folder, instance, configuration, repetition)
        yield configuration.model_dump() | {
            "instance_file": str(instance.file(folder)),
            "digest": instance.digest,
            "objective": manifest.objective,
            "stop": manifest.stop,
            "repetition": repetition,
            "seed": manifest.seed_of(instance, repetition),
            "folder": str(schedule.path.parent.absolute()),
            "checkpoint": str(place / store.CHECKPOINT_FILE),
            "checkpoint_seconds": schedule.spec.checkpoint_seconds,
        }


def expected_seconds(
    schedule: Schedule, missing: Missing, advance: Callable[[float], None]
) -> float:
    """Core time: the time limit if that is all there is, else scaled up from short pilot runs."""
    cells = schedule.manifest.cells()
    known: dict[tuple[str, str], float] = {}
    total = 0.0
    for index, _ in missing:
        instance, configuration = cells[index]
        pair = instance.name, configuration.algorithm
        if pair not in known:
            known[pair] = _pilot(schedule.job(instance.name, configuration))
            advance(len(known) / len(schedule.instances) / len(schedule.spec.algorithms))
        total += known[pair]
    return total


def _pilot(job: Job) -> float:
    stop = job.stop
    default = find_algorithm(job.algorithm).default_seconds
    if default or not (stop.generations is not None or stop.evaluations or stop.stagnation):
        return stop.seconds or default or 0.0
    result = run_job(replace(job, stop=stop.model_copy(update={"seconds": _PILOT_SECONDS})))
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    pairs = [
        (stop.generations, result.generations),
        (stop.evaluations, result.evaluations),
        (stop.stagnation and 2 * stop.stagnation, result.generations),
    ]
    factor = min((limit / max(done, 1) for limit, done in pairs if limit), default=1.0)
    estimate = result.seconds * (max(factor, 1.0) if result.stopped_by == "seconds" else 1.0)
    return min(estimate, stop.seconds or estimate)
