"""Operators by name: built in, `module:function` or `file.py:function`, with optional arguments."""

import ast
import importlib
import re
import sys
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import suggestion

Operator = Callable[..., Any]
_CALL = re.compile(r"(?P<name>.+?)(?P<arguments>\([^:]*\))?", re.DOTALL)


class Named(NamedTuple):
    function: Operator
    arguments: dict[str, Any]
    source: Path | None  # the file of a user's own operator


def find_operator(text: str, built_in: Mapping[str, Operator], folder: Path) -> Named:
    """Resolve a name such as `tournament(tournsize=5)` or `mine.py:select`."""
    match = _CALL.fullmatch(text.strip())
    name = match["name"] if match else ""
    arguments = _arguments(match["arguments"]) if match and match["arguments"] else {}
    if name in built_in:
        return Named(built_in[name], arguments, None)
    where, _, attribute = name.rpartition(":")
    if not where:
        raise InputError(
            f"{name!r} is neither built in nor of the form module:function; "
            f"{suggestion(name, built_in)}"
        )
    module = _load(where, folder)
    function = getattr(module, attribute, None)
    if not callable(function):
        raise InputError(f"{where} has no function {attribute!r}")
    library = where.split(".")[0] in ("deap", "pfmap_deap") or module.__file__ is None
    return Named(function, arguments, None if library else Path(str(module.__file__)))


def _arguments(text: str) -> dict[str, Any]:
    try:
        call = ast.parse(f"f{text}", mode="eval").body
        if isinstance(call, ast.Call) and not call.args and isinstance(call.func, ast.Name):
            return {str(word.arg): ast.literal_eval(word.value) for word in call.keywords}
    except (SyntaxError, ValueError):
        pass
    raise InputError(f"arguments should be named constants such as (indpb=0.1), not {text}")


def _load(where: str, folder: Path) -> ModuleType:
    beside = folder / (where if where.endswith(".py") else f"{where}.py")
    try:
        if where.endswith(".py") or beside.is_file():
            return _run_file(beside.resolve(), beside.stat().st_mtime_ns)
        return importlib.import_module(where)
    except Exception as error:
        raise InputError(f"{where} cannot be loaded: {type(error).__name__}: {error}") from error


@cache
def _run_file(path: Path, modified: int) -> ModuleType:
    # A name of its own keeps a file such as random.py from shadowing a real module.
    module = ModuleType(f"_pfmap_user_{len(sys.modules)}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module
