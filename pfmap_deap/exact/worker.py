"""The program of a solver's process. It ends when nobody reads its messages any more."""

import json
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pfmap_deap.evaluator.network import Radio, linear
from pfmap_deap.exact.incumbent import Incumbent
from pfmap_deap.exact.space import Problem
from pfmap_deap.model.gene_bounds import GeneBounds

Send = Callable[[dict[str, Any]], None]
_HEARTBEAT_SECONDS = 0.1


def _connect(folder: Path) -> Send:
    """A function that sends a message to the parent, and ends this process if that is gone."""
    pipe, lock = os.fdopen(os.dup(1), "w"), threading.Lock()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers print from C

    def send(message: dict[str, Any]) -> None:
        with lock:
            try:
                print(json.dumps(message), file=pipe, flush=True)
            except OSError:
                shutil.rmtree(folder, ignore_errors=True)
                os._exit(1)

    # A thread that waited on standard input instead would hang the import of SciPy on Windows.
    def beat() -> None:
        while True:
            send({})
            time.sleep(_HEARTBEAT_SECONDS)

    threading.Thread(target=beat, daemon=True).start()
    return send


def work(arguments: list[str], send: Send) -> None:
    folder, task = Path(arguments[0]), arguments[1]
    deadline, options = float(arguments[2]), json.loads(arguments[3])
    with np.load(folder / "task.npz", allow_pickle=False) as arrays:
        radio = Radio(*(arrays[name][()] for name in Radio._fields))
        gene_bounds = GeneBounds(*(arrays[name][()] for name in GeneBounds._fields))
        problem = Problem(radio, linear(arrays["gain_db"]), gene_bounds)
        start = arrays["genes"], arrays["links"]
    incumbent = Incumbent(problem, *start, deadline, send)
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
