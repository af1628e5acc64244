"""The best that a run has found: an individual, a solution, a bound and a non-dominated set."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats, Genes, Ints, Links
from pfmap_deap.model.instance import TOLERANCE
from pfmap_deap.operators.evaluation import Scoring
from pfmap_deap.operators.individual import Individual, assignment_hint, fitness_class, with_genes

Values = tuple[float, ...]
# The first columns of an entry of a non-dominated set, before its fitness values.
ENTRY_COLUMNS = ("gen", "evaluations", "seconds")


class Solution(NamedTuple):
    """Powers, and per receiver its transmitter, frequency and profile from 0, or -1 three times."""

    genes: Genes
    links: Links


class Best:
    """The one owner of a run's best so far. `Run.findings` is this object."""

    def __init__(self) -> None:
        # The fittest individual that has been evaluated.
        self.fittest: Individual | None = None
        self.weighted_fitness: Values = ()  # DEAP's `wvalues`, of which the greater is the fitter
        self.value = 0.0  # of the objective
        self.improved_at = 0  # the generation
        self.reported_value = 0.0  # what a local search has reached since the last evaluation
        self.prefers_less_power = False
        self.is_pending = False  # whether it has changed since a solution was last offered

        # These are set only while a user's fitness ranks the individuals.
        self.own_function: object = None  # only values of one function can be compared
        self.fitness_name: str | None = None  # what the caller of the engine identifies it by
        self.own_fitness: Values = ()
        self.archive: ParetoArchive | None = None  # only with several objectives

        # The best solution that was offered, which becomes the plan. At first it is the start plan.
        self.solution: Solution | None = None
        self.offered_value = 0.0

        # What an exact method has proved and claimed.
        self.bound = math.inf
        self.claimed: float | None = None
        # The verified value of a solution with continuous powers, which is no plan of the instance.
        self.continuous: float | None = None

    def is_beaten_by(self, individual: Any, weighted_fitness: Values, scoring: Scoring) -> bool:
        if weighted_fitness != self.weighted_fitness:
            return weighted_fitness > self.weighted_fitness
        if not self.prefers_less_power:
            return False
        return scoring.power_mw(individual) < scoring.power_mw(self.fittest)

    def keep_copy(self, individual: Any, genes: Genes, weighted: Values, weights: Values) -> None:
        """Make a copy of an individual, which may be any sequence of levels, the fittest."""
        copy = with_genes(individual, genes)
        if copy.fitness.weights != weights:
            copy.fitness = fitness_class(weights)()
        copy.fitness.wvalues = weighted
        self.set_fittest(copy)

    def set_fittest(self, individual: Individual | None) -> None:
        """Keep an individual that has its fitness, or forget the one that is held."""
        self.fittest = individual
        self.is_pending = individual is not None
        self.weighted_fitness = () if individual is None else individual.fitness.wvalues

    def raise_value(self, value: float, generation: int) -> None:
        """Take note of a value of the objective, if it is more than a rounding error higher."""
        if value > self.value * (1 + TOLERANCE):
            self.value = value
            self.improved_at = generation

    def offer(self, individual: Any, links: Links | None, scoring: Scoring, seconds: float) -> None:
        """Keep this solution unless the one that is held is worth more, or as much for less power.

        Without `links`, the scoring's rule assigns the receivers, in about `seconds` at most.
        """
        evaluator = scoring.evaluator
        genes = evaluator.repaired(individual).copy()
        evaluator.check_levels(genes)
        if links is None:
            links = scoring.links(genes, assignment_hint(individual), seconds)
        value = evaluator.value(links)
        self.is_pending = False
        if self.solution is not None:
            held = (self.offered_value, -evaluator.power_mw(self.solution.genes))
            if (value, -evaluator.power_mw(genes)) < held:
                return
        self.solution = Solution(genes, links.copy())
        self.offered_value = value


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

    def add(self, genes: Genes, values: Values, counters: Sequence[float]) -> None:
        """Take in an individual that it `admits`, and drop those that this one dominates."""
        weighted = np.multiply(values, self._weights)
        kept: Ints = np.flatnonzero((self._weighted > weighted).any(axis=1))
        self._genes = [*(self._genes[index] for index in kept), genes.copy()]
        self._weighted = np.vstack([self._weighted[kept], weighted])
        self._entries.append([*counters, *values])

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
