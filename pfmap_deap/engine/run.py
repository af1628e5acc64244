"""The run, as an algorithm and its operators see it."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pfmap_deap.arrays import Links
from pfmap_deap.engine.best import Best, Solution
from pfmap_deap.engine.state import RunState
from pfmap_deap.engine.stop import LimitReached
from pfmap_deap.errors import InputError
from pfmap_deap.operators.individual import Individual, with_genes


class Run:
    """The state of one run, for an algorithm that wants generations, statistics and checkpoints.

    An algorithm gets it as its second argument, and an operator or a statistic by having an
    argument named `run`. Outside a run, `toolbox.run` works too, but counts nothing and sets no
    limit.
    """

    def __init__(self, state: RunState | None = None) -> None:
        self._state = state or RunState()

    # What the run holds.

    @property
    def state(self) -> dict[str, Any]:
        """A dictionary for your own values. It lasts one run, and checkpoints hold it."""
        return self._state.user_state

    @state.setter
    def state(self, values: dict[str, Any]) -> None:
        self._state.user_state = values

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The value of every parameter of the algorithm and its operators."""
        return self._state.parameters

    @parameters.setter
    def parameters(self, values: Mapping[str, Any]) -> None:
        self._state.parameters = values

    @property
    def population(self) -> Sequence[Any]:
        """The last population that was passed to `continues`, which the result gets."""
        return self._state.population

    @population.setter
    def population(self, individuals: Sequence[Any]) -> None:
        self._state.population = individuals

    @property
    def start(self) -> Individual | None:
        """The start plan as an individual, until it joins the first population."""
        return self._state.start

    @start.setter
    def start(self, individual: Individual | None) -> None:
        self._state.start = individual

    @property
    def fittest(self) -> Individual | None:
        """A copy of the best individual that has been evaluated."""
        return self._state.best.fittest if self._state.is_running else None

    @property
    def findings(self) -> Best:
        """The best offered solution, and what an exact method has proved."""
        return self._state.best

    @property
    def offered(self) -> Solution | None:
        """The `genes` and `links` of the best solution passed to `offer`, or of the start plan."""
        return self._state.best.solution

    @property
    def offered_value(self) -> float:
        """The objective's value of `offered`, or 0 if there is none."""
        return float(self._state.best.offered_value)

    @property
    def folder(self) -> Path:
        """A folder for files of your own, which an experiment keeps with the run's results."""
        return self._state.own_folder()

    # The counters.

    @property
    def generation(self) -> int:
        """The number of the current generation. The start population is generation 0."""
        return self._state.generation

    @property
    def evaluations(self) -> int:
        """The number of evaluations so far."""
        return self._state.evaluations

    @property
    def seconds(self) -> float:
        """The time that the run has used so far. Under `cpu_seconds`, it is processor time."""
        return self._state.seconds

    @property
    def improved_at(self) -> int:
        """The generation in which the best fitness last rose."""
        return self._state.best.improved_at

    @property
    def seconds_left(self) -> float:
        """The time left to the run or to its phase. It is infinite without a time limit."""
        return self._with_limits_read().seconds_left

    @property
    def evaluations_left(self) -> float:
        """The evaluations left to the run or to its phase. It is infinite without a limit."""
        return self._with_limits_read().evaluations_left

    @property
    def spent(self) -> float:
        """The share of the seconds, generations or evaluations that is used, whichever is most."""
        return self._with_limits_read().spent

    def left(self) -> float:
        """Measure how much of the budget is left.

        Returns:
            `1 - spent`, or less if the current phase ends sooner.
        """
        return min(1 - self.spent, self.time_or_evaluations_left())

    def time_or_evaluations_left(self) -> float:
        """Measure the budget for work inside a generation.

        Returns:
            The share of the time or of the evaluations that is left, from 0 to 1. A limit on
            generations does not count, since it cuts no generation short.
        """
        state = self._with_limits_read()
        of_time = max(state.seconds / state.deadline, state.clock.seconds / state.wall_limit)
        return max(0.0, 1 - max(state.evaluations / state.max_evaluations, of_time))

    def _with_limits_read(self) -> RunState:
        """A run that plans by its limits is no beginning of a longer one, and is marked so."""
        self._state.has_read_limits = True
        return self._state

    def has_time(self) -> bool:
        """Look at the clock, during work that evaluates nothing.

        Returns:
            False after the time limit, the target or Ctrl-C.
        """
        return not self._state.must_stop(evaluating=False)

    # The steps of an evolution.

    def begin(
        self, n: int | None = None, prepare: Callable[[Individual], Individual] | None = None
    ) -> list[Individual]:
        """Make and evaluate the start population, or load that of the last checkpoint.

        Args:
            n: The number of individuals. By default, the start operator decides.
            prepare: A function through which each new individual passes before it is evaluated.

        Returns:
            The population, as a list.
        """
        state = self._state
        state.has_generations = True
        if resumed := self.resume(n):
            return resumed
        has_start_plan = self.start is not None
        population = state.start_population = self.fresh(n)
        if has_start_plan:  # it is evaluated as it is, before `prepare` can change it
            self.evaluate(population[:1])
        if prepare:
            for place, individual in enumerate(population):
                population[place] = prepare(individual)
                self.evaluate([population[place]])
        self.evaluate(population)
        return population

    def resume(self, n: int | None = None) -> list[Individual] | None:
        """Load the last checkpoint, in a loop that makes its start population without `begin`.

        Args:
            n: The number of individuals that the start operator is asked for, if it needs one.

        Returns:
            The stored population, or None if the run starts afresh.
        """
        stored = self._state.stored
        return stored.load(lambda: self.fresh(n)[0]) if stored else None

    def continues(self, population: Sequence[Any]) -> bool:
        """End a generation: log it, write a checkpoint if one is due, and check the limits.

        Args:
            population: The current population.

        Returns:
            Whether another generation should follow.

        Raises:
            InputError: The population is empty.
        """
        if not len(population):
            raise InputError("run.continues: the population is empty")
        return self._state.end_generation(population)

    def fresh(self, n: int | None = None) -> list[Individual]:
        """Make new individuals with the start operator.

        Args:
            n: The number of individuals. By default, the start operator decides.

        Returns:
            A list of individuals that are not evaluated yet.

        Raises:
            InputError: The weights need a fitness of your own, and there is none.
        """
        toolbox = self._state.toolbox
        made = toolbox.population() if n is None else toolbox.population(n=n)
        population = [self.changed(individual) for individual in made]
        weights = population[0].fitness.weights
        if not toolbox.has_own_fitness and (len(weights) > 1 or weights[0] < 0):
            raise InputError(f"weights: {weights} need an `evaluate` of your own")
        self._state.start_classes = type(population[0]), type(population[0].fitness)
        return population

    def changed(self, individual: Any) -> Individual:
        """Mark an individual as changed, so that `evaluate` scores it again.

        Args:
            individual: An individual, or any sequence of levels.

        Returns:
            An `Individual` without a fitness.
        """
        if not isinstance(individual, Individual):
            individual = with_genes(individual, self._state.toolbox.evaluator.genes(individual))
        individual.fitness.wvalues = ()
        return individual  # type: ignore[no-any-return]

    def breed(self, first: Individual, second: Individual) -> list[Individual]:
        """Cross copies of two parents with `toolbox.mate`.

        Args:
            first: One parent, which stays as it is.
            second: The other parent.

        Returns:
            The children, which are not evaluated yet.
        """
        if self._state.must_stop():
            raise LimitReached
        toolbox = self._state.toolbox
        children = toolbox.mate(toolbox.clone(first), toolbox.clone(second))
        return [self.changed(child) for child in children]

    def breed_all(self, couples: Iterable[Sequence[Individual]]) -> list[Individual]:
        """Do as `breed` for each couple.

        Args:
            couples: Pairs of parents.

        Returns:
            All the children, in one list.
        """
        return [child for couple in couples for child in self.breed(*couple)]

    def mutate_all(self, individuals: Iterable[Individual]) -> list[Individual]:
        """Apply `toolbox.mutate` to copies.

        Args:
            individuals: The individuals, which stay as they are.

        Returns:
            A mutated copy of each, which is not evaluated yet.
        """
        toolbox = self._state.toolbox
        return [self.changed(*toolbox.mutate(toolbox.clone(one))) for one in list(individuals)]

    def evaluate(self, individuals: Iterable[Any]) -> None:
        """Give a fitness to the individuals that have none.

        Args:
            individuals: Any individuals.
        """
        toolbox = self._state.toolbox
        unknown = [individual for individual in individuals if not individual.fitness.wvalues]
        if not unknown:
            return
        for individual, values in zip(unknown, toolbox.map(toolbox.evaluate, unknown), strict=True):
            individual.fitness.values = values

    def migrant(self) -> Individual | None:
        """Take an individual from the other islands of `solve(workers=N)`.

        Returns:
            The best individual of another island if that is new, or else None.
        """
        fittest = self.fittest
        genes = None if fittest is None else self._state.take_migrant()
        if genes is None:
            return None
        migrant = self.changed(with_genes(fittest, genes))
        migrant.links = None
        return migrant

    @contextmanager
    def phase(self, seconds: float = math.inf, evaluations: float = math.inf) -> Iterator[None]:
        """Start a `with` block that a limit ends, without ending the algorithm.

        Args:
            seconds: A time limit for the block alone.
            evaluations: A limit on evaluations for the block alone.

        Yields:
            Nothing.
        """
        state = self._with_limits_read()
        outer_deadline = state.deadline
        outer_evaluations = state.max_evaluations
        state.deadline = min(outer_deadline, self.seconds + seconds)
        state.max_evaluations = min(outer_evaluations, max(self.evaluations + evaluations, 1))
        try:
            with suppress(LimitReached):
                yield
        finally:
            state.deadline = outer_deadline
            state.max_evaluations = outer_evaluations

    # Work outside `evaluate`, such as local search and exact methods.

    def consume(self, moves: int) -> int:
        """Count moves of your own local search as evaluations. `grant` is another name for it.

        Args:
            moves: The number of moves that you want to make.

        Returns:
            How many of them the limits allow.
        """
        state = self._with_limits_read()
        return 0 if state.must_stop() else state.count_moves(moves)

    def report_incumbent(self, value: float) -> bool:
        """Put a local search's improvement on the curve. `sight` is another name for it.

        Args:
            value: The objective's value that the search has reached, before it is evaluated.

        Returns:
            Whether the value meets the run's target.
        """
        state = self._state
        if not state.is_running or state.best.own_function is not None:
            return False
        state.report(value)
        return state.would_meet_target(value)

    # Released names of the two methods above.
    grant = consume
    sight = report_incumbent

    def prefer_less_power(self) -> None:
        """From now on, let the lower total power decide between equally fit individuals."""
        self._state.best.prefers_less_power = True

    def offer(self, genes: Any, links: Links | None = None) -> None:
        """Hand in a solution in place of the fittest individual.

        The run returns the best solution that was offered. Among equal ones, less power wins.

        Args:
            genes: The levels of the solution.
            links: Its assignment, such as an individual's `links`. By default, the toolbox's rule
                assigns the receivers.
        """
        self._state.offer(genes, links)

    def log(self) -> None:
        """Add the best offered solution to the history."""
        self._state.log_offered()

    def ends_by(self, reason: str | None) -> None:
        """Say which limit has ended the work, or that none has, where the run cannot tell."""
        self._state.stopped_by = reason

    def note(self, text: str) -> None:
        """Tell the user something. The result holds each different note once.

        Args:
            text: A sentence.
        """
        self._state.note(text)
