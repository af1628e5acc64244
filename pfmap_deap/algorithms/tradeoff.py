"""The objective against a cost: NSGA-II's selection over children that are annealed under caps."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from deap import tools
from pydantic import Field

from pfmap_deap.authoring import (
    Against,
    Cap,
    Individual,
    Run,
    Setup,
    Toolbox,
    algorithm,
    as_array,
    conventional_levels,
    cost_cap,
)

# Shares of the time: for the first, uncapped individual, and for each child.
_FIRST_SHARE = 0.1
_CHILD_SHARE = 0.005
# A child's temperature lies in this range. Cool ones polish a large plan, and hot ones rebuild a
# small one.
_TEMPERATURES = (0.2, 2.0)
# Under a time limit, annealing gets more moves than it can make, and cools by the clock.
_ENDLESS_ANNEALING = {"founder_moves": 10**9, "child_moves": 10**9}
_UNCAPPED_RATE = 0.05
_MOTHER_SPREAD = 1.5  # the standard deviation of her distance from the cap, in places on the front


def _start_with_one(setup: Setup) -> None:
    setup.start_size = 1


@algorithm(
    operators={"population": "sparse", "mate": "region", "improve": "anneal"},
    assignment="best",
    prepare=_start_with_one,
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
    rng = toolbox.rng
    seconds = run.seconds_left
    uncapped = cost_cap(toolbox, against, conventional_levels(toolbox) if base is None else base)
    value_of = toolbox.evaluate
    toolbox.weights = (1.0, -1.0)
    toolbox.register("evaluate", lambda one: (*value_of(one), uncapped.cost(as_array(one))))

    population = _start(toolbox, run, uncapped, against)
    first = toolbox.clone(population[0])
    population.append(_annealed(toolbox, run, first, uncapped, _FIRST_SHARE * seconds))
    while run.continues(population):
        front = sorted(_first_front(population), key=_cost)
        cap = uncapped._replace(most=_draw_cap(front, against, rng))
        mother = _near_cap(front, cap, rng)
        father = population[rng.integers(len(population))]

        child = run.breed(mother, father)[0]
        child.inherited = as_array(mother)
        temperature = math.exp(rng.uniform(*np.log(_TEMPERATURES)))
        child = _annealed(
            toolbox, run, child, cap, _CHILD_SHARE * seconds, child_temperature=temperature
        )

        distinct = {one.fitness.values: one for one in [*population, child]}
        population = tools.selNSGA2(list(distinct.values()), population_size)


def _start(toolbox: Toolbox, run: Run, uncapped: Cap, against: Against) -> list[Individual]:
    """The start operator's individuals, the base plan and the cheapest plan, all evaluated."""
    base = uncapped.base.ravel()
    cheapest = base if against == "changes" else np.zeros_like(base)
    population = run.population = run.fresh()
    for genes in (base, cheapest):
        individual = run.changed(toolbox.clone(population[0]))
        as_array(individual)[:] = genes
        population.append(individual)
    run.evaluate(reversed(population))
    return population


def _annealed(
    toolbox: Toolbox, run: Run, individual: Individual, cap: Cap, seconds: float, **settings: float
) -> Individual:
    if seconds < math.inf:
        settings |= _ENDLESS_ANNEALING
    with run.phase(seconds):
        individual = run.changed(*toolbox.improve(individual, cap, **settings))
    run.evaluate([individual])
    return individual


def _cost(individual: Individual) -> float:
    return float(individual.fitness.values[1])


def _first_front(population: list[Individual]) -> list[Individual]:
    return list(tools.sortNondominated(population, len(population), first_front_only=True)[0])


def _near_cap(front: list[Individual], cap: Cap, rng: np.random.Generator) -> Individual:
    """The most costly individual within the cap, or one of its neighbours on the front."""
    last_within = sum(_cost(individual) <= cap.most for individual in front) - 1
    place = last_within + round(rng.normal(0, _MOTHER_SPREAD))
    return front[min(max(place, 0), len(front) - 1)]


def _draw_cap(front: list[Individual], against: Against, rng: np.random.Generator) -> float:
    """A cost anywhere on the front, or seldom no cap at all. Half of the draws favour low costs."""
    if rng.random() < _UNCAPPED_RATE:
        return math.inf
    is_count = against != "power"
    costs = [_cost(individual) for individual in front]
    # The range reaches a little past the front, so that the front can grow.
    low, high = costs[0], costs[-1] * 1.1
    if is_count:
        high += 1
    lowest_positive = min((cost for cost in costs if cost > 0), default=1.0) / 2
    if rng.random() < 0.5 and high > lowest_positive:
        cap = max(math.exp(rng.uniform(math.log(lowest_positive), math.log(high))), low)
    else:
        cap = rng.uniform(low, high)
    return float(math.ceil(cap)) if is_count else cap
