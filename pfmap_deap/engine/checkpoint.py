"""Checkpoints: plain copies of a run between two generations, in files that hold no pickle.

A run that holds something that cannot be stored writes no checkpoint. If it is broken off, it
starts again, and so still ends as an unbroken one does.
"""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from pfmap_deap.arrays import Genes, Ints, Links
from pfmap_deap.engine.best import ParetoArchive, ParetoSet, Solution
from pfmap_deap.engine.recorder import Recorder
from pfmap_deap.engine.state import Observer, RunState
from pfmap_deap.errors import InputError
from pfmap_deap.files.archive import read_archive, write_archive
from pfmap_deap.files.stored_values import Encoder, UnstorableError, decode, refill
from pfmap_deap.migrations import checkpoints as earlier_versions
from pfmap_deap.operators.individual import Fitness, Individual, as_array, own_attributes

FORMAT = "pfmap-checkpoint"
VERSION = 3
_ARRAYS = ("genes", "hinted", "links")
_LOCALS_NOTE = (
    "It resumed from a checkpoint, which holds no local variables. If its loop keeps anything in "
    "them from one generation to the next, its result is not that of an unbroken run."
)
_NEVER_WRITTEN_NOTE = (
    "It writes no checkpoints, and would start again if it were broken off. Only a loop that calls "
    "run.begin and run.continues writes them."
)

# A value as `stored_values.Encoder` writes it.
Encoded = Any


@dataclass(frozen=True)
class Checkpoints:
    """Where a job keeps its checkpoint, and how often it writes it."""

    path: Path
    every_seconds: float
    # With a user's code: raises UnstorableError if that keeps values where no checkpoint has them.
    check_own_code: Callable[[], None] | None = None
    at_end: bool = False  # whether one is also written near the end, for a longer run to go on from


@dataclass(frozen=True, kw_only=True)
class Checkpoint:
    """The fields have the names of the file's keys."""

    version: int = VERSION
    seconds: float
    cpu_seconds: float
    generation: int
    evaluations: int
    improved_at: int
    best: float
    state: Encoded  # the user's `run.state`
    notes: list[str]
    own_fitness: Encoded
    logbook: Encoded
    moves: int
    uncounted_scorings: int
    improvements: Encoded  # the rows of the curve
    pareto_set: Encoded  # the fields of a `ParetoSet`, or None

    # Each different individual is stored once, as a row of `genes` and an item of `extras`.
    genes: Genes
    extras: list[Encoded]  # the attributes of the individual and of its fitness
    order: list[int]  # the rows of the fittest individual, and then of the population
    hinted: Ints  # the rows that have an assignment
    links: Links  # those assignments

    # The states of `toolbox.rng`, `random` and `numpy.random`.
    generator: dict[str, Any]
    random: Any
    numpy_random: list[Any]

    @property
    def holds_users_state(self) -> bool:
        """Version 1 stored nothing that a user's code had kept."""
        return self.version > 1


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    header = {"format": FORMAT, **vars(checkpoint)}
    arrays = {name: np.asarray(header.pop(name)) for name in _ARRAYS}
    write_archive(path, header, arrays)


def read_checkpoint(path: Path) -> Checkpoint | None:
    """None if there is no checkpoint. A damaged one costs only its own run's progress."""
    if not path.exists():
        return None
    try:
        header, arrays = read_archive(path, FORMAT, VERSION)
    except InputError:
        return None
    header = earlier_versions.upgraded(header, arrays)
    stored = header | {name: arrays[name] for name in _ARRAYS}
    return Checkpoint(**{field.name: stored[field.name] for field in fields(Checkpoint)})


class Checkpointer(Observer):
    """Saves one run from time to time, and restores it from its last checkpoint."""

    def __init__(
        self, checkpoints: Checkpoints, state: RunState, recorder: Recorder, has_locals: bool
    ) -> None:
        """`has_locals` says that the loop may keep values in local variables."""
        self._checkpoints = checkpoints
        self._state = state
        self._recorder = recorder
        self._has_locals = has_locals
        self._due_at = checkpoints.every_seconds
        self._spent_before = 0.0  # the share of the budget, a generation ago
        self._can_store = True
        # Only a loop that has asked for a checkpoint could go on from one, so only it writes them.
        self._has_asked = False
        self._solution_at_start: Solution | None = None  # a resumed run offers this one again
        self._found = read_checkpoint(checkpoints.path)
        if self._found and checkpoints.check_own_code and not self._found.holds_users_state:
            self._found = None
        # From `load` until the first `reload`: the individuals that were made for the checkpoint.
        self._individuals: list[Individual] = []
        self._fitness_type: type = Fitness

    @property
    def can_resume(self) -> bool:
        return self._found is not None

    def load(self, template: Callable[[], Individual]) -> list[Individual] | None:
        state = self._state
        self._has_asked = True
        self._solution_at_start = state.best.solution
        if self._found is None:
            return None
        # No file names a class: the start operator shows which ones to use.
        example = template()
        self._individuals = [Individual.__new__(type(example), row) for row in self._found.genes]
        self._fitness_type = type(example.fitness)
        state.start = None
        state.is_resumed = True
        if self._has_locals:
            state.note(_LOCALS_NOTE)
        return self._restore(self._found)

    def reload(self, population: Sequence[Any]) -> bool:
        """Undo what the loop did since `load`, which was meant for a fresh start."""
        if self._found is None or not self._individuals:
            return False
        restored = self._restore(self._found)
        if isinstance(population, list):
            population[:] = restored
        self._found, self._individuals = None, []
        self._state.has_late_registration = False
        self._due_at = self._state.clock.seconds + self._checkpoints.every_seconds
        return True

    def on_generation(self, state: RunState) -> None:
        if not (self._has_asked and self._can_store and self._is_due(state)):
            return
        try:
            with state.clock.paused():
                self._check_storable()
                write_checkpoint(self._checkpoints.path, self._capture())
            self._due_at = state.clock.seconds + self._checkpoints.every_seconds
        except UnstorableError as error:
            self._can_store = False
            state.note(
                f"A checkpoint cannot hold {error}, so no more were written. Keep what changes in "
                "run.state or on the individuals, as numbers, text, arrays and containers of them."
            )

    def on_end(self, state: RunState) -> None:
        if not self._has_asked and state.clock.seconds >= self._due_at:
            state.note(_NEVER_WRITTEN_NOTE)

    def _is_due(self, state: RunState) -> bool:
        last_step, self._spent_before = state.spent - self._spent_before, state.spent
        wants_last = self._checkpoints.at_end and not state.has_read_limits
        if state.stopped_by:  # any other limit may have cut the generation short
            return wants_last and state.stopped_by in ("generations", "stagnation")
        may_end_within_next = state.spent + 2 * last_step >= 1
        return state.clock.seconds >= self._due_at or (wants_last and may_end_within_next)

    def _check_storable(self) -> None:
        state = self._state
        if self._checkpoints.check_own_code:
            self._checkpoints.check_own_code()
        everyone = [state.best.fittest, *state.population]
        classes = {(type(one), type(getattr(one, "fitness", None))) for one in everyone}
        if classes != {state.start_classes}:
            raise UnstorableError("individuals of other classes than those of the start population")
        if state.has_late_registration:
            raise UnstorableError("an operator that was registered after the start")
        if state.best.solution is not self._solution_at_start:
            raise UnstorableError("a solution that was offered")

    def _capture(self) -> Checkpoint:
        state, best = self._state, self._state.best
        encode = Encoder()
        # An individual that is there twice is stored once, so that it is one again.
        everyone: list[Any] = [best.fittest, *state.population]
        distinct = list({id(one): one for one in everyone}.values())
        row_of = {id(one): row for row, one in enumerate(distinct)}
        hinted = [row for row, one in enumerate(distinct) if one.links is not None]
        # Stock DEAP operators draw from `random`, and a user's may draw from `numpy.random`.
        numpy_random: Any = np.random.get_state()
        return Checkpoint(
            seconds=state.clock.seconds,
            cpu_seconds=state.clock.cpu_seconds,
            generation=state.generation,
            evaluations=state.evaluations,
            improved_at=best.improved_at,
            best=best.value,
            state=encode(state.user_state),
            notes=list(state.notes),
            own_fitness=encode(best.own_fitness),
            logbook=encode(tuple(self._recorder.logbook)),
            moves=state.moves,
            uncounted_scorings=state.uncounted_scorings,
            improvements=encode(self._recorder.curve),
            pareto_set=encode(tuple(best.archive.as_set())) if best.archive else None,
            genes=np.array(distinct, np.int16),
            extras=[encode((own_attributes(one), vars(one.fitness))) for one in distinct],
            order=[row_of[id(one)] for one in everyone],
            hinted=np.array(hinted, np.int64),
            links=np.array([distinct[row].links for row in hinted], np.int32),
            generator=dict(state.toolbox.rng.bit_generator.state),
            random=random.getstate(),
            numpy_random=[numpy_random[0], numpy_random[1].tolist(), *numpy_random[2:]],
        )

    def _restore(self, checkpoint: Checkpoint) -> list[Individual]:
        """Fill the individuals in place, since a loop may hold them, and return the population."""
        state, best = self._state, self._state.best
        _fill(self._individuals, checkpoint, self._fitness_type)
        fittest, *population = (self._individuals[row] for row in checkpoint.order)

        best.set_fittest(fittest)
        best.value = checkpoint.best
        best.improved_at = checkpoint.improved_at
        best.own_fitness = decode(checkpoint.own_fitness)
        best.archive = None
        if checkpoint.pareto_set:
            best.archive = ParetoArchive.from_set(ParetoSet(*decode(checkpoint.pareto_set)))

        state.has_generations = True
        state.generation = checkpoint.generation
        state.evaluations = checkpoint.evaluations
        state.moves = checkpoint.moves
        state.uncounted_before += state.uncounted_scorings - checkpoint.uncounted_scorings
        self._recorder.restore(decode(checkpoint.logbook), decode(checkpoint.improvements))

        refill(state.user_state, decode(checkpoint.state))
        for text in checkpoint.notes:
            state.note(text)

        state.toolbox.rng.bit_generator.state = checkpoint.generator
        version, words, gauss = checkpoint.random
        random.setstate((version, tuple(words), gauss))
        np.random.set_state(tuple(checkpoint.numpy_random))
        state.clock.set(checkpoint.seconds, checkpoint.cpu_seconds)
        return population


def _fill(individuals: list[Individual], checkpoint: Checkpoint, fitness_type: type) -> None:
    for individual, genes, extras in zip(
        individuals, checkpoint.genes, checkpoint.extras, strict=True
    ):
        attributes, fitness_attributes = decode(extras)
        as_array(individual)[:] = genes
        individual.links = None
        individual.fitness = fitness_type()
        vars(individual).clear()
        for name, value in attributes.items():
            setattr(individual, name, value)
        individual.fitness.__dict__.update(fitness_attributes)
    for row, links in zip(checkpoint.hinted, checkpoint.links, strict=True):
        individuals[row].links = links
