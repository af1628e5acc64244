"""What a parameter is swept over: a list of values, or an interval."""

import json
import math
from typing import Any, NamedTuple

from pfmap_deap.experiments.design.keys import is_plain, shown
from pfmap_deap.usercode.snapshot import snapshot


class Interval(NamedTuple):
    low: float
    high: float
    log: bool
    whole: bool

    def at(self, position: float) -> float:
        """From `low` at 0 to `high` at 1."""
        if self.log:
            value = self.low * (self.high / self.low) ** position
        else:
            value = self.low + (self.high - self.low) * position
        return round(value) if self.whole else float(f"{value:.4g}")

    def position(self, value: float) -> float:
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    @property
    def whole_numbers(self) -> range:
        return range(math.ceil(self.low), math.floor(self.high) + 1)

    def drawn(self, share: float) -> float:
        """The value for a uniform draw. A whole number stands for all within a half of it."""
        if not self.whole:
            return self.at(share)
        first, last = self.whole_numbers[0], self.whole_numbers[-1]
        widened = self._replace(low=first - 0.5, high=last + 0.5)
        return min(max(widened.at(share), first), last)


Axis = list[Any] | Interval


def is_numeric(values: list[Any]) -> bool:
    return all(isinstance(value, int | float) and type(value) is not bool for value in values)


def in_own_order(values: list[Any]) -> list[Any]:
    """An order that follows from the values, however they were listed."""

    def name(value: Any) -> tuple[str, str]:
        content = "" if is_plain(value) else snapshot(value, into_files=False).digest
        return json.dumps(shown(value), sort_keys=True), content

    return sorted(values) if is_numeric(values) else sorted(values, key=name)


def chosen(values: list[Any], share: float) -> Any:
    return values[min(int(share * len(values)), len(values) - 1)]
