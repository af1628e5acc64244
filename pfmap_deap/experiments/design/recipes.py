"""What a worker is sent in order to arrive at a configuration's algorithm and settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from pfmap_deap.errors import warn
from pfmap_deap.experiments.design.keys import CodeHasher
from pfmap_deap.experiments.design.manifest import is_plain
from pfmap_deap.parameters import AlgorithmSettings, FoundFunction
from pfmap_deap.usercode.locations import user_search_path
from pfmap_deap.usercode.object_digest import object_digest
from pfmap_deap.usercode.serialisation import pack, stale_files
from pfmap_deap.usercode.source_digest import Root


@dataclass(frozen=True)
class UserImports:
    """Where a worker finds the user's files, and what they held when the experiment started."""

    roots: list[Root]
    digest: str
    path_before: list[str]  # the user's folders in `sys.path` before the standard library
    path_after: list[str]

    @classmethod
    def from_message(cls, message: Mapping[str, Any]) -> Self:
        fields: dict[str, Any] = {**message, "roots": [Root(*root) for root in message["roots"]]}
        return cls(**fields)


@dataclass(frozen=True)
class AlgorithmRecipe:
    """An algorithm, its given parameters and the statistics, as the user wrote them.

    The three form a dictionary with the keys "algorithm", "given" and "statistics". It is in
    `contents` if JSON can carry it, and otherwise pickled in `payload`.
    """

    name: str
    contents: dict[str, Any] | None
    payload: str | None
    user_imports: UserImports | None  # None if no code of the user's is involved

    @classmethod
    def from_message(cls, message: Mapping[str, Any]) -> Self:
        fields = dict(message)
        if fields["user_imports"] is not None:
            fields["user_imports"] = UserImports.from_message(fields["user_imports"])
        return cls(**fields)


class RecipeMaker:
    """Makes the recipes of one experiment."""

    def __init__(
        self,
        given_statistics: Mapping[str, Any],
        statistics: Sequence[FoundFunction],
        hasher: CodeHasher,
    ) -> None:
        self._given_statistics = given_statistics
        self._statistics = statistics
        self._hasher = hasher
        self._checked_roots: set[Root] = set()

    def make(self, name: str, algorithm: Any, settings: AlgorithmSettings) -> AlgorithmRecipe:
        """`algorithm` is the entry of the experiment's `algorithms`: a name or a function."""
        contents = {
            "algorithm": algorithm,
            "given": settings.typed,
            "statistics": self._given_statistics,
        }
        user_functions = [*settings.own_code, *self._statistics]
        roots = {bound.named.root for bound in user_functions if bound.named.root}
        if is_plain(contents):
            user_imports = self._user_imports(roots) if user_functions else None
            return AlgorithmRecipe(name, contents, None, user_imports)
        imported = set(object_digest(contents, into_files=False).roots)
        self._warn_of_stale_files(imported)
        return AlgorithmRecipe(name, None, pack(contents), self._user_imports(roots | imported))

    def _user_imports(self, roots: set[Root]) -> UserImports:
        return UserImports(sorted(roots), self._hasher.of_files(roots), *user_search_path())

    def _warn_of_stale_files(self, roots: set[Root]) -> None:
        """Warn, once for each name, if a module in memory differs from its file."""
        unchecked = roots - self._checked_roots
        self._checked_roots |= unchecked
        if files := stale_files(sorted(unchecked)):
            warn(
                f"Workers import {', '.join(sorted(files))} afresh, and find other code or values "
                "there than this program has in memory. The runs are those of the files."
            )
