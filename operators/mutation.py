"""The paper's mutation, and the memetic algorithm's."""

from typing import Literal

import numpy as np

from pfmap_deap.arrays import Floats, Genes
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.jit import kernel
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
    is_ours = isinstance(individual, Individual)
    genes = view(individual) if is_ours else np.array(individual, np.int16)
    _lower(genes, rng.random(instance.frequencies), mutation_loci == "all")
    for locus in () if is_ours else np.flatnonzero(genes != individual).tolist():
        individual[locus] -= 1
    return (individual,)


@kernel
def _lower(genes: Genes, draws: Floats, among_all: bool) -> None:
    for f in range(len(draws)):
        count = 0
        for locus in range(f, len(genes), len(draws)):
            count += among_all or genes[locus] != 0
        ahead = int(draws[f] * count)
        for locus in range(f, len(genes), len(draws)):
            ahead -= among_all or genes[locus] != 0
            if ahead < 0:
                genes[locus] -= genes[locus] != 0
                break


def ruin_mutation(
    individual: Individual, *, evaluator: Evaluator, rng: np.random.Generator
) -> tuple[Individual]:
    """Switch off a few rival transmitters, for the local search to fill the hole in another way."""
    rows = view(individual).reshape(evaluator.instance.transmitters, -1)
    if (lit := np.flatnonzero(rows.any(axis=1))).size:
        size = int(np.exp(rng.uniform(0, np.log(_MOST_RUINED))))
        rows[annealer_of(evaluator).region(rng, size, int(rng.choice(lit)))] = 0
    return (individual,)
