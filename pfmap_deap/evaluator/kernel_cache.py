"""Where compiled kernels may be kept. A folder is named by their sources and their machine."""

import hashlib
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba
from llvmlite import binding as llvm
from numba.core.codegen import get_host_cpu_features
from numba.misc.appdirs import user_cache_dir

_EVALUATOR = Path(__file__).parent
_PROJECT = _EVALUATOR.parent


def cache_folders(source_folder: Path, chosen: str) -> Iterator[Path]:
    """The folders that may cache the kernels of `source_folder`, best first.

    `chosen` is the folder that the user asked for, or empty.
    """
    name = f"kernels-{_source_hash(_package_of(source_folder))}-{_target_hash()}"
    return (root / name for root in _roots(chosen))


def _package_of(folder: Path) -> Path:
    """The package directly below `pfmap_deap`, such as `search`, that this folder is part of."""
    while folder.parent != _PROJECT and (folder.parent / "__init__.py").is_file():
        folder = folder.parent
    return folder


@cache
def _source_hash(package: Path) -> str:
    """A hash of every source file that the kernels of a package may depend on.

    Numba notices edits to a kernel's own file only, and not to the helpers, constants and types
    that it uses. Those must be in its own package, the evaluator or the model, at any depth.
    """
    packages = (package, _EVALUATOR, _PROJECT / "model")
    files = sorted({file for folder in packages for file in folder.rglob("*.py")})
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


@cache
def _target_hash() -> str:
    """A hash of the processor and the compiler.

    Within one folder, Numba numbers the files of different processors without a lock. Two nodes
    that compile at once could then leave an index that leads to the other's machine code.
    """
    config = numba.config
    target = (
        config.CPU_NAME or llvm.get_host_cpu_name(),
        get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES,
        llvm.get_process_triple(),
        numba.__version__,
    )
    return hashlib.sha256(repr(target).encode()).hexdigest()[:8]


def _roots(chosen: str) -> Iterator[Path]:
    if chosen:
        yield Path(chosen)
    yield _EVALUATOR / "__pycache__"
    users = Path(user_cache_dir("pfmap-deap", appauthor=False))
    if users.is_absolute():  # without a home, it starts with a plain ~
        yield users
    with suppress(OSError):
        if private := _private_temporary_folder():
            yield private


def _private_temporary_folder() -> Path | None:
    """A temporary folder that only this user can write to, since a cache holds code that is run."""
    if sys.platform == "win32":
        return None
    folder = Path(tempfile.gettempdir(), f"pfmap-deap-cache-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    is_own = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid()
    return folder if is_own and not found.st_mode & 0o077 else None
