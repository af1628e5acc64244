"""Figures that are derived from many runs."""

import math
import statistics
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.manifest import Configuration
from pfmap_deap.experiments.results import Results, Run
from pfmap_deap.model.instance import TOLERANCE

_TARGET_SHARE = 0.95


def mean_value(runs: list[Run] | None) -> float:
    return statistics.fmean(run.value for run in runs) if runs else math.nan


def best_run(results: Results, instance: str) -> Run | None:
    runs = (run for run in results.runs if run.instance == instance)
    return max(runs, key=lambda run: run.value, default=None)


class Ranking(NamedTuple):
    """Per instance on which every configuration has run, each one's mean as a share of the best."""

    instances: list[str]
    shares: Floats  # by instance and configuration


@lru_cache(maxsize=1)
def ranking(results: Results) -> Ranking:
    configurations = results.manifest.configurations
    names, shares = [], []
    for entry in results.manifest.instances:
        means = np.array([mean_value(results.cell(entry.name, c)) for c in configurations])
        if not np.isnan(means).any():
            names.append(entry.name)
            shares.append(means / means.max() if means.max() else means + 1)
    return Ranking(names, np.reshape(shares, (len(names), len(configurations))))


def leading(results: Results, most: int) -> list[Configuration]:
    """The best-ranked configurations in the file's order; the first ones if there is no ranking."""
    order = np.argsort(-ranking(results).shares.sum(axis=0), kind="stable")
    return [results.manifest.configurations[index] for index in np.sort(order[:most])]


def default_target(results: Results, instance: str) -> float:
    best = best_run(results, instance)
    target = _TARGET_SHARE * (best.value if best else 0)
    if results.manifest.objective == "coverage":
        target = math.ceil(target)
    return results.manifest.stop.get("target", target)


def seconds_to(run: Run, target: float) -> float:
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
