"""Functions by name: built in, `module:function` or `file.py:function`, with optional arguments."""

import ast
import importlib
import importlib.util
import re
import secrets
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple, Self

from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import suggestion
from pfmap_deap.usercode.outline import Root, outline
from pfmap_deap.usercode.places import find_file, find_module, is_ours, is_own, loaded_own_file

Function = Callable[..., Any]
_CALL = re.compile(r"(?P<name>.+?)(?P<arguments>\([^:]*\))?", re.DOTALL)


class Named(NamedTuple):
    function: Function
    arguments: dict[str, Any]
    root: Root | None = None  # where a user's function is, if it was named and not handed over
    is_own: bool = True  # or else it is built in
    is_named: bool = True


def name_of(function: object) -> str:
    """What tables call a function."""
    while isinstance(function, partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


class UserCode:
    """Within this context, each file of a user's runs afresh, with all of theirs that it imports.

    So nothing that an earlier run left in a module reaches this one, and an edit takes effect.
    """

    delegates = True  # it is an import hook too, and asks the others

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._folders: list[str] = []
        self._loaded: set[str] = set()
        self._hidden: dict[str, ModuleType] = {}
        self._named: dict[str, tuple[ModuleType, str | None]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self in sys.meta_path:
            sys.meta_path.remove(self)
        for name in self._loaded:
            sys.modules.pop(name, None)
        sys.modules.update(self._hidden)

    def find(self, given: object, built_in: Mapping[str, Function]) -> Named:
        """Resolve a function, or a name such as `tournament(tournsize=5)` or `mine.py:select`."""
        if callable(given):
            return Named(given, {}, is_named=False)
        if not isinstance(given, str):
            raise InputError(f"should be a name or a function, not {given!r:.60}")
        match = _CALL.fullmatch(given.strip())
        name = match["name"] if match else ""
        arguments = _arguments(match["arguments"]) if match and match["arguments"] else {}
        if name in built_in:
            return Named(built_in[name], arguments, is_own=False)
        where, _, attribute = name.rpartition(":")
        if not where:
            hint = f"; {suggestion(name, built_in)}" if built_in else ""
            raise InputError(f"{name!r} is unknown, and not of the form file.py:function{hint}")
        if where not in self._named:
            self._named[where] = self._load(where)
        module, file = self._named[where]
        function = getattr(module, attribute, None)
        if not callable(function):
            raise InputError(f"{where} has no function {attribute!r}")
        return Named(function, arguments, Root(module.__name__, file, attribute) if file else None)

    def watch_imports(self) -> None:
        """From now on, users' modules are compiled from their source."""
        if self not in sys.meta_path:
            importlib.invalidate_caches()
            sys.meta_path.insert(0, self)

    def find_spec(
        self, name: str, within: Sequence[str] | None, _: object = None
    ) -> ModuleSpec | None:
        spec = find_module(name, within, self._folders)
        if spec and is_own(name, spec.origin):
            spec.loader = _SourceLoader(name, str(spec.origin))
            self._loaded.add(name)
        return spec

    def _load(self, where: str) -> tuple[ModuleType, str | None]:
        beside = (self.folder / (where if where.endswith(".py") else f"{where}.py")).resolve()
        is_file = where.endswith(".py") or beside.is_file()
        if not is_file and is_ours(where):
            return _imported(where, partial(importlib.import_module, where)), None
        self.watch_imports()
        self._folders.append(folder := str(beside.parent if is_file else self.folder.resolve()))
        if is_file and folder not in sys.path:
            sys.path.append(folder)  # for imports after the run, and in processes that it spawns
        name = beside.stem if is_file else where
        file = find_file(name, self._folders)
        if is_file and (file != str(beside) or not is_own(name, file)):
            # A name of its own keeps a file such as random.py from shadowing a real module.
            name, file = f"_pfmap_user_{secrets.token_hex(4)}", str(beside)
        file = file if str(file).endswith(".py") else None
        return self.reload(name, file, where), file

    def reload(self, name: str, file: str | None, title: str | None = None) -> ModuleType:
        self.watch_imports()
        for stale in outline([Root(name, file, "")], self._folders).files if file else ():
            if stale not in self._loaded and loaded_own_file(stale):
                self._hidden[stale] = sys.modules.pop(stale)
        if name.startswith("_pfmap_user_"):
            return _imported(title or name, partial(self._run_file, name, str(file)))
        return _imported(title or name, partial(importlib.import_module, name))

    def _run_file(self, name: str, file: str) -> ModuleType:
        loader = _SourceLoader(name, file)
        module = importlib.util.module_from_spec(ModuleSpec(name, loader, origin=file))
        module.__file__ = file
        sys.modules[name] = module
        self._loaded.add(name)
        loader.exec_module(module)
        return module


def afresh_modules() -> list[ModuleType]:
    """Those that a `UserCode` holds at this moment."""
    names = {n for hook in sys.meta_path if isinstance(hook, UserCode) for n in hook._loaded}
    return [sys.modules[name] for name in names if name in sys.modules]


class _SourceLoader(SourceFileLoader):
    def get_code(self, name: str) -> CodeType:
        # Cached bytecode misses an edit of equal length that is made within the same second.
        return self.source_to_code(self.get_data(self.path), self.path)


def _imported(where: str, load: Callable[[], ModuleType]) -> ModuleType:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "A class named .* has already been created")
            return load()
    except Exception as error:
        raise InputError(f"{where} cannot be loaded: {type(error).__name__}: {error}") from error


def _arguments(text: str) -> dict[str, Any]:
    try:
        call = ast.parse(f"f{text}", mode="eval").body
        if isinstance(call, ast.Call) and not call.args and isinstance(call.func, ast.Name):
            return {str(word.arg): ast.literal_eval(word.value) for word in call.keywords}
    except (SyntaxError, ValueError):
        pass
    raise InputError(f"arguments should be named constants such as (indpb=0.1), not {text}")
