"""Joining results folders, as from several machines."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from pfmap_deap import console
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.storage.loading import read_manifest
from pfmap_deap.experiments.storage.lock import locked
from pfmap_deap.experiments.storage.merger import FolderMerger, SourceFolder
from pfmap_deap.experiments.storage.results import Results, load_results
from pfmap_deap.experiments.storage.store import write_run_tables
from pfmap_deap.workflows.running import make_report, warn_of_cautions


def merge_results(
    folders: Iterable[str | PathLike[str]], out: str | PathLike[str], *, report: bool = True
) -> Results:
    """Copy the runs of several results folders into a new one.

    Runs are pooled only if their settings and code are the same. A run that is in two folders is
    taken from the first. Experiments with different seeds add up their repetitions.

    Args:
        folders: The results folders.
        out: A folder that is new or empty.
        report: Whether to write the report.

    Returns:
        The `Results` of the new folder.

    Raises:
        InputError: A folder cannot be read, the experiments do not fit together, or `out` is not
            empty.
    """
    if isinstance(folders, str | PathLike):
        raise InputError("folders: should be a list of results folders")
    sources = [SourceFolder(Path(folder), read_manifest(Path(folder))) for folder in folders]
    target = Path(out)
    if not sources:
        raise InputError("folders: none is given")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target}: already exists. Choose a new or an empty folder")
    merger = FolderMerger(sources)
    with locked(target):
        merger.write(target, lambda runs: console.track("Copying", runs))
        results = load_results(target)
        write_run_tables(results)
    warn_of_cautions(results)
    if report:
        make_report(results)
    return results
