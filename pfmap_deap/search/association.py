"""Which cell each receiver is associated with, and what each cell is worth.

A receiver that has links is associated with the cell of one of them, whether there is room or not.
A cell whose receivers need more than its bandwidth drops those with the least value per MHz. It
finds them from its counts by class, so valuing a cell costs the same however many receivers it has.

Layout: `link[t]` is the link that receiver t uses. `cells` and `class_count` have a row per cell.

Invariant: a cell's `load_mhz`, `offered_value`, `class_mask` and counts always describe the
receivers that `link` associates with it. Its `value`, `partial_value` and `price` describe the last
accepted move. A move on trial writes their `trial_` twins, which `commit_cell` copies if it is
accepted. If it is rejected, `undo_reassociation` returns the receivers to their old links.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Flags, Floats, Ints
from pfmap_deap.evaluator.jit import expanded, inlined, int64
from pfmap_deap.search.blocked_network import NO_CLASS, BlockedNetwork
from pfmap_deap.search.interference import InterferenceState
from pfmap_deap.search.links import NO_LINK, PackedLinks, cell_of, profile_of
from pfmap_deap.search.simd import lowest_bit, without_lowest_bit

_CELL = np.dtype(
    [
        ("load_mhz", "f8"),  # what its receivers need, including those that it drops
        ("offered_value", "f8"),  # their total weight
        ("value", "f8"),  # the weight of those that it serves
        ("partial_value", "f8"),  # that of the fraction of a dropped receiver that would still fit
        ("price", "f8"),  # the value per MHz of the best receiver that it drops, or 0
        ("trial_value", "f8"),
        ("trial_partial_value", "f8"),
        ("trial_price", "f8"),
        ("class_mask", "i8"),  # Bit k is set if it has a receiver of class k.
        ("is_touched", "?"),  # This is true only while `reassociate` lists the cell.
    ],
    align=True,
)
_AFFECTED_RECEIVER = np.dtype([("receiver", "i4"), ("old_link", "i4")], align=True)


class Association(NamedTuple):
    link: PackedLinks  # per receiver
    cells: NDArray[np.void]  # of _CELL
    class_count: NDArray[np.int32]  # by cell and class
    class_value_per_mhz: Floats

    # The receivers that choose again in the move on trial, and the cells that they leave or join.
    # The functions that fill these lists return their lengths.
    affected: NDArray[np.void]  # of _AFFECTED_RECEIVER
    touched_cells: Ints
    is_listed: Flags  # per receiver; true only within `list_affected`


def make_association(network: BlockedNetwork) -> Association:
    cells = network.transmitters * network.frequencies
    return Association(
        link=np.full(network.receivers, NO_LINK, np.int32),
        cells=np.zeros(cells, _CELL),
        class_count=np.zeros((cells, len(network.class_mhz)), np.int32),
        class_value_per_mhz=network.class_weight / (network.class_mhz + 1e-12),
        affected=np.zeros(network.receivers, _AFFECTED_RECEIVER),
        touched_cells=np.zeros(cells + 1, np.int64),
        is_listed=np.zeros(network.receivers, np.bool_),
    )


# One receiver


@expanded
def _need_mhz(network: BlockedNetwork, t: int, link: int) -> float:
    return float(network.demand_mbps[t] * network.mhz_per_mbps[profile_of(link)])


@inlined
def _join(network: BlockedNetwork, association: Association, t: int, link: int) -> None:
    """Give a receiver that counts in no cell a link, or `NO_LINK`."""
    association.link[t] = link
    if link < 0:
        return
    c = cell_of(link)
    cell = association.cells[c]
    cell.offered_value += network.weight[t]
    if network.capacity_mhz < np.inf:
        link_class = network.link_class[t, profile_of(link)]
        cell.load_mhz += _need_mhz(network, t, link)
        association.class_count[c, link_class] += 1
        cell.class_mask |= 1 << link_class


@inlined
def _leave(network: BlockedNetwork, association: Association, t: int) -> None:
    """Stop counting a receiver in its cell. `_join` must follow."""
    link = association.link[t]
    if link < 0:
        return
    c = cell_of(link)
    cell = association.cells[c]
    cell.offered_value -= network.weight[t]
    if network.capacity_mhz < np.inf:
        link_class = network.link_class[t, profile_of(link)]
        cell.load_mhz -= _need_mhz(network, t, link)
        association.class_count[c, link_class] -= 1
        if association.class_count[c, link_class] == 0:
            cell.class_mask &= ~(1 << link_class)


@inlined
def _cheapest_link(
    network: BlockedNetwork, interference: InterferenceState, association: Association, t: int
) -> int:
    """The link with which a receiver displaces the least value, or else leaves the most room."""
    best_link = NO_LINK
    lowest_cost = np.inf
    for f in range(network.frequencies):
        link = interference.link[t, f]
        if link < 0 or network.link_class[t, profile_of(link)] == NO_CLASS:
            continue
        if network.capacity_mhz == np.inf:
            return int(link)
        cell = association.cells[cell_of(link)]
        need_mhz = _need_mhz(network, t, link)
        cost = 1e-9 * network.weight[t] * need_mhz * (cell.load_mhz + need_mhz)  # a tie-breaker
        if cell.load_mhz + need_mhz > network.capacity_mhz:
            displaced = need_mhz * association.class_value_per_mhz[lowest_bit(cell.class_mask)]
            cost += min(displaced, network.weight[t])
        if cost < lowest_cost:
            best_link = link
            lowest_cost = cost
    return best_link


@expanded
def is_waiting(network: BlockedNetwork, association: Association, t: int) -> bool:
    """Whether a receiver has no link, or is in a cell that drops some receivers."""
    link = association.link[t]
    return bool(link < 0 or association.cells[cell_of(link)].load_mhz > network.capacity_mhz)


# One cell


@inlined
def _value_cell(network: BlockedNetwork, association: Association, c: int) -> None:
    """Set a cell's trial figures, by dropping its cheapest classes until the rest fit."""
    cell = association.cells[c]
    cell.trial_value = cell.offered_value
    cell.trial_partial_value = 0.0
    cell.trial_price = 0.0
    excess_mhz = cell.load_mhz - network.capacity_mhz
    classes = cell.class_mask
    while excess_mhz > 0 and classes:
        cheapest = lowest_bit(classes)
        classes = without_lowest_bit(classes)
        need_mhz = network.class_mhz[cheapest]
        dropped = min(np.ceil(excess_mhz / need_mhz), association.class_count[c, cheapest])
        excess_mhz -= dropped * need_mhz
        cell.trial_value -= dropped * network.class_weight[cheapest]
        cell.trial_price = association.class_value_per_mhz[cheapest]
        cell.trial_partial_value = -excess_mhz * cell.trial_price


@expanded
def commit_cell(association: Association, c: int) -> None:
    """Make a cell's trial figures its accepted ones."""
    cell = association.cells[c]
    cell.value = cell.trial_value
    cell.partial_value = cell.trial_partial_value
    cell.price = cell.trial_price


# Computing everything afresh


@expanded
def rebuild_association(
    network: BlockedNetwork, interference: InterferenceState, association: Association
) -> float:
    """Count and value all cells, and return their total value.

    Each receiver stays in its cell if that can still serve it. Then the others choose.
    """
    for c in range(len(association.cells)):
        cell = association.cells[c]
        cell.load_mhz = 0.0
        cell.offered_value = 0.0
        cell.class_mask = 0
        for link_class in range(len(network.class_mhz)):
            association.class_count[c, link_class] = 0
    for t in range(len(association.link)):
        if association.link[t] >= 0:
            c = cell_of(association.link[t])
            link = interference.link[t, c % network.frequencies]
            if cell_of(link) == c and network.link_class[t, profile_of(link)] != NO_CLASS:
                _join(network, association, t, int64(link))
            else:
                association.link[t] = NO_LINK
    for t in range(len(association.link)):
        if association.link[t] < 0:
            _join(network, association, t, _cheapest_link(network, interference, association, t))
    value = 0.0
    for c in range(len(association.cells)):
        _value_cell(network, association, c)
        commit_cell(association, c)
        value += association.cells[c].value
    return value


# The move on trial


@expanded
def list_affected(
    network: BlockedNetwork,
    interference: InterferenceState,
    association: Association,
    changed_links: int,
) -> int:
    """List the receivers that should choose again after a move, and return their number.

    They are those whose own link has changed, and those that wait and have a new link.
    """
    count = 0
    for i in range(changed_links):
        change = interference.link_changes[i]
        t = change.receiver
        if association.is_listed[t]:
            continue
        was_in_use = change.old_link >= 0 and change.old_link == association.link[t]
        if was_in_use or (
            interference.link[t, change.frequency] >= 0 and is_waiting(network, association, t)
        ):
            association.is_listed[t] = True
            association.affected[count].receiver = t
            count += 1
    for i in range(count):
        association.is_listed[association.affected[i].receiver] = False
    return count


@inlined
def _profit(network: BlockedNetwork, association: Association, t: int, link: int) -> float:
    """A receiver's weight less the price of a link's bandwidth, or 0 if that is more."""
    if link < 0:
        return 0.0
    price = association.cells[cell_of(link)].price
    return float(max(network.weight[t] - _need_mhz(network, t, link) * price, 0.0))


@expanded
def estimate_gain(
    network: BlockedNetwork,
    interference: InterferenceState,
    association: Association,
    affected: int,
) -> float:
    """What the affected receivers would gain if bandwidth could be had at its present prices.

    By Lagrangian duality this is close to an upper bound on the true gain, so most moves can be
    rejected before any receiver is reassociated.
    """
    gain = 0.0
    for i in range(affected):
        t = association.affected[i].receiver
        best_profit = 0.0
        for f in range(network.frequencies):
            profit = _profit(network, association, t, interference.link[t, f])
            best_profit = max(best_profit, profit)
        gain += best_profit - _profit(network, association, t, association.link[t])
    return gain


@expanded
def reassociate(
    network: BlockedNetwork,
    interference: InterferenceState,
    association: Association,
    affected: int,
) -> int:
    """Take the affected receivers out of their cells, and let each in turn choose again.

    List the cells that they leave or join, and return their number.
    """
    for i in range(affected):
        entry = association.affected[i]
        entry.old_link = association.link[entry.receiver]
        _leave(network, association, entry.receiver)
    touched = 0
    for i in range(affected):
        entry = association.affected[i]
        t = int64(entry.receiver)
        _join(network, association, t, _cheapest_link(network, interference, association, t))
        for link in (association.link[t], entry.old_link):
            if link >= 0 and not association.cells[cell_of(link)].is_touched:
                association.cells[cell_of(link)].is_touched = True
                association.touched_cells[touched] = cell_of(link)
                touched += 1
    for i in range(touched):
        association.cells[association.touched_cells[i]].is_touched = False
    return touched


@expanded
def value_touched_cells(
    network: BlockedNetwork, association: Association, touched: int
) -> tuple[float, float]:
    """Set the touched cells' trial figures. Return their gains in value and in partial value."""
    gain = 0.0
    partial_gain = 0.0
    for i in range(touched):
        c = association.touched_cells[i]
        _value_cell(network, association, c)
        cell = association.cells[c]
        gain = gain + cell.trial_value - cell.value
        partial_gain = partial_gain + cell.trial_partial_value - cell.partial_value
    return gain, partial_gain


@expanded
def undo_reassociation(network: BlockedNetwork, association: Association, affected: int) -> None:
    for i in range(affected):
        entry = association.affected[i]
        if association.link[entry.receiver] != entry.old_link:
            _leave(network, association, entry.receiver)
            _join(network, association, int64(entry.receiver), int64(entry.old_link))
