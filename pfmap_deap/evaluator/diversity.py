"""How much a population's individuals differ."""

import numpy as np

from pfmap_deap.arrays import Genes, Ints
from pfmap_deap.evaluator.jit import kernel


@kernel
def _count_levels(genes: Genes, counts: Ints) -> None:
    """Count in `counts[locus, level]` the rows of `genes` that have this level at this locus."""
    highest = counts.shape[1] - 1
    for row in genes:
        for locus in range(len(row)):
            level = min(max(row[locus], 0), highest)  # a user's operator may have left the range
            counts[locus, level] += 1


def diversity(genes: Genes, levels: int) -> float:
    """The share of loci in which two different rows differ, on average."""
    size, loci = genes.shape
    counts = np.zeros((loci, levels + 1), np.int64)
    _count_levels(genes, counts)
    agreeing_pairs = int(np.vdot(counts, counts)) - size * loci
    return 1 - agreeing_pairs / (loci * size * (size - 1)) if size > 1 else 0.0
