"""A digest of live objects: a function's code, and the present value of all that it refers to.

It serves where there is no source file to read, as for a function from a script or a notebook.
Stored results are keyed by these digests, so what is hashed, and in which order, must not change.
"""

import dis
import hashlib
import random
import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from deap import creator

from pfmap_deap.usercode.contents import OPAQUE, contents_of, members_of
from pfmap_deap.usercode.locations import find_file, is_user_module, loaded_user_file
from pfmap_deap.usercode.source_digest import Root

_ATOMS = (type(None), bool, int, float, complex, str, bytes, range)
_GENERATORS = (random.Random, np.random.RandomState, np.random.Generator)
_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME")
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
# The objects behind `random.randint` and `numpy.random.randint`, which every run seeds.
GLOBAL_GENERATORS: dict[str, object] = {
    module.__name__: module.randint.__self__ for module in (random, np.random)
}


class ObjectDigest(NamedTuple):
    """A digest, and what was found while it was computed."""

    digest: str
    roots: list[Root]  # the places in users' files that it refers to, if those were left out
    holds_generator: bool  # whether it holds a random generator other than the global ones
    opaque_types: list[str]  # of values whose contents cannot be read, and so may have changed


def object_digest(
    value: object, into_files: bool, stand_in: Callable[[object], object] | None = None
) -> ObjectDigest:
    """Hash a value and all that it refers to. Code from libraries counts only by its name.

    With `into_files`, code from a user's files is hashed as it is in memory. Otherwise it too
    counts by name, and is listed in `roots` so that the caller can hash its source. `stand_in`
    returns what to hash in place of an object, which may be the object itself.
    """
    hasher = _ObjectHasher(into_files, stand_in)
    hasher.add(value)
    digest = hasher.digest.hexdigest()
    return ObjectDigest(
        digest, sorted(hasher.roots), hasher.holds_generator, sorted(hasher.opaque_types)
    )


def global_generator_name(value: object) -> str | None:
    """Return the key of a value in `GLOBAL_GENERATORS`, or None if it is not among them."""
    return next((name for name, known in GLOBAL_GENERATORS.items() if value is known), None)


class _ObjectHasher:
    """Walks a graph of objects depth first, and feeds what it finds into one hash."""

    def __init__(self, into_files: bool, stand_in: Callable[[object], object] | None) -> None:
        self.digest = hashlib.sha256()
        self.roots: set[Root] = set()
        self.holds_generator = False
        self.opaque_types: set[str] = set()
        self._into_files = into_files
        self._stand_in = stand_in
        # By id, each visited object's number and the object, which is held so that its id is not
        # used again.
        self._seen: dict[int, tuple[int, object]] = {}

    def add(self, value: Any) -> None:
        """Hash a value. An object that is met again counts by its number, which ends cycles."""
        if self._stand_in:
            value = self._stand_in(value)
        if type(value) in _ATOMS:
            self.digest.update(f"{value!r},".encode(errors="backslashreplace"))
        elif type(value) is tuple:
            self.add(len(value))
            for item in value:
                self.add(item)
        elif isinstance(value, set | frozenset):
            members = [object_digest(item, self._into_files, self._stand_in) for item in value]
            self.add(tuple(sorted(member.digest for member in members)))
            for member in members:
                self.roots.update(member.roots)
                self.opaque_types.update(member.opaque_types)
        elif id(value) in self._seen:
            number, _ = self._seen[id(value)]
            self.add(f"object {number}")
        else:
            self._seen[id(value)] = len(self._seen), value
            self.add((type(value).__name__, self._parts(value)))

    def _parts(self, value: Any) -> object:
        """Return the simpler values that are hashed in place of an object."""
        if type(value) in (list, dict):
            return tuple(value.items() if isinstance(value, dict) else value)
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, CodeType):
            return _code_parts(value)
        if isinstance(value, ModuleType):
            return self._module_parts(value)
        if isinstance(value, _GENERATORS):
            if name := global_generator_name(value):
                return name
            self.holds_generator = True
        if isinstance(value, FunctionType | type):
            return self._definition_parts(value)
        if isinstance(value, property):
            return value.fget, value.fset
        if hasattr(type(value), "digest") and isinstance(value.digest, str):  # an Instance
            return value.digest
        is_compiled = type(value).__module__.startswith("numba") and hasattr(value, "__wrapped__")
        if is_compiled or hasattr(type(value), "cache_info"):
            return getattr(value, "__wrapped__", None)  # its function counts
        if isinstance(value, MethodType):
            return value.__self__, value.__name__
        if isinstance(value, staticmethod | classmethod):
            return value.__func__
        parts = contents_of(value)
        if parts is OPAQUE:
            self.opaque_types.add(type(value).__name__)
            return None
        return parts

    def _definition_parts(self, value: Any) -> object:
        """Return what counts of a function or a class: its name, or else its contents."""
        if isinstance(value, creator.MetaCreator):
            return value.reduce_args
        file = loaded_user_file(value.__module__)
        name = value.__qualname__
        if _is_importable(value):
            if not file:
                return value.__module__, name
            if not self._into_files:
                self.roots.add(Root(value.__module__, file, name.partition(".")[0]))
                return name
        if isinstance(value, type):
            return value.__bases__, members_of(value)
        closure = tuple(_closure_value(variable) for variable in value.__closure__ or ())
        defaults = value.__defaults__, value.__kwdefaults__
        return value.__code__, defaults, closure, vars(value), tuple(self._globals(value))

    def _globals(self, function: FunctionType) -> Iterator[object]:
        """Yield what counts of each global that a function reads, and of each import in it."""
        for code in _with_nested_code(function.__code__):
            instructions = _instructions(code)
            for index, instruction in enumerate(instructions):
                name = instruction.argval
                if instruction.opname in _GLOBAL_LOADS and name in function.__globals__:
                    attributes = _leading_attributes(instructions[index + 1 :])
                    yield self._resolve_attributes(function.__globals__[name], attributes)
                elif instruction.opname == "IMPORT_NAME":
                    # The instruction before it loads the names that follow `from ... import`.
                    from_names = instructions[index - 1].argval or ()
                    yield tuple(self._import_parts(name, from_names))

    def _resolve_attributes(self, value: Any, attributes: list[str]) -> object:
        """Follow `value.a.b` through a user's modules, so that only the member in use counts."""
        for name in attributes:
            if not isinstance(value, ModuleType) or name not in vars(value):
                break
            file = loaded_user_file(value.__name__)
            if not (file or value is creator or _is_namespace_package(value)):
                break
            if file and not self._into_files:
                self.roots.add(Root(value.__name__, file, name))
                return None
            value = vars(value)[name]
        return value

    def _import_parts(self, module: str, from_names: Sequence[str]) -> Iterator[object]:
        """Yield what counts of an import inside a function, which may not have run yet."""
        # In `from module import name`, the name may be a submodule or a member.
        candidates = [(f"{module}.{name}", "") for name in from_names]
        candidates += [(module, name) for name in from_names or [""]]
        for module_name, member in candidates:
            file = loaded_user_file(module_name)
            if not self._into_files:
                file = file or find_file(module_name, ())
                if is_user_module(module_name, file):
                    self.roots.add(Root(module_name, str(file), member))
            elif file:
                yield self._resolve_attributes(sys.modules.get(module_name), [member])
            else:
                yield None

    def _module_parts(self, module: ModuleType) -> object:
        """Return what counts of a module that is used as a value, so that any member counts."""
        file = loaded_user_file(module.__name__)
        if file and not self._into_files:
            self.roots.add(Root(module.__name__, file, ""))
        elif file or _is_namespace_package(module):
            return tuple(item for item in vars(module).items() if not item[0].startswith("__"))
        return module.__name__


def _is_namespace_package(module: ModuleType) -> bool:
    """Return whether a module is a package without an __init__.py."""
    return hasattr(module, "__path__") and getattr(module, "__file__", None) is None


def _is_importable(value: Any) -> bool:
    """Return whether a function or class can be found by its name, as pickle would find it."""
    found: Any = None if value.__module__ == "__main__" else sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    built_in_class = isinstance(value, type) and value.__module__ == "builtins"
    return found is value or built_in_class


def _closure_value(variable: Any) -> object:
    """Return the value of a closure's variable, or None if it has not been assigned yet."""
    try:
        return variable.cell_contents
    except ValueError:
        return None


def _with_nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested_code(constant)


def _instructions(code: CodeType) -> list[dis.Instruction]:
    """Return the bytecode without the prefixes that only widen the next instruction's argument."""
    return [one for one in dis.get_instructions(code) if one.opname != "EXTENDED_ARG"]


def _leading_attributes(instructions: list[dis.Instruction]) -> list[str]:
    """Return the attributes that the first instructions load, one from the other."""
    loads = takewhile(lambda instruction: instruction.opname in _ATTRIBUTE_LOADS, instructions)
    return [instruction.argval for instruction in loads]


def _code_parts(code: CodeType) -> object:
    """Return the signature and the bytecode, without line numbers or the docstring."""
    signature = code.co_varnames, code.co_argcount, code.co_kwonlyargcount
    bytecode = tuple((one.opname, one.argval) for one in _instructions(code))
    return signature, code.co_exceptiontable, bytecode
