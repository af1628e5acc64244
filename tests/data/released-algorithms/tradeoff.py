"""The objective against a cost: NSGA-II's selection over children that are annealed under caps."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from deap import tools
from pydantic import Field

from pfmap_deap.engine.algorithm import Setup, algorithm
from pfmap_deap.engine.run import Run
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.operators.individual import Individual, view
from pfmap_deap.search.caps import Against, Cap, make_cap
from pfmap_deap.search.conventional import conventional_genes

# Shares of the time: for the first, uncapped individual, and for each child.
_FIRST_SHARE, _CHILD_SHARE = 0.1, 0.005
_HEATS = (0.2, 2.0)  # cool children polish a large plan, and hot ones rebuild a small one


def _one_founder(setup: Setup) -> None:
    setup.start_size = 1


@algorithm(
    operators={"population": "sparse", "mate": "region", "improve": "anneal"},
    assignment="best",
    prepare=_one_founder,
)
def tradeoff(
    toolbox: Toolbox,
    run: Run,
    *,
    against: Against = "power",
    base: Sequence[int] | None = None,
    population_size: Annotated[int, Field(ge=2, le=1000)] = 60,
) -> None:
    """Each generation draws a cap, and makes a child for it from a parent whose cost is near.

    Changes are counted from the genes `base`, or else from the conventional plan.
    """
    evaluator, rng = toolbox.evaluator, toolbox.rng
    genes = conventional_genes(evaluator) if base is None else evaluator.genes(base)
    uncapped = make_cap(evaluator, against, genes)
    toolbox.weights = (1.0, -1.0)
    coverage = toolbox.evaluate
    toolbox.register("evaluate", lambda one: (*coverage(one), uncapped.cost(view(one))))

    seconds = run.seconds_left

    def educate(individual: Individual, cap: Cap, share: float, **settings: float) -> Individual:
        if seconds < math.inf:  # then the phase ends the annealing
            settings |= {"founder_moves": 10**9, "child_moves": 10**9}
        with run.phase(share * seconds):
            individual = run.changed(*toolbox.improve(individual, cap, **settings))
        run.evaluate([individual])
        return individual

    cheapest = genes if against == "changes" else 0 * genes
    population = run.population = run.fresh()
    for given in (genes, cheapest):
        population.append(run.changed(toolbox.clone(population[0])))
        view(population[-1])[:] = given
    run.evaluate(reversed(population))
    population.append(educate(toolbox.clone(population[0]), uncapped, _FIRST_SHARE))

    while run.continues(population):
        front = sorted(_first_front(population), key=lambda one: one.fitness.values[1])
        cap = uncapped._replace(most=_draw_cap(front, against, rng))
        below = sum(one.fitness.values[1] <= cap.most for one in front) - 1
        mother = front[int(np.clip(below + round(rng.normal(0, 1.5)), 0, len(front) - 1))]
        child = run.breed(mother, population[rng.integers(len(population))])[0]
        child.inherited = view(mother)
        heat = math.exp(rng.uniform(*np.log(_HEATS)))
        population = [*population, educate(child, cap, _CHILD_SHARE, child_temperature=heat)]
        distinct = list({one.fitness.values: one for one in population}.values())
        population = tools.selNSGA2(distinct, population_size)


def _first_front(population: list[Individual]) -> list[Individual]:
    return list(tools.sortNondominated(population, len(population), first_front_only=True)[0])


def _draw_cap(front: list[Individual], against: Against, rng: np.random.Generator) -> float:
    """Anywhere on the front, or seldom none at all. Half of the draws favour low costs."""
    if rng.random() < 0.05:
        return math.inf
    costs = [one.fitness.values[1] for one in front]
    low, high = costs[0], costs[-1] * 1.1 + (against != "power")
    least = min([cost for cost in costs if cost > 0] or [1.0]) / 2
    if rng.random() < 0.5 and high > least:
        most = max(math.exp(rng.uniform(math.log(least), math.log(high))), low)
    else:
        most = rng.uniform(low, high)
    return most if against == "power" else float(math.ceil(most))
