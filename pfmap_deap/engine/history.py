"""The logbook of one run: a row per generation, or per improvement where there are none."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from deap import tools

from pfmap_deap.engine.budget import Budget
from pfmap_deap.engine.population_statistics import (
    COLUMNS,
    COUNTERS,
    Columns,
    PopulationStatistics,
    numbered_columns,
)
from pfmap_deap.model.instance import TOLERANCE

# An hour can hold a million generations. Past this many, the logbook keeps every improvement and
# every hundredth generation.
_FULLY_LOGGED_GENERATIONS = 10_000


class History:
    """Writes the budget's counters and the population's statistics into a DEAP logbook."""

    def __init__(self, budget: Budget, statistics: PopulationStatistics) -> None:
        self._budget = budget
        self.statistics = statistics
        self.logbook = tools.Logbook()
        self.logbook.header = [*COLUMNS, *statistics.own]
        self.has_generations = False
        # The best so far, if the fitness is a user's own and not the objective.
        self.own_fitness: tuple[float, ...] = ()

    def add_row(self, **columns: float | None) -> None:
        """Log the run as it stands, with these further columns."""
        budget = self._budget
        counters = {
            "gen": budget.generation,
            "evaluations": budget.evaluations,
            "seconds": budget.clock.seconds,
            "best": budget.best,
        }
        self.append(counters | columns | numbered_columns("fitness", self.own_fitness))

    def append(self, row: Mapping[str, float | None]) -> None:
        """Add a row as it is. Every row of the logbook has every column."""
        header = self.logbook.header
        for name in row:
            if name not in header:
                header.append(name)
                for earlier in self.logbook:
                    earlier[name] = None
        self.logbook.append({name: row.get(name) for name in header})

    def add_reported(self, value: float) -> None:
        """Log an improvement that a local search has made, and that awaits its evaluation."""
        budget = self._budget
        if value > max(budget.best, budget.reported_best) * (1 + TOLERANCE):
            budget.reported_best = value
            self.add_row(best=value)

    def confirm_reported(self) -> None:
        """After an evaluation, no row may claim more than has been evaluated."""
        budget = self._budget
        for row in reversed(self.logbook):
            if row["best"] <= budget.best:
                break
            row["best"] = budget.best
        budget.reported_best = 0.0

    def begin_generations(self) -> None:
        """From now on, there is a row for each generation in place of each improvement."""
        if not self.has_generations:
            self.has_generations = True
            self.logbook.clear()

    def add_generation(self, population: Sequence[Any]) -> None:
        generation = self._budget.generation
        is_notable = self._budget.improved_at == generation or generation % 100 == 0
        if is_notable or generation <= _FULLY_LOGGED_GENERATIONS:
            with self._budget.clock.paused():  # watching a search takes none of its time
                columns = self.statistics.measure(population, bool(self.own_fitness))
            self.add_row(**columns)

    def close(self, value: float, population: Sequence[Any]) -> None:
        """End the logbook on the value of the returned plan, and the returned population."""
        budget = self._budget
        last = self.logbook[-1] if self.logbook else {}
        budget.best = value
        if budget.reported_best:
            self.confirm_reported()
        if last.get("gen") == budget.generation and last["mean"] is not None:
            last.update(evaluations=budget.evaluations, seconds=budget.clock.seconds, best=value)
        else:
            self.add_row(**self._last_statistics(population))

    def _last_statistics(self, population: Sequence[Any]) -> Columns:
        """Those of the last whole generation, or else of what there is of the first."""
        if not self.has_generations:
            return {}
        own_columns = {*COUNTERS, *numbered_columns("fitness", self.own_fitness)}
        for row in reversed(self.logbook):
            statistics = {name: row[name] for name in row if name not in own_columns}
            if any(value is not None for value in statistics.values()):
                # Late generations are not all logged, and an older row would be another's.
                if row["gen"] >= self._budget.generation - 1:
                    return statistics
                break
        # A loop that was cut short may leave individuals that a user's statistic cannot handle.
        with suppress(Exception), self._budget.clock.paused():
            return self.statistics.measure(population, bool(self.own_fitness)) if population else {}
        return {}
