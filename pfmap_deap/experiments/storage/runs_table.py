"""The columns and rows of `runs.csv`."""

from collections.abc import Collection, Sequence
from typing import Any

from pfmap_deap.engine.population_statistics import numbered_columns
from pfmap_deap.experiments.storage.finished_run import FinishedRun
from pfmap_deap.experiments.storage.measures import Hypervolume, Measure

# The swept parameters stand between these two groups, which are attributes of a run. New columns
# go at the end, since programs may read the others by position.
_LEADING_COLUMNS = (
    "instance",
    "algorithm",
    "configuration",
    "repetition",
    "seed",
    "covered",
    "revenue",
    "generations",
    "evaluations",
    "seconds",
    "stopped_by",
    "status",
    "bound",
    "gap",
    "claimed",
    "continuous",
    "worker",
)
_TRAILING_COLUMNS = ("cpu_seconds", "starved", "notes")
# Programs rely on the column of a swept parameter with one of these names, so it keeps that name.
_LATER_COLUMNS = (
    "assignment",
    "power_w",
    "resumed",
    "counted_moves",
    "uncounted_scorings",
    "fitness",
)


def column_name(parameter: str, taken: Collection[str]) -> str:
    """Name a parameter's column. A user's parameter may share a name, such as `seed`, with one."""
    return f"parameter_{parameter}" if parameter in taken else parameter


class RunsTable:
    """A row for each run. Further objectives, hypervolume and throughput have columns if known."""

    def __init__(self, runs: Sequence[FinishedRun], swept: Sequence[str], measure: Measure) -> None:
        self._runs = runs
        self._measure = measure
        longest_fitness = max((run.fitness for run in runs), key=len, default=())
        later = [*_LATER_COLUMNS, *numbered_columns("fitness", longest_fitness)]
        if isinstance(measure, Hypervolume):
            later.append(measure.name)
        if any(run.throughput_mbps is not None for run in runs):
            later.append("throughput_mbps")
        taken = [*_LEADING_COLUMNS, *_TRAILING_COLUMNS]
        self._parameters = {column_name(name, taken): name for name in swept}
        self._later = {f"run_{name}" if name in swept else name: name for name in later}
        self.columns = [*_LEADING_COLUMNS, *self._parameters, *_TRAILING_COLUMNS, *self._later]

    def rows(self) -> list[dict[str, Any]]:
        return [self._row(run) for run in self._runs]

    def _row(self, run: FinishedRun) -> dict[str, Any]:
        row = {name: getattr(run, name) for name in _LEADING_COLUMNS}
        row |= {column: run.parameters.get(name) for column, name in self._parameters.items()}
        row |= {name: getattr(run, name) for name in _TRAILING_COLUMNS}
        row["notes"] = " | ".join(run.notes)
        later = vars(run) | {"counted_moves": run.moves, "fitness": None}
        later |= numbered_columns("fitness", run.fitness)
        if isinstance(self._measure, Hypervolume):
            later[self._measure.name] = self._measure.value(run)
        return row | {column: later.get(name) for column, name in self._later.items()}
