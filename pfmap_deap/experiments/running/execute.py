"""Running the repetitions that a results folder lacks."""

from collections.abc import Callable, Iterator
from pathlib import Path

from pfmap_deap import limits
from pfmap_deap.api import warm_up
from pfmap_deap.cluster.pool import Pool
from pfmap_deap.errors import StorageError
from pfmap_deap.experiments.design.schedule import Schedule
from pfmap_deap.experiments.running.repetition import Task, package_versions, run_repetition
from pfmap_deap.experiments.storage import store
from pfmap_deap.experiments.storage.manifest import (
    Configuration,
    Figures,
    Manifest,
    Record,
    run_folder,
)
from pfmap_deap.experiments.storage.population_file import POPULATION_FILE
from pfmap_deap.experiments.storage.results import read_record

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
    # Kernels are compiled first, so that the workers need not each do it.
    for algorithm in set(map(_kernels, schedule.manifest.configurations)) if missing else ():
        warm_up(algorithm)
    worker_bytes = max(
        limits.worker_bytes(one.receivers, one.transmitters, one.frequencies)
        for one in schedule.instances.values()
    )
    pool.expect(len(missing), worker_bytes)
    folder = folder.absolute()
    function = f"{run_repetition.__module__}:{run_repetition.__name__}"
    for task, reply in pool.map(function, _tasks(schedule, folder, missing), lambda: done(None)):
        if "storage_error" in reply:
            raise StorageError(reply["storage_error"])
        value = reply.get("value")
        record = Record(
            instance_digest=task["digest"],
            configuration_key=task["key"],
            repetition=task["repetition"],
            seed=task["seed"],
            worker=reply["worker"],
            packages=value["packages"] if value else package_versions(),
            figures=Figures(**value["figures"]) if value else None,
            traceback=reply.get("traceback"),
            notes=value["notes"] if value else [],
            statistics=schedule.manifest.statistics,
        )
        store.store_run(Path(task["checkpoint"]).parent, record, value)
        done(record)


def plain_task(schedule: Schedule, configuration: Configuration) -> Task:
    """A repetition that stores nothing."""
    return schedule.configured[configuration.key].order | {
        "key": configuration.key,
        "objective": schedule.spec.objective,
        "stop": configuration.stop,
        "seed": 0,
        "folder": str(schedule.folder),
        "warm_up": _kernels(configuration),
        "hang_seconds": schedule.spec.hang_seconds,
        "checkpoint": None,
        "population_file": None,
    }


def _kernels(configuration: Configuration) -> str:
    """The built-in algorithm that has the same kernels."""
    return "memetic" if "improve" in configuration.parameters else "paper"


def _tasks(schedule: Schedule, folder: Path, missing: Missing) -> Iterator[Task]:
    manifest, spec = schedule.manifest, schedule.spec
    cells = manifest.cells()
    for index, repetition in missing:
        instance, configuration = cells[index]
        place = run_folder(folder, instance, configuration, repetition)
        yield plain_task(schedule, configuration) | {
            "instance_file": str(instance.file(folder)),
            "digest": instance.digest,
            "repetition": repetition,
            "seed": manifest.seed_of(instance, repetition),
            "checkpoint": str(place / store.CHECKPOINT_FILE),
            "checkpoint_seconds": spec.checkpoint_seconds,
            "population_file": str(place / POPULATION_FILE) if spec.keep_populations else None,
        }
