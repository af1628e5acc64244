"""A digest of live objects: a function's code, and the present value of all that it refers to."""

import dis
import hashlib
import random
import sys
from collections.abc import Iterator, Sequence
from itertools import takewhile
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from deap import creator

from pfmap_deap.usercode.outline import Root
from pfmap_deap.usercode.places import find_file, is_own, loaded_own_file

_ATOMS = (type(None), bool, int, float, complex, str, bytes, range)
_GENERATORS = (random.Random, np.random.RandomState, np.random.Generator)
_LOADS, _TAKES = ("LOAD_GLOBAL", "LOAD_NAME"), ("LOAD_ATTR", "LOAD_METHOD")
# The objects behind `random.randint` and `numpy.random.randint`, which every run seeds.
GLOBAL_GENERATORS: dict[str, object] = {
    module.__name__: module.randint.__self__ for module in (random, np.random)
}
# What Python and its tools write into a class, and the author did not.
_CLASS_CLUTTER = {
    *("__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__"),
    *("__static_attributes__", "__annotations__", "_abc_impl", "__dataclass_fields__"),
}


class Snapshot(NamedTuple):
    digest: str
    roots: list[Root]  # what it refers to in users' files, if those were left out
    holds_generator: bool  # a random one, other than the global ones


def snapshot(value: object, into_files: bool) -> Snapshot:
    """Libraries count by name. So does code from a user's files, unless `into_files`."""
    walk = _Walk(into_files)
    walk.add(value)
    return Snapshot(walk.digest.hexdigest(), sorted(walk.roots), walk.holds_generator)


def global_generator(value: object) -> str | None:
    return next((name for name, known in GLOBAL_GENERATORS.items() if value is known), None)


class _Walk:
    def __init__(self, into_files: bool) -> None:
        self.digest, self.roots = hashlib.sha256(), set[Root]()
        self._into_files, self.holds_generator = into_files, False
        # The objects are held, so that no id is used twice.
        self._seen: dict[int, tuple[int, object]] = {}

    def add(self, value: Any) -> None:
        if type(value) in _ATOMS:
            self.digest.update(f"{value!r},".encode(errors="backslashreplace"))
        elif type(value) is tuple:
            self.add(len(value))
            for item in value:
                self.add(item)
        elif isinstance(value, set | frozenset):
            self.add(tuple(sorted(snapshot(item, self._into_files).digest for item in value)))
        elif id(value) in self._seen:
            self.add(f"object {self._seen[id(value)][0]}")
        else:
            self._seen[id(value)] = len(self._seen), value
            self.add((type(value).__name__, self._parts(value)))

    def _parts(self, value: Any) -> object:
        if type(value) in (list, dict):
            return tuple(value.items() if isinstance(value, dict) else value)
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, CodeType):
            return _code(value)
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, _GENERATORS):
            if name := global_generator(value):
                return name
            self.holds_generator = True
        if isinstance(value, FunctionType | type):
            return self._definition(value)
        if isinstance(value, property):
            return value.fget, value.fset
        if hasattr(type(value), "digest") and isinstance(value.digest, str):  # an instance
            return value.digest
        if type(value).__module__.startswith("numba") or hasattr(type(value), "cache_info"):
            return getattr(value, "__wrapped__", None)
        if isinstance(value, MethodType):
            return value.__self__, value.__name__
        if isinstance(value, staticmethod | classmethod):
            return value.__func__
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:
            return None  # a lock or an open file decides no result
        return tuple(tuple(part) if isinstance(part, Iterator) else part for part in reduced)

    def _definition(self, value: Any) -> object:
        if isinstance(value, creator.MetaCreator):
            return value.reduce_args
        file, name = loaded_own_file(value.__module__), value.__qualname__
        if _is_importable(value) and not (file and self._into_files):
            if file:
                self.roots.add(Root(value.__module__, file, name.partition(".")[0]))
            return name if file else (value.__module__, name)
        if isinstance(value, type):
            members = sorted(item for item in vars(value).items() if item[0] not in _CLASS_CLUTTER)
            return value.__bases__, tuple(members)
        cells = tuple(_contents(cell) for cell in value.__closure__ or ())
        defaults = value.__defaults__, value.__kwdefaults__
        return value.__code__, defaults, cells, vars(value), tuple(self._globals(value))

    def _globals(self, function: FunctionType) -> Iterator[object]:
        for code in _nested(function.__code__):
            steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
            for index, step in enumerate(steps):
                if step.opname in _LOADS and step.argval in function.__globals__:
                    taken = takewhile(lambda later: later.opname in _TAKES, steps[index + 1 :])
                    yield self._member(function.__globals__[step.argval], [s.argval for s in taken])
                elif step.opname == "IMPORT_NAME":
                    yield tuple(self._imported(step.argval, steps[index - 1].argval or ()))

    def _member(self, value: Any, attributes: list[str]) -> object:
        """What counts of a global of which these attributes are taken, one after another."""
        for name in attributes:
            if not isinstance(value, ModuleType) or name not in vars(value):
                break
            file = loaded_own_file(value.__name__)
            if not (file or value is creator or _is_folder(value)):
                break
            if file and not self._into_files:
                self.roots.add(Root(value.__name__, file, name))
                return None
            value = vars(value)[name]
        return value

    def _imported(self, module: str, names: Sequence[str]) -> Iterator[object]:
        """An import inside a function, which may not have run yet."""
        for dotted, name in [
            *((f"{module}.{n}", "") for n in names),
            *((module, n) for n in names or [""]),
        ]:
            if self._into_files:
                yield (
                    self._member(sys.modules.get(dotted), [name])
                    if loaded_own_file(dotted)
                    else None
                )
            elif is_own(dotted, file := loaded_own_file(dotted) or find_file(dotted, ())):
                self.roots.add(Root(dotted, str(file), name))

    def _module(self, module: ModuleType) -> object:
        """A module that is handed around counts as a whole."""
        file = loaded_own_file(module.__name__)
        if file and not self._into_files:
            self.roots.add(Root(module.__name__, file, ""))
        elif file or _is_folder(module):
            return tuple(item for item in vars(module).items() if not item[0].startswith("__"))
        return module.__name__


def _is_folder(module: ModuleType) -> bool:
    """A package without an __init__.py."""
    return hasattr(module, "__path__") and getattr(module, "__file__", None) is None


def _is_importable(value: Any) -> bool:
    """Whether pickling sends only its name."""
    found: Any = None if value.__module__ == "__main__" else sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    built_in_class = isinstance(value, type) and value.__module__ == "builtins"
    return found is value or built_in_class


def _contents(cell: Any) -> object:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _code(code: CodeType) -> object:
    """Its steps and signature, without its place in a file, or its docstring."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    arguments = code.co_varnames, code.co_argcount, code.co_kwonlyargcount
    return arguments, code.co_exceptiontable, tuple((step.opname, step.argval) for step in steps)
