"""The columns and rows of `runs.csv`."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from pfmap_deap.experiments.storage.finished_run import FinishedRun
from pfmap_deap.experiments.storage.run_files import RunFigures

# The swept parameters stand between these two groups. The leading ones are attributes of a run.
_TRAILING_COLUMNS = ("cpu_seconds", "starved", "notes")
_LEADING_COLUMNS = (
    "instance",
    "algorithm",
    "configuration",
    "repetition",
    "seed",
    *(name for name in RunFigures.model_fields if name not in _TRAILING_COLUMNS),
    "worker",
)


def column_name(parameter: str, taken: Collection[str]) -> str:
    """Name a parameter's column. A user's parameter may share a name, such as `seed`, with one."""
    return f"parameter_{parameter}" if parameter in taken else parameter


def run_columns(swept: Sequence[str]) -> list[str]:
    """Return the header, given the names of the swept parameters."""
    parameters = [column_name(name, _LEADING_COLUMNS + _TRAILING_COLUMNS) for name in swept]
    return [*_LEADING_COLUMNS, *parameters, *_TRAILING_COLUMNS]


def run_rows(runs: Iterable[FinishedRun], swept: Sequence[str]) -> list[dict[str, Any]]:
    columns = run_columns(swept)
    return [dict(zip(columns, _entries(run, swept), strict=True)) for run in runs]


def _entries(run: FinishedRun, swept: Sequence[str]) -> list[Any]:
    leading = [getattr(run, name) for name in _LEADING_COLUMNS]
    parameters = [run.parameters.get(name) for name in swept]
    return [*leading, *parameters, run.cpu_seconds, run.starved, " | ".join(run.notes)]
