"""`toolbox.evaluate` and `toolbox.map`, which during a run count, rank and stop."""

import copy
import math
import operator
import threading
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pfmap_deap.engine.budget import Budget, LimitReached
from pfmap_deap.engine.history import History
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.operators.evaluation import ObjectiveFitness
from pfmap_deap.operators.individual import Fitness, Individual, adopt, fitness_class
from pfmap_deap.usercode.serialisation import portable

if TYPE_CHECKING:
    from pfmap_deap.engine.run import Run
    from pfmap_deap.engine.toolbox import Toolbox

Values = tuple[float, ...]
# A loop that has evaluated this often and not ended a generation never will.
_EVALUATIONS_WITHOUT_A_GENERATION = 1_000_000
_IDLE_ROUNDS = 10_000
_UNCOUNTED = (
    "evaluate: other processes and threads cannot count towards the run's limits. Use "
    "toolbox.register('map', pool.map), and toolbox.map(toolbox.evaluate, individuals)"
)


class Slot:
    """Stands in for a registered function, and has its attributes, as `decorate` needs."""

    __slots__ = ("__wrapped__",)
    __wrapped__: Callable[..., Any]

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "__wrapped__"), name)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Slot":
        twin = memo[id(self)] = object.__new__(type(self))
        for name in ("__wrapped__", *type(self).__slots__):
            setattr(twin, name, copy.deepcopy(getattr(self, name), memo))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return portable(self.__wrapped__)


class Evaluate(Slot):
    __slots__ = ("_run", "own", "repair")

    def __init__(self, function: Callable[..., Any], run: "Run", evaluator: Evaluator) -> None:
        self.__wrapped__, self._run = function, run
        self.repair = evaluator.repair if evaluator.gene_bounds.binding else None
        inner = getattr(function, "func", function)
        ours = isinstance(getattr(inner, "__self__", None), ObjectiveFitness)
        # Only values of one function can be compared. None stands for the objective itself.
        self.own = None if ours else inner

    def __call__(self, individual: Any, *arguments: Any, **keywords: Any) -> Any:
        meter = self._run._meter
        if self.repair:
            individual = self.repair(individual)
        if meter is None or meter.is_mapping:
            return self.__wrapped__(individual, *arguments, **keywords)
        if threading.get_ident() != meter.thread:
            raise InputError(_UNCOUNTED)
        if meter.nested is not None:  # a fitness that is built on another counts once
            meter.nested.append(individual)
            return self.__wrapped__(individual, *arguments, **keywords)
        if meter.monitor.stopped_by:
            meter.check()
        nested = meter.nested = []
        try:
            values = self.__wrapped__(individual, *arguments, **keywords)
        finally:
            meter.nested = None
        return meter.count(
            individual, values, self.own, nested[0] if len(nested) == 1 else individual
        )

    def __reduce__(self) -> tuple[Any, ...]:
        if self._run._meter and not self._run._meter.is_mapping:
            raise InputError(_UNCOUNTED)
        if self.repair:
            return portable(partial(_after, self.repair, self.__wrapped__))
        return super().__reduce__()


def _after(repair: Callable[[Any], Any], evaluate: Callable[[Any], Any], individual: Any) -> Any:
    return evaluate(repair(individual))


class Map(Slot):
    __slots__ = ("_run", "is_serial")

    def __init__(self, function: Callable[..., Any], run: "Run") -> None:
        self.__wrapped__, self._run = function, run
        self.is_serial = getattr(function, "func", function) is map

    def __call__(self, function: Any, *lists: Iterable[Any], **keywords: Any) -> Any:
        meter = self._run._meter
        if (
            meter is None
            or meter.is_mapping
            or meter.nested is not None
            or not isinstance(function, Evaluate)
        ):
            return self.__wrapped__(function, *lists, **keywords)
        meter.check()  # also where there is nothing to evaluate
        meter.check_idle()
        if self.is_serial:
            return map(function, *lists)
        individuals = list(map(function.repair, *lists) if function.repair else lists[0])
        individuals = individuals[
            : int(min(max(meter.monitor.evaluations_left, 1), len(individuals)))
        ]
        meter.is_mapping = True
        try:
            found = list(self.__wrapped__(partial(_with_links, function), individuals, **keywords))
        finally:
            meter.is_mapping = False
        counted = []
        for individual, (values, links) in zip(individuals, found, strict=True):
            if links is not None:
                individual.links = links
            counted.append(meter.count(individual, values, function.own, individual))
        return counted


def _with_links(evaluate: Callable[[Any], Any], individual: Any) -> tuple[Any, Any]:
    """In another process, the assignment is left on a copy, so it is sent back too."""
    return evaluate(individual), getattr(individual, "links", None)


class Meter:
    """Counts evaluations, and keeps the fittest individual."""

    def __init__(self, toolbox: "Toolbox", monitor: Budget, history: History) -> None:
        self._toolbox, self.monitor, self._history = toolbox, monitor, history
        self.thread, self.is_mapping = threading.get_ident(), False
        self.nested: list[Any] | None = None  # what a user's fitness has evaluated so far
        self._idle = (0, 0)  # evaluations, and the rounds for which they have stood still
        self.thrifty = False
        self.fittest: Individual | None = None
        self.is_news = False  # whether the fittest has changed since a solution was last offered
        self.ranks: object = None  # the `own` of the function that is registered
        self._record: Values = ()
        stop = monitor.stop
        endless = not (stop.seconds or stop.evaluations)
        self._patience = _EVALUATIONS_WITHOUT_A_GENERATION if endless else math.inf

    def count(self, individual: Any, values: Any, own: object, decoded: Any) -> Values:
        """`decoded` is what a user's fitness has passed on to the built-in one."""
        monitor, weights, weighted = self.monitor, Fitness.weights, values
        if own is not None:
            fitness = getattr(individual, "fitness", None)
            weights = getattr(fitness, "weights", None) or self._toolbox.weights or weights
            values = _checked(values, weights if own is self.ranks else None)
            weighted = tuple(map(operator.mul, values, weights))
        monitor.evaluations += 1
        if weighted >= self._record and own is self.ranks and self._beats(decoded, weighted):
            self._history.is_encoded |= not np.array_equal(decoded, individual)
            self._keep(decoded, weighted, weights, () if own is None else values)
        if monitor.sighted:
            self._history.confirm()
        if monitor.evaluations > self._patience and not self._history.by_generation:
            raise InputError(
                "the algorithm never calls run.continues(population), so no limit on generations "
                "can end it; give a limit on evaluations or seconds"
            )
        if monitor.must_stop():
            raise LimitReached
        return values  # type: ignore[no-any-return]

    def check(self) -> None:
        """No limit comes before the first evaluation, so that every run has a result."""
        if self.fittest is not None:
            self.monitor.check()

    def check_idle(self) -> None:
        """End a loop that evaluates nothing, where only evaluations could end it."""
        monitor, stop = self.monitor, self.monitor.stop
        rounds = self._idle[1] + 1 if self._idle[0] == monitor.evaluations else 0
        self._idle = monitor.evaluations, rounds
        counts_generations = stop.generations is not None or stop.stagnation
        if rounds > _IDLE_ROUNDS and not (
            stop.seconds or (counts_generations and monitor.generation)
        ):
            self._toolbox.run.note(
                f"It evaluated nothing for {_IDLE_ROUNDS:,} rounds, and was ended."
            )
            raise LimitReached

    def restore(self, fittest: Individual | None) -> None:
        self.fittest, self.is_news = fittest, fittest is not None
        self._record = () if fittest is None else fittest.fitness.wvalues

    def _beats(self, individual: Any, weighted: Values) -> bool:
        if weighted > self._record:
            return True
        power_mw = self._toolbox.power_mw
        return self.thrifty and power_mw(individual) < power_mw(self.fittest)

    def _keep(self, individual: Any, weighted: Values, weights: Values, fitness: Values) -> None:
        monitor, toolbox = self.monitor, self._toolbox
        better, before = weighted > self._record, monitor.best
        fittest = adopt(toolbox.evaluator.genes(individual), individual)
        if fittest.fitness.weights != weights:
            fittest.fitness = fitness_class(weights)()
        fittest.fitness.wvalues = weighted
        self.restore(fittest)
        self._history.fitness = fitness
        if fitness:
            monitor.best = toolbox.value(fittest)
            monitor.improved_at = monitor.generation if better else monitor.improved_at
        else:
            monitor.observe(weighted[0])
        if (better or monitor.best != before) and not self._history.by_generation:
            self._history.add()


def _checked(returned: Any, weights: Values | None) -> Values:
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
            f"evaluate: returned {len(values)} values for a fitness with the weights {weights}. "
            "Give the parameter weights one for each: 1 to maximise, or -1 to minimise"
        )
    return tuple(values.tolist())
