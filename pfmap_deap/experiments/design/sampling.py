"""The points of Morris and Sobol designs."""

import itertools
import warnings
from typing import Any, NamedTuple

import numpy as np

from pfmap_deap import limits
from pfmap_deap.errors import InputError, warn
from pfmap_deap.experiments.design.axes import Axis, Interval, chosen, in_own_order, is_numeric
from pfmap_deap.experiments.design.spec import Design, Spec
from pfmap_deap.experiments.storage.manifest import Sample
from pfmap_deap.extras import require

Values = dict[str, Any]
_RANGE_LEVELS = 4
_MOST_WHOLE_LEVELS = 12  # a range of so few whole numbers is sampled as their list is


class Points(NamedTuple):
    """Swept values per point. `unit` holds the points in the unit cube, for sampled designs."""

    values: list[Values]
    unit: list[list[float]]


class StoredDesign(Design):
    """A design that goes on with a folder's samples of revision 1."""

    stored: list[Sample]


def check_size(configurations: int) -> None:
    limits.check_count("sweep: configurations", configurations, limits.MAX_CONFIGURATIONS)


def unit_problem(names: list[str]) -> dict[str, Any]:
    return {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}


def sample(spec: Spec, axes: dict[str, Axis]) -> Points:
    """More than `samples` are taken if a listed value would not run otherwise."""
    design = spec.design
    per_sample = len(axes) + (1 if design.kind == "morris" else 2)
    check_size(design.samples * per_sample)
    for one in design.stored if isinstance(design, StoredDesign) else ():
        if one.names == list(axes) and len(one.unit) == design.samples * per_sample:
            return _of_revision_1(axes, one.unit)
    for name, axis in axes.items():
        if isinstance(axis, Interval) and axis.whole and not axis.whole_numbers:
            raise InputError(f"sweep.{name}: has no whole number in its range")
    axes = {n: in_own_order(axis) if isinstance(axis, list) else axis for n, axis in axes.items()}
    points = (_morris if design.kind == "morris" else _sobol)(axes, design.samples, spec.seed + 1)
    if (taken := len(points.unit) // per_sample) > design.samples:
        warn(f"design.samples: {taken} are taken, since {design.samples} miss some listed values.")
    return points


def _of_revision_1(axes: dict[str, Axis], unit: list[list[float]]) -> Points:
    values = [
        {
            name: axis.at(u) if isinstance(axis, Interval) else chosen(axis, u)
            for (name, axis), u in zip(axes.items(), point, strict=True)
        }
        for point in unit
    ]
    return Points(values, unit)


def _sobol(axes: dict[str, Axis], samples: int, seed: int) -> Points:
    if samples & (samples - 1):
        raise InputError(f"design.samples: Sobol's sequence needs a power of 2, not {samples}")
    check_size(samples * (len(axes) + 2))
    sampler = require("SALib.sample.sobol", "sensitivity", "A sobol design")
    with warnings.catch_warnings(action="ignore"):
        unit = sampler.sample(unit_problem(list(axes)), samples, seed=seed, calc_second_order=False)
    columns = []
    for axis, shares in zip(axes.values(), unit.T.tolist(), strict=True):
        if isinstance(axis, Interval):
            columns.append([axis.drawn(share) for share in shares])
            continue
        columns.append([chosen(axis, share) for share in shares])
        if len(set(map(id, columns[-1]))) < len(axis):
            return _sobol(axes, 2 * samples, seed)
    values = [dict(zip(axes, point, strict=True)) for point in zip(*columns, strict=True)]
    return Points(values, unit.tolist())


class _Factor:
    """A parameter's steps in a Morris design, which use its values in turn.

    SALib gives all parameters the same even number of ordered levels, so it cannot do this.
    """

    def __init__(self, axis: Axis, rng: np.random.Generator) -> None:
        self._rng, self._is_listed = rng, isinstance(axis, list)
        self._values, self._positions = _levels(axis)
        count = len(self._values)
        if self._positions:  # a step goes halfway round, as Morris's own does
            pairs = [(i, (i + count // 2) % count) for i in range(count)]
        else:
            pairs = list(itertools.combinations(range(count), 2))
        self._pairs = np.array(pairs or [(0, 0)])
        self._uses, self._pair_uses = np.zeros(count), np.zeros(len(self._pairs))

    @property
    def is_covered(self) -> bool:
        return not self._is_listed or bool(self._uses.all())

    def step(self) -> list[tuple[Any, float]]:
        """The value and the position before and after. Choices are all a whole step apart."""
        lots = self._rng.random(len(self._pairs))
        index = np.lexsort((lots, self._pair_uses, self._uses[self._pairs].sum(axis=1)))[0]
        ends = self._rng.permutation(self._pairs[index]).tolist()
        self._pair_uses[index] += 1
        self._uses[ends] += 1
        positions = [self._positions[end] for end in ends] if self._positions else [0.0, 1.0]
        return [(self._values[end], u) for end, u in zip(ends, positions, strict=True)]


def _levels(axis: Axis) -> tuple[list[Any], list[float]]:
    """The values to step between, and where they lie from 0 to 1 if they have an order."""
    if isinstance(axis, list):
        ordered = is_numeric(axis) and len(axis) > 1
        return axis, np.linspace(0, 1, len(axis)).tolist() if ordered else []
    positions = np.linspace(0, 1, _RANGE_LEVELS).tolist()
    if not axis.whole:
        return [axis.at(u) for u in positions], positions
    whole = axis.whole_numbers
    if len(whole) == 1:
        return list(whole), []
    axis = axis._replace(low=whole[0], high=whole[-1])
    is_short = len(whole) <= _MOST_WHOLE_LEVELS
    values = list(whole) if is_short else sorted({axis.at(u) for u in positions})
    return values, [axis.position(value) for value in values]


def _morris(axes: dict[str, Axis], samples: int, seed: int) -> Points:
    """Each trajectory moves every parameter once, in a random order."""
    rng = np.random.default_rng(seed)
    factors = {name: _Factor(axes[name], rng) for name in sorted(axes)}
    path: list[dict[str, tuple[Any, float]]] = []
    while len(path) < samples * (len(axes) + 1) or not all(f.is_covered for f in factors.values()):
        steps = {name: factor.step() for name, factor in factors.items()}
        path.append({name: steps[name][0] for name in axes})
        for name in rng.permutation(list(factors)).tolist():
            path.append(path[-1] | {name: steps[name][1]})
        check_size(len(path))
    return Points(
        [{name: value for name, (value, _) in point.items()} for point in path],
        [[position for _, position in point.values()] for point in path],
    )
