"""Reading a results folder: its manifest, and the runs of each combination."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.manifest import (
    MANIFEST_FORMAT,
    MANIFEST_VERSION,
    Combination,
    Configuration,
    Manifest,
)
from pfmap_deap.experiments.storage.finished_run import Failure, FinishedRun
from pfmap_deap.experiments.storage.run_files import RunFigures, RunRecord, read_records, run_folder
from pfmap_deap.files.documents import format_document, naming, read_document, validate
from pfmap_deap.files.output import write_text
from pfmap_deap.migrations import results as earlier_versions
from pfmap_deap.model.objectives import OBJECTIVES

MANIFEST_FILE = "experiment.json"


def write_manifest(folder: Path, manifest: Manifest) -> None:
    write_text(folder / MANIFEST_FILE, format_document(manifest.model_dump()))


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST_FILE
    if not path.exists():
        raise InputError(f"{folder}: is no results folder: it has no {MANIFEST_FILE}")
    with naming(path):
        document = read_document(path, MANIFEST_FORMAT, MANIFEST_VERSION)
        earlier_versions.upgrade_manifest(document, path)
        return validate(Manifest, document)


def stored_manifest(folder: Path, lenient: bool) -> Manifest | None:
    """Return the folder's manifest, or None if it has none. If `lenient`, a damaged one is None."""
    try:
        return read_manifest(folder)
    except InputError:
        if lenient or not (folder / MANIFEST_FILE).exists():
            return None
        raise


class CombinationRuns(NamedTuple):
    """All that is stored of one combination."""

    finished: list[FinishedRun]
    failures: list[Failure]
    outdated: int  # how many runs are left out; see `read_records`
    damage: list[str]


class RunLoader:
    """Reads the runs of one results folder."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self._folder = folder
        self._manifest = manifest
        # Runs with equal package versions share one dictionary, to save memory.
        self._packages: dict[str, Mapping[str, str]] = {}

    def load(self, combination: Combination) -> CombinationRuns:
        instance, configuration = combination
        repetitions = self._manifest.repetitions_of(configuration)
        records, outdated, damage = read_records(self._folder, combination, repetitions)
        runs = CombinationRuns(finished=[], failures=[], outdated=len(outdated), damage=damage)
        all_figures = [record.figures for record in records.values() if record.figures]
        fitness_names = list(dict.fromkeys(figures.fitness_name for figures in all_figures))
        for repetition, record in records.items():
            folder = run_folder(self._folder, instance, configuration, repetition)
            if record.figures is None:
                failure = Failure(
                    instance=instance.name,
                    algorithm=configuration.algorithm,
                    configuration=configuration.label,
                    repetition=repetition,
                    seed=record.seed,
                    traceback=record.traceback or "",
                )
                runs.failures.append(failure)
            else:
                name = _fitness_name(configuration, record.figures, fitness_names)
                figures = replace(record.figures, fitness_name=name)
                run = self._finished_run(combination, repetition, folder, record, figures)
                runs.finished.append(run)
        return runs

    def _finished_run(
        self,
        combination: Combination,
        repetition: int,
        folder: Path,
        record: RunRecord,
        stored: RunFigures,
    ) -> FinishedRun:
        instance, configuration = combination
        figures = vars(stored).copy()
        if stored.assignment is None:
            algorithm, parameters = configuration.algorithm, configuration.parameters
            figures |= earlier_versions.recovered_figures(
                folder, algorithm, parameters, stored.evaluations
            )
        if stored.depends_on_limits is None:
            figures["depends_on_limits"] = not earlier_versions.is_exact_at_every_limit(
                configuration.algorithm,
                configuration.parameters,
                configuration.sources,
                stored.assignment,
            )
        figures["fitness"] = tuple(map(float, figures["fitness"]))
        figures["weights"] = tuple(figures["weights"])
        return FinishedRun(
            instance=instance.name,
            algorithm=configuration.algorithm,
            configuration=configuration.label,
            parameters=configuration.parameters,
            repetition=repetition,
            seed=record.seed,
            value=figures[OBJECTIVES[self._manifest.objective].key],
            **figures,
            worker=record.worker,
            notes=record.notes,
            warnings=record.warnings,
            statistics=record.statistics,
            packages=self._packages.setdefault(str(record.packages), record.packages),
            folder=folder,
        )


def _fitness_name(
    configuration: Configuration, figures: RunFigures, of_combination: Sequence[str | None]
) -> str | None:
    """What identifies a run's fitness, alike for the runs of this release and of earlier ones."""
    name = figures.fitness_name
    if name is None:
        return None
    is_parameter = "evaluate" not in figures.replaced_operators
    if is_parameter and configuration.fitness_name:
        return configuration.fitness_name
    source_hash = configuration.sources.get("evaluate", "") if is_parameter else ""
    return earlier_versions.fitness_name(name, source_hash, of_combination)
