"""Scaling the objective for a solver, and correcting its bounds for its tolerances."""

import math

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.model.instance import TOLERANCE

# Tolerances on the objective are absolute, so the largest weight is brought near this.
LARGEST_COST = 1e6
# A column may be off by this much, and so the objective by this share of the largest weight.
SOLVER_TOLERANCE = 1e-6
# Weights that differ by a smaller share of the largest count as equal.
_ROUNDING = 1e-12


class Scaling:
    """The conversion between the weights of a model's receivers and a solver's objective.

    The solver gets the weights times `factor`, which is a power of ten. `negligible_weight` is the
    sum of the weights that are so small beside the largest that the solver may overlook them.
    `is_resolvable` says whether it can tell all the others from each other and from 0.
    """

    def __init__(self, weight: Floats) -> None:
        self._largest = largest = float(weight.max(initial=0))
        self._is_integral = not (weight % 1).any()
        self.factor = 1.0
        if largest > LARGEST_COST or not self._is_integral:
            self.factor = 10.0 ** math.floor(math.log10(LARGEST_COST / max(largest, 1e-300)))
        is_negligible = weight < largest * TOLERANCE
        self.negligible_weight = math.fsum(weight[is_negligible])
        gaps = np.diff(np.sort(weight[~is_negligible]), prepend=0)
        real_gaps = gaps[gaps > largest * _ROUNDING]
        self.is_resolvable = bool((real_gaps >= largest * SOLVER_TOLERANCE).all())

    def bound(self, solvers_bound: float, reached: float) -> float:
        """A solver's bound in the objective's units, raised by what its tolerances may hide.

        `reached` is the value of the best valid plan.
        """
        bound = solvers_bound / self.factor
        size = max(bound, self._largest)
        if self.is_resolvable and abs(bound - reached) <= size * TOLERANCE:
            return reached + self.negligible_weight
        bound += size * SOLVER_TOLERANCE + self.negligible_weight
        return float(math.floor(bound)) if self._is_integral else bound
