"""The paper's mutation."""

from itertools import compress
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
    frequencies, everybody = instance.frequencies, range(instance.transmitters)
    for f, draw in enumerate(rng.random(frequencies).tolist()):
        levels = individual[f::frequencies]
        choices = everybody if mutation_loci == "all" else list(compress(everybody, levels))
        if choices and levels[b := choices[int(draw * len(choices))]]:
            individual[b * frequencies + f] -= 1
    return (individual,)
