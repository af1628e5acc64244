"""The fitness, which asks the assignment evaluator what an individual's powers are worth."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pfmap_deap.arrays import Genes, Links
from pfmap_deap.evaluator.evaluator import THOROUGH, Evaluator, Rule
from pfmap_deap.model.plan import Plan
from pfmap_deap.operators.individual import Individual, assignment_hint, gene_bytes

# An exchange of the assignment visits every receiver of a cell, and costs at least so many visits.
_VISITS_PER_SECOND = 1_800_000
_LEAST_VISITS = 15


def objective_value(
    individual: Sequence[int], *, evaluator: Evaluator, assignment: Rule = "paper"
) -> tuple[float]:
    """Evaluate as the paper does: assign the receivers, and return COV(p). Results are cached.

    Args:
        individual: An individual, or any sequence of levels.
        evaluator: The toolbox's `evaluator`.
        assignment: The assignment rule. `"best"` leaves its assignment in `individual.links`.

    Returns:
        A tuple of the coverage, revenue or throughput alone, as DEAP expects.
    """
    key = gene_bytes(individual, evaluator)
    if assignment == "best":
        return (evaluator.value(_best_links(individual, key, evaluator)),)
    values = evaluator.known_values.get(key)
    if values is None:
        values = evaluator.known_values.keep(key, (evaluator.score(individual),))
    return values


def _best_links(individual: Sequence[int], genes_key: bytes, evaluator: Evaluator) -> Links:
    hint = getattr(individual, "links", None)
    key = genes_key + (b"" if hint is None else hint.tobytes())
    links = evaluator.known_links.get(key)
    if links is None:
        found = evaluator.best_links(evaluator.genes(individual), hint, tries=0)
        links = evaluator.known_links.keep(key, found)
    if isinstance(individual, Individual):
        individual.links = links
    return links


def cache_values(individuals: Sequence[Any], evaluator: Evaluator) -> None:
    """Score up to `batch_size` individuals in one call of the kernel, by the paper's rule.

    `objective_value` then finds their values in its cache.
    """
    known, size = evaluator.known_values, 2 * evaluator.instance.loci
    keys = {one.tobytes() for one in individuals if type(one) is Individual}
    if unknown := [key for key in keys if key not in known and len(key) == size]:
        rows = np.frombuffer(bytearray().join(unknown), np.int16).reshape(len(unknown), -1)
        for key, value in zip(unknown, evaluator.scores(rows).tolist(), strict=True):
            known.keep(key, (value,))


class Scoring:
    """An evaluator with the assignment rule of a toolbox. No limit counts any of this."""

    def __init__(self, evaluator: Evaluator, rule: Rule) -> None:
        self.evaluator = evaluator
        self.fitness_rule = rule
        self.rule = rule  # of the final plan; a local state changes it to `best`

    def fitness(self, individual: Sequence[int]) -> tuple[float]:
        """`objective_value` with its arguments filled in, so that no decorator has to pass them."""
        return objective_value(individual, evaluator=self.evaluator, assignment=self.fitness_rule)

    def value(self, individual: Any) -> float:
        """The objective's value. The individual stays as it is."""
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
