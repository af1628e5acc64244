"""Hashes of the user's code, by which an edit gives a configuration a new key."""

import secrets
from collections.abc import Iterable

from pfmap_deap.engine.settings import AlgorithmSettings
from pfmap_deap.errors import warn
from pfmap_deap.experiments.design.manifest import fingerprint
from pfmap_deap.experiments.design.values import is_plain
from pfmap_deap.usercode.loading import ResolvedFunction, name_of
from pfmap_deap.usercode.object_digest import object_digest
from pfmap_deap.usercode.source_digest import Root, source_digest


class CodeHasher:
    """Hashes functions, and reads their files only once however many configurations use them."""

    def __init__(self) -> None:
        self._digests: dict[frozenset[Root], str] = {}
        self._nonce = secrets.token_hex(8)

    def of_settings(self, settings: AlgorithmSettings) -> dict[str, str]:
        """Hash the user's algorithm, operators, and other values that are not plain data."""
        functions = {"algorithm": settings.function, **settings.operators}
        hashes = {
            name: self.of_function(bound.named)
            for name, bound in functions.items()
            if bound.named.root or not bound.named.is_named
        }
        for name, value in settings.given.items():
            if name in settings.chosen and name not in hashes and not is_plain(value):
                hashes[name] = self.of_function(ResolvedFunction(value, {}, is_named=False))
        return hashes

    def of_function(self, named: ResolvedFunction) -> str:
        """Hash a function that was given by name or as an object, with all that it uses."""
        if named.is_named:
            roots = [named.root] if named.root else []
            return fingerprint(self.of_files(roots), repr(named.arguments))
        in_memory = object_digest(named.function, into_files=False)
        parts = [self.of_files(in_memory.roots), in_memory.digest]
        if in_memory.opaque_types:
            warn(
                f"{name_of(named.function)} uses a {in_memory.opaque_types[0]}, whose contents "
                "cannot be read. It may have changed, so no earlier runs are reused. Make it "
                "inside the function, or name the function as file.py:function."
            )
            parts.append(self._nonce)
        return fingerprint(*parts)

    def of_files(self, roots: Iterable[Root]) -> str:
        """Hash the code in the user's files that these names depend on."""
        wanted = frozenset(roots)
        if wanted not in self._digests:
            self._digests[wanted] = source_digest(sorted(wanted)).digest
        return self._digests[wanted]
