"""GA-PFMAP, the genetic algorithm of D'Andreagiovanni (2011)."""

import math

from pfmap_deap.authoring import (
    Count,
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

_BYTES_PER_GENE = 2
_BYTES_PER_INDIVIDUAL = 600


def _check(setup: Setup) -> None:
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
    mutations = share_of(gamma, len(population))
    while run.continues(population):
        parents = toolbox.select(population, k * m)

        children = run.breed_all(toolbox.pair(parents))
        run.evaluate(children)
        population = [*population, *children]

        places = toolbox.pick(population, min(mutations, len(population)))
        mutants = run.mutate_all(population[place] for place in places)
        run.evaluate(mutants)
        for place, mutant in zip(places, mutants, strict=True):
            population[place] = mutant

        population = toolbox.die(population, len(children))
