"""From an algorithm's axes to the points of the experiment's design."""

import itertools
import math
from collections.abc import Sequence

from pfmap_deap.errors import InputError, warn
from pfmap_deap.experiments.design.axes import Axis, Interval, sorted_values
from pfmap_deap.experiments.design.manifest import Sample
from pfmap_deap.experiments.design.morris import morris_points
from pfmap_deap.experiments.design.points import DesignPoints, check_point_count
from pfmap_deap.experiments.design.sobol import sobol_points
from pfmap_deap.experiments.design.spec import ExperimentSpec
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
        sampler = sobol_points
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
