"""`--algorithm bigm`."""

from dataclasses import replace
from typing import Literal

from pfmap_deap.algorithms.job import Algorithm, Job, Outcome
from pfmap_deap.algorithms.monitor import Monitor
from pfmap_deap.algorithms.toolbox import Toolbox
from pfmap_deap.exact.process import DEFAULT_SECONDS, require_solvers, run_solver
from pfmap_deap.exact.sizes import check_model_size
from pfmap_deap.files.documents import Schema


class BigMParameters(Schema):
    powers: Literal["levels", "continuous"] = "levels"


def _check(job: Job, parameters: BigMParameters) -> list[str]:
    require_solvers("bigm", "highspy")
    check_model_size(job.instance, "bigm")
    if parameters.powers == "levels":
        return []
    return ["Continuous powers are no plan; the plan rounds them, and keeps the links that hold."]


def _search(
    job: Job, parameters: BigMParameters, toolbox: Toolbox, monitor: Monitor, start: Outcome | None
) -> Outcome:
    continuous = parameters.powers == "continuous"
    best = run_solver(
        "bigm", job, toolbox.evaluator, monitor, start, monitor.seconds_left, continuous=continuous
    )
    verified = (best.continuous or 0.0) if continuous else None
    return replace(best, claimed=best.claimed or 0.0, continuous=verified)


ALGORITHM = Algorithm(BigMParameters, _check, _search, default_seconds=DEFAULT_SECONDS)
