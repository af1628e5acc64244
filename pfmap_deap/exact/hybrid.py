"""`--algorithm hybrid`: memetic search, exact neighbourhoods, and then bounds."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from pfmap_deap.algorithms import memetic
from pfmap_deap.algorithms.job import Algorithm, Job, Outcome
from pfmap_deap.algorithms.monitor import Monitor
from pfmap_deap.algorithms.toolbox import Toolbox
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.network import reachable
from pfmap_deap.exact.boxes import BoxSearch
from pfmap_deap.exact.process import DEFAULT_SECONDS, require_solvers, run_solver
from pfmap_deap.exact.regions import bound_by_regions
from pfmap_deap.exact.sizes import check_model_size
from pfmap_deap.model.instance import TOLERANCE

# Of the time that is left when each phase begins.
_NEIGHBOURHOOD_SHARE = 0.25
_REGION_SHARE = 0.8


class HybridParameters(memetic.MemeticParameters):
    search_share: Annotated[float, Field(gt=0, le=1)] = 0.3
    free_transmitters: Annotated[int, Field(ge=1)] = 3


def _check(job: Job, _: HybridParameters) -> list[str]:
    require_solvers("hybrid", "pyscipopt", "highspy")
    try:
        check_model_size(job.instance, "power-indexed")
    except InputError as error:
        return [f"The whole model is left out. {error}"]
    return []


def _warm_up(toolbox: Toolbox) -> None:
    memetic.ALGORITHM.warm_up(toolbox)
    BoxSearch(toolbox.instance, toolbox.evaluator.radio, np.arange(2), 0.0).advance()


def _search(
    job: Job,
    parameters: HybridParameters,
    toolbox: Toolbox,
    monitor: Monitor,
    start: Outcome | None,
) -> Outcome:
    evaluator, deadline = toolbox.evaluator, monitor.deadline
    monitor.deadline *= parameters.search_share
    best = memetic.search(job, parameters, toolbox, monitor, start)
    best = replace(best, bound=math.fsum(evaluator.radio.weight[reachable(job.instance)]))
    # Limits on generations and evaluations end only the memetic phase.
    monitor.stop = job.stop.model_copy(
        update=dict.fromkeys(["generations", "evaluations", "stagnation"])
    )
    monitor.deadline, monitor.stopped_by = deadline, None

    def unfinished() -> bool:
        monitor.observe(value := evaluator.value(best.links))
        monitor.record(always=True)
        return not monitor.must_stop() and value < (best.bound or 0) * (1 - TOLERANCE)

    if unfinished():
        seconds, free = _NEIGHBOURHOOD_SHARE * monitor.seconds_left, parameters.free_transmitters
        best = run_solver("neighbourhoods", job, evaluator, monitor, best, seconds, free=free)
    if unfinished():
        best = _bounded(evaluator, monitor, best)
    if unfinished() and not _check(job, parameters):
        best = run_solver("whole_model", job, evaluator, monitor, best, monitor.seconds_left)
    return best


def _bounded(evaluator: Evaluator, monitor: Monitor, best: Outcome) -> Outcome:
    end = monitor.seconds + _REGION_SHARE * monitor.seconds_left
    bound, genes = bound_by_regions(
        evaluator, best.links, lambda: monitor.must_stop() or monitor.seconds >= end
    )
    if genes is not None:
        links = evaluator.links(genes, "best")
        if evaluator.value(links) > evaluator.value(best.links):
            best = replace(best, genes=genes, links=links)
    return replace(best, bound=bound)


ALGORITHM = Algorithm(
    HybridParameters, _check, _search, memetic.equip, memetic.OPERATORS, _warm_up, DEFAULT_SECONDS
)
