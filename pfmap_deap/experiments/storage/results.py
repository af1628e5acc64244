"""Reading a results folder, finished or not."""

import csv
import io
import math
import statistics
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.engine.clock import is_starved
from pfmap_deap.engine.result import shown_value
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.labels import short_labels
from pfmap_deap.experiments.statistics.run_counts import RunCounts, due_repetitions
from pfmap_deap.experiments.storage.manifest import (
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
from pfmap_deap.experiments.storage.population_file import POPULATION_FILE, load_population
from pfmap_deap.files.documents import naming, read_document, suggestion, validate
from pfmap_deap.files.spreadsheet import as_written
from pfmap_deap.files.text import read_text
from pfmap_deap.model.plan import Plan
from pfmap_deap.model.plan_file import load_plan
from pfmap_deap.operators.individual import Individual

VALUE_LABELS = {"coverage": "receivers served", "revenue": "revenue"}
_MOST_NOTES = 8
_LEADING_COLUMNS = ("instance", "algorithm", "configuration", "repetition", "seed")
_LAST_COLUMNS = ("cpu_seconds", "starved", "notes")
_OWN_COLUMNS = (
    *_LEADING_COLUMNS,
    *(name for name in Figures.model_fields if name not in _LAST_COLUMNS),
    "worker",
)


@dataclass(frozen=True, kw_only=True)
class FinishedRun:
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
    cpu_seconds: float | None
    worker: str
    notes: Sequence[str] = field(repr=False)
    statistics: Mapping[str, str] = field(repr=False)
    packages: Mapping[str, str] = field(repr=False)
    folder: Path = field(repr=False)

    @property
    def plan(self) -> Plan:
        return load_plan(self.folder / "plan.json")

    @property
    def population(self) -> list[Individual]:
        """The final one, if the experiment had `keep_populations`."""
        return load_population(self.folder / POPULATION_FILE)

    @property
    def starved(self) -> bool | None:
        """Whether it was paused or shared its core. Results of version 1 do not say."""
        return None if self.cpu_seconds is None else is_starved(self.seconds, self.cpu_seconds)

    @property
    def shown_value(self) -> float:
        return shown_value(self.value, self.continuous)

    @cached_property
    def history(self) -> dict[str, Floats]:
        """The columns of its logbook, with NaN where a row has no value."""
        path = self.folder / "history.csv"
        lines = io.StringIO(read_text(path))
        try:
            header, *rows = filter(None, csv.reader(lines))
            columns = zip(map(as_written, header), zip(*rows, strict=True), strict=True)
            history = {name: np.array([float(c or "nan") for c in own]) for name, own in columns}
        except ValueError as error:
            raise InputError(f"{path}: is damaged: {error}") from error
        for name in {"gen", "evaluations", "seconds", "best", "mean"} - history.keys():
            raise InputError(f"{path}: is damaged: it has no column {name}")
        return history


class Failure(NamedTuple):
    instance: str
    algorithm: str
    configuration: str
    repetition: int
    seed: int
    traceback: str


class Ranking(NamedTuple):
    """Per instance on which all configurations can run, each one's score as a share of the best."""

    instances: list[str]
    shares: Floats  # by instance and configuration


def column_name(parameter: str, taken: Collection[str]) -> str:
    """A user's parameter may be called `seed` or `generations`, as a figure of the run is."""
    return f"parameter_{parameter}" if parameter in taken else parameter


class Results:
    """An experiment's finished `runs` and its `failures`."""

    def __init__(self, folder: Path, manifest: Manifest, lenient: bool = False) -> None:
        """If `lenient`, a damaged run counts as not there."""
        self.folder, self.manifest = folder, manifest
        self.runs: list[FinishedRun] = []
        self.failures: list[Failure] = []
        self._cells: dict[tuple[str, str], list[FinishedRun]] = {}
        self._tallies: dict[tuple[str, str], RunCounts] = {}
        packages: dict[str, Mapping[str, str]] = {}  # shared between runs, to save memory
        for instance, configuration in manifest.cells(earlier=True):
            own = self._cells[instance.name, configuration.key] = []
            values: dict[int, float] = {}
            for repetition in range(1, manifest.repetitions + 1):
                place = run_folder(folder, instance, configuration, repetition)
                record = read_record(place, lenient)
                if record is None:
                    continue
                names = (instance.name, configuration.algorithm, configuration.label)
                identity = (*names, repetition, record.seed)
                if record.figures is None:
                    self.failures.append(Failure(*identity, record.traceback or ""))
                    values[repetition] = 0
                    continue
                figures = record.figures
                run = FinishedRun(
                    **dict(zip(_LEADING_COLUMNS, identity, strict=True)),  # type: ignore[arg-type]
                    **figures.model_dump(),
                    value=figures.covered if manifest.objective == "coverage" else figures.revenue,
                    parameters=configuration.parameters,
                    worker=record.worker,
                    notes=record.notes,
                    statistics=record.statistics,
                    packages=packages.setdefault(str(record.packages), record.packages),
                    folder=place,
                )
                own.append(run)
                values[repetition] = run.value
            lacking = len(values) - len(own), manifest.repetitions - len(values)
            self._tallies[instance.name, configuration.key] = RunCounts(values, *lacking)
            self.runs += own

    @property
    def columns(self) -> list[str]:
        swept = [column_name(name, _OWN_COLUMNS + _LAST_COLUMNS) for name in self._swept]
        return [*_OWN_COLUMNS, *swept, *_LAST_COLUMNS]

    def rows(self) -> list[dict[str, Any]]:
        """The rows of `runs.csv`, ready for `pandas.DataFrame`."""
        columns = self.columns

        def cells(run: FinishedRun) -> Iterator[Any]:
            yield from (getattr(run, name) for name in _OWN_COLUMNS)
            yield from (run.parameters.get(name) for name in self._swept)
            yield from (run.cpu_seconds, run.starved, " | ".join(run.notes))

        return [dict(zip(columns, cells(run), strict=True)) for run in self.runs]

    def current(self, instance: str | None = None) -> list[FinishedRun]:
        """The runs of the present configurations, without those under earlier limits."""
        cells = (cell for cell in self.manifest.cells() if instance in (None, cell[0].name))
        return [run for entry, one in cells for run in self._cells[entry.name, one.key]]

    def cautions(self) -> list[str]:
        """What a reader of the tables should know of single runs."""
        runs, known = self.current(), set(self.manifest.notes)
        notes = Counter(n for run in runs for n in run.notes if f"{run.instance}: {n}" not in known)
        found = [
            f"{count:,} {'runs say' if count > 1 else 'run says'}: {note}"
            for note, count in notes.most_common(_MOST_NOTES)
        ]
        if len(notes) > _MOST_NOTES:
            found.append(f"runs.csv has {len(notes) - _MOST_NOTES:,} more notes.")
        starved = sum(bool(run.starved) for run in runs)
        if starved and "seconds" in self.manifest.stop:
            found.append(
                f"{starved:,} runs were paused or starved of their core, so the time limit gave "
                "them less; runs.csv marks them. Use fewer workers, or a limit on evaluations."
            )
        return found

    @cached_property
    def ranking(self) -> Ranking:
        configurations = self.manifest.configurations
        names, shares = [], []
        for entry in self.manifest.instances:
            means = np.array([self.score(entry.name, c) for c in configurations])
            if not np.isnan(means).any():
                names.append(entry.name)
                shares.append(means / means.max() if means.max() else means + 1)
        # Rounded, so that equal means tie whatever the order of their sums.
        return Ranking(names, np.reshape(shares, (len(names), len(configurations))).round(12))

    def tally(self, instance: str, configuration: Configuration) -> RunCounts:
        return self._tallies.get((instance, configuration.key), RunCounts({}, 0, 0))

    def is_complete(self, configuration: Configuration, instance: str | None = None) -> bool:
        names = (
            [entry.name for entry in self.manifest.instances] if instance is None else [instance]
        )
        return all(self.tally(name, configuration).is_complete for name in names)

    def due(self, instance: str) -> list[int]:
        return self._due[instance]

    def is_behind(self, instance: str, configuration: Configuration) -> bool:
        """Whether a due run is missing."""
        return not self.tally(instance, configuration).values.keys() >= set(self.due(instance))

    @property
    def lacks_due_runs(self) -> bool:
        """Whether the ranking is provisional."""
        configurations = self.manifest.configurations
        return any(
            self.is_behind(name, c) for name in self.ranking.instances for c in configurations
        )

    def score(self, instance: str, configuration: Configuration) -> float:
        """The mean with 0 for each due run that failed or is missing, so that losing one never
        helps. It is NaN where the configuration is infeasible, or nothing has run."""
        due, values = self.due(instance), self.tally(instance, configuration).values
        if not due or self.cell(instance, configuration) is None:
            return math.nan
        return statistics.fmean(values.get(repetition, 0) for repetition in due)

    @cached_property
    def _due(self) -> dict[str, list[int]]:
        tallies: dict[str, list[RunCounts]] = {entry.name: [] for entry in self.manifest.instances}
        for entry, configuration in self.manifest.cells():
            tallies[entry.name].append(self.tally(entry.name, configuration))
        return {name: due_repetitions(own) for name, own in tallies.items()}

    def cell(self, instance: str, configuration: Configuration) -> list[FinishedRun] | None:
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
        return configuration.label if self._is_one_sweep else configuration.title

    def label(self, configuration: Configuration) -> str:
        """A configuration's short name."""
        return self._labels[configuration.key]

    @cached_property
    def _labels(self) -> dict[str, str]:
        return short_labels(self.manifest)

    @cached_property
    def _is_one_sweep(self) -> bool:
        return bool(self._swept) and len({one.algorithm for one in self.manifest.listed}) == 1

    @cached_property
    def _swept(self) -> list[str]:
        return list({name: None for c in self.manifest.listed for name in c.swept})


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST_FILE
    if not path.exists():
        raise InputError(f"{folder}: is no results folder: it has no {MANIFEST_FILE}")
    with naming(path):
        document = read_document(path, MANIFEST_FORMAT, VERSION)
        configurations = document.get("configurations")
        if document["version"] == 1 and isinstance(configurations, list):  # one limit for all
            for one in (one for one in configurations if isinstance(one, dict)):
                one["stop"] = document.get("stop")
                one["files_hashed_at"] = path.stat().st_mtime if one.get("sources") else None
        samples = document.get("samples")
        for one in samples if isinstance(samples, list) else ():
            if isinstance(one, dict):
                one.setdefault("revision", 1)
        return validate(Manifest, document)


def stored_manifest(folder: Path, lenient: bool) -> Manifest | None:
    """The folder's manifest, if it has one; and if `lenient`, only if that can be read."""
    try:
        return read_manifest(folder)
    except InputError:
        if lenient or not (folder / MANIFEST_FILE).exists():
            return None
        raise


def read_record(folder: Path, lenient: bool = False) -> Record | None:
    path = folder / "run.json"
    if not path.exists():
        return None
    try:
        with naming(path):
            return validate(Record, read_document(path, RUN_FORMAT, VERSION))
    except InputError as error:
        if lenient:
            return None
        raise InputError(f"{error}. Delete that file to have the repetition run again") from error


def load_results(folder: str | PathLike[str]) -> Results:
    """Everything that `pfmap run` has stored in a folder so far."""
    return Results(Path(folder), read_manifest(Path(folder)))
