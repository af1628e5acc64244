"""`Results`: the runs of a results folder, finished or not, and their scores."""

import math
import statistics
from collections.abc import Callable
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.labels import short_labels
from pfmap_deap.experiments.design.manifest import Configuration, InstanceEntry, Manifest
from pfmap_deap.experiments.storage.cautions import run_cautions
from pfmap_deap.experiments.storage.finished_run import Failure, FinishedRun
from pfmap_deap.experiments.storage.loading import CombinationRuns, RunLoader
from pfmap_deap.experiments.storage.manifest_file import read_manifest
from pfmap_deap.experiments.storage.run_counts import LackingRuns, RunCounts, due_repetitions
from pfmap_deap.experiments.storage.runs_table import run_columns, run_rows
from pfmap_deap.files.documents import suggestion

# What a run's value is called, by objective.
VALUE_LABELS = {"coverage": "receivers served", "revenue": "revenue"}
_T = TypeVar("_T")


class Ranking(NamedTuple):
    """Each configuration's score as a share of the best score on the same instance."""

    instances: list[str]  # those on which every configuration has a score
    shares: Floats  # by instance and configuration


def load_results(folder: str | PathLike[str]) -> "Results":
    """Return everything that `pfmap run` has stored in a folder so far."""
    return Results(Path(folder), read_manifest(Path(folder)))


class Results:
    """An experiment's finished `runs` and its `failures`. Methods take an instance by its name."""

    def __init__(self, folder: Path, manifest: Manifest, lenient: bool = False) -> None:
        """Read every run that the manifest lists. If `lenient`, a damaged run counts as missing."""
        self.folder = folder
        self.manifest = manifest
        self.runs: list[FinishedRun] = []
        self.failures: list[Failure] = []
        self._stored: dict[tuple[str, str], CombinationRuns] = {}  # by instance name and key
        self._derived: dict[object, object] = {}
        loader = RunLoader(folder, manifest, lenient)
        for combination in manifest.combinations(earlier=True):
            stored = loader.load(combination)
            self._stored[combination.instance.name, combination.configuration.key] = stored
            self.runs += stored.finished
            self.failures += stored.failures

    # The runs

    @property
    def columns(self) -> list[str]:
        """The header of `runs.csv`."""
        return run_columns(self._swept_names)

    def rows(self) -> list[dict[str, Any]]:
        """Return the rows of `runs.csv`, ready for `pandas.DataFrame`."""
        return run_rows(self.runs, self._swept_names)

    def current(self, instance: str | None = None) -> list[FinishedRun]:
        """Return the runs on one instance or on all, without those of earlier configurations."""
        runs = []
        for entry, configuration in self.manifest.combinations():
            if instance in (None, entry.name):
                runs += self._stored[entry.name, configuration.key].finished
        return runs

    def runs_of(self, instance: str, configuration: Configuration) -> list[FinishedRun] | None:
        """Return the finished runs of a combination, or None if it is infeasible."""
        stored = self._stored.get((instance, configuration.key))
        return None if stored is None else stored.finished

    def cautions(self) -> list[str]:
        """Return what a reader of the tables should know about single runs."""
        return run_cautions(self.current(), self.manifest)

    # Failed and missing runs

    def run_counts(self, instance: str, configuration: Configuration) -> RunCounts:
        """Return what became of a combination's repetitions. An infeasible one has none."""
        stored = self._stored.get((instance, configuration.key))
        return RunCounts({}, failed=0, missing=0) if stored is None else stored.counts

    def lacking_runs(self, configuration: Configuration) -> LackingRuns:
        """Add up a configuration's failed and missing runs over all instances."""
        counts = [self.run_counts(entry.name, configuration) for entry in self.manifest.instances]
        return LackingRuns(
            failed=sum(one.failed for one in counts), missing=sum(one.missing for one in counts)
        )

    def is_complete(self, configuration: Configuration, instance: str | None = None) -> bool:
        """Return whether all its runs have finished, on one instance or on all."""
        if instance is not None:
            return self.run_counts(instance, configuration).is_complete
        return self.lacking_runs(configuration) == LackingRuns(failed=0, missing=0)

    def due(self, instance: str) -> list[int]:
        """Return the repetitions on which configurations are compared; see `due_repetitions`."""
        return self._due_by_instance[instance]

    def is_behind(self, instance: str, configuration: Configuration) -> bool:
        """Return whether a due repetition of the combination has not run."""
        values = self.run_counts(instance, configuration).values
        return any(repetition not in values for repetition in self.due(instance))

    @property
    def lacks_due_runs(self) -> bool:
        """Whether the ranking is provisional, because a configuration is behind."""
        return any(
            self.is_behind(instance, configuration)
            for instance in self.ranking.instances
            for configuration in self.manifest.configurations
        )

    # Scores

    def score(self, instance: str, configuration: Configuration) -> float:
        """Return the mean value over the due repetitions.

        A failed or missing run counts as 0, so that losing one never helps. The score is NaN if
        the combination is infeasible, or nothing has run on the instance.
        """
        due = self.due(instance)
        if not due or self.runs_of(instance, configuration) is None:
            return math.nan
        values = self.run_counts(instance, configuration).values
        return statistics.fmean(values.get(repetition, 0) for repetition in due)

    @cached_property
    def ranking(self) -> Ranking:
        """The scores in a form that can be compared across instances."""
        configurations = self.manifest.configurations
        instances = []
        shares = []
        for entry in self.manifest.instances:
            scores = np.array([self.score(entry.name, one) for one in configurations])
            if not np.isnan(scores).any():
                instances.append(entry.name)
                shares.append(scores / scores.max() if scores.max() else scores + 1)
        table = np.reshape(shares, (len(instances), len(configurations)))
        # Rounding lets equal means tie, in whatever order their terms were added.
        return Ranking(instances, table.round(12))

    def derived(self, compute: Callable[["Results"], _T]) -> _T:
        """Return `compute(self)`, which is called only once. It is for costly statistics."""
        if compute not in self._derived:
            self._derived[compute] = compute(self)
        return cast(_T, self._derived[compute])

    # Names

    def entry(self, instance: str | None) -> InstanceEntry:
        """Return the manifest's entry for an instance, or for the first if it is None."""
        entries = {entry.name: entry for entry in self.manifest.instances}
        if instance is not None and instance not in entries:
            raise InputError(f"instance: {instance!r} is unknown; {suggestion(instance, entries)}")
        return entries[instance or next(iter(entries))]

    def title(self, configuration: Configuration) -> str:
        """Return a configuration's full name, without the algorithm if only one is swept."""
        return configuration.label if self._sweeps_one_algorithm else configuration.title

    def label(self, configuration: Configuration) -> str:
        """Return a configuration's short name."""
        return self._short_labels[configuration.key]

    # Released names of `runs_of` and `run_counts`
    cell = runs_of
    tally = run_counts

    @cached_property
    def _due_by_instance(self) -> dict[str, list[int]]:
        counts: dict[str, list[RunCounts]] = {entry.name: [] for entry in self.manifest.instances}
        for entry, configuration in self.manifest.combinations():
            counts[entry.name].append(self.run_counts(entry.name, configuration))
        return {instance: due_repetitions(own) for instance, own in counts.items()}

    @cached_property
    def _short_labels(self) -> dict[str, str]:
        return short_labels(self.manifest)

    @cached_property
    def _sweeps_one_algorithm(self) -> bool:
        algorithms = {one.algorithm for one in self.manifest.listed}
        return bool(self._swept_names) and len(algorithms) == 1

    @cached_property
    def _swept_names(self) -> list[str]:
        return list(dict.fromkeys(name for one in self.manifest.listed for name in one.swept))
