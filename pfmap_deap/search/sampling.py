"""The kernels' random draws: of numbers, and of the members of a set.

The numbers come from a SplitMix64 generator without its last mixing step.

An `IndexedSet` holds small whole numbers, and adds, removes and draws a member in constant time.
The first `size[0]` entries of `members` are the set, and `position` is their inverse: for every
member, `members[position[number]] == number`. A removal fills its gap with the last member, so the
order of the members, and with it what a seeded draw returns, depends on the set's history.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Ints
from pfmap_deap.evaluator.jit import expanded, inlined

RngState = NDArray[np.uint64]  # of one entry, which each draw advances

_ABSENT = -1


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


class IndexedSet(NamedTuple):
    """The methods are for Python. Kernels use the functions of this module."""

    members: Ints
    position: Ints  # of each number in `members`, or _ABSENT
    size: Ints  # of one entry, so that kernels can change it

    def clear(self) -> None:
        self.position[:] = _ABSENT
        self.size[0] = 0

    def fill(self, numbers: Ints) -> None:
        """Replace the members by these distinct numbers, in their order."""
        self.clear()
        self.members[: len(numbers)] = numbers
        self.position[numbers] = np.arange(len(numbers))
        self.size[0] = len(numbers)

    def includes(self, numbers: Ints) -> np.ndarray:
        """Whether each of these numbers is a member."""
        return np.asarray(self.position[numbers] != _ABSENT)


def make_indexed_set(capacity: int) -> IndexedSet:
    """An empty set for the numbers from 0 to `capacity - 1`."""
    return IndexedSet(
        members=np.zeros(capacity, np.int64),
        position=np.full(capacity, _ABSENT),
        size=np.zeros(1, np.int64),
    )


@expanded
def contains(numbers: IndexedSet, number: int) -> bool:
    return bool(numbers.position[number] != _ABSENT)


@inlined
def set_membership(numbers: IndexedSet, number: int, is_member: bool) -> None:
    """Add or remove a number, unless it is already as it should be."""
    position = numbers.position[number]
    size = numbers.size[0]
    if is_member and position == _ABSENT:
        numbers.members[size] = number
        numbers.position[number] = size
        numbers.size[0] = size + 1
    elif not is_member and position != _ABSENT:
        last = numbers.members[size - 1]
        numbers.members[position] = last
        numbers.position[last] = position
        numbers.position[number] = _ABSENT
        numbers.size[0] = size - 1


@inlined
def random_member(numbers: IndexedSet, rng: RngState) -> int:
    """A random member, or -1 if the set is empty."""
    if numbers.size[0] == 0:
        return -1
    return int(numbers.members[random_index(rng, numbers.size[0])])
