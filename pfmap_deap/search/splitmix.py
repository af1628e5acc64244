"""The kernels' random numbers, from a SplitMix64 generator without its last mixing step."""

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.evaluator.jit import inlined

RngState = NDArray[np.uint64]  # of one entry, which each draw advances


@inlined
def uniform(rng: RngState) -> float:
    """A random number from 0 up to, but not including, 1."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = (rng[0] ^ (rng[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(mixed >> np.uint64(11)) * 2.0**-53)


@inlined
def random_index(rng: RngState, count: int) -> int:
    """A random whole number from 0 to `count - 1`."""
    return int(uniform(rng) * count)
