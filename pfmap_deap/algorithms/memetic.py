"""A steady-state memetic algorithm whose population and effort grow for as long as it runs."""

import math
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from pfmap_deap.algorithms import paper
from pfmap_deap.algorithms.evolution import Evolution
from pfmap_deap.algorithms.job import Algorithm, Job, Outcome
from pfmap_deap.algorithms.monitor import Monitor
from pfmap_deap.algorithms.toolbox import Choices, Toolbox
from pfmap_deap.evaluator.annealer import STRETCHES_PER_SECOND, Budget
from pfmap_deap.evaluator.evaluator import THOROUGH
from pfmap_deap.files.documents import Schema
from pfmap_deap.operators.annealing import anneal, trim_power
from pfmap_deap.operators.death import worst_death
from pfmap_deap.operators.evaluation import BestFitness
from pfmap_deap.operators.individual import Individual, view
from pfmap_deap.operators.region import region_crossover
from pfmap_deap.operators.selection import distinct_couples

_FOUNDERS = 2
_MOST_EFFORT = 100.0
_MOST_FIRST_EFFORT = 10.0
# The share of a time limit, and the most seconds, that are kept for finishing the best plan.
_FINISH_SHARE = 0.02
_FINISH_SECONDS = 3.0
_EXCHANGES_PER_SECOND = 120_000
# What the last assignment and the verifier take, for each signal that is heard.
_SECONDS_PER_SIGNAL = 5e-8


def _unchanged(*individuals: Individual) -> tuple[Individual, ...]:
    return individuals


OPERATORS: Choices = {
    "population": paper.STARTS,
    "select": {"couples": distinct_couples, **paper.STOCK_SELECTIONS},
    "mate": {"region": region_crossover, **paper.OPERATORS["mate"], "none": _unchanged},
    # Annealing does the mutating; a mutation before it showed no gain in the ablation.
    "mutate": {**paper.OPERATORS["mutate"], "none": _unchanged},
    "improve": {"anneal": anneal, "none": _unchanged},
    "die": {"worst": worst_death},
}


class MemeticParameters(Schema):
    population_size: Annotated[int, Field(ge=2, le=1000)] = 12
    founder_moves: Annotated[int, Field(ge=1)] = 200
    founder_share: Annotated[float, Field(ge=0, le=0.5)] = 0.25
    founder_temperature: Annotated[float, Field(ge=0)] = 1.5
    child_moves: Annotated[int, Field(ge=1)] = 25
    child_temperature: Annotated[float, Field(ge=0)] = 0.4
    mutation_rate: Annotated[float, Field(ge=0, le=1)] = 0.1
    restarts: bool = True
    patience: Annotated[int, Field(ge=1)] = 15
    growth: Annotated[float, Field(ge=1, le=10)] = 1.2
    population: str = "random"
    select: str = "couples"
    mate: str = "region"
    mutate: str = "none"
    improve: str = "anneal"
    die: str = "worst"


def memetic(toolbox: Toolbox, parameters: MemeticParameters, run: Evolution) -> None:
    """Each generation adds one individual: a child, or a new founder when children stop paying."""

    def educate(individual: Individual) -> Individual:
        individual = run.changed(*toolbox.improve(individual))
        run.evaluate([individual])
        return individual

    effort = toolbox.budget.effort = _first_effort(toolbox, parameters, run.monitor.deadline)
    population = run.begin(educate)
    while run.continues(population):
        founded_at, founders = run.memory.get("founding", (0, 0))
        idle = run.monitor.generation - max(run.monitor.improved_at, founded_at)
        if parameters.restarts and idle > parameters.patience * len(population):
            run.memory["founding"] = run.monitor.generation, founders + 1
            grown = effort * parameters.growth ** min(founders + 1, 300)
            toolbox.budget.effort = min(grown, _MOST_EFFORT)
            population = [*population, educate(run.fresh_population()[0])]
            deaths = int(len(population) > parameters.population_size)
        else:
            mother, father = (*toolbox.select(population, 2), *population, *population)[:2]
            child = run.breed(mother, father)[0]
            if child == mother or toolbox.rng.random() < parameters.mutation_rate:
                child = run.changed(*toolbox.mutate(child))
            child.inherited = view(mother)
            population, deaths = [*population, educate(child)], 1
        population = toolbox.die(population, deaths)


def _first_effort(toolbox: Toolbox, parameters: MemeticParameters, seconds: float) -> float:
    """By how much to multiply `founder_moves` for a founder to fill its share of a time limit."""
    if seconds == math.inf:
        return 1.0
    moves = (
        parameters.founder_share
        * seconds
        * STRETCHES_PER_SECOND
        * toolbox.evaluator.annealer.stretch
    )
    return min(max(moves / parameters.founder_moves / toolbox.instance.loci, 1), _MOST_FIRST_EFFORT)


def equip(toolbox: Toolbox, parameters: MemeticParameters, folder: Path) -> None:
    # Without restarts the population cannot grow, so it starts at its full size.
    founders = _FOUNDERS if parameters.restarts else parameters.population_size
    toolbox.equip(parameters.model_copy(update={"population_size": founders}), OPERATORS, folder)
    toolbox.provide("evaluate", BestFitness(toolbox.evaluator).__call__)


def _warm_up(toolbox: Toolbox) -> None:
    toolbox.evaluate(*toolbox.improve(toolbox.population()[0]))


def search(
    job: Job,
    parameters: MemeticParameters,
    toolbox: Toolbox,
    monitor: Monitor,
    start: Outcome | None,
) -> Outcome:
    first = None
    if start:
        first = Individual(start.genes)
        first.links, first.inherited = start.links, start.genes
    deadline = monitor.deadline
    reserve = min(deadline * _FINISH_SHARE, _FINISH_SECONDS)
    checking = (
        _SECONDS_PER_SIGNAL * len(toolbox.evaluator.audiences.gain) * job.instance.frequencies
    )
    monitor.deadline -= min(reserve + checking, deadline / 2)
    run = Evolution(toolbox, monitor, job.checkpoints, first, thrifty=True)
    best = run.run(partial(memetic, toolbox, parameters))
    monitor.deadline = deadline

    evaluator, genes = toolbox.evaluator, view(best)
    links = evaluator.best_links(
        genes, best.links, min(THOROUGH, int(reserve * _EXCHANGES_PER_SECOND))
    )
    genes, links = trim_power(genes, links, evaluator, toolbox.rng, _Until(monitor, checking / 2))
    return Outcome(np.array(genes), links, hall_of_fame=run.hall_of_fame)


class _Until(Budget):
    """Allows any number of moves before the deadline, whichever limit ended the search."""

    def __init__(self, monitor: Monitor, spare_seconds: float) -> None:
        self._monitor, self._spare_seconds = monitor, spare_seconds

    def grant(self, moves: int) -> int:
        return moves if self._monitor.seconds_left > self._spare_seconds else 0


ALGORITHM = Algorithm(MemeticParameters, lambda *_: [], search, equip, OPERATORS, _warm_up)
