"""The points of a Morris design: trajectories that change one parameter at a time.

SALib gives all parameters the same even number of ordered levels, which would skip values of a long
list and impose an order on choices. Here each parameter has its own levels.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from pfmap_deap.experiments.design.axes import Axis, DesignPoints, check_point_count, is_numeric

_RANGE_LEVELS = 4
_MOST_WHOLE_LEVELS = 12  # in a range with at most so many whole numbers, each is a level


class _MorrisLevel(NamedTuple):
    value: Any
    position: float  # in the unit interval


class _MorrisStep(NamedTuple):
    before: _MorrisLevel
    after: _MorrisLevel


def morris_points(axes: dict[str, Axis], samples: int, seed: int) -> DesignPoints:
    """Draw `samples` trajectories, and more until every listed value occurs.

    A trajectory is a starting point, followed by one step of each parameter in a random order.
    """
    rng = np.random.default_rng(seed)
    factors = {name: _MorrisFactor(axes[name], rng) for name in sorted(axes)}
    wanted_points = samples * (len(axes) + 1)
    path: list[dict[str, _MorrisLevel]] = []
    while len(path) < wanted_points or not all(one.is_covered for one in factors.values()):
        steps = {name: factor.next_step() for name, factor in factors.items()}
        path.append({name: steps[name].before for name in axes})
        for name in rng.permutation(list(factors)).tolist():
            path.append(path[-1] | {name: steps[name].after})
        check_point_count(len(path))
    return DesignPoints(
        values=[{name: level.value for name, level in point.items()} for point in path],
        unit=[[level.position for level in point.values()] for point in path],
    )


class _MorrisFactor:
    """Chooses one parameter's steps so that its levels, and their pairs, are used equally often."""

    def __init__(self, axis: Axis, rng: np.random.Generator) -> None:
        self._rng = rng
        self._is_listed = isinstance(axis, list)
        self._values, self._positions = _levels(axis)
        count = len(self._values)
        if self._positions:  # As in Morris's own design, a step spans half of the levels.
            pairs = [(level, (level + count // 2) % count) for level in range(count)]
        else:
            pairs = list(itertools.combinations(range(count), 2))
        self._pairs = np.array(pairs or [(0, 0)])
        self._level_uses = np.zeros(count)
        self._pair_uses = np.zeros(len(self._pairs))

    @property
    def is_covered(self) -> bool:
        """Whether every listed value has been used."""
        return not self._is_listed or bool(self._level_uses.all())

    def next_step(self) -> _MorrisStep:
        """Take the pair of the least used levels, then the least used pair, then a random one."""
        tie_breakers = self._rng.random(len(self._pairs))
        level_uses = self._level_uses[self._pairs].sum(axis=1)
        pair = np.lexsort((tie_breakers, self._pair_uses, level_uses))[0]
        start, end = self._rng.permutation(self._pairs[pair]).tolist()
        self._pair_uses[pair] += 1
        self._level_uses[[start, end]] += 1
        if self._positions:
            start_position, end_position = self._positions[start], self._positions[end]
        else:  # Any two unordered choices count as the whole interval apart.
            start_position, end_position = 0.0, 1.0
        return _MorrisStep(
            before=_MorrisLevel(self._values[start], start_position),
            after=_MorrisLevel(self._values[end], end_position),
        )


def _levels(axis: Axis) -> tuple[list[Any], list[float]]:
    """Return the values to step between, and their positions. Unordered values have none."""
    if isinstance(axis, list):
        if is_numeric(axis) and len(axis) > 1:
            return axis, np.linspace(0, 1, len(axis)).tolist()
        return axis, []
    even_positions = np.linspace(0, 1, _RANGE_LEVELS).tolist()
    if not axis.whole:
        return [axis.at(position) for position in even_positions], even_positions
    numbers = axis.whole_numbers
    if len(numbers) == 1:
        return list(numbers), []
    axis = axis._replace(low=numbers[0], high=numbers[-1])
    values: list[float]
    if len(numbers) <= _MOST_WHOLE_LEVELS:
        values = list(numbers)
    else:
        values = sorted({axis.at(position) for position in even_positions})
    return values, [axis.position(value) for value in values]
