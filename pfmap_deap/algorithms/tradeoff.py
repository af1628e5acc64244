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
_LEAST_MOVES = 50
# A child's temperature lies in this range. Cool ones polish a large plan, and hot ones rebuild a
# small one.
_TEMPERATURES = (0.2, 2.0)
# Under a time limit, annealing gets more moves than it can make, and cools by the clock.
_ENDLESS_ANNEALING = {"founder_moves": 10**9, "child_moves": 10**9}
_UNCAPPED_RATE = 0.05
_MOTHER_SPREAD = 1.5  # the standard deviation of her distance from the cap, in places on the front

_Effort = tuple[float, float]  # seconds and evaluations, which are infinite without a limit


def _start_with_one(setup: Setup) -> None:
    setup.start_size = 1


@algorithm(
    operators={"population": "sparse", "mate": "region", "improve": "anneal"},
    assignment="best",
    prepare=_start_with_one,
    revision=2,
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

    Changes are counted from the genes `base`, or else from the conventional plan. The fitness is
    the objective and the cost, unless the user's own has several objectives already.
    """
    rng = toolbox.rng
    budget = (run.seconds_left, run.evaluations_left)
    uncapped = cost_cap(toolbox, against, conventional_levels(toolbox) if base is None else base)
    if len(toolbox.weights or ()) < 2:
        _add_cost_to_fitness(toolbox, uncapped, against)

    population = run.resume()
    if population is None:
        population = _start(toolbox, run, uncapped, against)
        first = toolbox.clone(population[0])
        effort = _share_of(budget, _FIRST_SHARE)
        population.append(_annealed(toolbox, run, first, uncapped, effort))
    while run.continues(population):
        front = sorted(_first_front(population), key=lambda one: uncapped.cost(as_array(one)))
        costs = [uncapped.cost(as_array(individual)) for individual in front]
        cap = uncapped._replace(most=_draw_cap(costs, against, rng))
        mother = front[_place_near_cap(costs, cap, rng)]
        father = population[rng.integers(len(population))]

        child = run.breed(mother, father)[0]
        child.inherited = as_array(mother)
        temperature = math.exp(rng.uniform(*np.log(_TEMPERATURES)))
        effort = _share_of(budget, _CHILD_SHARE)
        child = _annealed(toolbox, run, child, cap, effort, child_temperature=temperature)

        distinct = {one.fitness.values: one for one in [*population, child]}
        population = tools.selNSGA2(list(distinct.values()), population_size)


def _add_cost_to_fitness(toolbox: Toolbox, uncapped: Cap, against: Against) -> None:
    value_of = toolbox.evaluate

    def value_and_cost(individual: Individual, against: Against) -> tuple[float, ...]:
        return (*value_of(individual), uncapped.cost(as_array(individual)))

    toolbox.weights = (1.0, -1.0)
    # The keyword lets a report tell the fitness of one kind of cost from that of another.
    toolbox.register("evaluate", value_and_cost, against=against)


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


def _share_of(budget: _Effort, share: float) -> _Effort:
    seconds, evaluations = budget
    return share * seconds, max(float(np.floor(share * evaluations)), _LEAST_MOVES)


def _annealed(
    toolbox: Toolbox, run: Run, individual: Individual, cap: Cap, most: _Effort, **settings: float
) -> Individual:
    seconds, evaluations = most
    if seconds < math.inf:
        settings |= _ENDLESS_ANNEALING
    with run.phase(seconds, evaluations):
        individual = run.changed(*toolbox.improve(individual, cap, **settings))
    run.evaluate([individual])
    return individual


def _first_front(population: list[Individual]) -> list[Individual]:
    return list(tools.sortNondominated(population, len(population), first_front_only=True)[0])


def _place_near_cap(costs: list[float], cap: Cap, rng: np.random.Generator) -> int:
    """The place of the highest of the rising costs that is within the cap, or one beside it."""
    last_within = sum(cost <= cap.most for cost in costs) - 1
    place = last_within + round(rng.normal(0, _MOTHER_SPREAD))
    return min(max(place, 0), len(costs) - 1)


def _draw_cap(costs: list[float], against: Against, rng: np.random.Generator) -> float:
    """A cost anywhere on the front, or seldom no cap at all. Half of the draws favour low costs."""
    if rng.random() < _UNCAPPED_RATE:
        return math.inf
    is_count = against != "power"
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
