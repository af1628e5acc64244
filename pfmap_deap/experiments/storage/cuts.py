"""A finished run as it stood at a smaller budget."""

import math
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.engine.best import ParetoSet
from pfmap_deap.engine.population_statistics import numbered_columns
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.storage.finished_run import EffortAxis, FinishedRun
from pfmap_deap.experiments.storage.measures import entry_efforts
from pfmap_deap.model.instance import TOLERANCE
from pfmap_deap.model.objectives import OBJECTIVES, Objective

INEXACT_NOTE = (
    "Its course depends on its limit, or was not recorded in full, so this cut is not what a run "
    "under the smaller limit would return."
)


@dataclass(frozen=True, kw_only=True)
class CutRun(FinishedRun):
    """Its history is known, but not its plan. The figures that need the plan are None."""

    rows: dict[str, Floats] = field(repr=False)
    front_fitness: ParetoSet | None = field(repr=False)  # without the members' genes

    @cached_property
    def history(self) -> dict[str, Floats]:
        return self.rows

    @cached_property
    def pareto_set(self) -> ParetoSet | None:
        return self.front_fitness

    def _not_stored(self) -> NoReturn:
        raise InputError("a run that is cut has no plan or individuals; only its last are stored")

    plan = population = front = property(_not_stored)


def cut_run(
    run: FinishedRun, axis: EffortAxis, amount: float, objective: Objective
) -> FinishedRun | None:
    """The run at so much effort, or None if it had recorded no value by then."""
    if not run.has_effort(axis):
        return replace(run, notes=[*run.notes, f"It has no {axis}, and is not cut."])
    effort = run.effort(axis)
    if amount >= effort[-1]:
        return run
    kept = int(np.searchsorted(effort, amount, side="right"))
    if not kept:
        return None
    rows = {name: column[:kept] for name, column in run.history.items()}
    if effort[kept - 1] < amount:
        rows = _with_row_at(run, rows, effort, amount)
    last = {name: float(column[-1]) for name, column in rows.items()}

    value: float = round(last["best"]) if OBJECTIVES[objective].is_count else last["best"]
    gap = max(0.0, 1 - value / run.bound) if run.bound else 0.0
    figures: dict[str, Any] = {one.name: getattr(run, one.name) for one in fields(FinishedRun)}
    figures |= dict.fromkeys(["covered", "revenue", "throughput_mbps", "power_w"])
    figures |= dict.fromkeys(["claimed", "continuous", "uncounted_scorings"])
    figures |= {
        "value": value,
        OBJECTIVES[objective].key: value,
        "gap": gap,
        "status": "optimal" if gap <= TOLERANCE else "feasible",
        "generations": int(last["gen"]),
        "evaluations": int(last["evaluations"]),
        "moves": run.moves and min(run.moves, int(last["evaluations"])),
        "seconds": last["seconds"],
        "cpu_seconds": last.get("cpu_seconds", last["seconds"] * run.cpu_share),
        "stopped_by": axis,
        "fitness": tuple(last[name] for name in numbered_columns("fitness", run.fitness)),
    }
    if run.depends_on_limits and INEXACT_NOTE not in run.notes:
        figures["notes"] = [*run.notes, INEXACT_NOTE]
    return CutRun(**figures, rows=rows, front_fitness=_front_at(run, axis, amount))


def _with_row_at(
    run: FinishedRun, rows: dict[str, Floats], effort: Floats, amount: float
) -> dict[str, Floats]:
    """Add a row for a moment between two stored ones. Its values are those of the one before."""
    following = len(rows["gen"])
    between = slice(following - 1, following + 1)
    row = {name: column[-1] for name, column in rows.items()}
    for name in row.keys() & {"gen", "evaluations", "seconds", "cpu_seconds"}:
        row[name] = np.interp(amount, effort[between], run.history[name][between])
    row["evaluations"] = round(row["evaluations"])
    row["gen"] = math.ceil(round(row["gen"], 6))  # the one that is under way
    return {name: np.append(column, row[name]) for name, column in rows.items()}


def _front_at(run: FinishedRun, axis: EffortAxis, amount: float) -> ParetoSet | None:
    if run.pareto_set is None:
        return None
    import moocore  # most experiments never need it

    weights = run.pareto_set.weights
    entries = run.pareto_set.entries[entry_efforts(run)[axis] <= amount]
    if not len(entries):
        return None
    points = entries[:, -len(weights) :]
    is_kept = moocore.is_nondominated(points, maximise=[weight > 0 for weight in weights])
    return ParetoSet(weights, run.pareto_set.genes[:0], points[is_kept], entries)
