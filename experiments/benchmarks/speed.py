"""The paper's algorithm against its two baselines, side by side."""

import math
import statistics
import time
from collections.abc import Callable
from functools import partial

import baselines
import numpy as np
from common import Out, publish, random_pair

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.evaluator.network import linear


def _timed(work: Callable[[], object]) -> tuple[float, object]:
    """The CPU seconds that a call takes, and its result."""
    started = time.process_time()
    outcome = work()
    return time.process_time() - started, outcome


def speed(source: str = "R4", couples: int = 100, generations: int = 50, out: Out = None) -> None:
    """Time the crossover of random parents with 40% of loci on, and a whole run."""
    instance = pf.load_instance(source)
    crossover_ms = _crossover_ms(instance, couples)
    console.note(f"Running {generations} generations of each.")
    numpy_seconds, our_seconds = _run_seconds(instance, generations)
    rows = [
        _row("crossover, ms", "NumPy", crossover_ms["numpy"], crossover_ms["tuned"]),
        _row("crossover, ms", "untuned Numba", crossover_ms["untuned"], crossover_ms["tuned"]),
        _row(f"{generations} generations, s", "NumPy", numpy_seconds, our_seconds),
    ]
    publish(["work", "baseline", "baseline's time", "our time", "ratio"], rows, out)


def _row(work: str, baseline: str, theirs: float, ours: float) -> list[object]:
    return [work, baseline, round(theirs, 3), round(ours, 3), round(theirs / ours, 1)]


def _crossover_ms(instance: pf.Instance, couples: int) -> dict[str, float]:
    """The median time of each version of the crossover, which must all give the same children."""
    rng = np.random.default_rng(1)
    toolbox = pf.make_toolbox(instance)
    gain = linear(instance.gain_db)
    # Each version's function, and the type of its parents.
    versions = {
        "tuned": (toolbox.mate, toolbox.Individual),
        "untuned": (partial(baselines.compiled_crossover, toolbox.evaluator.radio, gain), np.array),
        "numpy": (partial(baselines.crossover, baselines.numpy_coverage(instance)), list),
    }
    times: dict[str, list[float]] = {name: [] for name in versions}
    for _ in console.track("Crossovers", range(couples + 1)):
        parents = random_pair(instance, rng).tolist()
        children = {}
        for name, (cross, make_parent) in versions.items():
            seconds, made = _timed(partial(cross, *map(make_parent, parents)))
            times[name].append(seconds)
            children[name] = np.array(made).tolist()
        if not children["tuned"] == children["untuned"] == children["numpy"]:
            raise SystemExit("the three crossovers disagree")
    # The first couple is left out, because its time includes compilation.
    return {name: 1000 * statistics.median(seconds[1:]) for name, seconds in times.items()}


def _run_seconds(instance: pf.Instance, generations: int) -> tuple[float, float]:
    """The time of a run in NumPy, and the median of three of our runs before and after it."""

    def our_seconds() -> float:
        seconds, _ = _timed(partial(pf.solve, instance, "paper", generations=generations, seed=1))
        return seconds

    before = [our_seconds(), our_seconds()]
    numpy_seconds, _ = _timed(partial(baselines.numpy_ga, instance, 1, math.inf, generations))
    return numpy_seconds, statistics.median([*before, our_seconds()])
