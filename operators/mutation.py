"""The paper's mutation."""

from typing import Literal

import numpy as np

from pfmap_deap.model.instance import Instance
from pfmap_deap.operators.individual import Individual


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
    frequencies = instance.frequencies
    for f, draw in enumerate(rng.random(frequencies).tolist()):
        levels = individual[f::frequencies]
        choices = [b for b, level in enumerate(levels) if level or mutation_loci == "all"]
        if choices and levels[b := choices[int(draw * len(choices))]]:
            individual[b * frequencies + f] -= 1
    return (individual,)
