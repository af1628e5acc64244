"""Recording what a repetition prints and warns of, and which libraries it has imported."""

import io
import os
import platform
import shutil
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from pathlib import Path
from typing import Any

from pfmap_deap.errors import StorageError

# These can affect a result without being imported here, as the solvers do from their own process.
_ALWAYS_LISTED = ("pfmap-deap", "deap", "scoop", "numpy", "numba", "scipy", "pyscipopt", "highspy")
_MOST_WARNINGS = 20
_STDOUT, _STDERR = 1, 2


@contextmanager
def output_recorded(path: Path, append: bool) -> Iterator[None]:
    """Send all that this process and its children print to a file, and show it afterwards.

    The descriptors are redirected, so that the output of compiled libraries is caught too. The file
    is written as the run goes, and so survives a crash. It is removed if it stays empty.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("ab+" if append else "wb+", buffering=0)
    except OSError as error:
        raise StorageError(f"{path}: cannot be written: {error.strerror or error}") from error
    with file:
        start = file.seek(0, os.SEEK_END)
        try:
            with _redirected(file.fileno()):
                yield
        finally:
            file.seek(start)
            with suppress(OSError):
                shutil.copyfileobj(file, sys.stderr.buffer)
                sys.stderr.flush()
            if not file.seek(0, os.SEEK_END):
                path.unlink(missing_ok=True)


@contextmanager
def _redirected(target: int) -> Iterator[None]:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)  # or a run that is killed loses its last lines
    _flush()
    with ExitStack() as stack:
        for descriptor in (_STDOUT, _STDERR):
            original = os.dup(descriptor)
            stack.callback(os.close, original)
            stack.callback(os.dup2, original, descriptor)
            os.dup2(target, descriptor)
        stack.callback(_flush)
        yield


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()


@contextmanager
def warnings_recorded() -> Iterator[list[str]]:
    """Yield a list that collects the first different warnings. They are still shown."""
    found: list[str] = []
    # This context also lets a warning that an earlier run has given be given again.
    with warnings.catch_warnings():
        show = warnings.showwarning

        def record(
            message: Warning | str, category: type[Warning], *rest: Any, **more: Any
        ) -> None:
            text = f"{category.__name__}: {message}"
            if text not in found and len(found) < _MOST_WARNINGS:
                found.append(text)
            show(message, category, *rest, **more)

        warnings.showwarning = record
        yield found


def package_versions() -> dict[str, str]:
    """Return the versions of Python and of every installed package that has been imported."""
    distributions = _distributions_by_module()
    imported = {name for module in list(sys.modules) for name in distributions.get(module, ())}
    versions = {"python": platform.python_version()}
    for name in (*_ALWAYS_LISTED, *sorted(imported, key=str.lower)):
        if found := _version(name):
            versions.setdefault(name.lower().replace("_", "-"), found)
    return versions


@cache
def _distributions_by_module() -> Mapping[str, list[str]]:
    return packages_distributions()


@cache
def _version(distribution: str) -> str | None:
    try:
        return version(distribution)
    except (PackageNotFoundError, ValueError):  # a damaged installation has no name
        return None
