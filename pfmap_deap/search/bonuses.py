"""Bonuses for receivers that have long been unserved, which lead annealing out of local optima.

This is the constraint weighting of local searches for colouring and satisfiability. A receiver's
bonus rises while it has no link, and fades while it has one. Bonuses only decide which moves are
accepted, and no score includes them.

They are meant for networks in which no cell can be full. Elsewhere a link does not make a receiver
served, and they have shown no clear gain.
"""

from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats, Ints
from pfmap_deap.evaluator.jit import expanded
from pfmap_deap.search.association import Association
from pfmap_deap.search.blocked_network import BlockedNetwork
from pfmap_deap.search.interference import InterferenceState

# An update takes a bonus this share of the way to its goal. It was chosen on generated instances.
_UPDATE_RATE = 0.15


class Bonuses(NamedTuple):
    of_receiver: Floats
    moves_since_update: Ints  # of one entry, so that kernels can change it

    def reset(self) -> None:
        self.of_receiver.fill(0)
        self.moves_since_update.fill(0)


def make_bonuses(network: BlockedNetwork) -> Bonuses:
    return Bonuses(np.zeros(network.receivers), np.zeros(1, np.int64))


@expanded
def gained_bonus(
    network: BlockedNetwork,
    interference: InterferenceState,
    association: Association,
    bonuses: Bonuses,
    affected: int,
) -> float:
    """The bonuses that the move on trial wins, less those that it loses, before `reassociate`."""
    gain = 0.0
    for i in range(affected):
        t = association.affected[i].receiver
        has_link = False
        for f in range(network.frequencies):
            has_link |= interference.link[t, f] >= 0
        if has_link:
            gain += bonuses.of_receiver[t]
        if association.link[t] >= 0:
            gain -= bonuses.of_receiver[t]
    return gain


@expanded
def update_bonuses_if_due(
    network: BlockedNetwork, association: Association, bonuses: Bonuses, max_bonus: float
) -> None:
    """Count a move. An update takes a pass over the receivers, so it follows that many moves."""
    bonuses.moves_since_update[0] += 1
    if bonuses.moves_since_update[0] < len(association.link):
        return
    bonuses.moves_since_update[0] = 0
    for t in range(len(association.link)):
        goal = max_bonus * network.weight[t] if association.link[t] < 0 else 0.0
        bonuses.of_receiver[t] += _UPDATE_RATE * (goal - bonuses.of_receiver[t])
