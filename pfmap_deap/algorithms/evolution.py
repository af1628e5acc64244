"""The bookkeeping of an evolutionary loop, kept out of the loop itself."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

from deap import tools

from pfmap_deap.algorithms.checkpoint import Checkpoints, load_checkpoint, save_checkpoint
from pfmap_deap.algorithms.monitor import Monitor
from pfmap_deap.algorithms.toolbox import Toolbox
from pfmap_deap.errors import InputError
from pfmap_deap.operators.individual import Individual, scores

Population = list[Individual]


class _LimitReachedError(Exception):
    """Unwinds a loop from inside a generation."""


class Evolution:
    """Evaluates individuals, remembers the best, logs generations and applies the limits."""

    def __init__(
        self,
        toolbox: Toolbox,
        monitor: Monitor,
        checkpoints: Checkpoints | None,
        first: Individual | None,
        thrifty: bool = False,
    ) -> None:
        """`first` joins the start population. If `thrifty`, less power wins among equals."""
        self.toolbox, self.monitor = toolbox, monitor
        self.hall_of_fame = tools.HallOfFame(1)
        # A loop's own counters go here, so that checkpoints hold them.
        self.memory: dict[str, Any] = {}
        self._checkpoints, self._first, self._thrifty = checkpoints, first, thrifty
        self._saved_at = 0.0
        self._resumed = False

    def run(self, loop: Callable[["Evolution"], None]) -> Individual:
        """Run a loop until a limit is reached, and return the best individual ever evaluated."""
        budget = vars(self.toolbox.budget)
        budget.update(grant=self.monitor.grant, left=self.monitor.left)
        try:
            with suppress(_LimitReachedError):
                loop(self)
        finally:
            budget.clear()
        best: Individual = self.hall_of_fame[0]
        return best

    def begin(self, prepare: Callable[[Individual], Individual] | None = None) -> Population:
        """The evaluated start population, or the population of the last checkpoint."""
        if self._checkpoints and self._checkpoints.path.exists():
            with suppress(InputError):  # a damaged checkpoint costs only its own run's progress
                stored = (self._checkpoints.path, self.monitor, self.toolbox.rng, self.memory)
                best, *population = load_checkpoint(*stored)
                self.hall_of_fame.insert(best)
                self._saved_at, self._resumed = self.monitor.seconds, True
                return population
        population = self.fresh_population()
        if self._first is not None:
            population[0] = self._first
            self.evaluate(population[:1])
        if prepare:
            return [prepare(individual) for individual in population]
        self.evaluate(population)
        return population

    def fresh_population(self) -> Population:
        population = [self.changed(genes) for genes in self.toolbox.population()]
        if not population:
            raise InputError("population: the start operator returned no individuals")
        return population

    def changed(self, genes: Sequence[int]) -> Individual:
        """What an operator returned, as an individual whose fitness is unknown."""
        if isinstance(genes, Individual):
            del genes.fitness.values
            return genes
        return Individual(self.toolbox.evaluator.genes(genes))

    def breed(self, first: Individual, second: Individual) -> Population:
        self._check()
        clone = self.toolbox.clone
        return [self.changed(child) for child in self.toolbox.mate(clone(first), clone(second))]

    def evaluate(self, individuals: Iterable[Individual]) -> None:
        toolbox, monitor = self.toolbox, self.monitor
        unknown = [individual for individual in individuals if not individual.fitness.valid]
        for individual, values in zip(unknown, toolbox.map(toolbox.evaluate, unknown), strict=True):
            individual.fitness.values = values
            monitor.evaluations += 1
            if not self.hall_of_fame.items or self._beats(individual, self.hall_of_fame.items[0]):
                self.hall_of_fame.clear()
                self.hall_of_fame.insert(individual)
                monitor.observe(values[0])
            self._check()

    def continues(self, population: Population) -> bool:
        """Log the generation that has ended, and say whether another one follows."""
        monitor = self.monitor
        if not self._resumed:
            monitor.record(float(scores(population).mean()))
        self._resumed = False
        if monitor.generations_done():
            return False
        if (
            self._checkpoints
            and monitor.seconds - self._saved_at >= self._checkpoints.every_seconds
        ):
            individuals = [self.hall_of_fame[0], *population]
            state = (individuals, monitor, self.toolbox.rng, self.memory)
            save_checkpoint(self._checkpoints.path, *state)
            self._saved_at = monitor.seconds
        monitor.generation += 1
        return True

    def _beats(self, individual: Individual, holder: Individual) -> bool:
        ours, theirs = individual.fitness.wvalues, holder.fitness.wvalues
        if ours != theirs or not self._thrifty:
            return bool(ours > theirs)
        evaluator = self.toolbox.evaluator
        powers = [evaluator.power_mw(evaluator.genes(i)) for i in (individual, holder)]
        return powers[0] < powers[1]

    def _check(self) -> None:
        if self.monitor.must_stop():
            raise _LimitReachedError
