"""What every receiver hears on every frequency, kept up to date as single powers change.

A slot is a receiver on a frequency. It holds the total of noise and signals, and `top`. Where the
slot has a link, that is its server's signal; elsewhere it need only be no less than any signal
that could serve. So a change is one vector pass over the blocks that hear the transmitter well,
and only slots that cross a threshold get any further work. Faint signals and rounding errors are
put right by `rebuild`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Floats, Ints
from pfmap_deap.evaluator.jit import helper, inlined, int64
from pfmap_deap.search.lanes import (
    WIDTH,
    aligned_zeros,
    larger,
    load,
    lowest_bit,
    smaller,
    spread,
    store,
    where,
)
from pfmap_deap.search.layout import Layout

# A link is its cell shifted by this, with its ladder step in the low bits; -1 is none.
STEP_BITS = 6
STEP_MASK = 2**STEP_BITS - 1
# The journal has room for this many blocks, or for some passes over all of them.
_JOURNAL_BLOCKS, _LEAST_PASSES, _MOST_PASSES = 2**16, 4, 128


class Field(NamedTuple):
    # By frequency, and then receiver or transmitter.
    total: Floats
    top: Floats
    emitted_mw: Floats
    link: NDArray[np.int32]  # by receiver and frequency
    # Per transmitter, from `layout.first`: the blocks in which it is not faint, as rows of the
    # block's number and its first receiver.
    near: NDArray[np.int32]
    near_count: Ints
    faint_mw: Floats  # per receiver
    # The journal of the move on trial: blocks' old values, and slots' old links.
    saved: Floats
    relinked: NDArray[np.int32]  # rows of receiver, frequency and link
    flags: Ints


def make_field(layout: Layout) -> Field:
    blocks = layout.size // WIDTH
    room = int(np.clip(_JOURNAL_BLOCKS, _LEAST_PASSES * blocks, _MOST_PASSES * blocks))
    return Field(
        total=aligned_zeros(layout.frequencies * layout.size),
        top=aligned_zeros(layout.frequencies * layout.size),
        emitted_mw=np.zeros((layout.frequencies, len(layout.first) - 1)),
        link=np.full((layout.size, layout.frequencies), -1, np.int32),
        near=np.zeros((len(layout.block), 2), np.int32),
        near_count=np.zeros(len(layout.first) - 1, np.int64),
        faint_mw=aligned_zeros(layout.size),
        saved=aligned_zeros(2 * room * WIDTH),
        relinked=np.zeros((room * WIDTH + 1, 3), np.int32),
        flags=np.zeros(blocks + 1, np.int64),
    )


@inlined
def _elect(layout: Layout, field: Field, t: int, f: int) -> int:
    """Find the strongest signal and set `top`, or stop as soon as it is clear that none serves."""
    total = field.total[f * layout.size + t]
    needed = max(layout.share[0] * total, layout.min_signal_mw) * (1 - 1e-12)
    top, server, unseen = 0.0, -1, total * (1 + 1e-14) - layout.noise_mw
    for i in range(layout.heard[t, 0], layout.heard[t, 1]):
        gain, b = layout.source_gain[i], layout.source[i]
        most = min(gain * layout.power_mw[-1], unseen)
        if most <= top or most < needed:
            top = max(top, most)
            break
        heard = gain * field.emitted_mw[f, b]
        unseen -= heard
        if heard * layout.serves[b] > top:
            top, server = heard, b
    field.top[f * layout.size + t] = top
    return server


@inlined
def _step(layout: Layout, field: Field, at: int) -> int:
    step = -1
    for share in layout.share:
        step += field.top[at] >= share * field.total[at]
    return step if field.top[at] >= layout.min_signal_mw else -1


@inlined
def _link(layout: Layout, field: Field, t: int, f: int, cell: int) -> int:
    """A slot's link. The `cell` of its strongest signal is -1 if that is not known."""
    step = _step(layout, field, f * layout.size + t)
    if step >= 0 and cell < 0:
        cell = _elect(layout, field, t, f) * layout.frequencies + f
        step = _step(layout, field, f * layout.size + t)
    return cell << STEP_BITS | step if min(step, cell) >= 0 else -1


@helper
def rebuild(layout: Layout, field: Field, faint: float) -> None:
    """Compute everything from `emitted_mw`.

    A signal is faint if at full power it is under the share `faint` of what disturbs the receiver
    on its quietest frequency.
    """
    for at in range(len(field.total)):
        field.total[at], field.top[at] = layout.noise_mw, 0.0
    for f in range(layout.frequencies):
        for b in range(len(field.near_count)):
            power, serves = spread(field.emitted_mw[f, b]), spread(layout.serves[b])
            for k in range(layout.first[b], layout.first[b + 1] if field.emitted_mw[f, b] else 0):
                at, heard = f * layout.size + layout.block[k], load(layout.gain, k * WIDTH) * power
                store(field.total, at, load(field.total, at) + heard)
                store(field.top, at, larger(load(field.top, at), heard * serves))
    for at in range(0, layout.size, WIDTH):
        quietest = spread(np.inf)
        for slot in range(at, len(field.total), layout.size):
            quietest = smaller(quietest, load(field.total, slot) - load(field.top, slot))
        store(field.faint_mw, at, larger(quietest, spread(layout.noise_mw)) * spread(faint))
    highest = spread(layout.power_mw[-1])
    for b in range(len(field.near_count)):
        count = layout.first[b]
        for k in range(layout.first[b], layout.first[b + 1]):
            field.near[count, 0], field.near[count, 1] = k, layout.block[k]
            count += (
                load(field.faint_mw, layout.block[k]) >= load(layout.gain, k * WIDTH) * highest
            ) != 255
        field.near_count[b] = count - layout.first[b]
    for t in range(len(layout.weight)):
        for f in range(layout.frequencies):
            field.link[t, f] = _link(layout, field, t, f, int64(-1))


@helper
def _sweep(
    gains: Floats,
    near: NDArray[np.int32],
    totals: Floats,
    tops: Floats,
    saved: Floats,
    flags: Ints,
    shares: Floats,
    old_mw: float,
    new_mw: float,
    noise_mw: float,
    least_mw: float,
) -> int:
    """Apply a change of power to some blocks, and return how many need a closer look.

    Those get a flag of four bytes: the lanes that have crossed a threshold, those that the
    transmitter leads, those whose leader has stayed, and above them the block's first receiver.
    """
    old, new, noise, least = spread(old_mw), spread(new_mw), spread(noise_mw), spread(least_mw)
    lowest, steps, flagged = spread(shares[0]), len(shares), 0
    second, third, fourth = (
        spread(shares[min(1, steps - 1)]),
        spread(shares[min(2, steps - 1)]),
        spread(shares[min(3, steps - 1)]),
    )
    for k in range(len(near)):
        at = int64(near[k, 1])
        gain, total, top = load(gains, near[k, 0] * WIDTH), load(totals, at), load(tops, at)
        store(saved, 2 * k * WIDTH, total)
        store(saved, (2 * k + 1) * WIDTH, top)
        was, heard = gain * old, gain * new
        rest, own = larger(total - was, noise), top == was
        now_total = rest + heard
        now_top = larger(heard, where(own, smaller(top, rest - noise), top))
        store(totals, at, now_total)
        store(tops, at, now_top)

        linked = (now_top >= lowest * now_total) & (now_top >= least)
        leads, stays = now_top == heard, (now_top == top) & ~own
        crossed = linked ^ ((top >= lowest * total) & (top >= least))
        crossed |= linked & ~(own & leads) & ~stays
        if steps > 1:
            crossed |= (now_top >= second * now_total) ^ (top >= second * total)
            crossed |= (now_top >= third * now_total) ^ (top >= third * total)
            crossed |= (now_top >= fourth * now_total) ^ (top >= fourth * total)
            if steps > 4:
                crossed |= linked
        flags[np.uint64(flagged)] = crossed | leads << 8 | stays << 16 | at << 24
        flagged += crossed != 0
    return flagged


@inlined
def set_power(
    layout: Layout, field: Field, b: int, f: int, power_mw: float, blocks: int, links: int
) -> tuple[int, int]:
    """Change one power, given the journal's two lengths. Returns their new ones."""
    near, at = field.near[layout.first[b] :][: field.near_count[b]], f * layout.size
    flagged = _sweep(
        layout.gain,
        near,
        field.total[at:],
        field.top[at:],
        field.saved[2 * blocks * WIDTH :],
        field.flags,
        layout.share,
        field.emitted_mw[f, b],
        power_mw,
        layout.noise_mw,
        layout.min_signal_mw,
    )
    field.emitted_mw[f, b] = power_mw
    for i in range(flagged):
        flag = field.flags[i]
        crossed = flag & 255
        while crossed:
            lane = lowest_bit(crossed)
            crossed &= crossed - 1
            t = (flag >> 24) + lane
            before = int64(field.link[t, f])
            cell = before >> STEP_BITS if flag >> 16 + lane & 1 else -1
            cell = b * layout.frequencies + f if flag >> 8 + lane & 1 else cell
            field.link[t, f] = link = _link(layout, field, t, f, cell)
            field.relinked[links, 0], field.relinked[links, 1] = t, f
            field.relinked[links, 2] = before
            links += link != before
    return blocks + len(near), links


@helper
def _restore(near: NDArray[np.int32], totals: Floats, tops: Floats, saved: Floats) -> None:
    for k in range(len(near)):
        store(totals, near[k, 1], load(saved, 2 * k * WIDTH))
        store(tops, near[k, 1], load(saved, (2 * k + 1) * WIDTH))


@inlined
def roll_back(layout: Layout, field: Field, move: Ints, size: int, blocks: int, links: int) -> None:
    """Undo a move of `size` rows of transmitter and frequency."""
    for i in range(size - 1, -1, -1):
        near = field.near[layout.first[move[i, 0]] :][: field.near_count[move[i, 0]]]
        at, blocks = move[i, 1] * layout.size, blocks - len(near)
        _restore(near, field.total[at:], field.top[at:], field.saved[2 * blocks * WIDTH :])
    for i in range(links - 1, -1, -1):
        field.link[field.relinked[i, 0], field.relinked[i, 1]] = field.relinked[i, 2]
