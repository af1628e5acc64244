"""The paper's mutation, and the memetic algorithm's."""

from typing import Literal

import numpy as np

from pfmap_deap.arrays import Floats, Genes
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.jit import kernel
from pfmap_deap.model.instance import Instance
from pfmap_deap.operators.individual import Individual, gene_array, set_genes
from pfmap_deap.search.annealer import annealer_of

_MAX_RUINED_TRANSMITTERS = 12


def level_down_mutation(
    individual: Individual,
    *,
    instance: Instance,
    rng: np.random.Generator,
    mutation_loci: Literal["on", "all"] = "on",
) -> tuple[Individual]:
    """Mutate as the paper does: on each frequency, take one locus down a level.

    The lowest level goes to off.

    Args:
        individual: The individual, which is changed in place.
        instance: Its instance.
        rng: The random generator.
        mutation_loci: `"on"` draws among the loci that are on. `"all"` draws among all, so that a
            draw may change nothing.

    Returns:
        A tuple of the individual alone, as DEAP expects.
    """
    genes = gene_array(individual)
    _lower_one_locus_per_frequency(genes, rng.random(instance.frequencies), mutation_loci == "all")
    set_genes(individual, genes)
    return (individual,)


@kernel
def _lower_one_locus_per_frequency(genes: Genes, draws: Floats, among_all: bool) -> None:
    """Each frequency's draw, from 0 to 1, picks one of its candidate loci."""
    frequencies = len(draws)
    for f in range(frequencies):
        candidates = 0
        for locus in range(f, len(genes), frequencies):
            if among_all or genes[locus] != 0:
                candidates += 1
        to_skip = int(draws[f] * candidates)
        for locus in range(f, len(genes), frequencies):
            if among_all or genes[locus] != 0:
                to_skip -= 1
            if to_skip < 0:
                if genes[locus] != 0:
                    genes[locus] -= 1
                break


def ruin_mutation(
    individual: Individual, *, evaluator: Evaluator, rng: np.random.Generator
) -> tuple[Individual]:
    """Switch off a few neighbouring transmitters, for local search to cover their area anew."""
    genes = gene_array(individual)
    levels = genes.reshape(evaluator.instance.transmitters, -1)
    active = np.flatnonzero(levels.any(axis=1))
    if active.size:
        size = int(np.exp(rng.uniform(0, np.log(_MAX_RUINED_TRANSMITTERS))))
        region = annealer_of(evaluator).random_region(rng, size, first=int(rng.choice(active)))
        levels[region] = 0
    set_genes(individual, genes)
    return (individual,)
