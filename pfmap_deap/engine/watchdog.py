"""Ending a user's loop that goes round without evaluating, as a converged one behind a cache does.

Such a loop never calls the engine, so a timer samples its stack. A long computation between two
evaluations looks different: the functions that have called `evaluate` then stay where they are.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import CodeType, FrameType
from typing import NamedTuple

from pfmap_deap.engine.budget import LimitReached
from pfmap_deap.engine.meter import Meter
from pfmap_deap.engine.state import RunState

_TICK_SECONDS = 0.05  # of CPU time
_LEAST_ROUNDS = 5  # that must have been seen
# Without a time limit, a loop is idle after so long, and so many times its longest earlier pause.
IDLE_SECONDS = 5.0
_PAUSE_FACTOR = 20
_NOTE = (
    "It went on without evaluating anything, and was ended. If it was still at work, give it a "
    "limit on seconds."
)


@contextmanager
def watching(state: RunState, meter: Meter) -> Iterator[None]:
    """Only the main thread gets signals, and only on Unix. Elsewhere this does nothing."""
    has_timer = (
        hasattr(signal, "SIGVTALRM") and signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL
    )
    if not has_timer or threading.current_thread() is not threading.main_thread():
        yield
        return
    meter.calling_code = set()
    signal.signal(signal.SIGVTALRM, _Watchdog(state, meter))
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, _TICK_SECONDS, _TICK_SECONDS)
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, signal.SIG_DFL)


class _Place(NamedTuple):
    """Where a function was seen, and the Python function that it was calling, if any."""

    instruction: int
    callee: FrameType | None


class _Watchdog:
    """The timer's handler."""

    def __init__(self, state: RunState, meter: Meter) -> None:
        self._state = state
        self._meter = meter
        self._progress: tuple[int, ...] | None = None
        self._progress_at = 0.0
        self._longest_pause = 0.0
        self._places: dict[CodeType, _Place] = {}  # where each calling function was last seen
        self._rounds = 0

    def __call__(self, _: int, frame: FrameType | None) -> None:
        budget = self._meter.budget
        seconds = budget.clock.seconds
        solution = id(self._state.findings.solution)
        progress = (budget.evaluations, budget.generation, self._meter.uncounted_scorings, solution)
        if progress != self._progress:
            if self._progress and self._progress[0]:  # the set-up is no pause
                self._longest_pause = max(self._longest_pause, seconds - self._progress_at)
            self._progress, self._progress_at = progress, seconds
            self._places.clear()
            self._rounds = 0
            return
        self._count_rounds(frame)
        # A loop that has been told of a limit is finishing, and may still offer a solution.
        if self._rounds < _LEAST_ROUNDS or budget.clock.is_paused or budget.stopped_by:
            return
        if budget.must_stop(evaluating=False):
            self._rounds = 0
            raise LimitReached
        patience = max(IDLE_SECONDS, _PAUSE_FACTOR * self._longest_pause)
        if budget.stop.seconds is None and seconds - self._progress_at > patience:
            self._rounds = 0
            self._state.note(_NOTE)
            raise LimitReached

    def _count_rounds(self, frame: FrameType | None) -> None:
        calling = self._meter.calling_code or set()
        places = {}
        callee = None
        while frame:
            if frame.f_code in calling and not _is_ours(frame):
                places[frame.f_code] = _Place(frame.f_lasti, callee)
            callee, frame = frame, frame.f_back
        if any(_has_gone_round(self._places.get(code), place) for code, place in places.items()):
            self._rounds += 1
        self._places |= places


def _has_gone_round(before: _Place | None, now: _Place) -> bool:
    """Whether a function is at an earlier instruction than before, or at the same one anew."""
    if before is None or now.instruction > before.instruction:
        return False
    # Compiled code mostly puts signals off until it returns, and so is seen once in a call.
    is_same_call = now.callee is not None and now.callee is before.callee
    return now.instruction < before.instruction or not is_same_call


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("pfmap_deap.")
