"""A steady-state memetic algorithm whose population and effort grow for as long as it runs."""

import math
from typing import Annotated

from pydantic import Field

from pfmap_deap.engine.algorithm import Setup, algorithm
from pfmap_deap.engine.run import Run
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.evaluator.evaluator import THOROUGH
from pfmap_deap.operators.annealing import EFFORT, trim_power
from pfmap_deap.operators.individual import Individual, view
from pfmap_deap.operators.ranges import Count, Share
from pfmap_deap.search.annealer import STRETCHES_PER_SECOND, Timed, annealer_of

_FOUNDERS = 2
_MOST_EFFORT = 100.0
_MOST_FIRST_EFFORT = 10.0
# The share of a time limit, and the most seconds, that are kept for finishing the best plan.
_FINISH_SHARE = 0.02
_FINISH_SECONDS = 3.0
_EXCHANGES_PER_SECOND = 120_000
# What the last assignment and the verifier take, for each signal that is heard.
_SECONDS_PER_SIGNAL = 5e-8


def start_with_founders(setup: Setup) -> None:
    # Without restarts the population cannot grow, so it starts at its full size.
    if setup.parameters["restarts"]:
        setup.start_size = _FOUNDERS


@algorithm(
    operators={
        "population": "random",
        "select": "couples",
        "mate": "region",
        "mutate": "none",  # annealing does the mutating
        "improve": "anneal",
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
    founder_share: Annotated[float, Field(ge=0, le=0.5)] = 0.25,
    mutation_rate: Share = 0.1,
    restarts: bool = True,
    patience: Count = 15,
    growth: Annotated[float, Field(ge=1, le=10)] = 1.2,
) -> None:
    """Each generation adds one individual: a child, or a new founder when children stop paying."""

    def educate(individual: Individual) -> Individual:
        individual = run.changed(*toolbox.improve(individual))
        run.evaluate([individual])
        return individual

    run.prefer_less_power()
    if run.start and run.findings.solution:  # it is annealed as a child is, from its own links
        run.start.inherited, run.start.links = run.findings.solution
    seconds = run.seconds_left
    reserve = min(seconds * _FINISH_SHARE, _FINISH_SECONDS)
    signals = len(toolbox.evaluator.audiences.gain) * toolbox.instance.frequencies
    checking = _SECONDS_PER_SIGNAL * signals
    with run.phase(seconds - min(reserve + checking, seconds / 2)):
        effort = run.state[EFFORT] = _first_effort(toolbox, run, founder_share)
        population = run.begin(prepare=educate)
        while run.continues(population):
            founded_at, founders = run.state.get("founding", (0, 0))
            idle = run.generation - max(run.improved_at, founded_at)
            if restarts and idle > patience * len(population):
                run.state["founding"] = run.generation, founders + 1
                run.state[EFFORT] = min(effort * growth ** min(founders + 1, 300), _MOST_EFFORT)
                population = [*population, educate(run.fresh()[0])]
                deaths = int(len(population) > population_size)
            else:
                mother, father = (*toolbox.select(population, 2), *population)[:2]
                child = run.breed(mother, father)[0]
                if child == mother or toolbox.rng.random() < mutation_rate:
                    child = run.changed(*toolbox.mutate(child))
                child.inherited = view(mother)
                population, deaths = [*population, educate(child)], 1
            population = toolbox.die(population, deaths)
    if run.fittest:
        _finish(toolbox, run, run.fittest, max(reserve, 0), checking / 2)


def _first_effort(toolbox: Toolbox, run: Run, share: float) -> float:
    """By how much to multiply `founder_moves` for a founder to fill its share of a time limit."""
    if run.seconds_left == math.inf:
        return 1.0
    moves = share * run.seconds_left * STRETCHES_PER_SECOND * annealer_of(toolbox.evaluator).stretch
    effort: float = moves / run.parameters["founder_moves"] / toolbox.instance.loci
    return min(max(effort, 1), _MOST_FIRST_EFFORT)


def _finish(toolbox: Toolbox, run: Run, best: Individual, seconds: float, spare: float) -> None:
    """A thorough assignment, and less power wherever that loses nobody."""
    evaluator, genes = toolbox.evaluator, view(best)
    tries = min(THOROUGH, int(seconds * _EXCHANGES_PER_SECOND))
    links = evaluator.best_links(genes, best.links, tries)
    budget = Timed(lambda: run.seconds_left > spare)
    run.offer(*trim_power(genes, links, evaluator, toolbox.rng, budget))
