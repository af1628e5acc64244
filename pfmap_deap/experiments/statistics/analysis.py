"""Summaries of many runs that the plots and tables show.

They are the best runs and configurations, the effort to reach a target, the comparison with the
best plans known, and the means over a grid of parameters.
"""

import math
import statistics
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np

from pfmap_deap.arrays import Flags, Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.manifest import Configuration
from pfmap_deap.experiments.storage.finished_run import FinishedRun
from pfmap_deap.experiments.storage.measures import Hypervolume, PlanValue, Progression
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.model.instance import TOLERANCE
from pfmap_deap.model.objectives import Objective
from pfmap_deap.radio.best_known import best_known_by_digest

Effort = Literal["evaluations", "seconds", "cpu_seconds"]

_DEFAULT_TARGET_SHARE = 0.95
# The many targets of `targets_of`.
_TARGET_COUNT = 51
_LOWEST_SHARE = 0.5


def best_run(results: Results, instance: str) -> FinishedRun | None:
    """Return the run that is best on the ranked measure."""
    measure = results.measure
    scored = [(measure.value(run), run) for run in results.current(instance)]
    known = [(measure.sign * value, run) for value, run in scored if value is not None]
    return max(known, key=lambda pair: pair[0])[1] if known else None


def leading(results: Results, most: int) -> list[Configuration]:
    """Return the baseline and the best-ranked others, in their order. Ties go to the first."""
    ranked = results.ranked
    best_first = np.argsort(-results.ranking.shares.sum(axis=0), kind="stable").tolist()
    best_first.sort(key=lambda index: ranked[index].key != results.manifest.baseline)
    return [ranked[index] for index in sorted(best_first[:most])]


def default_target(results: Results, instance: str) -> float:
    """Return a value of the tracked measure that only good runs reach.

    For the objective it is the experiment's target if there is one. Otherwise it is 95% of the best
    value on the instance or, for a fitness of the user's, the median final value.
    """
    measure = results.tracked_measure
    curves = [results.progression(run) for run in results.current(instance)]
    finals = [float(curve.values[-1]) for curve in curves if curve is not None] or [0.0]
    if not measure.fails_as_zero:
        return statistics.median(finals)
    target = _DEFAULT_TARGET_SHARE * max(finals)
    if measure.is_count:
        target = math.ceil(target)
    return results.manifest.stop.get("target", target) if isinstance(measure, PlanValue) else target


def time_axis(results: Results) -> Effort:
    """Processor time if any limit counts it, and otherwise seconds."""
    counts_cpu = any("cpu_seconds" in one.stop for one in results.manifest.configurations)
    return "cpu_seconds" if counts_cpu else "seconds"


class HittingTimes(NamedTuple):
    """The effort of each repetition of one combination."""

    to_target: Floats  # by repetition and target; infinite where it was never reached
    total: Floats  # by repetition

    @property
    def successes(self) -> Floats:
        return np.asarray(np.isfinite(self.to_target).sum(axis=0))

    @property
    def expected_running_time(self) -> Floats:
        """For each target, all effort until it was reached or the run ended, per success."""
        spent = np.minimum(self.to_target, self.total[:, None]).sum(axis=0)
        return np.where(self.successes > 0, spent / np.maximum(self.successes, 1), math.inf)


def targets_of(results: Results, instance: str) -> Floats:
    """Values of the tracked measure, from the easiest to the hardest. There are none without runs.

    A plan's value and a hypervolume have a true zero, so their targets are shares of the best. A
    fitness has no known scale, so its targets are quantiles of the values that runs have passed.
    """
    measure = results.tracked_measure
    curves = [results.progression(run) for run in results.current(instance)]
    passed = [curve.values for curve in curves if curve is not None]
    if not passed:
        return np.empty(0)
    values = np.unique(np.concatenate(passed))
    if isinstance(measure, PlanValue | Hypervolume):
        best = values[-1]
        if isinstance(measure, PlanValue):
            best = best_known_value(results, instance, measure.objective) or best
        return np.asarray(best * np.linspace(_LOWEST_SHARE, 1, _TARGET_COUNT))
    places = np.linspace(0, len(values) - 1, _TARGET_COUNT).round().astype(int)
    return np.asarray(values[:: measure.sign][places])


def _first_reached(curve: Progression, sign: int, targets: Floats, effort: Effort) -> Floats:
    """The effort at which a curve first met each target, or infinity."""
    best_so_far = np.maximum.accumulate(sign * curve.values)
    rows = np.searchsorted(best_so_far, sign * targets - TOLERANCE * np.abs(targets))
    return np.asarray(np.append(getattr(curve, effort), math.inf)[rows])


def hitting_times(
    results: Results, instance: str, configuration: Configuration, targets: Floats, effort: Effort
) -> HittingTimes | None:
    """None if no run has recorded this effort, as a MILP solver makes no evaluations.

    A failed run, or a missing one that others have, reaches nothing with the longest run's effort.
    """
    to_target = []
    total = []
    runs = results.runs_of(instance, configuration) or []
    for run in runs:
        curve = results.progression(run)
        if curve is not None and run.has_effort(effort):
            to_target.append(_first_reached(curve, results.tracked_measure.sign, targets, effort))
            total.append(getattr(run, effort) or run.seconds)
    if not total:
        return None
    counted = {
        *results.due(instance, configuration),
        *results.run_counts(instance, configuration).values,
    }
    lost = len(counted - {run.repetition for run in runs})
    to_target += [np.full(len(targets), math.inf)] * lost
    total += [max(total)] * lost
    return HittingTimes(np.array(to_target), np.array(total, float))


def best_known_value(results: Results, instance: str, objective: Objective) -> float | None:
    """The experiment's value, or else that of a built-in instance, under whichever name."""
    manifest = results.manifest
    if objective == manifest.objective and instance in manifest.best_known:
        return manifest.best_known[instance]
    return _value_by_digest(results.entry(instance).digest, objective)


@cache
def _value_by_digest(digest: str, objective: Objective) -> float | None:
    """A report asks once for each configuration, and the plan's file is read only once."""
    plan = best_known_by_digest(digest, objective)
    return None if plan is None else plan.value(objective)


def plan_measure(results: Results) -> PlanValue:
    """The ranked measure if it is an objective, or else the experiment's objective."""
    if isinstance(results.measure, PlanValue):
        return results.measure
    return PlanValue(results.manifest.objective, results.manifest.objective)


def record_runs(results: Results) -> list[FinishedRun]:
    """For each instance on which a run beats the best known plan, the best such run."""
    if results.cut:  # it has no plans
        return []
    measure = plan_measure(results)
    records = []
    for entry in results.manifest.instances:
        known = best_known_value(results, entry.name, measure.objective)
        best = max(results.current(entry.name), key=measure.value, default=None)
        if known and best and measure.value(best) > known * (1 + TOLERANCE):
            records.append(best)
    return records


class ParameterGrid(NamedTuple):
    """The mean value for each pair of values of two parameters, by row and column."""

    columns: list[Any]
    rows: list[Any]
    means: Floats  # over all other parameters; NaN if a configuration is infeasible or behind
    incomplete: Flags  # whether runs have failed or are missing


def parameter_grid(
    results: Results, instance: str, x: str, y: str, algorithm: str | None
) -> ParameterGrid:
    """Tabulate `x` in columns and `y` in rows, for `algorithm` or the first that sweeps both."""
    swept = [one for one in results.manifest.configurations if x in one.swept and y in one.swept]
    configurations = [one for one in swept if one.family == (algorithm or swept[0].family)]
    if not configurations:
        raise InputError(f"{x} and {y} are not swept together in this experiment")
    columns = list(dict.fromkeys(one.swept[x] for one in configurations))
    rows = list(dict.fromkeys(one.swept[y] for one in configurations))
    shape = len(rows), len(columns)
    totals = np.zeros(shape)
    terms = np.zeros(shape)
    incomplete = np.zeros(shape, bool)
    for configuration in configurations:
        entry = rows.index(configuration.swept[y]), columns.index(configuration.swept[x])
        counts = results.run_counts(instance, configuration)
        totals[entry] += math.nan if results.is_behind(instance, configuration) else counts.mean
        terms[entry] += 1
        if not counts.is_complete:
            incomplete[entry] = True
    return ParameterGrid(columns, rows, totals / np.where(terms, terms, np.nan), incomplete)
