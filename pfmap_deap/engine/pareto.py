"""The non-dominated set of everything that a run with several objectives has evaluated."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats, Genes, Ints
from pfmap_deap.engine.budget import Budget
from pfmap_deap.operators.individual import Individual, fitness_class

# The first columns of an entry, before its fitness values.
ENTRY_COLUMNS = ("gen", "evaluations", "seconds")


class ParetoSet(NamedTuple):
    """A run's final non-dominated set, and how it came about."""

    weights: tuple[float, ...]
    genes: Genes  # a row for each member
    fitness: Floats  # a row for each member
    # A row for each individual that was non-dominated when it was evaluated: the `ENTRY_COLUMNS`,
    # and then its fitness. The set at any earlier moment follows from these.
    entries: Floats

    def individuals(self) -> list[Individual]:
        """The members, with their fitness, from the best in the first objective to the worst."""
        members = [Individual(genes) for genes in self.genes]
        for member, values in zip(members, self.fitness.tolist(), strict=True):
            member.fitness = fitness_class(self.weights)(tuple(values))
        return sorted(members, key=lambda member: member.fitness.wvalues, reverse=True)


class ParetoArchive:
    """Keeps the set up to date. Of individuals with equal fitness, the first one stays."""

    def __init__(self, weights: tuple[float, ...]) -> None:
        self._weights = weights
        self._genes: list[Genes] = []
        self._weighted: Floats = np.empty((0, len(weights)))  # more is better in every column
        self._entries: list[list[float]] = []

    @classmethod
    def from_set(cls, stored: ParetoSet) -> "ParetoArchive":
        archive = cls(stored.weights)
        archive._genes = list(stored.genes)
        archive._weighted = stored.fitness * stored.weights
        archive._entries = stored.entries.tolist()
        return archive

    def admits(self, weighted_fitness: tuple[float, ...]) -> bool:
        """Whether no member is at least as good in every objective."""
        return not (self._weighted >= weighted_fitness).all(axis=1).any()

    def add(self, genes: Genes, values: tuple[float, ...], budget: Budget) -> None:
        """Take in an individual that it `admits`, and drop those that this one dominates."""
        weighted = np.multiply(values, self._weights)
        kept: Ints = np.flatnonzero((self._weighted > weighted).any(axis=1))
        self._genes = [*(self._genes[index] for index in kept), genes.copy()]
        self._weighted = np.vstack([self._weighted[kept], weighted])
        self._entries.append([budget.generation, budget.evaluations, budget.clock.seconds, *values])

    def as_set(self) -> ParetoSet:
        fitness = self._weighted / self._weights
        return ParetoSet(self._weights, np.array(self._genes), fitness, np.array(self._entries))


def union(sets: Sequence[ParetoSet]) -> ParetoSet | None:
    """The non-dominated members of several sets, or None if there are none."""
    if not sets:
        return None
    import moocore  # most runs never need it

    weights = sets[0].weights
    fitness = np.concatenate([one.fitness for one in sets])
    is_kept = moocore.is_nondominated(fitness, maximise=[weight > 0 for weight in weights])
    genes = np.concatenate([one.genes for one in sets])
    entries = np.concatenate([one.entries for one in sets])
    return ParetoSet(weights, genes[is_kept], fitness[is_kept], entries)
