"""The part of a user's files that some functions depend on, read without running anything.

Comments, docstrings, and definitions that nothing reaches are left out. So a digest survives a new
function beside an old one, and changes with any helper, constant or module that the old one uses.
"""

import ast
import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

from pfmap_deap.errors import InputError
from pfmap_deap.usercode.places import find_file, is_own

# A name and the attributes taken of it. An empty chain stands for a whole module.
Chain = tuple[str, ...]
# Code that uses one of these can reach any name of its module.
_REFLECTION = {"globals", "vars", "eval", "exec"}
# `from package.f import f` makes a path that leads back to itself, longer each time.
_LONGEST_PATH = 12
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_IMPORTS = (ast.Import, ast.ImportFrom)


class Root(NamedTuple):
    """A name in a user's module, or with an empty name the whole module."""

    module: str
    file: str
    name: str


class Outline(NamedTuple):
    digest: str
    files: dict[str, str]  # of every module that was reached, by its name


def outline(roots: Iterable[Root], folders: Sequence[str] = ()) -> Outline:
    reach = _Reach([*roots], folders)
    parts = sorted(filter(None, (module.reached_text() for module in reach.modules.values())))
    digest = hashlib.sha256(json.dumps(parts).encode()).hexdigest()
    return Outline(digest, {name: module.file for name, module in reach.modules.items()})


class _Module:
    def __init__(self, name: str, file: str) -> None:
        self.file, self.kept = file, set[int]()
        self.wanted: set[Chain] = set()
        self.package = name if Path(file).name == "__init__.py" else name.rpartition(".")[0]
        try:
            body = _parse(Path(file).read_bytes())
        except (OSError, SyntaxError, ValueError) as error:
            raise InputError(f"{file} cannot be loaded: {type(error).__name__}: {error}") from error
        self.statements = [one for one in body if not isinstance(one, _IMPORTS)]
        self.imports = [one for one in body if isinstance(one, _IMPORTS)]
        # What each imported name stands for, as a dotted path. "*" lists the star imports.
        self.aliases: dict[str, list[Chain]] = defaultdict(list)
        self.binders: dict[str, list[int]] = defaultdict(list)
        for index, statement in enumerate(self.statements):
            for bound in _binds(statement):
                self.binders[bound].append(index)

    def reached_text(self) -> list[str]:
        used = {chain[0] for chain in self.wanted if chain} | {"*"}
        imported = {
            f"{alias} = {'.'.join(path)}"
            for statement in self.imports
            for alias, path, _ in _imported(statement, self.package)
            if alias in used or () in self.wanted
        }
        return sorted(imported) + [ast.unparse(self.statements[i]) for i in sorted(self.kept)]


class _Reach:
    def __init__(self, roots: list[Root], folders: Sequence[str]) -> None:
        self.modules: dict[str, _Module] = {}
        self._folders = [*folders, *(str(Path(root.file).parent) for root in roots)]
        # A package that is named outright counts as the user's, even if it is installed.
        self._packages = {root.module.partition(".")[0] for root in roots}
        self._files: dict[str, str | None] = {root.module: root.file for root in roots}
        self._pending: list[tuple[_Module, Chain]] = []
        for root in roots:
            self._follow((*root.module.split("."), *filter(None, [root.name])))
        while self._pending:
            self._want(*self._pending.pop())

    def _enter(self, name: str) -> _Module | None:
        """A user's module, with all that it does to other objects when it is imported."""
        if name in self.modules:
            return self.modules[name]
        if name not in self._files:
            file = find_file(name, self._folders)
            named = name.partition(".")[0] in self._packages and str(file).endswith(".py")
            self._files[name] = file if named or is_own(name, file) else None
        if not (file := self._files[name]):
            return None
        module = self.modules[name] = _Module(name, file)
        for importing in module.imports:
            self._import(module, importing)
        for index, statement in enumerate(module.statements):
            if not _binds(statement) or any(self._is_own(module, n) for n in _runs(statement)):
                self._keep(module, index)
        return module

    def _is_own(self, module: _Module, name: str) -> bool:
        paths = module.aliases.get(name, ())
        return name in module.binders or any(self._along(path) for path in paths)

    def _along(self, path: Chain) -> list[tuple[_Module, Chain]]:
        """The user's modules on a dotted path, each with the rest of the path."""
        found = ((self._enter(".".join(path[:n])), path[n:]) for n in range(1, len(path) + 1))
        return [(module, rest) for module, rest in found if module]

    def _follow(self, path: Chain) -> None:
        self._pending += self._along(path[:_LONGEST_PATH])

    def _import(self, module: _Module, statement: ast.Import | ast.ImportFrom) -> None:
        for alias, path, loaded in _imported(statement, module.package):
            self._along(loaded)
            module.aliases[alias].append(path)

    def _want(self, module: _Module, chain: Chain) -> None:
        if chain in module.wanted:
            return
        module.wanted.add(chain)
        if not chain or chain[0] in _REFLECTION:
            self._pending += [(module, (name,)) for name in (*module.binders, *module.aliases)]
            return
        for index in module.binders.get(chain[0], ()):
            self._keep(module, index)
        for path in module.aliases.get(chain[0], [])[:]:
            self._follow(path + chain[1:])
        for path in module.aliases.get("*", [])[:]:
            self._follow(path + chain)

    def _keep(self, module: _Module, index: int) -> None:
        if index in module.kept:
            return
        module.kept.add(index)
        chains = set(_chains(module.statements[index]))
        for node in ast.walk(module.statements[index]):
            if isinstance(node, _IMPORTS):
                self._import(module, node)
                module.wanted -= chains  # a name that was looked up before may mean more now
            elif isinstance(node, ast.Call) and (name := _imported_by_call(node)):
                self._follow(tuple(name.split(".")))
        self._pending += [(module, chain) for chain in chains]


class _WithoutProse(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        guard = ast.unparse(node.test) == "__name__ == '__main__'"
        return node.orelse if guard else self.generic_visit(node)


@lru_cache(maxsize=256)
def _parse(source: bytes) -> list[ast.stmt]:
    return list(_WithoutProse().visit(ast.parse(source)).body)


def _binds(statement: ast.stmt) -> list[str]:
    """The names that a statement defines, or none if it may do more than that."""
    if isinstance(statement, _DEFINITIONS):
        return [statement.name]
    if not isinstance(statement, ast.Assign | ast.AnnAssign):
        return []
    targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
    parts = [node for target in targets for node in ast.walk(target)]
    if any(isinstance(node, ast.Attribute | ast.Subscript) for node in parts):
        return []
    return [node.id for node in parts if isinstance(node, ast.Name)]


def _runs(statement: ast.stmt) -> list[str]:
    """The names whose code a definition calls when its module is imported."""
    if isinstance(statement, _DEFINITIONS):
        called = statement.decorator_list
    else:
        called = [node.func for node in ast.walk(statement) if isinstance(node, ast.Call)]
    return [chain[0] for node in called for chain in list(_chains(node))[:1]]


def _chains(node: ast.AST) -> Iterator[Chain]:
    attributes: list[str] = []
    while isinstance(node, ast.Attribute):
        attributes.insert(0, node.attr)
        node = node.value
    if isinstance(node, ast.Name):
        yield (node.id, *attributes)
    for child in ast.iter_child_nodes(node):
        yield from _chains(child)


def _imported(
    statement: ast.Import | ast.ImportFrom, package: str
) -> Iterator[tuple[str, Chain, Chain]]:
    """Each name that is bound, the path that it stands for, and the path that is loaded."""
    for alias in statement.names:
        if isinstance(statement, ast.Import):
            path = tuple(alias.name.split("."))
            yield alias.asname or path[0], path if alias.asname else path[:1], path
        elif package or not statement.level:
            source = resolve_name("." * statement.level + (statement.module or ""), package)
            path = (*source.split("."), *[alias.name] * (alias.name != "*"))
            yield alias.asname or alias.name, path, path


def _imported_by_call(call: ast.Call) -> str | None:
    if ast.unparse(call.func).rpartition(".")[2] not in ("import_module", "__import__"):
        return None
    name = call.args[0] if call.args else None
    return name.value if isinstance(name, ast.Constant) and isinstance(name.value, str) else None
