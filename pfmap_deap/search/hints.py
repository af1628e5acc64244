"""Translating between the annealer's packed links and the evaluator's hints."""

import numpy as np

from pfmap_deap.arrays import Links
from pfmap_deap.model.plan import no_links
from pfmap_deap.search.blocked_network import BlockedNetwork
from pfmap_deap.search.links import NO_LINK, PackedLinks, cells_of, links_to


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
