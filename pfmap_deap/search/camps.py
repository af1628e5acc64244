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

_CELL = np.dtype(
    [
        ("load", "f8"),
        ("offered", "f8"),
        ("value", "f8"),
        ("trial", "f8"),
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
def cell_value(layout: Layout, camps: Camps, c: int) -> float:
    cell = camps.cells[c]
    value, excess, classes = cell.offered, cell.load - layout.capacity_mhz, cell.classes
    while excess > 0 and classes:
        kind = lowest_bit(classes)
        classes &= classes - 1
        dropped = min(np.ceil(excess / layout.class_mhz[kind]), camps.campers[c, kind])
        value -= dropped * layout.class_weight[kind]
        excess -= dropped * layout.class_mhz[kind]
    return float(value)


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
def leave(layout: Layout, camps: Camps, t: int, moved: int) -> int:
    """Take a receiver out of its cell, and into the journal."""
    camps.is_moved[t] = True
    camps.moved[moved, 0], camps.moved[moved, 1] = t, camps.link[t]
    book(layout, camps, t, camps.link[t], -1)
    return moved + 1


@inlined
def unsettle(layout: Layout, field: Field, camps: Camps, links: int) -> int:
    """Those leave whose own link has changed, or who wait and may now do better."""
    moved = 0
    for i in range(links):
        t, f, before = field.relinked[i, 0], field.relinked[i, 1], field.relinked[i, 2]
        is_own = before >= 0 and before == camps.link[t]
        if not camps.is_moved[t] and (
            is_own or (field.link[t, f] >= 0 and is_waiting(layout, camps, t))
        ):
            moved = leave(layout, camps, t, moved)
    return moved


@inlined
def settle(layout: Layout, field: Field, camps: Camps, moved: int) -> tuple[float, int]:
    """Let those who have left camp again. Returns the gain, and the number of cells touched."""
    touched = 0
    for i in range(moved):
        t = camps.moved[i, 0]
        camps.link[t] = link = cheapest_link(layout, field, camps, t)
        camps.is_moved[t] = False
        book(layout, camps, t, link, 1)
        for one in (int64(link), int64(camps.moved[i, 1])):
            if one >= 0 and not camps.cells[one >> STEP_BITS].touched:
                camps.cells[one >> STEP_BITS].touched = True
                camps.touched[touched] = one >> STEP_BITS
                touched += 1
    gain = 0.0
    for i in range(touched):
        cell = camps.cells[camps.touched[i]]
        cell.trial, cell.touched = cell_value(layout, camps, camps.touched[i]), False
        gain += cell.trial - cell.value
    return gain, touched


@inlined
def commit(camps: Camps, touched: int) -> None:
    for i in range(touched):
        camps.cells[camps.touched[i]].value = camps.cells[camps.touched[i]].trial


@inlined
def roll_back(layout: Layout, camps: Camps, moved: int) -> None:
    for i in range(moved):
        t, before = camps.moved[i, 0], camps.moved[i, 1]
        if camps.link[t] != before:
            book(layout, camps, t, camps.link[t], -1)
            book(layout, camps, t, before, 1)
            camps.link[t] = before
