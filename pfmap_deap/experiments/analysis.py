"""Figures that are derived from many runs."""

import math
from typing import Any

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.manifest import Configuration
from pfmap_deap.experiments.results import FinishedRun, Results, mean_value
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


def parameter_grid(
    results: Results, instance: str, x: str, y: str, algorithm: str | None
) -> tuple[list[Any], list[Any], Floats]:
    """Two parameters' values, and each pair's mean over all others: NaN if one is missing."""
    own = [c for c in results.manifest.configurations if x in c.swept and y in c.swept]
    own = [c for c in own if c.algorithm == (algorithm or own[0].algorithm)]
    if not own:
        raise InputError(f"{x} and {y} are not swept together in this experiment")
    columns, rows = (list(dict.fromkeys(c.swept[name] for c in own)) for name in (x, y))
    total, count = np.zeros((2, len(rows), len(columns)))
    for configuration in own:
        place = rows.index(configuration.swept[y]), columns.index(configuration.swept[x])
        total[place] += mean_value(results.cell(instance, configuration))
        count[place] += 1
    return columns, rows, total / np.where(count, count, np.nan)
