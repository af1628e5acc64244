"""Reading a results folder, finished or not."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.manifest import (
    HISTORY_COLUMNS,
    MANIFEST_FILE,
    MANIFEST_FORMAT,
    RUN_FORMAT,
    VERSION,
    Configuration,
    Figures,
    InstanceEntry,
    Manifest,
    Record,
    run_folder,
)
from pfmap_deap.files.documents import naming, read_document, suggestion, validate
from pfmap_deap.files.text import read_text
from pfmap_deap.model.plan import Plan
from pfmap_deap.model.plan_file import load_plan

_LEADING_COLUMNS = ("instance", "algorithm", "configuration", "repetition", "seed")


@dataclass(frozen=True, kw_only=True)
class Run:
    """One finished repetition. `value` is its coverage or revenue, whichever was the objective."""

    instance: str
    algorithm: str
    configuration: str
    parameters: Mapping[str, Any] = field(repr=False)
    repetition: int
    seed: int
    value: float
    covered: int
    revenue: float
    generations: int
    evaluations: int
    seconds: float
    stopped_by: str
    status: str
    bound: float
    gap: float
    claimed: float | None
    continuous: float | None
    worker: str
    packages: Mapping[str, str] = field(repr=False)
    folder: Path = field(repr=False)

    @property
    def plan(self) -> Plan:
        return load_plan(self.folder / "plan.json")

    @cached_property
    def history(self) -> dict[str, Floats]:
        """The columns `gen`, `evaluations`, `seconds`, `best` and `mean` of its logbook."""
        path = self.folder / "history.csv"
        rows = list(csv.DictReader(read_text(path).splitlines()))
        try:
            return {
                key: np.array([float(row[key] or "nan") for row in rows]) for key in HISTORY_COLUMNS
            }
        except (KeyError, ValueError) as error:
            raise InputError(f"{path}: is damaged: {error}") from error


class Failure(NamedTuple):
    instance: str
    algorithm: str
    configuration: str
    repetition: int
    seed: int
    traceback: str


class Results:
    """An experiment's finished `runs` and its `failures`."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder, self.manifest = folder, manifest
        self.runs: list[Run] = []
        self.failures: list[Failure] = []
        self._cells: dict[tuple[str, str], list[Run]] = {}
        packages: dict[str, Mapping[str, str]] = {}  # shared between runs, to save memory
        for instance, configuration in manifest.cells():
            own = self._cells[instance.name, configuration.key] = []
            for repetition in range(1, manifest.repetitions + 1):
                place = run_folder(folder, instance, configuration, repetition)
                record = read_record(place)
                if record is None:
                    continue
                names = (instance.name, configuration.algorithm, configuration.label)
                identity = (*names, repetition, record.seed)
                if record.figures is None:
                    self.failures.append(Failure(*identity, record.traceback or ""))
                    continue
                figures = record.figures
                run = Run(
                    **dict(zip(_LEADING_COLUMNS, identity, strict=True)),  # type: ignore[arg-type]
                    **figures.model_dump(),
                    value=figures.covered if manifest.objective == "coverage" else figures.revenue,
                    parameters=configuration.parameters,
                    worker=record.worker,
                    packages=packages.setdefault(str(record.packages), record.packages),
                    folder=place,
                )
                own.append(run)
            self.runs += own

    @property
    def columns(self) -> list[str]:
        return [*_LEADING_COLUMNS, *Figures.model_fields, "worker", *self._swept]

    def rows(self) -> list[dict[str, Any]]:
        """The rows of `runs.csv`, ready for `pandas.DataFrame`."""
        swept = self._swept
        own = [column for column in self.columns if column not in swept]
        return [
            {key: getattr(run, key) for key in own}
            | {key: run.parameters.get(key) for key in swept}
            for run in self.runs
        ]

    def cell(self, instance: str, configuration: Configuration) -> list[Run] | None:
        """The finished runs of a configuration on an instance, or None if it is infeasible."""
        return self._cells.get((instance, configuration.key))

    def entry(self, instance: str | None) -> InstanceEntry:
        """An instance by name, or the first."""
        entries = {entry.name: entry for entry in self.manifest.instances}
        if instance is not None and instance not in entries:
            raise InputError(f"instance: {instance!r} is unknown; {suggestion(instance, entries)}")
        return entries[instance or next(iter(entries))]

    def title(self, configuration: Configuration) -> str:
        """A configuration's name, without the algorithm if there is only one."""
        alone = (
            self.manifest.configurations[0].algorithm == self.manifest.configurations[-1].algorithm
        )
        return configuration.label if alone and self._swept else configuration.title

    @cached_property
    def _swept(self) -> list[str]:
        return list({name: None for c in self.manifest.configurations for name in c.swept})


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST_FILE
    if not path.exists():
        raise InputError(f"{folder}: is no results folder: it has no {MANIFEST_FILE}")
    with naming(path):
        return validate(Manifest, read_document(path, MANIFEST_FORMAT, VERSION))


def read_record(folder: Path) -> Record | None:
    path = folder / "run.json"
    if not path.exists():
        return None
    try:
        with naming(path):
            return validate(Record, read_document(path, RUN_FORMAT, VERSION))
    except InputError as error:
        raise InputError(f"{error}. Delete that file to have the repetition run again") from error


def load_results(folder: str | PathLike[str]) -> Results:
    """Everything that `pfmap run` has stored in a folder so far."""
    return Results(Path(folder), read_manifest(Path(folder)))
