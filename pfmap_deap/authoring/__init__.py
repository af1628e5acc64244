"""The public names with which an algorithm is written.

`paper`, `memetic` and `tradeoff` import only these and the public operators, so a copy of one of
them keeps working in later releases.
"""

from pfmap_deap.authoring.heuristics import (
    conventional_levels,
    cost_cap,
    offer_constructed,
    offer_polished,
    polishing_evaluations,
    verification_seconds,
)
from pfmap_deap.engine.algorithm import Setup, algorithm
from pfmap_deap.engine.run import Run
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.errors import InputError
from pfmap_deap.operators.annealing import EFFORT
from pfmap_deap.operators.individual import Individual, as_array
from pfmap_deap.operators.ranges import Count, PositiveShare, Share
from pfmap_deap.operators.selection import group_shape, share_of
from pfmap_deap.search.caps import Against, Cap

__all__ = [
    "EFFORT",
    "Against",
    "Cap",
    "Count",
    "Individual",
    "InputError",
    "PositiveShare",
    "Run",
    "Setup",
    "Share",
    "Toolbox",
    "algorithm",
    "as_array",
    "conventional_levels",
    "cost_cap",
    "group_shape",
    "offer_constructed",
    "offer_polished",
    "polishing_evaluations",
    "share_of",
    "verification_seconds",
]
