"""The run, as an algorithm and its operators see it."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from pfmap_deap.arrays import Genes, Links
from pfmap_deap.engine.budget import Budget, LimitReached
from pfmap_deap.engine.checkpoint import Checkpointer
from pfmap_deap.engine.history import History
from pfmap_deap.engine.meter import Meter
from pfmap_deap.engine.stop import Stop
from pfmap_deap.errors import InputError
from pfmap_deap.operators.individual import Fitness, Individual, adopt, view

if TYPE_CHECKING:
    from pfmap_deap.engine.toolbox import Toolbox


class Solution(NamedTuple):
    """Powers, and per receiver its transmitter, frequency and profile from 0, or -1 three times."""

    genes: Genes
    links: Links


@dataclass
class Findings:
    """What a run has found, other than individuals."""

    solution: Solution | None = None  # the best that was offered; at first, the start plan
    bound: float = math.inf
    claimed: float | None = None
    # The verified value of a solution with continuous powers, which is no plan of the instance.
    continuous: float | None = None


class Run:
    """The second argument of an algorithm, and `run` to an operator that asks for it.

    A toolbox keeps one such object, which starts afresh with each run. Between runs it sets no
    limit.
    """

    state: dict[str, Any]  # the user's; checkpoints hold it
    parameters: Mapping[str, Any]
    population: Sequence[Any]  # the last that was passed to `continues`
    start: Individual | None  # the start plan's powers, until they join a population
    _start_solution: Solution | None  # what was offered before `begin`, and is again on resuming
    _classes: tuple[type, type] | None  # of the start population's individuals and their fitness

    def __init__(self) -> None:
        self._reset(Budget(Stop()), {})

    @property
    def generation(self) -> int:
        return self._monitor.generation

    @property
    def evaluations(self) -> int:
        return self._monitor.evaluations

    @property
    def seconds(self) -> float:
        return self._monitor.clock.seconds

    @property
    def seconds_left(self) -> float:
        """Of the run or of its present phase; infinite without a time limit."""
        return self._monitor.deadline - self.seconds

    @property
    def evaluations_left(self) -> float:
        return self._monitor.evaluations_left

    @property
    def spent(self) -> float:
        """The share of the seconds, generations or evaluations that is spent, whichever is most."""
        return self._monitor.fraction(stagnation=False)

    @property
    def improved_at(self) -> int:
        """The generation in which the best fitness last rose."""
        return self._monitor.improved_at

    @property
    def fittest(self) -> Individual | None:
        """A copy of the best individual that has been evaluated."""
        return self._meter.fittest if self._meter else None

    def begin(
        self, n: int | None = None, prepare: Callable[[Individual], Individual] | None = None
    ) -> list[Individual]:
        """The evaluated start population, or that of the last checkpoint.

        Each new individual goes through `prepare` first.
        """
        self._history.begin_generations()
        self._has_begun, self._start_solution = True, self.findings.solution
        if self._checkpointer and (resumed := self._checkpointer.load(self, n)):
            self._resumed, self.start = True, None
            return resumed
        has_start = self.start is not None
        population = self.fresh(n)
        self.evaluate(population[:has_start])
        for place, individual in enumerate(population if prepare else ()):
            population[place] = prepare(individual)  # type: ignore[misc]
            self.evaluate(population[place : place + 1])
        self.evaluate(population)
        return population

    def fresh(self, n: int | None = None) -> list[Individual]:
        """New individuals from the start operator, not evaluated."""
        toolbox = self._toolbox
        made = toolbox.population() if n is None else toolbox.population(n=n)
        population = [self.changed(individual) for individual in made]
        weights = population[0].fitness.weights
        if toolbox.evaluate.own is None and (len(weights) > 1 or weights[0] < 0):
            raise InputError(f"weights: {weights} need an `evaluate` of your own")
        self._classes = type(population[0]), type(population[0].fitness)
        return population

    def changed(self, individual: Any) -> Individual:
        """What an operator returned, as an `Individual` whose fitness is unknown."""
        if not isinstance(individual, Individual):
            individual = adopt(self._toolbox.evaluator.genes(individual), individual)
        individual.fitness.wvalues = ()
        return individual  # type: ignore[no-any-return]

    def breed(self, first: Individual, second: Individual) -> list[Individual]:
        """The children of two parents, who stay as they are."""
        self._monitor.check()
        clone = self._toolbox.clone
        return [self.changed(child) for child in self._toolbox.mate(clone(first), clone(second))]

    def evaluate(self, individuals: Iterable[Any]) -> None:
        """Give a fitness to those that have none."""
        toolbox = self._toolbox
        unknown = [individual for individual in individuals if not individual.fitness.wvalues]
        if unknown:
            for individual, values in zip(
                unknown, toolbox.map(toolbox.evaluate, unknown), strict=True
            ):
                if type(individual.fitness) is Fitness:  # DEAP's setter shows in a profile
                    individual.fitness.wvalues = values
                else:
                    individual.fitness.values = values

    def continues(self, population: Sequence[Any]) -> bool:
        """Log the generation that has ended, and say whether another one follows."""
        if not len(population):
            raise InputError("run.continues: the population is empty")
        if self._resumed and self._checkpointer:
            self._checkpointer.load_again(self, population)
        self.population = list(population)
        self._history.begin_generations()
        if not self._resumed:
            self._history.add_generation(self.population)
        self._resumed = False
        if self._monitor.generations_done():
            return False
        if self._meter:
            self._meter.check_idle()
        if self._checkpointer and self._has_begun:
            self._checkpointer.save_if_due(self)
        self._monitor.generation += 1
        return True

    @contextmanager
    def phase(self, seconds: float = math.inf) -> Iterator[None]:
        """Within, a limit ends only the block. So do these seconds."""
        monitor, deadline = self._monitor, self._monitor.deadline
        monitor.deadline = min(deadline, self.seconds + seconds)
        try:
            with suppress(LimitReached):
                yield
        finally:
            monitor.deadline = deadline

    def has_time(self) -> bool:
        """For work that evaluates nothing: false after the time limit, the target or Ctrl-C."""
        return not self._monitor.must_stop(evaluating=False)

    def consume(self, moves: int) -> int:
        """Count moves of a local search as evaluations. Returns how many the limits allow."""
        return self._monitor.consume(moves)

    def time_or_evaluations_left(self) -> float:
        """The share of the present phase's time, or of the evaluations, that is unspent."""
        return self._monitor.time_or_evaluations_left()

    def report_incumbent(self, value: float) -> bool:
        """A local search has reached this value. Returns whether that meets the target."""
        if not self._meter or self._meter.ranks is not None:
            return False
        self._history.report_incumbent(value)
        return self._monitor.meets_target(value)

    grant, sight, left = consume, report_incumbent, time_or_evaluations_left

    def migrant(self) -> Individual | None:
        """Show the other islands the fittest, and get theirs if it is new."""
        seat, fittest = self._monitor.seat, self.fittest
        genes = seat.exchange(view(fittest), self._monitor.best) if seat and fittest else None
        if genes is None:
            return None
        migrant = self.changed(adopt(genes, fittest))
        migrant.links = None
        return migrant

    def prefer_less_power(self) -> None:
        """From now on, of two equally fit individuals the one with less power is the fittest."""
        if self._meter:
            self._meter.thrifty = True

    def offer(self, genes: Any, links: Links | None = None) -> None:
        """Hand in a solution in place of the fittest so far. The run returns the best of them.

        Without `links`, the toolbox's rule assigns the receivers. Among equals, less power wins.
        """
        toolbox, held = self._toolbox, self.findings.solution
        evaluator, hint = toolbox.evaluator, genes.links if isinstance(genes, Individual) else None
        genes = evaluator.repaired(genes).copy()
        evaluator.check_levels(genes)
        links = evaluator.links(genes, toolbox.rule, hint) if links is None else links.copy()

        def rank(solution: Solution) -> tuple[float, float]:
            return evaluator.value(solution.links), -evaluator.power_mw(solution.genes)

        if held is None or rank(Solution(genes, links)) >= rank(held):
            self.findings.solution = Solution(genes, links)
        if self._meter:
            self._meter.is_news = False

    def log(self) -> None:
        """Add the best offered solution to the history."""
        if solution := self.findings.solution:
            self._monitor.observe(self._toolbox.evaluator.value(solution.links))
        self._history.add()

    def ends_by(self, reason: str | None) -> None:
        """Say which limit has ended the work, or that none has, where the run cannot tell."""
        self._monitor.stopped_by = reason

    def note(self, text: str) -> None:
        """Tell the user something, once. It goes into the result."""
        self._notes[text] = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A fitness in another process sees the run as it is now."""
        stop, monitor = self._monitor.stop, self._monitor
        counters = (monitor.generation, monitor.evaluations, monitor.improved_at)
        return _frozen, (stop, counters, self.seconds, self.state)

    # The rest is for the engine.

    def _reset(self, monitor: Budget, parameters: Mapping[str, Any]) -> None:
        self.state, self.parameters, self.population, self.start = {}, parameters, (), None
        self.findings = Findings()
        self._monitor = monitor
        self._meter: Meter | None = None
        self._checkpointer: Checkpointer | None = None
        self._notes: dict[str, None] = {}
        # Only a loop that has called `begin` can load a checkpoint, so only it writes them.
        self._resumed = self._has_begun = self._is_reregistered = False
        self._classes = None
        self._start_solution = None

    @contextmanager
    def _open(
        self,
        toolbox: "Toolbox",
        monitor: Budget,
        history: History,
        parameters: Mapping[str, Any],
        checkpointer: Checkpointer | None,
    ) -> Iterator[Meter]:
        if self._meter:
            raise InputError("toolbox: is in use by another run; make a new one")
        self._reset(monitor, parameters)
        self._toolbox, self._history, self._checkpointer = toolbox, history, checkpointer
        self._meter = Meter(toolbox, monitor, history)
        try:
            yield self._meter
        finally:
            self._meter, self._monitor = None, Budget(Stop())

    def _rank_by(self, own: object) -> None:
        """Another fitness function has been registered, and the old record means nothing."""
        meter = self._meter
        if meter and meter.ranks is not own:
            if meter.is_news:
                self.offer(meter.fittest)
            meter.restore(None)
            meter.ranks = own

    def _admit_start(self, population: list[Any]) -> None:
        """The start plan takes the first place of the first population."""
        start, self.start = self.start, None
        if start is not None:
            first = population[0] = self._toolbox.clone(population[0])
            for locus, gene in enumerate(start):
                first[locus] = gene
            del first.fitness.values
            if isinstance(first, Individual):
                first.links, first.inherited = start.links, start.inherited


def _frozen(stop: Stop, counters: Sequence[int], seconds: float, state: dict[str, Any]) -> Run:
    run = Run()
    monitor = run._monitor = Budget(stop)
    monitor.generation, monitor.evaluations, monitor.improved_at = counters
    monitor.clock.set(seconds, 0.0)
    run.state = state
    return run
