"""Importing optional dependencies, with advice on installing one that is missing."""

import importlib
from typing import Any

from pfmap_deap.errors import InputError


def require(module: str, extra: str, purpose: str) -> Any:
    """Import an optional module, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module}, which is not installed. Install the '{extra}' extra: "
            f"pip install '.[{extra}]' in the pfmap-deap folder"
        ) from error
