"""An axis is what one parameter is swept over, and a point has a value of each axis."""

import json
import math
from typing import Any, NamedTuple

from pfmap_deap import limits
from pfmap_deap.experiments.design.manifest import ParameterValues, as_plain, is_plain
from pfmap_deap.usercode.object_digest import object_digest
from pfmap_deap.wording import significant

_DIGITS = 4  # of a sampled number, unless its range is so narrow that it needs more


class Interval(NamedTuple):
    """A range of numbers, on a linear or a logarithmic scale."""

    low: float
    high: float
    log: bool
    whole: bool  # whether the parameter takes only whole numbers

    @property
    def whole_numbers(self) -> range:
        return range(math.ceil(self.low), math.floor(self.high) + 1)

    def at(self, position: float) -> float:
        """Return the rounded value at a position, from `low` at 0 to `high` at 1."""
        if self.log:
            value = self.low * (self.high / self.low) ** position
        else:
            value = self.low + (self.high - self.low) * position
        return round(value) if self.whole else self.rounded(value)

    def rounded(self, value: float) -> float:
        """Round a sampled number, which keeps labels short, and keep it within the range."""
        digits = _DIGITS
        # The powers of ten of the numbers, and of the differences between them.
        size = math.floor(math.log10(max(abs(self.low), abs(self.high))))
        width = math.floor(math.log10(self.high - self.low))
        if size - width > 1:
            digits += size - width
        return min(max(significant(value, digits), self.low), self.high)

    def position(self, value: float) -> float:
        """Return where a value lies between 0 and 1. This is the inverse of `at`."""
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


Axis = list[Any] | Interval


def value_for_draw(axis: Axis, draw: float) -> Any:
    """Map a uniform draw between 0 and 1 to a value of the axis."""
    if isinstance(axis, list):
        return axis[min(int(draw * len(axis)), len(axis) - 1)]
    if not axis.whole:
        return axis.at(draw)
    # Without a half more at each end, rounding would give the end values half the weight.
    first, last = axis.whole_numbers[0], axis.whole_numbers[-1]
    widened = axis._replace(low=first - 0.5, high=last + 0.5)
    return min(max(widened.at(draw), first), last)


def is_numeric(values: list[Any]) -> bool:
    return all(isinstance(value, int | float) and type(value) is not bool for value in values)


def sorted_values(values: list[Any]) -> list[Any]:
    """Sort values of any type, so that a design does not depend on how they were listed."""
    return sorted(values) if is_numeric(values) else sorted(values, key=_name_and_content)


def _name_and_content(value: Any) -> tuple[str, str]:
    content = "" if is_plain(value) else object_digest(value, into_files=False).digest
    return json.dumps(as_plain(value), sort_keys=True), content


class DesignPoints(NamedTuple):
    """The points of a design. Each becomes a configuration."""

    values: list[ParameterValues]  # the swept values of each point
    unit: list[list[float]]  # each point in the unit cube; empty unless the design is sampled


def check_point_count(count: int) -> None:
    limits.check_count("sweep: configurations", count, limits.MAX_CONFIGURATIONS)
