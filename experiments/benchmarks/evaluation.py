"""What the fast evaluation calls gain for a search that is written in plain Python."""

import random
import statistics
import time

import numpy as np
from common import Out, Sources, load_all, publish

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.authoring import Toolbox

_BEST = {"assignment": "best"}
_BATCH_ROWS = 2000
_CHECKED_CHANGES = 1000


def _climb_by_evaluating(toolbox: Toolbox) -> None:
    loci, levels = toolbox.instance.loci, toolbox.instance.levels
    current = toolbox.Individual([0] * loci)
    (value,) = toolbox.evaluate(current)
    while True:
        tried = toolbox.clone(current)
        tried[random.randrange(loci)] = random.randrange(levels + 1)
        if (tried_value := toolbox.evaluate(tried)[0]) >= value:
            current, value = tried, tried_value


def _climb_on_a_state(toolbox: Toolbox) -> None:
    loci, levels = toolbox.instance.loci, toolbox.instance.levels
    state = toolbox.local_state([0] * loci)
    while True:
        if state.try_change(random.randrange(loci), random.randrange(levels + 1)) >= state.value:
            state.accept()


def evaluation(
    sources: Sources = None, seconds: float = 0.5, rounds: int = 5, out: Out = None
) -> None:
    """A hill climber's speed on `evaluate` and on `local_state`, and the cost of a batch's row."""
    rows = []
    for instance in console.track("Climbing", load_all(sources or ["S4", "R4"])):
        plain, local, overheads = [], [], []
        for seed in range(rounds):
            for climber, rates in ((_climb_by_evaluating, plain), (_climb_on_a_state, local)):
                result = pf.solve(
                    instance, climber, cpu_seconds=seconds, seed=seed, parameters=_BEST
                )
                rates.append(result.evaluations / seconds)
            overheads.append(_overhead_us(instance, seed))
        speeds = [round(statistics.median(rates)) for rates in (plain, local)]
        errors = _errors_percent(instance)
        rows.append(
            (
                instance.name,
                *speeds,
                round(speeds[1] / speeds[0], 1),
                round(float(errors.mean()), 2),
                round(float(np.abs(errors).max()), 2),
                round(statistics.median(overheads), 2),
            )
        )
    header = ["instance", "evaluate /s", "local_state /s", "ratio", "error %", "at worst %"]
    publish([*header, "batch overhead µs"], rows, out)


def _overhead_us(instance: pf.Instance, seed: int) -> float:
    """The time of `evaluate_many` within a run, less that of its kernel, for each row."""
    overheads = []

    def timing(toolbox: Toolbox) -> None:
        scores = toolbox.evaluator.scores
        kernel_seconds = []

        def timed_scores(rows: np.ndarray) -> np.ndarray:
            began = time.perf_counter()
            values = scores(rows)
            kernel_seconds.append(time.perf_counter() - began)
            return values

        toolbox.evaluator.scores = timed_scores
        while True:
            genes = toolbox.rng.integers(0, instance.levels + 1, (_BATCH_ROWS, instance.loci))
            kernel_seconds.clear()
            began = time.perf_counter()
            toolbox.evaluate_many(genes)
            overheads.append((time.perf_counter() - began - sum(kernel_seconds)) / _BATCH_ROWS)

    pf.solve(instance, timing, evaluations=4 * _BATCH_ROWS, seed=seed)
    return 1e6 * statistics.median(overheads)


def _errors_percent(instance: pf.Instance) -> np.ndarray:
    """How far a climber's estimates lie above the thorough assignment, at every tenth change."""
    toolbox = pf.make_toolbox(instance, seed=1, parameters=_BEST)
    state = toolbox.local_state(toolbox.rng.integers(0, instance.levels + 1, instance.loci))
    errors = []
    for change in range(_CHECKED_CHANGES):
        locus, level = toolbox.rng.integers([instance.loci, instance.levels + 1])
        value = state.try_change(locus, level)
        if change % 10 == 0:
            genes = state.genes.copy()
            genes[locus] = level
            links = toolbox.evaluator.best_links(toolbox.evaluator.repaired(genes), None, 10_000)
            errors.append(100 * (value / max(toolbox.evaluator.value(links), 1) - 1))
        if value >= state.value:
            state.accept()
    return np.array(errors)
