"""Writing the files that describe a whole experiment. The caller holds the folder's lock."""

from pathlib import Path

from pfmap_deap.experiments.design.schedule import Schedule
from pfmap_deap.experiments.storage.finished_run import Failure
from pfmap_deap.experiments.storage.loading import write_manifest
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.files.spreadsheet import write_csv
from pfmap_deap.model.instance_file import save_instance


def write_schedule(folder: Path, schedule: Schedule) -> None:
    """Store the instances, for workers and for reports, and then the manifest."""
    for entry in schedule.manifest.instances:
        if not entry.file(folder).exists():
            save_instance(schedule.instances[entry.name], entry.file(folder))
    write_manifest(folder, schedule.manifest)


def write_run_tables(results: Results, folder: Path | None = None) -> None:
    """Write `runs.csv`, and `failures.csv` if any run has failed."""
    folder = folder or results.folder
    rows = (row.values() for row in results.rows())
    write_csv(folder / "runs.csv", results.columns, rows)
    failures_file = folder / "failures.csv"
    if results.failures:
        write_csv(failures_file, Failure._fields, results.failures)
    else:
        failures_file.unlink(missing_ok=True)
