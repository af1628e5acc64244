"""Finding the runs in a results folder of version 1, whose keys were computed differently.

A configuration's key names the folder of its runs. Version 1 differs in two ways: its keys include
parameters that are at their defaults, and they identify a user's operator by the hash of its whole
file. The protocols here describe classes of higher layers, which this layer may not import.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

_TOOLBOX = ("population_size", "population", "select", "mate", "mutate", "die")
_MEMETIC = (
    *_TOOLBOX,
    "improve",
    "founder_moves",
    "founder_share",
    "founder_temperature",
    "child_moves",
    "child_temperature",
    "mutation_rate",
    "restarts",
    "patience",
    "growth",
)
# The parameters that each built-in algorithm had in version 1. They enter its key even at their
# defaults, so that the key stays the same. These are stored names and must never change.
ALWAYS_KEYED: Mapping[str, tuple[str, ...]] = {
    "paper": (*_TOOLBOX, "k", "m", "alpha", "gamma", "mutation_loci", "assignment"),
    "memetic": _MEMETIC,
    "hybrid": (*_MEMETIC, "search_share", "free_transmitters"),
    "bigm": ("powers",),
    "power-indexed": ("growing_levels",),
}


class _ConfigurationLike(Protocol):
    @property
    def key(self) -> str: ...
    @property
    def signature(self) -> str: ...
    @property
    def sources(self) -> Mapping[str, str]: ...
    @property
    def files_hashed_at(self) -> float | None: ...


class InheritedKeys:
    """The keys of version 1 under which a folder holds the runs of users' operators.

    On the first resumption, the key of version 1 is computed again from the operators' files. The
    new manifest then stores that key beside the present hashes of the code, and later resumptions
    find it by the configuration's signature.
    """

    def __init__(
        self, stored: Sequence[_ConfigurationLike], source_digest: Callable[[list[Any]], Any]
    ) -> None:
        """`source_digest` finds the files that some code uses. It is of a higher layer."""
        self._source_digest = source_digest
        self._key_by_signature = {one.signature: one.key for one in stored if one.sources}
        self._hashed_at_by_key = {
            one.key: one.files_hashed_at for one in stored if one.files_hashed_at
        }

    def key_of(
        self,
        configuration: _ConfigurationLike,
        operators: Mapping[str, Any],
        make_key: Callable[[Mapping[str, str]], str],
    ) -> str:
        """Return the key that the folder has for a configuration, or else its own key.

        `operators` are its bound functions by toolbox slot. `make_key` computes its key from a
        hash for each of the user's operators.
        """
        if self._hashed_at_by_key and (key := self._key_by_file_hashes(operators, make_key)):
            return key
        return self._key_by_signature.get(configuration.signature, configuration.key)

    def _key_by_file_hashes(
        self, operators: Mapping[str, Any], make_key: Callable[[Mapping[str, str]], str]
    ) -> str | None:
        roots = {slot: bound.named.root for slot, bound in operators.items() if bound.named.root}
        files = {slot: Path(root.file) for slot, root in roots.items()}
        key = make_key(
            {slot: hashlib.sha256(file.read_bytes()).hexdigest() for slot, file in files.items()}
        )
        if key not in self._hashed_at_by_key:
            return None
        # Version 1 did not hash imported modules, so only their times can show an edit.
        used = {Path(file) for file in self._source_digest(list(roots.values())).files.values()}
        imported = used - set(files.values())
        if any(file.stat().st_mtime > self._hashed_at_by_key[key] for file in imported):
            return None
        return key
