"""`--algorithm power-indexed`, after WPLAN (D'Andreagiovanni, Mannino and Sassano, 2013)."""

from pfmap_deap.algorithms.job import Algorithm, Job, Outcome
from pfmap_deap.algorithms.monitor import Monitor
from pfmap_deap.algorithms.toolbox import Toolbox
from pfmap_deap.exact.process import DEFAULT_SECONDS, require_solvers, run_solver
from pfmap_deap.exact.sizes import check_model_size
from pfmap_deap.files.documents import Schema


class PowerIndexedParameters(Schema):
    growing_levels: bool = True


def _check(job: Job, _: PowerIndexedParameters) -> list[str]:
    require_solvers("power-indexed", "pyscipopt", "highspy")
    check_model_size(job.instance, "power-indexed")
    return []


def _search(
    job: Job,
    parameters: PowerIndexedParameters,
    toolbox: Toolbox,
    monitor: Monitor,
    start: Outcome | None,
) -> Outcome:
    task = "growing_levels" if parameters.growing_levels else "whole_model"
    return run_solver(task, job, toolbox.evaluator, monitor, start, monitor.seconds_left)


ALGORITHM = Algorithm(PowerIndexedParameters, _check, _search, default_seconds=DEFAULT_SECONDS)
