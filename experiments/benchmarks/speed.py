"""The paper's algorithm against its two baselines, side by side."""

import math
import statistics
import time
from collections.abc import Callable
from functools import partial

import baselines
import numpy as np
from common import Out, publish

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.evaluator.network import linear


def _timed(work: Callable[[], object]) -> tuple[float, object]:
    started = time.process_time()
    outcome = work()
    return time.process_time() - started, outcome


def speed(source: str = "R4", couples: int = 100, generations: int = 50, out: Out = None) -> None:
    """Time the crossover of random parents with 40% of loci on, and a whole run."""
    instance, rng = pf.load_instance(source), np.random.default_rng(1)
    toolbox, gain = pf.make_toolbox(instance), linear(instance.gain_db)
    untuned = partial(baselines.compiled_crossover, toolbox.evaluator.radio, gain)
    versions = {
        "tuned": (toolbox.mate, toolbox.Individual),
        "untuned": (untuned, np.array),
        "numpy": (partial(baselines.crossover, baselines.numpy_coverage(instance)), list),
    }
    times: dict[str, list[float]] = {name: [] for name in versions}
    for _ in console.track("Crossovers", range(couples + 1)):
        shape = (2, instance.loci)
        parents = (rng.integers(1, instance.levels + 1, shape) * (rng.random(shape) < 0.4)).tolist()
        children = []
        for name, (cross, make) in versions.items():
            seconds, made = _timed(partial(cross, *map(make, parents)))
            times[name].append(seconds)
            children.append(np.array(made).tolist())
        if not children[0] == children[1] == children[2]:
            raise SystemExit("the three crossovers disagree")
    ms = {name: 1000 * statistics.median(seconds[1:]) for name, seconds in times.items()}

    def ours() -> float:
        return _timed(partial(pf.solve, instance, "paper", generations=generations, seed=1))[0]

    console.note(f"Running {generations} generations of each.")
    around = [ours(), ours()]
    run_numpy = _timed(partial(baselines.numpy_ga, instance, 1, math.inf, generations))[0]
    run = statistics.median([*around, ours()])
    rows = [
        ("crossover, ms", "NumPy", ms["numpy"], ms["tuned"]),
        ("crossover, ms", "untuned Numba", ms["untuned"], ms["tuned"]),
        (f"{generations} generations, s", "NumPy", run_numpy, run),
    ]
    table = [
        (*row[:2], round(row[2], 3), round(row[3], 3), round(row[2] / row[3], 1)) for row in rows
    ]
    publish(["work", "baseline", "baseline's time", "our time", "ratio"], table, out)
