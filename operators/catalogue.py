"""The built-in operators of each slot, by the names that parameters give them."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from deap import tools

from pfmap_deap.operators import recombination, selection, start
from pfmap_deap.operators.annealing import anneal
from pfmap_deap.operators.crossover import delta_cov_crossover
from pfmap_deap.operators.death import crowded_death, nsga2_death, worst_death
from pfmap_deap.operators.evaluation import objective_value
from pfmap_deap.operators.individual import Individual
from pfmap_deap.operators.mutation import level_down_mutation, reset_mutation, ruin_mutation


def _unchanged(*individuals: Individual) -> tuple[Individual, ...]:
    return individuals


CATALOGUE: Mapping[str, Mapping[str, Callable[..., Any]]] = {
    "population": {
        "single-locus": start.single_locus_start,
        "sparse": start.sparse_start,
        "random": start.random_start,
        "full-power": start.full_power_start,
        "greedy": start.greedy_start,
    },
    "evaluate": {},
    "select": {
        "groups": selection.group_tournament,
        "couples": selection.distinct_couples,
        "tournament": partial(tools.selTournament, tournsize=3),
        "roulette": selection.roulette,
        "best": tools.selBest,
        "random": tools.selRandom,
        "nsga2": tools.selNSGA2,
    },
    "mate": {
        "delta-cov": delta_cov_crossover,
        "partition": recombination.partition_crossover,
        "region": recombination.region_crossover,
        "small-region": recombination.small_region_crossover,
        "classes": recombination.class_crossover,
        "two-point": recombination.two_point_crossover,
        "uniform": partial(tools.cxUniform, indpb=0.5),
        "none": _unchanged,
    },
    "mutate": {
        "level-down": level_down_mutation,
        "reset": reset_mutation,
        "ruin": ruin_mutation,
        "none": _unchanged,
    },
    "improve": {
        "anneal": anneal,
        # A hot child forgets what it has inherited, and a greedy assignment hides what it gains.
        "anneal-cold": partial(anneal, child_moves=30, child_temperature=0.2, exchanges=300),
        "none": _unchanged,
    },
    "die": {"worst": worst_death, "crowded": crowded_death, "nsga2": nsga2_death},
}
# How many values a loop passes to each slot.
ARITY = {
    "population": 0,
    "evaluate": 1,
    "select": 2,
    "mate": 2,
    "mutate": 1,
    "improve": 1,
    "die": 2,
}


def as_parameter(slot: str, function: Callable[..., Any]) -> object:
    """The value of the slot's parameter that stands for a function, as stored results hold it."""
    names: dict[object, str | None] = {one: name for name, one in CATALOGUE.get(slot, {}).items()}
    names[objective_value] = None  # the parameter `evaluate` is only for a user's own fitness
    return names.get(function, function)
