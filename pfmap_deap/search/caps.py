"""What a plan costs, and a cap on that."""

import math
from typing import Literal, NamedTuple, get_args

import numpy as np

from pfmap_deap.arrays import Floats, Genes, Ints
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.jit import inlined, int64

Against = Literal["power", "cells", "changes"]


class Cap(NamedTuple):
    """A plan costs `per_level` for each locus, and `per_change` for each changed transmitter."""

    most: float
    per_level: Floats
    per_change: float
    base: Genes  # by transmitter and frequency

    def cost(self, genes: Genes) -> float:
        changes = (genes.reshape(self.base.shape) != self.base).any(axis=1).sum()
        return math.fsum(self.per_level[genes]) + self.per_change * int(changes)


def make_cap(evaluator: Evaluator, against: Against, base: Genes) -> Cap:
    """One without a limit yet. Power is in watts."""
    if against not in get_args(Against):
        raise InputError(f"against: should be power, cells or changes, not {against!r}")
    watts = evaluator.radio.power_mw / 1000
    per_level = {"power": watts, "cells": np.sign(watts), "changes": 0 * watts}[against]
    rows = np.array(base).reshape(evaluator.gene_bounds.base.shape)
    return Cap(math.inf, per_level, float(against == "changes"), rows)


def cap_of_instance(evaluator: Evaluator) -> Cap:
    """The instance's limit on changes, or else a cap on nothing."""
    gene_bounds = evaluator.gene_bounds
    cap = make_cap(evaluator, "changes", gene_bounds.base)
    if gene_bounds.limits_changes:
        return cap._replace(most=float(gene_bounds.most_changes))
    return cap._replace(per_change=0.0)


@inlined
def _is_changed(cap: Cap, genes: Genes, move: Ints, size: int, b: int) -> bool:
    for f in range(genes.shape[1]):
        level = genes[b, f]
        for i in range(size):
            level = move[i, 2] if move[i, 0] == b and move[i, 1] == f else level
        if level != cap.base[b, f]:
            return True
    return False


@inlined
def added_cost(cap: Cap, genes: Genes, move: Ints, size: int) -> float:
    """What a move of `size` rows of transmitter, frequency and level would add."""
    added = 0.0
    for i in range(size):
        b, is_first = move[i, 0], cap.per_change > 0
        added += cap.per_level[move[i, 2]] - cap.per_level[genes[b, move[i, 1]]]
        for j in range(i):
            is_first &= move[j, 0] != b
        if is_first:
            before = _is_changed(cap, genes, move, int64(0), b)
            added += cap.per_change * (int(_is_changed(cap, genes, move, size, b)) - int(before))
    return added
