"""What an algorithm can do before and after its search: construct a plan, and polish one."""

from collections.abc import Sequence

import numpy as np

from pfmap_deap.arrays import Genes
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.evaluator.evaluator import THOROUGH
from pfmap_deap.operators.annealing import trim_power
from pfmap_deap.operators.individual import Individual, as_array
from pfmap_deap.search.annealer import TimedBudget
from pfmap_deap.search.caps import Against, Cap, make_cap
from pfmap_deap.search.conventional import conventional_genes
from pfmap_deap.search.simple import best_simple_plan, rated_conventional

# The conventional plan gets a thorough assignment too if it is worth this share of the best.
_NEARLY_BEST = 0.97
# An exchange of the assignment visits every receiver of a cell, and costs at least so many visits.
_VISITS_PER_SECOND = 1_800_000
_LEAST_VISITS = 15
# What the last assignment and the verifier take, for each signal that is heard.
_SECONDS_PER_SIGNAL = 3e-8


def conventional_levels(toolbox: Toolbox) -> Genes:
    """The genes of the conventional plan: each transmitter on one frequency, at its most power."""
    return conventional_genes(toolbox.evaluator)


def cost_cap(toolbox: Toolbox, against: Against, base: Sequence[int] | Genes) -> Cap:
    """A cost of plans for the `anneal` operator to keep to. It has no limit until `most` is set.

    The cost is the power in watts, the number of cells that are on, or the number of transmitters
    that differ from the genes `base`.
    """
    return make_cap(toolbox.evaluator, against, toolbox.evaluator.genes(base))


def verification_seconds(toolbox: Toolbox) -> float:
    """An estimate of the time that assigning and verifying the final plan takes."""
    signals = len(toolbox.evaluator.by_transmitter.gain) * toolbox.instance.frequencies
    return _SECONDS_PER_SIGNAL * signals


def offer_constructed(toolbox: Toolbox) -> None:
    """Offer the best of the conventional plan, the best single transmitter and a greedy pass."""
    toolbox.run.offer(*best_simple_plan(toolbox.evaluator, toolbox.run.has_time))


def offer_polished(toolbox: Toolbox, individual: Individual | None, seconds: float) -> None:
    """Offer an individual with a thorough assignment, and less power wherever that loses nobody.

    The assignment takes about `seconds` at most.
    """
    evaluator, run = toolbox.evaluator, toolbox.run
    if individual:
        genes = as_array(individual)
        cells = max(int(np.count_nonzero(genes)), 1)
        visits = max(toolbox.instance.receivers / cells, _LEAST_VISITS)
        tries = int(min(THOROUGH, seconds * _VISITS_PER_SECOND / visits))
        links = evaluator.best_links(genes, individual.links, tries)
        reserve = verification_seconds(toolbox) / 2
        budget = TimedBudget(lambda: run.seconds_left > reserve)
        run.offer(*trim_power(genes, links, evaluator, toolbox.rng, budget))
    if not toolbox.has_own_fitness and run.offered:
        conventional, value = rated_conventional(evaluator)
        if value > _NEARLY_BEST * run.offered_value:
            run.offer(conventional)
