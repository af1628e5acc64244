"""How kernels are compiled: cached, in strict float64, and unable to allocate."""

import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# In a kernel, this keeps a literal or a narrow integer from having a helper compiled once more.
int64 = cast(Callable[[Any], int], numba.int64)

# Without Numba's runtime, views cost no reference counting and an allocation fails to compile.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _cache_folder(home: Path) -> str:
    # Numba notices edits to a kernel's own file only, not to the helpers that it calls. Those are
    # beside it, or here.
    here = Path(__file__).parent
    sources = b"".join(
        path.read_bytes() for path in sorted({*here.glob("*.py"), *home.glob("*.py")})
    )
    root = Path(numba.config.CACHE_DIR or here / "__pycache__")
    return str(root / f"kernels-{hashlib.sha256(sources).hexdigest()[:12]}")


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(Path(function.__code__.co_filename).parent)
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A helper so small that passing its arguments would cost more than its work."""
    options = {"no_cpython_wrapper": True, "forceinline": True, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))


def bound(compiled: Callable[..., Any], *fixed: object) -> Callable[..., Any]:
    """A kernel with its first arguments fixed, for callers whose other arguments never change type.

    After one call it goes straight to the machine code, as Numba's look at the types of a few
    dozen arrays would cost a fifth of an evaluation.
    """
    entry: Callable[..., Any] | None = None

    def call(*arguments: object) -> Any:
        nonlocal entry
        if entry is None:
            types = tuple(map(numba.typeof, (*fixed, *arguments)))
            entry = compiled.compile(types) if hasattr(compiled, "compile") else compiled
        return entry(*fixed, *arguments)

    return call


def listening(
    kind: str, on_start: Callable[[], None], on_end: Callable[[], None] = lambda: None
) -> AbstractContextManager[None]:
    """Follow one of Numba's events, such as `numba:compile`."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            on_start()

        def on_end(self, _: object) -> None:
            on_end()

    return cast(AbstractContextManager[None], event.install_listener(kind, Listener()))
