"""A configuration's key, which says which stored runs are its own.

A parameter enters the key only where it differs from its default. So a release can add one and
still find old runs, and one that changes what an algorithm does must raise its `revision`.
"""

import hashlib
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pfmap_deap.engine.parameters import AlgorithmSettings
from pfmap_deap.experiments.design.spec import Spec
from pfmap_deap.experiments.storage.manifest import Configuration, Manifest, fingerprint
from pfmap_deap.usercode.loading import name_of
from pfmap_deap.usercode.outline import outline

_SLOTS = "population_size population select mate mutate die"
_MEMETIC = (
    f"{_SLOTS} improve founder_moves founder_share founder_temperature child_moves "
    "child_temperature mutation_rate restarts patience growth"
)
# These are in the keys of results version 1 even at their defaults, and so they stay.
_ALWAYS_KEYED = {
    "paper": f"{_SLOTS} k m alpha gamma mutation_loci assignment",
    "memetic": _MEMETIC,
    "hybrid": f"{_MEMETIC} search_share free_transmitters",
    "bigm": "powers",
    "power-indexed": "growing_levels",
}


def is_plain(value: object) -> bool:
    """Whether JSON gives it back as it is."""
    if type(value) is list:
        return all(map(is_plain, value))
    if type(value) is dict:
        return all(type(key) is str and is_plain(item) for key, item in value.items())
    return (
        math.isfinite(value)
        if type(value) is float
        else type(value) in (type(None), bool, int, str)
    )


def shown(value: Any) -> Any:
    """A parameter's value as a results folder holds it: never code, and never a pickle."""
    if is_plain(value):
        return value
    if isinstance(value, tuple | list):
        return [shown(item) for item in value]
    return str(value) if isinstance(value, float) else name_of(value)


def make_key(settings: AlgorithmSettings, sources: Mapping[str, str], spec: Spec) -> str:
    algorithm = settings.algorithm
    always = [] if algorithm.named.is_own else _ALWAYS_KEYED.get(algorithm.name, "").split()
    keyed = {n: shown(v) for n, v in settings.values.items() if n in always or n in settings.chosen}
    stop, revision = spec.stop.model_dump(exclude_none=True), algorithm.traits.revision
    parts = (algorithm.name, keyed, sources, spec.objective, stop, spec.seed)
    return fingerprint(*parts, *[revision] * (revision != 1))


class StoredKeys:
    """In results version 1, a user's operator was known by the hash of its whole file."""

    def __init__(self, manifest: Manifest | None, spec: Spec) -> None:
        self._spec = spec
        usable = manifest and (manifest.objective, manifest.seed) == (spec.objective, spec.seed)
        stored = manifest.listed if manifest and usable and not manifest.merged_seeds else []
        self._keys = {one.signature: one.key for one in stored if one.sources}
        self._hashed_at = {one.key: one.files_hashed_at for one in stored if one.files_hashed_at}

    def of(self, configuration: Configuration, settings: AlgorithmSettings) -> str:
        if self._hashed_at:
            roots = {s: root for s, one in settings.operators.items() if (root := one.named.root)}
            files = {s: Path(root.file) for s, root in roots.items()}
            hashes = {s: hashlib.sha256(file.read_bytes()).hexdigest() for s, file in files.items()}
            key = make_key(settings, hashes, self._spec)
            # Imported modules were not hashed, so only their times can tell.
            imported = set(map(Path, outline(roots.values()).files.values())) - {*files.values()}
            if max([0, *(file.stat().st_mtime for file in imported)]) <= self._hashed_at.get(
                key, -1
            ):
                return key
        return self._keys.get(configuration.signature, configuration.key)
