"""A digest of the source code that some functions depend on, found without running anything.

The digest covers the top-level statements of a user's files that the functions can reach. It leaves
out comments, docstrings and unreached definitions. So it survives a new function beside an old one,
and changes with any helper, constant or module that the old one uses.

Stored results are keyed by these digests, so the text that is hashed must not change.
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
from pfmap_deap.usercode.locations import find_file, is_user_module

# A dotted name in parts, such as ("helper", "assist"). An empty one stands for a whole module.
DottedName = tuple[str, ...]
# Code that uses one of these can reach any name of its module.
_REFLECTION = {"globals", "vars", "eval", "exec"}
# `from package.f import f` makes a path that leads back to itself, longer each time.
_MAX_PATH_PARTS = 12
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_IMPORTS = (ast.Import, ast.ImportFrom)


class Root(NamedTuple):
    """A starting point: a name in a user's module, or the whole module if the name is empty."""

    module: str
    file: str
    name: str


class SourceDigest(NamedTuple):
    """A digest, and the files that were read for it."""

    digest: str
    files: dict[str, str]  # the file of each module that was reached, by module name


class _ImportBinding(NamedTuple):
    """One name that an import statement binds. `import a.b` binds "a" to a, and loads a.b."""

    name: str
    target: DottedName
    loaded: DottedName


def source_digest(roots: Iterable[Root], folders: Sequence[str] = ()) -> SourceDigest:
    """Hash all that the roots depend on. Imports are also looked for in `folders`."""
    modules = _Reachability(list(roots), folders).modules
    texts = [module.reached_text() for module in modules.values()]
    hashed = json.dumps(sorted(text for text in texts if text))
    files = {name: module.file for name, module in modules.items()}
    return SourceDigest(hashlib.sha256(hashed.encode()).hexdigest(), files)


class _ParsedModule:
    """The top-level statements of one file, and which of them have been reached so far."""

    def __init__(self, name: str, file: str) -> None:
        self.file = file
        self.kept: set[int] = set()  # the indexes of the statements that were reached
        self.resolved: set[DottedName] = set()  # the names that were looked up in this module
        self.package = name if Path(file).name == "__init__.py" else name.rpartition(".")[0]
        try:
            body = _parse(Path(file).read_bytes())
        except (OSError, SyntaxError, ValueError) as error:
            raise InputError(f"{file} cannot be loaded: {type(error).__name__}: {error}") from error
        self.statements = [one for one in body if not isinstance(one, _IMPORTS)]
        self.imports = [one for one in body if isinstance(one, _IMPORTS)]
        # What each imported name stands for, as a dotted path. "*" lists the star imports.
        self.aliases: dict[str, list[DottedName]] = defaultdict(list)
        # The indexes of the statements that define each name.
        self.definitions: dict[str, list[int]] = defaultdict(list)
        for index, statement in enumerate(self.statements):
            for bound in _defined_names(statement):
                self.definitions[bound].append(index)

    def reached_text(self) -> list[str]:
        """Return the imports that are used and the statements that were reached, normalised."""
        is_wholly_used = () in self.resolved
        used = {dotted[0] for dotted in self.resolved if dotted} | {"*"}
        imports = {
            f"{binding.name} = {'.'.join(binding.target)}"
            for statement in self.imports
            for binding in _import_bindings(statement, self.package)
            if is_wholly_used or binding.name in used
        }
        statements = [ast.unparse(self.statements[index]) for index in sorted(self.kept)]
        return sorted(imports) + statements


class _Reachability:
    """Finds the statements that the roots can reach, as the mark phase of a garbage collector does.

    A work list holds names to look up, each in its module. Resolving a name keeps the statements
    that define it, and follows the imports that bind it. Keeping a statement adds the names that it
    uses to the list. The constructor runs until the list is empty, and leaves the result in
    `modules`.
    """

    def __init__(self, roots: list[Root], folders: Sequence[str]) -> None:
        self.modules: dict[str, _ParsedModule] = {}
        self._folders = [*folders, *(str(Path(root.file).parent) for root in roots)]
        # A package that is named outright counts as the user's, even if it is installed.
        self._packages = {root.module.partition(".")[0] for root in roots}
        self._files: dict[str, str | None] = {root.module: root.file for root in roots}
        self._pending: list[tuple[_ParsedModule, DottedName]] = []
        for root in roots:
            path = tuple(root.module.split("."))
            self._follow((*path, root.name) if root.name else path)
        while self._pending:
            self._resolve(*self._pending.pop())

    def _enter(self, name: str) -> _ParsedModule | None:
        """Return a user's module, or None for any other.

        On the first visit, keep the statements that may have side effects when it is imported.
        """
        if name in self.modules:
            return self.modules[name]
        file = self._user_file(name)
        if not file:
            return None
        module = self.modules[name] = _ParsedModule(name, file)
        for importing in module.imports:
            self._add_import(module, importing)
        for index, statement in enumerate(module.statements):
            if self._may_have_side_effects(module, statement):
                self._keep(module, index)
        return module

    def _user_file(self, name: str) -> str | None:
        """Return the file of a module if it counts as the user's."""
        if name not in self._files:
            file = find_file(name, self._folders)
            is_named = name.partition(".")[0] in self._packages and str(file).endswith(".py")
            self._files[name] = file if is_named or is_user_module(name, file) else None
        return self._files[name]

    def _may_have_side_effects(self, module: _ParsedModule, statement: ast.stmt) -> bool:
        """Return whether a statement is more than a definition, or calls the user's own code."""
        if not _defined_names(statement):
            return True
        return any(self._is_user_name(module, name) for name in _names_called_at_import(statement))

    def _is_user_name(self, module: _ParsedModule, name: str) -> bool:
        """Return whether a name is defined in this module, or imported from one of the user's."""
        paths = module.aliases.get(name, ())
        return name in module.definitions or any(self._modules_on(path) for path in paths)

    def _modules_on(self, path: DottedName) -> list[tuple[_ParsedModule, DottedName]]:
        """Enter the user's modules on a dotted path, and return each with the rest of the path."""
        found = []
        for length in range(1, len(path) + 1):
            if module := self._enter(".".join(path[:length])):
                found.append((module, path[length:]))
        return found

    def _follow(self, path: DottedName) -> None:
        """Put what an absolute dotted path refers to on the work list."""
        self._pending += self._modules_on(path[:_MAX_PATH_PARTS])

    def _add_import(self, module: _ParsedModule, statement: ast.Import | ast.ImportFrom) -> None:
        """Record the names that an import binds, and enter the modules that it runs."""
        for binding in _import_bindings(statement, module.package):
            self._modules_on(binding.loaded)
            module.aliases[binding.name].append(binding.target)

    def _resolve(self, module: _ParsedModule, dotted: DottedName) -> None:
        """Reach everything that a name may stand for in a module."""
        if dotted in module.resolved:
            return
        module.resolved.add(dotted)
        if not dotted or dotted[0] in _REFLECTION:
            self._pending += [(module, (name,)) for name in (*module.definitions, *module.aliases)]
            return
        for index in module.definitions.get(dotted[0], ()):
            self._keep(module, index)
        # The lists are copied, because following a path may add to them.
        for path in list(module.aliases.get(dotted[0], ())):
            self._follow(path + dotted[1:])
        for path in list(module.aliases.get("*", ())):
            self._follow(path + dotted)

    def _keep(self, module: _ParsedModule, index: int) -> None:
        """Mark a statement as reached, and put the names that it uses on the work list."""
        if index in module.kept:
            return
        module.kept.add(index)
        used_names = set(_dotted_names(module.statements[index]))
        for node in ast.walk(module.statements[index]):
            if isinstance(node, _IMPORTS):
                self._add_import(module, node)
                module.resolved -= used_names  # a name that was looked up before may mean more now
            elif isinstance(node, ast.Call) and (name := _imported_by_call(node)):
                self._follow(tuple(name.split(".")))
        self._pending += [(module, dotted) for dotted in used_names]


class _InertCodeRemover(ast.NodeTransformer):
    """Removes docstrings, other bare constants, and what runs only when the file is a script."""

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        is_main_guard = ast.unparse(node.test) == "__name__ == '__main__'"
        return node.orelse if is_main_guard else self.generic_visit(node)


@lru_cache(maxsize=256)
def _parse(source: bytes) -> list[ast.stmt]:
    return list(_InertCodeRemover().visit(ast.parse(source)).body)


def _defined_names(statement: ast.stmt) -> list[str]:
    """Return the names that a statement defines, or none if it may do more than that."""
    if isinstance(statement, _DEFINITIONS):
        return [statement.name]
    if not isinstance(statement, ast.Assign | ast.AnnAssign):
        return []
    targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
    parts = [node for target in targets for node in ast.walk(target)]
    if any(isinstance(node, ast.Attribute | ast.Subscript) for node in parts):
        return []
    return [node.id for node in parts if isinstance(node, ast.Name)]


def _names_called_at_import(statement: ast.stmt) -> list[str]:
    """Return the names whose code a definition calls when its module is imported."""
    if isinstance(statement, _DEFINITIONS):
        called = statement.decorator_list
    else:
        called = [node.func for node in ast.walk(statement) if isinstance(node, ast.Call)]
    names = []
    for expression in called:
        if dotted := next(_dotted_names(expression), None):
            names.append(dotted[0])
    return names


def _dotted_names(node: ast.AST) -> Iterator[DottedName]:
    """Yield each name that occurs under a node, with the attributes that are taken of it."""
    attributes: list[str] = []
    while isinstance(node, ast.Attribute):
        attributes.insert(0, node.attr)
        node = node.value
    if isinstance(node, ast.Name):
        yield (node.id, *attributes)
    for child in ast.iter_child_nodes(node):
        yield from _dotted_names(child)


def _import_bindings(
    statement: ast.Import | ast.ImportFrom, package: str
) -> Iterator[_ImportBinding]:
    """Yield what an import binds. A relative import outside any package binds nothing."""
    if isinstance(statement, ast.Import):
        for alias in statement.names:
            path = tuple(alias.name.split("."))
            if alias.asname:
                yield _ImportBinding(alias.asname, target=path, loaded=path)
            else:
                yield _ImportBinding(path[0], target=path[:1], loaded=path)
    elif package or not statement.level:
        source = resolve_name("." * statement.level + (statement.module or ""), package)
        for alias in statement.names:
            path = tuple(source.split("."))
            if alias.name != "*":
                path = (*path, alias.name)
            yield _ImportBinding(alias.asname or alias.name, target=path, loaded=path)


def _imported_by_call(call: ast.Call) -> str | None:
    """Return the module that a call such as `import_module("helper")` names, if it is one."""
    if ast.unparse(call.func).rpartition(".")[2] not in ("import_module", "__import__"):
        return None
    name = call.args[0] if call.args else None
    return name.value if isinstance(name, ast.Constant) and isinstance(name.value, str) else None
