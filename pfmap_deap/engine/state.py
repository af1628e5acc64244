"""The state of a run: what it has used, what ends it, and who is told of its progress."""

import math
import operator
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np
from deap import base

from pfmap_deap.arrays import Links
from pfmap_deap.engine.best import Best, ParetoArchive, Values
from pfmap_deap.engine.diagnostics import Diagnostics
from pfmap_deap.engine.stop import Clock, LimitReached, Stop
from pfmap_deap.errors import InputError
from pfmap_deap.model.instance import TOLERANCE
from pfmap_deap.operators.individual import Fitness, Individual, set_genes

_TICK_SECONDS = 0.1
_OVERRUN_SHARE = 0.05  # of a time limit, which the assignment of a last solution may add to it

Improvement = Literal[
    "fitter",  # an evaluation has found a fitter individual
    "tied",  # one that is as fit, and uses less power
    "reported",  # a local search has reached a value that awaits its evaluation
    "confirmed",  # that evaluation has followed
    "offered",  # a better solution has been handed in
    "logged",  # an exact method counts its solution as the run's value
]


class Observer:
    """Is told of a run's events. A subclass overrides the methods that it needs."""

    def on_start(self, state: "RunState") -> None:
        """The algorithm is about to be called."""

    def on_improvement(self, state: "RunState", kind: Improvement) -> None:
        """`state.best` has changed."""

    def on_generation(self, state: "RunState") -> None:
        """A generation has ended with `state.population`. After the last, `stopped_by` is set."""

    def on_tick(self, state: "RunState") -> None:
        """Called at most ten times a second, when the run checks its limits and goes on."""

    def on_end(self, state: "RunState") -> None:
        """The plan is verified, and `state.best.value` is its value."""


class StoredRun(Protocol):
    """The checkpoint from which a run may go on."""

    def load(self, template: Callable[[], Individual]) -> list[Individual] | None:
        """Restore the run, and return its population in the classes of `template()`, or None."""

    def reload(self, population: Sequence[Any]) -> bool:
        """At the end of a generation: whether it is the stored one, which is logged already."""


class RunState:
    """Registered operators hold on to this object, so it is reset in place for each run.

    Between runs nothing is counted or observed, and no limit applies.
    """

    def __init__(self, toolbox: base.Toolbox = None) -> None:
        # The toolbox whose operators `Run` calls. During a run it may be a copy of the first one.
        self.toolbox = toolbox
        self._reset_contents({})
        self._reset_counters(Stop())

    def _reset_contents(self, parameters: Mapping[str, Any]) -> None:
        """These can still be read after a run."""
        self.parameters = parameters
        self.best = Best()
        self.user_state: dict[str, Any] = {}
        self.notes: list[str] = []
        self.folder: Path | None = None  # for the user's files; it is made on first use
        self.population: Sequence[Any] = ()
        self.start: Individual | None = None  # the start plan, until it joins a population
        # The first list that the start operator returned, which DEAP's loops update in place.
        self.start_population: list[Any] = []
        self.start_members: list[Any] = []  # what that list held at first
        self.start_sizes: set[int] = set()  # of every list that the start operator returned
        # Of the start population: the class of its individuals, and that of their fitness.
        self.start_classes: tuple[type, type] | None = None
        self.has_late_registration = False  # whether the toolbox changed after generation 0
        self.has_estimates = False  # whether a local state has given values that may be too high
        self.is_encoded = False  # whether individuals are no genes, but stand for some
        # Whether the loop has asked for its limits, and so would go another way under others.
        self.has_read_limits = False
        self.is_resumed = False

    def _reset_counters(self, stop: Stop) -> None:
        self.is_running = False
        self.diagnostics: Diagnostics | None = None
        self.stop = stop
        self.clock = Clock()
        self.generation = 0
        self.has_generations = False  # whether the loop has called `begin` or `continues`
        self.evaluations = 0
        self.moves = 0  # of the evaluations, those that were moves of a local search
        self.uncounted_before = 0  # the evaluator may have served earlier runs

        # A phase brings these two forward for a while. The deadline is in `seconds`.
        self.max_evaluations = stop.evaluations or math.inf
        self.deadline = stop.time_limit or math.inf
        self._counts_cpu = stop.cpu_seconds is not None
        self.wall_limit = stop.seconds or math.inf
        self._target = math.inf if stop.target is None else stop.target * (1 - TOLERANCE)
        self.halted_by: str | None = None  # set from outside the loop, as by Ctrl-C
        self.stopped_by: str | None = None  # the limit of which the loop has been told

        self.thread = threading.get_ident()  # the only one that may count
        self.is_mapping = False  # whether a pool is evaluating; its results are counted afterwards
        # While a user's fitness runs: the individuals that it has passed to `evaluate` itself.
        self.nested: list[Any] | None = None

        self.observers: list[Observer] = []
        self._next_tick = 0.0
        self.stored: StoredRun | None = None
        self.take_migrant: Callable[[], Any] = lambda: None  # the genes of another island's best
        self.identify_fitness: Callable[[Any], str] = repr

    @contextmanager
    def running(
        self, toolbox: base.Toolbox, stop: Stop, parameters: Mapping[str, Any]
    ) -> Iterator[None]:
        """Start afresh, and count until the block ends."""
        if self.is_running:
            raise InputError("toolbox: is in use by another run; make a new one")
        owner, self.toolbox = self.toolbox, toolbox
        self._reset_contents(parameters)
        self._reset_counters(stop)
        self.uncounted_before = toolbox.evaluator.uncounted_scorings
        self.is_running = True
        try:
            yield
        finally:
            self.toolbox = owner
            self._reset_counters(Stop())

    def __reduce__(self) -> tuple[Any, ...]:
        """A fitness in another process sees the counters and the user's state as they are now."""
        counters = (self.generation, self.evaluations, self.best.improved_at)
        return _copy_of_state, (self.stop, counters, self.seconds, self.user_state)

    # Counting and ranking evaluations

    def count_objective(self, individual: Any, values: Values) -> None:
        """Count an evaluation by the built-in fitness. A limit may then end the run."""
        best = self.best
        self.evaluations += 1
        if self.diagnostics:
            self.diagnostics.on_evaluation(individual, values)
        # The first test settles nearly every case without a call.
        if (
            values >= best.weighted_fitness
            and best.own_function is None
            and best.is_beaten_by(individual, values, self.toolbox.scoring)
        ):
            kind = self._keep_fittest(individual, values, Fitness.weights)
            best.own_fitness = ()
            best.raise_value(values[0], self.generation)
            self._announce(kind)
        self._end_evaluation()

    def needs_only_counting(self, values: Values) -> bool:
        """Whether an evaluation with this value changes nothing, and is not the last."""
        best = self.best
        if best.prefers_less_power or best.reported_value or self.diagnostics:
            return False
        return values <= best.weighted_fitness and self.evaluations + 1 < self.max_evaluations

    def count_own(self, individual: Any, values: Values, weights: Values) -> None:
        """Count an evaluation by the user's fitness."""
        best, scoring = self.best, self.toolbox.scoring
        weighted = tuple(map(operator.mul, values, weights))
        self.evaluations += 1
        if self.diagnostics:
            self.diagnostics.on_evaluation(individual, weighted)
        if best.is_beaten_by(individual, weighted, scoring):
            kind = self._keep_fittest(individual, weighted, weights)
            best.own_fitness = values
            best.value = scoring.value(best.fittest)  # this falls if a fitter one serves fewer
            if kind == "fitter":
                best.improved_at = self.generation
            self._announce(kind)
        if len(values) > 1:
            best.archive = best.archive or ParetoArchive(tuple(weights))
            if best.archive.admits(weighted):
                counters = (self.generation, self.evaluations, self.clock.seconds)
                best.archive.add(scoring.evaluator.genes(individual), values, counters)
        self._end_evaluation()

    def count_unranked(self, evaluations: int) -> None:
        """Count evaluations that cannot have beaten the fittest individual."""
        self.evaluations += evaluations
        self._end_evaluation()

    def count_moves(self, moves: int) -> int:
        """Count as many moves as the limit on evaluations allows, and return how many that is."""
        # The last evaluation is kept for scoring the outcome.
        allowed = int(max(min(moves, self.evaluations_left - 1), 0))
        self.evaluations += allowed
        self.moves += allowed
        return allowed

    def count_free_scoring(self) -> None:
        """Count a call of `toolbox.value`, unless a fitness or a statistic has made it."""
        if self.is_counting and not self.clock.is_paused:
            self.toolbox.evaluator.uncounted_scorings += 1

    @property
    def is_counting(self) -> bool:
        """False outside a run, and within a fitness or a pool, which is counted when it returns."""
        return self.is_running and self.nested is None and not self.is_mapping

    @property
    def uncounted_scorings(self) -> int:
        """How often the run has scored powers, in whole or in part, without an evaluation."""
        return int(self.toolbox.evaluator.uncounted_scorings - self.uncounted_before)

    def _keep_fittest(self, individual: Any, weighted: Values, weights: Values) -> Improvement:
        is_fitter = weighted > self.best.weighted_fitness
        self.best.keep_copy(individual, self.toolbox.evaluator.genes(individual), weighted, weights)
        return "fitter" if is_fitter else "tied"

    def _end_evaluation(self) -> None:
        if self.best.reported_value:
            self.best.reported_value = 0.0
            self._announce("confirmed")
        if self.must_stop():
            raise LimitReached

    # Other ways in which the best so far changes

    def offer(self, individual: Any, links: Links | None = None) -> None:
        """Hand in a solution, which stands in for the fittest individual so far."""
        limit = self.stop.time_limit or math.inf
        seconds = max(limit - self.seconds, _OVERRUN_SHARE * limit)
        value_before = self.best.offered_value
        self.best.offer(individual, links, self.toolbox.scoring, seconds)
        if self.best.offered_value > value_before:
            self._announce("offered")

    def offer_fittest(self) -> None:
        """Hand in the fittest individual, unless a solution has been offered in its place."""
        if self.best.is_pending:
            self.offer(self.best.fittest)

    def log_offered(self) -> None:
        self.best.raise_value(self.best.offered_value, self.generation)
        self._announce("logged")

    def report(self, value: float) -> None:
        """Take note of a value that a local search has reached, before it is evaluated."""
        if value > max(self.best.value, self.best.reported_value) * (1 + TOLERANCE):
            self.best.reported_value = value
            self._announce("reported")

    def rank_by(self, own_function: object, registered: object) -> None:
        """If another fitness has been registered, forget the earlier values. None is the objective.

        `registered` is the same function with the arguments that were registered with it.
        """
        best = self.best
        if not self.is_running or best.own_function is own_function:
            return
        self.offer_fittest()
        best.set_fittest(None)
        best.own_function = own_function
        best.archive = None
        with self.clock.paused():
            best.fitness_name = None if own_function is None else self.identify_fitness(registered)

    def _announce(self, kind: Improvement) -> None:
        for observer in self.observers:
            observer.on_improvement(self, kind)

    # Limits

    def must_stop(self, evaluating: bool = True) -> bool:
        """Whether a limit that applies inside a generation is reached.

        Work that is not `evaluating` may go on after the last evaluation.
        """
        seconds = self.clock.seconds
        if self.halted_by:
            self.stopped_by = self.halted_by
        elif self.best.value >= self._target:
            self.stopped_by = "target"
        elif evaluating and self.evaluations >= self.max_evaluations:
            self.stopped_by = "evaluations"
        elif seconds >= self.wall_limit:
            self.stopped_by = "seconds"
        elif (self.clock.recent_cpu_seconds if self._counts_cpu else seconds) >= self.deadline:
            self.stopped_by = "cpu_seconds" if self._counts_cpu else "seconds"
        else:
            if self.stopped_by:
                self._forget_limit_of_phase()
            if seconds >= self._next_tick:
                self._next_tick = seconds + _TICK_SECONDS
                for observer in self.observers:
                    observer.on_tick(self)
            return False
        return True

    def _forget_limit_of_phase(self) -> None:
        has_evaluations = self.evaluations < self.max_evaluations
        was_time = self.stopped_by in ("seconds", "cpu_seconds")
        if was_time or (self.stopped_by == "evaluations" and has_evaluations):
            self.stopped_by = None

    def check_limits(self) -> None:
        """No limit comes before the first evaluation, so that every run has a result."""
        if self.best.fittest is not None and self.must_stop():
            raise LimitReached

    def end_generation(self, population: Sequence[Any]) -> bool:
        """Tell the observers, and return whether another generation should follow."""
        is_stored = self.stored is not None and self.stored.reload(population)
        self.population = list(population)
        self.has_generations = True
        stop, stagnant = self.stop, self.generation - self.best.improved_at
        if stop.generations is not None and self.generation >= stop.generations:
            self.stopped_by = "generations"
        elif stop.stagnation is not None and stagnant >= stop.stagnation:
            self.stopped_by = "stagnation"
        self.must_stop()
        if not is_stored:
            for observer in self.observers:
                observer.on_generation(self)
        if self.stopped_by:
            return False
        self.generation += 1
        return True

    def would_meet_target(self, value: float) -> bool:
        """Whether this value would be the first to meet the target."""
        return value >= self._target > self.best.value

    @property
    def seconds(self) -> float:
        """The time that the algorithm sees. Under a limit on processor time, it is that."""
        return self.clock.recent_cpu_seconds if self._counts_cpu else self.clock.seconds

    @property
    def seconds_left(self) -> float:
        return min(self.deadline - self.seconds, self.wall_limit - self.clock.seconds)

    @property
    def evaluations_left(self) -> float:
        return self.max_evaluations - self.evaluations

    @property
    def spent(self) -> float:
        """The share of the seconds, generations or evaluations that is spent, whichever is most."""
        stop = self.stop
        used = (self.clock.seconds, self.seconds, self.generation, self.evaluations)
        limits = (stop.seconds, stop.cpu_seconds, stop.generations, stop.evaluations)
        shares = [count / limit for count, limit in zip(used, limits, strict=True) if limit]
        return min(max(shares, default=0.0), 1.0)

    # Populations, notes and files

    def admit_start(self, population: list[Any]) -> None:
        """Take note of a start population, and put the start plan in its first place."""
        if self.start is not None:
            first = population[0] = self.toolbox.clone(population[0])
            set_genes(first, np.array(self.start, np.int16))
            del first.fitness.values
            if isinstance(first, Individual):
                first.links, first.inherited = self.start.links, self.start.inherited
            self.start = None
        self.start_sizes.add(len(population))
        if self.is_running and not self.start_members:
            self.start_population = population
            self.start_members = list(population)

    def last_population(self) -> list[Any]:
        """The population as far as it can be seen, also of a loop that a limit has cut short."""
        if self.population:
            return list(self.population)
        now, at_first = self.start_population, self.start_members
        has_changed = list(map(id, now)) != list(map(id, at_first))
        # An unchanged list has been left behind, unless the run ended before it was all evaluated.
        is_in_start = self.evaluations <= len(at_first)
        if has_changed or is_in_start or self.has_generations:
            return [one for one in now if hasattr(one, "fitness") and one.fitness.valid]
        return []

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def own_folder(self) -> Path:
        if self.folder is None:
            self.folder = Path(tempfile.mkdtemp(prefix="pfmap-run-"))
            self.note(f"Outside an experiment, run.folder is a temporary one: {self.folder}")
        self.folder.mkdir(parents=True, exist_ok=True)
        return self.folder


def _copy_of_state(
    stop: Stop, counters: Sequence[int], seconds: float, user_state: dict[str, Any]
) -> RunState:
    state = RunState()
    state._reset_counters(stop)
    state.generation, state.evaluations, state.best.improved_at = counters
    state.clock.set(seconds, seconds)
    state.user_state = user_state
    return state
