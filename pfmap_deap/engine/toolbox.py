"""The DEAP toolbox, and how operators get what they ask for."""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
from deap import base

from pfmap_deap.engine.guards import RETURNS, Guard
from pfmap_deap.engine.meter import Evaluate, Map, Slot
from pfmap_deap.engine.parameters import OFFERED, AlgorithmSettings, BoundFunction
from pfmap_deap.engine.run import Run
from pfmap_deap.evaluator.evaluator import Evaluator, Rule
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan import Plan
from pfmap_deap.operators.evaluation import BestFitness, ObjectiveFitness, PaperFitness
from pfmap_deap.operators.individual import Individual, clone, fitness_class
from pfmap_deap.operators.selection import random_couples, random_places
from pfmap_deap.usercode.loading import Function


class Toolbox(base.Toolbox):  # type: ignore[misc]
    """A `deap.base.Toolbox` that knows its instance, its random generator and its run."""

    def __init__(self, evaluator: Evaluator, seed: int) -> None:
        self.run = Run()
        self._guarding = False
        super().__init__()
        self.instance: Instance = evaluator.instance
        self.evaluator = evaluator
        self.seed = seed
        self.rng = np.random.default_rng(seed)
        self.algorithm: object = None
        self.parameters: Mapping[str, Any] = {}
        self.rule: Rule = "paper"
        self.weights: tuple[float, ...] | None = None
        self._objective: ObjectiveFitness = PaperFitness(evaluator)
        self._provided: dict[str, Function] = {}
        self.register("clone", clone)

    def value(self, individual: Any) -> float:
        """An individual's coverage or revenue, whatever its fitness is. No limit counts this."""
        copy = Individual(self.evaluator.repaired(individual))
        copy.links = _hint(individual)
        return self._objective(copy)[0]

    def power_mw(self, individual: Any) -> float:
        """The sum of an individual's powers."""
        self.evaluator.check_levels(genes := self.evaluator.genes(individual))
        return self.evaluator.power_mw(genes)

    def plan(self, individual: Any) -> Plan:
        """An individual as a plan that has passed the verifier."""
        genes = self.evaluator.repaired(individual)
        return self.evaluator.plan(genes, self.evaluator.links(genes, self.rule, _hint(individual)))

    def __setattr__(self, name: str, value: Any) -> None:
        """Whatever is registered, and whenever, stays under the run's limits and checks."""
        if name == "evaluate":
            value = (
                value if isinstance(value, Evaluate) else Evaluate(value, self.run, self.evaluator)
            )
            if self._guarding:
                self.run._rank_by(value.own)
        elif name == "map" and not isinstance(value, Map):
            value = Map(value, self.run)
        elif name in RETURNS and self._guarding and callable(value):
            value = self._guarded(name, value)
        if name != "run" and self.run.generation:
            self.run._is_reregistered = True
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        """For a fitness that takes the toolbox into another process. A pool cannot go along."""
        kept = {name: value for name, value in vars(self).items() if not isinstance(value, Slot)}
        return kept | {"map": map, "algorithm": None, "parameters": {}, "_provided": {}}

    def __copy__(self) -> "Toolbox":
        twin: Toolbox = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, _provided=dict(self._provided))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "Toolbox":
        twin: Toolbox = object.__new__(type(self))
        shared = {id(one): one for one in (self.evaluator, self.instance)}
        memo.update(shared | {id(self): twin, id(self.run): Run()})
        twin.__dict__.update(deepcopy(self.__dict__, memo))
        return twin

    def reseed(self, seed: int) -> None:
        """Restart the generator in place, since registered operators hold on to it."""
        self.seed = seed
        self.rng.bit_generator.state = np.random.default_rng(seed).bit_generator.state

    def equip(self, settings: AlgorithmSettings, start_size: int) -> None:
        """Provide the operators that the settings name, where the user has registered none."""
        self.rule, self.weights = settings.rule, settings.weights
        self._objective = (PaperFitness if self.rule == "paper" else BestFitness)(self.evaluator)
        self._provide("evaluate", self._objective.__call__)
        self._provide(
            "Individual", partial(_weighted, self.weights) if self.weights else Individual
        )
        self._provide("pair", random_couples, rng=self.rng)
        self._provide("pick", random_places, rng=self.rng)
        for slot, bound in settings.operators.items():
            arguments = self.arguments(bound)
            if "population_size" in arguments and "population_size" not in bound.named.arguments:
                arguments["population_size"] = start_size
            if self._provide(slot, bound.named.function, **arguments) and slot in RETURNS:
                if bound.named.is_own or slot == "population":
                    setattr(self, slot, Guard(slot, getattr(self, slot), self))
                self._provided[slot] = getattr(self, slot)

    def guard_all(self) -> None:
        """For a run. Outside one, a user's own loop may have conventions of its own."""
        self._guarding = True
        for slot in ("evaluate", *RETURNS):
            if hasattr(self, slot) and (slot == "evaluate" or not self._is_provided(slot)):
                setattr(self, slot, getattr(self, slot))

    def arguments(self, bound: BoundFunction) -> dict[str, Any]:
        return {name: self._offer(name) for name in bound.wants} | bound.arguments

    def _offer(self, name: str) -> object:
        return self if name == "toolbox" else getattr(self, name)

    def _guarded(self, slot: str, function: Function) -> Guard:
        if isinstance(function, Guard):
            function = function.__wrapped__
        with suppress(TypeError, ValueError):  # not every callable has a signature
            wanted = inspect.signature(function).parameters.values()
            names = [a.name for a in wanted if a.name in OFFERED and a.default is a.empty]
            if names:
                function = partial(function, **{name: self._offer(name) for name in names})
        return Guard(slot, function, self)

    def _is_provided(self, slot: str) -> bool:
        return getattr(self, slot, None) is self._provided.get(slot)

    def _provide(self, slot: str, function: Function, **arguments: Any) -> bool:
        if provided := self._is_provided(slot):
            self.register(slot, function, **arguments)
            self._provided[slot] = getattr(self, slot)
        return provided


def _hint(individual: Any) -> Any:
    return individual.links if isinstance(individual, Individual) else None


def _weighted(weights: tuple[float, ...], genes: Any = ()) -> Individual:
    individual = Individual(genes)
    individual.fitness = fitness_class(weights)()
    return individual
