"""The DEAP toolbox, and how operators get what they ask for."""

import copy
import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from deap import base

from pfmap_deap.algorithms.operator_names import Operator, find_operator
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.annealer import Budget
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.files.documents import Schema, naming
from pfmap_deap.model.instance import Instance
from pfmap_deap.operators.individual import Individual, clone

# Per slot, the built-in operators by name.
Choices = Mapping[str, Mapping[str, Operator]]
# How many positional arguments a loop passes to each slot.
_ARITY = {"population": 0, "select": 2, "mate": 2, "mutate": 1, "improve": 1, "die": 2}


class Toolbox(base.Toolbox):  # type: ignore[misc]
    """A `deap.base.Toolbox` that knows its instance and its random generator."""

    def __init__(self, evaluator: Evaluator, seed: int) -> None:
        super().__init__()
        self.instance: Instance = evaluator.instance
        self.evaluator = evaluator
        self.seed = seed
        self.rng = np.random.default_rng(seed)
        self.budget = Budget()
        self.algorithm = ""
        self.parameters: Mapping[str, Any] = {}
        self._provided: dict[str, Operator] = {}
        self.register("Individual", Individual)
        self.register("clone", clone)

    def reseed(self, seed: int) -> None:
        """Restart the generator in place, since registered operators hold on to it."""
        self.seed = seed
        self.rng.bit_generator.state = np.random.default_rng(seed).bit_generator.state

    def twin(self) -> "Toolbox":
        """A copy that can be equipped for another algorithm while this one stays as it is."""
        twin = copy.copy(self)
        twin._provided = dict(self._provided)
        return twin

    def provide(self, slot: str, function: Operator, **arguments: Any) -> None:
        """Register a default, unless the user has put an operator of their own in that slot."""
        if getattr(self, slot, None) is self._provided.get(slot):
            self.register(slot, function, **arguments)
            self._provided[slot] = getattr(self, slot)

    def equip(self, parameters: Schema, choices: Choices, folder: Path) -> None:
        """Provide the operator that the parameters name for each slot."""
        offered = {"instance": self.instance, "rng": self.rng, "toolbox": self}
        offered |= {"evaluator": self.evaluator, "budget": self.budget}
        for slot, (function, arguments) in bind_all(parameters, choices, folder, offered).items():
            self.provide(slot, function, **arguments)


def bind_all(
    parameters: Schema, choices: Choices, folder: Path, offered: Mapping[str, Any]
) -> dict[str, tuple[Operator, dict[str, Any]]]:
    """Each slot's function with its arguments: `offered` by name, parameters if keyword-only."""
    values = parameters.model_dump()
    bound = {}
    for slot, built_in in choices.items():
        with naming(slot):
            function, given, _ = find_operator(values[slot], built_in, folder)
            signature = inspect.signature(function)
            arguments = {
                name: offered[name] if name in offered else values[name]
                for name, wanted in signature.parameters.items()
                if name in offered or (name in values and wanted.kind is wanted.KEYWORD_ONLY)
            } | given
            try:
                signature.bind(*range(_ARITY[slot]), **arguments)
            except TypeError as error:
                raise InputError(
                    f"{values[slot]} cannot be called with {_ARITY[slot]} values and "
                    f"{sorted(arguments)}: {error}. Arguments go after the name, as in f(indpb=0.1)"
                ) from error
        bound[slot] = function, arguments
    return bound


def check_operators(parameters: Schema, choices: Choices, folder: Path) -> None:
    offered = dict.fromkeys(["instance", "rng", "toolbox", "evaluator", "budget"])
    bind_all(parameters, choices, folder, offered)
