"""The value that a run would have returned at each evaluation, had it been stopped there.

The logbook has a row for each generation, and so misses when within one a plan was found.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from pfmap_deap.engine.budget import Budget
from pfmap_deap.engine.population_statistics import numbered_columns
from pfmap_deap.engine.scoring import Scoring
from pfmap_deap.operators.individual import Individual, as_array

Row = dict[str, Any]

# Thorough assignments are slow, so a curve gets them only for this many receivers in total.
_MAX_RESCORED_RECEIVERS = 300_000


class Curve:
    """A row for each change of the fittest individual, and for each solution that is offered."""

    def __init__(self, scoring: Scoring, budget: Budget, is_exact: bool) -> None:
        """Under the `best` rule, the returned plan gets a more thorough assignment than an
        evaluation does. If `is_exact`, so does every row, off the run's clock.
        """
        self._scoring = scoring
        self._budget = budget
        self._is_exact = is_exact
        self._max_rescored_rows = _MAX_RESCORED_RECEIVERS // scoring.evaluator.instance.receivers
        self.rows: list[Row] = []
        self.offered_value = 0.0

    @property
    def _rescores(self) -> bool:
        return self._is_exact and self._scoring.rule == "best"

    @property
    def is_cut_short(self) -> bool:
        """Whether later rows lack the thorough assignment that was asked for."""
        return self._rescores and len(self.rows) > self._max_rescored_rows

    def add_fittest(self, individual: Individual, own_fitness: Sequence[float]) -> None:
        value = self._budget.best
        if self._rescores and len(self.rows) < self._max_rescored_rows:
            evaluator = self._scoring.evaluator
            with self._budget.clock.paused():
                links = self._scoring.links(as_array(individual), individual.links)
                value = evaluator.value(links)
        self._add(self._budget.evaluations, max(value, self.offered_value), own_fitness)

    def add_offered(self, value: float, own_fitness: Sequence[float]) -> None:
        if value > self.offered_value:
            self.offered_value = value
            # A run that is stopped at the present count ends before it gets to this offer.
            self._add(self._budget.evaluations + 1, value, own_fitness)

    def _add(self, evaluations: int, value: float, own_fitness: Sequence[float]) -> None:
        budget = self._budget
        row = {
            "gen": budget.generation,
            "evaluations": evaluations,
            "seconds": budget.clock.seconds,
            "best": value,
        }
        self.rows.append(row | numbered_columns("fitness", own_fitness))


def merge_rows(logbook: Sequence[Mapping[str, Any]], improvements: Sequence[Row]) -> list[Row]:
    """Put a curve's rows among those of a logbook, which must end with the run's last row.

    Each repeats the population's statistics of the logbook's row before it, or else of its first.
    """
    last = logbook[-1]
    entries = [(dict(row), False) for row in logbook[:-1]]
    for row in improvements:
        evaluations = min(row["evaluations"], last["evaluations"])
        known = {name: value for name, value in row.items() if name in last}
        entries.append((known | {"evaluations": evaluations}, True))
    entries.sort(key=lambda entry: (entry[0]["evaluations"], entry[0]["seconds"]))
    entries.append((dict(last), False))

    rows: list[Row] = []
    reached = 0.0
    logged = dict(logbook[0])
    previous_is_improvement = False
    for entry, is_improvement in entries:
        if is_improvement:
            reached = entry["best"]
            row = logged | entry
        else:
            row = logged = entry
            if previous_is_improvement and rows[-1]["evaluations"] == row["evaluations"]:
                rows.pop()  # the logbook has its own row for that moment
        row["best"] = max(row["best"], reached)
        if rows:
            row["gen"] = max(row["gen"], rows[-1]["gen"])
            row["seconds"] = max(row["seconds"], rows[-1]["seconds"])
        rows.append(row)
        previous_is_improvement = is_improvement
    rows[-1]["best"] = last["best"]
    return rows
