"""The columns of a logbook row that describe a population."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import Any

import numpy as np

from pfmap_deap.engine.seeding import globals_kept
from pfmap_deap.engine.state import RunState
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.diversity import diversity
from pfmap_deap.operators.evaluation import Scoring
from pfmap_deap.operators.individual import Individual

COLUMNS = ("gen", "evaluations", "seconds", "best", "mean", "diversity")
_FITNESS_COLUMN = re.compile(r"(mean_)?fitness(_\d+)?")

Statistic = Callable[[list[Any]], object]
Columns = dict[str, float | None]


def check_statistic_name(name: object) -> None:
    if not isinstance(name, str) or not name.strip() or name != name.strip():
        raise InputError(f"{name!r} should be a name, without spaces at its ends")
    if name in COLUMNS or _FITNESS_COLUMN.fullmatch(name):
        raise InputError(f"{name!r} is a column of every history; choose another name")


def numbered_columns(name: str, values: Sequence[float]) -> Columns:
    """One column for each objective: `name`, `name_2`, and so on."""
    return {name if n == 1 else f"{name}_{n}": value for n, value in enumerate(values, 1)}


class PopulationStatistics:
    """The mean value, the diversity, and the user's own statistics."""

    def __init__(self, own: Mapping[str, Statistic], trusts_fitness: bool) -> None:
        """`trusts_fitness` is false for a user's loop, which may share or penalise the fitness."""
        self.own = own
        self.with_several_columns: set[str] = set()  # those that have returned a dictionary
        self._trusts_fitness = trusts_fitness

    def measure(self, state: RunState, population: Sequence[Any]) -> Columns:
        columns: Columns = {}
        if not state.is_encoded:
            # A swarm's positions, for one, are rounded only when they are evaluated.
            with suppress(InputError, TypeError, ValueError):
                columns = self._built_in(state, population)
        if state.diagnostics:
            columns |= state.diagnostics.measure(population, bool(state.best.own_fitness))
        if self.own:
            columns |= self._own_columns(state.toolbox.rng, population)
        return columns

    def _built_in(self, state: RunState, population: Sequence[Any]) -> Columns:
        scoring, has_own_fitness = state.toolbox.scoring, bool(state.best.own_fitness)
        evaluator = scoring.evaluator
        are_individuals = set(map(type, population)) == {Individual}
        rows: Any = population if are_individuals else map(evaluator.genes, population)
        # Joining the buffers is far quicker than `np.array(population)`.
        genes = np.frombuffer(bytearray().join(rows), np.int16).reshape(len(population), -1)
        columns: Columns = {"diversity": diversity(genes, evaluator.instance.levels)}
        fitness_is_value = are_individuals and self._trusts_fitness and not has_own_fitness
        columns["mean"] = _mean_value(scoring, population, fitness_is_value)
        if has_own_fitness:
            columns |= _mean_fitness(population)
        return columns

    def _own_columns(self, rng: np.random.Generator, population: Sequence[Any]) -> Columns:
        # A statistic that samples must not change the run.
        rng_state = rng.bit_generator.state
        with globals_kept():
            found = {name: statistic(list(population)) for name, statistic in self.own.items()}
        rng.bit_generator.state = rng_state
        self.with_several_columns |= {name for name in found if isinstance(found[name], Mapping)}
        columns: Columns = {}
        for name, value in _flattened(found):
            check_statistic_name(name)
            if name in columns:
                raise InputError(f"statistics: two of them give the column {name!r}")
            columns[name] = _as_number(name, value)
        return columns


def _flattened(values: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The entries of a dictionary, as DEAP's `Statistics` gives one, become `name_key`."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}_")
        else:
            yield f"{prefix}{key}", value


def statistic_of(column: str, names: Collection[str]) -> str | None:
    """Return the one of these statistics that gives a column, if any does."""
    return max((one for one in names if f"{column}_".startswith(f"{one}_")), key=len, default=None)


def _mean_value(scoring: Scoring, population: Sequence[Any], fitness_is_value: bool) -> float:
    if fitness_is_value:
        known = [individual.fitness.wvalues for individual in population]
        if all(known):
            return float(np.fromiter(map(itemgetter(0), known), float).mean())
    return float(np.mean([scoring.value(individual) for individual in population]))


def _mean_fitness(population: Sequence[Any]) -> Columns:
    if not all(hasattr(one, "fitness") and one.fitness.valid for one in population):
        return {}
    with np.errstate(invalid="ignore"):
        means = np.mean([one.fitness.values for one in population], axis=0)
    return numbered_columns("mean_fitness", means.tolist())


def _as_number(name: str, value: Any) -> float | None:
    if value is None:
        return None
    try:
        number = float(np.asarray(value, float).item())
    except (TypeError, ValueError) as error:
        message = f"statistics.{name}: should return one number, or a dictionary, not {value!r:.60}"
        raise InputError(message) from error
    if math.isnan(number):
        return None
    return int(value) if isinstance(value, int | np.integer) else number
