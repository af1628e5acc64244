"""The clock, the counters and the logbook of one run."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from deap import tools

from pfmap_deap.algorithms.stop import Stop
from pfmap_deap.model.instance import TOLERANCE

_PROGRESS_SECONDS = 0.1
# An hour can hold a million generations. Past this many, the logbook keeps every improvement and
# every hundredth generation.
_FULL_LOG = 10_000


class Progress(NamedTuple):
    """A run's state. `fraction` goes from 0 to 1 towards the nearest limit."""

    fraction: float
    generation: int
    evaluations: int
    seconds: float
    best: float


class Monitor:
    def __init__(self, stop: Stop, progress: Callable[[Progress], None] | None = None) -> None:
        self.stop = stop
        self.logbook = tools.Logbook()
        self.logbook.header = ["gen", "evaluations", "seconds", "best", "mean"]
        self.generation = self.evaluations = self.improved_at = 0
        self.best = 0.0
        self.stopped_by: str | None = None
        self.interrupted = False
        self.deadline = math.inf if stop.seconds is None else stop.seconds
        self._progress = progress
        self._next_progress = 0.0
        self._started = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def seconds_left(self) -> float:
        return self.deadline - self.seconds

    def set_clock(self, seconds: float) -> None:
        self._started = time.perf_counter() - seconds

    def observe(self, value: float) -> None:
        if value > self.best * (1 + TOLERANCE):
            self.best, self.improved_at = value, self.generation

    def must_stop(self) -> bool:
        """Whether a limit that applies inside a generation is reached. Also reports progress."""
        stop, seconds = self.stop, self.seconds
        if self._progress and seconds >= self._next_progress:
            self._next_progress = seconds + _PROGRESS_SECONDS
            state = (self.generation, self.evaluations, seconds, self.best)
            self._progress(Progress(self._fraction(), *state))
        if self.interrupted:
            self.stopped_by = "interrupt"
        elif stop.target is not None and self.best >= stop.target * (1 - TOLERANCE):
            self.stopped_by = "target"
        elif stop.evaluations is not None and self.evaluations >= stop.evaluations:
            self.stopped_by = "evaluations"
        elif seconds >= self.deadline:
            self.stopped_by = "seconds"
        return self.stopped_by is not None

    def generations_done(self) -> bool:
        stop = self.stop
        if stop.generations is not None and self.generation >= stop.generations:
            self.stopped_by = "generations"
        elif stop.stagnation is not None and self.generation - self.improved_at >= stop.stagnation:
            self.stopped_by = "stagnation"
        return self.must_stop()

    def left(self) -> float:
        """The share of the time or of the evaluations that is unspent, whichever is less."""
        spent = self.evaluations / (self.stop.evaluations or math.inf)
        return max(0.0, 1 - max(spent, self.seconds / self.deadline))

    def grant(self, evaluations: int) -> int:
        """Count as many of these evaluations as the limits allow, and return how many that is."""
        if self.must_stop():
            return 0
        if self.stop.evaluations is not None:
            # The last one is kept for scoring the outcome.
            evaluations = min(evaluations, self.stop.evaluations - self.evaluations - 1)
        self.evaluations += evaluations
        return evaluations

    def record(self, mean: float | None = None, always: bool = False) -> None:
        notable = self.improved_at == self.generation or self.generation % 100 == 0
        if always or notable or self.generation <= _FULL_LOG:
            self.logbook.record(
                gen=self.generation,
                evaluations=self.evaluations,
                seconds=self.seconds,
                best=self.best,
                mean=mean,
            )

    def close(self, value: float) -> None:
        """End the logbook on the returned plan."""
        last = self.logbook[-1] if self.logbook else None
        self.best, mean = value, None
        if last and last["gen"] == self.generation and last["mean"] is not None:
            mean = last["mean"]
            del self.logbook[-1]
        self.record(mean, always=True)

    def _fraction(self) -> float:
        stop = self.stop
        pairs = (
            (self.seconds, stop.seconds),
            (self.generation, stop.generations),
            (self.evaluations, stop.evaluations),
            (self.generation - self.improved_at, stop.stagnation),
        )
        return min(1.0, max((done / limit for done, limit in pairs if limit), default=0.0))
