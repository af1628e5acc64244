"""The paper's mutation, and the memetic algorithm's."""

from itertools import compress
from typing import Literal

import numpy as np

from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.model.instance import Instance
from pfmap_deap.operators.individual import Individual, view
from pfmap_deap.search.annealer import annealer_of

_MOST_RUINED = 12


def level_down_mutation(
    individual: Individual,
    *,
    instance: Instance,
    rng: np.random.Generator,
    mutation_loci: Literal["on", "all"] = "on",
) -> tuple[Individual]:
    """On each frequency, take one locus down a level; the lowest level goes to off.

    The locus is drawn among those that are on, or among all, where a draw may change nothing.
    """
    frequencies, everybody = instance.frequencies, range(instance.transmitters)
    for f, draw in enumerate(rng.random(frequencies).tolist()):
        levels = individual[f::frequencies]
        choices = everybody if mutation_loci == "all" else list(compress(everybody, levels))
        if choices and levels[b := choices[int(draw * len(choices))]]:
            individual[b * frequencies + f] -= 1
    return (individual,)


def ruin_mutation(
    individual: Individual, *, evaluator: Evaluator, rng: np.random.Generator
) -> tuple[Individual]:
    """Switch off a few rival transmitters, for the local search to fill the hole in another way."""
    rows = view(individual).reshape(evaluator.instance.transmitters, -1)
    if (lit := np.flatnonzero(rows.any(axis=1))).size:
        size = int(np.exp(rng.uniform(0, np.log(_MOST_RUINED))))
        rows[annealer_of(evaluator).region(rng, size, int(rng.choice(lit)))] = 0
    return (individual,)
