"""GA-PFMAP, the genetic algorithm of D'Andreagiovanni (2011)."""

import math

from pfmap_deap import limits
from pfmap_deap.engine.algorithm import Setup, algorithm
from pfmap_deap.engine.run import Run
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.errors import InputError
from pfmap_deap.operators.ranges import Count, PositiveShare, Share
from pfmap_deap.operators.selection import group_shape, share

_BYTES_PER_INDIVIDUAL = 600


def _check(setup: Setup) -> None:
    instance, parameters, size = setup.instance, setup.parameters, setup.start_size
    k, m, alpha = parameters["k"], parameters["m"], parameters["alpha"]
    if k * m < 2:
        raise InputError("k × m parents make no couple; raise k or m")
    if parameters["population"] == "single-locus" and size != instance.loci * instance.levels:
        raise InputError(
            f"population_size: the single-locus start has {instance.loci * instance.levels} "
            "individuals here; choose another start, such as population = 'random'"
        )
    limits.check_memory(
        f"A population of {size + k * m:,} individuals with {instance.loci:,} genes each",
        (size + k * m) * (2 * instance.loci + _BYTES_PER_INDIVIDUAL),
        "Use the memetic algorithm, or population = 'random' with a smaller population_size.",
    )
    if parameters["select"] != "groups" or m < share(alpha, size):
        return
    fault = f"m = {m} is not below the group size floor({alpha:g} × {size}) = {share(alpha, size)}"
    if setup.given & {"m", "alpha"}:
        cures = [f"m up to {share(alpha, size) - 1}"] * (share(alpha, size) > 1)
        cures += [f"alpha from {math.ceil((m + 1) / size * 1e4) / 1e4:g}"] * (m < size)
        raise InputError(f"{fault}; use {' or '.join(cures) or f'm below {size} and alpha = 1'}")
    group, winners = group_shape(size, m, alpha)
    setup.notes.append(f"{fault}, so groups hold {group} and their best {winners} breed.")


@algorithm(prepare=_check)
def paper(
    toolbox: Toolbox,
    run: Run,
    *,
    k: Count = 20,
    m: Count = 8,
    alpha: PositiveShare = 0.05,
    gamma: Share = 0.1,
) -> None:
    """The outline in section 3 of the paper."""
    if run.parameters["select"] == "groups":
        size = run.parameters["population_size"] or toolbox.instance.loci * toolbox.instance.levels
        _, m = group_shape(size, m, alpha)
    population = run.begin()
    mutations = share(gamma, len(population))
    while run.continues(population):
        parents = toolbox.select(population, k * m)

        children = [child for couple in toolbox.pair(parents) for child in run.breed(*couple)]
        run.evaluate(children)
        population = [*population, *children]

        places = toolbox.pick(population, min(mutations, len(population)))
        for place in places:
            population[place] = run.changed(*toolbox.mutate(toolbox.clone(population[place])))
        run.evaluate(population[place] for place in places)

        population = toolbox.die(population, len(children))
