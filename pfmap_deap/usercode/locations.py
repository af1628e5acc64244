"""Which modules are a user's own, and where their files are. Nothing here imports them."""

import sys
import sysconfig
from collections.abc import Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_FRAMEWORK_MODULES = ("__main__", "deap", "pfmap_deap")


def is_user_module(name: str, file: str | None) -> bool:
    """Return whether a module is Python source that no installer has put in its place."""
    if not file or not file.endswith(".py") or is_framework_module(name):
        return False
    path = Path(file)
    # Climb out of the module's packages, to the folder from which it is imported.
    depth = name.count(".")
    if path.name == "__init__.py":
        depth += 1
    return not _holds_libraries(path.parents[min(depth, len(path.parents) - 1)])


def is_framework_module(name: str) -> bool:
    """Return whether a module is the main script, or a part of DEAP or of this package.

    These are never reloaded, wherever their files are.
    """
    return name.partition(".")[0] in _FRAMEWORK_MODULES


def loaded_user_file(name: str | None) -> str | None:
    """Return the file of an imported module if it is a user's own, and None otherwise."""
    file = getattr(sys.modules.get(name or ""), "__file__", None)
    return file if is_user_module(name or "", file) else None


def user_search_path() -> tuple[list[str], list[str]]:
    """Return a user's folders in `sys.path`: those before the standard library, and those after."""
    folders = [Path(entry).absolute() for entry in sys.path]
    border = folders.index(_STANDARD_LIBRARY) if _STANDARD_LIBRARY in folders else 0
    return _without_libraries(folders[:border]), _without_libraries(folders[border:])


def _without_libraries(folders: list[Path]) -> list[str]:
    return [
        str(folder)
        for folder in folders
        if not _holds_libraries(folder) and not folder.is_relative_to(_STANDARD_LIBRARY)
    ]


@cache
def _holds_libraries(folder: Path) -> bool:
    """Return whether a folder is the standard library, or has installed packages in it."""
    usual = folder == _STANDARD_LIBRARY or folder.name in ("site-packages", "dist-packages")
    return usual or any(folder.glob("*.dist-info"))


def find_module(
    name: str, package_path: Sequence[str] | None, folders: Sequence[str]
) -> ModuleSpec | None:
    """Search for a module as Python does, but prefer `folders` to a user's other folders.

    `package_path` lists the folders of the parent package, and is None for a top-level module.
    """
    usual = _find_as_python_does(name, package_path)
    if package_path is None and (usual is None or is_user_module(name, usual.origin)):
        return PathFinder.find_spec(name, list(folders)) or usual
    return usual


def _find_as_python_does(name: str, package_path: Sequence[str] | None) -> ModuleSpec | None:
    for finder in sys.meta_path:
        if getattr(finder, "calls_find_module", False):
            continue  # asking it would lead back here
        if spec := finder.find_spec(name, package_path):
            return spec
    return None


def find_file(name: str, folders: Sequence[str]) -> str | None:
    """Return the file of the module with this dotted name, or None if there is none."""
    top, *parts = name.split(".")
    spec = find_module(top, None, folders) if top else None
    for part in parts:
        if spec is None or spec.submodule_search_locations is None:
            return None
        # Given its dotted name, a namespace package would look up its parent in `sys.modules`.
        spec = PathFinder.find_spec(part, list(spec.submodule_search_locations))
    return spec.origin if spec else None
