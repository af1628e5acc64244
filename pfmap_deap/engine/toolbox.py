"""The DEAP toolbox, and how operators get the arguments that they ask for."""

import difflib
import inspect
from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
from deap import base

from pfmap_deap.arrays import Floats
from pfmap_deap.engine.algorithm import INJECTED, Algorithm, BoundFunction, Function
from pfmap_deap.engine.diagnostics import WATCHED_SLOTS
from pfmap_deap.engine.guards import RETURNS, Guard
from pfmap_deap.engine.local_state import LocalState
from pfmap_deap.engine.run import Run
from pfmap_deap.engine.slots import MeteredEvaluate, MeteredMap, SlotWrapper, evaluate_rows
from pfmap_deap.engine.state import RunState
from pfmap_deap.evaluator.evaluator import Evaluator, Rule
from pfmap_deap.evaluator.sinr import sinr_db
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan import Plan
from pfmap_deap.operators.evaluation import Scoring
from pfmap_deap.operators.individual import Individual, clone, fitness_class
from pfmap_deap.operators.selection import random_couples, random_places
from pfmap_deap.usercode.loading import name_of

# Each slot, by its own name and by those that other libraries give it.
_SLOTS_BY_NAME = {
    **{slot: slot for slot in ("evaluate", *RETURNS)},
    "crossover": "mate",
    "cx": "mate",
    "recombine": "mate",
    "mutation": "mutate",
    "selection": "select",
    "fitness": "evaluate",
    "death": "die",
    "survive": "die",
}
_LEAST_SIMILARITY = 0.85


class Toolbox(base.Toolbox):  # type: ignore[misc]
    """A `deap.base.Toolbox` that knows its instance, its random generator and its run.

    `make_toolbox` makes one, and every algorithm gets one. Its `evaluate` takes any sequence of
    whole levels. During a run, it also counts the evaluation, keeps the best individual, logs the
    curve, and ends the algorithm when a limit is reached.

    Attributes:
        instance: The `Instance`.
        rng: A seeded `numpy.random.Generator`.
        seed: Its seed.
        run: The `Run`.
    """

    def __init__(self, evaluator: Evaluator, seed: int) -> None:
        self.run_state = RunState(self)
        self.run = Run(self.run_state)
        self._guards_operators = False
        super().__init__()
        self.instance: Instance = evaluator.instance
        self.evaluator = evaluator
        self.scoring = Scoring(evaluator, "paper")
        self.seed = seed
        self.rng = np.random.default_rng(seed)
        self.algorithm: object = None
        self.parameters: Mapping[str, Any] = {}
        self.weights: tuple[float, ...] | None = None
        # What the engine has registered, by slot. Anything else in a slot is the user's, and stays.
        self._defaults: dict[str, Function] = {}
        self._unused_slots: frozenset[str] = frozenset()
        self.register("clone", clone)

    @property
    def rule(self) -> Rule:
        """The assignment rule that scores individuals."""
        return self.scoring.rule

    @rule.setter
    def rule(self, rule: Rule) -> None:
        self.scoring = Scoring(self.evaluator, rule)

    @property
    def has_own_fitness(self) -> bool:
        """Whether `evaluate` is a user's function, and not the objective itself."""
        return self.evaluate.own is not None

    def uses(self, slot: str) -> bool:
        """Tell whether a loop should apply a slot's operator, and pay for evaluating its results.

        Args:
            slot: A name such as `"mutate"`.

        Returns:
            False if the slot has the operator `none`.
        """
        return slot not in self._unused_slots or not self._holds_default(slot)

    def value(self, individual: Any) -> float:
        """Compute the objective's value, whatever the fitness is, without counting an evaluation.

        Args:
            individual: An individual, or any sequence of levels.

        Returns:
            The coverage, revenue or throughput.

        Raises:
            InputError: The levels do not fit the instance.
        """
        self.run_state.count_free_scoring()
        return self.scoring.value(individual)

    def evaluate_many(self, genes: Any) -> Floats:
        """Evaluate many individuals at once, which saves time under the paper's rule.

        Each row is counted and logged as a call of `evaluate` is. Levels that break a rule of the
        instance are repaired first.

        Args:
            genes: An array with a row of whole levels for each individual.

        Returns:
            An array with a row for each individual and a column for each objective.

        Raises:
            InputError: The levels do not fit the instance.
        """
        return evaluate_rows(self, genes)

    def local_state(self, individual: Any) -> LocalState:
        """Start a local search, in which single changes are evaluated incrementally.

        Args:
            individual: An individual, or any sequence of levels. It is copied.

        Returns:
            A `LocalState`. Making it counts as one evaluation.

        Raises:
            InputError: The levels do not fit the instance.
        """
        return LocalState(self.evaluator, self.run_state, individual)

    def sinr_db(self, individual: Any) -> Floats:
        """Compute what each receiver hears. It is not counted as an evaluation.

        Args:
            individual: An individual, or any sequence of levels. Levels that break a rule of the
                instance are repaired first.

        Returns:
            An array by receiver and frequency, with the SINR of the strongest server, or `-inf`
            where none is heard.

        Raises:
            InputError: The levels do not fit the instance.
        """
        self.run_state.count_free_scoring()
        evaluator = self.evaluator
        genes = evaluator.repaired(individual)
        evaluator.check_levels(genes)
        return sinr_db(evaluator.radio, evaluator.by_receiver, genes)

    def power_mw(self, individual: Any) -> float:
        """Add up an individual's powers. It is not counted as an evaluation.

        Args:
            individual: An individual, or any sequence of levels.

        Returns:
            The total power in milliwatts.

        Raises:
            InputError: The levels do not fit the instance.
        """
        return self.scoring.power_mw(individual)

    def plan(self, individual: Any) -> Plan:
        """Turn an individual into a plan.

        Args:
            individual: An individual, or any sequence of levels.

        Returns:
            A verified `Plan`.

        Raises:
            InputError: The levels do not fit the instance.
        """
        return self.scoring.plan(individual)

    def __setattr__(self, name: str, value: Any) -> None:
        """Whatever is registered, and whenever, stays under the run's limits and checks."""
        if name == "evaluate":
            if not isinstance(value, MeteredEvaluate):
                value = MeteredEvaluate(value, self.run_state, self.scoring, is_own=True)
            if self._guards_operators:
                self.run_state.rank_by(value.own, value.__wrapped__)
        elif name == "map" and not isinstance(value, MeteredMap):
            value = MeteredMap(value, self.run_state)
        elif name in RETURNS and self._guards_operators and callable(value):
            value = self._guarded(name, value)
        super().__setattr__(name, value)
        if self.run_state.generation:
            self.run_state.has_late_registration = True

    def __getstate__(self) -> dict[str, Any]:
        """For a fitness that takes the toolbox into another process. A pool cannot go along."""
        kept = {name: one for name, one in vars(self).items() if not isinstance(one, SlotWrapper)}
        return kept | {"map": map, "algorithm": None, "parameters": {}, "_defaults": {}}

    def __copy__(self) -> "Toolbox":
        """A toolbox with slots of its own. It shares the run, to which operators are bound."""
        duplicate: Toolbox = object.__new__(type(self))
        duplicate.__dict__.update(vars(self), _defaults=dict(self._defaults))
        return duplicate

    def __deepcopy__(self, memo: dict[int, Any]) -> "Toolbox":
        """A toolbox with a run of its own. Only the instance and its evaluator are shared."""
        duplicate: Toolbox = object.__new__(type(self))
        memo[id(self)] = duplicate
        memo[id(self.run_state)] = RunState(duplicate)
        memo[id(self.evaluator)] = self.evaluator
        memo[id(self.instance)] = self.instance
        duplicate.__dict__.update(deepcopy(vars(self), memo))
        return duplicate

    # The rest is for the engine.

    def reseed(self, seed: int) -> None:
        """Restart the generator in place, since registered operators hold on to it."""
        self.seed = seed
        self.rng.bit_generator.state = np.random.default_rng(seed).bit_generator.state

    def register_defaults(self, algorithm: Algorithm, start_size: int) -> None:
        """Register the algorithm's operators, where the user has registered none."""
        self.rule = algorithm.rule
        self.weights = algorithm.weights
        self._unused_slots = algorithm.unused_slots
        make_individual = (
            partial(_weighted_individual, self.weights) if self.weights else Individual
        )
        if self._holds_default("evaluate"):
            self.register("evaluate", self.scoring.fitness)
            objective = vars(self)["evaluate"].__wrapped__
            self.evaluate = MeteredEvaluate(objective, self.run_state, self.scoring, is_own=False)
            self._defaults["evaluate"] = self.evaluate
        self._register_default("Individual", make_individual)
        self._register_default("pair", random_couples, rng=self.rng)
        self._register_default("pick", random_places, rng=self.rng)
        for slot, operator in algorithm.operators.items():
            if self._holds_default(slot):
                self._register_operator(slot, operator, start_size)

    def guard_operators(self) -> None:
        """Start checking users' operators. Outside a run, a loop may have its own conventions."""
        self._guards_operators = True
        # Setting a slot anew passes it through `__setattr__`.
        if hasattr(self, "evaluate"):
            setattr(self, "evaluate", self.evaluate)  # noqa: B010
        for slot in RETURNS:
            if hasattr(self, slot) and not self._holds_default(slot):
                setattr(self, slot, getattr(self, slot))
            elif hasattr(self, slot) and self.run_state.diagnostics and slot in WATCHED_SLOTS:
                setattr(self, slot, getattr(self, slot))  # a built-in one, for its guard to watch
                self._defaults[slot] = getattr(self, slot)

    def replaced_operators(self) -> dict[str, str]:
        """By slot, the name of each function that is there in place of the parameters' choice."""
        slots = [slot for slot in ("evaluate", *RETURNS) if hasattr(self, slot)]
        return {
            slot: name_of(getattr(getattr(self, slot), "__wrapped__", getattr(self, slot)))
            for slot in slots
            if not self._holds_default(slot)
        }

    def misnamed_operator_notes(self, algorithm: Algorithm) -> Iterator[str]:
        """Yield a note for each operator under a name that a built-in algorithm never calls."""
        if algorithm.loop.is_own or not algorithm.operators:
            return
        called = {"evaluate", *algorithm.operators}
        for name, value in vars(self).items():
            if name in called or not callable(value):
                continue
            for like in difflib.get_close_matches(
                name.lower(), _SLOTS_BY_NAME, 1, _LEAST_SIMILARITY
            ):
                note = f"This algorithm does not call toolbox.{name}."
                if _SLOTS_BY_NAME[like] in called:
                    note += f" To replace its operator, register yours as {_SLOTS_BY_NAME[like]!r}."
                yield note

    def arguments_for(self, function: BoundFunction) -> dict[str, Any]:
        """A function's parameters, with the objects that it asks for by name."""
        return {name: self._injected(name) for name in function.injected} | function.arguments

    def _injected(self, name: str) -> object:
        return self if name == "toolbox" else getattr(self, name)

    def _holds_default(self, slot: str) -> bool:
        return getattr(self, slot, None) is self._defaults.get(slot)

    def _register_default(self, slot: str, function: Function, **arguments: Any) -> None:
        if self._holds_default(slot):
            self.register(slot, function, **arguments)
            self._defaults[slot] = getattr(self, slot)

    def _register_operator(self, slot: str, operator: BoundFunction, start_size: int) -> None:
        arguments = self.arguments_for(operator)
        if operator.takes_start_size:
            arguments["population_size"] = start_size
        self.register(slot, operator.function, **arguments)
        # Even a built-in start is guarded, since its guard admits the start plan.
        if slot in RETURNS and (operator.is_own or slot == "population"):
            setattr(self, slot, Guard(slot, getattr(self, slot), self.run_state, self.evaluator))
        self._defaults[slot] = getattr(self, slot)

    def _guarded(self, slot: str, function: Function) -> Guard:
        if isinstance(function, Guard):
            function = function.__wrapped__
        with suppress(TypeError, ValueError):  # not every callable has a signature
            injected = {
                name: self._injected(name)
                for name, argument in inspect.signature(function).parameters.items()
                if name in INJECTED and argument.default is argument.empty
            }
            if injected:
                function = partial(function, **injected)
        return Guard(slot, function, self.run_state, self.evaluator)


def _weighted_individual(weights: tuple[float, ...], genes: Any = ()) -> Individual:
    individual = Individual(genes)
    individual.fitness = fitness_class(weights)()
    return individual
