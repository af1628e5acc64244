"""Counting failed and missing runs, so that no configuration gains by losing its poor ones."""

import math
import statistics
from typing import NamedTuple


class RunCounts(NamedTuple):
    """What became of the repetitions of one combination."""

    values: dict[int, float]  # of the measure, by repetition; the worst for a run that failed
    failed: int
    missing: int  # not run yet, or finished without the measure where others of them have it

    @property
    def finished(self) -> int:
        return len(self.values) - self.failed

    @property
    def is_empty(self) -> bool:
        """Whether no value can come, as the combination is infeasible or lacks the measure."""
        return not (self.values or self.missing)

    @property
    def is_complete(self) -> bool:
        return not (self.failed or self.missing)

    @property
    def mean(self) -> float:
        """The mean over finished and failed runs, or NaN if there are none."""
        return statistics.fmean(self.values.values()) if self.values else math.nan

    @property
    def standard_deviation(self) -> float | None:
        """That of the same runs as the mean, or None if there are fewer than two."""
        return statistics.stdev(self.values.values()) if len(self.values) > 1 else None


class LackingRuns(NamedTuple):
    """How many runs of one configuration have no result, over all instances."""

    failed: int
    missing: int


def due_repetitions(counts: list[RunCounts]) -> list[int]:
    """Return the repetitions on which the configurations of one instance are compared.

    These are all that any configuration has run. While the experiment is under way, the last is
    left out until every configuration that is to have it has reached it.
    """
    due = sorted({repetition for one in counts for repetition in one.values})
    if len(due) < 2:
        return due
    expected = [one for one in counts if len(one.values) + one.missing >= due[-1]]
    is_under_way = all(one.missing for one in expected)
    if is_under_way and not all(due[-1] in one.values for one in expected):
        due.pop()
    return due
