"""Running a MILP solver in a process of its own, so that a deadline and Ctrl-C always hold."""

import json
import math
import os
import queue
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from pfmap_deap.cluster.agent import ONE_THREAD
from pfmap_deap.cluster.messages import Message, forward, receive
from pfmap_deap.engine.algorithm import Setup
from pfmap_deap.engine.best import Solution
from pfmap_deap.engine.run import Run
from pfmap_deap.engine.toolbox import Toolbox
from pfmap_deap.errors import SolverError
from pfmap_deap.extras import require
from pfmap_deap.model.objectives import require_sum
from pfmap_deap.model.plan import no_links

_DEFAULT_SECONDS = 60.0
_POLL_SECONDS = 0.02
# The solver is told to stop this much early, so that it has time to report its last bound.
_EARLY_SHARE = 0.02
_MOST_EARLY_SECONDS = 2.0
_QUOTED_ERROR_CHARACTERS = 2000


def require_solvers(purpose: str, *modules: str) -> None:
    """Raise an error that says what to install if a solver is missing, without importing any."""
    for module in modules:
        if find_spec(module) is None:
            require(module, "exact", purpose)


def prepare_solver(setup: Setup, name: str, *modules: str) -> None:
    """Check that the solvers are installed, and set a time limit, since no other can stop them."""
    require_sum(setup.objective, name)
    require_solvers(name, *modules)
    if cpu_seconds := setup.stop.cpu_seconds:
        # The solver's processor time is known only once its process has ended.
        seconds = min(cpu_seconds, setup.stop.seconds or math.inf)
        setup.stop = setup.stop.model_copy(update={"seconds": seconds, "cpu_seconds": None})
        setup.notes.append(f"{name} counts its limit of {seconds:g} s in wall time.")
    if setup.stop.seconds is None:
        setup.stop = setup.stop.model_copy(update={"seconds": _DEFAULT_SECONDS})
        setup.notes.append(f"{name} needs a time limit, and took {_DEFAULT_SECONDS:g} s.")


def best_solution(toolbox: Toolbox) -> Solution:
    """The run's incumbent, or else the plan that serves nobody."""
    if solution := toolbox.run.findings.solution:
        return solution
    all_off = np.zeros(toolbox.instance.loci, np.int16)
    return Solution(toolbox.evaluator.repaired(all_off), no_links(toolbox.instance.receivers))


def run_solver(task: str, toolbox: Toolbox, seconds: float, **options: Any) -> None:
    """Have a solver's process improve the run's incumbent and its bound.

    `task` is `bigm` or the name of a function in `schedules`, and `options` are passed on to it.
    """
    run, best = toolbox.run, best_solution(toolbox)
    deadline = time.time() + seconds - min(_EARLY_SHARE * seconds, _MOST_EARLY_SECONDS)
    run.offer(*best)
    run.log()
    with tempfile.TemporaryDirectory(prefix="pfmap-") as folder, run.phase(seconds):
        _write_task(Path(folder, "task.npz"), toolbox, best)
        options["seed"] = toolbox.seed % 2**30
        with closing(_messages([folder, task, str(deadline), json.dumps(options)])) as messages:
            for message in messages:
                _apply_message(run, message)
                if "ended_by" in message or not run.has_time():
                    break


def _write_task(path: Path, toolbox: Toolbox, start: Solution) -> None:
    """Save the problem and the starting solution as plain arrays, which `worker.work` reads."""
    np.savez(
        path,
        gain_db=toolbox.instance.gain_db,
        genes=start.genes,
        links=start.links,
        **toolbox.evaluator.gene_bounds._asdict(),
        **toolbox.evaluator.radio._asdict(),
    )


def _messages(arguments: list[str]) -> Generator[Message, None, None]:
    """Start the process and yield its messages, with empty ones while it has nothing to say.

    Closing the generator ends the process. The caller does that at the solver's last message, so a
    process that ends before then has failed.
    """
    inbox: queue.Queue[Message] = queue.Queue()
    with tempfile.TemporaryFile() as errors:
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", "pfmap_deap.exact.worker", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=os.environ | ONE_THREAD,
            start_new_session=True,
        )
        reader = forward(child.stdout, inbox, lambda: {"ended": True})
        with child:
            try:
                while "ended" not in (message := receive(inbox, _POLL_SECONDS)):
                    yield message
                code = child.wait()
            finally:
                child.kill()
                reader.join()
        errors.seek(0)
        raise _failure(code, errors.read().decode(errors="replace")[-_QUOTED_ERROR_CHARACTERS:])


def _failure(code: int, error_output: str) -> SolverError:
    cause = f"failed with exit code {code}"
    if code < 0:
        cause = f"was ended by signal {-code} ({signal.strsignal(-code)})"
        if -code == signal.SIGKILL:
            cause += ", as it would be for lack of memory"
    error = SolverError(f"the solver's process {cause}\n{error_output}".strip())
    error.code = code
    return error


def _apply_message(run: Run, message: Message) -> None:
    """Record a solver's message in the run. The module `incumbent` lists the keys."""
    findings = run.findings
    if "links" in message:
        run.offer(np.array(message["genes"], np.int16), np.array(message["links"], np.int32))
        run.log()
    findings.bound = min(findings.bound, message.get("bound", math.inf))
    findings.claimed = message.get("claimed", findings.claimed)
    findings.continuous = message.get("continuous", findings.continuous)
    for text in message.get("notes", ()):
        run.note(text)
    if "ended_by" in message:
        run.ends_by(message["ended_by"])
