"""Live objects on their way to a worker. A parcel only ever crosses private pipes and sockets."""

import base64
import pickle
import sys
from typing import Any

import cloudpickle
from deap import creator

from pfmap_deap.errors import InputError
from pfmap_deap.usercode.loading import afresh_modules
from pfmap_deap.usercode.places import own_search_path


def pack(value: object) -> str:
    """The value, with DEAP's `creator` classes, which functions find through that module."""
    made = [one for one in vars(creator).values() if isinstance(one, creator.MetaCreator)]
    try:
        return base64.b64encode(cloudpickle.dumps((made, value))).decode()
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
        return _arrived, (own_search_path()[1], cloudpickle.dumps(function))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _arrived(folders: list[str], data: bytes) -> Any:
    sys.path += [folder for folder in folders if folder not in sys.path]
    return pickle.loads(data)
