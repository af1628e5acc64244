"""What every receiver hears on every frequency, kept up to date as single powers change.

Layout: `total_mw` and `strongest_mw` have an entry for each receiver on each frequency, at index
`f * padded_receivers + t`, so a block of receivers on one frequency is one vector. `link[t, f]` is
the link that the receiver could use on that frequency. Which of its links it does use is decided in
`association`.

Invariant: `total_mw` is the sum of noise and all signals. Where there is a link, `strongest_mw` is
its server's signal, and the link has the best profile that their ratio allows. Elsewhere it is only
an upper bound on any signal that could serve. So a change of power takes one vector pass over the
transmitter's blocks, and needs more work only where a threshold is crossed or the server changes.

The pass skips the blocks in which the transmitter is faint. That error, and those of rounding,
accumulate until the next `rebuild_interference`.

Whatever a move overwrites goes into an undo log, from which a rejected move is taken back.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Floats, Genes, Ints
from pfmap_deap.evaluator.jit import expanded, helper, inlined, int64
from pfmap_deap.search.blocked_network import BlockedNetwork
from pfmap_deap.search.links import NO_CELL, NO_LINK, PackedLinks, cell_of, make_link
from pfmap_deap.search.move import Move
from pfmap_deap.search.simd import (
    ALL_LANES,
    BLOCK_SIZE,
    Vector,
    aligned_zeros,
    broadcast,
    has_bit,
    load,
    lowest_bit,
    maximum,
    minimum,
    store,
    where,
    without_lowest_bit,
)

# The undo log holds this many blocks, but no fewer and no more than so many passes over all blocks.
_LOG_BLOCKS = 2**16
_MIN_LOG_PASSES = 4
_MAX_LOG_PASSES = 128
_SAVED_PER_BLOCK = 2 * BLOCK_SIZE  # a vector of `total_mw`, and then one of `strongest_mw`
_NO_PROFILE = -1
_LOUD = 1e5  # times the noise; the rounding error of such a signal is far below the tolerance

# A gain block in which the transmitter is not faint.
_STRONG_BLOCK = np.dtype([("gain_block", "i4"), ("first_receiver", "i4")], align=True)
_LINK_CHANGE = np.dtype([("receiver", "i4"), ("frequency", "i4"), ("old_link", "i4")], align=True)
# A block in which a change of power may have changed links. The masks have a bit per receiver.
_FLAGGED_BLOCK = np.dtype(
    [
        ("first_receiver", "i4"),
        ("needs_check", "u1"),  # Its link may have changed.
        ("is_strongest", "u1"),  # The changed transmitter is its strongest.
        ("other_stays_strongest", "u1"),  # Another transmitter was its strongest, and still is.
    ],
    align=True,
)


class InterferenceState(NamedTuple):
    total_mw: Floats
    strongest_mw: Floats
    emitted_mw: Floats  # by frequency and transmitter
    link: PackedLinks  # by receiver and frequency

    faint_mw: Floats  # per receiver: a signal that cannot exceed this is faint
    # Transmitter b has `strong_count[b]` strong blocks, from the network's `first_block[b]` on.
    strong_blocks: NDArray[np.void]
    strong_count: Ints

    # The undo log of the move on trial. `apply_move` returns how much of it is in use.
    saved_mw: Floats
    link_changes: NDArray[np.void]

    flagged_blocks: NDArray[np.void]  # scratch space for one change of power


def make_interference_state(network: BlockedNetwork) -> InterferenceState:
    entries = network.frequencies * network.padded_receivers
    blocks = network.padded_receivers // BLOCK_SIZE
    log_blocks = int(np.clip(_LOG_BLOCKS, _MIN_LOG_PASSES * blocks, _MAX_LOG_PASSES * blocks))
    # Two lists have a spare entry, as they are written before it is known whether they grow.
    return InterferenceState(
        total_mw=aligned_zeros(entries),
        strongest_mw=aligned_zeros(entries),
        emitted_mw=np.zeros((network.frequencies, network.transmitters)),
        link=np.full((network.padded_receivers, network.frequencies), NO_LINK, np.int32),
        faint_mw=aligned_zeros(network.padded_receivers),
        strong_blocks=np.zeros(len(network.block_first_receiver), _STRONG_BLOCK),
        strong_count=np.zeros(network.transmitters, np.int64),
        saved_mw=aligned_zeros(log_blocks * _SAVED_PER_BLOCK),
        link_changes=np.zeros(log_blocks * BLOCK_SIZE + 1, _LINK_CHANGE),
        flagged_blocks=np.zeros(blocks + 1, _FLAGGED_BLOCK),
    )


# One receiver on one frequency


@expanded
def _find_server(network: BlockedNetwork, state: InterferenceState, t: int, f: int) -> int:
    """Return the transmitter with the strongest signal, or -1, and set `strongest_mw`.

    The search ends as soon as no remaining transmitter can be the strongest, or can serve.
    """
    entry = f * network.padded_receivers + t
    total_mw = state.total_mw[entry]
    # The two factors near 1 keep rounding errors from ending the search too early.
    needed_mw = max(network.min_share[0] * total_mw, network.min_signal_mw) * (1 - 1e-12)
    unexplained_mw = total_mw * (1 + 1e-14) - network.noise_mw
    strongest_mw = 0.0
    server = -1
    heard = network.heard_range[t]
    for i in range(heard.start, heard.servers_end):
        b = network.heard_transmitter[i]
        gain = network.heard_gain[i]
        bound_mw = min(gain * network.power_mw[-1], unexplained_mw)
        if bound_mw <= strongest_mw or bound_mw < needed_mw:
            strongest_mw = max(strongest_mw, bound_mw)
            break
        signal_mw = gain * state.emitted_mw[f, b]
        unexplained_mw -= signal_mw
        if signal_mw * network.serves[b] > strongest_mw:
            strongest_mw = signal_mw
            server = b
    state.strongest_mw[entry] = strongest_mw
    return server


@inlined
def _best_profile(
    min_share: Floats, min_signal_mw: float, signal_mw: float, total_mw: float
) -> int:
    """The last profile whose threshold a signal meets, or `_NO_PROFILE`."""
    profile = _NO_PROFILE
    for share in min_share:
        if signal_mw >= share * total_mw:
            profile += 1
    return profile if signal_mw >= min_signal_mw else _NO_PROFILE


@inlined
def _find_link(network: BlockedNetwork, state: InterferenceState, t: int, f: int, cell: int) -> int:
    """A receiver's link on a frequency. `cell` is its strongest, or `NO_CELL` if not known."""
    entry = f * network.padded_receivers + t
    total_mw = state.total_mw[entry]
    min_share, min_signal_mw = network.min_share, network.min_signal_mw
    profile = _best_profile(min_share, min_signal_mw, state.strongest_mw[entry], total_mw)
    if profile >= 0 and cell < 0:
        # That profile came from an upper bound, which the search makes exact.
        cell = _find_server(network, state, t, f) * network.frequencies + f
        profile = _best_profile(min_share, min_signal_mw, state.strongest_mw[entry], total_mw)
    if profile < 0 or cell < 0:
        return NO_LINK
    return make_link(cell, profile)


# Computing everything afresh


@helper
def rebuild_interference(
    network: BlockedNetwork, state: InterferenceState, faint_share: float
) -> None:
    """Compute the whole state from `emitted_mw`, counting every signal.

    From then on, a signal is faint if at full power it is no more than `faint_share` of the noise
    and interference on the receiver's quietest frequency.
    """
    _sum_signals(network, state)
    _set_faint_limits(network, state, faint_share)
    _list_strong_blocks(network, state)
    for t in range(len(network.weight)):
        for f in range(network.frequencies):
            state.link[t, f] = _find_link(network, state, t, f, int64(NO_CELL))


@expanded
def _sum_signals(network: BlockedNetwork, state: InterferenceState) -> None:
    for entry in range(len(state.total_mw)):
        state.total_mw[entry] = network.noise_mw
        state.strongest_mw[entry] = 0.0
    for f in range(network.frequencies):
        for b in range(len(state.strong_count)):
            if state.emitted_mw[f, b] == 0:
                continue
            power = broadcast(state.emitted_mw[f, b])
            serves = broadcast(network.serves[b])
            for block in range(network.first_block[b], network.first_block[b + 1]):
                entry = f * network.padded_receivers + network.block_first_receiver[block]
                signal = load(network.block_gain, block * BLOCK_SIZE) * power
                store(state.total_mw, entry, load(state.total_mw, entry) + signal)
                strongest = maximum(load(state.strongest_mw, entry), signal * serves)
                store(state.strongest_mw, entry, strongest)


@expanded
def _set_faint_limits(
    network: BlockedNetwork, state: InterferenceState, faint_share: float
) -> None:
    for first_receiver in range(0, network.padded_receivers, BLOCK_SIZE):
        quietest = broadcast(np.inf)
        for f in range(network.frequencies):
            entry = f * network.padded_receivers + first_receiver
            disturbance = load(state.total_mw, entry) - load(state.strongest_mw, entry)
            quietest = minimum(quietest, disturbance)
        quietest = maximum(quietest, broadcast(network.noise_mw))
        store(state.faint_mw, first_receiver, quietest * broadcast(faint_share))


@expanded
def _list_strong_blocks(network: BlockedNetwork, state: InterferenceState) -> None:
    full_power = broadcast(network.power_mw[-1])
    for b in range(len(state.strong_count)):
        start = network.first_block[b]
        count = 0
        for block in range(start, network.first_block[b + 1]):
            first_receiver = network.block_first_receiver[block]
            # Writing every block, and counting only the strong ones, spares a branch.
            strong = state.strong_blocks[start + count]
            strong.gain_block = block
            strong.first_receiver = first_receiver
            signal = load(network.block_gain, block * BLOCK_SIZE) * full_power
            is_faint = load(state.faint_mw, first_receiver) >= signal
            if is_faint != ALL_LANES:
                count += 1
        state.strong_count[b] = count


# Applying a move


@expanded
def fits_undo_log(state: InterferenceState, move: Move, passes: int) -> bool:
    """Whether the log has room even if each pass of the move changes every link that it can."""
    blocks = 0
    for i in range(move.size[0]):
        blocks += state.strong_count[move.changes[i].transmitter]
    return passes * blocks * BLOCK_SIZE < len(state.link_changes)


@expanded
def apply_move(network: BlockedNetwork, state: InterferenceState, move: Move) -> tuple[int, int]:
    """Change the move's powers. Return how many blocks and link changes the undo log holds."""
    saved_blocks = 0
    changed_links = 0
    for i in range(move.size[0]):
        change = move.changes[i]
        b, f = change.transmitter, change.frequency
        power_mw = network.power_mw[change.level]
        blocks = _strong_blocks_of(network, state, b)
        first_entry = f * network.padded_receivers
        flagged = _update_blocks(
            blocks,
            network.block_gain,
            state.total_mw[first_entry:],
            state.strongest_mw[first_entry:],
            state.saved_mw[saved_blocks * _SAVED_PER_BLOCK :],
            state.flagged_blocks,
            network.min_share,
            state.emitted_mw[f, b],
            power_mw,
            network.noise_mw,
            network.min_signal_mw,
        )
        state.emitted_mw[f, b] = power_mw
        saved_blocks += len(blocks)
        changed_links = _update_links(network, state, b, f, flagged, changed_links)
    return saved_blocks, changed_links


@expanded
def _strong_blocks_of(
    network: BlockedNetwork, state: InterferenceState, b: int
) -> NDArray[np.void]:
    start = network.first_block[b]
    return state.strong_blocks[start : start + state.strong_count[b]]


@helper
def _update_blocks(
    blocks: NDArray[np.void],
    block_gain: Floats,
    total_mw: Floats,
    strongest_mw: Floats,
    saved_mw: Floats,
    flagged_blocks: NDArray[np.void],
    min_share: Floats,
    old_power_mw: float,
    new_power_mw: float,
    noise_mw: float,
    min_signal_mw: float,
) -> int:
    """Apply one change of power to a transmitter's blocks, and return how many it has flagged.

    Layout: `total_mw` and `strongest_mw` start at the changed frequency, and `saved_mw` at the free
    end of the undo log. Each turn of the loop handles one block. Its powers are vectors with a lane
    for each receiver, and its conditions are masks with a bit for each, so `^` reads "differs".

    A link depends only on the server and on the thresholds that its signal meets. A block is
    flagged if either may have changed for one of its receivers, so all other links stay right. A
    needless flag costs only time, as `_update_links` then finds the same link again.

    This is the annealer's innermost loop. It is given plain arrays and is not inlined, so that its
    variables stay in registers.
    """
    old_power = broadcast(old_power_mw)
    new_power = broadcast(new_power_mw)
    noise = broadcast(noise_mw)
    min_signal = broadcast(min_signal_mw)
    # Four thresholds are tested here. If there are fewer, the last is repeated.
    last_profile = len(min_share) - 1
    share_0 = broadcast(min_share[0])
    share_1 = broadcast(min_share[min(1, last_profile)])
    share_2 = broadcast(min_share[min(2, last_profile)])
    share_3 = broadcast(min_share[min(3, last_profile)])
    flagged = 0
    for i in range(len(blocks)):
        # Save the block for `undo_move`.
        first_receiver = int64(blocks[i].first_receiver)
        gain = load(block_gain, blocks[i].gain_block * BLOCK_SIZE)
        old_total = load(total_mw, first_receiver)
        old_strongest = load(strongest_mw, first_receiver)
        store(saved_mw, i * _SAVED_PER_BLOCK, old_total)
        store(saved_mw, i * _SAVED_PER_BLOCK + BLOCK_SIZE, old_strongest)

        # Replace the transmitter's signal.
        old_signal = gain * old_power
        signal = gain * new_power
        was_strongest = old_strongest == old_signal
        noise_and_others = maximum(old_total - old_signal, noise)  # Rounding may leave less.
        # Where this transmitter was the strongest, no other exceeds it or the sum of the others.
        runner_up_bound = minimum(old_strongest, noise_and_others - noise)
        strongest_other = where(was_strongest, runner_up_bound, old_strongest)
        total = noise_and_others + signal
        strongest = maximum(signal, strongest_other)
        store(total_mw, first_receiver, total)
        store(strongest_mw, first_receiver, strongest)

        # Find the receivers that gain or lose a link, or may have another server.
        had_link = (old_strongest >= share_0 * old_total) & (old_strongest >= min_signal)
        has_link = (strongest >= share_0 * total) & (strongest >= min_signal)
        is_strongest = strongest == signal
        stays_strongest = was_strongest & is_strongest
        other_stays_strongest = (strongest == old_strongest) & ~was_strongest
        may_change_server = ~stays_strongest & ~other_stays_strongest
        needs_check = (has_link ^ had_link) | (has_link & may_change_server)

        # Add those that may have another profile.
        if last_profile > 0:
            needs_check |= _crosses(share_1, old_strongest, old_total, strongest, total)
            needs_check |= _crosses(share_2, old_strongest, old_total, strongest, total)
            needs_check |= _crosses(share_3, old_strongest, old_total, strongest, total)
            if last_profile > 3:  # Any link may have crossed a threshold that is not tested.
                needs_check |= has_link

        # Writing every block, and counting only the flagged ones, spares a branch. The unsigned
        # index spares Numba's test for a negative one.
        flag = flagged_blocks[np.uint64(flagged)]
        flag.first_receiver = first_receiver
        flag.needs_check = needs_check
        flag.is_strongest = is_strongest
        flag.other_stays_strongest = other_stays_strongest
        if needs_check:
            flagged += 1
    return flagged


@expanded
def _crosses(
    share: Vector, old_signal: Vector, old_total: Vector, signal: Vector, total: Vector
) -> int:
    """The mask of the signals that have this share of the total before or after, but not both."""
    crosses: int = (signal >= share * total) ^ (old_signal >= share * old_total)
    return crosses


@expanded
def _update_links(
    network: BlockedNetwork,
    state: InterferenceState,
    b: int,
    f: int,
    flagged: int,
    changed_links: int,
) -> int:
    """Find the flagged receivers' links again. Return the new length of `link_changes`."""
    for i in range(flagged):
        flag = state.flagged_blocks[i]
        unchecked = int64(flag.needs_check)
        while unchecked:
            lane = lowest_bit(unchecked)
            unchecked = without_lowest_bit(unchecked)
            t = flag.first_receiver + lane
            old_link = state.link[t, f]
            cell = int64(NO_CELL)
            if has_bit(flag.other_stays_strongest, lane):
                cell = cell_of(old_link)
            if has_bit(flag.is_strongest, lane):
                cell = b * network.frequencies + f
            link = _find_link(network, state, t, f, cell)
            state.link[t, f] = link
            logged = state.link_changes[changed_links]
            logged.receiver = t
            logged.frequency = f
            logged.old_link = old_link
            if link != old_link:
                changed_links += 1
    return changed_links


@expanded
def resum_loud_receivers(
    network: BlockedNetwork, state: InterferenceState, move: Move, genes: Genes, changed_links: int
) -> int:
    """After `apply_move`, add up afresh what a receiver hears where a loud signal has fallen.

    Subtracting such a signal leaves few digits of the rest. `genes` are the levels before the move.
    Return the new length of `link_changes`.
    """
    for i in range(move.size[0]):
        change = move.changes[i]
        b, f = change.transmitter, change.frequency
        if change.level >= genes[b, f]:
            continue
        loud_gain = broadcast(_LOUD * network.noise_mw / network.power_mw[genes[b, f]])
        for block in _strong_blocks_of(network, state, b):
            loud = int64(load(network.block_gain, block.gain_block * BLOCK_SIZE) >= loud_gain)
            while loud:
                t = block.first_receiver + lowest_bit(loud)
                loud = without_lowest_bit(loud)
                _resum(network, state, t, f)
                link = _find_link(network, state, t, f, int64(NO_CELL))
                if link != state.link[t, f]:
                    logged = state.link_changes[changed_links]
                    logged.receiver, logged.frequency, logged.old_link = t, f, state.link[t, f]
                    state.link[t, f] = link
                    changed_links += 1
    return changed_links


@expanded
def _resum(network: BlockedNetwork, state: InterferenceState, t: int, f: int) -> None:
    total_mw = network.noise_mw
    strongest_mw = 0.0
    heard = network.heard_range[t]
    for i in range(heard.start, heard.end):
        b = network.heard_transmitter[i]
        signal_mw = network.heard_gain[i] * state.emitted_mw[f, b]
        total_mw += signal_mw
        strongest_mw = max(strongest_mw, signal_mw * network.serves[b])
    state.total_mw[f * network.padded_receivers + t] = total_mw
    state.strongest_mw[f * network.padded_receivers + t] = strongest_mw


# Taking a move back


@expanded
def undo_move(
    network: BlockedNetwork,
    state: InterferenceState,
    move: Move,
    genes: Genes,
    saved_blocks: int,
    changed_links: int,
) -> None:
    """Return to the powers of `genes`, given the two lengths that `apply_move` returned.

    The log is read backwards, because a move may have changed the same entry several times.
    """
    for i in range(move.size[0] - 1, -1, -1):
        change = move.changes[i]
        b, f = change.transmitter, change.frequency
        state.emitted_mw[f, b] = network.power_mw[genes[b, f]]
        blocks = _strong_blocks_of(network, state, b)
        saved_blocks -= len(blocks)
        first_entry = f * network.padded_receivers
        _restore_blocks(
            blocks,
            state.total_mw[first_entry:],
            state.strongest_mw[first_entry:],
            state.saved_mw[saved_blocks * _SAVED_PER_BLOCK :],
        )
    for i in range(changed_links - 1, -1, -1):
        logged = state.link_changes[i]
        state.link[logged.receiver, logged.frequency] = logged.old_link


@helper
def _restore_blocks(
    blocks: NDArray[np.void], total_mw: Floats, strongest_mw: Floats, saved_mw: Floats
) -> None:
    for i in range(len(blocks)):
        first_receiver = blocks[i].first_receiver
        store(total_mw, first_receiver, load(saved_mw, i * _SAVED_PER_BLOCK))
        store(strongest_mw, first_receiver, load(saved_mw, i * _SAVED_PER_BLOCK + BLOCK_SIZE))
