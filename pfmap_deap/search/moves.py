"""The moves of the walk. Each keeps the transmitters' rules."""

from typing import NamedTuple

from pfmap_deap.arrays import Floats, Genes, Ints
from pfmap_deap.evaluator.jit import helper, inlined
from pfmap_deap.model.permits import Permits

NUDGE, SWITCH, RETUNE, HAND_OVER, REASSIGN, TRIM, REVERT = range(7)
DRAWS_PER_MOVE = 3


class Mover(NamedTuple):
    genes: Genes
    rivals: Ints  # per transmitter, a sample of those that its receivers also hear well
    focus: Ints  # the loci that moves start from
    move: Ints  # rows of (locus, level)
    base: Genes  # what REVERT goes back to, by transmitter and frequency


@inlined
def _add(permits: Permits, mover: Mover, size: int, locus: int, level: int) -> int:
    """Add a row to the move, with the level brought into its range."""
    b, f = divmod(locus, permits.lowest.shape[1])
    if level or permits.locked[b]:
        level = min(max(level, permits.lowest[b, f]), permits.highest[b, f])
    if mover.genes[locus] == level:
        return size
    mover.move[size, 0], mover.move[size, 1] = locus, level
    return size + 1


@inlined
def _count_on(mover: Mover, size: int, b: int) -> int:
    """On how many frequencies b is after the move."""
    frequencies, count = mover.base.shape[1], 0
    for locus in range(b * frequencies, (b + 1) * frequencies):
        count += mover.genes[locus] > 0
    for i in range(size):
        if mover.move[i, 0] // frequencies == b:
            count += int(mover.move[i, 1] > 0) - int(mover.genes[mover.move[i, 0]] > 0)
    return count


@inlined
def _keeps_counts(permits: Permits, mover: Mover, size: int) -> bool:
    for i in range(size):
        b = mover.move[i, 0] // mover.base.shape[1]
        if not int(permits.always_on[b]) <= _count_on(mover, size, b) <= permits.most_on[b]:
            return False
    return True


@inlined
def _lit(mover: Mover, b: int, draw: float) -> int:
    """One of b's loci that is on, or any if none is."""
    frequencies = mover.base.shape[1]
    f = int(draw * frequencies)
    for _ in range(frequencies):
        if mover.genes[b * frequencies + f]:
            break
        f = (f + 1) % frequencies
    return int(b * frequencies + f)


@inlined
def _swap(permits: Permits, mover: Mover, size: int, one: int, other: int) -> int:
    size = _add(permits, mover, size, other, int(mover.genes[one]))
    return _add(permits, mover, size, one, int(mover.genes[other]))


@helper
def propose(permits: Permits, mover: Mover, kind: int, draws: Floats) -> int:
    """Write a move into `mover.move`, and return how many loci it changes."""
    size = _draw(permits, mover, kind, draws)
    return size if not permits.binding or _keeps_counts(permits, mover, size) else 0


@inlined
def _draw(permits: Permits, mover: Mover, kind: int, draws: Floats) -> int:
    genes, focus, frequencies = mover.genes, mover.focus, mover.base.shape[1]
    locus = focus[int(draws[0] * len(focus))]
    b, f = divmod(locus, frequencies)
    if kind == REVERT:
        size = 0
        for g in range(frequencies):
            size = _add(permits, mover, size, b * frequencies + g, int(mover.base[b, g]))
        return size
    if kind == SWITCH:
        level = permits.lowest[b, f] + int(
            draws[1] * (permits.highest[b, f] - permits.lowest[b, f] + 1)
        )
        size = _add(permits, mover, 0, locus, 0 if genes[locus] else level)
        if size and _count_on(mover, size, b) > permits.most_on[b]:
            size = _add(permits, mover, size, _lit(mover, b, draws[2]), 0)
        return size
    # The other moves need a locus that is on; golden-ratio steps spread the search for one.
    draw = draws[0]
    for _ in range(32):
        if genes[locus]:
            break
        draw += 0.6180339887498949
        draw -= int(draw)
        locus = focus[int(draw * len(focus))]
    level = int(genes[locus])
    if level == 0:
        return 0
    b, f = divmod(locus, frequencies)
    if kind == NUDGE:
        levels = permits.highest[b, f] - permits.lowest[b, f] + 1
        step = (1 + int(draws[1] ** 2 * (1 + levels // 7))) * (1 if draws[2] < 0.5 else -1)
        return _add(permits, mover, 0, locus, max(level + step, 1))
    if kind == TRIM:
        lower = draws[1] < 0.75 and level > permits.lowest[b, f]
        return _add(permits, mover, 0, locus, level - 1 if lower else 0)
    if kind == RETUNE and frequencies > 1:
        other = b * frequencies + (f + 1 + int(draws[1] * (frequencies - 1))) % frequencies
        return _swap(permits, mover, 0, locus, other)
    rival = mover.rivals[b, int(draws[1] * mover.rivals.shape[1])]
    size = _swap(permits, mover, 0, locus, rival * frequencies + f)
    if not permits.binding or _keeps_counts(permits, mover, size):
        return size
    # Where neither may give up or gain a cell, the two trade frequencies.
    theirs = _lit(mover, rival, draws[2])
    size = _swap(permits, mover, 0, locus, b * frequencies + theirs % frequencies)
    return _swap(permits, mover, size, theirs, rival * frequencies + f) if rival != b else size
