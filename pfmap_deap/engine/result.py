"""What `solve` returns."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from deap import tools

from pfmap_deap.engine.best import ParetoSet
from pfmap_deap.engine.recorder import Row
from pfmap_deap.engine.stop import is_starved
from pfmap_deap.evaluator.evaluator import Rule
from pfmap_deap.html_tables import facts_html
from pfmap_deap.model.instance import TOLERANCE
from pfmap_deap.model.objectives import Objective
from pfmap_deap.model.plan import Plan, plan_facts
from pfmap_deap.operators.individual import Individual

if TYPE_CHECKING:
    import pandas as pd


def shown_value(value: float, continuous: float | None) -> float:
    """The verified value beside which a solver's claim belongs."""
    return value if continuous is None else continuous


@dataclass(frozen=True, kw_only=True)
class Result:
    """A verified plan, and how it was found.

    With several islands, `evaluations`, `moves` and `uncounted_scorings` are totals, and `bound`
    and `front` draw on all islands. The rest describes the island that did best.

    Attributes:
        plan: The best `Plan`.
        algorithm: The algorithm's name.
        objective: The objective's name.
        seed: The seed, which repeats a run that had no time limit.
        generations: The number of generations.
        evaluations: The number of evaluations, moves included.
        moves: How many of the evaluations were moves of a local search.
        uncounted_scorings: The candidates that operators scored besides the evaluations.
        seconds: The time that the search took.
        cpu_seconds: The processor time that it got.
        stopped_by: The name of the limit that was reached, `"idle"`, `"interrupt"` or
            `"finished"`. In the result of a `RunError` it is `"failure"`.
        bound: A value that no valid plan exceeds.
        claimed: The value that the solver of `bigm` reported before verification, or else None.
        continuous: The verified value of `bigm` at continuous powers, before they were rounded to
            levels, or else None.
        notes: What the user should know about the run.
        logbook: A DEAP logbook with a row for each generation.
        hall_of_fame: A DEAP hall of fame with the fittest individual of the run.
        population: The last population that was passed to `run.continues`, that the algorithm
            returned, or that one of DEAP's loops updated in place.
        start: The start plan's powers with the `best` assignment, if there was a start plan.
        workers: The number of islands.
        assignment: The assignment rule that scored the run.
        fitness: With a fitness of your own, its values for the fittest individual.
        weights: The weights of that fitness.
    """

    plan: Plan
    algorithm: str
    objective: Objective
    seed: int
    generations: int
    evaluations: int
    seconds: float
    stopped_by: str
    bound: float
    claimed: float | None
    continuous: float | None
    notes: tuple[str, ...]
    logbook: tools.Logbook = field(repr=False)
    hall_of_fame: tools.HallOfFame | None = field(repr=False)
    population: Sequence[Any] = field(default=(), repr=False)
    start: Plan | None = field(default=None, repr=False)
    workers: int = 1
    cpu_seconds: float = math.nan
    assignment: Rule = "paper"
    moves: int = 0
    uncounted_scorings: int = 0
    fitness: tuple[float, ...] = ()
    weights: tuple[float, ...] = ()
    fitness_name: str | None = field(default=None, repr=False)  # see `Job`
    replaced_operators: Mapping[str, str] = field(default_factory=dict, repr=False)  # by slot
    resumed: bool = field(default=False, repr=False)  # from a checkpoint
    improvements: Sequence[Row] = field(default=(), repr=False)  # the curve of `Recorder`
    pareto_set: ParetoSet | None = field(default=None, repr=False)
    depends_on_limits: bool = field(default=False, repr=False)  # see `RunState.has_read_limits`
    start_sizes: frozenset[int] = field(default=frozenset(), repr=False)  # see `RunState`

    @property
    def front(self) -> list[Individual]:
        """With several objectives, the non-dominated individuals among all that were evaluated."""
        return self.pareto_set.individuals() if self.pareto_set else []

    @property
    def starved(self) -> bool:
        """Whether the run was paused or shared its core, so that a time limit gave it less."""
        # Windows does not tell the CPU time of a child process, such as a solver.
        return sys.platform != "win32" and is_starved(self.seconds, self.cpu_seconds)

    @property
    def value(self) -> float:
        """The plan's coverage, revenue or throughput, whichever was the objective."""
        return self.plan.value(self.objective)

    @property
    def gap(self) -> float:
        """The share of the bound that the plan does not reach."""
        return max(0.0, 1 - self.value / self.bound) if self.bound else 0.0

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """`"optimal"` if the value meets the bound, and otherwise `"feasible"`."""
        return "optimal" if self.gap <= TOLERANCE else "feasible"

    def to_dataframe(self) -> "pd.DataFrame":
        """Make a table of the run's history.

        Returns:
            A pandas DataFrame with the rows and columns of `logbook`.
        """
        import pandas as pd

        return pd.DataFrame(list(self.logbook), columns=self.logbook.header)

    def _repr_html_(self) -> str:
        facts = {
            **plan_facts(self.plan),
            "objective": self.objective,
            "own fitness": ", ".join(f"{value:g}" for value in self.fitness) or None,
            "status": self.status,
            "upper bound": self.bound,
            "seed": str(self.seed),
            "generations": self.generations,
            "evaluations": self.evaluations,
            "seconds": round(self.seconds, 2),
            "stopped by": self.stopped_by,
            "notes": " ".join(self.notes) or None,
        }
        return facts_html(f"Result of {self.algorithm} on {self.plan.instance}", facts)
