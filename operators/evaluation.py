"""Fitness functions. Each caches its results."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pfmap_deap.arrays import Floats, Links
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.result_cache import ResultCache
from pfmap_deap.operators.individual import Individual

_BYTES_PER_GENE = 2
_BYTES_PER_LINK = 12


class ObjectiveFitness:
    """The coverage or revenue itself. It is pickled without its cache."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator

    def __call__(self, individual: Sequence[int]) -> tuple[float]:
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._evaluator,)


class PaperFitness(ObjectiveFitness):
    """COV(p): the objective value under the paper's assignment rule."""

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        self._cache = ResultCache[tuple[float]](_BYTES_PER_GENE * evaluator.instance.loci)

    def __call__(self, individual: Sequence[int]) -> tuple[float]:
        if isinstance(individual, Individual):
            key = individual.tobytes()
        else:
            key = self._evaluator.genes(individual).tobytes()
        return self._cache.get(key) or self._cache.keep(key, (self._evaluator.score(individual),))

    def of_many(self, individuals: Sequence[Individual]) -> Floats:
        """The values of up to `batch_size` individuals."""
        keys = [individual.tobytes() for individual in individuals]
        known: dict[bytes, Any] = dict(zip(keys, map(self._cache.get, keys), strict=True))
        if unknown := [key for key, values in known.items() if values is None]:
            rows = np.frombuffer(bytearray().join(unknown), np.int16).reshape(len(unknown), -1)
            for key, value in zip(unknown, self._evaluator.scores(rows).tolist(), strict=True):
                known[key] = self._cache.keep(key, (value,))
        return np.array([known[key][0] for key in keys])


class BestFitness(ObjectiveFitness):
    """The objective value under the `best` assignment, which is left in `individual.links`."""

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        instance = evaluator.instance
        # An entry has the genes and the hint as its key, and the links as its value.
        entry_bytes = _BYTES_PER_GENE * instance.loci + 2 * _BYTES_PER_LINK * instance.receivers
        self._cache = ResultCache[Links](entry_bytes)

    def __call__(self, individual: Sequence[int]) -> tuple[float]:
        genes = self._evaluator.genes(individual)
        hint = getattr(individual, "links", None)
        key = genes.tobytes() + (b"" if hint is None else hint.tobytes())
        links = self._cache.get(key)
        if links is None:
            links = self._cache.keep(key, self._evaluator.best_links(genes, hint, tries=0))
        if isinstance(individual, Individual):
            individual.links = links
        return (self._evaluator.value(links),)
