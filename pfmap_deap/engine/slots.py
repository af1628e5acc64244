"""`toolbox.evaluate` and `toolbox.map`, which during a run report to its meter."""

import copy
import threading
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from pfmap_deap.engine.meter import Meter
from pfmap_deap.engine.state import RunState
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.operators.evaluation import ObjectiveFitness
from pfmap_deap.operators.individual import Fitness
from pfmap_deap.usercode.serialisation import portable

UNCOUNTED = (
    "evaluate: other processes and threads cannot count towards the run's limits. Use "
    "toolbox.register('map', pool.map), and toolbox.map(toolbox.evaluate, individuals)"
)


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

    __slots__ = ("_state", "own", "repair")

    def __init__(self, function: Callable[..., Any], state: RunState, evaluator: Evaluator) -> None:
        self.__wrapped__ = function
        self._state = state
        self.repair = evaluator.repair if evaluator.gene_bounds.binding else None
        inner = getattr(function, "func", function)  # `register` wraps it in a partial
        is_built_in = isinstance(getattr(inner, "__self__", None), ObjectiveFitness)
        self.own = None if is_built_in else inner  # the user's fitness function, if it is one

    def __call__(self, individual: Any, *arguments: Any, **keywords: Any) -> Any:
        meter = self._state.meter
        if self.repair:
            individual = self.repair(individual)
        if meter is None or meter.is_mapping:
            return self.__wrapped__(individual, *arguments, **keywords)
        if threading.get_ident() != meter.thread:
            raise InputError(UNCOUNTED)
        if meter.nested is not None:  # a fitness that is built on another counts once
            meter.nested.append(individual)
            return self.__wrapped__(individual, *arguments, **keywords)
        if meter.budget.stopped_by:
            meter.check_limits()
        if self.own is None:
            values = self.__wrapped__(individual, *arguments, **keywords)
            meter.count_objective(individual, values)
            return values
        nested = meter.nested = []
        try:
            values = self.__wrapped__(individual, *arguments, **keywords)
        finally:
            meter.nested = None
        # A fitness that passes exactly one individual on to another has decoded its own.
        decoded = nested[0] if len(nested) == 1 else individual
        return self.count(meter, individual, decoded, values)

    def count(self, meter: Meter, individual: Any, decoded: Any, values: Any) -> Any:
        """Count an evaluation that has been made, and return its values."""
        if self.own is None:
            meter.count_objective(individual, values)
            return values
        fitness = getattr(individual, "fitness", None)
        weights = getattr(fitness, "weights", None) or self._state.toolbox.weights
        return meter.count_own(self.own, individual, decoded, values, weights or Fitness.weights)

    def __reduce__(self) -> tuple[Any, ...]:
        meter = self._state.meter
        if meter and not meter.is_mapping:
            raise InputError(UNCOUNTED)
        if self.repair:
            return portable(partial(_repair_and_evaluate, self.repair, self.__wrapped__))
        return super().__reduce__()


def _repair_and_evaluate(
    repair: Callable[[Any], Any], evaluate: Callable[[Any], Any], individual: Any
) -> Any:
    return evaluate(repair(individual))


class MeteredMap(SlotWrapper):
    """Lets a pool evaluate, and counts the results in order when they come back."""

    __slots__ = ("_state", "is_serial")

    def __init__(self, function: Callable[..., Any], state: RunState) -> None:
        self.__wrapped__ = function
        self._state = state
        self.is_serial = getattr(function, "func", function) is map

    def __call__(self, function: Any, *lists: Iterable[Any], **keywords: Any) -> Any:
        meter = self._state.meter
        if meter is None or meter.is_inside_evaluation or not isinstance(function, MeteredEvaluate):
            return self.__wrapped__(function, *lists, **keywords)
        meter.check_limits()  # also where there is nothing to evaluate
        self._state.stop_if_idle()
        if self.is_serial:
            return map(function, *lists)
        individuals = list(map(function.repair, *lists) if function.repair else lists[0])
        return self._evaluate_in_pool(meter, function, individuals, keywords)

    def _evaluate_in_pool(
        self,
        meter: Meter,
        evaluate: MeteredEvaluate,
        individuals: list[Any],
        keywords: dict[str, Any],
    ) -> list[Any]:
        affordable = max(meter.budget.evaluations_left, 1)
        if affordable < len(individuals):
            individuals = individuals[: int(affordable)]
        meter.is_mapping = True
        try:
            found = list(self.__wrapped__(partial(_with_links, evaluate), individuals, **keywords))
        finally:
            meter.is_mapping = False
        counted = []
        for individual, (values, links) in zip(individuals, found, strict=True):
            if links is not None:
                individual.links = links
            counted.append(evaluate.count(meter, individual, individual, values))
        return counted


def _with_links(evaluate: Callable[[Any], Any], individual: Any) -> tuple[Any, Any]:
    """In another process, the assignment is left on a copy, so it is sent back too."""
    return evaluate(individual), getattr(individual, "links", None)
