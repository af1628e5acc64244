"""An instance as the local search sees it: blocks of similar receivers, and classes of links."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Floats, Ints
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.network import linear, reachable
from pfmap_deap.search.lanes import WIDTH, aligned_zeros

_MOST_CLASSES = 62  # one bit each


class Layout(NamedTuple):
    """Receivers that are worth serving get new numbers, and are padded to whole blocks."""

    frequencies: int
    size: int  # with the padding
    noise_mw: float
    min_signal_mw: float
    capacity_mhz: float  # infinite if it cannot bind
    power_mw: Floats
    serves: Floats
    # Per ladder step: the share of all that is heard which the server needs, and MHz per Mbit/s.
    share: Floats
    mhz_per_mbps: Floats
    # Per receiver.
    original: Ints
    weight: Floats
    demand_mbps: Floats
    heard: Ints  # where its row of the hearing begins, where servers end, and where it ends
    kind: NDArray[np.int8]  # by receiver and step: its class, or -1 if no cell could hold it
    # The evaluator's hearing: strongest gain first.
    source: NDArray[np.int32]
    source_gain: Floats
    # The blocks that hear transmitter b go from `first[b]` to `first[b + 1]`.
    first: Ints
    block: NDArray[np.int32]  # its first receiver
    gain: Floats
    # Per class of link, by rising worth per MHz.
    class_mhz: Floats
    class_weight: Floats


def make_layout(evaluator: Evaluator) -> Layout:
    instance, radio, by_receiver = evaluator.instance, evaluator.radio, evaluator.by_receiver
    wanted = np.flatnonzero(reachable(instance) & (radio.weight > 0))
    first, end = by_receiver.first[wanted], by_receiver.first[wanted + 1]
    loudest = [by_receiver.transmitter[np.minimum(first + rank, end - 1)] for rank in (2, 1, 0)]
    original = wanted[np.lexsort(loudest)] if len(wanted) else wanted
    size = -(-len(original) // WIDTH) * WIDTH
    weight, demand_mbps = radio.weight[original], radio.demand_mbps[original]
    binds = demand_mbps.sum() * radio.mhz_per_mbps[0] > radio.capacity_mhz
    steps = slice(None if binds else 1)
    need_mhz = demand_mbps[:, None] * radio.mhz_per_mbps[steps]
    kind, class_mhz, class_weight = _classes(need_mhz, weight)
    kind[need_mhz > radio.capacity_mhz] = -1

    usable_mw = max(radio.threshold[0] * radio.noise_mw, radio.min_signal_mw)
    usable = np.concatenate([[0], np.cumsum(by_receiver.gain * radio.power_mw[-1] >= usable_mw)])
    first, end = by_receiver.first[original], by_receiver.first[original + 1]
    return Layout(
        radio.frequencies,
        size,
        radio.noise_mw,
        radio.min_signal_mw,
        radio.capacity_mhz if binds else np.inf,
        radio.power_mw,
        radio.serves,
        (radio.threshold / (1 + radio.threshold))[steps].copy(),
        radio.mhz_per_mbps[steps].copy(),
        original,
        weight,
        demand_mbps,
        np.column_stack([first, first + usable[end] - usable[first], end]),
        kind,
        by_receiver.transmitter,
        by_receiver.gain,
        *_blocks(instance.gain_db, original, size),
        class_mhz,
        class_weight,
    )


def _classes(need_mhz: Floats, weight: Floats) -> tuple[NDArray[np.int8], Floats, Floats]:
    """Links of equal need and weight are one class. Of too many, similar ones are."""
    need, weight = need_mhz.ravel(), np.repeat(weight, need_mhz.shape[1])
    _, one, kind = np.unique(weight / (need + 1e-12) + 1j * weight, True, True)
    if len(one) > _MOST_CLASSES:
        rank = np.cumsum(np.bincount(kind)) - 1
        kind = np.unique(rank * _MOST_CLASSES // len(need), return_inverse=True)[1][kind]
    members = np.bincount(kind)
    means = (np.bincount(kind, own) / members for own in (need, weight))
    return kind.astype(np.int8).reshape(need_mhz.shape), *means  # type: ignore[return-value]


def _blocks(gain_db: Floats, original: Ints, size: int) -> tuple[Ints, NDArray[np.int32], Floats]:
    blocks, gains = [], []
    column = np.full(size, -np.inf)
    for own in gain_db.T:
        column[: len(original)] = own[original]
        rows = column.reshape(-1, WIDTH)
        heard = np.flatnonzero(rows.max(axis=1) > -np.inf)
        blocks.append(heard * WIDTH)
        gains.append(linear(rows[heard].ravel()))
    first = np.cumsum([0, *map(len, blocks)])
    gain = np.concatenate(gains, out=aligned_zeros(first[-1] * WIDTH))
    return first, np.concatenate(blocks).astype(np.int32), gain
