"""The moves of the walk. Each keeps the transmitters' rules."""

from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Flags, Genes, Ints
from pfmap_deap.evaluator.jit import helper, inlined, int64
from pfmap_deap.model.gene_bounds import GeneBounds
from pfmap_deap.search.camps import Camps, is_waiting
from pfmap_deap.search.field import Field
from pfmap_deap.search.layout import Layout
from pfmap_deap.search.rosters import Dice, Roster, below, draw, uniform

KINDS = 12
NUDGE, OFF, ON, SERVE, RETUNE, HAND_OVER, TRADE, SHIFT, TRIM, REVERT, REASSIGN, GIVEN = range(KINDS)
MOST_LOCI = 256  # in one move
_MOST_BLOCKERS = 4


class Mover(NamedTuple):
    genes: Genes  # by transmitter and frequency
    rivals: Ints  # per transmitter, a sample of those that its receivers also hear well
    focus: Flags  # the transmitters that moves start from
    focused: Ints  # their numbers, and last how many they are
    wanted: Flags  # the receivers that they might serve
    lit: Roster  # their cells that are on
    unlinked: Roster  # those of their receivers that have no link
    move: Ints  # rows of transmitter, frequency and level
    base: Genes  # what REVERT goes back to
    dice: Dice


@helper
def _add(
    genes: Genes,
    move: Ints,
    lowest: Genes,
    highest: Genes,
    locked: Flags,
    size: int,
    b: int,
    f: int,
    level: int,
) -> int:
    if level:
        level = min(max(level, lowest[b, f]), highest[b, f])
    if genes[b, f] == level or locked[b]:
        return size
    for i in range(size):
        if move[i, 0] == b and move[i, 1] == f:
            return size
    move[size, 0], move[size, 1], move[size, 2] = b, f, level
    return size + 1


@inlined
def add(gene_bounds: GeneBounds, mover: Mover, size: int, b: int, f: int, level: int) -> int:
    """Add a row to the move, with the level brought into its range. Returns the move's size."""
    limits = gene_bounds.lowest, gene_bounds.highest, gene_bounds.locked
    return _add(mover.genes, mover.move, *limits, int64(size), int64(b), int64(f), int64(level))


@inlined
def _count_on(mover: Mover, size: int, b: int) -> int:
    """On how many frequencies b is after the move."""
    count = 0
    for f in range(mover.genes.shape[1]):
        count += mover.genes[b, f] > 0
    for i in range(size):
        if mover.move[i, 0] == b:
            count += int(mover.move[i, 2] > 0) - int(mover.genes[b, mover.move[i, 1]] > 0)
    return count


@inlined
def _within_counts(gene_bounds: GeneBounds, mover: Mover, size: int) -> int:
    """Where a move gives a transmitter too many cells or none, it moves one instead."""
    frequencies = mover.genes.shape[1]
    for i in range(size):
        b, first = mover.move[i, 0], below(mover.dice, frequencies)
        for turn in range(frequencies + 1):
            count, f = _count_on(mover, size, b), (first + turn) % frequencies
            if int(gene_bounds.always_on[b]) <= count <= gene_bounds.most_on[b]:
                break
            if turn == frequencies:
                return 0
            level = 0 if count else mover.genes[b, mover.move[i, 1]]
            size = add(gene_bounds, mover, size, b, f, level) if f != mover.move[i, 1] else size
    return size


@inlined
def _step(gene_bounds: GeneBounds, dice: Dice, b: int, f: int) -> int:
    """Up or down, mostly by little."""
    levels = gene_bounds.highest[b, f] - gene_bounds.lowest[b, f] + 1
    return (1 + int(uniform(dice) ** 3 * (1 + levels / 4))) * (2 * below(dice, 2) - 1)


@inlined
def _level_for(layout: Layout, power_mw: float) -> int:
    """The lowest level with at least this power, or one past the highest."""
    low, high = 0, len(layout.power_mw)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if layout.power_mw[middle] < power_mw else (low, middle)
    return low


@inlined
def _serve(
    layout: Layout,
    field: Field,
    camps: Camps,
    gene_bounds: GeneBounds,
    mover: Mover,
    allowance: float,
) -> int:
    """Give a waiting receiver a link: raise a server far enough, or turn its blockers down."""
    dice, step = mover.dice, 0
    t = draw(mover.unlinked, dice)
    if layout.capacity_mhz < np.inf and (t < 0 or uniform(dice) < 0.5):
        t, step = below(dice, len(mover.wanted)), below(dice, len(layout.share))
        if not (mover.wanted[t] and is_waiting(layout, camps, t)):
            return 0
    if t < 0:
        return 0
    first, servers = layout.heard[t, 0], layout.heard[t, 1] - layout.heard[t, 0]
    i = first + int((servers + 1.0) ** (uniform(dice) ** 1.5)) - 1 if servers > 1 else first
    b, gain, f = layout.source[i], layout.source_gain[i], below(dice, layout.frequencies)
    level, highest = int(mover.genes[b, f]), gene_bounds.highest[b, f]
    threshold = layout.share[step] / (1 - layout.share[step])
    rest = field.total[f * layout.size + t] - gain * layout.power_mw[level]
    enough = _level_for(layout, max(threshold * rest, layout.min_signal_mw) / gain)
    if enough <= level or not highest:
        return 0
    if enough <= highest and uniform(dice) < 0.6:
        return add(
            gene_bounds, mover, 0, b, f, enough + int(uniform(dice) ** 3 * (highest - enough + 1))
        )
    least = max(level, gene_bounds.lowest[b, f])
    if level == 0 or uniform(dice) < 0.5:
        level = least + below(dice, min(enough, highest + 1) - least)
    bearable = gain * layout.power_mw[level] / threshold
    size, lost, dearest = add(gene_bounds, mover, 0, b, f, level), 0.0, 0.0
    for j in range(first, layout.heard[t, 2]):
        other, their_gain = layout.source[j], layout.source_gain[j]
        heard = their_gain * field.emitted_mw[f, other]
        if heard < (rest - bearable) / 4 or other == b:
            if their_gain * layout.power_mw[-1] < (rest - bearable) / 4:
                break
            continue
        lower = _level_for(layout, (heard - (rest - bearable)) / their_gain) - 1
        if lower < gene_bounds.lowest[other, f]:
            lower = gene_bounds.lowest[other, f] * (
                gene_bounds.always_on[other] and uniform(dice) < 0.5
            )
        if lower == 0:  # the server may replace one of them, and the others' worth is lost
            value = camps.cells[other * layout.frequencies + f].value
            lost, dearest = lost + value, max(dearest, value)
        size = add(gene_bounds, mover, size, other, f, lower)
        rest -= heard - their_gain * layout.power_mw[lower]
        if lost - dearest > allowance or size > _MOST_BLOCKERS + 1:
            break
        if rest <= bearable:
            return size
    return 0


@inlined
def _around(gene_bounds: GeneBounds, mover: Mover, kind: int, b: int, f: int) -> int:
    """A move that starts from a cell that is on."""
    genes, dice, frequencies = mover.genes, mover.dice, mover.genes.shape[1]
    level, size = int(genes[b, f]), 0
    if kind == NUDGE:
        return add(gene_bounds, mover, 0, b, f, max(level + _step(gene_bounds, dice, b, f), 1))
    if kind in (OFF, TRIM):
        lower = kind == TRIM and level > gene_bounds.lowest[b, f] and uniform(dice) < 0.75
        return add(gene_bounds, mover, 0, b, f, level - 1 if lower else 0)
    if kind == HAND_OVER:
        rival = mover.rivals[b, below(dice, mover.rivals.shape[1])]
        level = max(level + _step(gene_bounds, dice, b, f) * below(dice, 2), 1)
        return add(
            gene_bounds, mover, add(gene_bounds, mover, 0, rival, f, level), b, f, genes[rival, f]
        )
    if kind == SHIFT:
        step, member = _step(gene_bounds, dice, b, f), b
        for _ in range(4 + int(40 * uniform(dice) ** 2)):
            if genes[member, f]:
                size = add(gene_bounds, mover, size, member, f, max(genes[member, f] + step, 1))
            member = mover.move[below(dice, size), 0] if size else b
            member = mover.rivals[member, below(dice, mover.rivals.shape[1])]
        return size
    # RETUNE swaps two frequencies of one transmitter, and TRADE of some rivals too.
    g, member = (f + 1 + below(dice, frequencies - 1)) % frequencies, b
    most = 2 if kind == RETUNE else 4 + 2 * int(4 * uniform(dice) ** 3)
    for _ in range(6 * most):
        size = add(gene_bounds, mover, size, member, g, genes[member, f])
        size = add(gene_bounds, mover, size, member, f, genes[member, g])
        if size >= most or size == 0:
            break
        member = mover.rivals[mover.move[below(dice, size), 0], below(dice, mover.rivals.shape[1])]
    return size


@inlined
def propose(
    layout: Layout,
    field: Field,
    camps: Camps,
    gene_bounds: GeneBounds,
    mover: Mover,
    kind: int,
    allowance: float,
) -> int:
    """Write a move into `mover.move`, and return how many loci it changes."""
    dice, frequencies, size = mover.dice, layout.frequencies, int64(0)
    if kind == SERVE:
        size = _serve(layout, field, camps, gene_bounds, mover, allowance)
    elif kind in (ON, REVERT):
        b, f = mover.focused[below(dice, mover.focused[-1])], below(dice, frequencies)
        for g in range(frequencies if kind == REVERT else 0):
            size = add(gene_bounds, mover, size, b, g, mover.base[b, g])
        if kind == ON and not mover.genes[b, f]:
            levels = gene_bounds.highest[b, f] - gene_bounds.lowest[b, f] + 1
            size = add(gene_bounds, mover, 0, b, f, gene_bounds.lowest[b, f] + below(dice, levels))
    elif mover.lit.members[-1]:
        cell = draw(mover.lit, dice)
        size = _around(gene_bounds, mover, kind, cell // frequencies, cell % frequencies)
    if gene_bounds.binding:
        size = _within_counts(gene_bounds, mover, size)
    return size
