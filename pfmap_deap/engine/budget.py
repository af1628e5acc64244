"""The counters of one run, and its limits."""

import math
from collections.abc import Callable
from typing import NamedTuple

from pfmap_deap.engine.board import Seat
from pfmap_deap.engine.clock import Clock
from pfmap_deap.engine.stop import Stop
from pfmap_deap.model.instance import TOLERANCE

_PROGRESS_SECONDS = 0.1


class LimitReached(BaseException):
    """Unwinds an algorithm. It is no Exception, so that `except Exception` lets it pass."""


class Progress(NamedTuple):
    """A run's state. `fraction` goes from 0 to 1 towards the nearest limit."""

    fraction: float
    generation: int
    evaluations: int
    seconds: float
    best: float


class Budget:
    def __init__(
        self,
        stop: Stop,
        progress: Callable[[Progress], None] | None = None,
        seat: Seat | None = None,
    ) -> None:
        self.seat = seat
        self.sighted = 0.0  # by a local search, and not evaluated yet
        self.stop, self.clock = stop, Clock()
        self.generation = self.evaluations = self.improved_at = 0
        self.best = 0.0
        self.stopped_by: str | None = None
        self.interrupted = False
        self.deadline = math.inf if stop.seconds is None else stop.seconds
        self._target = math.inf if stop.target is None else stop.target * (1 - TOLERANCE)
        self._most_evaluations = stop.evaluations or math.inf
        self._progress = progress
        self._next_progress = 0.0 if progress else math.inf

    def observe(self, value: float) -> None:
        if value > self.best * (1 + TOLERANCE):
            self.best, self.improved_at = value, self.generation

    def must_stop(self, evaluating: bool = True) -> bool:
        """Whether a limit that applies inside a generation is reached. Also reports progress."""
        seconds = self.clock.seconds
        if self.interrupted:
            self.stopped_by = "interrupt"
        elif self.seat and (reason := self.seat.board.ended_by):
            self.stopped_by = reason
        elif self.best >= self._target:
            self.stopped_by = "target"
        elif evaluating and self.evaluations >= self._most_evaluations:
            self.stopped_by = "evaluations"
        elif seconds >= self.deadline:
            self.stopped_by = "seconds"
        else:
            if self.stopped_by == "seconds":  # only a phase had ended
                self.stopped_by = None
            if seconds >= self._next_progress and self._progress:
                self._next_progress = seconds + _PROGRESS_SECONDS
                state = (self.generation, self.evaluations, seconds, max(self.best, self.sighted))
                self._progress(Progress(self.fraction(stagnation=True), *state))
            return False
        return True

    def meets_target(self, value: float) -> bool:
        return value >= self._target > self.best

    def check(self) -> None:
        if self.must_stop():
            raise LimitReached

    def generations_done(self) -> bool:
        stop = self.stop
        if stop.generations is not None and self.generation >= stop.generations:
            self.stopped_by = "generations"
        elif stop.stagnation is not None and self.generation - self.improved_at >= stop.stagnation:
            self.stopped_by = "stagnation"
        return self.must_stop() or self.stopped_by is not None

    def time_or_evaluations_left(self) -> float:
        """The share of the time or of the evaluations that is unspent, whichever is less."""
        spent = self.evaluations / self._most_evaluations
        return max(0.0, 1 - max(spent, self.clock.seconds / self.deadline))

    def consume(self, evaluations: int) -> int:
        """Count as many of these evaluations as the limits allow, and return how many that is."""
        if self.must_stop():
            return 0
        # The last one is kept for scoring the outcome.
        evaluations = int(min(evaluations, self.evaluations_left - 1))
        self.evaluations += evaluations
        return evaluations

    @property
    def evaluations_left(self) -> float:
        return self._most_evaluations - self.evaluations

    def fraction(self, stagnation: bool) -> float:
        stop = self.stop
        pairs = (
            (self.clock.seconds, stop.seconds),
            (self.generation, stop.generations),
            (self.evaluations, stop.evaluations),
            (self.generation - self.improved_at, stagnation and stop.stagnation),
        )
        return min(1.0, max((done / limit for done, limit in pairs if limit), default=0.0))
