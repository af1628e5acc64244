"""One search on several cores: each island is a whole run, and they show each other their best."""

import multiprocessing
import os
import signal
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from multiprocessing.connection import Connection, wait
from typing import Any

import numpy as np

from pfmap_deap.engine.board import Board
from pfmap_deap.engine.budget import Progress
from pfmap_deap.engine.job import Job
from pfmap_deap.engine.result import Result
from pfmap_deap.engine.runner import run_job
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.errors import InputError, RunError, SolverError
from pfmap_deap.model.instance import TOLERANCE
from pfmap_deap.search.annealer import annealer_of
from pfmap_deap.usercode.serialisation import pickled

CAN_FORK = "fork" in multiprocessing.get_all_start_methods()


def run_islands(
    job: Job, toolbox: Toolbox, workers: int, progress: Callable[[Progress], None] | None
) -> Result:
    """The best island's result, with the evaluations of all.

    The first island has the job's seed, and runs in this process. A limit on evaluations is shared
    out. Individuals migrate only if time is the one limit, so that other runs repeat exactly.
    """
    if not toolbox.map.is_serial:
        raise InputError("workers: islands cannot share the pool that is registered as map")
    stop = job.check().stop
    if "improve" in job.settings.operators:
        annealer_of(toolbox.evaluator)  # made before the fork, its large arrays are shared
    workers = min(workers, stop.evaluations or workers)
    board = Board(job.instance.loci, workers, migrates=not stop.is_counted)
    seeds = [job.seed, *np.random.default_rng(job.seed).integers(2**63, size=workers - 1).tolist()]

    def island(number: int) -> Result | RunError:
        share = stop.evaluations and (stop.evaluations + workers - 1 - number) // workers
        own = replace(
            job, seed=seeds[number], stop=job.stop.model_copy(update={"evaluations": share})
        )
        toolbox.reseed(own.seed)
        try:
            result = run_job(own, toolbox, None if number else progress, board.seat(number))
        except SolverError as error:
            return error
        if result.stopped_by == "interrupt" or (result.stopped_by == "target" and board.migrates):
            board.end(result.stopped_by)
        return result

    with ExitStack() as stack:
        pipes = [_start(island, number, stack) for number in range(1, workers)]
        outcomes = [island(0), *(_outcome(pipe, board) for pipe in pipes)]
    failures = [one for one in outcomes if isinstance(one, RunError)]
    results = [one for one in outcomes if isinstance(one, Result)]
    results += [failure.result for failure in failures if failure.result]
    best = max(results, key=_rank)
    evaluations = best.logbook[-1]["evaluations"] = sum(result.evaluations for result in results)
    # A bound that another island's plan has passed was false.
    bounds = [result.bound for result in results if result.bound * (1 + TOLERANCE) >= best.value]
    merged = replace(
        best,
        seed=job.seed,
        evaluations=evaluations,
        bound=max(best.value, min([best.bound, *bounds])),
        stopped_by=board.ended_by or best.stopped_by,
        workers=workers,
    )
    if failures:
        failures[0].result = replace(merged, stopped_by="failure")
        raise failures[0]
    return merged


def _rank(result: Result) -> tuple[Any, ...]:
    """As within one run, a user's own fitness decides."""
    is_own = "fitness" in result.logbook.header
    fitness = result.hall_of_fame[0].fitness.wvalues if is_own and result.hall_of_fame else ()
    return fitness, result.value, -result.plan.total_power_mw


def _start(island: Callable[[int], Result | RunError], number: int, stack: ExitStack) -> Connection:
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)

    def watch() -> None:
        wait([multiprocessing.parent_process().sentinel])  # type: ignore[union-attr]
        os._exit(1)

    def work() -> None:
        for caught in (signal.SIGINT, signal.SIGTERM):  # the first island hears of these
            signal.signal(caught, signal.SIG_IGN)
        threading.Thread(target=watch, daemon=True).start()
        try:
            theirs.send_bytes(pickled(island(number)))
        except InputError as error:
            theirs.send(error)
        except BaseException:
            theirs.send(RunError(f"an island failed:\n{traceback.format_exc()}"))

    process = context.Process(target=work)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        process.start()
    stack.callback(process.join)
    stack.callback(process.kill)
    stack.callback(ours.close)
    theirs.close()
    return ours


def _outcome(pipe: Connection, board: Board) -> Result | RunError:
    """The death of a process is returned, so that what the other islands found is kept."""
    try:
        try:
            wait([pipe])
        except KeyboardInterrupt:
            board.end("interrupt")
        found: Any = pipe.recv()
    except EOFError:
        return RunError("an island's process died, as it would for lack of memory")
    if isinstance(found, Exception) and not isinstance(found, SolverError):
        raise found
    return found  # type: ignore[no-any-return]
