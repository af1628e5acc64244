"""The points of a Sobol design, from SALib's sampler."""

import warnings
from typing import Any

from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.axes import Axis, value_for_draw
from pfmap_deap.experiments.design.points import DesignPoints, check_point_count
from pfmap_deap.extras import require


def unit_problem(names: list[str]) -> dict[str, Any]:
    """Describe the unit cube of these parameters as a SALib problem."""
    return {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}


def sobol_points(axes: dict[str, Axis], samples: int, seed: int) -> DesignPoints:
    """Sample the axes, doubling `samples` until every listed value occurs."""
    if samples.bit_count() != 1:
        raise InputError(f"design.samples: Sobol's sequence needs a power of 2, not {samples}")
    while True:
        points = _draw(axes, samples, seed)
        if _has_every_listed_value(axes, points):
            return points
        samples *= 2


def _draw(axes: dict[str, Axis], samples: int, seed: int) -> DesignPoints:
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
