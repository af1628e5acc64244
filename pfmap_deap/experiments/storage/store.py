"""Writing a results folder, one process at a time."""

from pathlib import Path
from typing import Any

from pfmap_deap.experiments.design.schedule import Schedule
from pfmap_deap.experiments.storage.lock import locked as locked
from pfmap_deap.experiments.storage.manifest import MANIFEST_FILE, Manifest, Record
from pfmap_deap.experiments.storage.population_file import POPULATION_FILE
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.files.documents import format_document
from pfmap_deap.files.output import write_text
from pfmap_deap.files.spreadsheet import write_csv
from pfmap_deap.model.instance_file import save_instance

CHECKPOINT_FILE = "checkpoint.npz"
RUN_FILES = ("plan.json", "history.csv", POPULATION_FILE)


def begin(folder: Path, schedule: Schedule) -> None:
    """Store the instances, for workers and for reports, and then the manifest."""
    for entry in schedule.manifest.instances:
        if not entry.file(folder).exists():
            save_instance(schedule.instances[entry.name], entry.file(folder))
    write_manifest(folder, schedule.manifest)


def write_manifest(folder: Path, manifest: Manifest) -> None:
    write_text(folder / MANIFEST_FILE, format_document(manifest.model_dump()))


def store_run(folder: Path, record: Record, value: dict[str, Any] | None) -> None:
    if value:
        write_text(folder / "plan.json", value["plan"])
        write_csv(folder / "history.csv", value["columns"], value["history"])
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
