"""Parameter values as plain data, for JSON files and messages."""

import math
from typing import Any

from pfmap_deap.usercode.loading import name_of

# A value for each of some parameters, by name.
ParameterValues = dict[str, Any]


def is_plain(value: object) -> bool:
    """Return whether the value survives a round trip through JSON unchanged."""
    if type(value) is list:
        return all(map(is_plain, value))
    if type(value) is dict:
        return all(type(key) is str and is_plain(item) for key, item in value.items())
    if type(value) is float:
        return math.isfinite(value)
    return type(value) in (type(None), bool, int, str)


def as_plain(value: Any) -> Any:
    """Return a value as a results folder holds it. A function or other object becomes its name."""
    if is_plain(value):
        return value
    if isinstance(value, tuple | list):
        return [as_plain(item) for item in value]
    if isinstance(value, float):
        return str(value)
    return name_of(value)
