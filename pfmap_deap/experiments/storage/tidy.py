"""The runs' histories as tidy tables, and the grid on which runs can be compared.

A stored history has a row for each improvement, so a mean over its raw rows would weigh each run by
how often it improved. These tables have one row for each run and point.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, get_args

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.manifest import Configuration
from pfmap_deap.experiments.storage.finished_run import EffortAxis, FinishedRun
from pfmap_deap.experiments.storage.measures import Progression
from pfmap_deap.experiments.storage.scores import ScoredRuns

if TYPE_CHECKING:
    import pandas as pd

_EVEN_POINTS = 200
_EARLY_POINTS = 60  # evenly spaced in the logarithm, for the start and for much shorter runs
_NAMES = ["instance", "configuration", "repetition"]


class Curves(NamedTuple):
    """The runs of one combination that have an effort and values, with those values."""

    runs: list[FinishedRun]
    progressions: list[Progression]

    def at(self, axis: EffortAxis, grid: Floats) -> Floats:
        """The values by run and point."""
        values = [one.at(axis, grid) for one in self.progressions]
        return np.reshape(values, (len(values), len(grid)))


def curves_of(
    scored: ScoredRuns,
    instance: str,
    configuration: Configuration,
    axis: EffortAxis,
    progression_of: Callable[[FinishedRun], Progression | None] | None = None,
) -> Curves:
    """Without `progression_of`, the values are the best so far."""
    curves = Curves([], [])
    for run in scored.runs_of(instance, configuration) or ():
        progression = (progression_of or scored.progression)(run)
        if progression is not None and run.has_effort(axis):
            curves.runs.append(run)
            curves.progressions.append(progression)
    return curves


def grid_over(curves: Sequence[Curves], axis: EffortAxis) -> Floats:
    """Points from where all these runs have a value to where the longest ends."""
    efforts = [getattr(one, axis) for own in curves for one in own.progressions]
    if not efforts:
        return np.empty(0)
    first, last = max(one[0] for one in efforts), max(one[-1] for one in efforts)
    points = np.linspace(0, last, _EVEN_POINTS + 1)
    if first > 0:
        points = np.append(points, np.geomspace(first, last, _EARLY_POINTS))
    if axis in ("generations", "evaluations"):
        points = points.round()
    return np.unique(np.clip(points, first, last))


def shared_axis(scored: ScoredRuns) -> EffortAxis:
    """Return the budget that the runs share, or else the effort in which they can be compared."""
    runs, configurations = scored.current(), scored.manifest.configurations
    # One algorithm's generation is no measure of another's.
    is_one_algorithm = len({run.algorithm for run in runs}) <= 1
    endings = Counter(run.stopped_by for run in runs)
    shared: list[EffortAxis] = [
        axis
        for axis in reversed(get_args(EffortAxis))
        if all(axis in one.stop for one in configurations)
        and all(run.has_effort(axis) for run in runs)
        and (axis != "generations" or is_one_algorithm)
    ]
    if shared:
        return max(shared, key=lambda axis: endings[axis])
    limits = {name for one in configurations for name in one.stop}
    if "cpu_seconds" in limits:
        return "cpu_seconds"
    is_counted_alike = len({bool(run.moves) for run in runs}) == 1 and "seconds" not in limits
    return "evaluations" if is_counted_alike and all(run.evaluations for run in runs) else "seconds"


def curves_table(
    scored: ScoredRuns, axis: EffortAxis, at: Sequence[float] | None
) -> "pd.DataFrame":
    given = None if at is None else _checked_points(at)
    configurations = scored.manifest.configurations
    parts = []
    for entry in scored.manifest.instances:
        curves = [curves_of(scored, entry.name, one, axis) for one in configurations]
        grid = grid_over(curves, axis) if given is None else given
        is_whole = axis in ("generations", "evaluations") and not (grid % 1).any()
        points = grid.astype(np.int64) if is_whole else grid
        for configuration, own in zip(configurations, curves, strict=True):
            for run, values in zip(own.runs, own.at(axis, grid), strict=True):
                parts.append((scored.title(configuration), run, {axis: points, "best": values}))
    return _stacked(parts, [axis, "best"])


def _checked_points(at: Any) -> Floats:
    points = np.array(at, ndmin=1)
    if points.ndim != 1 or points.dtype.kind not in "iuf" or not np.isfinite(points).all():
        raise InputError(f"at: should be a list of numbers, not {at!r:.60}")
    return points.astype(float)


def generations_table(scored: ScoredRuns) -> "pd.DataFrame":
    parts = []
    for entry, configuration in scored.manifest.combinations():
        for run in scored.runs_of(entry.name, configuration) or ():
            if run.has_generations:
                parts.append((scored.title(configuration), run, _by_generation(scored, run)))
    names = dict.fromkeys(["gen", "evaluations", "seconds", "best"])
    names |= {name: None for _, _, columns in parts for name in columns}
    return _stacked(parts, list(names))


def _by_generation(scored: ScoredRuns, run: FinishedRun) -> dict[str, Any]:
    """The last row of each generation. Rows before it are improvements within the generation."""
    stored = run.history["gen"]
    generations = np.arange(int(stored[0]), run.generations + 1)
    rows = np.searchsorted(stored, generations, side="right") - 1
    columns: dict[str, Any] = {}
    for name, values in run.history.items():
        if run.has_current(name, scored.manifest.statistics):
            columns[f"statistic_{name}" if name in _NAMES else name] = values[rows]
    columns["gen"] = generations
    columns["evaluations"] = columns["evaluations"].astype(np.int64)
    return columns


def _stacked(
    parts: Sequence[tuple[str, FinishedRun, dict[str, Any]]], names: list[str]
) -> "pd.DataFrame":
    """Join the columns of runs, each with its configuration's name. A missing column is NaN."""
    import pandas as pd

    if not parts:
        return pd.DataFrame(columns=[*_NAMES, *names])
    lengths = [len(columns[names[0]]) for _, _, columns in parts]
    table = {
        "instance": np.repeat(np.array([run.instance for _, run, _ in parts], object), lengths),
        "configuration": np.repeat(np.array([title for title, _, _ in parts], object), lengths),
        "repetition": np.repeat([run.repetition for _, run, _ in parts], lengths),
    }
    for name in names:
        pieces = [
            columns[name] if name in columns else np.full(length, np.nan)
            for (_, _, columns), length in zip(parts, lengths, strict=True)
        ]
        table[name] = np.concatenate(pieces)
    return pd.DataFrame(table)
