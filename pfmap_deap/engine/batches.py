"""Evaluating many individuals in one call of a kernel, with the effect of doing so in turn."""

import threading
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from pfmap_deap.arrays import Floats, Genes
from pfmap_deap.engine.state import RunState
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.files.documents import naming
from pfmap_deap.operators.evaluation import PaperFitness
from pfmap_deap.operators.individual import Fitness, are_built_in


def evaluate_rows(state: RunState, toolbox: Any, given: Any) -> Floats:
    """The values of `toolbox.evaluate` for each row of genes."""
    evaluator: Evaluator = toolbox.evaluator
    with naming("evaluate_many"):
        rows = _checked_rows(evaluator, given)
    if evaluator.gene_bounds.binding:
        for row in rows:
            row[:] = evaluator.gene_bounds.repair(row)
        if isinstance(given, np.ndarray) and given.flags.writeable:
            given[...] = rows.reshape(given.shape)
    if _batched_fitness(state, toolbox):
        values = np.empty(len(rows))

        def keep(start: int, found: Floats) -> None:
            values[start : start + len(found)] = found

        _evaluate_in_batches(state, evaluator, rows, evaluator.scores, keep)
        return values[:, None]
    individuals = [toolbox.Individual(row) for row in rows]
    found = list(toolbox.map(toolbox.evaluate, individuals))
    objectives = np.size(found[0]) if found else len(toolbox.weights or Fitness.weights)
    return np.array(found, float).reshape(len(rows), objectives)


def evaluate_together(state: RunState, individuals: list[Any]) -> bool:
    """Give the individuals their fitness. Returns False if they must be evaluated one by one."""
    toolbox = state.toolbox
    fitness = _batched_fitness(state, toolbox)
    if fitness is None or toolbox.evaluate.repair or not toolbox.map.is_serial:
        return False
    if not are_built_in(individuals, toolbox.instance.loci):
        return False

    def keep(start: int, values: Floats) -> None:
        found = map(_shared_tuple, values.tolist())
        for individual, wvalues in zip(individuals[start:], found, strict=False):
            individual.fitness.wvalues = wvalues

    _evaluate_in_batches(state, toolbox.evaluator, individuals, fitness.of_many, keep)
    return True


@lru_cache(maxsize=4096)
def _shared_tuple(value: float) -> tuple[float]:
    """A pass over a population reads far less memory if equal values are one object."""
    return (value,)


def _batched_fitness(state: RunState, toolbox: Any) -> PaperFitness | None:
    """The paper's fitness, if it is the registered one and this thread may count evaluations."""
    meter = state.meter
    if meter and (meter.is_inside_evaluation or threading.get_ident() != meter.thread):
        return None
    fitness = getattr(getattr(toolbox.evaluate, "func", None), "__self__", None)
    return fitness if isinstance(fitness, PaperFitness) else None


def _evaluate_in_batches(
    state: RunState,
    evaluator: Evaluator,
    individuals: Any,
    score: Callable[[Any], Floats],
    keep: Callable[[int, Floats], None],
) -> None:
    """`keep` gets the place of a batch, and its values up to where a limit has ended the run."""
    meter = state.meter
    if meter:
        meter.check_limits()
        state.stop_if_idle()
    start = 0
    while start < len(individuals):
        size = evaluator.batch_size
        if meter:
            size = int(min(size, max(meter.budget.evaluations_left, 1)))
        batch: Sequence[Any] = individuals[start : start + size]
        values = score(batch)
        if meter:
            before = meter.budget.evaluations
            try:
                meter.count_objectives(batch, values)
            except BaseException:
                # As with `evaluate`, the evaluation that reaches a limit returns nothing.
                keep(start, values[: max(meter.budget.evaluations - before - 1, 0)])
                raise
        keep(start, values)
        start += size


def _checked_rows(evaluator: Evaluator, given: Any) -> Genes:
    """A copy of the genes, with a row for each individual."""
    instance = evaluator.instance
    try:
        rows = np.asarray(given)
    except ValueError:
        raise InputError(f"each row should have {instance.loci} genes") from None
    shapes = ((instance.loci,), (instance.transmitters, instance.frequencies))
    if rows.shape != (0,) and rows.shape[1:] not in shapes:
        raise InputError(f"genes should have the shape (n, {instance.loci}), not {rows.shape}")
    if rows.dtype.kind not in "biuf":
        raise InputError(f"genes should be numbers, not {rows.dtype}")
    rows = rows.reshape(-1, instance.loci)
    with np.errstate(invalid="ignore"):
        genes = np.array(rows, np.int16, order="C")
    # These passes over all rows are far quicker than a check of each.
    is_valid = not genes.size or (genes.min() >= 0 and genes.max() <= instance.levels)
    if not is_valid or (rows.dtype != np.int16 and not np.array_equal(genes, rows)):
        for number, row in enumerate(rows):
            with naming(f"row {number}"):
                evaluator.check_levels(row)
    return genes
