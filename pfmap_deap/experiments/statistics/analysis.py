"""Figures that are derived from many runs."""

import math
from typing import Any, NamedTuple

import numpy as np

from pfmap_deap.arrays import Flags, Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.storage.manifest import Configuration
from pfmap_deap.experiments.storage.results import FinishedRun, Results
from pfmap_deap.model.instance import TOLERANCE

_TARGET_SHARE = 0.95


def best_run(results: Results, instance: str) -> FinishedRun | None:
    return max(results.current(instance), key=lambda run: run.value, default=None)


def leading(results: Results, most: int) -> list[Configuration]:
    """The best-ranked configurations in the file's order; the first ones if there is no ranking."""
    order = np.argsort(-results.ranking.shares.sum(axis=0), kind="stable")
    return [results.manifest.configurations[index] for index in np.sort(order[:most])]


def default_target(results: Results, instance: str) -> float:
    best = best_run(results, instance)
    target = _TARGET_SHARE * (best.value if best else 0)
    if results.manifest.objective == "coverage":
        target = math.ceil(target)
    return results.manifest.stop.get("target", target)


def seconds_to(run: FinishedRun, target: float) -> float:
    reached = run.history["seconds"][run.history["best"] >= target * (1 - TOLERANCE)]
    return float(reached.min(initial=math.inf))


class ParameterGrid(NamedTuple):
    columns: list[Any]
    rows: list[Any]
    means: Floats  # over all other parameters; NaN if a configuration is infeasible or behind
    incomplete: Flags


def parameter_grid(
    results: Results, instance: str, x: str, y: str, algorithm: str | None
) -> ParameterGrid:
    own = [c for c in results.manifest.configurations if x in c.swept and y in c.swept]
    own = [c for c in own if c.algorithm == (algorithm or own[0].algorithm)]
    if not own:
        raise InputError(f"{x} and {y} are not swept together in this experiment")
    columns, rows = (list(dict.fromkeys(c.swept[name] for c in own)) for name in (x, y))
    total, count, lacking = np.zeros((3, len(rows), len(columns)))
    for configuration in own:
        place = rows.index(configuration.swept[y]), columns.index(configuration.swept[x])
        tally = results.tally(instance, configuration)
        total[place] += math.nan if results.is_behind(instance, configuration) else tally.mean
        count[place] += 1
        lacking[place] += not tally.is_complete
    return ParameterGrid(columns, rows, total / np.where(count, count, np.nan), lacking > 0)
