"""Cutting a pilot run short, and projecting how long the whole run would have taken.

The run keeps its real limits, so that it does what it would do in the experiment. Its speed is
measured between reports of progress, and so leaves out whatever it does only once.
"""

import math
import statistics
from itertools import pairwise

from pfmap_deap.engine.observers import Progress
from pfmap_deap.engine.stop import Stop

_MEASURED_SECONDS = 0.3
# With fewer intervals, one that holds a set-up could not be told from the others.
_LEAST_INTERVALS = 2
_MOST_SECONDS = 10.0  # for a run that never evaluates


class PilotTimer:
    """Watches a run's progress until it knows the run's speed."""

    def __init__(self, stop: Stop) -> None:
        self._stop = stop
        self._reports: list[Progress] = []  # from the first evaluation on
        self._last = Progress(0.0, 0, 0, 0.0, 0.0)
        self.has_enough = False

    def observe(self, progress: Progress) -> None:
        self._last = progress
        if progress.evaluations:
            self._reports.append(progress)
        if len(self._reports) > _LEAST_INTERVALS:
            self.has_enough = progress.seconds - self._reports[0].seconds >= _MEASURED_SECONDS
        elif not self._reports:
            self.has_enough = progress.seconds >= _MOST_SECONDS

    def projected_seconds(self) -> float:
        """The time so far, and that to the first limit at the measured speed."""
        stop, last = self._stop, self._last
        remaining = [(stop.time_limit or math.inf) - last.seconds]
        if rate := self._evaluations_per_second():
            if stop.evaluations:
                remaining.append((stop.evaluations - last.evaluations) / rate)
            seconds_per_generation = self._evaluations_per_generation() / rate
            if stop.generations is not None:
                remaining.append((stop.generations - last.generation) * seconds_per_generation)
            if stop.stagnation:  # The search is taken to improve for as long as it then stagnates.
                remaining.append((2 * stop.stagnation - last.generation) * seconds_per_generation)
        shortest = min(remaining)
        return last.seconds + (max(shortest, 0.0) if shortest < math.inf else 0.0)

    def _evaluations_per_second(self) -> float:
        rates = [
            (later.evaluations - earlier.evaluations) / (later.seconds - earlier.seconds)
            for earlier, later in pairwise(self._reports)
        ]
        return statistics.median_high(rates) if rates else 0.0

    def _evaluations_per_generation(self) -> float:
        """The start population is left out if enough generations have followed it."""
        last = self._last
        first = next((one for one in self._reports if one.generation), last)
        if last.generation > first.generation:
            return (last.evaluations - first.evaluations) / (last.generation - first.generation)
        return last.evaluations / (last.generation + 1)
