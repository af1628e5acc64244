"""The record of a run's course, in two views.

The logbook is DEAP's. It has a row for each generation, or for each improvement if the loop has no
generations. The curve has the value that the run would have returned at each evaluation, had it
been stopped there, and so shows when within a generation a plan was found.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from deap import tools

from pfmap_deap.engine.diagnostics import MEANINGS
from pfmap_deap.engine.population_statistics import (
    COLUMNS,
    Columns,
    PopulationStatistics,
    numbered_columns,
)
from pfmap_deap.engine.state import Improvement, Observer, RunState
from pfmap_deap.operators.individual import as_array

Row = dict[str, Any]

# An hour can hold a million generations. Past this many, the logbook keeps every improvement and
# every hundredth generation.
_FULLY_LOGGED_GENERATIONS = 10_000
# Thorough assignments are slow, so a curve gets them only for this many receivers in total.
_MAX_RESCORED_RECEIVERS = 300_000
_CUT_SHORT_NOTE = (
    "The history has too many improvements to give each the thorough assignment of a final plan, "
    "so its later values may be a little low."
)


class Recorder(Observer):
    """Writes `logbook` and `curve`."""

    def __init__(self, statistics: PopulationStatistics, has_exact_curve: bool) -> None:
        """Under the `best` rule, the returned plan gets a more thorough assignment than an
        evaluation does. With an exact curve, so does each of its rows, off the run's clock.
        """
        self.logbook = tools.Logbook()
        self.logbook.header = [*COLUMNS, *statistics.own]
        self.curve: list[Row] = []
        self._statistics = statistics
        self._has_exact_curve = has_exact_curve
        self._logs_generations = False
        self._last_value = 0.0  # of the fittest individual

    def on_start(self, state: RunState) -> None:
        if state.diagnostics:
            self.logbook.header += list(MEANINGS)

    def on_improvement(self, state: RunState, kind: Improvement) -> None:
        best = state.best
        if kind in ("fitter", "tied"):
            value = max(self._value_of_fittest(state), best.offered_value)
            self.curve.append(_row(state, best=value))
            if not state.has_generations and (kind == "fitter" or best.value != self._last_value):
                self._log(state)
            self._last_value = best.value
        elif kind == "offered":
            # A run that is stopped at the present count ends before it gets to this offer.
            evaluations = state.evaluations + 1
            self.curve.append(_row(state, best=best.offered_value, evaluations=evaluations))
        elif kind == "reported":
            self._log(state, best=best.reported_value)
        elif kind == "confirmed":
            self._withdraw_claims(best.value)
        else:
            self._log(state)

    def on_generation(self, state: RunState) -> None:
        generation = state.generation
        is_notable = state.best.improved_at == generation or generation % 100 == 0
        if is_notable or generation <= _FULLY_LOGGED_GENERATIONS:
            with state.clock.paused():  # watching a search takes none of its time
                columns = self._statistics.measure(state, state.population)
            self._log(state, **columns)

    def on_end(self, state: RunState) -> None:
        """End the logbook on the value of the returned plan, and the returned population."""
        value = state.best.value
        self._follow_generations(state)
        if state.best.reported_value:
            self._withdraw_claims(value)
        last = self.logbook[-1] if self.logbook else {}
        if last.get("gen") == state.generation and last["mean"] is not None:
            last.update(_counters(state))
        else:
            self._log(state, **self._last_statistics(state))
        for name in self._statistics.with_several_columns:  # its own name was only a placeholder
            self.logbook.header.remove(name)
            for row in self.logbook:
                del row[name]
        if state.has_estimates:
            for row in (*self.logbook, *self.curve):
                row["best"] = min(row["best"], value)
        if self._rescores(state) and len(self.curve) > _max_rescored_rows(state):
            state.note(_CUT_SHORT_NOTE)

    def restore(self, logbook: Sequence[Row], curve: list[Row]) -> None:
        """Replace both views by those of a checkpoint."""
        self._logs_generations = True
        self.curve = curve
        self.logbook.clear()
        for row in logbook:
            self._append(row)

    def _log(self, state: RunState, **columns: float | None) -> None:
        self._follow_generations(state)
        self._append(_row(state, **columns))

    def _follow_generations(self, state: RunState) -> None:
        """Once a loop has generations, their rows take the place of those of improvements."""
        if state.has_generations and not self._logs_generations:
            self._logs_generations = True
            self.logbook.clear()

    def _append(self, row: Row) -> None:
        """Every row of the logbook has every column."""
        header = self.logbook.header
        for name in row:
            if name not in header:
                header.append(name)
                for earlier in self.logbook:
                    earlier[name] = None
        self.logbook.append({name: row.get(name) for name in header})

    def _withdraw_claims(self, value: float) -> None:
        """No row of a local search may claim more than has been evaluated."""
        for row in reversed(self.logbook):
            if row["best"] <= value:
                break
            row["best"] = value

    def _rescores(self, state: RunState) -> bool:
        return self._has_exact_curve and state.toolbox.rule == "best"

    def _value_of_fittest(self, state: RunState) -> float:
        fittest = state.best.fittest
        has_room = len(self.curve) < _max_rescored_rows(state)
        if fittest is None or not self._rescores(state) or not has_room:
            return state.best.value
        with state.clock.paused():
            links = state.toolbox.scoring.links(as_array(fittest), fittest.links)
            return float(state.toolbox.evaluator.value(links))

    def _last_statistics(self, state: RunState) -> Columns:
        """Those of the last whole generation, or else of what there is of the first."""
        if not state.has_generations:
            return {}
        own_columns = _row(state).keys()
        for row in reversed(self.logbook):
            statistics = {name: row[name] for name in row if name not in own_columns}
            if any(value is not None for value in statistics.values()):
                # Late generations are not all logged, and an older row would be another's.
                if row["gen"] >= state.generation - 1:
                    return statistics
                break
        population = state.last_population()
        # A loop that was cut short may leave individuals that a user's statistic cannot handle.
        with suppress(Exception), state.clock.paused():
            return self._statistics.measure(state, population) if population else {}
        return {}


def _counters(state: RunState) -> Row:
    counters = {
        "gen": state.generation,
        "evaluations": state.evaluations,
        "seconds": state.clock.seconds,
        "best": state.best.value,
    }
    if state.stop.cpu_seconds:
        counters["cpu_seconds"] = state.seconds
    return counters


def _row(state: RunState, **columns: float | None) -> Row:
    """The run as it stands, with these columns added or replaced."""
    return _counters(state) | columns | numbered_columns("fitness", state.best.own_fitness)


def _max_rescored_rows(state: RunState) -> int:
    return int(_MAX_RESCORED_RECEIVERS // state.toolbox.instance.receivers)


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
            for name in row.keys() & {"gen", "seconds", "cpu_seconds"}:
                row[name] = max(row[name], rows[-1][name])
        rows.append(row)
        previous_is_improvement = is_improvement
    rows[-1]["best"] = last["best"]
    return rows
