"""Sets of small numbers from which a member can be drawn, and the draws themselves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Ints
from pfmap_deap.evaluator.jit import inlined

Dice = NDArray[np.uint64]  # the state of a SplitMix64 generator


class Roster(NamedTuple):
    members: Ints  # the last entry is their number
    place: Ints  # of each number among them, or -1


def make_roster(size: int) -> Roster:
    return Roster(np.zeros(size + 1, np.int64), np.full(size, -1))


@inlined
def enrol(roster: Roster, number: int, is_member: bool) -> None:
    place, members = roster.place[number], roster.members
    if is_member and place < 0:
        roster.place[number], members[members[-1]] = members[-1], number
        members[-1] += 1
    elif place >= 0 and not is_member:
        members[-1] -= 1
        members[place] = members[members[-1]]
        roster.place[members[place]] = place
        roster.place[number] = -1


@inlined
def uniform(dice: Dice) -> float:
    dice[0] += np.uint64(0x9E3779B97F4A7C15)
    mixed = (dice[0] ^ dice[0] >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(mixed >> np.uint64(11)) * 2.0**-53)


@inlined
def below(dice: Dice, count: int) -> int:
    return int(uniform(dice) * count)


@inlined
def draw(roster: Roster, dice: Dice) -> int:
    """A member, or -1 if there is none."""
    return int(roster.members[below(dice, roster.members[-1])]) if roster.members[-1] else -1
