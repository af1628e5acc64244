"""What each gain costs: a Pareto front of verified plans."""

from collections.abc import Callable
from dataclasses import dataclass, field
from os import PathLike

from pfmap_deap.algorithms.tradeoff import tradeoff as tradeoff_algorithm
from pfmap_deap.api import current_plan, read_start, solve
from pfmap_deap.engine.observers import Progress
from pfmap_deap.engine.result import Result
from pfmap_deap.evaluator.evaluator import THOROUGH, Evaluator
from pfmap_deap.model.instance import TOLERANCE
from pfmap_deap.model.objectives import Objective
from pfmap_deap.model.plan import Plan, genes_of
from pfmap_deap.model.restrictions import with_margin
from pfmap_deap.operators.individual import as_array
from pfmap_deap.radio.catalogue import Source, as_instance
from pfmap_deap.search.caps import Against, make_cap
from pfmap_deap.search.conventional import conventional_genes
from pfmap_deap.wording import significant

_DEFAULT_SECONDS = 30.0
# A front has many plans, so each gets a share of the effort of a thorough assignment.
_ASSIGNMENT_TRIES = THOROUGH // 10


@dataclass(frozen=True)
class FrontPoint:
    """A plan on a front.

    Attributes:
        value: The value of the objective.
        cost: The cost in watts, in cells that are on, or in transmitters that have changed.
        plan: The verified `Plan`.
    """

    value: float
    cost: float
    plan: Plan = field(repr=False)


@dataclass(frozen=True)
class Front:
    """A Pareto front of plans.

    Attributes:
        points: A list of `FrontPoint`. Each costs more, and is worth more, than the one before.
        against: The kind of cost.
        result: The `Result` of the search.
    """

    points: list[FrontPoint]
    against: Against
    result: Result = field(repr=False)


def tradeoff(
    instance: Source,
    against: Against = "power",
    *,
    objective: Objective | None = None,
    seconds: float | None = None,
    generations: int | None = None,
    seed: int | None = None,
    start: Plan | str | PathLike[str] | None = None,
    margin_db: float = 0.0,
    progress: Callable[[Progress], None] | None = None,
) -> Front:
    """Find the best plan for each cost, as `pfmap tradeoff` does.

    Args:
        instance: An `Instance`, the path of its file, or a built-in name such as `"S1"`.
        against: The cost: `"power"` in watts, the number of `"cells"` that are on, or the number of
            transmitters with `"changes"`.
        objective: `"coverage"`, `"revenue"` or `"throughput"`. The default is the instance's own
            objective, or else coverage.
        seconds: The time limit. Without any limit, the search takes 30 seconds.
        generations: The most generations.
        seed: The seed of all random choices. Without one, a seed is drawn.
        start: The plan from which changes are counted, as in `solve`. The default is the instance's
            current powers, or else the conventional plan.
        margin_db: How much more SIR and signal than necessary every link must have.
        progress: A function that is called now and then with a `Progress`.

    Returns:
        A `Front` of verified plans.

    Raises:
        InputError: An argument is wrong.
    """
    evaluator = Evaluator(with_margin(as_instance(instance), margin_db), objective)
    objective = evaluator.objective
    start = read_start(start, evaluator.instance, objective)
    if start is None and evaluator.instance.current_dbm and against == "changes":
        start = current_plan(evaluator.instance)
    base = genes_of(evaluator.instance, start.power_dbm) if start else conventional_genes(evaluator)
    cap = make_cap(evaluator, against, base)
    if seconds is None and generations is None:
        seconds = _DEFAULT_SECONDS
    result = solve(
        evaluator.instance,
        tradeoff_algorithm,
        objective=objective,
        seconds=seconds,
        generations=generations,
        seed=seed,
        start=start,
        parameters={"against": against, "base": base.tolist()},
        progress=progress,
    )
    candidates = []
    for plan in _candidate_plans(evaluator, result):
        cost = cap.cost(genes_of(evaluator.instance, plan.power_dbm))
        candidates.append(FrontPoint(plan.value(objective), cost, plan))
    return Front(_non_dominated(candidates), against, result)


def _candidate_plans(evaluator: Evaluator, result: Result) -> list[Plan]:
    """Return the search's best plan, its start, and the plans of its non-dominated individuals."""
    plans = [result.plan]
    if result.start:
        plans.append(result.start)
    evaluated = [individual for individual in result.population if individual.fitness.valid]
    for individual in evaluated:
        if not any(other.fitness.dominates(individual.fitness) for other in evaluated):
            genes = as_array(individual)
            links = evaluator.best_links(genes, individual.links, _ASSIGNMENT_TRIES)
            plans.append(evaluator.plan(genes, links))
    return plans


def _non_dominated(candidates: list[FrontPoint]) -> list[FrontPoint]:
    """Return, by rising cost, the points that are worth more than every cheaper one."""

    def cheapest_then_best(point: FrontPoint) -> tuple[float, float]:
        # Rounding lets equal sums of powers tie, whatever the order of their terms.
        return significant(point.cost, 12), -point.value

    points: list[FrontPoint] = []
    for point in sorted(candidates, key=cheapest_then_best):
        if not points or point.value > points[-1].value * (1 + TOLERANCE):
            points.append(point)
    return points
