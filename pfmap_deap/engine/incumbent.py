"""The best that a run has found: its fittest individual, and the best solution handed in."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from pfmap_deap.arrays import Genes, Links
from pfmap_deap.engine.scoring import Scoring, assignment_hint
from pfmap_deap.operators.individual import Individual, fitness_class, with_genes

Values = tuple[float, ...]


class Solution(NamedTuple):
    """Powers, and per receiver its transmitter, frequency and profile from 0, or -1 three times."""

    genes: Genes
    links: Links


@dataclass
class Findings:
    """What a run has found, other than individuals."""

    solution: Solution | None = None  # the best that was offered; at first, the start plan
    bound: float = math.inf
    claimed: float | None = None
    # The verified value of a solution with continuous powers, which is no plan of the instance.
    continuous: float | None = None

    def offer(self, scoring: Scoring, individual: Any, links: Links | None, seconds: float) -> None:
        """Keep this solution unless the one that is held is worth more, or as much for less power.

        Without `links`, the scoring's rule assigns the receivers, in about `seconds` at most.
        """
        evaluator = scoring.evaluator
        genes = evaluator.repaired(individual).copy()
        evaluator.check_levels(genes)
        if links is None:
            links = scoring.links(genes, assignment_hint(individual), seconds)
        offered = Solution(genes, links.copy())
        if self.solution is None or _rank(scoring, offered) >= _rank(scoring, self.solution):
            self.solution = offered


def _rank(scoring: Scoring, solution: Solution) -> tuple[float, float]:
    evaluator = scoring.evaluator
    return evaluator.value(solution.links), -evaluator.power_mw(solution.genes)


class Incumbent:
    """The fittest individual that has been evaluated."""

    def __init__(self, scoring: Scoring) -> None:
        self._scoring = scoring
        self.individual: Individual | None = None
        self.weighted_fitness: Values = ()  # DEAP's `wvalues`, of which the greater is the fitter
        # Only values of one function can be compared. None stands for the objective itself.
        self.own_function: object = None
        self.prefers_less_power = False
        # Whether it has changed since a solution was last offered, and so is still to be offered.
        self.is_pending = False

    def is_beaten_by(self, individual: Any, weighted_fitness: Values) -> bool:
        if weighted_fitness != self.weighted_fitness:
            return weighted_fitness > self.weighted_fitness
        power_mw = self._scoring.power_mw
        return self.prefers_less_power and power_mw(individual) < power_mw(self.individual)

    def replace(self, individual: Any, weighted_fitness: Values, weights: Values) -> None:
        """Keep a copy of this individual, which may be any sequence of levels."""
        copy = with_genes(individual, self._scoring.evaluator.genes(individual))
        if copy.fitness.weights != weights:
            copy.fitness = fitness_class(weights)()
        copy.fitness.wvalues = weighted_fitness
        self.set(copy)

    def set(self, individual: Individual | None) -> None:
        """Keep an individual that has its fitness, or forget the one that is held."""
        self.individual = individual
        self.is_pending = individual is not None
        self.weighted_fitness = () if individual is None else individual.fitness.wvalues
