"""Two small observers of a run: the reports of its progress, and the idle limit."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pfmap_deap.engine.state import Observer, RunState
from pfmap_deap.engine.stop import DEFAULT_IDLE_SECONDS, LimitReached
from pfmap_deap.errors import InputError

_TIMER_SECONDS = 0.1  # of processor time
# A loop that does not look at the clock gets this long past a limit before it is ended.
_GRACE_SECONDS = 1.0
# A loop that has evaluated this often and not ended a generation never will.
_EVALUATIONS_WITHOUT_A_GENERATION = 1_000_000


class Progress(NamedTuple):
    """The state of a search, as a `progress` function gets it.

    Attributes:
        fraction: The share of the nearest limit that is used, from 0 to 1.
        generation: The current generation.
        evaluations: The evaluations so far.
        seconds: The time so far.
        best: The best value so far.
    """

    fraction: float
    generation: int
    evaluations: int
    seconds: float
    best: float


class ProgressReports(Observer):
    """Calls a function with the run's `Progress` on every tick."""

    def __init__(self, report: Callable[[Progress], None]) -> None:
        self._report = report

    def on_tick(self, state: RunState) -> None:
        best = state.best
        fraction = state.spent
        if state.stop.stagnation:
            stagnant = (state.generation - best.improved_at) / state.stop.stagnation
            fraction = max(fraction, min(stagnant, 1.0))
        value = max(best.value, best.reported_value)
        self._report(Progress(fraction, state.generation, state.evaluations, state.seconds, value))


class IdleLimit(Observer):
    """Ends a run that no longer evaluates, as a converged search behind a cache does."""

    def __init__(self) -> None:
        self._work = (0, 0)  # the evaluations and generations when it last looked
        self._worked_at: float | None = None  # in processor seconds; None until the run has begun

    def on_tick(self, state: RunState) -> None:
        stop = state.stop
        has_no_other_limit = not (stop.time_limit or stop.evaluations or state.has_generations)
        if has_no_other_limit and state.evaluations > _EVALUATIONS_WITHOUT_A_GENERATION:
            raise InputError(
                "the algorithm never calls run.continues(population), so no limit on generations "
                "can end it; give a limit on evaluations or seconds"
            )
        idle_seconds = self._idle_seconds(state)
        if stop.idle_seconds is None and state.seconds < (stop.time_limit or 0):
            return  # the time limit will end it
        limit = stop.idle_seconds or DEFAULT_IDLE_SECONDS
        if idle_seconds >= limit and not state.halted_by:
            state.halted_by = "idle"
            state.note(
                f"It evaluated nothing for {limit:g} s of processor time, and was ended. If it was "
                "still at work, raise the limit idle_seconds."
            )

    def _idle_seconds(self, state: RunState) -> float:
        """The processor time since the run last came nearer to a limit that counts."""
        counts_generations = state.stop.generations is not None or state.stop.stagnation
        work = (state.evaluations, state.generation if counts_generations else 0)
        now = state.clock.cpu_seconds
        has_begun = state.evaluations or state.generation
        if work != self._work or not state.is_counting or (has_begun and self._worked_at is None):
            self._work, self._worked_at = work, now
        return 0.0 if self._worked_at is None else now - self._worked_at

    @contextmanager
    def enforced(self, state: RunState) -> Iterator[None]:
        """Within, a timer also ends a loop that never calls the toolbox.

        Only the main thread gets signals, and only on Unix. Elsewhere this does nothing.
        """
        has_timer = (
            hasattr(signal, "SIGVTALRM") and signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL
        )
        if not has_timer or threading.current_thread() is not threading.main_thread():
            yield
            return
        signal.signal(signal.SIGVTALRM, lambda *_: self._on_timer(state))
        try:
            signal.setitimer(signal.ITIMER_VIRTUAL, _TIMER_SECONDS, _TIMER_SECONDS)
            yield
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.signal(signal.SIGVTALRM, signal.SIG_DFL)

    def _on_timer(self, state: RunState) -> None:
        if state.clock.is_paused:
            return
        self.on_tick(state)
        if state.halted_by == "idle":
            state.stopped_by = "idle"
            raise LimitReached
        # A loop that has been told of a limit is finishing, and may still offer a solution.
        if state.stopped_by or self._idle_seconds(state) < _GRACE_SECONDS:
            return
        if state.halted_by or state.seconds_left < -_GRACE_SECONDS:
            state.check_limits()
