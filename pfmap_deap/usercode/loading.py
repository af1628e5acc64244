"""Finding the function that a user names, and loading their files afresh for each run.

A name is built in, `module:function` or `file.py:function`, and may be followed by arguments.
"""

import ast
import hashlib
import importlib
import importlib.util
import re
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
from pfmap_deap.usercode.locations import (
    find_file,
    find_module,
    is_framework_module,
    is_user_module,
    loaded_user_file,
)
from pfmap_deap.usercode.source_digest import Root, source_digest

Function = Callable[..., Any]
_CALL = re.compile(r"(?P<name>.+?)(?P<arguments>\([^:]*\))?", re.DOTALL)
# The prefix of the module name for a user's file that cannot be imported under its own name.
_ALIAS_PREFIX = "_pfmap_user_"


class ResolvedFunction(NamedTuple):
    """A function, the arguments that were written after its name, and where it came from."""

    name: str  # a built-in's, or else the function's
    function: Function
    arguments: dict[str, Any]
    root: Root | None = None  # its place in a user's file, if it was given by name
    is_own: bool = True  # False if it is built in
    is_named: bool = True  # False if the user passed the function itself


def name_of(function: object) -> str:
    """Return the name under which a function appears in tables."""
    while isinstance(function, partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


class UserCode:
    """A context in which a user's files, and those of theirs that they import, are run afresh.

    So nothing that an earlier run left in a module reaches this run, and edits take effect. The
    object installs itself as an import hook, and restores `sys.modules` when the context ends.
    """

    calls_find_module = True  # tells `find_module` to skip this hook

    def __init__(self, folder: Path) -> None:
        self.folder = folder  # file names are relative to it
        self.loaded_names: set[str] = set()  # the modules that were run within this context
        self._folders: list[str] = []  # searched before a user's other folders
        self._displaced: dict[str, ModuleType] = {}  # taken out of `sys.modules` until the end
        self._modules_by_source: dict[str, tuple[ModuleType, str | None]] = {}  # with their files

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self in sys.meta_path:
            sys.meta_path.remove(self)
        for name in self.loaded_names:
            sys.modules.pop(name, None)
        sys.modules.update(self._displaced)

    def find(
        self,
        given: object,
        built_in: Mapping[str, Function],
        adapt: Callable[[object], object] = lambda one: one,
    ) -> ResolvedFunction:
        """Resolve a function, or a name such as `tournament(tournsize=5)` or `mine.py:select`.

        `adapt` may turn another kind of object into a function.
        """
        given = adapt(given)
        if callable(given):
            return ResolvedFunction(name_of(given), given, {}, is_named=False)
        if not isinstance(given, str):
            raise InputError(f"should be a name or a function, not {given!r:.60}")
        name, arguments = _parse_call(given)
        if name in built_in:
            return ResolvedFunction(name, built_in[name], arguments, is_own=False)
        source, _, attribute = name.rpartition(":")
        if not source:
            hint = f"; {suggestion(name, built_in)}" if built_in else ""
            raise InputError(f"{name!r} is unknown, and not of the form file.py:function{hint}")
        if source not in self._modules_by_source:
            self._modules_by_source[source] = self._load(source)
        module, file = self._modules_by_source[source]
        function = adapt(getattr(module, attribute, None))
        if not callable(function):
            raise InputError(f"{source} has no function {attribute!r}")
        root = Root(module.__name__, file, attribute) if file else None
        return ResolvedFunction(attribute if root else name_of(function), function, arguments, root)

    def watch_imports(self) -> None:
        """Install the import hook, so that users' modules are compiled from their source."""
        if self not in sys.meta_path:
            importlib.invalidate_caches()
            sys.meta_path.insert(0, self)

    def find_spec(
        self, name: str, package_path: Sequence[str] | None, _: object = None
    ) -> ModuleSpec | None:
        """Find a module for Python's import system, and note it if it is a user's own."""
        spec = find_module(name, package_path, self._folders)
        if spec and is_user_module(name, spec.origin):
            spec.loader = _SourceLoader(name, str(spec.origin))
            self.loaded_names.add(name)
        return spec

    def _load(self, source: str) -> tuple[ModuleType, str | None]:
        """Load the file or module that is named before the colon. Return it with its file."""
        file_name = source if source.endswith(".py") else f"{source}.py"
        path = (self.folder / file_name).resolve()
        if source.endswith(".py") or path.is_file():
            return self._load_file(path, source)
        if is_framework_module(source):
            return _import_or_explain(source, partial(importlib.import_module, source)), None
        return self._load_module(source)

    def _load_file(self, path: Path, label: str) -> tuple[ModuleType, str | None]:
        self.watch_imports()
        folder = str(path.parent)
        self._folders.append(folder)
        if folder not in sys.path:
            sys.path.append(folder)  # for imports after the run, and in processes that it spawns
        name = path.stem
        if find_file(name, self._folders) != str(path) or not is_user_module(name, str(path)):
            # An alias keeps a file such as random.py from shadowing a real module. It is the same
            # in every run, since Numba's cache finds a function's module again by its name.
            name = f"{_ALIAS_PREFIX}{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
        file = _if_python_source(str(path))
        return self.reload(name, file, label), file

    def _load_module(self, name: str) -> tuple[ModuleType, str | None]:
        self.watch_imports()
        self._folders.append(str(self.folder.resolve()))
        file = _if_python_source(find_file(name, self._folders))
        return self.reload(name, file), file

    def reload(self, name: str, file: str | None, label: str | None = None) -> ModuleType:
        """Run a module afresh, with the user's modules that it imports. Errors call it `label`."""
        self.watch_imports()
        if file:
            for reached in source_digest([Root(name, file, "")], self._folders).files:
                if reached not in self.loaded_names and loaded_user_file(reached):
                    self._displaced[reached] = sys.modules.pop(reached)
        if name.startswith(_ALIAS_PREFIX):
            return _import_or_explain(label or name, partial(self._run_file, name, str(file)))
        return _import_or_explain(label or name, partial(importlib.import_module, name))

    def _run_file(self, name: str, file: str) -> ModuleType:
        loader = _SourceLoader(name, file)
        module = importlib.util.module_from_spec(ModuleSpec(name, loader, origin=file))
        module.__file__ = file
        if name in sys.modules and name not in self.loaded_names:
            self._displaced[name] = sys.modules[name]
        sys.modules[name] = module
        self.loaded_names.add(name)
        loader.exec_module(module)
        return module


def reloaded_modules() -> list[ModuleType]:
    """Return the modules that the open `UserCode` contexts have loaded."""
    hooks = [hook for hook in sys.meta_path if isinstance(hook, UserCode)]
    names = {name for hook in hooks for name in hook.loaded_names}
    return [sys.modules[name] for name in names if name in sys.modules]


class _SourceLoader(SourceFileLoader):
    """A loader that always compiles the source."""

    def get_code(self, name: str) -> CodeType:
        # Cached bytecode misses an edit of equal length that is made within the same second.
        return self.source_to_code(self.get_data(self.path), self.path)


def _import_or_explain(source: str, load: Callable[[], ModuleType]) -> ModuleType:
    """Call `load`, and turn whatever the user's code raises into an InputError."""
    try:
        with warnings.catch_warnings():
            # DEAP warns when a file that calls `creator.create` runs a second time.
            warnings.filterwarnings("ignore", "A class named .* has already been created")
            return load()
    except Exception as error:
        raise InputError(f"{source} cannot be loaded: {type(error).__name__}: {error}") from error


def _if_python_source(file: str | None) -> str | None:
    return file if file and file.endswith(".py") else None


def _parse_call(text: str) -> tuple[str, dict[str, Any]]:
    """Split a text such as `tournament(tournsize=5)` into the name and the arguments."""
    match = _CALL.fullmatch(text.strip())
    if not match:
        return "", {}
    arguments = _parse_arguments(match["arguments"]) if match["arguments"] else {}
    return match["name"], arguments


def _parse_arguments(text: str) -> dict[str, Any]:
    try:
        call = ast.parse(f"f{text}", mode="eval").body
        if isinstance(call, ast.Call) and not call.args and isinstance(call.func, ast.Name):
            return {str(keyword.arg): ast.literal_eval(keyword.value) for keyword in call.keywords}
    except (SyntaxError, ValueError):
        pass
    raise InputError(f"arguments should be named constants such as (indpb=0.1), not {text}")
