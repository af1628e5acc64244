"""Pickling live objects, such as a user's functions, for workers and islands.

Unpickling can run any code, so a payload only ever crosses private pipes and sockets.
"""

import base64
import io
import pickle
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cloudpickle
from deap import creator

from pfmap_deap.errors import InputError
from pfmap_deap.usercode.loading import UserCode, reloaded_modules
from pfmap_deap.usercode.locations import user_search_path
from pfmap_deap.usercode.object_digest import (
    GLOBAL_GENERATORS,
    global_generator_name,
    object_digest,
)
from pfmap_deap.usercode.source_digest import Root


class _GeneratorAwarePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler that sends the global random generators by name instead of copying them."""

    def reducer_override(self, value: object) -> Any:
        # A copy of the generator behind `random.randint` would never be seeded.
        if name := global_generator_name(value):
            return _global_generator, (name,)
        return super().reducer_override(value)


def _global_generator(name: str) -> object:
    return GLOBAL_GENERATORS[name]


def pickled(value: object) -> bytes:
    """Pickle a value, which may hold closures and functions from a script or notebook."""
    data = io.BytesIO()
    _GeneratorAwarePickler(data).dump(value)
    return data.getvalue()


def pack(value: object) -> str:
    """Serialise a value as a text payload for a worker.

    The classes made with DEAP's `creator` go along, because functions look them up in that module.
    """
    classes = [one for one in vars(creator).values() if isinstance(one, creator.MetaCreator)]
    try:
        return base64.b64encode(pickled((classes, value))).decode()
    except Exception as error:
        raise InputError(
            f"a function, or something that it uses, cannot be sent to the workers: {error}. "
            "Make that object inside the function, or name the function as file.py:function"
        ) from error


def unpack(payload: str) -> Any:
    """Return the value that `pack` serialised. Unpickling also recreates the `creator` classes."""
    _classes, value = pickle.loads(base64.b64decode(payload))
    return value


def portable(function: object) -> tuple[Any, ...]:
    """Return a result for `__reduce__` that lets a function reach a user's own process pool.

    Such a pool uses plain pickle, which cannot send closures, and its processes cannot import the
    files that `UserCode` loaded.
    """
    modules = reloaded_modules()
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _, appended_folders = user_search_path()
        return _unpickle_with_folders, (appended_folders, pickled(function))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _unpickle_with_folders(folders: list[str], data: bytes) -> Any:
    sys.path += [folder for folder in folders if folder not in sys.path]
    return pickle.loads(data)


def stale_files(roots: Sequence[Root]) -> set[str]:
    """Return the names of the files whose modules in memory differ from a fresh import.

    A worker imports afresh, so it would not run what the user sees in this process.
    """

    def digest(root: Root) -> str:
        module = sys.modules[root.module]
        return object_digest(getattr(module, root.name, module), into_files=True).digest

    in_memory = {root: digest(root) for root in roots if root.module in sys.modules}
    with UserCode(Path()) as code:
        for root in in_memory:
            code.reload(root.module, root.file)
        return {Path(root.file).name for root in in_memory if digest(root) != in_memory[root]}
