"""What an individual is worth under one assignment rule. No limit counts any of this."""

import math
from typing import Any

import numpy as np

from pfmap_deap.arrays import Genes, Links
from pfmap_deap.evaluator.evaluator import THOROUGH, Evaluator, Rule
from pfmap_deap.model.plan import Plan
from pfmap_deap.operators.evaluation import BestFitness, ObjectiveFitness, PaperFitness
from pfmap_deap.operators.individual import Individual

# An exchange of the assignment visits every receiver of a cell, and costs at least so many visits.
_VISITS_PER_SECOND = 1_800_000
_LEAST_VISITS = 15


class Scoring:
    """An evaluator with the assignment rule that a run uses."""

    def __init__(self, evaluator: Evaluator, rule: Rule) -> None:
        self.evaluator = evaluator
        self.rule = rule
        self.fitness: ObjectiveFitness = (
            PaperFitness(evaluator) if rule == "paper" else BestFitness(evaluator)
        )

    def value(self, individual: Any) -> float:
        """The coverage or revenue. The individual stays as it is."""
        copy = Individual(self.evaluator.repaired(individual))
        copy.links = assignment_hint(individual)
        return self.fitness(copy)[0]

    def power_mw(self, individual: Any) -> float:
        genes = self.evaluator.genes(individual)
        self.evaluator.check_levels(genes)
        return self.evaluator.power_mw(genes)

    def links(self, genes: Genes, hint: Links | None, seconds: float = math.inf) -> Links:
        """The assignment of a final plan. The `best` rule takes about so many seconds at most."""
        if self.rule == "paper":
            return self.evaluator.paper_links(genes)
        return self.evaluator.best_links(genes, hint, tries_in(seconds, self.evaluator, genes))

    def plan(self, individual: Any) -> Plan:
        """The individual as a plan that has passed the verifier."""
        genes = self.evaluator.repaired(individual)
        return self.evaluator.plan(genes, self.links(genes, assignment_hint(individual)))


def tries_in(seconds: float, evaluator: Evaluator, genes: Genes) -> int:
    """How many exchanges of the `best` rule fit into this time, up to those of a thorough one."""
    cells = max(int(np.count_nonzero(genes)), 1)
    visits = max(evaluator.instance.receivers / cells, _LEAST_VISITS)
    return int(min(THOROUGH, seconds * _VISITS_PER_SECOND / visits))


def assignment_hint(individual: Any) -> Links | None:
    """The last assignment that was found for an individual, if its class keeps one."""
    return individual.links if isinstance(individual, Individual) else None
