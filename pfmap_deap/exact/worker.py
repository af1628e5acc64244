"""The program of a solver's process. It ends when nobody reads its messages any more."""

import json
import os
import shutil
import sys
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np

from pfmap_deap.evaluator.network import Radio, linear
from pfmap_deap.exact.incumbent import Send, SolverIncumbent
from pfmap_deap.exact.space import Problem
from pfmap_deap.model.gene_bounds import GeneBounds

_HEARTBEAT_SECONDS = 0.1


def _connect(folder: Path) -> Send:
    """A function that sends a message to the parent, and ends this process if that is gone."""
    pipe = os.fdopen(os.dup(1), "w")
    lock = threading.Lock()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers print to standard output from C

    def send(message: dict[str, Any]) -> None:
        with lock:
            try:
                print(json.dumps(message), file=pipe, flush=True)
            except OSError:
                shutil.rmtree(folder, ignore_errors=True)
                os._exit(1)

    # Empty messages find out that the parent is gone. A thread that waited on standard input
    # instead would hang the import of SciPy on Windows.
    def send_heartbeats() -> None:
        while True:
            send({})
            time.sleep(_HEARTBEAT_SECONDS)

    threading.Thread(target=send_heartbeats, daemon=True).start()
    return send


def work(arguments: list[str], send: Send) -> None:
    """Do the task that `run_solver` has described in these command-line arguments."""
    folder_name, task, deadline, options_json = arguments
    folder = Path(folder_name)
    options = json.loads(options_json)
    with np.load(folder / "task.npz", allow_pickle=False) as arrays:
        # Indexing with () unpacks a scalar, and leaves any other array as it is.
        radio = Radio(*(arrays[name][()] for name in Radio._fields))
        gene_bounds = GeneBounds(*(arrays[name][()] for name in GeneBounds._fields))
        problem = Problem(radio, linear(arrays["gain_db"]), gene_bounds)
        genes, links = arrays["genes"], arrays["links"]
    incumbent = SolverIncumbent(problem, genes, links, float(deadline), send)
    # The imports are late, because each task needs only its own solver to be installed.
    if task == "bigm":
        from pfmap_deap.exact.bigm_model import solve_bigm

        solve_bigm(problem, incumbent, **options)
    else:
        from pfmap_deap.exact import schedules

        getattr(schedules, task)(problem, incumbent, folder=folder, **options)
    incumbent.send({"ended_by": None if incumbent.is_complete else "seconds"})


if __name__ == "__main__":
    work(sys.argv[1:], _connect(Path(sys.argv[1])))
    os._exit(0)  # freeing a large model takes seconds
