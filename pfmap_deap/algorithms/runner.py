"""Running one job, the same way for every algorithm."""

import math
import random
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pfmap_deap.algorithms.job import Job, Outcome, find_algorithm
from pfmap_deap.algorithms.monitor import Monitor, Progress
from pfmap_deap.algorithms.result import Result
from pfmap_deap.algorithms.toolbox import Toolbox, check_operators
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.network import reachable
from pfmap_deap.files.documents import Schema, naming, validate
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan import genes_of, links_of, make_plan, no_links
from pfmap_deap.model.verifier import require_valid


def read_parameters(name: str, given: Mapping[str, Any], folder: Path) -> Schema:
    """An algorithm's parameters, checked as far as that can be done without an instance."""
    algorithm = find_algorithm(name)
    with naming(f"{name} parameters"):
        parameters: Schema = validate(algorithm.parameters, dict(given))
        check_operators(parameters, algorithm.operators, folder)
    return parameters


def check_job(job: Job) -> tuple[Schema, list[str]]:
    """Raise InputError if the job cannot run. Returns its parameters, and notes for the user."""
    algorithm = find_algorithm(job.algorithm)
    job.instance.weights(job.objective)
    if not 0 <= job.seed < 2**63:
        raise InputError(f"seed: should be from 0 to 2^63 - 1, not {job.seed}")
    parameters = read_parameters(job.algorithm, job.parameters, job.folder)
    return parameters, algorithm.check(job, parameters)


@cache
def warm_up(name: str) -> None:
    """Compile an algorithm's kernels, or load them from the cache."""
    algorithm = find_algorithm(name)
    tiny = Instance([[-90, -110], [-110, -90]], frequencies=2, demand_mbps=1)
    toolbox = Toolbox(Evaluator(tiny), 0)
    algorithm.equip(toolbox, algorithm.parameters(), Path())
    toolbox.evaluator.paper_links(np.ones(tiny.loci, np.int16))
    toolbox.evaluator.best_links(np.ones(tiny.loci, np.int16), None, tries=1)
    algorithm.warm_up(toolbox)


def run_job(
    job: Job, toolbox: Toolbox | None = None, progress: Callable[[Progress], None] | None = None
) -> Result:
    algorithm, instance = find_algorithm(job.algorithm), job.instance
    parameters, notes = check_job(job)
    stop = job.stop
    if stop.seconds is None and algorithm.default_seconds:
        stop = stop.model_copy(update={"seconds": algorithm.default_seconds})
        notes.append(f"{job.algorithm} needs a time limit, and took {stop.seconds:g} s.")
    job = replace(job, stop=stop.bounded())
    warm_up(job.algorithm)
    toolbox = toolbox or Toolbox(Evaluator(instance, job.objective), job.seed)
    evaluator = toolbox.evaluator
    start = _start(job, evaluator)

    monitor = Monitor(job.stop, progress)
    servable = reachable(instance)
    bound = math.fsum(evaluator.radio.weight[servable])
    with _interruptible(monitor), _seeded_globals(job.seed):
        if bound > 0:
            algorithm.equip(toolbox, parameters, job.folder)
            outcome = algorithm.search(job, parameters, toolbox, monitor, start)
        else:
            outcome = Outcome(np.zeros(instance.loci, np.int16), no_links(instance.receivers))
            worthless = "Nobody in reach has any revenue."
            notes.append(worthless if servable.any() else _why_nobody(instance))
        kept = start if start and _better(evaluator, start, outcome) else outcome
        plan = make_plan(instance, kept.genes, kept.links)
        require_valid(instance, plan)
    # A solver keeps its own clock, which ends a little before this one.
    ending = monitor.stopped_by or ("seconds" if monitor.left() < 0.05 else "finished")
    value = plan.value(job.objective)
    monitor.close(value)
    return Result(
        plan=plan,
        algorithm=job.algorithm,
        objective=job.objective,
        seed=job.seed,
        generations=monitor.generation,
        evaluations=monitor.evaluations,
        seconds=monitor.seconds,
        stopped_by="interrupt" if monitor.interrupted else ending,
        bound=bound if outcome.bound is None else min(bound, max(outcome.bound, value)),
        claimed=outcome.claimed,
        continuous=outcome.continuous,
        notes=(*notes, *outcome.notes),
        logbook=monitor.logbook,
        hall_of_fame=outcome.hall_of_fame,
    )


def _start(job: Job, evaluator: Evaluator) -> Outcome | None:
    if job.start is None:
        return None
    with naming("start plan"):
        genes = genes_of(job.instance, job.start.power_dbm)
        return Outcome(genes, evaluator.links(genes, "best", links_of(job.instance, job.start)))


def _better(evaluator: Evaluator, ours: Outcome, theirs: Outcome) -> bool:
    ranks = [(evaluator.value(o.links), -evaluator.power_mw(o.genes)) for o in (ours, theirs)]
    return ranks[0] > ranks[1]


def _why_nobody(instance: Instance) -> str:
    best_db = instance.gain_db.max() + instance.power_levels_dbm[-1] - instance.noise_dbm
    needed_db = min(profile.sir_db for profile in instance.profiles)
    if best_db == -np.inf:
        cause = "no receiver hears any transmitter"
    elif best_db < needed_db:
        cause = (
            f"at full power the best link is {best_db:.1f} dB over the noise, "
            f"and the most robust profile needs {needed_db:g} dB"
        )
    else:
        cause = (
            f"every demand in reach needs more than the {instance.bandwidth_mhz:g} MHz of a cell"
        )
    return f"Nobody can be served: {cause}."


@contextmanager
def _interruptible(monitor: Monitor) -> Iterator[None]:
    """Make the first Ctrl-C end the search with its best plan. A second one raises as usual."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def interrupt(*_: object) -> None:
        monitor.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def _seeded_globals(seed: int) -> Iterator[None]:
    """Seed the global generators that stock operators use, and give the caller's back after."""
    states = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])
