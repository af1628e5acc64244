"""A steady-state memetic algorithm whose population grows as far as its time allows."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from pfmap_deap.engine.algorithm import Setup, algorithm
from pfmap_deap.engine.run import Run
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.evaluator.evaluator import THOROUGH
from pfmap_deap.operators.annealing import EFFORT, trim_power
from pfmap_deap.operators.individual import Individual, view
from pfmap_deap.operators.ranges import Count, Share
from pfmap_deap.search.annealer import Timed
from pfmap_deap.search.simple import best_simple_plan, rated_conventional

# By this much a founder's moves grow at most. Annealing gains little from more.
_MOST_EFFORT = 100.0
_MOVES_PER_EFFORT = 1000  # per locus, for a few founders
_CLOSE = 0.97  # the conventional plan is looked at again if it comes this near
# Shares of the time: until the first, founders fill the population; until the second, end a lull.
_FOUNDING_SHARE, _LAST_FOUNDER_SHARE = 0.7, 0.9
# The share of a time limit, and the most seconds, that are kept for finishing the best plan.
_FINISH_SHARE = 0.02
_FINISH_SECONDS = 3.0
_VISITS_PER_SECOND = 1_800_000  # an exchange visits every receiver of a cell
# What the last assignment and the verifier take, for each signal that is heard.
_SECONDS_PER_SIGNAL = 3e-8


def start_with_founders(setup: Setup) -> None:
    # Without restarts the population cannot grow, so it starts at its full size.
    if setup.parameters["restarts"]:
        setup.start_size = 2


@algorithm(
    operators={
        "population": "sparse",
        "select": "couples",
        "mate": "partition",
        "mutate": "ruin",
        "improve": "anneal",
        "die": "crowded",
    },
    assignment="best",
    prepare=start_with_founders,
    revision=2,
)
def memetic(
    toolbox: Toolbox,
    run: Run,
    *,
    population_size: Annotated[int, Field(ge=2, le=1000)] = 12,
    founder_share: Share = 0.95,
    mutation_rate: Share = 0.1,
    restarts: bool = True,
    patience: Count = 15,
    growth: Annotated[float, Field(ge=1, le=10)] = 1.2,
) -> None:
    """Each generation adds one individual: a founder, a child, or another island's best."""
    seconds = run.seconds_left
    reserve = min(seconds * _FINISH_SHARE, _FINISH_SECONDS)
    signals = len(toolbox.evaluator.audiences.gain) * toolbox.instance.frequencies
    checking = _SECONDS_PER_SIGNAL * signals
    is_timed = seconds < math.inf and founder_share > 0

    def found(individual: Individual) -> Individual:
        began, share = run.seconds, founder_share / (1 if restarts else population_size)
        with run.phase(share * run.seconds_left if is_timed else math.inf):
            individual = run.changed(*toolbox.improve(individual))
        run.state |= {"founded_at": run.generation, "founder_seconds": run.seconds - began}
        return individual

    def founder_ends_by(share: float) -> bool:
        spare = run.seconds_left - run.state.get("founder_seconds", 0.0)
        return not is_timed or bool(spare > (1 - share) * seconds)

    def found_at_start(individual: Individual) -> Individual:
        is_due = not restarts or "founded_at" not in run.state or founder_ends_by(_FOUNDING_SHARE)
        return found(individual) if is_due else individual

    def wants_founder(size: int) -> bool:
        if run.generation - max(run.improved_at, run.state["founded_at"]) > patience * size:
            return founder_ends_by(_LAST_FOUNDER_SHARE)
        return is_timed and size < population_size and founder_ends_by(_FOUNDING_SHARE)

    def child_of(population: list[Individual]) -> Individual:
        mother, father = (*toolbox.select(population, 2), *population)[:2]
        child = run.breed(mother, father)[0]
        if child == mother or toolbox.rng.random() < mutation_rate:
            child = run.changed(*toolbox.mutate(child))
        child.inherited = view(mother)
        return run.changed(*toolbox.improve(child))

    run.prefer_less_power()
    if run.start and run.findings.solution:
        run.start.links = run.findings.solution.links
    with run.phase(seconds - min(reserve + checking, seconds / 2)):
        if toolbox.evaluate.own is None:  # with another fitness, the fittest is the result
            run.offer(*best_simple_plan(toolbox.evaluator, run.has_time))
        run.state[EFFORT] = _first_effort(toolbox, run, is_timed)
        population = run.begin(prepare=found_at_start)
        while run.continues(population):
            deaths = int(len(population) >= population_size)
            newcomer = run.migrant() or _better_offer(toolbox, run)
            if newcomer is None and restarts and wants_founder(len(population)):
                run.state[EFFORT] = min(run.state[EFFORT] * growth, _MOST_EFFORT)
                newcomer = found(run.fresh()[0])
            elif newcomer is None:
                newcomer, deaths = child_of(population), 1
            run.evaluate([newcomer])
            population = toolbox.die([*population, newcomer], deaths)
    _finish(toolbox, run, max(reserve, 0), checking / 2)


def _first_effort(toolbox: Toolbox, run: Run, is_timed: bool) -> float:
    """Annealing cools in time for either limit. Without one, the effort grows from little."""
    if is_timed:
        return _MOST_EFFORT
    affordable = run.evaluations_left / toolbox.instance.loci / _MOVES_PER_EFFORT
    return min(max(affordable, 1.0), _MOST_EFFORT) if affordable < math.inf else 1.0


def _better_offer(toolbox: Toolbox, run: Run) -> Individual | None:
    """The simple plan as an individual, if the search has not matched it."""
    offered, best = run.findings.solution, run.fittest
    if not (offered and best and toolbox.evaluate.own is None):
        return None
    if toolbox.evaluator.value(offered.links) <= best.fitness.values[0]:
        return None
    individual: Individual = toolbox.clone(best)
    view(individual)[:], individual.links = offered
    return run.changed(individual)


def _finish(toolbox: Toolbox, run: Run, seconds: float, spare: float) -> None:
    """A thorough assignment, and less power wherever that loses nobody."""
    evaluator, best = toolbox.evaluator, _better_offer(toolbox, run) or run.fittest
    if best:
        crowd = max(toolbox.instance.receivers / max(int(np.count_nonzero(best)), 1), 15)
        tries = min(THOROUGH, int(seconds * _VISITS_PER_SECOND / crowd))
        links = evaluator.best_links(view(best), best.links, tries)
        budget = Timed(lambda: run.seconds_left > spare)
        run.offer(*trim_power(view(best), links, evaluator, toolbox.rng, budget))
    if toolbox.evaluate.own is None and run.findings.solution:
        # A thorough assignment can add a little to the conventional plan too.
        genes, value = rated_conventional(evaluator)
        if value > _CLOSE * evaluator.value(run.findings.solution.links):
            run.offer(genes)
