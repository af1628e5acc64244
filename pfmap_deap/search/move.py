"""A move is a list of changes of level, which are accepted or rejected together.

The annealer has one `Move`, which each proposal overwrites. Only the first `size[0]` of its changes
count. Each of them names another cell, and a level other than that cell's present one. The genes
stay as they are until the move is accepted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Ints

# The kinds of move. A group is a transmitter with some of its neighbours.
NUDGE = 0  # Raise or lower the level of a cell that is on.
SWITCH_OFF = 1
SWITCH_ON = 2  # Switch a cell on at a random level.
SERVE = 3  # Give a waiting receiver a link, by raising a server or lowering its interferers.
SWAP_FREQUENCIES = 4  # Swap one transmitter's levels on two frequencies.
SWAP_WITH_NEIGHBOUR = 5  # Swap two transmitters' levels on one frequency.
SWAP_GROUP_FREQUENCIES = 6  # Swap a group's levels on two frequencies.
NUDGE_GROUP = 7  # Raise or lower a group's levels on one frequency, all by the same amount.
TRIM = 8  # Lower a cell by one level, or switch it off.
REVERT = 9  # Return a transmitter to the levels from which changes are counted.
REASSIGN = 10  # Change no level, and let one receiver choose its cell again.
GIVEN = 11  # The caller has written the move.
KIND_COUNT = 12

MAX_CHANGES = 256  # in one move
_CHANGE = np.dtype([("transmitter", "i8"), ("frequency", "i8"), ("level", "i8")], align=True)


class Move(NamedTuple):
    changes: NDArray[np.void]  # of _CHANGE
    size: Ints  # of one entry, so that kernels can change it

    def write(self, transmitters: Ints, frequencies: Ints, levels: np.ndarray) -> None:
        """Replace the changes, from Python."""
        size = len(transmitters)
        self.changes["transmitter"][:size] = transmitters
        self.changes["frequency"][:size] = frequencies
        self.changes["level"][:size] = levels
        self.size[0] = size


def make_move() -> Move:
    return Move(changes=np.zeros(MAX_CHANGES, _CHANGE), size=np.zeros(1, np.int64))
