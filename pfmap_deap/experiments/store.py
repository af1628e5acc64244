"""Writing a results folder: one process at a time, and never two sets of settings in one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

from pfmap_deap.errors import InputError, StorageError
from pfmap_deap.experiments.manifest import HISTORY_COLUMNS, MANIFEST_FILE, Manifest, Record
from pfmap_deap.experiments.results import Results, read_manifest
from pfmap_deap.experiments.schedule import Schedule
from pfmap_deap.files.documents import format_document
from pfmap_deap.files.output import check_output_file, write_text
from pfmap_deap.files.spreadsheet import write_csv
from pfmap_deap.model.instance_file import save_instance

CHECKPOINT_FILE = "checkpoint.npz"
_OUTPUTS = ("runs.csv", "failures.csv", "report.html", "runs", "figures", "tables")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder. The system releases the lock if this process is killed."""
    check_output_file(folder / ".lock", force=True)
    lock = filelock.FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(f"{folder}: another process is running an experiment here") from None
    except OSError as error:
        raise StorageError(f"{folder}: cannot be written: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()


def check_folder(folder: Path, manifest: Manifest, force: bool) -> None:
    """Refuse a folder that holds other results. Adding to an experiment is no change."""
    if force:
        return
    if (folder / MANIFEST_FILE).exists():
        change = next(_changes(read_manifest(folder), manifest), None)
        if change:
            raise InputError(
                f"{folder}: holds results from other settings: {change}. Choose another --out, or "
                "pass --force to replace its tables; the old runs then stay on disk, unused"
            )
    for name in () if (folder / MANIFEST_FILE).exists() else _OUTPUTS:
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name}: already exists. Choose another --out, or pass --force"
            )


def _changes(old: Manifest, new: Manifest) -> Iterator[str]:
    for name in ("objective", "seed", "stop"):
        if getattr(old, name) != getattr(new, name):
            yield f"{name} was {getattr(old, name)} and is now {getattr(new, name)}"
    digests = {entry.name: entry.digest for entry in old.instances}
    for entry in new.instances:
        if digests.get(entry.name, entry.digest) != entry.digest:
            yield f"the instance {entry.name} has changed"
    earlier = {configuration.title: configuration for configuration in old.configurations}
    for now in new.configurations:
        before = earlier.get(now.title, now)
        for name, value in now.parameters.items():
            if before.parameters.get(name) != value:
                yield f"{name} was {before.parameters.get(name)} and is now {value}"
        if before.sources != now.sources:
            yield f"the file of an operator of {now.title} has changed"
    shared = {(i.digest, c.key) for i, c in old.cells()} & {
        (i.digest, c.key) for i, c in new.cells()
    }
    if not shared:
        yield f"the experiment {old.name} has no run in common with this one"


def begin(folder: Path, schedule: Schedule) -> None:
    """Store the instances, for workers and for reports, and then the manifest."""
    for entry in schedule.manifest.instances:
        if not entry.file(folder).exists():
            save_instance(schedule.instances[entry.name], entry.file(folder))
    write_text(folder / MANIFEST_FILE, format_document(schedule.manifest.model_dump()))


def store_run(folder: Path, record: Record, value: dict[str, Any] | None) -> None:
    if value:
        write_text(folder / "plan.json", value["plan"])
        write_csv(folder / "history.csv", HISTORY_COLUMNS, value["history"])
    write_text(folder / "run.json", format_document(record.model_dump()))
    if value:
        for leftover in (folder / CHECKPOINT_FILE, *folder.glob(".*.tmp")):
            leftover.unlink(missing_ok=True)


def write_run_tables(results: Results) -> None:
    columns = results.columns
    write_csv(results.folder / "runs.csv", columns, (row.values() for row in results.rows()))
    failures = results.folder / "failures.csv"
    if results.failures:
        write_csv(failures, results.failures[0]._fields, results.failures)
    else:
        failures.unlink(missing_ok=True)
