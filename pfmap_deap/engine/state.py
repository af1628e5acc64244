"""The state of a run, which a toolbox shares with its slots and its `Run`."""

import math
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

from deap import base

from pfmap_deap.arrays import Links
from pfmap_deap.engine.budget import Budget, LimitReached
from pfmap_deap.engine.incumbent import Findings
from pfmap_deap.engine.meter import IDLE_ROUNDS, Meter
from pfmap_deap.engine.stop import Stop
from pfmap_deap.errors import InputError
from pfmap_deap.operators.individual import Individual

_OVERRUN_SHARE = 0.05  # of a time limit, which the assignment of a last solution may add to it


class Checkpointing(Protocol):
    """What a run asks of its checkpoints, at three points of a loop. `resuming` implements it."""

    def begin(self, template: Callable[[], Individual]) -> list[Individual] | None:
        """At the start: the stored population, if there is one, of the classes of `template()`."""

    def resume(self, population: Sequence[Any]) -> bool:
        """Before a generation is logged: whether it is the stored one, which is logged already."""

    def save_if_due(self) -> None:
        """Between two generations."""


class RunState:
    """Registered operators hold on to this object, so it is reset in place for each run.

    Between runs there is no meter: nothing is counted or logged, and no limit applies.
    """

    def __init__(self, toolbox: base.Toolbox = None) -> None:
        # The toolbox whose operators `Run` calls. During a run it may be a copy of the first one.
        self.toolbox = toolbox
        self.budget = Budget(Stop())
        self.meter: Meter | None = None
        self.checkpointing: Checkpointing | None = None
        self._clear({})

    def _clear(self, parameters: Mapping[str, Any]) -> None:
        self.parameters = parameters
        self.user_state: dict[str, Any] = {}
        self.population: Sequence[Any] = ()
        self.start: Individual | None = None  # the start plan, until it joins a population
        # The list that the start operator returned, which DEAP's loops update in place.
        self.start_population: list[Any] = []
        self.start_members: list[Any] = []  # what that list held at first
        self.folder: Path | None = None  # for the user's files; it is made on first use
        self.is_resumed = False
        self.findings = Findings()
        self.notes: list[str] = []
        # Of the start population: the class of its individuals, and that of their fitness.
        self.start_classes: tuple[type, type] | None = None
        self.has_late_registration = False  # whether the toolbox changed after generation 0

    @contextmanager
    def running(
        self, toolbox: base.Toolbox, meter: Meter, parameters: Mapping[str, Any]
    ) -> Iterator[None]:
        """Start afresh, and count with this meter until the block ends."""
        if self.meter:
            raise InputError("toolbox: is in use by another run; make a new one")
        owner = self.toolbox
        self._clear(parameters)
        self.toolbox, self.meter, self.budget = toolbox, meter, meter.budget
        try:
            yield
        finally:
            self.toolbox, self.meter, self.budget = owner, None, Budget(Stop())
            self.checkpointing = None

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def own_folder(self) -> Path:
        if self.folder is None:
            self.folder = Path(tempfile.mkdtemp(prefix="pfmap-run-"))
            self.note(f"Outside an experiment, run.folder is a temporary one: {self.folder}")
        self.folder.mkdir(parents=True, exist_ok=True)
        return self.folder

    def last_population(self) -> list[Any]:
        """The population as far as it can be seen, also of a loop that a limit has cut short."""
        if self.population:
            return list(self.population)
        now, at_first = self.start_population, self.start_members
        has_changed = list(map(id, now)) != list(map(id, at_first))
        # An unchanged list has been left behind, unless the run ended before it was all evaluated.
        is_in_start = self.budget.evaluations <= len(at_first)
        if has_changed or is_in_start or (self.meter and self.meter.history.has_generations):
            return [one for one in now if hasattr(one, "fitness") and one.fitness.valid]
        return []

    def offer(self, individual: Any, links: Links | None = None) -> None:
        """Hand in a solution, which stands in for the fittest individual so far."""
        limit = self.budget.stop.seconds or math.inf
        seconds = max(limit - self.budget.clock.seconds, _OVERRUN_SHARE * limit)
        self.findings.offer(self.toolbox.scoring, individual, links, seconds)
        if self.meter:
            self.meter.record_offer(self.findings)

    def offer_incumbent(self) -> None:
        """Hand in the fittest individual, unless a solution has been offered in its place."""
        if self.meter and self.meter.incumbent.is_pending:
            self.offer(self.meter.incumbent.individual)

    def rank_by(self, own_function: object, bound_function: object) -> None:
        """Another fitness function has been registered, so the earlier values mean nothing.

        `bound_function` is the same function with the arguments that were registered with it.
        """
        if self.meter and self.meter.incumbent.own_function is not own_function:
            self.offer_incumbent()
            self.meter.change_fitness(own_function, bound_function)

    def stop_if_idle(self) -> None:
        if self.meter and self.meter.is_idle():
            self.note(f"It evaluated nothing for {IDLE_ROUNDS:,} rounds, and was ended.")
            raise LimitReached

    def admit_start(self, population: list[Any]) -> None:
        """Take note of the first population, and put the start plan in its first place."""
        if self.start is not None:
            self._put_first(self.start, population)
            self.start = None
        if self.meter and not self.start_members:
            self.start_population = population
            self.start_members = list(population)

    def _put_first(self, start: Individual, population: list[Any]) -> None:
        first = population[0] = self.toolbox.clone(population[0])
        for locus, gene in enumerate(start):
            first[locus] = gene
        del first.fitness.values
        if isinstance(first, Individual):
            first.links, first.inherited = start.links, start.inherited

    def __reduce__(self) -> tuple[Any, ...]:
        """A fitness in another process sees the counters and the user's state as they are now."""
        budget = self.budget
        counters = (budget.generation, budget.evaluations, budget.improved_at)
        return _copy_of_state, (budget.stop, counters, budget.clock.seconds, self.user_state)


def _copy_of_state(
    stop: Stop, counters: Sequence[int], seconds: float, user_state: dict[str, Any]
) -> RunState:
    state = RunState()
    budget = state.budget = Budget(stop)
    budget.generation, budget.evaluations, budget.improved_at = counters
    budget.clock.set(seconds, 0.0)
    state.user_state = user_state
    return state
