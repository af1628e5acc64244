"""An instance as the annealer's kernels read it. Nothing here changes during a search.

Only the receivers that can be served and are worth something are kept. They are sorted by their
three strongest transmitters, numbered anew, and padded to whole blocks of `BLOCK_SIZE`. The
receivers of a block then hear much the same transmitters, so a transmitter touches few blocks.

The gains are stored twice. By transmitter, there is one "gain block" for each block of receivers in
which somebody hears it. By receiver, there is a list of the transmitters heard, strongest first.

Links that need the same bandwidth and are worth the same form a class. Classes are numbered by
rising value per MHz, which is the order in which an overloaded cell drops them.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Floats, Ints
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.network import linear, reachable
from pfmap_deap.search.simd import BLOCK_SIZE, aligned_zeros

NO_CLASS = -1  # of a link that needs more than a whole cell's bandwidth
_MAX_CLASSES = 62  # A cell notes the classes that it holds in the bits of one integer.
# One receiver's part of the lists by receiver. From `servers_end` on, the transmitters are too weak
# to serve it even at full power, and only interfere.
_HEARD_RANGE = np.dtype([("start", "i8"), ("servers_end", "i8"), ("end", "i8")], align=True)


class BlockedNetwork(NamedTuple):
    frequencies: int
    padded_receivers: int
    noise_mw: float
    min_signal_mw: float
    capacity_mhz: float  # of a cell; infinite if no cell can ever be full
    power_mw: Floats  # per level
    serves: Floats  # per transmitter: 1, or 0 if it only interferes

    # Per profile, by rising threshold. If capacity is infinite, only the first profile is kept.
    min_share: Floats  # the SIR threshold, as the server's share of all that is received
    mhz_per_mbps: Floats

    # Per receiver.
    original_receiver: Ints  # its number in the instance
    weight: Floats
    demand_mbps: Floats
    link_class: NDArray[np.int8]  # by receiver and profile

    # The gains by receiver.
    heard_range: NDArray[np.void]  # of _HEARD_RANGE, per receiver
    heard_transmitter: NDArray[np.int32]
    heard_gain: Floats

    # The gains by transmitter. Transmitter b has the gain blocks from `first_block[b]` up to
    # `first_block[b + 1]`.
    first_block: Ints
    block_first_receiver: NDArray[np.int32]  # per gain block
    block_gain: Floats  # BLOCK_SIZE entries per gain block

    # Per class of link.
    class_mhz: Floats
    class_weight: Floats

    @property
    def transmitters(self) -> int:
        """Kernels cannot use this property, or the next."""
        return len(self.first_block) - 1

    @property
    def receivers(self) -> int:
        return len(self.weight)


_networks: WeakKeyDictionary[Evaluator, BlockedNetwork] = WeakKeyDictionary()


def blocked_network_of(evaluator: Evaluator) -> BlockedNetwork:
    """The evaluator's network, which is made on first use."""
    if evaluator not in _networks:
        _networks[evaluator] = _make_blocked_network(evaluator)
    return _networks[evaluator]


def _make_blocked_network(evaluator: Evaluator) -> BlockedNetwork:
    radio = evaluator.radio
    receivers = _sorted_receivers(evaluator)
    padded_receivers = (len(receivers) + BLOCK_SIZE - 1) // BLOCK_SIZE * BLOCK_SIZE
    weight = radio.weight[receivers]
    demand_mbps = radio.demand_mbps[receivers]

    can_overload = demand_mbps.sum() * radio.mhz_per_mbps[0] > radio.capacity_mhz
    profiles = len(radio.threshold) if can_overload else 1
    threshold = radio.threshold[:profiles]
    mhz_per_mbps = radio.mhz_per_mbps[:profiles].copy()

    need_mhz = demand_mbps[:, None] * mhz_per_mbps
    link_class, class_mhz, class_weight = _classify_links(need_mhz, weight)
    link_class[need_mhz > radio.capacity_mhz] = NO_CLASS
    first_block, block_first_receiver, block_gain = _gain_blocks(
        evaluator.instance.gain_db, receivers, padded_receivers
    )
    return BlockedNetwork(
        frequencies=radio.frequencies,
        padded_receivers=padded_receivers,
        noise_mw=radio.noise_mw,
        min_signal_mw=radio.min_signal_mw,
        capacity_mhz=radio.capacity_mhz if can_overload else np.inf,
        power_mw=radio.power_mw,
        serves=radio.serves,
        min_share=threshold / (1 + threshold),
        mhz_per_mbps=mhz_per_mbps,
        original_receiver=receivers,
        weight=weight,
        demand_mbps=demand_mbps,
        link_class=link_class,
        heard_range=_heard_ranges(evaluator, receivers),
        heard_transmitter=evaluator.by_receiver.transmitter,
        heard_gain=evaluator.by_receiver.gain,
        first_block=first_block,
        block_first_receiver=block_first_receiver,
        block_gain=block_gain,
        class_mhz=class_mhz,
        class_weight=class_weight,
    )


def _sorted_receivers(evaluator: Evaluator) -> Ints:
    """The receivers that are worth serving, sorted by their three strongest transmitters."""
    by_receiver = evaluator.by_receiver
    receivers = np.flatnonzero(reachable(evaluator.instance) & (evaluator.radio.weight > 0))
    if len(receivers) == 0:
        return receivers
    first = by_receiver.first[receivers]
    last = by_receiver.first[receivers + 1] - 1
    # The last key of `lexsort` counts most.
    keys = [by_receiver.transmitter[np.minimum(first + rank, last)] for rank in (2, 1, 0)]
    return receivers[np.lexsort(keys)]


def _heard_ranges(evaluator: Evaluator, receivers: Ints) -> NDArray[np.void]:
    radio = evaluator.radio
    by_receiver = evaluator.by_receiver
    is_usable = by_receiver.gain * radio.power_mw[-1] >= radio.weakest_usable_mw
    usable_before = np.concatenate([[0], np.cumsum(is_usable)])
    start = by_receiver.first[receivers]
    end = by_receiver.first[receivers + 1]
    ranges = np.zeros(len(receivers), _HEARD_RANGE)
    ranges["start"] = start
    ranges["servers_end"] = start + usable_before[end] - usable_before[start]
    ranges["end"] = end
    return ranges


def _classify_links(
    need_mhz: Floats, receiver_weight: Floats
) -> tuple[NDArray[np.int8], Floats, Floats]:
    """The class of each receiver with each profile, and each class's mean need and mean weight.

    If there would be too many classes, those of similar value per MHz are merged.
    """
    needs = need_mhz.ravel()
    weights = np.repeat(receiver_weight, need_mhz.shape[1])
    # Complex numbers sort by their real part, and then by their imaginary part.
    keys = weights / (needs + 1e-12) + 1j * weights
    distinct_keys, classes = np.unique(keys, return_inverse=True)
    if len(distinct_keys) > _MAX_CLASSES:
        last_rank = np.cumsum(np.bincount(classes)) - 1
        quantile = last_rank * _MAX_CLASSES // len(needs)
        _, merged_class = np.unique(quantile, return_inverse=True)
        classes = merged_class[classes]
    sizes = np.bincount(classes)
    class_mhz = np.bincount(classes, needs) / sizes
    class_weight = np.bincount(classes, weights) / sizes
    return classes.astype(np.int8).reshape(need_mhz.shape), class_mhz, class_weight


def _gain_blocks(
    gain_db: Floats, receivers: Ints, padded_receivers: int
) -> tuple[Ints, NDArray[np.int32], Floats]:
    """The network's `first_block`, `block_first_receiver` and `block_gain`."""
    first_receivers = []
    gains = []
    padded_db = np.full(padded_receivers, -np.inf)
    for transmitter_db in gain_db.T:
        padded_db[: len(receivers)] = transmitter_db[receivers]
        blocks_db = padded_db.reshape(-1, BLOCK_SIZE)
        heard = np.flatnonzero(blocks_db.max(axis=1) > -np.inf)
        first_receivers.append(heard * BLOCK_SIZE)
        gains.append(linear(blocks_db[heard].ravel()))
    first_block = np.cumsum([0, *map(len, first_receivers)])
    block_gain = np.concatenate(gains, out=aligned_zeros(first_block[-1] * BLOCK_SIZE))
    return first_block, np.concatenate(first_receivers).astype(np.int32), block_gain
