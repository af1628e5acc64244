"""`Results`: what a user gets of an experiment, with its selections and its tidy tables."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pfmap_deap.engine.stop import Stop
from pfmap_deap.errors import InputError, warn
from pfmap_deap.experiments.design.labels import configurations_named
from pfmap_deap.experiments.design.manifest import Configuration, Limits
from pfmap_deap.experiments.storage import tidy
from pfmap_deap.experiments.storage.cuts import INEXACT_NOTE, cut_run
from pfmap_deap.experiments.storage.effects import EFFECT_COLUMNS, effects
from pfmap_deap.experiments.storage.finished_run import EffortAxis, checked_axis
from pfmap_deap.experiments.storage.loading import read_manifest
from pfmap_deap.experiments.storage.measures import named_measure
from pfmap_deap.experiments.storage.runs_table import RunsTable
from pfmap_deap.experiments.storage.scores import ScoredRuns
from pfmap_deap.files.documents import naming, validate
from pfmap_deap.html_tables import table_html
from pfmap_deap.wording import count_of, first_few

if TYPE_CHECKING:
    import pandas as pd

_MOST_NAMED = 5
# Of the table in a notebook.
_MOST_ROWS = 30
_HEADER = ("instance", "configuration", "finished", "failed", "missing", "mean", "sd", "best")


def load_results(folder: str | PathLike[str], *, measure: str | None = None) -> "Results":
    """Read what an experiment has stored so far. It may still be running.

    A run with a damaged file counts as missing, with a warning.

    Args:
        folder: The experiment's results folder.
        measure: What runs are ranked on. The default is the experiment's measure, or else what the
            runs optimised.

    Returns:
        The `Results`.

    Raises:
        InputError: The folder holds no experiment, or the runs lack the measure.
    """
    results = Results(Path(folder), read_manifest(Path(folder)))
    for text in results.damage:
        warn(f"{text}. That run counts as missing, and `pfmap run` repeats it.")
    if measure is None:
        return results
    return results.with_measure(named_measure(measure, results.manifest, results.current()))


class Results(ScoredRuns):
    """The stored runs of an experiment.

    In a notebook, it shows the mean of each configuration on each instance.

    Attributes:
        runs: A list with a `FinishedRun` for each finished repetition.
        failures: A list with a `Failure` for each repetition that failed.
        folder: The path of the results folder.
    """

    def select(
        self,
        instances: str | Iterable[str] | None = None,
        configurations: str | Iterable[str] | None = None,
        *,
        baseline: str | None = None,
    ) -> "Results":
        """Choose some of the runs, for a table or a figure.

        Args:
            instances: The names of instances, in the order in which to show them.
            configurations: The names of configurations, in their order. The name of a variant or
                an algorithm stands for all points of its sweep.
            baseline: Another baseline, which is put first if it is not among the configurations.
                Otherwise the baseline stays, or becomes the first if it is not chosen.

        Returns:
            The `Results` with only those runs.

        Raises:
            InputError: A name is not one of the experiment's.
        """
        manifest = self.manifest
        entries = manifest.instances
        if instances is not None:
            entries = [self.entry(name) for name in _names("instances", instances)]
        chosen = {one.key: one for one in manifest.configurations}
        if configurations is not None:
            with naming("configurations"):
                named = [self._named(name) for name in _names("configurations", configurations)]
            chosen = {one.key: one for group in named for one in group}
        baseline_key = manifest.baseline
        if baseline is not None:
            with naming("baseline"):
                first = self._named(baseline)[0]
            baseline_key = first.key
            chosen = chosen if first.key in chosen else {first.key: first, **chosen}
        if baseline_key is not None and baseline_key not in chosen:
            baseline_key = next(iter(chosen))

        names = {entry.name for entry in entries}
        changes = {
            "instances": entries,
            "configurations": list(chosen.values()),
            "baseline": baseline_key,
            "earlier": manifest.earlier if configurations is None else [],
            "samples": [one for one in manifest.samples if chosen.keys() >= set(one.keys)],
            "infeasible": [
                one
                for one in manifest.infeasible
                if one.instance in names and one.configuration in chosen
            ],
        }
        return self._with(manifest.model_copy(update=changes), self._stored)

    def _named(self, name: str) -> list[Configuration]:
        return configurations_named(self.manifest, name, self._short_labels)

    def at(
        self,
        *,
        evaluations: int | None = None,
        generations: int | None = None,
        seconds: float | None = None,
        cpu_seconds: float | None = None,
    ) -> "Results":
        """Cut the runs at a smaller budget, without running anything.

        Each run gets the value that its seed returns under that limit. That cannot hold for an
        algorithm whose course depends on its limit, such as `memetic`. Such a run gets a note, and
        there is a warning. A run that is cut has a history, but no plan.

        Args:
            evaluations: The most evaluations.
            generations: The most generations.
            seconds: The most time.
            cpu_seconds: The most processor time.

        Returns:
            The `Results` as they stood at the first of these limits.

        Raises:
            InputError: No limit is given, or the runs record only the last value of the measure.
        """
        given = {"evaluations": evaluations, "generations": generations}
        times = {"seconds": seconds, "cpu_seconds": cpu_seconds}
        with naming("at"):
            limits = _checked_limits(given | times)
        if not self.measure.can_be_cut:
            raise InputError(f"at: runs record only their last {self.measure.name}")

        manifest, stored = self.manifest, {}
        for key, runs in self._stored.items():
            finished = runs.finished
            for axis, amount in limits.items():
                cut = (
                    cut_run(run, checked_axis(axis), amount, manifest.objective) for run in finished
                )
                finished = [run for run in cut if run is not None]
            stored[key] = runs._replace(finished=finished)
        changes = {
            "stop": _tighter(manifest.stop, limits),
            "earlier": [],
            "configurations": [
                one.model_copy(update={"stop": _tighter(one.stop, limits)})
                for one in manifest.configurations
            ],
        }
        results = self._with(manifest.model_copy(update=changes), stored)
        results.cut = _tighter(self.cut, limits)
        if inexact := [results.label(one) for one in results.inexactly_cut()]:
            names = first_few(inexact, _MOST_NAMED)
            warn(f"The cut is not exact for {names}. {INEXACT_NOTE}")
        return results

    def inexactly_cut(self) -> list[Configuration]:
        """Return the configurations whose cut runs are not those of a smaller limit."""
        return [
            one
            for one in self.manifest.configurations
            if any(INEXACT_NOTE in run.notes for run in self.runs_on_all_instances(one))
        ]

    def curves(
        self, against: EffortAxis | None = None, at: Sequence[float] | None = None
    ) -> "pd.DataFrame":
        """Make a table of each run's best value so far, with all runs of an instance on one grid.

        A run that has ended keeps its last value, so a mean over the runs at one point is right.
        The value is NaN before a run has any. Runs that failed or lack this effort are left out.

        Args:
            against: `"generations"`, `"evaluations"`, `"seconds"` or `"cpu_seconds"`. The default
                is the budget that the runs share.
            at: The points of the grid. By default, a few hundred span the longest run.

        Returns:
            A pandas DataFrame with the columns `instance`, `configuration`, `repetition`, that of
            `against`, and `best`. With a fitness of your own, `best` is the measure that is ranked.

        Raises:
            InputError: `against` is unknown, or `at` is no list of numbers.
        """
        axis = tidy.shared_axis(self) if against is None else checked_axis(against)
        return tidy.curves_table(self, axis, at)

    def generations(self) -> "pd.DataFrame":
        """Make a table with a row for each run and each of its generations.

        A run of over 2,000 generations stores statistics for only some, and the others repeat the
        last that were stored. Runs without generations are left out.

        Returns:
            A pandas DataFrame with the columns `instance`, `configuration` and `repetition`, and
            those of the histories, such as `gen`, `best`, `mean` and your own statistics.
        """
        return tidy.generations_table(self)

    def effects(self) -> "pd.DataFrame":
        """Compare each configuration with the baseline, pair by pair on each instance.

        Returns:
            A pandas DataFrame with the columns `instance`, `configuration`, `baseline`,
            `difference`, `low`, `high`, `p` and `verdict`, as in `tables/effects.csv`.
        """
        import pandas as pd

        rows = [effect.row(self) for effect in self.derived(effects)]
        return pd.DataFrame(rows, columns=EFFECT_COLUMNS)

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


def _names(kind: str, given: str | Iterable[str]) -> list[str]:
    names = list(dict.fromkeys([given] if isinstance(given, str) else given))
    if not names:
        raise InputError(f"{kind}: none is given")
    return names


def _checked_limits(given: dict[str, Any]) -> Limits:
    plain = {name: np.asarray(one).tolist() for name, one in given.items() if one is not None}
    if not plain:
        raise InputError(f"give one of {', '.join(given)}")
    return validate(Stop, plain).model_dump(exclude_none=True)


def _tighter(first: Limits, second: Limits) -> Limits:
    return first | {name: min(limit, first.get(name, limit)) for name, limit in second.items()}
