"""Users' values as JSON and back, with their types. Nothing in it can run code.

None, booleans, integers and text are stored as they are. Anything else is a list: the name of its
type, and then the stored arguments from which that type's builder makes it again.
"""

import array
import base64
from collections import Counter, deque
from collections.abc import Callable
from typing import Any

import numpy as np


class UnstorableError(Exception):
    """A value would not come back as it is."""


_PLAIN = (type(None), bool, int, str)
_BUILDERS: dict[str, Callable[..., Any]] = {
    "float": float,
    "bytes": base64.b64decode,
    "list": lambda *items: list(items),
    "tuple": lambda *items: items,
    "dict": lambda *pairs: dict(pairs),
    "Counter": lambda *pairs: Counter(dict(pairs)),
    "set": lambda *items: set(items),
    "deque": deque,
    "array": array.array,
    "ndarray": lambda kind, shape, data: np.frombuffer(data, kind).reshape(shape).copy(),
    "scalar": lambda whole: whole[()],
}


class Encoder:
    """Turns values into JSON. It refuses one object in two places, which would come back as two."""

    def __init__(self) -> None:
        self._seen: dict[int, object] = {}

    def __call__(self, value: Any) -> Any:
        kind = type(value)
        if kind in _PLAIN:
            return value
        if kind not in (float, bytes, tuple) and not isinstance(value, np.generic):
            if id(value) in self._seen:
                raise UnstorableError(f"one {kind.__name__} in two places")
            self._seen[id(value)] = value
        name, *parts = _parts(value)
        return [name, *map(self, parts)]


def _parts(value: Any) -> tuple[Any, ...]:
    """The name of the value's builder, and its arguments."""
    kind = type(value)
    if kind is float:
        return "float", repr(value)
    if kind is bytes:
        return "bytes", base64.b64encode(value).decode()
    if kind in (list, tuple, set):
        return kind.__name__, *value
    if kind in (dict, Counter):
        return kind.__name__, *value.items()
    if kind is deque:
        return "deque", tuple(value), value.maxlen
    if kind is array.array:
        return "array", value.typecode, value.tobytes()
    if kind is np.ndarray and value.dtype.kind in "biufc":
        return "ndarray", value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, np.number | np.bool_):
        return "scalar", np.asarray(value)
    raise UnstorableError(f"a {kind.__name__}")


def decode(stored: Any) -> Any:
    if not isinstance(stored, list):
        return stored
    name, *arguments = stored
    return _BUILDERS[name](*map(decode, arguments))


def refill(held: Any, stored: Any) -> Any:
    """The stored value; in the container `held` if that can be, since a loop may refer to it."""
    if type(held) is not type(stored):
        return stored
    if isinstance(held, dict):
        items = {key: refill(held.get(key), value) for key, value in stored.items()}
        held.clear()
        dict.update(held, items)
    elif isinstance(held, list | deque):
        held.clear()
        held.extend(stored)
    elif isinstance(held, set):
        held.clear()
        held.update(stored)
    elif isinstance(held, np.ndarray) and (held.shape, held.dtype) == (stored.shape, stored.dtype):
        held[...] = stored
    else:
        return stored
    return held
