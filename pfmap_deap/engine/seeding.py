"""The global generators, from which DEAP's operators draw, and perhaps a user's."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.random.mtrand import get_bit_generator, set_bit_generator

from pfmap_deap.engine.state import Improvement, Observer, RunState

_RESEEDED_NOTE = (
    "Your code, or a library that it calls, has reseeded numpy.random. Unless that seed comes from "
    "toolbox.seed, the run cannot be repeated, or all its repetitions are alike."
)
# The usual ways to fit a seed into what a library takes.
_MODULI = (2**32, 2**32 - 1, 2**31, 2**31 - 1)
# The Mersenne Twister renews its whole state after so many bytes.
_BLOCK_BYTES = 4 * 624
_BLOCKS_SEARCHED = 200


def seed_globals(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)


@contextmanager
def globals_kept() -> Iterator[None]:
    """Whatever is drawn within leaves the generators as they were."""
    python_state = random.getstate()
    numpy_generator, numpy_state = get_bit_generator(), np.random.get_state(legacy=False)
    try:
        yield
    finally:
        random.setstate(python_state)
        set_bit_generator(numpy_generator)
        np.random.set_state(numpy_state)


class GlobalSeeds(Observer):
    """Seeds the global generators, and makes a note if `numpy.random` then gets another seed.

    A new bit generator has a `seed_seq`, which `numpy.random.seed` takes away.
    """

    def __init__(self, seed: int) -> None:
        self._seed = seed

    def on_start(self, state: RunState) -> None:
        random.seed(self._seed)
        self._watch(np.random.RandomState(self._seed % 2**32).get_state())

    def on_improvement(self, state: RunState, kind: Improvement) -> None:
        self.on_end(state)

    def on_end(self, state: RunState) -> None:
        if get_bit_generator().seed_seq is None and _RESEEDED_NOTE not in state.notes:
            with state.clock.paused():
                seeds = {self._seed % modulus + offset for modulus in _MODULI for offset in (0, 1)}
                if not any(map(_leads_to_present_state, seeds)):
                    state.note(_RESEEDED_NOTE)
                self._watch(np.random.get_state())

    def _watch(self, numpy_state: Any) -> None:
        set_bit_generator(np.random.MT19937(0))
        np.random.set_state(numpy_state)


def _leads_to_present_state(seed: int) -> bool:
    """Whether `numpy.random` is where this seed and a moderate number of draws would leave it."""
    present: Any = np.random.get_state()
    replay: Any = np.random.RandomState(seed % 2**32)
    for _ in range(_BLOCKS_SEARCHED):
        if np.array_equal(replay.get_state()[1], present[1]):
            return True
        replay.bytes(_BLOCK_BYTES)
    return False
