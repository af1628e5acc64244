"""The DEAP operators. `make_toolbox` binds their keyword arguments."""

from pfmap_deap.operators.crossover import delta_cov_crossover
from pfmap_deap.operators.death import worst_death
from pfmap_deap.operators.evaluation import objective_value
from pfmap_deap.operators.individual import Individual
from pfmap_deap.operators.mutation import level_down_mutation, reset_mutation
from pfmap_deap.operators.selection import group_tournament
from pfmap_deap.operators.start import single_locus_start

__all__ = [
    "Individual",
    "delta_cov_crossover",
    "group_tournament",
    "level_down_mutation",
    "objective_value",
    "reset_mutation",
    "single_locus_start",
    "worst_death",
]
