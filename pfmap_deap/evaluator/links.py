"""Reading and building `Links`, the array that says how each receiver is served."""

import numpy as np

from pfmap_deap.arrays import Flags, Ints, Links
from pfmap_deap.evaluator.network import Radio
from pfmap_deap.model.plan import no_links

# The columns of `Links`.
TRANSMITTER, FREQUENCY, PROFILE = range(3)


def is_served(links: Links) -> Flags:
    return links[:, TRANSMITTER] >= 0


def serving_cells(radio: Radio, links: Links) -> Ints:
    """The cell of each receiver, or a negative number if it is not served."""
    return np.asarray(links[:, TRANSMITTER] * radio.frequencies + links[:, FREQUENCY], np.int64)


def make_links(radio: Radio, receiver: Ints, cell: Ints, profile_index: Ints) -> Links:
    """Links that serve each of these receivers by the given cell, and serve nobody else."""
    links = no_links(len(radio.weight))
    links[receiver, TRANSMITTER], links[receiver, FREQUENCY] = np.divmod(cell, radio.frequencies)
    links[receiver, PROFILE] = radio.profile[profile_index]
    return links
