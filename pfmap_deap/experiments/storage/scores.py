"""The runs of a results folder, finished or not, and their scores."""

import bisect
import copy
import math
import statistics
from collections.abc import Callable, Hashable
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self, TypeVar, cast

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.labels import no_such_name, short_labels
from pfmap_deap.experiments.design.manifest import (
    Configuration,
    InstanceEntry,
    Limits,
    Manifest,
    swept_names,
)
from pfmap_deap.experiments.storage.cautions import measure_cautions, run_cautions
from pfmap_deap.experiments.storage.finished_run import FinishedRun
from pfmap_deap.experiments.storage.loading import CombinationRuns, RunLoader
from pfmap_deap.experiments.storage.measures import (
    Measure,
    PlanValue,
    Progression,
    named_measure,
    optimised_measure,
    shares_of_best,
)
from pfmap_deap.experiments.storage.run_counts import LackingRuns, RunCounts, due_repetitions
from pfmap_deap.wording import count_of

_T = TypeVar("_T")


class Ranking(NamedTuple):
    """Each configuration's score as a share of the best score on the same instance."""

    instances: list[str]  # those on which every ranked configuration has a score
    shares: Floats  # by instance and ranked configuration


class ScoredRuns:
    """All that `Results` holds, with the arithmetic that the tables and figures share."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        """Read every run that the manifest lists. A damaged run counts as missing."""
        self.folder = folder
        self.cut: Limits = {}  # the budget at which the runs have been cut, if any
        # A selection keeps the names that its configurations have in the whole experiment.
        self._short_labels = short_labels(manifest)
        self._swept_names = swept_names(manifest.listed)
        families = {one.family for one in manifest.listed}
        self._sweeps_one_algorithm = bool(self._swept_names) and len(families) == 1
        loader = RunLoader(folder, manifest)
        combinations = manifest.combinations(earlier=True)
        self._hold(manifest, {(one[0].name, one[1].key): loader.load(one) for one in combinations})
        self.measure_fault: str | None = None  # why the experiment's own measure is not used
        self.measure = self._usual_measure()

    def _hold(self, manifest: Manifest, stored: dict[tuple[str, str], CombinationRuns]) -> None:
        """`stored` has the runs of at least these combinations, by instance name and key."""
        self.manifest = manifest
        keys = [(entry.name, one.key) for entry, one in manifest.combinations(earlier=True)]
        self._stored = {key: stored[key] for key in keys}
        self.runs = [run for one in self._stored.values() for run in one.finished]
        self.failures = [failure for one in self._stored.values() for failure in one.failures]
        self.damage = [text for one in self._stored.values() for text in one.damage]
        self._progressions: dict[tuple[str, Path], Progression | None] = {}
        self._derived: dict[object, object] = {}

    def _with(self, manifest: Manifest, stored: dict[tuple[str, str], CombinationRuns]) -> Self:
        other = copy.copy(self)
        other._hold(manifest, stored)
        return other

    # The measure

    def _usual_measure(self) -> Measure:
        """A measure that the runs turn out not to have must not keep them from being read."""
        manifest, runs = self.manifest, self.current()
        try:
            if manifest.measure is None:
                return optimised_measure(manifest, runs)
            return named_measure(manifest.measure, manifest, runs)
        except InputError as error:
            self.measure_fault = str(error)
            return PlanValue(manifest.objective, manifest.objective)

    def with_measure(self, measure: Measure) -> Self:
        """Return the same runs, ranked on another measure."""
        other = copy.copy(self)
        other.measure, other.measure_fault, other._derived = measure, None, {}
        return other

    @property
    def tracked_measure(self) -> Measure:
        """The measure that curves show: the ranked one, unless runs record only its last value."""
        return self.measure if self.measure.has_progression else self.derived(_optimised_measure)

    def progression(self, run: FinishedRun) -> Progression | None:
        """Return a run's best value so far, of the tracked measure."""
        key = self.tracked_measure.name, run.folder
        if key not in self._progressions:
            self._progressions[key] = self.tracked_measure.progression(run)
        return self._progressions[key]

    def worst_value(self, instance: str) -> float:
        """Return what a failed run counts as on this instance."""
        runs = partial(self.current, instance)
        return self.derived(lambda _: self.measure.worst(runs()), key=("worst", instance))

    # The runs

    def current(self, instance: str | None = None) -> list[FinishedRun]:
        """Return the runs on one instance or on all, without those of earlier configurations."""
        return list(self.derived(lambda _: self._find_current(instance), key=("runs", instance)))

    def _find_current(self, instance: str | None) -> list[FinishedRun]:
        runs = []
        for entry, configuration in self.manifest.combinations():
            if instance in (None, entry.name):
                runs += self._stored[entry.name, configuration.key].finished
        return runs

    def runs_of(self, instance: str, configuration: Configuration) -> list[FinishedRun] | None:
        """Return the finished runs of a combination, or None if it is infeasible."""
        stored = self._stored.get((instance, configuration.key))
        return None if stored is None else stored.finished

    def runs_on_all_instances(self, configuration: Configuration) -> list[FinishedRun]:
        """Return the finished runs of a configuration."""
        names = [entry.name for entry in self.manifest.instances]
        return [run for name in names for run in self.runs_of(name, configuration) or ()]

    def cautions(self) -> list[str]:
        """Return what a reader of the tables should know about single runs."""
        cautions = run_cautions(self.current(), self.manifest)
        if outdated := sum(stored.outdated for stored in self._stored.values()):
            cautions.append(
                f"{count_of(outdated, 'run', 'runs')} of an earlier release had another start "
                "population, and cannot be pooled with the new ones."
            )
        return cautions + measure_cautions(self.current(), self.measure, self.measure_fault)

    # Failed and missing runs

    def run_counts(self, instance: str, configuration: Configuration) -> RunCounts:
        """Return what became of a combination's repetitions. An infeasible one has none."""
        count = partial(ScoredRuns._count_runs, instance=instance, configuration=configuration)
        return self.derived(count, key=("counts", instance, configuration.key))

    def _count_runs(self, instance: str, configuration: Configuration) -> RunCounts:
        stored = self._stored.get((instance, configuration.key))
        if stored is None:
            return RunCounts({}, failed=0, missing=0)
        worst = self.worst_value(instance)
        values = {failure.repetition: worst for failure in stored.failures}
        for run in stored.finished:
            if (value := self.measure.value(run)) is not None:
                values[run.repetition] = value if math.isfinite(value) else worst
        if stored.finished and len(values) == len(stored.failures):
            return RunCounts({}, failed=0, missing=0)  # its runs do not have this measure at all
        missing = self.manifest.repetitions_of(configuration) - len(values)
        return RunCounts(dict(sorted(values.items())), len(stored.failures), missing)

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

    def due(self, instance: str, configuration: Configuration) -> list[int]:
        """Return the repetitions on which a configuration is compared; see `due_repetitions`."""
        due = self.derived(ScoredRuns._due_by_instance)[instance]
        return due[: bisect.bisect(due, self.manifest.repetitions_of(configuration))]

    def due_values(self, instance: str, configuration: Configuration) -> dict[int, float]:
        """Return the measure's value for each due repetition that has run."""
        values = self.run_counts(instance, configuration).values
        return {
            number: values[number]
            for number in self.due(instance, configuration)
            if number in values
        }

    def is_behind(self, instance: str, configuration: Configuration) -> bool:
        """Return whether a due repetition of the combination has not run."""
        values = self.run_counts(instance, configuration).values
        return any(repetition not in values for repetition in self.due(instance, configuration))

    @property
    def lacks_due_runs(self) -> bool:
        """Whether the ranking is provisional, because a configuration is behind."""
        return any(
            self.is_behind(instance, configuration)
            for instance in self.ranking.instances
            for configuration in self.ranked
        )

    # Scores

    def score(self, instance: str, configuration: Configuration) -> float:
        """Return the mean value over the due repetitions.

        A failed or missing run counts as the worst value, so that losing one never helps. The score
        is NaN if the combination is infeasible or lacks the measure, or nothing has run there.
        """
        due = self.due(instance, configuration)
        counts = self.run_counts(instance, configuration)
        if not due or counts.is_empty:
            return math.nan
        worst = self.worst_value(instance)
        return statistics.fmean(counts.values.get(repetition, worst) for repetition in due)

    @property
    def ranked(self) -> list[Configuration]:
        """The configurations that can have a score on some instance. The others are left out."""
        return self.derived(ScoredRuns._find_ranked)

    def _find_ranked(self) -> list[Configuration]:
        names = [entry.name for entry in self.manifest.instances]
        return [
            one
            for one in self.manifest.configurations
            if not all(self.run_counts(name, one).is_empty for name in names)
        ]

    @property
    def ranking(self) -> Ranking:
        """The scores in a form that can be compared across instances."""
        return self.derived(ScoredRuns._rank)

    def _rank(self) -> Ranking:
        configurations = self.ranked
        instances = []
        shares = []
        for entry in self.manifest.instances:
            scores = np.array([self.score(entry.name, one) for one in configurations])
            if scores.size and not np.isnan(scores).any():
                instances.append(entry.name)
                shares.append(shares_of_best(scores, self.measure.is_maximised))
        table = np.reshape(shares, (len(instances), len(configurations)))
        # Rounding lets equal means tie, in whatever order their terms were added.
        return Ranking(instances, table.round(12))

    def derived(self, compute: Callable[[Self], _T], key: Hashable = None) -> _T:
        """Return `compute(self)`, which is called only once for each `key`, or else for itself."""
        key = key or compute
        if key not in self._derived:
            self._derived[key] = compute(self)
        return cast(_T, self._derived[key])

    # Names

    @property
    def baseline(self) -> Configuration:
        """The experiment's baseline, or else the first configuration."""
        configurations = self.manifest.configurations
        return next(
            (c for c in configurations if c.key == self.manifest.baseline), configurations[0]
        )

    def entry(self, instance: str | None) -> InstanceEntry:
        """Return the manifest's entry for an instance, or for the first if it is None."""
        entries = {entry.name: entry for entry in self.manifest.instances}
        if instance is not None and instance not in entries:
            raise InputError(f"instance: {no_such_name(instance, 'instance', entries)}")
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

    def _due_by_instance(self) -> dict[str, list[int]]:
        counts: dict[str, list[RunCounts]] = {entry.name: [] for entry in self.manifest.instances}
        for entry, configuration in self.manifest.combinations():
            if not (own := self.run_counts(entry.name, configuration)).is_empty:
                counts[entry.name].append(own)
        return {instance: due_repetitions(own) for instance, own in counts.items()}


def _optimised_measure(results: ScoredRuns) -> Measure:
    return optimised_measure(results.manifest, results.current())
