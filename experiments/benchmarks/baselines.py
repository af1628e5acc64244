"""The paper's algorithm as one would first write it: in NumPy, and compiled but not tuned."""

import random
import time
from collections.abc import Callable

import numba
import numpy as np
from deap import base, tools

import pfmap_deap as pf
from pfmap_deap.evaluator.network import linear, make_radio
from pfmap_deap.operators.individual import Fitness

Coverage = Callable[[list[int]], float]
ABOVE = 1 + 1e-9


def numpy_coverage(instance: pf.Instance) -> Coverage:
    """Vectorised over receivers, with a Python loop for capacity."""
    radio, gain = make_radio(instance, "coverage"), linear(instance.gain_db)
    everybody = np.arange(instance.receivers)

    def coverage(genes: list[int]) -> float:
        power = radio.power_mw[genes].reshape(instance.transmitters, -1)
        strongest = gain * power.max(axis=1)
        server = (strongest * ABOVE >= strongest.max(axis=1, keepdims=True)).argmax(axis=1)
        signal = gain[everybody, server, None] * power[server]
        interference = np.maximum(gain @ power - signal, 0)
        sir = signal / (interference + radio.noise_mw)
        profile_index = np.searchsorted(radio.threshold, sir, "right") - 1
        score = np.where(
            profile_index >= 0, signal - radio.lowest_threshold * interference, -np.inf
        )
        order = np.argsort(-score, axis=1, kind="stable")
        need = radio.demand_mbps[:, None] * radio.mhz_per_mbps[profile_index]
        load = np.zeros(power.shape)
        covered = 0
        for t in np.flatnonzero(profile_index.max(axis=1) >= 0):
            for f in order[t]:
                if (
                    profile_index[t, f] >= 0
                    and load[server[t], f] + need[t, f] <= radio.capacity_mhz
                ):
                    load[server[t], f] += need[t, f]
                    covered += 1
                    break
        return covered

    return coverage


def crossover(coverage: Coverage, first: list[int], second: list[int]) -> tuple[list[int], ...]:
    """One whole evaluation per candidate level, except where the parents agree."""
    child = [0] * len(first)
    for locus in range(len(first)):
        if first[locus] != second[locus]:
            child[locus] = first[locus]
            ours = coverage(child)
            child[locus] = second[locus]
            if coverage(child) > ours:
                first[locus], second[locus] = second[locus], first[locus]
        child[locus] = first[locus]
    return first, second


class _Individual(list[int]):
    def __init__(self, genes: list[int]) -> None:
        super().__init__(genes)
        self.fitness = Fitness()


def _mutate(genes: list[int], frequencies: int, rng: random.Random) -> None:
    """On each frequency, lower one random locus that is on by one level."""
    for f in range(frequencies):
        if on := [locus for locus in range(f, len(genes), frequencies) if genes[locus]]:
            genes[rng.choice(on)] -= 1


def numpy_ga(instance: pf.Instance, seed: int, seconds: float, generations: float) -> float:
    """The best coverage that the paper's algorithm meets, with its default parameters."""
    rng = random.Random(seed)
    coverage = numpy_coverage(instance)
    deadline = time.process_time() + seconds
    clone = base.Toolbox().clone
    best = 0.0

    def evaluate(individual: _Individual) -> _Individual:
        nonlocal best
        value = coverage(individual)
        individual.fitness.values = (value,)
        best = max(best, value)
        return individual

    population = [
        evaluate(_Individual([level if i == locus else 0 for i in range(instance.loci)]))
        for locus in range(instance.loci)
        for level in range(1, instance.levels + 1)
    ]
    size = len(population)
    generation = 0
    while generation < generations:
        generation += 1
        groups = (rng.sample(population, max(size // 20, 9)) for _ in range(20))
        parents = [parent for group in groups for parent in tools.selBest(group, 8)]
        rng.shuffle(parents)
        for couple in zip(parents[::2], parents[1::2], strict=True):
            if time.process_time() > deadline:
                return best
            population += map(evaluate, crossover(coverage, *map(clone, couple)))
        for mutant in rng.sample(population, size // 10):
            _mutate(mutant, instance.frequencies, rng)
            evaluate(mutant)
        rng.shuffle(population)
        population = tools.selBest(population, size)
    return best


@numba.njit
def _compiled_coverage(radio, gain, genes):
    """The paper's rule as plain loops, one receiver at a time."""
    count = radio.frequencies
    power = radio.power_mw[genes].reshape(-1, count)
    load = np.zeros(power.shape)
    score = np.zeros(count)
    need = np.zeros(count)
    covered = 0
    peak = np.array([row.max() for row in power])
    for t in range(len(gain)):
        server = 0
        for b in range(len(power)):
            if gain[t, b] * peak[b] > gain[t, server] * peak[server] * ABOVE:
                server = b
        for f in range(count):
            interference = 0.0
            for b in range(len(power)):
                if b != server:
                    interference += gain[t, b] * power[b, f]
            signal = gain[t, server] * power[server, f]
            score[f] = -np.inf
            for profile_index in range(len(radio.threshold)):
                if signal >= radio.threshold[profile_index] * (interference + radio.noise_mw):
                    score[f] = signal - radio.lowest_threshold * interference
                    need[f] = radio.demand_mbps[t] * radio.mhz_per_mbps[profile_index]
        while score.max() > -np.inf:
            f = score.argmax()
            if load[server, f] + need[f] <= radio.capacity_mhz:
                load[server, f] += need[f]
                covered += 1
                break
            score[f] = -np.inf
    return covered


@numba.njit
def compiled_crossover(radio, gain, first, second):
    """As `crossover`, in place."""
    child = np.zeros_like(first)
    for locus in range(len(first)):
        if first[locus] != second[locus]:
            child[locus] = first[locus]
            ours = _compiled_coverage(radio, gain, child)
            child[locus] = second[locus]
            if _compiled_coverage(radio, gain, child) > ours:
                first[locus], second[locus] = second[locus], first[locus]
        child[locus] = first[locus]
    return first, second
