"""One stored repetition, as users of `Results` see it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple, cast, get_args

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.engine.best import ParetoSet
from pfmap_deap.engine.population_statistics import statistic_of
from pfmap_deap.engine.result import shown_value
from pfmap_deap.engine.stop import is_starved
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.storage.run_files import (
    FRONT_FILE,
    HISTORY_FILE,
    OUTPUT_FILE,
    OWN_FOLDER,
    PLAN_FILE,
    POPULATION_FILE,
    RunFigures,
    load_front,
    load_population,
    read_history,
)
from pfmap_deap.model.plan import Plan
from pfmap_deap.model.plan_file import load_plan
from pfmap_deap.operators.individual import Individual

# The measures of a search's effort. Each is also a limit, and an attribute of a run.
EffortAxis = Literal["generations", "evaluations", "seconds", "cpu_seconds"]


def checked_axis(against: object) -> EffortAxis:
    if against not in get_args(EffortAxis):
        choices = ", ".join(get_args(EffortAxis))
        raise InputError(f"against: should be one of {choices}, not {against!r}")
    return cast(EffortAxis, against)


@dataclass(frozen=True, kw_only=True)
class FinishedRun(RunFigures):
    """One finished repetition of an experiment.

    It has an attribute for most columns of `runs.csv`, such as `instance`, `configuration`, `seed`
    and `covered`, and these further ones.

    Attributes:
        value: The value of the experiment's objective.
        parameters: The value of every parameter, defaults included.
        fitness: Your own fitness of the fittest individual. It is empty if you gave none.
        moves: How many of its evaluations were moves of a local search.
        notes: What the run had to say, as through `run.note`.
        warnings: Its first 20 different Python warnings.
        packages: The version of Python, and of each library that its process had imported.
    """

    instance: str
    algorithm: str
    configuration: str
    parameters: Mapping[str, Any] = field(repr=False)
    repetition: int
    seed: int
    value: float
    worker: str
    warnings: Sequence[str] = field(repr=False)
    notes: Sequence[str] = field(repr=False)
    statistics: Mapping[str, str] = field(repr=False)
    packages: Mapping[str, str] = field(repr=False)
    folder: Path = field(repr=False)

    @property
    def plan(self) -> Plan:
        """The best plan, read from its file."""
        return load_plan(self.folder / PLAN_FILE)

    @property
    def population(self) -> list[Individual]:
        """The last population, if the experiment had `keep_populations`.

        If the algorithm showed no population, it is the front or the fittest individual, and a note
        says so.
        """
        return load_population(self.folder / POPULATION_FILE)

    @cached_property
    def pareto_set(self) -> ParetoSet | None:
        return load_front(self.folder / FRONT_FILE) if len(self.fitness) > 1 else None

    @property
    def front(self) -> list[Individual]:
        """With several objectives, the non-dominated individuals among all that were evaluated."""
        return self.pareto_set.individuals() if self.pareto_set else []

    @property
    def output(self) -> str:
        """What the run printed, also from compiled libraries. It is kept if the run dies."""
        path = self.folder / OUTPUT_FILE
        return path.read_text("utf-8", errors="replace") if path.exists() else ""

    @property
    def files(self) -> Path:
        """The folder that the algorithm had as `run.folder`. It exists only if that was used."""
        return self.folder / OWN_FOLDER

    @property
    def starved(self) -> bool | None:
        """Whether it was paused or shared its core, or None if its CPU time was not stored."""
        return None if self.cpu_seconds is None else is_starved(self.seconds, self.cpu_seconds)

    @property
    def shown_value(self) -> float:
        """The verified value to show beside a solver's claim."""
        return shown_value(self.value, self.continuous)

    @cached_property
    def history(self) -> dict[str, Floats]:
        """The columns of its `history.csv` as arrays, with NaN where a row has no value."""
        return read_history(self.folder / HISTORY_FILE)

    @property
    def has_generations(self) -> bool:
        """Whether it had a population, which a MILP solver, for one, has not."""
        return self.generations > 0 or not np.isnan(self.history["mean"]).all()

    def has_current(self, column: str, hashes: Mapping[str, str]) -> bool:
        """Whether its history has this column, from the code that has these hashes now."""
        name = statistic_of(column, {*hashes, *self.statistics}) or column
        return column in self.history and self.statistics.get(name) == hashes.get(name)

    def has_effort(self, axis: EffortAxis) -> bool:
        if axis == "generations":
            return self.has_generations
        return axis != "evaluations" or self.evaluations > 0

    def effort(self, axis: EffortAxis) -> Floats:
        """The effort at each row of its history."""
        if axis == "cpu_seconds" and axis not in self.history:
            return self.history["seconds"] * self.cpu_share
        return self.history["gen" if axis == "generations" else axis]

    @property
    def cpu_share(self) -> float:
        """Its processor time per second. Only a limit on that time has it recorded as it goes."""
        return self.cpu_seconds / self.seconds if self.cpu_seconds and self.seconds else 1.0


class Failure(NamedTuple):
    """A repetition that raised an exception, hung or kept crashing.

    It is a row of `failures.csv`, with `instance`, `algorithm`, `configuration`, `repetition`,
    `seed` and `traceback`.
    """

    instance: str
    algorithm: str
    configuration: str
    repetition: int
    seed: int
    traceback: str
