"""From an experiment's algorithms and values to configurations, and to workers' orders."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pfmap_deap.algorithms import BUILT_IN, find_algorithm
from pfmap_deap.engine.job import find_statistics
from pfmap_deap.engine.parameters import AlgorithmSettings
from pfmap_deap.errors import InputError, warn
from pfmap_deap.experiments.design.keys import StoredKeys, is_plain, make_key, shown
from pfmap_deap.experiments.design.sampling import Values
from pfmap_deap.experiments.design.spec import Description
from pfmap_deap.experiments.design.sweeps import Tables
from pfmap_deap.experiments.storage.manifest import Configuration, fingerprint, label_of
from pfmap_deap.experiments.storage.results import stored_manifest
from pfmap_deap.usercode.loading import Named, UserCode
from pfmap_deap.usercode.outline import Root, outline
from pfmap_deap.usercode.places import own_search_path
from pfmap_deap.usercode.serialisation import pack, stale_files
from pfmap_deap.usercode.snapshot import snapshot


class Configured(NamedTuple):
    configuration: Configuration
    settings: AlgorithmSettings
    order: dict[str, Any]  # what a worker needs to arrive at the same settings


class Configurer:
    def __init__(self, description: Description, code: UserCode, out: Path) -> None:
        """Configurations keep the keys under which `out` holds their runs."""
        self.description, self.spec = description, description.spec
        self._stored_keys = StoredKeys(stored_manifest(out, lenient=True), self.spec)
        self._outlines: dict[frozenset[Root], str] = {}
        self._compared: set[Root] = set()
        self._entries = dict(zip(self._names(code), self.spec.algorithms, strict=True))
        self.algorithms = {n: find_algorithm(e, code, n) for n, e in self._entries.items()}
        self.tables = Tables(self.spec, self.algorithms)
        self.statistics = find_statistics(self.spec.statistics, code)
        self.statistic_sources = {n: self._source(b.named) for n, b in self.statistics.items()}

    def configure(self, algorithm: str, swept: Values) -> Configured:
        parameters = self.algorithms[algorithm]
        given = self.tables.fixed(algorithm) | swept
        taken = parameters.possible(given.items())  # the others belong to other operators
        settings = parameters.settle({n: value for n, value in given.items() if n in taken})
        labels = {n: self.tables.label(algorithm, n, v) for n, v in swept.items() if n in taken}
        pieces = {"algorithm": settings.own, **settings.operators}
        sources = {
            slot: self._source(bound.named)
            for slot, bound in pieces.items()
            if bound.named.root or not bound.named.is_named
        }
        for name, value in settings.given.items():
            if name in settings.chosen and name not in sources and not is_plain(value):
                sources[name] = self._source(Named(value, {}, is_named=False))
        configuration = Configuration(
            algorithm=algorithm,
            label=label_of(labels),
            swept=labels,
            given={name: shown(given[name]) for name in settings.given},
            parameters={name: shown(value) for name, value in settings.values.items()}
            | {name: label for name, label in labels.items() if callable(swept[name])},
            sources=sources,
            key=make_key(settings, sources, self.spec),
            stop=self.spec.stop.model_dump(exclude_none=True),
            revision=settings.algorithm.traits.revision,
        )
        key = self._stored_keys.of(configuration, settings)
        configuration = configuration.model_copy(update={"key": key})
        return Configured(configuration, settings, self._order(algorithm, settings))

    def _names(self, code: UserCode) -> list[str]:
        """Each function's own name, or where two share one, more."""
        entries = self.spec.algorithms
        if len(set(map(repr, entries))) < len(entries):
            raise InputError("algorithms: one is listed twice")
        usual = [find_algorithm(entry, code).algorithm.name for entry in entries]
        names, seen = [], Counter(name for name in entries if name in list(BUILT_IN))
        for entry, name in zip(entries, usual, strict=True):
            if isinstance(entry, str):
                names.append(entry if usual.count(name) > 1 else name)
            else:
                seen[name] += 1
                names.append(name if seen[name] == 1 else f"{name}-{seen[name]}")
        return names

    def _source(self, named: Named) -> str:
        if named.is_named:
            return fingerprint(self._outline(filter(None, [named.root])), repr(named.arguments))
        digest, roots, _ = snapshot(named.function, into_files=False)
        return fingerprint(self._outline(roots), digest)

    def _outline(self, roots: Iterable[Root]) -> str:
        wanted = frozenset(roots)
        if wanted not in self._outlines:
            self._outlines[wanted] = outline(sorted(wanted)).digest
        return self._outlines[wanted]

    def _warn_of_stale(self, roots: set[Root]) -> None:
        self._compared |= roots
        if files := stale_files(sorted(roots)):
            warn(
                f"Workers import {', '.join(sorted(files))} afresh, and find other code or values "
                "there than this program has in memory. The runs are those of the files."
            )

    def _order(self, algorithm: str, settings: AlgorithmSettings) -> dict[str, Any]:
        contents: Mapping[str, Any] = {
            "algorithm": self._entries[algorithm],
            "given": settings.given,
            "statistics": self.spec.statistics,
        }
        order: dict[str, Any] = {"name": algorithm, "contents": contents}
        own = [*settings.own_code, *self.statistics.values()]
        roots = {bound.named.root for bound in own if bound.named.root}
        if not is_plain(contents):
            imported = set(snapshot(contents, into_files=False).roots)
            self._warn_of_stale(imported - self._compared)
            roots |= imported
            order |= {"contents": None, "parcel": pack(contents)}
        elif not own:
            return order
        files = {"roots": sorted(roots), "outline": self._outline(roots)}
        return order | files | {"path": own_search_path()}
