"""Which transmitters compete for the same receivers."""

from itertools import pairwise

import numpy as np

from pfmap_deap.arrays import Flags, Ints
from pfmap_deap.search.lanes import WIDTH
from pfmap_deap.search.layout import Layout

_SAMPLES = 32
_RANKS = 6


def find_rivals(layout: Layout) -> Ints:
    """For each transmitter, the strongest others at a sample of the receivers that hear it best."""
    transmitters = len(layout.first) - 1
    near = 4 * max(1, len(layout.weight) // transmitters)
    rivals = np.repeat(np.arange(transmitters)[:, None], _SAMPLES * _RANKS, axis=1)
    for b, (first, end) in enumerate(pairwise(layout.first.tolist())):
        receivers = (layout.block[first:end, None] + np.arange(WIDTH)).ravel()
        gain = layout.gain[first * WIDTH : end * WIDTH]
        nearest = receivers[np.argsort(-gain, kind="stable")[: min(near, np.count_nonzero(gain))]]
        if len(nearest) == 0:
            continue
        sample = nearest[np.arange(_SAMPLES) * len(nearest) // _SAMPLES]
        ranks = layout.heard[sample, :1] + np.arange(_RANKS)
        heard = layout.source[ranks[ranks < layout.heard[sample, 2:]]]
        if (heard != b).any():
            rivals[b] = np.resize(heard[heard != b], rivals.shape[1])
    return rivals


def components(rivals: Ints, chosen: Flags) -> list[Ints]:
    """The groups into which the chosen transmitters fall, if rivals belong together."""
    members = np.flatnonzero(chosen)
    one, other = np.repeat(members, rivals.shape[1]), rivals[members].ravel()
    one, other = one[chosen[other]], other[chosen[other]]
    label = np.arange(len(chosen))
    while (label[one] != label[other]).any():
        lower = np.minimum(label[one], label[other])
        np.minimum.at(label, one, lower)
        np.minimum.at(label, other, lower)
        label = label[label]
    return [members[label[members] == name] for name in np.unique(label[members])]
