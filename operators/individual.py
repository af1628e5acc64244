"""The individual and its fitness, as ordinary classes: `deap.creator` is not needed."""

import array
import copy
from collections.abc import Iterable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from deap import base

from pfmap_deap.arrays import Genes, Links
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Evaluator

if TYPE_CHECKING:
    _Array = array.array[int]
else:
    _Array = array.array  # not subscriptable before Python 3.12


# Looked up once, since cloning is a large part of a generation.
_new_array = array.array.__new__
_new_object = object.__new__
_GENE = np.dtype(np.int16)


class Fitness(base.Fitness):  # type: ignore[misc]
    """DEAP's fitness for one objective, which is maximised."""

    weights: tuple[float, ...] = (1.0,)

    def __init__(self, values: tuple[float, ...] = ()) -> None:
        # DEAP's own constructor checks the weights each time, which shows in a profile.
        if values:
            self.values = values

    def _set_values(self, values: tuple[float, ...]) -> None:
        # DEAP's setter for any number of objectives takes a tenth of a generation.
        if len(values) == 1 == len(self.weights):
            self.wvalues: tuple[float, ...] = (values[0] * self.weights[0],)
        else:
            self.setValues(values)

    values = property(base.Fitness.getValues, _set_values, base.Fitness.delValues)


@cache
def fitness_class(weights: tuple[float, ...]) -> type[Fitness]:
    """The fitness class with these weights. Its instances can be pickled, though it has no name."""
    if weights == Fitness.weights:
        return Fitness
    return type("Fitness", (Fitness,), {"weights": weights, "__reduce__": _reduce_fitness})


def _reduce_fitness(fitness: Fitness) -> tuple[Any, ...]:
    return _blank_fitness, (fitness.weights,), vars(fitness)


def _blank_fitness(weights: tuple[float, ...]) -> Fitness:
    return fitness_class(weights)()


class Individual(_Array):
    """An array with one power level for each transmitter and frequency.

    The gene of transmitter `b` on frequency `f` is at the index `b * frequencies + f`. The level 0
    is off, and `instance.levels` is the highest.

    Args:
        genes: The levels.

    Attributes:
        fitness: Its DEAP fitness.
        links: The last assignment that was found for it. This is only a hint: whatever a change of
            genes has made invalid is ignored, so operators need not keep it up to date.
        inherited: A parent's genes, or None. If it is set, `anneal` works only around the genes
            that differ from these.
    """

    __slots__ = ("__dict__", "fitness", "inherited", "links")

    fitness: Fitness
    links: Links | None
    inherited: Genes | None

    def __new__(cls, genes: Iterable[int] | bytes = ()) -> Self:
        if isinstance(genes, np.ndarray):
            genes = genes.tobytes() if genes.dtype == np.int16 else _whole_numbers(genes)
        self = cast(Self, array.array.__new__(cls, "h", genes))
        self.fitness = Fitness()
        self.links = None
        self.inherited = None
        return self

    def __setitem__(self, place: Any, genes: Any) -> None:
        """`individual[:] = [...]` is a DEAP idiom that a plain array refuses."""
        if type(place) is slice and not isinstance(genes, array.array):
            genes = array.array("h", _whole_numbers(np.asarray(genes)))
        array.array.__setitem__(self, place, genes)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        duplicate: Any = _new_array(type(self), "h", self)
        duplicate.links = self.links  # links are never changed in place
        duplicate.inherited = None
        duplicate.fitness = copy.deepcopy(self.fitness, memo)
        if self.__dict__ or type(self) is not Individual:
            for name, value in own_attributes(self).items():
                setattr(duplicate, name, copy.deepcopy(value, memo))
        return duplicate  # type: ignore[no-any-return]

    def __copy__(self) -> Self:
        return self.__deepcopy__({})

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        slots = {"fitness": self.fitness, "links": self.links, **own_attributes(self)}
        return Individual.__new__, (type(self), self.tolist()), (None, slots)


def _whole_numbers(genes: np.ndarray) -> list[int]:
    """Rounded floats will do, and so will a table of transmitters by frequencies."""
    whole = genes.dtype.kind == "f" and not (genes % 1).any()
    return list((genes.astype(np.int64) if whole else genes).ravel().tolist())


def own_attributes(individual: object) -> dict[str, Any]:
    """What a user has put on an individual of any class."""
    state: Any = object.__getstate__(individual)
    # The state is the `__dict__`, or a pair of that and the values of the `__slots__`.
    parts = state if isinstance(state, tuple) else (state,)
    found = {name: value for part in parts for name, value in (part or {}).items()}
    return {name: value for name, value in found.items() if name not in Individual.__slots__}


def with_genes(like: Any, genes: Genes) -> Individual:
    """An individual with these genes, and with copies of the fitness and attributes of `like`."""
    if isinstance(like, Individual):
        individual: Individual = clone(like)
        as_array(individual)[:] = genes
        return individual
    individual = Individual(genes)
    if isinstance(getattr(like, "fitness", None), base.Fitness):
        individual.fitness = copy.deepcopy(like.fitness)
        vars(individual).update(copy.deepcopy(own_attributes(like)))
    return individual


def clone(individual: Any) -> Any:
    """`copy.deepcopy`, without its cost for the usual individual, which holds nothing else."""
    if type(individual) is not Individual:
        return copy.deepcopy(individual)
    if type(individual.fitness) is not Fitness or individual.__dict__:
        return individual.__deepcopy__({})
    duplicate: Any = _new_array(Individual, "h", individual)
    duplicate.links = individual.links
    duplicate.inherited = None
    duplicate.fitness = fitness = _new_object(Fitness)
    fitness.wvalues = individual.fitness.wvalues
    return duplicate


def as_array(individual: Individual) -> Genes:
    """View an individual as a NumPy array.

    Args:
        individual: An `Individual`.

    Returns:
        An array that shares the individual's memory, so that a change to one changes both.
    """
    return np.frombuffer(individual, _GENE)


view = as_array  # users' copies of released algorithms import this name


# With the next four functions, an operator takes any of DEAP's usual individuals: a list, an
# `array.array` or a NumPy array, as well as an `Individual`.


def gene_array(individual: Any) -> Genes:
    """The genes as an array that may be changed, and then passed to `set_genes`."""
    if isinstance(individual, Individual):
        return np.frombuffer(individual, _GENE)
    return np.array(individual, _GENE).ravel()


def set_genes(individual: Any, genes: Genes) -> None:
    """Write a flat array of genes into an individual."""
    if isinstance(individual, Individual):
        memoryview(individual)[:] = genes  # type: ignore[call-overload]
    elif isinstance(individual, np.ndarray):
        individual[...] = genes.reshape(individual.shape)
    else:
        for locus, gene in enumerate(genes.tolist()):
            individual[locus] = gene


def gene_bytes(individual: Any, evaluator: Evaluator) -> bytes:
    """The genes as the key of a cache."""
    if isinstance(individual, Individual):
        return individual.tobytes()
    return evaluator.genes(individual).tobytes()


def assignment_hint(individual: Any) -> Links | None:
    """The last assignment that was found for an individual, if its class keeps one."""
    return individual.links if isinstance(individual, Individual) else None


def scores(individuals: Sequence[Individual]) -> np.ndarray:
    """Numbers in the order of the fitness. Of several objectives, the first counts most."""
    if len(individuals) and len(individuals[0].fitness.weights) > 1:
        weighted = [individual.fitness.wvalues for individual in individuals]
        return np.unique(weighted, axis=0, return_inverse=True)[1].ravel()
    try:
        values = [individual.fitness.wvalues[0] for individual in individuals]
        return np.fromiter(values, float, len(values))
    except IndexError:
        raise InputError("an individual has no fitness yet; evaluate before you select") from None
