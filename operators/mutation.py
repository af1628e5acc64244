"""The paper's mutation, one that can also raise a level, and the memetic algorithm's."""

from typing import Literal

import numpy as np

from pfmap_deap.arrays import Floats, Genes
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.jit import kernel
from pfmap_deap.model.instance import Instance
from pfmap_deap.operators.individual import Individual, gene_array, set_genes
from pfmap_deap.search.annealer import annealer_of

_MAX_RUINED_TRANSMITTERS = 12
_SMALL_STEPS = (-3, -2, -1, 1, 2, 3)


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


def reset_mutation(
    individual: Individual, *, evaluator: Evaluator, rng: np.random.Generator
) -> tuple[Individual]:
    """Change one locus. Unlike the paper's mutation, this can raise a level and switch a cell on.

    Half the time, a locus that is on moves by up to three levels. Otherwise any locus is reset: one
    that is off gets a random level, and one that is on goes off or gets one, with equal chances.
    The result keeps the instance's rules, for which other loci may have to give way.

    Args:
        individual: The individual, which is changed in place.
        evaluator: The evaluator of its instance.
        rng: The random generator.

    Returns:
        A tuple of the individual alone, as DEAP expects.
    """
    bounds = evaluator.gene_bounds
    genes = gene_array(individual)
    lowest, highest = bounds.lowest.ravel(), bounds.highest.ravel()
    free = np.flatnonzero((bounds.highest > 0) & ~bounds.locked[:, None])
    on = free[genes[free] > 0]
    if on.size and rng.random() < 0.5:
        locus = on[rng.integers(on.size)]
        level = genes[locus] + _SMALL_STEPS[rng.integers(len(_SMALL_STEPS))]
        genes[locus] = min(max(level, lowest[locus]), highest[locus])
    elif free.size:
        locus = free[rng.integers(free.size)]
        if genes[locus] and rng.random() < 0.5:
            genes[locus] = 0
        else:
            genes[locus] = rng.integers(lowest[locus], highest[locus] + 1)
    set_genes(individual, bounds.repair(genes))
    return (individual,)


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
