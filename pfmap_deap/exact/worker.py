"""The program of a solver's process. It ends when its standard input closes."""

import json
import os
import shutil
import sys
import threading
from pathlib import Path
from typing import Any

import numpy as np

from pfmap_deap.evaluator.network import Radio, linear
from pfmap_deap.exact.incumbent import Incumbent
from pfmap_deap.exact.space import Problem
from pfmap_deap.model.permits import Permits


def main(folder: Path, task: str, deadline: float, options: dict[str, Any]) -> None:
    messages = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers print from C

    def watch() -> None:
        os.read(0, 1)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
    with np.load(folder / "task.npz", allow_pickle=False) as arrays:
        radio = Radio(*(arrays[name][()] for name in Radio._fields))
        permits = Permits(*(arrays[name][()] for name in Permits._fields))
        problem = Problem(radio, linear(arrays["gain_db"]), permits)
        start = arrays["genes"], arrays["links"]
    incumbent = Incumbent(problem, *start, deadline, lambda m: print(json.dumps(m), file=messages))
    if task == "bigm":
        from pfmap_deap.exact.bigm_model import solve_bigm

        solve_bigm(problem, incumbent, **options)
    else:
        from pfmap_deap.exact import schedules

        getattr(schedules, task)(problem, incumbent, folder=folder, **options)
    incumbent.send({"ended_by": None if incumbent.is_complete else "seconds"})
    os._exit(0)  # freeing a large model takes seconds


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], float(sys.argv[3]), json.loads(sys.argv[4]))
