"""Counting failed and missing runs, so that no configuration gains by losing its poor ones."""

import math
import statistics
from typing import NamedTuple


class RunCounts(NamedTuple):
    """What became of a configuration's repetitions on an instance."""

    values: dict[int, float]  # by repetition; 0 for one that failed, since it gave no plan
    failed: int
    missing: int

    @property
    def finished(self) -> int:
        return len(self.values) - self.failed

    @property
    def is_complete(self) -> bool:
        return not (self.failed or self.missing)

    @property
    def mean(self) -> float:
        return statistics.fmean(self.values.values()) if self.values else math.nan


def due_repetitions(rivals: list[RunCounts]) -> list[int]:
    """Those that configurations are compared on: all that any of them has run."""
    due = sorted({repetition for one in rivals for repetition in one.values})
    is_under_way = len(due) > 1 and all(one.missing for one in rivals)
    if is_under_way and not all(due[-1] in one.values for one in rivals):
        due.pop()  # the others have yet to reach it
    return due
