"""How much a population's individuals differ."""

import numpy as np

from pfmap_deap.arrays import Genes, Ints
from pfmap_deap.evaluator.jit import kernel


@kernel
def _count_levels(genes: Genes, counts: Ints) -> None:
    for row in genes:
        for locus in range(len(row)):
            counts[locus, min(max(row[locus], 0), counts.shape[1] - 1)] += 1


def diversity(genes: Genes, levels: int) -> float:
    """The share of loci in which two different rows differ, on average."""
    size, loci = genes.shape
    counts = np.zeros((loci, levels + 1), np.int64)
    _count_levels(genes, counts)
    agreeing = int((counts * (counts - 1)).sum())
    return 1 - agreeing / (loci * size * (size - 1)) if size > 1 else 0.0
