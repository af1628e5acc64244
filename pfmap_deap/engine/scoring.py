"""What an individual is worth under one assignment rule. No limit counts any of this."""

from typing import Any

from pfmap_deap.arrays import Links
from pfmap_deap.evaluator.evaluator import Evaluator, Rule
from pfmap_deap.model.plan import Plan
from pfmap_deap.operators.evaluation import BestFitness, ObjectiveFitness, PaperFitness
from pfmap_deap.operators.individual import Individual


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

    def plan(self, individual: Any) -> Plan:
        """The individual as a plan that has passed the verifier."""
        genes = self.evaluator.repaired(individual)
        links = self.evaluator.links(genes, self.rule, assignment_hint(individual))
        return self.evaluator.plan(genes, links)


def assignment_hint(individual: Any) -> Links | None:
    """The last assignment that was found for an individual, if its class keeps one."""
    return individual.links if isinstance(individual, Individual) else None
