"""What each gain costs: a Pareto front of verified plans."""

from collections.abc import Callable
from dataclasses import dataclass, field
from os import PathLike

from pfmap_deap.algorithms.tradeoff import tradeoff as search
from pfmap_deap.api import read_start, solve
from pfmap_deap.engine.budget import Progress
from pfmap_deap.engine.result import Result
from pfmap_deap.evaluator.evaluator import THOROUGH, Evaluator
from pfmap_deap.model.instance import TOLERANCE, Objective
from pfmap_deap.model.narrowing import with_margin
from pfmap_deap.model.plan import Plan, genes_of
from pfmap_deap.operators.individual import view
from pfmap_deap.radio.catalogue import Source, as_instance
from pfmap_deap.search.caps import Against, make_cap
from pfmap_deap.search.conventional import conventional_genes

_DEFAULT_SECONDS = 30.0


@dataclass(frozen=True)
class Point:
    """`cost` is in watts, in cells that are on, or in transmitters that have changed."""

    value: float
    cost: float
    plan: Plan = field(repr=False)


@dataclass(frozen=True)
class Front:
    """By rising cost, each point worth more than the one before."""

    points: list[Point]
    against: Against
    result: Result = field(repr=False)  # of the search


def tradeoff(
    instance: Source,
    against: Against = "power",
    *,
    objective: Objective = "coverage",
    seconds: float | None = None,
    generations: int | None = None,
    seed: int | None = None,
    start: Plan | str | PathLike[str] | None = None,
    margin_db: float = 0.0,
    progress: Callable[[Progress], None] | None = None,
) -> Front:
    """The best plans found for each total power, number of cells on, or number of changes.

    Changes are counted from `start`, or else from the conventional plan. The search takes 30 s if
    no limit is given.
    """
    evaluator = Evaluator(with_margin(as_instance(instance), margin_db), objective)
    start = read_start(start, evaluator.instance, objective)
    base = genes_of(evaluator.instance, start.power_dbm) if start else conventional_genes(evaluator)
    cap = make_cap(evaluator, against, base)
    result = solve(
        evaluator.instance,
        search,
        objective=objective,
        seconds=_DEFAULT_SECONDS if seconds is None and generations is None else seconds,
        generations=generations,
        seed=seed,
        start=start,
        parameters={"against": against, "base": base.tolist()},
        progress=progress,
    )
    plans = [result.plan, *filter(None, [result.start])]
    rated = [one for one in result.population if one.fitness.valid]
    for one in rated:
        if not any(other.fitness.dominates(one.fitness) for other in rated):
            links = evaluator.best_links(view(one), one.links, THOROUGH // 10)
            plans.append(evaluator.plan(view(one), links))
    found = (
        Point(plan.value(objective), cap.cost(genes_of(evaluator.instance, plan.power_dbm)), plan)
        for plan in plans
    )
    points: list[Point] = []
    for point in sorted(found, key=lambda point: (float(f"{point.cost:.12g}"), -point.value)):
        if not points or point.value > points[-1].value * (1 + TOLERANCE):
            points.append(point)
    return Front(points, against, result)
