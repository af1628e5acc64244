"""A configuration's key, which says which stored runs are its own, and the hashes of users' code.

A parameter enters the key only where it differs from its default. So a release can add one and
still find old runs, and one that changes what an algorithm does must raise its `revision`.
"""

import secrets
from collections.abc import Iterable, Mapping
from functools import partial

from pfmap_deap.engine.algorithm import INJECTED, Function
from pfmap_deap.engine.run import Run
from pfmap_deap.engine.slots import SlotWrapper
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.errors import warn
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.experiments.design.manifest import Limits, as_plain, fingerprint, is_plain
from pfmap_deap.experiments.design.spec import ExperimentSpec
from pfmap_deap.migrations.keys_v1 import ALWAYS_KEYED
from pfmap_deap.operators.evaluation import Scoring
from pfmap_deap.parameters import AlgorithmSettings
from pfmap_deap.signatures import bound_keywords
from pfmap_deap.usercode.loading import ResolvedFunction, name_of
from pfmap_deap.usercode.object_digest import object_digest
from pfmap_deap.usercode.source_digest import Root, source_digest

_FITNESS_HEX_DIGITS = 8


def make_key(
    spec: ExperimentSpec, limits: Limits, settings: AlgorithmSettings, sources: Mapping[str, str]
) -> str:
    """Hash all that decides a run, other than its instance and repetition.

    `sources` holds a hash of each of the user's functions.
    """
    always_keyed = () if settings.loop.is_own else ALWAYS_KEYED.get(settings.name, ())
    values = {
        name: as_plain(value)
        for name, value in settings.values.items()
        if name in always_keyed or name in settings.chosen
    }
    parts: list[object] = [settings.name, values, sources, spec.objective, limits, spec.seed]
    if settings.revision != 1:
        parts.append(settings.revision)
    return fingerprint(*parts)


class CodeHasher:
    """Hashes functions, and reads their files only once however many configurations use them."""

    def __init__(self) -> None:
        self._digests: dict[frozenset[Root], str] = {}
        self._nonce = secrets.token_hex(8)

    def of_settings(self, settings: AlgorithmSettings) -> dict[str, str]:
        """Hash the user's algorithm, operators, and other values that are not plain data."""
        functions = {"algorithm": settings.loop, **settings.operators}
        hashes = {
            name: self.of_function(bound.named)
            for name, bound in functions.items()
            if bound.named.root or not bound.named.is_named
        }
        for name, value in settings.given.items():
            if name in settings.chosen and name not in hashes and not is_plain(value):
                hashes[name] = self.of_function(ResolvedFunction(name, value, {}, is_named=False))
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

    def of_fitness(self, function: Function, rng: object = None) -> str:
        """A name and a hash, which two fitness functions share if their values can be compared.

        It is the same whether the function is a parameter or a loop registers it. `rng` is the
        run's generator.
        """
        keywords = bound_keywords(function)
        keywords = {name: keywords[name] for name in sorted(keywords.keys() - set(INJECTED))}
        leading: tuple[object, ...] = ()
        while isinstance(function, partial):
            leading = (*function.args, *leading)
            function = function.func
        in_memory = object_digest(
            (function, leading, keywords),
            into_files=False,
            stand_in=lambda value: None if value is rng else _without_run(value),
        )
        digest = fingerprint(self.of_files(in_memory.roots), in_memory.digest)
        return f"{name_of(function)}#{digest[:_FITNESS_HEX_DIGITS]}"

    def of_files(self, roots: Iterable[Root]) -> str:
        """Hash the code in the user's files that these names depend on."""
        wanted = frozenset(roots)
        if wanted not in self._digests:
            self._digests[wanted] = source_digest(sorted(wanted)).digest
        return self._digests[wanted]


def _without_run(value: object) -> object:
    """What a fitness holds of its run is no part of what it computes."""
    if isinstance(value, SlotWrapper):
        return value.__wrapped__
    if isinstance(value, Toolbox | Run | Evaluator | Scoring):
        return type(value).__name__
    return value
