"""An algorithm's parameters: its own keyword-only arguments, its slots, and its operators'."""

import inspect
import types
import typing
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, create_model

from pfmap_deap.engine.algorithm import Algorithm
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Rule
from pfmap_deap.files.documents import Schema, naming, suggestion, validate
from pfmap_deap.operators.catalogue import ARITY, CATALOGUE
from pfmap_deap.usercode.loading import Function, Named, UserCode, name_of
from pfmap_deap.usercode.snapshot import snapshot

# Arguments of these names are filled in, and are no parameters.
OFFERED = ("instance", "rng", "toolbox", "evaluator", "run")
EMPTY = inspect.Parameter.empty
_SCALARS = (bool, int, float, str, type(None))


class Parameter(NamedTuple):
    annotation: Any
    default: Any

    @property
    def kinds(self) -> set[type]:
        """The scalar types that the annotation allows; none if it is absent or allows others."""
        found = set(_kinds(self.annotation))
        return found if found <= set(_SCALARS) else set()


class BoundFunction(NamedTuple):
    """An operator with its parameters. `wants` names what is still to be filled in."""

    named: Named
    arguments: dict[str, Any]
    wants: list[str]


class AlgorithmSettings(NamedTuple):
    """An algorithm with a value for each of its parameters."""

    algorithm: Algorithm
    values: dict[str, Any]
    given: dict[str, Any]
    chosen: set[str]  # of those given, the ones that make a difference to the defaults
    own: BoundFunction
    operators: dict[str, BoundFunction]
    rule: Rule
    weights: tuple[float, ...] | None

    @property
    def own_code(self) -> list[BoundFunction]:
        """The algorithm and the operators that are a user's."""
        return [bound for bound in (self.own, *self.operators.values()) if bound.named.is_own]


def keyword_parameters(function: Function) -> dict[str, Parameter]:
    """A function's keyword-only arguments, other than those that are filled in."""
    hints: dict[str, Any] = {}
    with suppress(Exception):  # annotations that cannot be resolved are not checked
        hints = typing.get_type_hints(getattr(function, "func", function), include_extras=True)
    return {
        name: Parameter(hints.get(name, EMPTY), argument.default)
        for name, argument in _arguments(function).items()
        if argument.kind is argument.KEYWORD_ONLY and name not in OFFERED
    }


class Parameters:
    """Those of one algorithm. Some exist only with an operator that takes them."""

    def __init__(self, algorithm: Algorithm, code: UserCode) -> None:
        self.algorithm, self._code, traits = algorithm, code, algorithm.traits
        self._own = keyword_parameters(traits.extends) if traits.extends else {}
        self._own |= keyword_parameters(algorithm.named.function)
        for name in algorithm.named.arguments:
            self._own.pop(name, None)
        self._slots = dict(traits.operators or {})
        self._shared = {slot: Parameter(EMPTY, default) for slot, default in self._slots.items()}
        if self._slots:
            self._shared["weights"] = Parameter(EMPTY, None)
            self._shared["population_size"] = Parameter(Annotated[int, Field(ge=2)] | None, None)
            if not traits.assignment:
                self._shared["assignment"] = Parameter(Rule, "paper")
        for slot, default in self._slots.items():
            self._shared = self._of_operator(slot, default) | self._shared
        self._shared |= self._own

    def possible(self, choices: Iterable[tuple[str, Any]]) -> dict[str, Parameter]:
        """The parameters, if each of these pairs of a name and a value may be chosen."""
        found: dict[str, Parameter] = {}
        for name, choice in choices:
            if name in self._slots and name not in self._own:
                found = self._of_operator(name, choice) | found
        return found | self._shared

    def settle(self, given: Mapping[str, Any]) -> AlgorithmSettings:
        """Check the given values, and bind them as far as that can be done without an instance."""
        with naming(f"{self.algorithm.name} parameters"):
            known = self.possible(given.items())
            for name in given.keys() - known.keys():
                raise InputError(f"{name}: unknown key; {self.hint(str(name), known)}")
            given = {name: _checked(name, known[name], value) for name, value in given.items()}
            values = {name: one.default for name, one in known.items()} | given
            for name in (name for name in self._own if values[name] is EMPTY):
                raise InputError(f"{name}: is missing")
            # An operator's parameter that was not given keeps the default of each that has it.
            passed = {name: values[name] for name in (*self._shared, *given)}
            engine = {name: value for name, value in passed.items() if name not in self._own}
            operators = {
                slot: self._bind(slot, choice, passed)
                for slot, default in self._slots.items()
                if (choice := engine.get(slot, default)) is not None or default is not None
            }
            chosen = {n for n, value in given.items() if self._differs(n, value, operators)}
            named = self.algorithm.named
            arguments = {name: values[name] for name in self._own} | named.arguments
            wants = [name for name in offered_to(named.function) if name not in ("toolbox", "run")]
            values = {name: value for name, value in values.items() if value is not EMPTY}
            rule = self.algorithm.traits.assignment or engine.get("assignment", "paper")
            own, weights = BoundFunction(named, arguments, wants), _weights(engine.get("weights"))
            rule = rule if self._slots else "best"
            return AlgorithmSettings(
                self.algorithm, values, given, chosen, own, operators, rule, weights
            )

    def hint(self, name: str, known: Iterable[str]) -> str:
        if name in inspect.signature(self.algorithm.named.function).parameters:
            return "only arguments that follow a * are parameters"
        return suggestion(name, known)

    def _differs(self, name: str, value: object, operators: Mapping[str, BoundFunction]) -> bool:
        """Whether a value is another than the default, for anything that takes it."""
        takers = [keyword_parameters(bound.named.function) for bound in operators.values()]
        takers = [self._shared] if name in self._shared else takers
        defaults = [taker[name].default for taker in takers if name in taker]
        return any(snapshot(one, False) != snapshot(value, False) for one in defaults)

    def _of_operator(self, slot: str, choice: object) -> dict[str, Parameter]:
        if choice is None:
            return {}
        with naming(slot):
            named = self._code.find(choice, CATALOGUE[slot])
        found = keyword_parameters(named.function)
        return {name: one for name, one in found.items() if name not in named.arguments}

    def _bind(self, slot: str, choice: object, passed: Mapping[str, Any]) -> BoundFunction:
        with naming(slot):
            named = self._code.find(choice, CATALOGUE[slot])
            taken = keyword_parameters(named.function).keys() & passed.keys()
            arguments = {n: passed[n] for n in sorted(taken) if passed[n] is not EMPTY}
            arguments |= named.arguments
            wants = [name for name in offered_to(named.function) if name not in arguments]
            try:
                signature = inspect.signature(named.function)
                signature.bind(*range(ARITY[slot]), **arguments, **dict.fromkeys(wants))
            except TypeError as error:
                title = choice if isinstance(choice, str) else name_of(choice)
                raise InputError(
                    f"{title} cannot be called with {ARITY[slot]} values and "
                    f"{sorted([*arguments, *wants])}: {error}. Constants go after the name, as in "
                    "f(indpb=0.1), and an argument that follows a * is a parameter"
                ) from error
        return BoundFunction(named, arguments, wants)


def offered_to(function: Function) -> list[str]:
    """The arguments that are to be filled in."""
    bound = getattr(function, "keywords", {})
    return [name for name in _arguments(function) if name in OFFERED and name not in bound]


def _arguments(function: Function) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except ValueError:  # a few built-in functions have no signature
        return {}


def _kinds(annotation: Any) -> list[Any]:
    origin, inner = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Literal:
        return [type(value) for value in inner]
    if origin is Annotated:
        return _kinds(inner[0])
    if origin in (typing.Union, types.UnionType):
        return [kind for member in inner for kind in _kinds(member)]
    return [annotation if isinstance(annotation, type) else object]


def _checked(name: str, parameter: Parameter, value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if parameter.kinds:
        try:
            return validate(_schema(parameter.annotation), {"value": value}).model_dump()["value"]
        except InputError as error:
            raise InputError(f"{name}:{str(error).partition(':')[2]}") from error
    numeric = parameter.annotation is EMPTY and isinstance(parameter.default, int | float)
    if numeric and isinstance(value, str):
        # The text "False" would be true.
        kind = "true or false" if isinstance(parameter.default, bool) else "a number"
        raise InputError(f"{name}: should be {kind}, as its default is, not {value!r:.60}")
    return value


@lru_cache(maxsize=256)
def _schema(annotation: Any) -> type[Schema]:
    return create_model("Value", __base__=Schema, value=(annotation, ...))


def _weights(given: Any) -> tuple[float, ...] | None:
    if given is None:
        return None
    with suppress(TypeError, ValueError):
        weights = np.array(given, float, ndmin=1)
        if weights.ndim == 1 and weights.size and np.isfinite(weights).all() and weights.all():
            return tuple(weights.tolist())
    raise InputError(f"weights: should list a number other than 0 per objective, not {given!r:.60}")
