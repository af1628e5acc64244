"""One search on several cores: each island is a whole run, and they exchange their best."""

import copy
import mmap
import multiprocessing
import os
import signal
import threading
import traceback
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any

import numba
import numpy as np

from pfmap_deap.arrays import Genes
from pfmap_deap.engine.best import union
from pfmap_deap.engine.result import Result
from pfmap_deap.engine.runner import Job, run_job
from pfmap_deap.engine.state import Improvement, Observer, RunState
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
# Shared memory holds numbers, so the reason for ending all islands is an index into this.
_REASONS = (None, "interrupt", "target")


class _MigrationBuffer:
    """One row for each island, with its best genes and their value. Forks share it.

    There is no lock. Genes that are read while they are written are just a poorer migrant.
    """

    def __init__(self, loci: int, islands: int, migrates: bool) -> None:
        self.migrates = migrates
        row = np.dtype([("value", "f8"), ("reason", "i8"), ("genes", "i2", (loci,))], align=True)
        self.rows = np.frombuffer(mmap.mmap(-1, islands * row.itemsize), row)

    @property
    def ended_by(self) -> str | None:
        """Why all islands must stop, if they must. It is kept in the first row."""
        return _REASONS[int(self.rows["reason"][0])]

    def end(self, reason: str) -> None:
        """Tell all islands to stop. The first reason stands."""
        if self.ended_by is None:
            self.rows["reason"][0] = _REASONS.index(reason)


class _Island(Observer):
    """Publishes one island's best, takes those of the others, and stops when they do."""

    def __init__(self, buffer: _MigrationBuffer, number: int) -> None:
        self._buffer = buffer
        self._number = number
        # The value of each island's best when this island last took it. It never takes its own.
        self._taken = np.zeros(len(buffer.rows))
        self._taken[number] = np.inf

    def on_start(self, state: RunState) -> None:
        state.take_migrant = self._take

    def on_improvement(self, state: RunState, kind: Improvement) -> None:
        rows, best = self._buffer.rows, state.best
        if self._buffer.migrates and kind == "fitter" and best.value > rows["value"][self._number]:
            rows["genes"][self._number] = best.fittest
            rows["value"][self._number] = best.value

    def on_tick(self, state: RunState) -> None:
        state.halted_by = state.halted_by or self._buffer.ended_by

    def on_end(self, state: RunState) -> None:
        reason = state.stopped_by
        if reason == "interrupt" or (reason == "target" and self._buffer.migrates):
            self._buffer.end(reason)

    def _take(self) -> Genes | None:
        """The best of another island that this one has not yet taken."""
        rows = self._buffer.rows
        new_values = np.where(rows["value"] > self._taken, rows["value"], 0)
        if not new_values.any():
            return None
        source = new_values.argmax()
        self._taken[source] = new_values[source]
        return np.array(rows["genes"][source])


def run_islands(job: Job, toolbox: Toolbox, workers: int, observers: Sequence[Observer]) -> Result:
    """The best island's result, with the evaluations of all.

    The first island has the job's seed, and runs in this process. A limit on evaluations is shared
    out. Individuals migrate only if time is the one limit, so that other runs repeat exactly.
    """
    try:
        # What the first island registers must not reach a second attempt.
        return _run_side_by_side(job, copy.copy(toolbox), workers, observers)
    except _SkippedLoop:
        toolbox.reseed(job.seed)
        result = run_job(job, toolbox, observers)
        return replace(result, notes=(*result.notes, _OPENMP_NOTE))


def _run_side_by_side(
    job: Job, toolbox: Toolbox, workers: int, observers: Sequence[Observer]
) -> Result:
    if not toolbox.map.is_serial:
        raise InputError("workers: islands cannot share the pool that is registered as map")
    stop = job.check().stop
    if job.algorithm.has_local_search:
        annealer_of(toolbox.evaluator)  # made before the fork, its large arrays are shared
    jobs = _island_jobs(job, workers, stop.evaluations)
    buffer = _MigrationBuffer(job.instance.loci, len(jobs), migrates=not stop.is_counted)
    with ExitStack() as stack:
        pipes = [
            _fork(partial(_run_island, jobs[n], toolbox, [_Island(buffer, n)]), buffer, stack)
            for n in range(1, len(jobs))
        ]
        outcomes = [_run_island(jobs[0], toolbox, [_Island(buffer, 0), *observers])]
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


def _run_island(job: Job, toolbox: Toolbox, observers: Sequence[Observer]) -> _Outcome:
    toolbox.reseed(job.seed)
    try:
        return run_job(job, toolbox, observers)
    except SolverError as error:
        return error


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


def _fork(work: Callable[[], _Outcome], buffer: _MigrationBuffer, stack: ExitStack) -> Connection:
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
    work: Callable[[], _Outcome], buffer: _MigrationBuffer, sender: Connection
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


def _receive(pipe: Connection, buffer: _MigrationBuffer) -> _Outcome:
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
