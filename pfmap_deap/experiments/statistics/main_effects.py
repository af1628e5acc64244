"""The mean value at each level of a swept parameter, and a grid's shares of the variance."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.stats

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.axes import is_numeric
from pfmap_deap.experiments.design.labels import no_such_name
from pfmap_deap.experiments.design.manifest import Configuration, swept_names
from pfmap_deap.experiments.inference import half_interval
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.experiments.storage.runs_table import column_name

NOISE = "noise"
# More sampled numbers than this are pooled into groups.
_MOST_SAMPLED_LEVELS = 12
_GROUPS = 6


class MainEffect(NamedTuple):
    """One parameter's levels, each with the mean over the values of the other parameters."""

    parameter: str
    levels: list[Any]  # ascending, if they are numbers
    means: list[float]
    half_intervals: list[float | None]  # at 95%
    p: float | None  # of the hypothesis that all means are equal; only a full grid has one


def swept_families(results: Results) -> list[str]:
    """Return the algorithms or variants in which a swept parameter has several values."""
    points: dict[str, list[Configuration]] = defaultdict(list)
    for one in results.manifest.configurations:
        points[one.family].append(one)
    return [
        family
        for family, own in points.items()
        if any(len(_rows_by_level(results, own, name)) > 1 for name in swept_names(own))
    ]


def common_values(results: Results, instance: str, points: Sequence[Configuration]) -> Floats | str:
    """Return the values by point and repetition, or the reason why some point has none.

    Only repetitions that every point has finished are used, so that all means have the same seeds.
    """
    values_by_point = []
    for point in points:
        runs = results.runs_of(instance, point)
        if runs is None:
            return "some points are infeasible"
        values = results.run_counts(instance, point).values
        finished = [run.repetition for run in runs if run.repetition in values]
        values_by_point.append({repetition: values[repetition] for repetition in finished})
    common = sorted(set.intersection(*map(set, values_by_point)))
    if not common:
        return "some points have failed or not run"
    return np.array([[values[one] for one in common] for values in values_by_point], float)


def main_effects(results: Results, instance: str, family: str | None) -> list[MainEffect] | str:
    """Return each swept parameter's main effect, or the reason why there are none."""
    points = _points_of(results, family)
    values = common_values(results, instance, points)
    if isinstance(values, str):
        return values
    is_sampled = bool(results.manifest.samples)
    is_full_grid = not is_sampled and _grid_levels(points) is not None
    effects = []
    for name in swept_names(points):
        rows = _rows_by_level(results, points, name)
        if len(rows) < 2:
            continue
        # A sampled design is uncertain through its points too, and any other through its seeds.
        samples = [values[own].mean(axis=1 if is_sampled else 0) for own in rows.values()]
        means = [float(sample.mean()) for sample in samples]
        p = _equal_means_p(np.array(samples)) if is_full_grid else None
        effects.append(MainEffect(name, list(rows), means, list(map(half_interval, samples)), p))
    return effects


def _points_of(results: Results, family: str | None) -> list[Configuration]:
    families = results.derived(swept_families)
    if not families:
        raise InputError("main effects need a sweep")
    if family is not None and family not in families:
        raise InputError(f"algorithm: {no_such_name(family, 'swept algorithm', families)}")
    return [one for one in results.manifest.configurations if one.family == (family or families[0])]


def _rows_by_level(
    results: Results, points: Sequence[Configuration], name: str
) -> dict[Any, list[int]]:
    rows: dict[Any, list[int]] = defaultdict(list)
    for row, point in enumerate(points):
        if name in point.swept:
            rows[point.swept[name]].append(row)
        elif not point.swept and results.manifest.design == "one-at-a-time":
            default = point.parameters.get(name)
            rows[default if isinstance(default, int | float) else str(default)].append(row)
    if not is_numeric(list(rows)):
        return rows
    levels = sorted(rows)
    if not results.manifest.samples or len(levels) <= _MOST_SAMPLED_LEVELS:
        return {level: rows[level] for level in levels}
    groups = [one.tolist() for one in np.array_split(np.array(levels), _GROUPS)]
    return {float(np.mean(one)): [row for level in one for row in rows[level]] for one in groups}


def _equal_means_p(samples: Floats) -> float | None:
    """The F test of an analysis of variance, by level and repetition, with seeds as blocks."""
    levels, repetitions = samples.shape
    if repetitions < 2:
        return None
    centred = samples - samples.mean(axis=0)
    effects = centred.mean(axis=1)
    between = repetitions * np.sum(effects**2)
    within = np.sum((centred - effects[:, None]) ** 2)
    if not within:
        return 0.0 if between else 1.0
    ratio = between / within * (repetitions - 1)
    return float(scipy.stats.f.sf(ratio, levels - 1, (levels - 1) * (repetitions - 1)))


def _grid_levels(points: Sequence[Configuration]) -> dict[str, list[Any]] | None:
    """Each parameter's levels, if the points are every combination of them."""
    names = swept_names(points)
    if any(len(one.swept) < len(names) for one in points):
        return None
    levels = {name: list(dict.fromkeys(one.swept[name] for one in points)) for name in names}
    return levels if np.prod([len(one) for one in levels.values()]) == len(points) else None


def variance_shares(results: Results, instance: str, family: str) -> dict[str, float]:
    """Return the share of each parameter, of each pair as `a:b`, and of `NOISE`, which is the rest.

    There are none unless the runs fill a grid, and differ.
    """
    points = _points_of(results, family)
    levels, values = _grid_levels(points), common_values(results, instance, points)
    if levels is None or isinstance(values, str) or not np.ptp(values):
        return {}
    # It has an axis for each parameter, and a last one for the repetitions.
    table = np.zeros((*map(len, levels.values()), values.shape[1]))
    for point, own in zip(points, values - values.mean(), strict=True):
        table[tuple(levels[name].index(point.swept[name]) for name in levels)] = own

    def explained_by(*axes: int) -> float:
        others = tuple(axis for axis in range(table.ndim) if axis not in axes)
        return float(table.mean(axis=others).var() / table.var())

    shares = {name: explained_by(axis) for axis, name in enumerate(levels)}
    for (axis, name), (other_axis, other) in itertools.combinations(enumerate(levels), 2):
        together = explained_by(axis, other_axis)
        shares[f"{name}:{other}"] = max(together - shares[name] - shares[other], 0.0)
    shares = {column_name(term, [NOISE]): share for term, share in shares.items()}
    return shares | {NOISE: max(1 - sum(shares.values()), 0.0)}
