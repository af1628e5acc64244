"""Telling whether two runs had the same fitness function, so that its values can be compared."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from types import CodeType
from typing import Any

from pfmap_deap.usercode.loading import name_of

_CONSTANTS = (bool, int, float, str)


def identify_fitness(function: Any) -> str:
    """A name, and a short hash of the function's code and of the plain constants bound to it.

    Other bound values, such as a toolbox, are left out, since they differ from run to run.
    """
    digest = hashlib.sha256(repr(list(_parts(function, seen=set()))).encode()).hexdigest()
    return f"{name_of(function)}#{digest[:6]}"


def _parts(value: Any, seen: set[int]) -> Iterator[object]:
    if type(value) in _CONSTANTS:
        yield value
        return
    if id(value) in seen:
        return
    seen.add(id(value))
    inner: list[Any] = []
    if isinstance(value, partial):
        inner = [value.func, *value.args, *(value.keywords[key] for key in sorted(value.keywords))]
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        inner = list(value.co_consts)
    elif hasattr(value, "__code__"):
        inner = [value.__code__, *(value.__defaults__ or ())]
        for variable in value.__closure__ or ():
            with suppress(ValueError):  # it has not been assigned yet
                inner.append(variable.cell_contents)
    for part in inner:
        yield from _parts(part, seen)
