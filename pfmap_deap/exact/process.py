"""Running a MILP solver in a process of its own, so that a deadline and Ctrl-C always hold."""

import json
import os
import queue
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from pfmap_deap.algorithms.job import Job, Outcome
from pfmap_deap.algorithms.monitor import Monitor
from pfmap_deap.cluster import lines
from pfmap_deap.cluster.agent import ONE_THREAD
from pfmap_deap.errors import RunError
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.extras import require
from pfmap_deap.model.plan import no_links

DEFAULT_SECONDS = 60.0
_POLL_SECONDS = 0.02
# The solver is told to stop this much early, to have time for its last bound.
_EARLY_SHARE, _MOST_EARLY_SECONDS = 0.02, 2.0


def require_solvers(purpose: str, *modules: str) -> None:
    for module in modules:
        if find_spec(module) is None:
            require(module, "exact", purpose)


def run_solver(
    task: str,
    job: Job,
    evaluator: Evaluator,
    monitor: Monitor,
    start: Outcome | None,
    seconds: float,
    **options: Any,
) -> Outcome:
    """The best that a task of `worker.py` reports in time; never less than `start`."""
    instance, end = job.instance, monitor.seconds + seconds
    best = start or Outcome(np.zeros(instance.loci, np.int16), no_links(instance.receivers))
    deadline = time.time() + seconds - min(_EARLY_SHARE * seconds, _MOST_EARLY_SECONDS)
    if not monitor.logbook:
        monitor.observe(evaluator.value(best.links))
        monitor.record(always=True)
    with tempfile.TemporaryDirectory(prefix="pfmap-") as name:
        arrays = {"gain_db": instance.gain_db, "genes": best.genes, "links": best.links}
        np.savez(Path(name, "task.npz"), **arrays, **evaluator.radio._asdict())  # type: ignore[arg-type]
        arguments = [name, task, str(deadline), json.dumps(options | {"seed": job.seed % 2**30})]
        with closing(_messages(arguments)) as messages:
            for message in messages:
                best = _merged(best, message)
                if "links" in message:
                    monitor.observe(evaluator.value(best.links))
                    monitor.record(always=True)
                if monitor.must_stop() or monitor.seconds >= end:
                    break
    return best


def _messages(arguments: list[str]) -> Generator[lines.Message, None, None]:
    """What the process sends, with empty messages in between. Closing this ends the process."""
    inbox: queue.Queue[lines.Message] = queue.Queue()
    with tempfile.TemporaryFile() as errors:
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", "pfmap_deap.exact.worker", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=os.environ | ONE_THREAD,
            start_new_session=True,
        )
        reader = lines.forward(child.stdout, inbox, lambda: {"ended": True})
        with child:
            try:
                while "ended" not in (message := lines.receive(inbox, _POLL_SECONDS)):
                    yield message
                code = child.wait()
            finally:
                child.kill()
                reader.join()
        errors.seek(0)
        if code > 0:
            raise RunError(f"the solver failed:\n{errors.read().decode(errors='replace')[-2000:]}")
    if code:
        yield {"notes": [f"The solver was ended by signal {-code}, as when memory runs out."]}


def _merged(best: Outcome, message: lines.Message) -> Outcome:
    if "links" in message:
        message["genes"] = np.array(message["genes"], np.int16)
        message["links"] = np.array(message["links"], np.int32)
    if "bound" in message and best.bound is not None:
        message["bound"] = min(message["bound"], best.bound)
    return replace(best, **message | {"notes": (*best.notes, *message.get("notes", ()))})
