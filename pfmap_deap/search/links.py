"""A link in one integer: the cell that serves a receiver, and the profile that it uses.

The low bits hold the index into the profile table, and the others the cell's number. So one
comparison tells whether either has changed. Every link is at least 0, and `NO_LINK` is negative.

`as_hint` and `from_hint` translate between these packed links and the evaluator's hints.
"""

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Ints, Links
from pfmap_deap.evaluator.jit import inlined
from pfmap_deap.model.plan import no_links
from pfmap_deap.search.blocked_network import BlockedNetwork

PackedLinks = NDArray[np.int32]

NO_LINK = -1
NO_CELL = -1  # which is also the cell of NO_LINK
_PROFILE_BITS = 6
_PROFILE_MASK = (1 << _PROFILE_BITS) - 1


@inlined
def make_link(cell: int, profile: int) -> int:
    return (cell << _PROFILE_BITS) | profile


@inlined
def cell_of(link: int) -> int:
    return link >> _PROFILE_BITS


@inlined
def profile_of(link: int) -> int:
    return link & _PROFILE_MASK


# Only kernels can call the functions above. Those below are for arrays in Python.


def links_to(cells: PackedLinks | Ints) -> PackedLinks:
    """Links to these cells, with the first profile."""
    return (cells << _PROFILE_BITS).astype(np.int32)


def cells_of(links: PackedLinks) -> NDArray[np.int32]:
    return links >> _PROFILE_BITS


def profiles_of(links: PackedLinks) -> NDArray[np.int32]:
    return links & _PROFILE_MASK


def as_hint(network: BlockedNetwork, link: PackedLinks, instance_receivers: int) -> Links:
    """Links for all the instance's receivers, in which every profile is 0."""
    has_link = link != NO_LINK
    b, f = np.divmod(cells_of(link[has_link]), network.frequencies)
    hint = no_links(instance_receivers)
    hint[network.original_receiver[has_link]] = np.column_stack([b, f, np.zeros_like(b)])
    return hint


def from_hint(network: BlockedNetwork, hint: Links | None) -> PackedLinks:
    if hint is None:
        return np.full(network.receivers, NO_LINK, np.int32)
    b, f, _ = hint[network.original_receiver].T
    return np.where(b >= 0, links_to(b * network.frequencies + f), NO_LINK)
