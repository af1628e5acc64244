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
from pfmap_deap.model.permits import Permits
from pfmap_deap.search.costs import Cap, added_cost
from pfmap_deap.search.field import Field, copy_audience, copy_brackets, rebuild, set_power
from pfmap_deap.search.moves import REASSIGN, Mover, propose

# By this factor a move raises the price of cost while the cap is exceeded, and else lowers it.
_PRICE_STEP = 1.003
VALUE, COST, POWER = range(3)


class Walker(NamedTuple):
    best_genes: Genes
    best_slot: Ints
    record: Floats  # the best vector's VALUE, COST and POWER
    toll: Floats  # the present cost, the price of what exceeds the cap, and its lowest price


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
def _usual_price(packing: Packing, mover: Mover) -> float:
    total, count = 0.0, 1e-9
    for c in mover.focus:
        if mover.genes[c]:
            total, count = total + packing.cells[c].price, count + 1
    return total / count


@inlined
def _promising(
    field: Field,
    packing: Packing,
    mover: Mover,
    size: int,
    crossed: int,
    usual_price: float,
    needed: float,
) -> bool:
    """Whether the estimate reaches `needed`, given that cells that go off take their bandwidth."""
    opened = -1
    for j in range(size):
        c = mover.move[j, 0]
        if mover.move[j, 1] == 0:
            needed += packing.cells[c].price * (packing.capacity_mhz - packing.cells[c].free)
        elif mover.genes[c] == 0:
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
    radio: Radio, audiences: Audiences, field: Field, mover: Mover, size: int, keep: bool
) -> None:
    source, target = (field.state, field.kept) if keep else (field.kept, field.state)
    for i in range(size):
        locus = mover.move[i, 0]
        b, f = divmod(locus, radio.frequencies)
        copy_audience(audiences, source[f], target[f], b)
        if keep:
            mover.genes[locus] = mover.move[i, 1]
        else:
            field.emitted_mw[f, b] = radio.power_mw[mover.genes[locus]]


@inlined
def _remember(radio: Radio, packing: Packing, genes: Genes, cap: Cap, walker: Walker) -> None:
    """Keep the present vector if it is worth the most so far, or as much for less cost or power."""
    value, cost, record = packing.totals[0].value, walker.toll[0], walker.record
    if value < record[VALUE] * (1 - 1e-10) or cost > cap.most * (1 + 1e-10):
        return
    power_mw = 0.0
    for gene in genes:
        power_mw += radio.power_mw[gene]
    cheaper = cost < record[COST] or (cost == record[COST] and power_mw < record[POWER])
    if value > record[VALUE] * (1 + 1e-10) or cheaper:
        record[VALUE], record[COST], record[POWER] = max(value, record[VALUE]), cost, power_mw
        for locus in range(len(genes)):
            walker.best_genes[locus] = genes[locus]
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
    permits: Permits,
    mover: Mover,
    cap: Cap,
    walker: Walker,
    kinds: Ints,
    draws: Floats,
    allowance: Floats,
    margin: float,
) -> None:
    """Try one move per kind, and keep each that loses no more than its allowance.

    A move whose estimate does not clear its allowance by `margin` is rejected without being packed.
    The walk may pass over the cap, at a price that keeps it there about half of the time.
    """
    totals, toll = packing.totals[0], walker.toll
    _remember(radio, packing, mover.genes, cap, walker)
    usual_price = _usual_price(packing, mover)
    for i in range(len(kinds)):
        least, cost = totals.value - allowance[i], toll[0]
        size = crossed = 0
        over = cost > cap.most * (1 + 1e-10)
        toll[1] = min(toll[1] * _PRICE_STEP, 1e100) if over else max(toll[1] / _PRICE_STEP, toll[2])
        if kinds[i] == REASSIGN:
            s = int(draws[i, 0] * len(packing.slots))
            slot = packing.slots[s]
            if slot.cell < 0 or packing.receivers[slot.owner].slot == s:
                continue
            force(packing, s, draws[i, 1])
            keep = True
        else:
            size = propose(permits, mover, kinds[i], draws[i])
            if size == 0:
                continue
            for j in range(size):
                locus, level = mover.move[j, 0], mover.move[j, 1]
                crossed = set_power(radio, audiences, hearing, field, locus, level, crossed)
            cost += added_cost(cap, mover.genes, mover.move, size)
            least += toll[1] * (max(cost - cap.most, 0.0) - max(toll[0] - cap.most, 0.0))
            needed = margin + least - totals.value
            keep = _promising(field, packing, mover, size, crossed, usual_price, needed)
            if keep:
                _repack(field, packing, crossed)
        keep = keep and totals.value >= least
        _finish(radio, audiences, field, mover, size, keep)
        if keep:
            copy_brackets(field, field.state, field.kept, crossed)
            commit(packing)
            toll[0] = cost
            _remember(radio, packing, mover.genes, cap, walker)
        else:
            copy_brackets(field, field.kept, field.state, crossed)
            roll_back(packing)
