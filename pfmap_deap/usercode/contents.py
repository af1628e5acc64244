"""Reading what is inside a library's object or a user's class, so that it can be hashed."""

import io
import pickle
import socket
import sys
import threading
from collections.abc import Iterator, Mapping, MutableSequence
from typing import Any

import cloudpickle
from pydantic import BaseModel

OPAQUE = object()  # in place of contents that cannot be read

# These cannot be read either, but decide no result.
_STATELESS = (
    type(threading.Lock()),
    type(threading.RLock()),
    io.IOBase,
    socket.socket,
)
# What Python and its tools write into a class, and the author did not.
_GENERATED_CLASS_ATTRIBUTES = {
    "__dict__",
    "__weakref__",
    "__doc__",
    "__module__",
    "__firstlineno__",
    "__slotnames__",
    "__static_attributes__",
    "__annotations__",
    "_abc_impl",
    "__dataclass_fields__",
}


def contents_of(value: Any) -> object:
    """Return simpler values that hold all of an object's state, or `OPAQUE`."""
    if type(value).__module__.startswith("numba"):
        return _numba_contents(value)
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:
        if isinstance(value, _STATELESS):
            return None
        reduced = _reduced_for_workers(value)
    if reduced is None or (isinstance(reduced, str) and not _is_found_by_name(value, reduced)):
        return OPAQUE
    return tuple(tuple(part) if isinstance(part, Iterator) else part for part in reduced)


def members_of(cls: type) -> tuple[tuple[str, Any], ...]:
    """Return what the author has written into a class, sorted by name."""
    members = {n: member for n, member in vars(cls).items() if n not in _GENERATED_CLASS_ATTRIBUTES}
    if issubclass(cls, BaseModel):
        # Its schema and its validator hold addresses, and follow from the rest.
        members = {n: member for n, member in members.items() if "__pydantic" not in n}
        members.pop("__signature__", None)
        for name, field in cls.model_fields.items():
            declared = (field.annotation, field.default, field.default_factory, field.metadata)
            members[f"field {name}"] = (*declared, field.alias)
        validators = cls.__pydantic_decorators__.field_validators
        members["validated fields"] = [repr(one.info) for one in validators.values()]
    return tuple(sorted(members.items()))


def _reduced_for_workers(value: Any) -> Any:
    """cloudpickle sends more than pickle does, such as read-only views of a dictionary."""
    reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
    try:
        return reducer(value) if reducer else None
    except Exception:
        return None


def _is_found_by_name(value: Any, name: str) -> bool:
    """Whether it is a member of a module, as NumPy's functions are. One made at run time is not."""
    try:
        module = pickle.whichmodule(value, name)  # type: ignore[attr-defined]
    except pickle.PicklingError:  # from Python 3.14
        return False
    found: Any = sys.modules.get(module)
    for part in name.split("."):
        found = getattr(found, part, None)
    return found is value


def _numba_contents(value: Any) -> object:
    if isinstance(value, Mapping):  # numba.typed.Dict
        return tuple(value.items())
    if isinstance(value, MutableSequence):  # numba.typed.List
        return tuple(value)
    if hasattr(value, "kernel_ir"):  # a stencil
        return value.kernel_ir.func_id.func, value.mode, value.options
    if type(value).__module__.startswith("numba.core.types"):
        return str(value)
    return OPAQUE
