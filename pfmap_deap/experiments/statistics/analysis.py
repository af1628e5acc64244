"""Summaries of many runs that the plots and tables show."""

import math
import statistics
from typing import Any, NamedTuple

import numpy as np

from pfmap_deap.arrays import Flags, Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.manifest import Configuration
from pfmap_deap.experiments.statistics.fixed_target import first_reached
from pfmap_deap.experiments.storage.finished_run import FinishedRun
from pfmap_deap.experiments.storage.measures import PlanValue
from pfmap_deap.experiments.storage.results import Results

_TARGET_SHARE = 0.95


def best_run(results: Results, instance: str) -> FinishedRun | None:
    """Return the run that is best on the ranked measure."""
    measure = results.measure
    scored = [(measure.value(run), run) for run in results.current(instance)]
    known = [(measure.sign * value, run) for value, run in scored if value is not None]
    return max(known, key=lambda pair: pair[0])[1] if known else None


def leading(results: Results, most: int) -> list[Configuration]:
    """Return the best-ranked configurations, in the file's order. Ties go to the first."""
    best_first = np.argsort(-results.ranking.shares.sum(axis=0), kind="stable")
    return [results.ranked[index] for index in np.sort(best_first[:most])]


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
    target = _TARGET_SHARE * max(finals)
    if measure.is_count:
        target = math.ceil(target)
    return results.manifest.stop.get("target", target) if isinstance(measure, PlanValue) else target


def seconds_to(results: Results, run: FinishedRun, target: float) -> float:
    """Return when a run first reached the target value, or infinity if it never did."""
    curve = results.progression(run)
    if curve is None:
        return math.inf
    sign = results.tracked_measure.sign
    return float(first_reached(curve, sign, np.array([target]), "seconds")[0])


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
    configurations = [one for one in swept if one.algorithm == (algorithm or swept[0].algorithm)]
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
