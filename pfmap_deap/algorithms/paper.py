"""GA-PFMAP, the genetic algorithm of D'Andreagiovanni (2011)."""

import math

from deap import base

from pfmap_deap.authoring import (
    Count,
    Individual,
    InputError,
    PositiveShare,
    Run,
    Setup,
    Share,
    Toolbox,
    algorithm,
    group_shape,
    share_of,
)
from pfmap_deap.operators import (
    delta_cov_crossover,
    group_tournament,
    level_down_mutation,
    objective_value,
    single_locus_start,
    worst_death,
)

_BYTES_PER_GENE = 2
_BYTES_PER_INDIVIDUAL = 600


def register_operators(toolbox: base.Toolbox) -> None:
    """The defaults, which a parameter or a user's own registration replaces.

    Each operator is handed what its signature names: `instance`, `rng`, `evaluator` and parameters.
    """
    toolbox.register("population", single_locus_start)
    toolbox.register("evaluate", objective_value)
    toolbox.register("select", group_tournament)
    toolbox.register("mate", delta_cov_crossover)
    toolbox.register("mutate", level_down_mutation)
    toolbox.register("die", worst_death)


@algorithm(operators=register_operators, prepare=lambda setup: _check(setup), extendable=True)
def paper(
    toolbox: Toolbox,
    run: Run,
    *,
    k: Count = 20,
    m: Count = 8,
    alpha: PositiveShare = 0.05,
    gamma: Share = 0.1,
) -> None:
    """The outline in section 3 of the paper. `toolbox.evaluate` ends it at a limit."""
    if run.parameters["select"] == "groups":
        size = run.parameters["population_size"] or toolbox.instance.loci * toolbox.instance.levels
        _, m = group_shape(size, m, alpha)

    population = run.begin()  # `toolbox.population()`, evaluated, or that of a checkpoint
    mutations = share_of(gamma, len(population)) if toolbox.uses("mutate") else 0
    while run.continues(population):
        parents = toolbox.select(population, k * m)

        children = []
        for first, second in toolbox.pair(parents):  # random couples
            if not run.has_time():
                return
            children += toolbox.mate(toolbox.clone(first), toolbox.clone(second))
        if toolbox.uses("mate"):
            _evaluate(toolbox, children)
        population = [*population, *children]

        places = toolbox.pick(population, min(mutations, len(population)))  # random, and distinct
        for place in places:
            (population[place],) = toolbox.mutate(toolbox.clone(population[place]))
        _evaluate(toolbox, [population[place] for place in places])

        population = toolbox.die(population, len(children))


def _evaluate(toolbox: Toolbox, individuals: list[Individual]) -> None:
    for individual in individuals:
        del individual.fitness.values
    fitnesses = toolbox.map(toolbox.evaluate, individuals)
    for individual, values in zip(individuals, fitnesses, strict=True):
        individual.fitness.values = values


def _check(setup: Setup) -> None:
    """Refuse, before anything runs, parameters that do not fit the instance."""
    instance, parameters = setup.instance, setup.parameters
    parents = parameters["k"] * parameters["m"]
    if parents < 2:
        raise InputError("k × m parents make no couple; raise k or m")
    single_locus_size = instance.loci * instance.levels
    if parameters["population"] == "single-locus" and setup.start_size != single_locus_size:
        raise InputError(
            f"population_size: the single-locus start has {single_locus_size} "
            "individuals here; choose another start, such as population = 'random'"
        )
    peak_size = setup.start_size + parents
    setup.check_memory(
        f"A population of {peak_size:,} individuals with {instance.loci:,} genes each",
        peak_size * (_BYTES_PER_GENE * instance.loci + _BYTES_PER_INDIVIDUAL),
        "Use the memetic algorithm, or population = 'random' with a smaller population_size.",
    )
    if parameters["select"] == "groups":
        _check_groups(setup)


def _check_groups(setup: Setup) -> None:
    """Groups need more members than winners. The defaults are adapted, and a choice is refused."""
    size, m, alpha = setup.start_size, setup.parameters["m"], setup.parameters["alpha"]
    group_size = share_of(alpha, size)
    if m < group_size:
        return
    fault = f"m = {m} is not below the group size floor({alpha:g} × {size}) = {group_size}"
    if setup.given & {"m", "alpha"}:
        remedies = []
        if group_size > 1:
            remedies.append(f"m up to {group_size - 1}")
        if m < size:
            remedies.append(f"alpha from {math.ceil((m + 1) / size * 1e4) / 1e4:g}")
        advice = " or ".join(remedies) or f"m below {size} and alpha = 1"
        raise InputError(f"{fault}; use {advice}")
    members, winners = group_shape(size, m, alpha)
    setup.notes.append(f"{fault}, so groups hold {members} and their best {winners} breed.")
