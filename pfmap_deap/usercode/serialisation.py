"""Live objects on their way to a worker. A parcel only ever crosses private pipes and sockets."""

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
from pfmap_deap.usercode.loading import UserCode, afresh_modules
from pfmap_deap.usercode.outline import Root
from pfmap_deap.usercode.places import own_search_path
from pfmap_deap.usercode.snapshot import GLOBAL_GENERATORS, global_generator, snapshot


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: object) -> Any:
        # A copy of the generator behind `random.randint` would never be seeded.
        if name := global_generator(value):
            return _generator, (name,)
        return super().reducer_override(value)


def _generator(name: str) -> object:
    return GLOBAL_GENERATORS[name]


def pickled(value: object) -> bytes:
    _Pickler(data := io.BytesIO()).dump(value)
    return data.getvalue()


def pack(value: object) -> str:
    """The value, with DEAP's `creator` classes, which functions find through that module."""
    made = [one for one in vars(creator).values() if isinstance(one, creator.MetaCreator)]
    try:
        return base64.b64encode(pickled((made, value))).decode()
    except Exception as error:
        raise InputError(
            f"a function, or something that it uses, cannot be sent to the workers: {error}. "
            "Make that object inside the function, or name the function as file.py:function"
        ) from error


def unpack(parcel: str) -> Any:
    return pickle.loads(base64.b64decode(parcel))[1]


def portable(function: object) -> tuple[Any, ...]:
    """For `__reduce__`. A user's process pool knows no closures, and no files that were named."""
    modules = afresh_modules()
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return _arrived, (own_search_path()[1], pickled(function))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _arrived(folders: list[str], data: bytes) -> Any:
    sys.path += [folder for folder in folders if folder not in sys.path]
    return pickle.loads(data)


def stale_files(roots: Sequence[Root]) -> set[str]:
    """The files whose modules, as imported here, are not what a worker will import."""

    def digest(root: Root) -> str:
        module = sys.modules[root.module]
        return snapshot(getattr(module, root.name, module), into_files=True).digest

    in_memory = {root: digest(root) for root in roots if root.module in sys.modules}
    with UserCode(Path()) as code:
        for root in in_memory:
            code.reload(root.module, root.file)
        return {Path(root.file).name for root in in_memory if digest(root) != in_memory[root]}
