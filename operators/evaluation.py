"""Fitness functions. Each remembers the individuals that it has seen."""

from collections.abc import Sequence
from typing import Any

from pfmap_deap.arrays import Links
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.result_cache import ResultCache
from pfmap_deap.operators.individual import Individual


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
        self._known = ResultCache[tuple[float]](2 * evaluator.instance.loci)

    def __call__(self, individual: Sequence[int]) -> tuple[float]:
        evaluator = self._evaluator
        key = (
            individual if isinstance(individual, Individual) else evaluator.genes(individual)
        ).tobytes()
        return self._known.get(key) or self._known.keep(key, (evaluator.score(individual),))


class BestFitness(ObjectiveFitness):
    """The objective value under the `best` assignment, which is left in `individual.links`."""

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        self._known = ResultCache[Links](
            2 * evaluator.instance.loci + 24 * evaluator.instance.receivers
        )

    def __call__(self, individual: Sequence[int]) -> tuple[float]:
        genes = self._evaluator.genes(individual)
        hint = getattr(individual, "links", None)
        key = genes.tobytes() + (b"" if hint is None else hint.tobytes())
        links = self._known.get(key)
        if links is None:
            links = self._known.keep(key, self._evaluator.best_links(genes, hint, tries=0))
        if isinstance(individual, Individual):
            individual.links = links
        return (self._evaluator.value(links),)
