"""Neighbours are transmitters that compete for the same receivers."""

import numpy as np

from pfmap_deap.arrays import Flags, Ints
from pfmap_deap.search.blocked_network import BlockedNetwork
from pfmap_deap.search.simd import BLOCK_SIZE

_SAMPLED_RECEIVERS = 32  # per transmitter
_STRONGEST_PER_RECEIVER = 6
_NEARBY_SHARES = 4  # A transmitter's nearby receivers are this many times its even share of all.


def find_neighbours(network: BlockedNetwork) -> Ints:
    """For each transmitter, a row of the others that are strongest at its nearby receivers.

    All rows have the same length. A close neighbour occurs many times in a row, so a random entry
    favours it. The row of a transmitter without neighbours holds only that transmitter.
    """
    row_length = _SAMPLED_RECEIVERS * _STRONGEST_PER_RECEIVER
    neighbours = np.repeat(np.arange(network.transmitters)[:, None], row_length, axis=1)
    for b in range(network.transmitters):
        nearby = _nearby_receivers(network, b)
        if len(nearby) == 0:
            continue
        sample = nearby[np.arange(_SAMPLED_RECEIVERS) * len(nearby) // _SAMPLED_RECEIVERS]
        entries = network.heard_range["start"][sample, None] + np.arange(_STRONGEST_PER_RECEIVER)
        exists = entries < network.heard_range["end"][sample, None]
        heard = network.heard_transmitter[entries[exists]]
        others = heard[heard != b]
        if len(others):
            neighbours[b] = np.resize(others, row_length)
    return neighbours


def _nearby_receivers(network: BlockedNetwork, b: int) -> Ints:
    """The receivers that hear a transmitter best, by falling gain."""
    start, end = network.first_block[b : b + 2]
    receivers = (network.block_first_receiver[start:end, None] + np.arange(BLOCK_SIZE)).ravel()
    gain = network.block_gain[start * BLOCK_SIZE : end * BLOCK_SIZE]
    even_share = max(1, network.receivers // network.transmitters)
    count = min(_NEARBY_SHARES * even_share, np.count_nonzero(gain))
    return receivers[np.argsort(-gain, kind="stable")[:count]]


def connected_components(neighbours: Ints, is_chosen: Flags) -> list[Ints]:
    """The connected components of the graph of neighbours, among the chosen transmitters."""
    chosen = np.flatnonzero(is_chosen)
    tails = np.repeat(chosen, neighbours.shape[1])
    heads = neighbours[chosen].ravel()
    is_inside = is_chosen[heads]
    tails, heads = tails[is_inside], heads[is_inside]
    # The lowest number in each component spreads along the edges until it labels all of it.
    label = np.arange(len(is_chosen))
    while (label[tails] != label[heads]).any():
        lower = np.minimum(label[tails], label[heads])
        np.minimum.at(label, tails, lower)
        np.minimum.at(label, heads, lower)
        label = label[label]
    return [chosen[label[chosen] == component] for component in np.unique(label[chosen])]
