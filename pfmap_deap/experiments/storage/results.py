"""`Results`: the runs of a results folder, finished or not, and their scores."""

import copy
import math
import statistics
from collections.abc import Callable, Hashable
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.labels import short_labels
from pfmap_deap.experiments.design.manifest import Configuration, InstanceEntry, Manifest
from pfmap_deap.experiments.storage.cautions import measure_cautions, run_cautions
from pfmap_deap.experiments.storage.finished_run import Failure, FinishedRun
from pfmap_deap.experiments.storage.loading import CombinationRuns, RunLoader, read_manifest
from pfmap_deap.experiments.storage.measures import (
    Measure,
    PlanValue,
    Progression,
    named_measure,
    optimised_measure,
    shares_of_best,
)
from pfmap_deap.experiments.storage.run_counts import LackingRuns, RunCounts, due_repetitions
from pfmap_deap.experiments.storage.runs_table import RunsTable
from pfmap_deap.files.documents import suggestion
from pfmap_deap.html_tables import table_html
from pfmap_deap.wording import count_of

if TYPE_CHECKING:
    import pandas as pd

_T = TypeVar("_T")
# Of the table in a notebook.
_MOST_ROWS = 30
_HEADER = ("instance", "configuration", "finished", "failed", "missing", "mean", "sd", "best")


class Ranking(NamedTuple):
    """Each configuration's score as a share of the best score on the same instance."""

    instances: list[str]  # those on which every ranked configuration has a score
    shares: Floats  # by instance and ranked configuration


def load_results(folder: str | PathLike[str], *, measure: str | None = None) -> "Results":
    """Read what an experiment has stored so far. It may still be running.

    Args:
        folder: The experiment's results folder.
        measure: What runs are ranked on. The default is the experiment's measure, or else what the
            runs optimised.

    Returns:
        The `Results`.

    Raises:
        InputError: The folder holds no experiment, a file is damaged, or the runs lack the measure.
    """
    results = Results(Path(folder), read_manifest(Path(folder)))
    if measure is None:
        return results
    return results.with_measure(named_measure(measure, results.manifest, results.current()))


class Results:
    """The stored runs of an experiment.

    In a notebook, it shows the mean of each configuration on each instance.

    Attributes:
        runs: A list with a `FinishedRun` for each finished repetition.
        failures: A list with a `Failure` for each repetition that failed.
        folder: The path of the results folder.
    """

    def __init__(self, folder: Path, manifest: Manifest, lenient: bool = False) -> None:
        """Read every run that the manifest lists. If `lenient`, a damaged run counts as missing."""
        self.folder = folder
        self.manifest = manifest
        self.runs: list[FinishedRun] = []
        self.failures: list[Failure] = []
        self._stored: dict[tuple[str, str], CombinationRuns] = {}  # by instance name and key
        loader = RunLoader(folder, manifest, lenient)
        for combination in manifest.combinations(earlier=True):
            stored = loader.load(combination)
            self._stored[combination.instance.name, combination.configuration.key] = stored
            self.runs += stored.finished
            self.failures += stored.failures
        self._progressions: dict[tuple[str, Path], Progression | None] = {}
        self.measure_fault: str | None = None  # why the experiment's own measure is not used
        self._use(self._usual_measure())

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

    def _use(self, measure: Measure) -> None:
        self.measure = measure
        self._derived: dict[object, object] = {}

    def with_measure(self, measure: Measure) -> "Results":
        """Return the same runs, ranked on another measure."""
        other = copy.copy(self)
        other.measure_fault = None
        other._use(measure)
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

    @property
    def columns(self) -> list[str]:
        """The header of `runs.csv`."""
        return RunsTable(self.runs, self._swept_names, self.measure).columns

    def rows(self) -> list[dict[str, Any]]:
        """List the finished runs.

        Returns:
            A dictionary for each row of `runs.csv`.
        """
        return RunsTable(self.runs, self._swept_names, self.measure).rows()

    def to_dataframe(self, *, earlier: bool = False) -> "pd.DataFrame":
        """Make a table of the finished runs that the report compares.

        Args:
            earlier: Whether to include runs that were made under other limits, or by an older
                revision of their algorithm. `runs.csv` has those too.

        Returns:
            A pandas DataFrame with a row for each run, and the columns of `runs.csv`.
        """
        import pandas as pd

        runs = self.runs if earlier else self.current()
        rows = RunsTable(runs, self._swept_names, self.measure).rows()
        return pd.DataFrame(rows, columns=self.columns)

    def __repr__(self) -> str:
        return (
            f"<Results {self.manifest.name!r}: {len(self.current()):,} of "
            f"{count_of(self.manifest.runs, 'run')} finished, {len(self.failures):,} failed>"
        )

    def _repr_html_(self) -> str:
        measure, combinations = self.measure, self.manifest.combinations()
        title = f"Results of {self.manifest.name}: {measure.name}, of which {measure.direction}."
        if any(self.run_counts(entry.name, one).failed for entry, one in combinations):
            title += f" {measure.failure_rule}"
        if len(combinations) > _MOST_ROWS:
            title += f" These are the first {_MOST_ROWS} of {len(combinations):,} rows."
        rows = []
        for entry, configuration in combinations[:_MOST_ROWS]:
            counts = self.run_counts(entry.name, configuration)
            best = (max if measure.is_maximised else min)(counts.values.values(), default=None)
            mean = counts.mean if counts.values else None
            runs = (counts.finished, counts.failed, counts.missing)
            label = self.label(configuration)
            rows.append((entry.name, label, *runs, mean, counts.standard_deviation, best))
        return table_html(title, _HEADER, rows)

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
        count = partial(Results._count_runs, instance=instance, configuration=configuration)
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
        missing = self.manifest.repetitions - len(values)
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

    def due(self, instance: str) -> list[int]:
        """Return the repetitions on which configurations are compared; see `due_repetitions`."""
        return self.derived(Results._due_by_instance)[instance]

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
            for configuration in self.ranked
        )

    # Scores

    def score(self, instance: str, configuration: Configuration) -> float:
        """Return the mean value over the due repetitions.

        A failed or missing run counts as the worst value, so that losing one never helps. The score
        is NaN if the combination is infeasible or lacks the measure, or nothing has run there.
        """
        due = self.due(instance)
        counts = self.run_counts(instance, configuration)
        if not due or counts.is_empty:
            return math.nan
        worst = self.worst_value(instance)
        return statistics.fmean(counts.values.get(repetition, worst) for repetition in due)

    @property
    def ranked(self) -> list[Configuration]:
        """The configurations that can have a score on some instance. The others are left out."""
        return self.derived(Results._find_ranked)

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
        return self.derived(Results._rank)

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

    def derived(self, compute: Callable[["Results"], _T], key: Hashable = None) -> _T:
        """Return `compute(self)`, which is called only once for each `key`, or else for itself."""
        key = key or compute
        if key not in self._derived:
            self._derived[key] = compute(self)
        return cast(_T, self._derived[key])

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

    def _due_by_instance(self) -> dict[str, list[int]]:
        counts: dict[str, list[RunCounts]] = {entry.name: [] for entry in self.manifest.instances}
        for entry, configuration in self.manifest.combinations():
            if not (own := self.run_counts(entry.name, configuration)).is_empty:
                counts[entry.name].append(own)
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


def _optimised_measure(results: Results) -> Measure:
    return optimised_measure(results.manifest, results.current())
