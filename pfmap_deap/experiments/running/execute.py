"""The supervisor's side: finding the missing repetitions, handing them out, and storing them."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from pfmap_deap import limits
from pfmap_deap.api import warm_up
from pfmap_deap.cluster.pool import Pool
from pfmap_deap.errors import StorageError
from pfmap_deap.experiments.design.manifest import Combination, Manifest
from pfmap_deap.experiments.design.schedule import Schedule
from pfmap_deap.experiments.running.recording import package_versions
from pfmap_deap.experiments.running.repetition import run_repetition
from pfmap_deap.experiments.running.task import (
    RepetitionReply,
    RepetitionTask,
    stored_task,
)
from pfmap_deap.experiments.storage.run_files import (
    RunRecord,
    read_records,
    run_folder,
    store_run,
)

_WORKER_FUNCTION = f"{run_repetition.__module__}:{run_repetition.__name__}"


class MissingRun(NamedTuple):
    """A repetition that has not run, has failed, or has a damaged file."""

    combination: Combination
    repetition: int


Missing = list[MissingRun]


def missing_runs(folder: Path, manifest: Manifest) -> Missing:
    """List what has not finished, by repetition, so that an early report has every combination."""
    missing = []
    for combination in manifest.combinations():
        repetitions = manifest.repetitions_of(combination.configuration)
        records = read_records(folder, combination, repetitions).current
        for repetition in range(1, repetitions + 1):
            if repetition not in records or records[repetition].figures is None:
                missing.append(MissingRun(combination, repetition))
    return sorted(missing, key=lambda run: run.repetition)


def set_outdated_runs_aside(folder: Path, manifest: Manifest) -> Missing:
    """Rename the folders of runs that new ones have shown to be outdated, and list those runs."""
    missing = []
    for combination in manifest.combinations():
        repetitions = manifest.repetitions_of(combination.configuration)
        for repetition in read_records(folder, combination, repetitions).outdated:
            outdated = run_folder(folder, *combination, repetition)
            outdated.rename(outdated.with_name(f"{outdated.name}-outdated"))
            missing.append(MissingRun(combination, repetition))
    return missing


def execute(
    schedule: Schedule,
    folder: Path,
    missing: Missing,
    pool: Pool,
    on_progress: Callable[[RunRecord | None], None],
) -> None:
    """Run the missing repetitions, and store each as it finishes or fails.

    `on_progress` gets each record, and None from time to time while all workers are busy. If a run
    cannot be stored, StorageError ends the experiment.
    """
    if missing:
        # Kernels are compiled first, so that the workers need not each do it.
        for algorithm in {one.settings.warm_up_algorithm for one in schedule.configured.values()}:
            warm_up(algorithm, schedule.spec.objective)
    worker_bytes = max(
        limits.worker_bytes(instance.receivers, instance.transmitters, instance.frequencies)
        for instance in schedule.instances.values()
    )
    pool.expect(len(missing), worker_bytes)
    folder = folder.absolute()
    messages = (
        stored_task(schedule, folder, run.combination, run.repetition).to_message()
        for run in missing
    )
    for sent, received in pool.map(_WORKER_FUNCTION, messages, lambda: on_progress(None)):
        task = RepetitionTask.from_message(sent)
        reply = RepetitionReply.from_message(received)
        on_progress(_store(task, reply, schedule.manifest))


def _store(task: RepetitionTask, reply: RepetitionReply, manifest: Manifest) -> RunRecord:
    if reply.storage_error is not None:
        raise StorageError(reply.storage_error)
    assert task.storage is not None
    output = reply.output
    record = RunRecord(
        instance_digest=task.storage.instance_digest,
        configuration_key=task.storage.configuration_key,
        repetition=task.storage.repetition,
        seed=task.seed,
        worker=reply.worker,
        packages=output.packages if output else package_versions(),
        figures=output.figures if output else None,
        traceback=reply.traceback,
        notes=output.notes if output else [],
        warnings=output.warnings if output else [],
        statistics=manifest.statistics,
    )
    store_run(Path(task.storage.run_folder), record, output.files if output else None)
    return record
