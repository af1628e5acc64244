"""`toolbox.evaluate`, `toolbox.map` and `evaluate_many`, which during a run count evaluations."""

import copy
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from pfmap_deap.arrays import Floats, Genes
from pfmap_deap.engine.best import Values
from pfmap_deap.engine.state import RunState
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.files.documents import naming
from pfmap_deap.operators.evaluation import Scoring, cache_values
from pfmap_deap.operators.individual import Fitness
from pfmap_deap.usercode.serialisation import portable
from pfmap_deap.wording import count_of

_UNCOUNTED = (
    "evaluate: other processes and threads cannot count towards the run's limits. Use "
    "toolbox.register('map', pool.map), and toolbox.map(toolbox.evaluate, individuals)"
)


def begin_evaluation(state: RunState) -> bool:
    """Return whether an evaluation is to be counted, or raise if the run cannot have another."""
    if not state.is_running or state.is_mapping:
        return False
    if threading.get_ident() != state.thread:
        raise InputError(_UNCOUNTED)
    if state.nested is not None:  # a fitness is one evaluation, whatever it does
        return False
    if state.stopped_by:
        state.check_limits()
    return True


class SlotWrapper:
    """Stands in for a registered function, and has its attributes, as DEAP's `decorate` needs."""

    __slots__ = ("__wrapped__",)
    __wrapped__: Callable[..., Any]

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "__wrapped__"), name)

    def __deepcopy__(self, memo: dict[int, Any]) -> "SlotWrapper":
        duplicate = memo[id(self)] = object.__new__(type(self))
        for name in ("__wrapped__", *type(self).__slots__):
            setattr(duplicate, name, copy.deepcopy(getattr(self, name), memo))
        return duplicate

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the plain function."""
        return portable(self.__wrapped__)


class MeteredEvaluate(SlotWrapper):
    """Repairs an individual that breaks the rules, evaluates it, and counts that."""

    __slots__ = ("_state", "has_batches", "own", "repair")

    def __init__(
        self, function: Callable[..., Any], state: RunState, scoring: Scoring, is_own: bool
    ) -> None:
        self.__wrapped__ = function
        self._state = state
        evaluator = scoring.evaluator
        self.repair = evaluator.repair if evaluator.gene_bounds.binding else None
        # The user's function, without the partial that `register` puts around it.
        self.own = getattr(function, "func", function) if is_own else None
        # Only the paper's rule has a kernel that scores many individuals in one call.
        self.has_batches = not is_own and scoring.fitness_rule == "paper"

    def __call__(self, individual: Any, *arguments: Any, **keywords: Any) -> Any:
        state = self._state
        if self.repair:
            individual = self.repair(individual)
        if not begin_evaluation(state):
            if state.nested is not None:
                state.nested.append(individual)
            return self.__wrapped__(individual, *arguments, **keywords)
        if self.own is None:
            values = self.__wrapped__(individual, *arguments, **keywords)
            state.count_objective(individual, values)
            return values
        nested = state.nested = []
        try:
            values = self.__wrapped__(individual, *arguments, **keywords)
        finally:
            state.nested = None
        # A fitness that passes exactly one individual on to another has decoded its own.
        decoded = nested[0] if len(nested) == 1 else individual
        return self.count(individual, decoded, values)

    def count(self, individual: Any, decoded: Any, returned: Any) -> Any:
        """Count an evaluation that has been made, and return its values as floats.

        `decoded` holds the genes that the individual stands for.
        """
        state = self._state
        if self.own is None:
            state.count_objective(individual, returned)
            return returned
        if self.own is not state.best.own_function:  # another has been registered in its place
            values = _checked_fitness(returned, weights=None)
            state.count_unranked(1)
            return values
        fitness = getattr(individual, "fitness", None)
        weights = getattr(fitness, "weights", None) or state.toolbox.weights or Fitness.weights
        values = _checked_fitness(returned, weights)
        if decoded is not individual and not state.is_encoded:
            state.is_encoded = not np.array_equal(decoded, individual)
        state.count_own(decoded, values, weights)
        return values

    def __reduce__(self) -> tuple[Any, ...]:
        if self._state.is_running and not self._state.is_mapping:
            raise InputError(_UNCOUNTED)
        if self.repair:
            return portable(partial(_repair_and_evaluate, self.repair, self.__wrapped__))
        return super().__reduce__()


def _repair_and_evaluate(
    repair: Callable[[Any], Any], evaluate: Callable[[Any], Any], individual: Any
) -> Any:
    return evaluate(repair(individual))


def _checked_fitness(returned: Any, weights: Values | None) -> Values:
    try:
        values = np.array(returned, float, ndmin=1) if returned is not None else np.empty(0)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not values.size:
        raise InputError(f"evaluate: should return (value,), not {returned!r:.60}")
    if np.isnan(values).any():
        raise InputError(f"evaluate: returned {returned!r:.60}; NaN cannot be ranked")
    if weights and len(values) != len(weights):
        raise InputError(
            f"evaluate: returned {count_of(len(values), 'value')} for a fitness with the weights "
            f"{weights}. Give the parameter weights one for each: 1 to maximise, or -1 to minimise"
        )
    return tuple(values.tolist())


class MeteredMap(SlotWrapper):
    """Evaluates in batches, or lets a pool evaluate. Either way, results are counted in order."""

    __slots__ = ("_state", "is_serial")

    def __init__(self, function: Callable[..., Any], state: RunState) -> None:
        self.__wrapped__ = function
        self._state = state
        self.is_serial = getattr(function, "func", function) is map

    def __call__(self, function: Any, *lists: Iterable[Any], **keywords: Any) -> Any:
        if not self._state.is_counting or not isinstance(function, MeteredEvaluate):
            return self.__wrapped__(function, *lists, **keywords)
        self._state.check_limits()  # also where there is nothing to evaluate
        if not self.is_serial:
            individuals = list(map(function.repair, *lists) if function.repair else lists[0])
            return self._evaluate_in_pool(function, individuals, keywords)
        if function.has_batches and not function.repair and isinstance(lists[0], list):
            return self._evaluate_in_batches(function, lists[0])
        return map(function, *lists)

    def _evaluate_in_batches(
        self, evaluate: MeteredEvaluate, individuals: list[Any]
    ) -> Iterator[Values]:
        """As `map`, it counts an evaluation only when its value is taken. A batch takes a few
        milliseconds, so the clock is read once for each.
        """
        state, fitness = self._state, evaluate.__wrapped__
        evaluator = state.toolbox.evaluator
        for start in range(0, len(individuals), evaluator.batch_size):
            batch = individuals[start : start + evaluator.batch_size]
            begin_evaluation(state)
            state.check_limits()
            cache_values(batch, evaluator)
            for individual in batch:
                values = fitness(individual)
                if state.needs_only_counting(values):
                    state.evaluations += 1
                else:
                    state.count_objective(individual, values)
                yield values

    def _evaluate_in_pool(
        self, evaluate: MeteredEvaluate, individuals: list[Any], keywords: dict[str, Any]
    ) -> list[Any]:
        state = self._state
        affordable = max(state.evaluations_left, 1)
        if affordable < len(individuals):
            individuals = individuals[: int(affordable)]
        state.is_mapping = True
        try:
            found = list(self.__wrapped__(partial(_with_links, evaluate), individuals, **keywords))
        finally:
            state.is_mapping = False
        counted = []
        for individual, (values, links) in zip(individuals, found, strict=True):
            if links is not None:
                individual.links = links
            counted.append(evaluate.count(individual, individual, values))
        return counted


def _with_links(evaluate: Callable[[Any], Any], individual: Any) -> tuple[Any, Any]:
    """In another process, the assignment is left on a copy, so it is sent back too."""
    return evaluate(individual), getattr(individual, "links", None)


def evaluate_rows(toolbox: Any, given: Any) -> Floats:
    """The values of `toolbox.evaluate` for each row of genes."""
    evaluator: Evaluator = toolbox.evaluator
    with naming("evaluate_many"):
        rows = _checked_rows(evaluator, given)
    if evaluator.gene_bounds.binding:
        for row in rows:
            row[:] = evaluator.gene_bounds.repair(row)
        if isinstance(given, np.ndarray) and given.flags.writeable:
            given[...] = rows.reshape(given.shape)
    state = toolbox.run_state
    if toolbox.evaluate.has_batches and (state.is_counting or not state.is_running):
        return _score_rows(state, evaluator, rows)[:, None]
    individuals = [toolbox.Individual(row) for row in rows]
    found = list(toolbox.map(toolbox.evaluate, individuals))
    objectives = np.size(found[0]) if found else len(toolbox.weights or Fitness.weights)
    return np.array(found, float).reshape(len(rows), objectives)


def _score_rows(state: RunState, evaluator: Evaluator, rows: Genes) -> Floats:
    """Score by the paper's rule in batches, with the effect of evaluating the rows in turn."""
    is_counted = begin_evaluation(state)
    if is_counted:
        state.check_limits()
    values = np.empty(len(rows))
    start = 0
    while start < len(rows):
        end = start + int(min(evaluator.batch_size, max(state.evaluations_left, 1)))
        values[start:end] = evaluator.scores(rows[start:end])
        if is_counted:
            _count_rows(state, rows[start:end], values[start:end])
        start = end
    return values


def _count_rows(state: RunState, rows: Genes, values: Floats) -> None:
    """Only a row that may beat all before it needs to be looked at, unless for diagnostics."""
    best, first = state.best, state.evaluations
    reached = best.weighted_fitness[0] if best.weighted_fitness else -math.inf
    before = np.maximum.accumulate(np.append(reached, values[:-1]))
    may_be_fitter = values >= before if best.prefers_less_power else values > before
    for index in np.flatnonzero(may_be_fitter | bool(state.diagnostics)).tolist():
        state.evaluations = first + index
        state.count_objective(rows[index], (float(values[index]),))
    state.count_unranked(first + len(values) - state.evaluations)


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
