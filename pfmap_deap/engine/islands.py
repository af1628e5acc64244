"""One search on several cores: each island is a whole run, and they exchange their best."""

import copy
import multiprocessing
import os
import signal
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any

import numba
import numpy as np

from pfmap_deap.engine.budget import Progress
from pfmap_deap.engine.job import Job
from pfmap_deap.engine.migration import Island, MigrationBuffer
from pfmap_deap.engine.pareto import union
from pfmap_deap.engine.result import Result
from pfmap_deap.engine.runner import run_job
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.errors import InputError, RunError, SolverError
from pfmap_deap.model.instance import TOLERANCE
from pfmap_deap.search.annealer import annealer_of
from pfmap_deap.usercode.serialisation import pickled

CAN_FORK = "fork" in multiprocessing.get_all_start_methods()

_OPENMP_NOTE = (
    "It ran without islands, in which the OpenMP threads of your parallel Numba loop do not work. "
    "NUMBA_THREADING_LAYER=forksafe allows both."
)

# The failure of an island is a value, so that what the others found is kept.
_Outcome = Result | RunError


def run_islands(
    job: Job, toolbox: Toolbox, workers: int, progress: Callable[[Progress], None] | None
) -> Result:
    """The best island's result, with the evaluations of all.

    The first island has the job's seed, and runs in this process. A limit on evaluations is shared
    out. Individuals migrate only if time is the one limit, so that other runs repeat exactly.
    """
    try:
        # What the first island registers must not reach a second attempt.
        return _run_side_by_side(job, copy.copy(toolbox), workers, progress)
    except _SkippedLoop:
        toolbox.reseed(job.seed)
        result = run_job(job, toolbox, progress)
        return replace(result, notes=(*result.notes, _OPENMP_NOTE))


def _run_side_by_side(
    job: Job, toolbox: Toolbox, workers: int, progress: Callable[[Progress], None] | None
) -> Result:
    if not toolbox.map.is_serial:
        raise InputError("workers: islands cannot share the pool that is registered as map")
    stop = job.check().stop
    if job.settings.has_local_search:
        annealer_of(toolbox.evaluator)  # made before the fork, its large arrays are shared
    jobs = _island_jobs(job, workers, stop.evaluations)
    buffer = MigrationBuffer(job.instance.loci, len(jobs), migrates=not stop.is_counted)
    with ExitStack() as stack:
        pipes = [
            _fork(partial(_run_island, jobs[n], toolbox, Island(buffer, n)), buffer, stack)
            for n in range(1, len(jobs))
        ]
        outcomes = [_run_island(jobs[0], toolbox, Island(buffer, 0), progress)]
        outcomes += [_receive(pipe, buffer) for pipe in pipes]

    failures = [one for one in outcomes if isinstance(one, RunError)]
    results = [one for one in outcomes if isinstance(one, Result)]
    results += [failure.result for failure in failures if failure.result]
    merged = replace(_merge(results), seed=job.seed, workers=len(jobs))
    if failures:
        failures[0].result = replace(merged, stopped_by="failure")
        raise failures[0]
    return replace(merged, stopped_by=buffer.ended_by or merged.stopped_by)


def _island_jobs(job: Job, workers: int, evaluations: int | None) -> list[Job]:
    """One job for each island, with its own seed and its share of the evaluations."""
    count = min(workers, evaluations or workers)
    seeds = [job.seed, *np.random.default_rng(job.seed).integers(2**63, size=count - 1).tolist()]
    jobs = []
    for number, seed in enumerate(seeds):
        # The first islands get what is left over.
        share = (evaluations + count - 1 - number) // count if evaluations else None
        jobs.append(
            replace(job, seed=seed, stop=job.stop.model_copy(update={"evaluations": share}))
        )
    return jobs


def _run_island(
    job: Job, toolbox: Toolbox, island: Island, progress: Callable[[Progress], None] | None = None
) -> _Outcome:
    toolbox.reseed(job.seed)
    try:
        result = run_job(job, toolbox, progress, island)
    except SolverError as error:
        return error
    buffer = island.buffer
    if result.stopped_by == "interrupt" or (result.stopped_by == "target" and buffer.migrates):
        buffer.end(result.stopped_by)
    return result


def _merge(results: list[Result]) -> Result:
    """The best result, with the work, the tightest bound and the non-dominated set of all."""
    best = max(results, key=_rank)
    evaluations = sum(result.evaluations for result in results)
    best.logbook[-1]["evaluations"] = evaluations
    # A bound that another island's plan has passed was false.
    bounds = [result.bound for result in results if result.bound * (1 + TOLERANCE) >= best.value]
    return replace(
        best,
        evaluations=evaluations,
        moves=sum(result.moves for result in results),
        uncounted_scorings=sum(result.uncounted_scorings for result in results),
        bound=max(best.value, min([best.bound, *bounds])),
        pareto_set=union([result.pareto_set for result in results if result.pareto_set]),
    )


def _rank(result: Result) -> tuple[Any, ...]:
    """As within one run, a user's own fitness decides."""
    fitness = ()
    if "fitness" in result.logbook.header and result.hall_of_fame:
        fitness = result.hall_of_fame[0].fitness.wvalues
    return fitness, result.value, -result.plan.total_power_mw


def _fork(work: Callable[[], _Outcome], buffer: MigrationBuffer, stack: ExitStack) -> Connection:
    """Start a process that sends the work's outcome. It ends with the stack at the latest."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_work_and_send, args=(work, buffer, sender))
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        process.start()
    stack.callback(process.join)
    stack.callback(process.kill)
    stack.callback(receiver.close)
    sender.close()
    return receiver


def _work_and_send(
    work: Callable[[], _Outcome], buffer: MigrationBuffer, sender: Connection
) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # the first island handles these
        signal.signal(number, signal.SIG_IGN)
    if _has_openmp_threads():
        signal.signal(signal.SIGTERM, _raise_skipped_loop)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        sender.send_bytes(pickled(work()))
    except _SkippedLoop as error:
        buffer.end("interrupt")
        sender.send(error)
    except InputError as error:
        sender.send(error)
    except BaseException:
        sender.send(RunError(f"an island failed:\n{traceback.format_exc()}"))


class _SkippedLoop(BaseException):
    """No `except Exception` of a user's may let an island go on after this."""


def _has_openmp_threads() -> bool:
    """In a fork of such a process, Numba skips a parallel loop, and sends itself SIGTERM."""
    try:
        return bool(numba.threading_layer() == "omp")
    except ValueError:  # nothing parallel has run
        return False


def _raise_skipped_loop(*_: object) -> None:
    raise _SkippedLoop


def _exit_with_parent() -> None:
    wait([multiprocessing.parent_process().sentinel])  # type: ignore[union-attr]
    os._exit(1)


def _receive(pipe: Connection, buffer: MigrationBuffer) -> _Outcome:
    """An island's outcome. The death of a process is returned, and any other error is raised."""
    try:
        wait([pipe])
    except KeyboardInterrupt:
        buffer.end("interrupt")
    try:
        outcome: _Outcome = pipe.recv()
    except EOFError:
        return RunError("an island's process died, as it would for lack of memory")
    if isinstance(outcome, BaseException) and not isinstance(outcome, SolverError):
        raise outcome
    return outcome
