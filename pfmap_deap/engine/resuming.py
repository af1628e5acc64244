"""Copying a run's state into checkpoints, and back.

A run that holds something that cannot be stored writes no checkpoint. If it is broken off, it
starts again, and so still ends as an unbroken one does.
"""

import math
import random
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pfmap_deap.engine.checkpoint import Checkpoint, Checkpoints, read_checkpoint, write_checkpoint
from pfmap_deap.engine.incumbent import Solution
from pfmap_deap.engine.meter import Meter
from pfmap_deap.engine.pareto import ParetoArchive, ParetoSet
from pfmap_deap.engine.state import RunState
from pfmap_deap.files.stored_values import Encoder, UnstorableError, decode, refill
from pfmap_deap.migrations.checkpoint_v1 import holds_users_state
from pfmap_deap.operators.individual import Fitness, Individual, as_array, own_attributes
from pfmap_deap.usercode.object_digest import ObjectDigest, object_digest

_LOCALS_NOTE = (
    "It resumed from a checkpoint, which holds no local variables. If its loop keeps anything in "
    "them from one generation to the next, its result is not that of an unbroken run."
)


class Checkpointer:
    """Saves and restores one run."""

    def __init__(
        self,
        checkpoints: Checkpoints,
        own_code: Sequence[object],
        has_own_loop: bool,
        state: RunState,
        meter: Meter,
    ) -> None:
        self._has_own_loop = has_own_loop
        self._path = checkpoints.path
        self._every_seconds = checkpoints.every_seconds
        self._state = state
        self._meter = meter
        self._own_code = tuple(own_code)
        self._first_code_digest = self._code_digest().digest
        self._saved_at = 0.0
        # Only a loop that has called `begin` can load a checkpoint, so only it writes them.
        self._has_begun = False
        self._solution_at_begin: Solution | None = None  # a resumed run offers this one again
        # From `begin` until the first `resume`: what was loaded, and the individuals made for it.
        self._loaded: tuple[Checkpoint, list[Individual]] | None = None
        self._fitness_type: type = Fitness

    def begin(self, template: Callable[[], Individual]) -> list[Individual] | None:
        """Put the run back as it was and return its population, if there is a checkpoint."""
        self._has_begun = True
        self._solution_at_begin = self._state.findings.solution
        checkpoint = read_checkpoint(self._path)
        if checkpoint is None or (self._own_code and not holds_users_state(checkpoint.version)):
            return None
        # No file names a class: the start operator shows which ones to use.
        example = template()
        individuals = [Individual.__new__(type(example), genes) for genes in checkpoint.genes]
        self._fitness_type = type(example.fitness)
        self._loaded = checkpoint, individuals
        self._state.start = None
        self._state.is_resumed = True
        if self._has_own_loop:
            self._state.note(_LOCALS_NOTE)
        return self._restore(checkpoint, individuals)

    def resume(self, population: Sequence[Any]) -> bool:
        """Undo what the loop did since `begin`, which was meant for a fresh start."""
        if self._loaded is None:
            return False
        restored = self._restore(*self._loaded)
        if isinstance(population, list):
            population[:] = restored
        self._loaded = None
        self._state.has_late_registration = False
        self._saved_at = self._meter.budget.clock.seconds
        return True

    def save_if_due(self) -> None:
        clock = self._meter.budget.clock
        if not self._has_begun or clock.seconds - self._saved_at < self._every_seconds:
            return
        try:
            self._check_storable()
            write_checkpoint(self._path, self._capture())
        except UnstorableError as error:
            self._every_seconds = math.inf
            self._state.note(
                f"A checkpoint cannot hold {error}, so no more were written. Keep what changes in "
                "run.state or on the individuals, as numbers, text, arrays and containers of them."
            )
        self._saved_at = clock.seconds

    def _code_digest(self) -> ObjectDigest:
        return object_digest(self._own_code, into_files=True)

    def _individuals(self) -> list[Any]:
        return [self._meter.incumbent.individual, *self._state.population]

    def _check_storable(self) -> None:
        state = self._state
        code = self._code_digest()
        if code.opaque_types:
            raise UnstorableError(f"a {code.opaque_types[0]} in a global variable or a closure")
        if code.digest != self._first_code_digest:
            raise UnstorableError("a global variable or a closure that has changed")
        classes = {(type(one), type(getattr(one, "fitness", None))) for one in self._individuals()}
        if classes != {state.start_classes}:
            raise UnstorableError("individuals of other classes than those of the start population")
        if state.has_late_registration:
            raise UnstorableError("an operator that was registered after the start")
        if state.findings.solution is not self._solution_at_begin:
            raise UnstorableError("a solution that was offered")

    def _capture(self) -> Checkpoint:
        state, budget, history = self._state, self._meter.budget, self._meter.history
        archive = self._meter.archive
        encode = Encoder()
        # An individual that is there twice is stored once, so that it is one again.
        everyone = self._individuals()
        distinct = list({id(one): one for one in everyone}.values())
        row_of = {id(one): row for row, one in enumerate(distinct)}
        hinted = [row for row, one in enumerate(distinct) if one.links is not None]
        # Stock DEAP operators draw from `random`, and a user's may draw from `numpy.random`.
        numpy_random: Any = np.random.get_state()
        return Checkpoint(
            seconds=budget.clock.seconds,
            cpu_seconds=budget.clock.cpu_seconds,
            generation=budget.generation,
            evaluations=budget.evaluations,
            improved_at=budget.improved_at,
            best=budget.best,
            state=encode(state.user_state),
            notes=list(state.notes),
            own_fitness=encode(history.own_fitness),
            logbook=encode(tuple(history.logbook)),
            moves=budget.moves,
            uncounted_scorings=self._meter.uncounted_scorings,
            improvements=encode(self._meter.curve.rows),
            pareto_set=encode(tuple(archive.as_set())) if archive else None,
            genes=np.array(distinct, np.int16),
            extras=[encode((own_attributes(one), vars(one.fitness))) for one in distinct],
            order=[row_of[id(one)] for one in everyone],
            hinted=np.array(hinted, np.int64),
            links=np.array([distinct[row].links for row in hinted], np.int32),
            generator=dict(state.toolbox.rng.bit_generator.state),
            random=random.getstate(),
            numpy_random=[numpy_random[0], numpy_random[1].tolist(), *numpy_random[2:]],
        )

    def _restore(self, checkpoint: Checkpoint, individuals: list[Individual]) -> list[Individual]:
        """Fill the individuals in place, since a loop may hold them, and return the population."""
        state, budget, history = self._state, self._meter.budget, self._meter.history
        _fill(individuals, checkpoint, self._fitness_type)
        fittest, *population = (individuals[row] for row in checkpoint.order)
        self._meter.incumbent.set(fittest)

        budget.generation = checkpoint.generation
        budget.evaluations = checkpoint.evaluations
        budget.improved_at = checkpoint.improved_at
        budget.best = checkpoint.best
        budget.moves = checkpoint.moves
        self._meter.uncounted_scorings = checkpoint.uncounted_scorings

        self._meter.curve.rows = decode(checkpoint.improvements)
        self._meter.archive = None
        if checkpoint.pareto_set:
            self._meter.archive = ParetoArchive.from_set(ParetoSet(*decode(checkpoint.pareto_set)))

        history.own_fitness = decode(checkpoint.own_fitness)
        history.logbook.clear()
        for row in decode(checkpoint.logbook):
            history.append(row)

        refill(state.user_state, decode(checkpoint.state))
        for text in checkpoint.notes:
            state.note(text)

        state.toolbox.rng.bit_generator.state = checkpoint.generator
        version, words, gauss = checkpoint.random
        random.setstate((version, tuple(words), gauss))
        np.random.set_state(tuple(checkpoint.numpy_random))
        budget.clock.set(checkpoint.seconds, checkpoint.cpu_seconds)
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
