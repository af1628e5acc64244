"""What the cells are worth. Each receiver with a link camps on one, whether there is room or not.

A cell counts its campers by class. If they need more than its bandwidth, it turns away those with
the least worth per MHz. So a change costs the same however many receivers a cell has.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Floats, Ints
from pfmap_deap.evaluator.jit import inlined, int64
from pfmap_deap.search.field import STEP_BITS, STEP_MASK, Field
from pfmap_deap.search.lanes import lowest_bit
from pfmap_deap.search.layout import Layout

# `value` is the worth of those it serves, `part` that of the share of one more that would fit, and
# `price` the worth per MHz of the last whom it turns away.
_WORTH = ("value", "part", "price")
_CELL = np.dtype(
    [
        *((name, "f8") for name in ("load", "offered", *_WORTH, *(f"trial_{n}" for n in _WORTH))),
        ("classes", "i8"),
        ("touched", "?"),
    ],
    align=True,
)


class Camps(NamedTuple):
    link: NDArray[np.int32]  # per receiver
    cells: NDArray[np.void]
    campers: NDArray[np.int32]  # by cell and class
    # The journal of the move on trial: receivers with their old links, and cells.
    moved: NDArray[np.int32]
    is_moved: NDArray[np.bool_]
    touched: Ints
    worth_per_mhz: Floats  # of each class


def make_camps(layout: Layout) -> Camps:
    cells = (len(layout.first) - 1) * layout.frequencies
    return Camps(
        link=np.full(len(layout.weight), -1, np.int32),
        cells=np.zeros(cells, _CELL),
        campers=np.zeros((cells, len(layout.class_mhz)), np.int32),
        moved=np.zeros((len(layout.weight), 2), np.int32),
        is_moved=np.zeros(len(layout.weight), np.bool_),
        touched=np.zeros(cells + 1, np.int64),
        worth_per_mhz=layout.class_weight / (layout.class_mhz + 1e-12),
    )


@inlined
def book(layout: Layout, camps: Camps, t: int, link: int, sign: int) -> None:
    """Add a camper to its cell, or with a sign of -1 take it out."""
    if link >= 0:
        c, step = link >> STEP_BITS, link & STEP_MASK
        cell = camps.cells[c]
        cell.offered += sign * layout.weight[t]
        if layout.capacity_mhz < np.inf:
            kind = layout.kind[t, step]
            cell.load += sign * layout.demand_mbps[t] * layout.mhz_per_mbps[step]
            camps.campers[c, kind] += sign
            cell.classes = cell.classes & ~(1 << kind) | int64(camps.campers[c, kind] > 0) << kind


@inlined
def appraise(layout: Layout, camps: Camps, c: int) -> None:
    """Set a cell's trial figures."""
    cell = camps.cells[c]
    excess, classes = cell.load - layout.capacity_mhz, cell.classes
    cell.trial_value, cell.trial_part, cell.trial_price = cell.offered, 0.0, 0.0
    while excess > 0 and classes:
        kind = lowest_bit(classes)
        classes &= classes - 1
        dropped = min(np.ceil(excess / layout.class_mhz[kind]), camps.campers[c, kind])
        excess -= dropped * layout.class_mhz[kind]
        cell.trial_value -= dropped * layout.class_weight[kind]
        cell.trial_price = camps.worth_per_mhz[kind]
        cell.trial_part = -excess * cell.trial_price


@inlined
def adopt(camps: Camps, c: int) -> None:
    cell = camps.cells[c]
    cell.value, cell.part, cell.price = cell.trial_value, cell.trial_part, cell.trial_price


@inlined
def cheapest_link(layout: Layout, field: Field, camps: Camps, t: int) -> int:
    """For a receiver that camps nowhere: where it displaces least, or leaves most room."""
    best, lowest = -1, np.inf
    for f in range(layout.frequencies):
        link = field.link[t, f]
        if link < 0 or layout.kind[t, link & STEP_MASK] < 0:
            continue
        if layout.capacity_mhz == np.inf:
            return int(link)
        cell = camps.cells[link >> STEP_BITS]
        need = layout.demand_mbps[t] * layout.mhz_per_mbps[link & STEP_MASK]
        cost = 1e-9 * layout.weight[t] * need * (cell.load + need)
        if cell.load + need > layout.capacity_mhz:
            cost += min(need * camps.worth_per_mhz[lowest_bit(cell.classes)], layout.weight[t])
        if cost < lowest:
            best, lowest = link, cost
    return best


@inlined
def is_waiting(layout: Layout, camps: Camps, t: int) -> bool:
    """Whether a receiver has no link, or camps where some are turned away."""
    return bool(
        camps.link[t] < 0 or camps.cells[camps.link[t] >> STEP_BITS].load > layout.capacity_mhz
    )


@inlined
def unsettle(layout: Layout, field: Field, camps: Camps, links: int) -> int:
    """List those whose own link has changed, or who wait and may now do better."""
    moved = 0
    for i in range(links):
        t, f, before = field.relinked[i, 0], field.relinked[i, 1], field.relinked[i, 2]
        is_own = before >= 0 and before == camps.link[t]
        if camps.is_moved[t]:
            continue
        if is_own or (field.link[t, f] >= 0 and is_waiting(layout, camps, t)):
            camps.is_moved[t], camps.moved[moved, 0] = True, t
            moved += 1
    for i in range(moved):
        camps.is_moved[camps.moved[i, 0]] = False
    return moved


@inlined
def _profit(layout: Layout, camps: Camps, t: int, link: int) -> float:
    if link < 0:
        return 0.0
    need = layout.demand_mbps[t] * layout.mhz_per_mbps[link & STEP_MASK]
    return float(max(layout.weight[t] - need * camps.cells[link >> STEP_BITS].price, 0.0))


@inlined
def estimate(layout: Layout, field: Field, camps: Camps, moved: int) -> float:
    """What the listed receivers would gain if bandwidth cost its present prices.

    By Lagrangian duality this is close to an upper bound, so it rejects most moves unsettled.
    """
    gain = 0.0
    for i in range(moved):
        t, best = camps.moved[i, 0], 0.0
        for f in range(layout.frequencies):
            best = max(best, _profit(layout, camps, t, field.link[t, f]))
        gain += best - _profit(layout, camps, t, camps.link[t])
    return gain


@inlined
def settle(layout: Layout, field: Field, camps: Camps, moved: int) -> tuple[float, float, int]:
    """Let the listed camp anew. Returns the gains in value and in parts, and the cells touched."""
    touched = 0
    for i in range(moved):
        t = camps.moved[i, 0]
        camps.moved[i, 1] = camps.link[t]
        book(layout, camps, t, int64(camps.link[t]), int64(-1))
    for i in range(moved):
        t = camps.moved[i, 0]
        camps.link[t] = link = cheapest_link(layout, field, camps, t)
        book(layout, camps, t, link, int64(1))
        for one in (int64(link), int64(camps.moved[i, 1])):
            if one >= 0 and not camps.cells[one >> STEP_BITS].touched:
                camps.cells[one >> STEP_BITS].touched = True
                camps.touched[touched] = one >> STEP_BITS
                touched += 1
    gain = parts = 0.0
    for i in range(touched):
        appraise(layout, camps, camps.touched[i])
        cell = camps.cells[camps.touched[i]]
        gain, parts = gain + cell.trial_value - cell.value, parts + cell.trial_part - cell.part
        cell.touched = False
    return gain, parts, touched


@inlined
def roll_back(layout: Layout, camps: Camps, moved: int) -> None:
    for i in range(moved):
        t, before = camps.moved[i, 0], camps.moved[i, 1]
        if camps.link[t] != before:
            book(layout, camps, t, camps.link[t], -1)
            book(layout, camps, t, before, 1)
            camps.link[t] = before
