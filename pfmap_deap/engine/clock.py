"""A run's wall time and CPU time."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def is_starved(seconds: float, cpu_seconds: float) -> bool:
    """Whether a run spent so long without a core that its time says little about it."""
    return seconds - cpu_seconds > max(0.2 * seconds, 0.2)


class Clock:
    """It stands still while paused. CPU time includes child processes that have ended."""

    def __init__(self) -> None:
        self._pauses = 0
        # The readings at which it stands while it is paused.
        self._paused_seconds = 0.0
        self._paused_cpu_seconds = 0.0
        self.set(0.0, 0.0)

    @property
    def seconds(self) -> float:
        return self._paused_seconds if self._pauses else time.perf_counter() - self._wall_zero

    @property
    def cpu_seconds(self) -> float:
        return self._paused_cpu_seconds if self._pauses else _cpu_seconds() - self._cpu_zero

    @property
    def is_paused(self) -> bool:
        return self._pauses > 0

    def set(self, seconds: float, cpu_seconds: float) -> None:
        self._wall_zero = time.perf_counter() - seconds
        self._cpu_zero = _cpu_seconds() - cpu_seconds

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
