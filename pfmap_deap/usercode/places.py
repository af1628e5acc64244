"""Which modules are a user's own, and where their files are. Nothing is imported here."""

import sys
import sysconfig
from collections.abc import Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_NEVER_OWN = ("__main__", "deap", "pfmap_deap")


def is_own(name: str, file: str | None) -> bool:
    """Whether a module is Python source that no installer has put there."""
    if not file or not file.endswith(".py") or is_ours(name):
        return False
    path = Path(file)
    depth = min(name.count(".") + (path.name == "__init__.py"), len(path.parents) - 1)
    return not _holds_libraries(path.parents[depth])


def is_ours(name: str) -> bool:
    return name.partition(".")[0] in _NEVER_OWN


def loaded_own_file(name: str | None) -> str | None:
    """The file of an imported module, if it is a user's own."""
    file = getattr(sys.modules.get(name or ""), "__file__", None)
    return file if is_own(name or "", file) else None


def own_search_path() -> tuple[list[str], list[str]]:
    """The folders of `sys.path` that hold no libraries: before the standard one, and after it."""
    folders = [Path(entry).absolute() for entry in sys.path]
    border = folders.index(_STANDARD_LIBRARY) if _STANDARD_LIBRARY in folders else 0
    before, after = (
        [str(f) for f in part if not (_holds_libraries(f) or f.is_relative_to(_STANDARD_LIBRARY))]
        for part in (folders[:border], folders[border:])
    )
    return before, after


@cache
def _holds_libraries(folder: Path) -> bool:
    usual = folder == _STANDARD_LIBRARY or folder.name in ("site-packages", "dist-packages")
    return usual or any(folder.glob("*.dist-info"))


def find_module(
    name: str, within: Sequence[str] | None, folders: Sequence[str]
) -> ModuleSpec | None:
    """Python's own search, except that `folders` go before a user's other files."""
    finders = (f for f in sys.meta_path if not getattr(f, "delegates", False))
    usual = next(filter(None, (finder.find_spec(name, within) for finder in finders)), None)
    if within is None and (usual is None or is_own(name, usual.origin)):
        return PathFinder.find_spec(name, list(folders)) or usual
    return usual


def find_file(name: str, folders: Sequence[str]) -> str | None:
    """The file of a module with a dotted name."""
    top, *parts = name.split(".")
    spec = find_module(top, None, folders) if top else None
    for part in parts:
        if spec is None or spec.submodule_search_locations is None:
            return None
        # The bare name spares a namespace package the look at its parent, which is not imported.
        spec = PathFinder.find_spec(part, list(spec.submodule_search_locations))
    return spec.origin if spec else None
