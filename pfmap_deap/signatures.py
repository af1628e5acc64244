"""What a function's signature says: its parameters, their types, and what it wants filled in."""

import inspect
import types
import typing
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import create_model

from pfmap_deap.engine.algorithm import INJECTED, Function
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import Schema, validate

EMPTY = inspect.Parameter.empty
_SCALARS = {bool, int, float, str, type(None)}


class Parameter(NamedTuple):
    """Either field is `EMPTY` if the signature does not give it."""

    annotation: Any
    default: Any

    @property
    def kinds(self) -> set[type]:
        """The scalar types that the annotation allows; none if it is absent or allows others."""
        found = set(_allowed_types(self.annotation))
        return found if found <= _SCALARS else set()

    def checked(self, name: str, value: Any) -> Any:
        """The value, if it fits the annotation or, without one, the default."""
        if isinstance(value, np.generic):
            value = value.item()
        if self.kinds:
            try:
                return validate(_schema(self.annotation), {"value": value}).model_dump()["value"]
            except InputError as error:
                raise InputError(f"{name}:{str(error).partition(':')[2]}") from error
        is_numeric = self.annotation is EMPTY and isinstance(self.default, int | float)
        if is_numeric and isinstance(value, str):
            # The text "False" would be true.
            kind = "true or false" if isinstance(self.default, bool) else "a number"
            raise InputError(f"{name}: should be {kind}, as its default is, not {value!r:.60}")
        return value


def keyword_parameters(function: Function) -> dict[str, Parameter]:
    """A function's keyword-only arguments, other than those that are filled in."""
    hints: dict[str, Any] = {}
    with suppress(Exception):  # annotations that cannot be resolved are not checked
        hints = typing.get_type_hints(getattr(function, "func", function), include_extras=True)
    return {
        name: Parameter(hints.get(name, EMPTY), argument.default)
        for name, argument in _arguments(function).items()
        if argument.kind is argument.KEYWORD_ONLY and name not in INJECTED
    }


def injected_arguments(function: Function) -> list[str]:
    """The arguments that the toolbox has to fill in."""
    bound = bound_keywords(function)
    return [name for name in _arguments(function) if name in INJECTED and name not in bound]


def bound_keywords(function: Function) -> dict[str, Any]:
    """The values that `functools.partial` or `toolbox.register` has bound, at any depth."""
    if not hasattr(function, "func"):
        return {}
    return bound_keywords(function.func) | dict(getattr(function, "keywords", {}))


def _arguments(function: Function) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except ValueError:  # a few built-in functions have no signature
        return {}


def _allowed_types(annotation: Any) -> list[Any]:
    origin, inner = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Literal:
        return [type(value) for value in inner]
    if origin is Annotated:
        return _allowed_types(inner[0])
    if origin in (typing.Union, types.UnionType):
        return [kind for member in inner for kind in _allowed_types(member)]
    return [annotation if isinstance(annotation, type) else object]


@lru_cache(maxsize=256)
def _schema(annotation: Any) -> type[Schema]:
    return create_model("Value", __base__=Schema, value=(annotation, ...))
