"""A threshold walk over power vectors that keeps the field and the packing current."""

from typing import NamedTuple

from pfmap_deap.arrays import Floats, Genes, Ints
from pfmap_deap.evaluator.jit import helper, inlined, kernel
from pfmap_deap.evaluator.network import Audiences, Hearing, Radio
from pfmap_deap.evaluator.packing import (
    Packing,
    commit,
    economise,
    enqueue,
    force,
    note,
    place,
    release,
    relink,
    roll_back,
    settle,
)
from pfmap_deap.search.field import Field, copy_audience, copy_brackets, rebuild, set_power

NUDGE, SWITCH, RETUNE, HAND_OVER, REASSIGN, TRIM = range(6)
DRAWS_PER_MOVE = 3


class Walker(NamedTuple):
    genes: Genes
    best_genes: Genes
    best_slot: Ints
    record: Floats  # the best vector's value and total power
    rivals: Ints  # per transmitter, a sample of those that its receivers also hear well
    focus: Ints  # the loci that moves start from
    move: Ints  # up to two rows of (locus, level)


@inlined
def _add(walker: Walker, size: int, locus: int, level: int) -> int:
    if walker.genes[locus] == level:
        return size
    walker.move[size, 0], walker.move[size, 1] = locus, level
    return size + 1


@inlined
def _propose(radio: Radio, walker: Walker, kind: int, draws: Floats) -> int:
    """Write a move into `walker.move`, and return how many loci it changes."""
    genes, focus, frequencies = walker.genes, walker.focus, radio.frequencies
    levels = len(radio.power_mw) - 1
    locus = focus[int(draws[0] * len(focus))]
    if kind == SWITCH:
        return _add(walker, 0, locus, 0 if genes[locus] else 1 + int(draws[1] * levels))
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
        step = (1 + int(draws[1] ** 2 * (1 + levels // 7))) * (1 if draws[2] < 0.5 else -1)
        return _add(walker, 0, locus, min(max(level + step, 1), levels))
    if kind == TRIM:
        return _add(walker, 0, locus, level - 1 if draws[1] < 0.75 else 0)
    if kind == HAND_OVER or frequencies == 1:
        rival = walker.rivals[b, int(draws[1] * walker.rivals.shape[1])]
        other = rival * frequencies + f
    else:
        other = b * frequencies + (f + 1 + int(draws[1] * (frequencies - 1))) % frequencies
    return _add(walker, _add(walker, 0, other, level), locus, int(genes[other]))


@helper
def _estimate(field: Field, packing: Packing, crossed: int) -> float:
    """What the crossed slots would gain if bandwidth cost its present prices.

    By Lagrangian duality this is close to an upper bound, so it rejects most moves unpacked.
    """
    frequencies = len(field.state)
    change = 0.0
    for i in range(crossed):
        t = field.crossed[i, 0]
        weight = packing.receivers[t].weight
        before = after = 0.0
        shared = 0
        for s in range(t * frequencies, (t + 1) * frequencies):
            slot = packing.slots[s]
            worth = weight - slot.need * packing.cells[slot.cell].price if slot.cell >= 0 else 0.0
            before = max(before, worth)
            if field.is_crossed[s]:
                shared += 1
                c = field.cell[s]
                worth = weight - field.need_mhz[s] * packing.cells[c].price if c >= 0 else 0.0
            after = max(after, worth)
        change += (after - before) / shared
    return change


@inlined
def _usual_price(packing: Packing, walker: Walker) -> float:
    total, count = 0.0, 1e-9
    for c in walker.focus:
        if walker.genes[c]:
            total, count = total + packing.cells[c].price, count + 1
    return total / count


@inlined
def _promising(
    field: Field,
    packing: Packing,
    walker: Walker,
    size: int,
    crossed: int,
    usual_price: float,
    needed: float,
) -> bool:
    """Whether the estimate reaches `needed`, given that cells that go off take their bandwidth."""
    opened = -1
    for j in range(size):
        c = walker.move[j, 0]
        if walker.move[j, 1] == 0:
            needed += packing.cells[c].price * (packing.capacity_mhz - packing.cells[c].free)
        elif walker.genes[c] == 0:
            opened = c
    if _estimate(field, packing, crossed) < needed:
        return False
    if opened < 0 or usual_price == 0:
        return True
    # A new cell has no price yet. Any price gives a bound, so the usual one may give a lower one.
    packing.cells[opened].price = usual_price
    estimate = _estimate(field, packing, crossed) + usual_price * packing.capacity_mhz
    packing.cells[opened].price = packing.cells[opened].kept_price
    return bool(estimate >= needed)


@helper
def _repack(field: Field, packing: Packing, crossed: int) -> None:
    frequencies = len(field.state)
    for i in range(crossed):
        t = int(field.crossed[i, 0])
        s = t * frequencies + field.crossed[i, 1]
        slot, c, need = packing.slots[s], field.cell[s], field.need_mhz[s]
        if slot.cell != c or slot.need != need:
            note(packing, t)
            if packing.receivers[t].slot == s:
                release(packing, t)
            if slot.cell >= 0 and slot.cell != c and packing.cells[slot.cell].price > 0:
                enqueue(packing, slot.cell)  # its price may have been this receiver's
            relink(packing, s, c, need)
    changed = packing.totals[0].noted_receivers
    for i in range(changed):
        if packing.receivers[packing.noted_receivers[i]].slot < 0:
            place(packing, packing.noted_receivers[i])
    if frequencies > 1:
        for i in range(changed):
            if packing.receivers[packing.noted_receivers[i]].slot >= 0:
                economise(packing, packing.noted_receivers[i])
    settle(packing)


@inlined
def _finish(
    radio: Radio, audiences: Audiences, field: Field, walker: Walker, size: int, keep: bool
) -> None:
    source, target = (field.state, field.kept) if keep else (field.kept, field.state)
    for i in range(size):
        locus = walker.move[i, 0]
        b, f = divmod(locus, radio.frequencies)
        copy_audience(audiences, source[f], target[f], b)
        if keep:
            walker.genes[locus] = walker.move[i, 1]
        else:
            field.emitted_mw[f, b] = radio.power_mw[walker.genes[locus]]


@inlined
def _remember(radio: Radio, packing: Packing, walker: Walker) -> None:
    """Keep the present vector if it is worth the most so far, or as much for less power."""
    value, record = packing.totals[0].value, walker.record[0]
    if value < record * (1 - 1e-10):
        return
    power_mw = 0.0
    for gene in walker.genes:
        power_mw += radio.power_mw[gene]
    if value > record * (1 + 1e-10) or power_mw < walker.record[1]:
        walker.record[0], walker.record[1] = max(value, record), power_mw
        for locus in range(len(walker.genes)):
            walker.best_genes[locus] = walker.genes[locus]
        for t in range(len(walker.best_slot)):
            walker.best_slot[t] = packing.receivers[t].slot


@kernel
def start(radio: Radio, hearing: Hearing, field: Field, genes: Genes) -> None:
    """Compute the field of a vector from scratch."""
    rebuild(radio, hearing, field, genes)


@kernel
def walk(
    radio: Radio,
    audiences: Audiences,
    hearing: Hearing,
    field: Field,
    packing: Packing,
    walker: Walker,
    kinds: Ints,
    draws: Floats,
    allowance: Floats,
    margin: float,
) -> None:
    """Try one move per kind, and keep each that loses no more than its allowance.

    A move whose estimate does not clear its allowance by `margin` is rejected without being packed.
    """
    totals = packing.totals[0]
    _remember(radio, packing, walker)
    usual_price = _usual_price(packing, walker)
    for i in range(len(kinds)):
        before = totals.value
        size = crossed = 0
        if kinds[i] == REASSIGN:
            s = int(draws[i, 0] * len(packing.slots))
            slot = packing.slots[s]
            if slot.cell < 0 or packing.receivers[slot.owner].slot == s:
                continue
            force(packing, s, draws[i, 1])
            keep = True
        else:
            size = _propose(radio, walker, kinds[i], draws[i])
            if size == 0:
                continue
            for j in range(size):
                locus, level = walker.move[j, 0], walker.move[j, 1]
                crossed = set_power(radio, audiences, hearing, field, locus, level, crossed)
            needed = margin - allowance[i]
            keep = _promising(field, packing, walker, size, crossed, usual_price, needed)
            if keep:
                _repack(field, packing, crossed)
        keep = keep and totals.value >= before - allowance[i]
        _finish(radio, audiences, field, walker, size, keep)
        if keep:
            copy_brackets(field, field.state, field.kept, crossed)
            commit(packing)
            _remember(radio, packing, walker)
        else:
            copy_brackets(field, field.kept, field.state, crossed)
            roll_back(packing)
