"""A steady-state memetic algorithm whose population grows as far as its time allows.

The population is made of restarts, which are sparse vectors after a long annealing, and of their
children, which are annealed briefly.
"""

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from pfmap_deap.authoring import (
    EFFORT,
    Count,
    Individual,
    Run,
    Setup,
    Share,
    Toolbox,
    algorithm,
    as_array,
    offer_constructed,
    offer_polished,
    polishing_evaluations,
    verification_seconds,
)

# The effort multiplies a restart's moves. Annealing gains little from more than this.
_MAX_EFFORT = 100.0
# Under a limit on evaluations, each unit of effort needs this many for each locus.
_EVALUATIONS_PER_EFFORT = 1000
# A restart must be able to end within this share of the time: to fill the population, and to end
# a stagnation.
_FILLING_SHARE = 0.7
_STAGNATION_SHARE = 0.9
# If only one whole restart fits, a second parent gets this share of the time that is left.
_SHORT_RESTART_SHARE = 0.35
# The share of a time limit, and the most seconds, that are kept for polishing the best plan.
_POLISH_SHARE = 0.02
_MAX_POLISH_SECONDS = 3.0
# Keys of `run.state`, which stored checkpoints hold.
_LAST_RESTART_GENERATION = "founded_at"
_LAST_RESTART_SECONDS = "founder_seconds"


def start_small(setup: Setup) -> None:
    """Start with two individuals. Without restarts the population cannot grow, and starts full."""
    if setup.parameters["restarts"]:
        setup.start_size = 2
    if "mutation_rate" in setup.given and setup.parameters["mutate"] == "none":
        setup.notes.append("mutation_rate applies only if `mutate` is set, as to ruin.")


@algorithm(
    operators={
        "population": "sparse",
        "select": "couples",
        "mate": "small-region",
        "mutate": "none",
        "improve": "anneal-cold",
        "die": "crowded",
    },
    assignment="best",
    prepare=start_small,
    revision=5,
)
def memetic(
    toolbox: Toolbox,
    run: Run,
    *,
    population_size: Annotated[int, Field(ge=2, le=1000)] = 12,
    founder_share: Share = 0.95,  # `restart_share` in the manual
    mutation_rate: Share = 0.1,
    restarts: bool = True,
    patience: Count = 15,
    growth: Annotated[float, Field(ge=1, le=10)] = 1.2,
) -> None:
    """Each generation adds one individual: a restart, a child, or another island's best."""
    seconds = run.seconds_left
    polish_seconds = max(min(seconds * _POLISH_SHARE, _MAX_POLISH_SECONDS), 0)
    reserve = min(polish_seconds + verification_seconds(toolbox), seconds / 2)
    restarter = _Restarter(
        toolbox,
        run,
        total_seconds=seconds,
        time_share=founder_share if restarts else founder_share / population_size,
        is_enabled=restarts,
        population_size=population_size,
        patience=patience,
        growth=growth,
    )
    run.prefer_less_power()
    if run.start and run.offered:
        run.start.links = run.offered.links

    with run.phase(seconds - reserve, run.evaluations_left - polishing_evaluations(toolbox)):
        if not toolbox.has_own_fitness:  # with another fitness, the fittest is the result
            offer_constructed(toolbox)
        run.state[EFFORT] = restarter.first_effort()
        population = run.begin(prepare=restarter.prepare)
        while run.continues(population):
            deaths = 1 if len(population) >= population_size else 0
            newcomer = run.migrant() or _offered_if_better(toolbox, run)
            if newcomer is None and restarter.is_due(len(population)):
                newcomer = restarter.restart()
            elif newcomer is None:
                newcomer = _child(toolbox, run, population, mutation_rate)
                deaths = 1
            run.evaluate([newcomer])
            population = toolbox.die([*population, newcomer], deaths)

    offer_polished(toolbox, _offered_if_better(toolbox, run) or run.fittest, polish_seconds)


def _child(
    toolbox: Toolbox, run: Run, population: list[Individual], mutation_rate: float
) -> Individual:
    # A user's selection may return fewer than two.
    mother, father = [*toolbox.select(population, 2), *population][:2]
    child = run.breed(mother, father)[0]
    if child == mother or toolbox.rng.random() < mutation_rate:
        child = run.changed(*toolbox.mutate(child))
    child.inherited = as_array(mother)  # so that local search looks only at what has changed
    return run.changed(*toolbox.improve(child))


def _offered_if_better(toolbox: Toolbox, run: Run) -> Individual | None:
    """The constructed or start plan as an individual, if the search has not matched it."""
    if toolbox.has_own_fitness or not run.offered or not run.fittest:
        return None
    if run.offered_value <= run.fittest.fitness.values[0]:
        return None
    individual: Individual = toolbox.clone(run.fittest)
    as_array(individual)[:] = run.offered.genes
    individual.links = run.offered.links
    return run.changed(individual)


@dataclass(frozen=True)
class _Restarter:
    """Decides when a restart is due, and makes it. What changes is kept in `run.state`."""

    toolbox: Toolbox
    run: Run
    total_seconds: float
    time_share: float  # the most that one restart takes of the time that is left
    is_enabled: bool  # or else only the start population is annealed
    population_size: int
    patience: int
    growth: float

    @property
    def is_timed(self) -> bool:
        return self.total_seconds < math.inf and self.time_share > 0

    def first_effort(self) -> float:
        """Annealing cools in time for either limit. Without one, the effort grows from little."""
        if self.is_timed:
            return _MAX_EFFORT
        if self.run.evaluations_left == math.inf:
            return 1.0
        per_locus = self.run.evaluations_left / self.toolbox.instance.loci
        return min(max(per_locus / _EVALUATIONS_PER_EFFORT, 1.0), _MAX_EFFORT)

    def prepare(self, individual: Individual) -> Individual:
        """Anneal a member of the start population, briefly if the first one took long."""
        is_first = _LAST_RESTART_GENERATION not in self.run.state
        if is_first or not self.is_enabled or self._would_end_within(_FILLING_SHARE):
            return self._anneal(individual)
        with self.run.phase(_SHORT_RESTART_SHARE * self.run.seconds_left):
            return self._anneal(individual)

    def is_due(self, size: int) -> bool:
        """Whether a population of this size has stagnated, or has room and time to grow."""
        if not self.is_enabled:
            return False
        last_change = max(self.run.improved_at, self.run.state[_LAST_RESTART_GENERATION])
        if self.run.generation - last_change > self.patience * size:
            return self._would_end_within(_STAGNATION_SHARE)
        has_room = size < self.population_size
        return self.is_timed and has_room and self._would_end_within(_FILLING_SHARE)

    def restart(self) -> Individual:
        """A new individual, annealed for longer than the last."""
        self.run.state[EFFORT] = min(self.run.state[EFFORT] * self.growth, _MAX_EFFORT)
        return self._anneal(self.run.fresh()[0])

    def _anneal(self, individual: Individual) -> Individual:
        run = self.run
        began = run.seconds
        with run.phase(self.time_share * run.seconds_left if self.is_timed else math.inf):
            individual = run.changed(*self.toolbox.improve(individual))
        run.state[_LAST_RESTART_GENERATION] = run.generation
        run.state[_LAST_RESTART_SECONDS] = run.seconds - began
        return individual

    def _would_end_within(self, share: float) -> bool:
        """Whether a restart as long as the last would end within this share of the time."""
        if not self.is_timed:
            return True
        left_after = self.run.seconds_left - self.run.state.get(_LAST_RESTART_SECONDS, 0.0)
        return bool(left_after > (1 - share) * self.total_seconds)
