"""How kernels are compiled: cached, in strict float64, and unable to allocate.

Compiled functions do not check their indexes, and cannot return a slice. Each one is compiled
separately for every set of argument types, and again as a part of each function that calls it. So a
helper around a large function adds more to the first start than its length suggests.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from pfmap_deap.errors import warn
from pfmap_deap.evaluator.kernel_cache import cache_folders

Function = TypeVar("Function", bound=Callable[..., Any])

# An array whose type comes from `record_type`.
Records = NDArray[Any]

# Wrap a literal or a narrow integer in this, or the helper that gets it is compiled once more.
int64 = cast(Callable[[Any], int], numba.int64)

# Without Numba's runtime, views cost no reference counting and an allocation fails to compile.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def record_type(**fields: str) -> np.dtype[Any]:
    """The type of an array of structs, from the name and NumPy type code of each field.

    A kernel reads and writes a field of one record as `array[i].name`. Python reaches the same
    field of all records as `array["name"]`.
    """
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


class _CompilingRegardless(event.Listener):  # type: ignore[misc]
    """Lifts NUMBA_DISABLE_JIT while a kernel is compiled.

    Users set that to debug their own functions. Ours use vector types, which Python does not have.
    """

    def __init__(self) -> None:
        self._depth = 0

    def on_start(self, _: object) -> None:
        self._depth += 1
        numba.config.DISABLE_JIT = False

    def on_end(self, _: object) -> None:
        self._depth -= 1
        numba.config.DISABLE_JIT = self._depth == 0


if numba.config.DISABLE_JIT:
    event.register("numba:compiler_lock", _CompilingRegardless())


def _njit(function: Callable[..., Any], **options: object) -> Any:
    is_disabled = numba.config.DISABLE_JIT
    numba.config.DISABLE_JIT = False
    try:
        return numba.njit(**options)(function)
    finally:
        numba.config.DISABLE_JIT = is_disabled


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it in the first folder that allows it."""
    users_folder = numba.config.CACHE_DIR
    try:
        for folder in cache_folders(Path(function.__code__.co_filename).parent, users_folder):
            numba.config.CACHE_DIR = str(folder)
            with suppress(RuntimeError):  # Numba found no place at all
                compiled = _njit(function, cache=True, nogil=True, **_OPTIONS)
                # Where it cannot write, Numba moves to a place of its own, without our hash.
                if Path(compiled.stats.cache_path).is_relative_to(folder):
                    return cast(Function, compiled)
    finally:
        numba.config.CACHE_DIR = users_folder
    warn("No folder can hold compiled kernels, so each run compiles them. Set NUMBA_CACHE_DIR.")
    return cast(Function, _njit(function, nogil=True, **_OPTIONS))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _njit(function, no_cpython_wrapper=True, **_OPTIONS))


def inlined(function: Function) -> Function:
    """Compile a helper into its callers, where a call would cost more than its work."""
    options = {"no_cpython_wrapper": True, "forceinline": True, **_OPTIONS}
    return cast(Function, _njit(function, **options))


def expanded(function: Function) -> Function:
    """Have Numba paste a function's body into each kernel or helper that calls it.

    An `inlined` function is compiled alone, once for each combination of argument types, and again
    inside every caller. An `expanded` one is compiled only as a part of its callers, which is
    quicker if it has a single caller or a single line.
    """
    return cast(Function, _njit(function, inline="always"))


def bind_kernel(compiled: Callable[..., Any], *fixed: object) -> Callable[..., Any]:
    """Fix the first arguments of a kernel. The other arguments must never change their types.

    After its first call, the result goes straight to the machine code. Numba's usual check of the
    types of a few dozen arrays would cost a fifth of an evaluation.
    """
    entry: Callable[..., Any] | None = None

    def call(*arguments: object) -> Any:
        nonlocal entry
        if entry is None:
            types = tuple(map(numba.typeof, (*fixed, *arguments)))
            entry = compiled.compile(types)  # type: ignore[attr-defined]
        return entry(*fixed, *arguments)

    return call


def listening(
    kind: str, on_start: Callable[[], None], on_end: Callable[[], None] = lambda: None
) -> AbstractContextManager[None]:
    """Call these functions at the start and end of a Numba event, such as `numba:compile`."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            on_start()

        def on_end(self, _: object) -> None:
            on_end()

    return cast(AbstractContextManager[None], event.install_listener(kind, Listener()))
