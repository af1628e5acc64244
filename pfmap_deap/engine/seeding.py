"""The global generators, from which DEAP's operators draw, and perhaps a user's."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.random.mtrand import get_bit_generator, set_bit_generator

_RESEEDED_NOTE = (
    "Your code, or a library that it calls, has reseeded numpy.random. Unless that seed comes from "
    "toolbox.seed, the run cannot be repeated, or all its repetitions are alike."
)
# The usual ways to fit a seed into what a library takes.
_MODULI = (2**32, 2**32 - 1, 2**31, 2**31 - 1)


def seed_globals(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed % 2**32)


@contextmanager
def globals_kept() -> Iterator[None]:
    """Whatever is drawn within leaves the generators as they were."""
    python_state = random.getstate()
    numpy_state = np.random.get_state()
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


class MT19937(np.random.MT19937):
    """NumPy's global generator, which reports being reseeded. Its state holds the class's name.

    Replacing the function `numpy.random.seed` instead would keep Numba from compiling calls of it.
    """

    on_reseed: Callable[[object], None] | None = None

    def _legacy_seeding(self, seed: Any) -> None:
        if self.on_reseed:
            self.on_reseed(seed)
        super()._legacy_seeding(seed)


@contextmanager
def reseeding_noted(seed: int, note: Callable[[str], None]) -> Iterator[None]:
    """Within, `numpy.random.seed` makes a note, unless it plainly gets the run's seed."""
    derived = {seed % modulus + offset for modulus in _MODULI for offset in (0, 1)}

    def check(new_seed: object) -> None:
        if not isinstance(new_seed, int | np.integer) or int(new_seed) not in derived:
            note(_RESEEDED_NOTE)

    original = get_bit_generator()
    watched = MT19937(0)
    watched.on_reseed = check
    set_bit_generator(watched)
    try:
        yield
    finally:
        set_bit_generator(original)
