"""The logbook of one run: a row per generation, or per improvement where there are none."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import takewhile
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np
from deap import tools

from pfmap_deap.engine.budget import Budget
from pfmap_deap.engine.seeding import globals_kept
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.diversity import diversity
from pfmap_deap.model.instance import TOLERANCE
from pfmap_deap.operators.individual import Individual

if TYPE_CHECKING:
    from pfmap_deap.engine.toolbox import Toolbox

COLUMNS = ("gen", "evaluations", "seconds", "best", "mean", "diversity")
_FITNESS_COLUMN = re.compile(r"(mean_)?fitness(_\d+)?")
# An hour can hold a million generations. Past this many, the logbook keeps every improvement and
# every hundredth generation.
_FULL_LOG = 10_000
Statistic = Callable[[list[Any]], object]


def check_statistic_name(name: object) -> None:
    if not isinstance(name, str) or not name.strip() or name != name.strip():
        raise InputError(f"{name!r} should be a name, without spaces at its ends")
    if name in COLUMNS or _FITNESS_COLUMN.fullmatch(name):
        raise InputError(f"{name!r} is a column of every history; choose another name")


def _numbered(name: str, values: Sequence[float]) -> dict[str, float]:
    return {name if n == 1 else f"{name}_{n}": value for n, value in enumerate(values, 1)}


class History:
    def __init__(
        self, toolbox: "Toolbox", monitor: Budget, statistics: Mapping[str, Statistic]
    ) -> None:
        self._toolbox, self._monitor, self._statistics = toolbox, monitor, statistics
        self.logbook = tools.Logbook()
        self.logbook.header = [*COLUMNS, *statistics]
        self.by_generation = False
        self.fitness_is_value = False  # a user's loop may have shared or penalised it
        self.is_encoded = False  # whether individuals are no genes, but stand for some
        # The best so far, if the fitness is a user's own and not the objective.
        self.fitness: tuple[float, ...] = ()

    def add(self, **columns: float | None) -> None:
        monitor = self._monitor
        state = (monitor.generation, monitor.evaluations, monitor.clock.seconds, monitor.best)
        self.append(
            dict(zip(COLUMNS, state, strict=False)) | columns | _numbered("fitness", self.fitness)
        )

    def report_incumbent(self, value: float) -> None:
        """A row for an improvement that a local search has made, and that awaits its evaluation."""
        monitor = self._monitor
        if value > max(monitor.best, monitor.sighted) * (1 + TOLERANCE):
            monitor.sighted = value
            self.add(best=value)

    def confirm(self) -> None:
        """After an evaluation, no row claims more than has been evaluated."""
        monitor = self._monitor
        for row in takewhile(lambda row: row["best"] > monitor.best, reversed(self.logbook)):
            row["best"] = monitor.best
        monitor.sighted = 0.0

    def append(self, row: Mapping[str, float | None]) -> None:
        header = self.logbook.header
        for name in (name for name in row if name not in header):
            header.append(name)
            for earlier in self.logbook:
                earlier[name] = None
        self.logbook.append({name: row.get(name) for name in header})

    def begin_generations(self) -> None:
        if not self.by_generation:
            self.by_generation = True
            self.logbook.clear()

    def add_generation(self, population: Sequence[Any]) -> None:
        generation = self._monitor.generation
        notable = self._monitor.improved_at == generation or generation % 100 == 0
        if notable or generation <= _FULL_LOG:
            with self._monitor.clock.paused():  # watching a search takes none of its time
                columns = self._measure(population) | self._own_statistics(population)
            self.add(**columns)

    def close(self, value: float) -> None:
        """End the logbook on the returned plan."""
        monitor, last = self._monitor, self.logbook[-1] if self.logbook else {}
        monitor.best = value
        if monitor.sighted:
            self.confirm()
        if last.get("gen") == monitor.generation and last["mean"] is not None:
            last.update(evaluations=monitor.evaluations, seconds=monitor.clock.seconds, best=value)
        else:
            self.add()

    def _measure(self, population: Sequence[Any]) -> dict[str, float | None]:
        toolbox = self._toolbox
        if self.is_encoded:
            return {}
        plain = set(map(type, population)) == {Individual}
        rows: Any = population if plain else map(toolbox.evaluator.genes, population)
        genes = np.frombuffer(bytearray().join(rows), np.int16).reshape(len(population), -1)
        columns: dict[str, float | None] = {"diversity": diversity(genes, toolbox.instance.levels)}
        if plain and self.fitness_is_value and not self.fitness:
            known = [individual.fitness.wvalues for individual in population]
            if all(known):
                return columns | {
                    "mean": float(np.fromiter(map(itemgetter(0), known), float).mean())
                }
        columns["mean"] = float(np.mean([toolbox.value(individual) for individual in population]))
        fitness = [getattr(individual, "fitness", None) for individual in population]
        if self.fitness and all(one is not None and one.valid for one in fitness):
            with np.errstate(invalid="ignore"):
                means = np.mean([one.values for one in fitness if one is not None], axis=0)
            columns |= _numbered("mean_fitness", means.tolist())
        return columns

    def _own_statistics(self, population: Sequence[Any]) -> dict[str, float | None]:
        if not self._statistics:
            return {}
        generator = self._toolbox.rng.bit_generator
        state = generator.state
        with globals_kept():  # a statistic that samples must not change the run
            found = {name: measure(list(population)) for name, measure in self._statistics.items()}
        generator.state = state
        return {name: _number(name, value) for name, value in found.items()}


def _number(name: str, value: Any) -> float | None:
    if value is None:
        return None
    try:
        number = float(np.asarray(value, float).item())
    except (TypeError, ValueError) as error:
        message = f"statistics.{name}: should return one number, not {value!r:.60}"
        raise InputError(message) from error
    if math.isnan(number):
        return None
    return int(value) if isinstance(value, int | np.integer) else number
