"""From an algorithm's axes to the points of the experiment's design."""

import itertools
import math
import warnings
from collections.abc import Sequence
from typing import Any

from pfmap_deap.errors import InputError, warn
from pfmap_deap.experiments.design.axes import (
    Axis,
    DesignPoints,
    Interval,
    check_point_count,
    sorted_values,
    value_for_draw,
)
from pfmap_deap.experiments.design.manifest import Sample
from pfmap_deap.experiments.design.morris import morris_points
from pfmap_deap.experiments.design.spec import ExperimentSpec
from pfmap_deap.extras import require
from pfmap_deap.migrations import samples_v1


def design_points(
    spec: ExperimentSpec, axes: dict[str, Axis], old_samples: Sequence[Sample] = ()
) -> DesignPoints:
    """Return the design's points. A fitting one of `old_samples` is used instead of sampling."""
    if not axes:
        return DesignPoints(values=[{}], unit=[])
    if spec.design.kind in ("morris", "sobol"):
        return _sampled_points(spec, axes, old_samples)
    return _listed_points(spec.design.kind, axes)


def _listed_points(kind: str, axes: dict[str, Axis]) -> DesignPoints:
    """Return the points of a grid or a one-at-a-time design."""
    lists = {}
    for name, axis in axes.items():
        if not isinstance(axis, list):
            raise InputError(
                f"sweep.{name}: a {kind} design needs a list; ranges are for morris and sobol"
            )
        lists[name] = axis
    if kind == "one-at-a-time":
        check_point_count(1 + sum(map(len, lists.values())))
        changes = [{name: value} for name, axis in lists.items() for value in axis]
        return DesignPoints(values=[{}, *changes], unit=[])
    check_point_count(math.prod(map(len, lists.values())))
    grid = itertools.product(*lists.values())
    return DesignPoints(values=[dict(zip(lists, point, strict=True)) for point in grid], unit=[])


def _sampled_points(
    spec: ExperimentSpec, axes: dict[str, Axis], old_samples: Sequence[Sample]
) -> DesignPoints:
    """Return a Morris or Sobol design, with extra samples if a listed value would be missed."""
    design = spec.design
    if design.kind == "morris":
        sampler = morris_points
        points_per_sample = len(axes) + 1
    else:
        sampler = _sobol_points
        points_per_sample = len(axes) + 2
    point_count = design.samples * points_per_sample
    check_point_count(point_count)
    if stored := samples_v1.stored_points(old_samples, axes, point_count):
        return DesignPoints(*stored)

    for name, axis in axes.items():
        if isinstance(axis, Interval) and axis.whole and not axis.whole_numbers:
            raise InputError(f"sweep.{name}: has no whole number in its range")
    sorted_axes = {
        name: sorted_values(axis) if isinstance(axis, list) else axis for name, axis in axes.items()
    }
    points = sampler(sorted_axes, design.samples, spec.seed + 1)
    taken = len(points.unit) // points_per_sample
    if taken > design.samples:
        warn(f"design.samples: {taken} are taken, since {design.samples} miss some listed values.")
    return points


def unit_problem(names: list[str]) -> dict[str, Any]:
    """Describe the unit cube of these parameters as a SALib problem."""
    return {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}


def _sobol_points(axes: dict[str, Axis], samples: int, seed: int) -> DesignPoints:
    """Sample the axes, doubling `samples` until every listed value occurs."""
    if samples.bit_count() != 1:
        raise InputError(f"design.samples: Sobol's sequence needs a power of 2, not {samples}")
    while True:
        points = _draw_sobol(axes, samples, seed)
        if _has_every_listed_value(axes, points):
            return points
        samples *= 2


def _draw_sobol(axes: dict[str, Axis], samples: int, seed: int) -> DesignPoints:
    check_point_count(samples * (len(axes) + 2))
    sampler = require("SALib.sample.sobol", "sensitivity", "A sobol design")
    with warnings.catch_warnings(action="ignore"):
        problem = unit_problem(list(axes))
        unit = sampler.sample(problem, samples, seed=seed, calc_second_order=False).tolist()
    values = [
        {name: value_for_draw(axes[name], draw) for name, draw in zip(axes, point, strict=True)}
        for point in unit
    ]
    return DesignPoints(values, unit)


def _has_every_listed_value(axes: dict[str, Axis], points: DesignPoints) -> bool:
    # Values are told apart by identity, since they need not be hashable.
    return all(
        len({id(point[name]) for point in points.values}) == len(axis)
        for name, axis in axes.items()
        if isinstance(axis, list)
    )
