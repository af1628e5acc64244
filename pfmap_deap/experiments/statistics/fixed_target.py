"""Fixed-target analysis: how much effort runs need to reach each of many values."""

import math
from typing import Literal, NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.experiments.design.manifest import Configuration
from pfmap_deap.experiments.statistics.gaps import best_known_value
from pfmap_deap.experiments.storage.measures import Hypervolume, PlanValue, Progression
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.model.instance import TOLERANCE

Effort = Literal["evaluations", "seconds"]

TARGET_COUNT = 51
LOWEST_SHARE = 0.5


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
        return np.asarray(best * np.linspace(LOWEST_SHARE, 1, TARGET_COUNT))
    places = np.linspace(0, len(values) - 1, TARGET_COUNT).round().astype(int)
    return np.asarray(values[:: measure.sign][places])


def first_reached(curve: Progression, sign: int, targets: Floats, effort: Effort) -> Floats:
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
        if curve is not None and getattr(run, effort):
            to_target.append(first_reached(curve, results.tracked_measure.sign, targets, effort))
            total.append(getattr(run, effort))
    if not total:
        return None
    counted = {*results.due(instance), *results.run_counts(instance, configuration).values}
    for _ in counted - {run.repetition for run in runs}:
        to_target.append(np.full(len(targets), math.inf))
        total.append(max(total))
    return HittingTimes(np.array(to_target), np.array(total, float))
