"""GA-PFMAP, the genetic algorithm of D'Andreagiovanni (2011)."""

import math
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from deap import tools
from pydantic import Field

from pfmap_deap import limits
from pfmap_deap.algorithms.evolution import Evolution
from pfmap_deap.algorithms.job import Algorithm, Job, Outcome
from pfmap_deap.algorithms.monitor import Monitor
from pfmap_deap.algorithms.operator_names import Operator
from pfmap_deap.algorithms.toolbox import Choices, Toolbox
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Rule
from pfmap_deap.files.documents import Schema
from pfmap_deap.model.instance import Instance
from pfmap_deap.operators import start as starts
from pfmap_deap.operators.crossover import delta_cov_crossover
from pfmap_deap.operators.death import worst_death
from pfmap_deap.operators.evaluation import BestFitness, PaperFitness
from pfmap_deap.operators.individual import Individual
from pfmap_deap.operators.mutation import level_down_mutation
from pfmap_deap.operators.selection import (
    group_shape,
    group_tournament,
    random_couples,
    random_places,
    share,
)

_BYTES_PER_INDIVIDUAL = 600

STARTS: dict[str, Operator] = {
    "random": starts.random_start,
    "full-power": starts.full_power_start,
    "greedy": starts.greedy_start,
}
STOCK_SELECTIONS: dict[str, Operator] = {
    "tournament": partial(tools.selTournament, tournsize=3),
    "roulette": tools.selRoulette,
    "best": tools.selBest,
    "random": tools.selRandom,
}
OPERATORS: Choices = {
    "population": {"single-locus": starts.single_locus_start, **STARTS},
    "select": {"groups": group_tournament, **STOCK_SELECTIONS},
    "mate": {
        "delta-cov": delta_cov_crossover,
        "two-point": tools.cxTwoPoint,
        "uniform": partial(tools.cxUniform, indpb=0.5),
    },
    "mutate": {"level-down": level_down_mutation},
    "die": {"worst": worst_death},
}


class PaperParameters(Schema):
    k: Annotated[int, Field(ge=1)] = 20
    m: Annotated[int, Field(ge=1)] = 8
    alpha: Annotated[float, Field(gt=0, le=1)] = 0.05
    gamma: Annotated[float, Field(ge=0, le=1)] = 0.1
    mutation_loci: Literal["on", "all"] = "on"
    assignment: Rule = "paper"
    # For starts other than the paper's; by default they are as large as it is.
    population_size: Annotated[int, Field(ge=2)] | None = None
    population: str = "single-locus"
    select: str = "groups"
    mate: str = "delta-cov"
    mutate: str = "level-down"
    die: str = "worst"


def ga_pfmap(toolbox: Toolbox, k: int, m: int, gamma: float, run: Evolution) -> None:
    """The outline in section 3 of the paper."""
    population = run.begin()
    mutations = share(gamma, len(population))
    while run.continues(population):
        parents = toolbox.select(population, k * m)

        children = [child for couple in toolbox.pair(parents) for child in run.breed(*couple)]
        run.evaluate(children)
        population = [*population, *children]

        places = toolbox.pick(population, mutations)
        for place in places:
            population[place] = run.changed(*toolbox.mutate(population[place]))
        run.evaluate(population[place] for place in places)

        population = toolbox.die(population, len(children))


def _size(instance: Instance, parameters: PaperParameters) -> int:
    chosen = None if parameters.population == "single-locus" else parameters.population_size
    return chosen or instance.loci * instance.levels


def _check(job: Job, parameters: PaperParameters) -> list[str]:
    size, k, m, alpha = (
        _size(job.instance, parameters),
        parameters.k,
        parameters.m,
        parameters.alpha,
    )
    if k * m < 2:
        raise InputError("k × m parents make no couple; raise k or m")
    if parameters.population == "single-locus" and parameters.population_size not in (None, size):
        raise InputError(
            f"population_size: the single-locus start has {size} individuals here; "
            "choose another start, such as population = 'random'"
        )
    limits.check_memory(
        f"A population of {size + k * m:,} individuals with {job.instance.loci:,} genes each",
        (size + k * m) * (2 * job.instance.loci + _BYTES_PER_INDIVIDUAL),
        "Use the memetic algorithm, or population = 'random' with a smaller population_size.",
    )
    if parameters.select != "groups" or m < share(alpha, size):
        return []
    fault = f"m = {m} is not below the group size floor({alpha:g} × {size}) = {share(alpha, size)}"
    if parameters.model_fields_set & {"m", "alpha"}:
        cures = [f"m up to {share(alpha, size) - 1}"] * (share(alpha, size) > 1)
        cures += [f"alpha from {math.ceil((m + 1) / size * 1e4) / 1e4:g}"] * (m < size)
        raise InputError(f"{fault}; use {' or '.join(cures) or f'm below {size} and alpha = 1'}")
    group, winners = group_shape(size, m, alpha)
    return [f"{fault}, so groups hold {group} and their best {winners} breed."]


def _equip(toolbox: Toolbox, parameters: PaperParameters, folder: Path) -> None:
    sized = parameters.model_copy(update={"population_size": _size(toolbox.instance, parameters)})
    toolbox.equip(sized, OPERATORS, folder)
    fitness = PaperFitness if parameters.assignment == "paper" else BestFitness
    toolbox.provide("evaluate", fitness(toolbox.evaluator).__call__)
    toolbox.provide("pair", random_couples, rng=toolbox.rng)
    toolbox.provide("pick", random_places, rng=toolbox.rng)


def _warm_up(toolbox: Toolbox) -> None:
    toolbox.mate(*toolbox.population()[:2])


def _search(
    job: Job, parameters: PaperParameters, toolbox: Toolbox, monitor: Monitor, start: Outcome | None
) -> Outcome:
    run = Evolution(toolbox, monitor, job.checkpoints, Individual(start.genes) if start else None)
    m = parameters.m
    if parameters.select == "groups":
        _, m = group_shape(_size(job.instance, parameters), m, parameters.alpha)
    best = run.run(partial(ga_pfmap, toolbox, parameters.k, m, parameters.gamma))
    genes = toolbox.evaluator.genes(best)
    links = toolbox.evaluator.links(genes, parameters.assignment, best.links)
    return Outcome(genes, links, hall_of_fame=run.hall_of_fame)


ALGORITHM = Algorithm(PaperParameters, _check, _search, _equip, OPERATORS, _warm_up)
