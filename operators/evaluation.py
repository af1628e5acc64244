"""Fitness functions. Each remembers the individuals that it has seen."""

from collections.abc import Sequence
from typing import Any

from pfmap_deap.arrays import Links
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.operators.individual import Individual

_MEMORY_BYTES = 8_000_000
_BYTES_PER_ENTRY = 150


class ObjectiveFitness:
    """The coverage or revenue itself. It is pickled without its memory."""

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
        self._known: dict[bytes, tuple[float]] = {}
        self._room = _MEMORY_BYTES // (2 * evaluator.instance.loci + _BYTES_PER_ENTRY)

    def __call__(self, individual: Sequence[int]) -> tuple[float]:
        evaluator = self._evaluator
        key = (
            individual if isinstance(individual, Individual) else evaluator.genes(individual)
        ).tobytes()
        fitness = self._known.get(key)
        if fitness is None:
            if len(self._known) > self._room:
                self._known.clear()
            fitness = self._known[key] = (evaluator.score(individual),)
        return fitness


class BestFitness(ObjectiveFitness):
    """The objective value under the `best` assignment, which is left in `individual.links`."""

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        self._known: dict[bytes, Links] = {}
        instance = evaluator.instance
        self._room = _MEMORY_BYTES // (2 * instance.loci + 24 * instance.receivers)

    def __call__(self, individual: Sequence[int]) -> tuple[float]:
        genes = self._evaluator.genes(individual)
        hint = getattr(individual, "links", None)
        key = genes.tobytes() + (b"" if hint is None else hint.tobytes())
        links = self._known.get(key)
        if links is None:
            if len(self._known) > self._room:
                self._known.clear()
            links = self._known[key] = self._evaluator.best_links(genes, hint, tries=0)
        if isinstance(individual, Individual):
            individual.links = links
        return (self._evaluator.value(links),)
