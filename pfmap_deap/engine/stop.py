"""The limits that end a run, and the clock by which it is timed."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from pydantic import Field

from pfmap_deap.files.documents import Schema

DEFAULT_SECONDS = 10.0
DEFAULT_IDLE_SECONDS = 60.0
# A target may be out of reach, so alone it gets the paper's time limit as well.
_TARGET_SECONDS = 3600.0
_CPU_READING_SECONDS = 0.001


class LimitReached(BaseException):
    """Unwinds an algorithm. It is no Exception, so that `except Exception` lets it pass."""


class Stop(Schema):
    """Limits, of which the first that is reached ends the run."""

    seconds: Annotated[float, Field(gt=0)] | None = None
    """The time limit. It is 10 if no limit is given."""
    cpu_seconds: Annotated[float, Field(gt=0)] | None = None
    """The limit on processor time, which other work on the machine does not use up."""
    generations: Annotated[int, Field(ge=0)] | None = None
    """The most generations."""
    evaluations: Annotated[int, Field(ge=1)] | None = None
    """The most evaluations."""
    stagnation: Annotated[int, Field(ge=1)] | None = None
    """The most generations without an improvement."""
    target: float | None = None
    """The value of the objective at which a run ends. Alone, it comes with a limit of an hour."""
    idle_seconds: Annotated[float, Field(gt=0)] | None = None
    """The most processor time between two evaluations. It is 60 if there is no time limit."""

    @property
    def time_limit(self) -> float | None:
        """The limit on the algorithm's clock, which counts processor time if that is limited."""
        return self.cpu_seconds or self.seconds

    @property
    def is_counted(self) -> bool:
        """Whether a limit counts generations or evaluations."""
        return self.generations is not None or bool(self.evaluations or self.stagnation)

    def bounded(self) -> "Stop":
        """These limits, with a time limit added if nothing else is sure to end the run."""
        if self.model_dump(exclude_none=True, exclude={"target", "idle_seconds"}):
            return self
        seconds = DEFAULT_SECONDS if self.target is None else _TARGET_SECONDS
        return self.model_copy(update={"seconds": seconds})


class Clock:
    """It stands still while paused. CPU time includes child processes that have ended."""

    def __init__(self) -> None:
        self._pauses = 0
        # The readings at which it stands while it is paused.
        self._paused_seconds = 0.0
        self._paused_cpu_seconds = 0.0
        # The last reading of CPU time, and the wall time at which the next is due.
        self._last_reading = 0.0
        self._next_reading = 0.0
        self.set(0.0, 0.0)

    @property
    def seconds(self) -> float:
        return self._paused_seconds if self._pauses else time.perf_counter() - self._wall_zero

    @property
    def cpu_seconds(self) -> float:
        return self._paused_cpu_seconds if self._pauses else _cpu_seconds() - self._cpu_zero

    @property
    def recent_cpu_seconds(self) -> float:
        """`cpu_seconds`, at most a millisecond old. Reading it costs more than an evaluation."""
        if time.perf_counter() >= self._next_reading:
            self._next_reading = time.perf_counter() + _CPU_READING_SECONDS
            self._last_reading = self.cpu_seconds
        return self._last_reading

    @property
    def is_paused(self) -> bool:
        return self._pauses > 0

    def set(self, seconds: float, cpu_seconds: float) -> None:
        self._wall_zero = time.perf_counter() - seconds
        self._cpu_zero = _cpu_seconds() - cpu_seconds
        self._last_reading, self._next_reading = cpu_seconds, 0.0

    def pause(self) -> None:
        """Pauses may be nested."""
        self._paused_seconds = self.seconds
        self._paused_cpu_seconds = self.cpu_seconds
        self._pauses += 1

    def resume(self) -> None:
        self._pauses -= 1
        self.set(self._paused_seconds, self._paused_cpu_seconds)

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def is_starved(seconds: float, cpu_seconds: float) -> bool:
    """Whether a run spent so long without a core that its time says little about it."""
    return seconds - cpu_seconds > max(0.2 * seconds, 0.2)
