"""`make_toolbox`, `solve` and `evaluate`."""

import operator
import secrets
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pfmap_deap.algorithms.job import Job, find_algorithm
from pfmap_deap.algorithms.monitor import Progress
from pfmap_deap.algorithms.result import Result
from pfmap_deap.algorithms.runner import check_job, run_job
from pfmap_deap.algorithms.stop import Stop
from pfmap_deap.algorithms.toolbox import Toolbox
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Evaluator, Rule
from pfmap_deap.files.documents import validate
from pfmap_deap.model.instance import Instance, Objective
from pfmap_deap.model.plan import Plan, genes_of, make_plan
from pfmap_deap.model.verifier import require_valid


def make_toolbox(
    instance: Instance,
    *,
    seed: int | None = None,
    algorithm: str = "paper",
    objective: Objective = "coverage",
    parameters: Mapping[str, Any] | None = None,
) -> Toolbox:
    """A `deap.base.Toolbox` with the operators of the `paper` or the `memetic` algorithm.

    It holds `Individual`, `population`, `evaluate`, `select`, `mate`, `mutate` and `die`, and for
    `memetic` also `improve`. Register your own in any slot, and pass the toolbox to `solve`.
    """
    job = Job(instance, algorithm, objective, seed=_seed(seed), parameters=_plain(parameters or {}))
    if not find_algorithm(algorithm).operators:
        raise InputError(f"algorithm: {algorithm} has no operators; use paper or memetic")
    checked, _ = check_job(job)
    toolbox = Toolbox(Evaluator(instance, objective), job.seed)
    toolbox.algorithm, toolbox.parameters = algorithm, job.parameters
    find_algorithm(algorithm).equip(toolbox, checked, job.folder)
    return toolbox


def solve(
    instance: Instance,
    algorithm: str = "memetic",
    *,
    objective: Objective | None = None,
    seconds: float | None = None,
    generations: int | None = None,
    evaluations: int | None = None,
    stagnation: int | None = None,
    target: float | None = None,
    seed: int | None = None,
    start: Plan | None = None,
    parameters: Mapping[str, Any] | None = None,
    toolbox: Toolbox | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Search until the first limit is reached (10 s if none is given), and return the best plan.

    The result is never worth less than `start`. Operators that you registered on `toolbox` run in
    place of the algorithm's own; it also supplies the objective, seed and parameters that are not
    given here. Ctrl-C ends the search early, with `stopped_by` set to "interrupt".
    """
    limits = {"seconds": seconds, "generations": generations, "evaluations": evaluations}
    stop = validate(Stop, _plain(limits | {"stagnation": stagnation, "target": target}))
    if toolbox is not None:
        _check_toolbox(toolbox, instance, objective)
        objective = toolbox.evaluator.objective
        seed = toolbox.seed if seed is None else seed
        if toolbox.algorithm == algorithm:
            parameters = {**toolbox.parameters, **(parameters or {})}
    job = Job(
        instance,
        algorithm,
        objective or "coverage",
        stop,
        _seed(seed),
        _plain(parameters or {}),
        start,
    )
    if toolbox is not None:
        check_job(job)
        toolbox = toolbox.twin()
        toolbox.reseed(job.seed)
    return run_job(job, toolbox, progress)


def evaluate(
    instance: Instance,
    power_dbm: Mapping[str, Sequence[float | None]],
    *,
    assignment: Rule = "paper",
    objective: Objective = "coverage",
) -> Plan:
    """Complete given powers (per transmitter id, one per frequency, None for off) to a plan."""
    genes = genes_of(instance, {name: tuple(row) for name, row in power_dbm.items()})
    plan = make_plan(instance, genes, Evaluator(instance, objective).links(genes, assignment))
    require_valid(instance, plan)
    return plan


def _seed(seed: int | None) -> int:
    try:
        return secrets.randbits(32) if seed is None else operator.index(seed)
    except TypeError as error:
        raise InputError(f"seed: should be a whole number, not {seed!r}") from error


def _plain(values: Mapping[str, Any]) -> dict[str, Any]:
    """NumPy scalars as Python ones, which the strict schemas expect."""
    return {key: v.item() if isinstance(v, np.generic) else v for key, v in values.items()}


def _check_toolbox(toolbox: Toolbox, instance: Instance, objective: Objective | None) -> None:
    if not isinstance(toolbox, Toolbox):
        raise InputError("toolbox: start from make_toolbox(instance) and register your operators")
    if toolbox.instance is not instance and toolbox.instance.digest != instance.digest:
        raise InputError(f"toolbox: was made for another instance, {toolbox.instance.name!r}")
    if objective not in (None, toolbox.evaluator.objective):
        raise InputError(f"toolbox: was made for {toolbox.evaluator.objective}, not {objective}")
