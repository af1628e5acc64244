"""A threshold walk over power vectors that keeps the field and the camps current."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Floats, Genes, Ints
from pfmap_deap.evaluator.jit import inlined, int64, kernel
from pfmap_deap.model.gene_bounds import GeneBounds
from pfmap_deap.search import camps as camping
from pfmap_deap.search import field as by_receiver
from pfmap_deap.search.camps import Camps
from pfmap_deap.search.caps import Cap, added_cost
from pfmap_deap.search.field import STEP_BITS, STEP_MASK, Field
from pfmap_deap.search.lanes import WIDTH
from pfmap_deap.search.layout import Layout
from pfmap_deap.search.moves import GIVEN, REASSIGN, Mover, propose
from pfmap_deap.search.rosters import below, enrol, uniform

# By this factor a move raises the price of cost while the cap is exceeded, and else lowers it.
_PRICE_STEP = 1.001
_NEAR = 1 + 1e-10
# Rough nanoseconds: counted, not measured, so that a run repeats.
_PER_MOVE, _PER_BLOCK, _PER_LINK, _PER_CAMPER = 50, 10, 40, 45
STANDING = np.dtype([(name, "f8") for name in ("value", "cost", "power", "price", "least_price")])
NOW, BEST = 0, 1
TRIED, TAKEN, WORK = range(3)


class Walker(NamedTuple):
    standing: NDArray[np.void]  # NOW and at BEST
    best_genes: Genes
    best_link: NDArray[np.int32]
    counts: Ints  # per kind of move: TRIED, TAKEN and WORK


@inlined
def _remember(camps: Camps, mover: Mover, cap: Cap, walker: Walker) -> None:
    """Keep the present vector if it is worth the most so far, or as much for less cost or power."""
    now, best = walker.standing[NOW], walker.standing[BEST]
    if now.value * _NEAR < best.value or now.cost > cap.most * _NEAR:
        return
    cheaper = now.cost < best.cost or (now.cost == best.cost and now.power * _NEAR < best.power)
    if now.value > best.value * _NEAR or cheaper:
        best.value, best.cost, best.power = now.value, now.cost, now.power
        for b in range(len(mover.genes)):
            for f in range(mover.genes.shape[1]):
                walker.best_genes[b, f] = mover.genes[b, f]
        for t in range(len(camps.link)):
            walker.best_link[t] = camps.link[t]


@kernel
def refresh(
    layout: Layout, field: Field, camps: Camps, mover: Mover, cap: Cap, walker: Walker, faint: float
) -> None:
    """Compute all from the genes, exactly. Receivers stay in their cells if they still can."""
    now = walker.standing[NOW]
    now.value = now.power = 0.0
    for c in range(len(camps.cells)):
        b, f = divmod(c, layout.frequencies)
        field.emitted_mw[f, b] = layout.power_mw[mover.genes[b, f]]
        now.power += field.emitted_mw[f, b]
        enrol(mover.lit, c, mover.focus[b] and mover.genes[b, f] > 0)
        cell = camps.cells[c]
        cell.load = cell.offered = cell.classes = 0
        for kind in range(camps.campers.shape[1]):
            camps.campers[c, kind] = 0
    by_receiver.rebuild(layout, field, faint)
    for t in range(len(camps.link)):
        c = camps.link[t] >> STEP_BITS
        link = field.link[t, c % layout.frequencies]
        holds = c >= 0 and link >> STEP_BITS == c and layout.kind[t, link & STEP_MASK] >= 0
        camps.link[t] = link if holds else -1
        camping.book(layout, camps, t, int64(camps.link[t]), 1)
    for t in range(len(camps.link)):
        if camps.link[t] < 0:
            camps.link[t] = camping.cheapest_link(layout, field, camps, t)
            camping.book(layout, camps, t, int64(camps.link[t]), 1)
        enrol(mover.unlinked, t, mover.wanted[t] and camps.link[t] < 0)
    for c in range(len(camps.cells)):
        camping.appraise(layout, camps, c)
        camping.adopt(camps, c)
        now.value += camps.cells[c].value
    _remember(camps, mover, cap, walker)


@inlined
def _finish(layout: Layout, field: Field, mover: Mover, size: int, keep: bool) -> float:
    """Returns the power that the move has added."""
    added_mw = 0.0
    for i in range(size):
        b, f, level = mover.move[i, 0], mover.move[i, 1], mover.move[i, 2]
        if keep:
            added_mw += layout.power_mw[level] - layout.power_mw[mover.genes[b, f]]
            mover.genes[b, f] = level
            enrol(mover.lit, b * layout.frequencies + f, mover.focus[b] and level > 0)
        field.emitted_mw[f, b] = layout.power_mw[mover.genes[b, f]]
    return added_mw


@inlined
def _is_promising(
    layout: Layout,
    field: Field,
    camps: Camps,
    mover: Mover,
    size: int,
    moved: int,
    allowance: float,
) -> bool:
    """Whether the estimate is within the allowance, given that cells take their bandwidth along."""
    for i in range(size):
        cell = camps.cells[mover.move[i, 0] * layout.frequencies + mover.move[i, 1]]
        if mover.move[i, 2] == 0 and cell.price:
            allowance -= cell.price * layout.capacity_mhz - cell.part
    return camping.estimate(layout, field, camps, moved) >= -allowance


@inlined
def _fits_journal(field: Field, mover: Mover, size: int) -> bool:
    blocks = 0
    for i in range(size):
        blocks += field.near_count[mover.move[i, 0]]
    return blocks * WIDTH < len(field.relinked)


@kernel
def walk(
    layout: Layout,
    field: Field,
    camps: Camps,
    gene_bounds: GeneBounds,
    mover: Mover,
    cap: Cap,
    walker: Walker,
    kinds: Ints,
    moves: int,
    climate: Floats,
    given: int,
) -> float:
    """Try moves drawn from `kinds`, in a climate of four numbers.

    They are the first and the last temperature; the weight of the parts of receivers that would
    fit, which smooths the steps that capacity makes; and the margin that an estimate must have.

    The walk may pass over the cap, at a price that keeps it there about half of the time. A GIVEN
    move is the first `given` rows of `mover.move`; it is kept if it loses no more than the
    temperature. Returns the last move's gain.
    """
    now, dice, gain = walker.standing[NOW], mover.dice, 0.0
    hot, cold, smoothing, margin = climate[0], climate[1], climate[2], climate[3]
    for turn in range(moves):
        kind = kinds[below(dice, len(kinds))]
        allowance = hot + (cold - hot) * turn / moves
        walker.counts[kind, TRIED] += 1
        walker.counts[kind, WORK] += _PER_MOVE
        size = blocks = links = moved = 0
        if kind == REASSIGN:
            t, allowance = below(dice, len(camps.link)), 0.0
            if camps.link[t] < 0 or not mover.wanted[t]:
                continue
            camps.moved[0, 0], moved = t, 1
        elif kind == GIVEN:
            size = given
        else:
            allowance *= -np.log(1 - uniform(dice))
            size = propose(layout, field, camps, gene_bounds, mover, kind, allowance)
        if not moved and not (size and _fits_journal(field, mover, size)):
            continue
        cost = now.cost
        if cap.most < np.inf and size:
            step = _PRICE_STEP if cost > cap.most * _NEAR else 1 / _PRICE_STEP
            now.price = min(max(now.price * step, now.least_price), 1e100)
            cost += added_cost(cap, mover.genes, mover.move, size)
            allowance -= now.price * (max(cost - cap.most, 0.0) - max(now.cost - cap.most, 0.0))
        for i in range(size):
            b, f, power_mw = mover.move[i, 0], mover.move[i, 1], layout.power_mw[mover.move[i, 2]]
            blocks, links = by_receiver.set_power(layout, field, b, f, power_mw, blocks, links)
        moved += camping.unsettle(layout, field, camps, links)
        allowance += 1e-10 * now.value
        keep = kind >= REASSIGN or _is_promising(
            layout, field, camps, mover, size, moved, allowance - margin
        )
        moved *= keep
        gain, parts, touched = camping.settle(layout, field, camps, moved)
        walker.counts[kind, WORK] += _PER_BLOCK * blocks + _PER_LINK * links + _PER_CAMPER * moved
        keep = keep and gain + smoothing * parts >= -allowance
        now.power += _finish(layout, field, mover, size, keep)
        if keep:
            for i in range(touched):
                camping.adopt(camps, camps.touched[i])
            for i in range(moved):
                t = camps.moved[i, 0]
                enrol(mover.unlinked, t, mover.wanted[t] and camps.link[t] < 0)
            now.value, now.cost = now.value + gain, cost
            walker.counts[kind, TAKEN] += 1
            _remember(camps, mover, cap, walker)
        else:
            camping.roll_back(layout, camps, moved)
            by_receiver.roll_back(layout, field, mover.move, size, blocks, links)
    return gain
