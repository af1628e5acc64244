"""The individual and its fitness, as ordinary classes: `deap.creator` is not needed."""

import array
import copy
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from deap import base

from pfmap_deap.arrays import Genes, Links

if TYPE_CHECKING:
    _Array = array.array[int]
else:
    _Array = array.array  # not subscriptable before Python 3.12


class Fitness(base.Fitness):  # type: ignore[misc]
    weights = (1.0,)

    def __init__(self, values: tuple[float, ...] = ()) -> None:
        # DEAP's own constructor checks the weights each time, which shows in a profile.
        if values:
            self.values = values


class Individual(_Array):
    """A power vector: one level per (transmitter, frequency), transmitter-major, 0 for off.

    `links` is the last assignment found for it. It is only a hint: whatever a change of genes has
    made invalid is ignored, so operators need not care about it.
    """

    __slots__ = ("__dict__", "fitness", "inherited", "links")

    fitness: Fitness
    links: Links | None
    # Its parent's genes, until local search has looked at where the two differ.
    inherited: Genes | None

    def __new__(cls, genes: Iterable[int] | bytes = ()) -> Self:
        if isinstance(genes, np.ndarray):
            genes = genes.tobytes() if genes.dtype == np.int16 else genes.tolist()
        self = cast(Self, array.array.__new__(cls, "h", genes))
        self.fitness, self.links, self.inherited = Fitness(), None, None
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = type(self)(self.tobytes())
        twin.fitness.wvalues = self.fitness.wvalues
        twin.links = self.links  # never changed in place
        if self.__dict__:  # a user's own attributes
            twin.__dict__.update(copy.deepcopy(self.__dict__, memo))
        return twin

    def __copy__(self) -> Self:
        return self.__deepcopy__({})

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        slots = {"fitness": self.fitness, "links": self.links}
        return type(self), (self.tolist(),), (self.__dict__, slots)


def clone(individual: Any) -> Any:
    """`copy.deepcopy`, without its bookkeeping where none is needed."""
    return individual.__copy__() if type(individual) is Individual else copy.deepcopy(individual)


def view(individual: Individual) -> Genes:
    """The genes as an array that shares the individual's memory."""
    return np.frombuffer(individual, dtype=np.int16)


def scores(individuals: Iterable[Individual]) -> np.ndarray:
    return np.fromiter([individual.fitness.wvalues[0] for individual in individuals], float)
