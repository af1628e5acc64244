"""The calls that make one plan."""

import copy
import operator
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pfmap_deap.engine.islands import CAN_FORK, run_islands
from pfmap_deap.engine.observers import Progress, ProgressReports
from pfmap_deap.engine.result import Result
from pfmap_deap.engine.runner import Job, run_job
from pfmap_deap.engine.seeding import globals_kept, seed_globals
from pfmap_deap.engine.stop import Stop
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Evaluator, Rule
from pfmap_deap.files.documents import validate
from pfmap_deap.limits import MAX_WORKERS, available_bytes, memory_shared
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.objectives import OBJECTIVES, Objective
from pfmap_deap.model.plan import Plan, genes_of, rule_faults
from pfmap_deap.model.plan_file import load_start
from pfmap_deap.model.restrictions import near_start, with_margin
from pfmap_deap.parameters import RELEASED_NAMES, Parameters, find_algorithm, find_statistics
from pfmap_deap.radio.catalogue import Source, as_instance
from pfmap_deap.search.conventional import conventional_genes
from pfmap_deap.usercode.loading import Function, UserCode


def make_toolbox(
    instance: Source,
    *,
    seed: int | None = None,
    algorithm: str | Function = "paper",
    objective: Objective | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Toolbox:
    """Make a DEAP toolbox that holds the operators of an algorithm.

    You can register your own function in any slot, and then pass the toolbox to `solve` or to one
    of DEAP's loops.

    Args:
        instance: An `Instance`, the path of its file, or a built-in name such as `"S1"`.
        seed: The seed of `toolbox.rng`. If you give one, it also seeds `random` and `numpy.random`,
            from which DEAP's own operators draw.
        algorithm: The algorithm whose default operators are registered, as in `solve`.
        objective: `"coverage"`, `"revenue"` or `"throughput"`. The default is the instance's own
            objective, or else coverage.
        parameters: Values of the algorithm's parameters, by name.

    Returns:
        A `Toolbox` with `Individual`, `population`, `evaluate`, `select`, `mate`, `mutate` and
        `die`. That of `memetic` also has `improve`.

    Raises:
        InputError: An argument is wrong, or the algorithm has no operators.
    """
    instance = as_instance(instance)
    objective = instance.chosen_objective(objective)
    with UserCode(Path()) as code:
        settings = find_algorithm(algorithm, code).resolve(parameters or {})
    if not settings.operators:
        raise InputError(f"algorithm: {algorithm} has no operators; use paper or memetic")
    job = Job(instance, settings, objective, Stop(evaluations=1), _seed(seed))
    start_size = job.check().start_size
    toolbox = Toolbox(Evaluator(instance, objective), job.seed)
    toolbox.algorithm = algorithm if settings.loop.is_own else settings.name
    toolbox.parameters = settings.given
    toolbox.register_defaults(settings, start_size)
    if seed is not None:
        seed_globals(job.seed)
    return toolbox


def solve(
    instance: Source,
    algorithm: str | Function = "memetic",
    *,
    objective: Objective | None = None,
    seconds: float | None = None,
    generations: int | None = None,
    evaluations: int | None = None,
    stagnation: int | None = None,
    target: float | None = None,
    seed: int | None = None,
    start: Plan | str | PathLike[str] | None = None,
    parameters: Mapping[str, Any] | None = None,
    toolbox: Toolbox | None = None,
    progress: Callable[[Progress], None] | None = None,
    statistics: Mapping[str, Any] | None = None,
    lock: Iterable[str] = (),
    max_changes: int | None = None,
    margin_db: float = 0.0,
    workers: int = 1,
    cpu_seconds: float | None = None,
    idle_seconds: float | None = None,
    diagnostics: bool = False,
) -> Result:
    """Search for the best plan until a limit is reached.

    The first limit that is reached ends the search. Without any, the search takes 10 seconds. The
    exact methods take 60 unless `seconds` is given. Ctrl-C ends it early, and the best plan so far
    is still returned.

    Args:
        instance: An `Instance`, the path of its file, or a built-in name such as `"S1"`.
        algorithm: `"memetic"`, `"paper"`, `"tradeoff"`, `"bigm"`, `"power-indexed"` or `"hybrid"`.
            It may also be your own function of the toolbox, or `"file.py:function"`.
        objective: `"coverage"`, `"revenue"` or `"throughput"`. The default is the instance's own
            objective, or else coverage.
        seconds: The time limit. Compiling kernels does not count towards it.
        generations: The most generations.
        evaluations: The most evaluations. Each move of a local search counts as one.
        stagnation: Stop after this many generations without an improvement.
        target: Stop when the objective reaches this value. Without another limit, the search ends
            after an hour at the latest.
        seed: The seed of all random choices. Without one, a seed is drawn and stored in the result.
        start: A `Plan`, the path of its file, `"conventional"` or `"current"`. The result is never
            worth less than this plan's powers.
        parameters: Values of the algorithm's parameters, and operators for its slots, by name.
        toolbox: A toolbox from `make_toolbox`, whose operators run in place of the algorithm's own.
            It also supplies the objective, seed and parameters that are not given here. It cannot
            be combined with `lock`, `max_changes` or `margin_db`.
        progress: A function that is called now and then with a `Progress`.
        statistics: Functions of the population, or DEAP's `Statistics`, by name. They become
            columns of the logbook.
        lock: Ids of transmitters that keep their powers of `start`. Wildcards are allowed.
        max_changes: The most transmitters that may differ from `start`.
        margin_db: How much more SIR and signal than necessary every link must have.
        workers: The number of islands, which are searches that run side by side on a core each.
        cpu_seconds: The limit on processor time, of each island. Other work on the machine does
            not use it up.
        idle_seconds: Stop after this much processor time without an evaluation. It is 60 if there
            is no time limit.
        diagnostics: Whether the logbook also gets the statistics that explain a stall.

    Returns:
        A `Result`, whose `plan` has passed the verifier.

    Raises:
        InputError: An argument is wrong, or the algorithm cannot run on this instance.
        RunError: The process of a solver or of an island died. The error's `result` has the best
            plan so far.
    """
    original = as_instance(instance)
    limits = {"seconds": seconds, "generations": generations, "evaluations": evaluations}
    limits |= {"stagnation": stagnation, "target": target}
    limits |= {"cpu_seconds": cpu_seconds, "idle_seconds": idle_seconds}
    stop = validate(Stop, _plain(limits))
    if objective is None and isinstance(toolbox, Toolbox):
        objective = toolbox.evaluator.objective
    objective = original.chosen_objective(objective)
    start = read_start(start, original, objective)
    instance = near_start(with_margin(original, margin_db), start, lock, max_changes)
    is_restricted = instance is not original
    if toolbox is not None:
        _check_toolbox(toolbox, instance, objective, is_restricted)
        seed = toolbox.seed if seed is None else seed
    seed = _seed(seed)

    with UserCode(Path()) as code, globals_kept():
        seed_globals(seed)  # a user's file may draw as it is loaded
        found = find_algorithm(algorithm, code)
        given = dict(parameters or {})
        if toolbox is not None and (found.named.is_own or toolbox.algorithm == found.name):
            given = _parameters_of(toolbox, found, given) | given
        own_statistics = find_statistics(statistics or {}, code)
        settings = found.resolve(given)
        job = Job(instance, settings, objective, stop, seed, start, own_statistics, diagnostics)
        job.check()
        _check_workers(workers)
        result = _run(job, toolbox, workers, progress)

    if is_restricted:
        note = "Bound and status are for plans that keep the margin, locks or limit on changes."
        return replace(result, notes=(*result.notes, note))
    return result


def _parameters_of(toolbox: Toolbox, found: Parameters, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those that the toolbox was made with, as far as the algorithm takes them."""
    known = found.possible({**toolbox.parameters, **given}.items())
    overridden = {RELEASED_NAMES.get(name, name) for name in (*given, *found.fixed)}
    return {
        name: value
        for name, value in toolbox.parameters.items()
        if name in known and RELEASED_NAMES.get(name, name) not in overridden
    }


def _run(
    job: Job, toolbox: Toolbox | None, workers: int, progress: Callable[[Progress], None] | None
) -> Result:
    if toolbox is not None:
        toolbox = copy.copy(toolbox)  # what the run registers does not reach the user's
        toolbox.reseed(job.seed)
    observers = [ProgressReports(progress)] if progress else []
    if workers == 1:
        return run_job(job, toolbox, observers)
    warm_up(job.algorithm.warm_up_algorithm, job.objective)
    toolbox = toolbox or Toolbox(Evaluator(job.instance, job.objective), job.seed)
    with memory_shared(workers, available_bytes()):
        return run_islands(job, toolbox, workers, observers)


@cache
def warm_up(algorithm: str, objective: Objective = "coverage") -> None:
    """Compile a built-in algorithm's kernels, or load them from the cache."""
    demand_mbps = 1 if OBJECTIVES[objective].is_sum else 0
    tiny = Instance([[-90, -110], [-110, -90]], frequencies=2, demand_mbps=demand_mbps)
    if solve(tiny, algorithm, objective=objective, generations=1, seed=0).stopped_by == "interrupt":
        raise KeyboardInterrupt


def _check_workers(workers: int) -> None:
    if not isinstance(workers, int) or not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers: should be from 1 to {MAX_WORKERS:,}, not {workers!r}")
    if workers > 1 and not CAN_FORK:
        raise InputError("workers: islands need a system that can fork")


def evaluate(
    instance: Source,
    power_dbm: Mapping[str, Sequence[float | None]],
    *,
    assignment: Rule = "paper",
    objective: Objective | None = None,
) -> Plan:
    """Assign receivers to given powers, without changing the powers.

    Args:
        instance: An `Instance`, the path of its file, or a built-in name such as `"S1"`.
        power_dbm: For each transmitter's id, its power on each frequency, or None where it is off.
        assignment: The assignment rule, which is `"paper"` or `"best"`.
        objective: `"coverage"`, `"revenue"` or `"throughput"`. The default is the instance's own
            objective, or else coverage.

    Returns:
        A verified `Plan`.

    Raises:
        InputError: The powers do not fit the instance, or break one of its rules.
    """
    evaluator = Evaluator(as_instance(instance), objective)
    powers = {name: tuple(row) for name, row in power_dbm.items()}
    genes = genes_of(evaluator.instance, powers)
    if faults := rule_faults(evaluator.instance, powers):
        raise InputError(f"power_dbm: {faults[0]}")
    return evaluator.plan(genes, evaluator.links(genes, assignment))


def conventional_plan(instance: Source, *, objective: Objective | None = None) -> Plan:
    """Make the plan that is the baseline of comparisons.

    Each transmitter is at its highest power, on the one frequency where it interferes least.

    Args:
        instance: An `Instance`, the path of its file, or a built-in name such as `"S1"`.
        objective: `"coverage"`, `"revenue"` or `"throughput"`. The default is the instance's own
            objective, or else coverage.

    Returns:
        A verified `Plan` with the `best` assignment.

    Raises:
        InputError: The instance cannot be read, or does not allow the objective.
    """
    evaluator = Evaluator(as_instance(instance), objective)
    genes = conventional_genes(evaluator)
    return evaluator.plan(genes, evaluator.links(genes, "best"))


def current_plan(instance: Instance) -> Plan:
    """The instance's current powers, as a plan that serves nobody yet."""
    if instance.current_dbm is None:
        raise InputError(
            f"start: {instance.name} has no current configuration. Import a file that gives "
            "channels or powers with --technology, or write the powers as a plan"
        )
    return Plan(instance.name, 0, 0.0, instance.current_dbm, ())


def read_start(
    start: Plan | str | PathLike[str] | None, instance: Instance, objective: Objective
) -> Plan | None:
    """A plan, its file, or one of the words "conventional" and "current"."""
    if start == "current" and not Path("current").is_file():
        return current_plan(instance)
    if start == "conventional" and not Path("conventional").is_file():
        return conventional_plan(instance, objective=objective)
    return load_start(Path(start), instance) if isinstance(start, str | PathLike) else start


def _seed(seed: int | None) -> int:
    try:
        return secrets.randbits(32) if seed is None else operator.index(seed)
    except TypeError as error:
        raise InputError(f"seed: should be a whole number, not {seed!r}") from error


def _plain(values: Mapping[str, Any]) -> dict[str, Any]:
    """NumPy scalars as Python ones, which the strict schemas expect."""
    return {key: v.item() if isinstance(v, np.generic) else v for key, v in values.items()}


def _check_toolbox(
    toolbox: Toolbox, instance: Instance, objective: Objective, is_restricted: bool
) -> None:
    if is_restricted:
        raise InputError(
            "toolbox: does not go with lock, max_changes or margin_db; "
            "give your operators as parameters"
        )
    if not isinstance(toolbox, Toolbox):
        raise InputError("toolbox: start from make_toolbox(instance) and register your operators")
    if toolbox.instance is not instance and toolbox.instance.digest != instance.digest:
        raise InputError(f"toolbox: was made for another instance, {toolbox.instance.name!r}")
    if objective != toolbox.evaluator.objective:
        raise InputError(f"toolbox: was made for {toolbox.evaluator.objective}, not {objective}")
