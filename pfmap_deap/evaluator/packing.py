"""Local search for the receivers that get their cells' bandwidth, when the powers are fixed.

This is a generalised assignment problem. An option is a link by which one cell could serve one
receiver, at a cost in bandwidth. Each receiver uses at most one of its options. A receiver that
uses none is said to wait at each cell for which it has an option.

Layout. A `Packing` has one array of records each for options, receivers and cells, which refer to
each other by index. A receiver's options are consecutive. A cell's options form a linked list.
Options never change after `pack`. Kernels cannot allocate, so the queue and the journals are
arrays of full size, whose lengths are kept in `totals`.

Invariant. A cell's `free_mhz` is its capacity less the needs of the options in use, and
`totals.value` is the weight of the served receivers. Only `_book` changes these two. A cell that
may have room for a waiting receiver is queued, and `_settle` empties the queue. Every receiver and
cell that differs from its `committed_` field is in a journal, so that committing or rolling back
costs no more than the changes did.
"""

from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats, Ints
from pfmap_deap.evaluator.jit import Records, helper, inlined, kernel, record_type

# In place of the index of an option or a receiver.
NONE = -1
# Keeps the value per MHz finite when a receiver demands nothing.
TINY_MHZ = 1e-12
# Added to each price, so that the option with the least need wins where bandwidth is free.
_BASE_PRICE = 1e-6
# A value counts as larger than another only beyond this factor.
_ABOVE = 1 + 1e-9
# The directions of `_book`.
_TAKE, _GIVE_BACK = 1.0, -1.0

_OPTION = record_type(need_mhz="f8", cell="i4", receiver="i4", next_in_cell="i4")
_RECEIVER = record_type(
    weight="f8",
    option="i4",  # the one in use, or NONE
    committed_option="i4",
    first_option="i4",
    end_option="i4",  # one past its last
    journalled="?",
)
_CELL = record_type(
    free_mhz="f8",
    price="f8",  # the value per MHz of its best waiting receiver, or 0 if none waits
    committed_price="f8",
    first_option="i4",
    option_count="i4",
    queued="?",
    journalled="?",
)
_TOTALS = record_type(
    value="f8",
    receiver_journal_length="i8",
    cell_journal_length="i8",
    queue_length="i8",
    visits="i8",  # options looked at while settling cells, as a measure of work
)


class Packing(NamedTuple):
    """The state of the search. The module's docstring explains it."""

    options: Records
    receivers: Records
    cells: Records
    totals: Records  # a single record, since a kernel cannot assign to a field of a tuple
    receiver_journal: Ints
    cell_journal: Ints
    queue: Ints  # of cells; the last one in is the first out


def make_packing(weight: Floats, option_counts: Ints, cells: int, capacity_mhz: float) -> Packing:
    """A packing that serves nobody. Receiver t has `option_counts[t]` options for `pack` to set."""
    packing = Packing(
        options=np.zeros(option_counts.sum(), _OPTION),
        receivers=np.zeros(len(weight), _RECEIVER),
        cells=np.zeros(cells, _CELL),
        totals=np.zeros(1, _TOTALS),
        receiver_journal=np.zeros(len(weight), np.int64),
        cell_journal=np.zeros(cells, np.int64),
        queue=np.zeros(cells, np.int64),
    )
    ends = np.cumsum(option_counts)
    packing.options["receiver"] = np.repeat(np.arange(len(weight)), option_counts)
    packing.receivers["weight"] = weight
    packing.receivers["option"] = NONE
    packing.receivers["committed_option"] = NONE
    packing.receivers["first_option"] = ends - option_counts
    packing.receivers["end_option"] = ends
    packing.cells["free_mhz"] = capacity_mhz
    packing.cells["first_option"] = NONE
    return packing


@kernel
def pack(packing: Packing, cell_of: Ints, need_mhz: Floats, order: Ints) -> None:
    """Set the options of a new packing, use them greedily in `order`, and improve the result."""
    for o in range(len(cell_of)):
        option, cell = packing.options[o], packing.cells[cell_of[o]]
        option.cell = cell_of[o]
        option.need_mhz = need_mhz[o]
        option.next_in_cell = cell.first_option
        cell.first_option = o
        cell.option_count += 1
    for o in order:
        option = packing.options[o]
        if packing.receivers[option.receiver].option < 0:
            if option.need_mhz <= packing.cells[option.cell].free_mhz:
                _serve(packing, o)
            else:
                _enqueue(packing, option.cell)
    _settle(packing)
    _commit(packing)


@kernel
def try_exchanges(
    packing: Packing,
    picks: Ints,
    draws: Floats,
    allowed_loss: Floats,
    max_visits: int,
    best_options: Ints,
) -> None:
    """Force each picked option into use, and undo that if it loses more than is allowed.

    `picks`, `draws` (uniform from 0 to 1) and `allowed_loss` have an entry for each exchange.
    `best_options` must hold each receiver's present option, and ends with those of the best
    packing seen. The search stops early after `max_visits`, because one exchange is slow where
    thousands of receivers wait at each cell.
    """
    totals = packing.totals[0]
    totals.visits = 0
    best_value = totals.value
    for i in range(len(picks)):
        if totals.visits > max_visits:
            break
        pick = picks[i]
        if packing.receivers[packing.options[pick].receiver].option == pick:
            continue
        value_before = totals.value
        _force(packing, pick, draws[i])
        if totals.value >= value_before - allowed_loss[i]:
            _commit(packing)
        else:
            _roll_back(packing)
        if totals.value > best_value * _ABOVE:
            best_value = totals.value
            for t in range(len(best_options)):
                best_options[t] = packing.receivers[t].option


# The moves of the search.


@helper
def _force(packing: Packing, forced: int, draw: float) -> None:
    """Use an option, evicting receivers from its cell until it fits, and then place them again.

    The next to be evicted has the lowest value per MHz after each is scaled by a random factor.
    """
    option = packing.options[forced]
    cell = packing.cells[option.cell]
    _release(packing, option.receiver)
    while option.need_mhz > cell.free_mhz:
        evicted = NONE
        lowest = np.inf
        o = cell.first_option
        while o >= 0:
            if packing.receivers[packing.options[o].receiver].option == o:
                # Scrambling the last draw is a cheap way to get another from 0 to 1.
                draw = draw * 9973.0 + 0.5
                draw -= int(draw)
                scaled_value = draw * _value_per_mhz(packing, o)
                if scaled_value < lowest:
                    evicted, lowest = o, scaled_value
            o = packing.options[o].next_in_cell
        if evicted < 0:
            break
        _release(packing, packing.options[evicted].receiver)
    if option.need_mhz <= cell.free_mhz:
        _serve(packing, forced)
    for i in range(packing.totals[0].receiver_journal_length):
        t = packing.receiver_journal[i]
        if packing.receivers[t].option < 0:
            _place(packing, t)
    _settle(packing)


@helper
def _settle(packing: Packing) -> None:
    """Admit waiting receivers to each queued cell until the best one fails, and set its price.

    This ends, because each step raises the value, or keeps the value and frees bandwidth.
    """
    totals = packing.totals[0]
    while totals.queue_length > 0:
        totals.queue_length -= 1
        c = packing.queue[totals.queue_length]
        cell = packing.cells[c]
        price = 0.0
        while True:
            waiting = _best_waiting(packing, c)
            totals.visits += cell.option_count
            if waiting < 0:
                break
            if packing.options[waiting].need_mhz <= cell.free_mhz:
                _serve(packing, waiting)
            elif not _make_room(packing, waiting):
                price = _value_per_mhz(packing, waiting)
                break
        cell.price = price
        cell.queued = False
        if not cell.journalled:
            cell.journalled = True
            packing.cell_journal[totals.cell_journal_length] = c
            totals.cell_journal_length += 1


@inlined
def _make_room(packing: Packing, waiting: int) -> bool:
    """Try to use the option `waiting` in a full cell, and return whether that worked.

    One receiver has to leave. If possible, it is one that another cell has room for. Otherwise it
    is the one with the least weight and then the greatest need, if that is worse than the newcomer.
    """
    wanted = packing.options[waiting]
    cell = packing.cells[wanted.cell]
    lacking_mhz = wanted.need_mhz - cell.free_mhz
    worst = NONE
    worst_weight = packing.receivers[wanted.receiver].weight
    worst_mhz = wanted.need_mhz * _ABOVE
    o = cell.first_option
    while o >= 0:
        option = packing.options[o]
        receiver = packing.receivers[option.receiver]
        if receiver.option == o and option.need_mhz >= lacking_mhz:
            elsewhere = _cheapest_fit(packing, option.receiver)
            if elsewhere >= 0:
                _serve(packing, elsewhere)
                _serve(packing, waiting)
                return True
            if receiver.weight < worst_weight or (
                receiver.weight == worst_weight and option.need_mhz > worst_mhz
            ):
                worst = option.receiver
                worst_weight = receiver.weight
                worst_mhz = option.need_mhz
        o = option.next_in_cell
    if worst < 0:
        return False
    _release(packing, worst)
    _serve(packing, waiting)
    _place(packing, worst)
    return True


@inlined
def _place(packing: Packing, t: int) -> None:
    """Serve the unserved receiver t where there is room, or else queue all of its cells."""
    cheapest = _cheapest_fit(packing, t)
    if cheapest >= 0:
        _serve(packing, cheapest)
        return
    receiver = packing.receivers[t]
    for o in range(receiver.first_option, receiver.end_option):
        _enqueue(packing, packing.options[o].cell)


# Comparing options.


@inlined
def _cheapest_fit(packing: Packing, t: int) -> int:
    """The unused option of receiver t that fits and costs least at the cells' prices, or NONE."""
    receiver = packing.receivers[t]
    cheapest = NONE
    lowest_cost = np.inf
    for o in range(receiver.first_option, receiver.end_option):
        option = packing.options[o]
        cell = packing.cells[option.cell]
        if o != receiver.option and option.need_mhz <= cell.free_mhz:
            cost = option.need_mhz * (cell.price + _BASE_PRICE)
            if cost < lowest_cost:
                cheapest, lowest_cost = o, cost
    return cheapest


@inlined
def _best_waiting(packing: Packing, c: int) -> int:
    """The option of cell c with the highest value per MHz among waiting receivers, or NONE."""
    best = NONE
    highest = -1.0
    o = packing.cells[c].first_option
    while o >= 0:
        option = packing.options[o]
        if packing.receivers[option.receiver].option < 0:
            value = _value_per_mhz(packing, o)
            if value > highest:
                best, highest = o, value
        o = option.next_in_cell
    return best


@inlined
def _value_per_mhz(packing: Packing, o: int) -> float:
    option = packing.options[o]
    return float(packing.receivers[option.receiver].weight / (option.need_mhz + TINY_MHZ))


# The elementary changes, which keep the invariant.


@inlined
def _serve(packing: Packing, o: int) -> None:
    """Serve the receiver of option o by it, in place of any option that it used."""
    t = packing.options[o].receiver
    _release(packing, t)
    _journal_receiver(packing, t)
    _book(packing, o, _TAKE)
    packing.receivers[t].option = o


@inlined
def _release(packing: Packing, t: int) -> None:
    """Stop serving receiver t, and queue its cell if others wait there."""
    o = packing.receivers[t].option
    if o >= 0:
        _journal_receiver(packing, t)
        _book(packing, o, _GIVE_BACK)
        packing.receivers[t].option = NONE
        c = packing.options[o].cell
        if packing.cells[c].price > 0:
            _enqueue(packing, c)


@inlined
def _book(packing: Packing, o: int, direction: float) -> None:
    """Take the bandwidth of option o and gain its value, or give both back."""
    option = packing.options[o]
    packing.cells[option.cell].free_mhz -= direction * option.need_mhz
    packing.totals[0].value += direction * packing.receivers[option.receiver].weight


@inlined
def _enqueue(packing: Packing, c: int) -> None:
    cell, totals = packing.cells[c], packing.totals[0]
    if not cell.queued:
        cell.queued = True
        packing.queue[totals.queue_length] = c
        totals.queue_length += 1


# The journals.


@inlined
def _journal_receiver(packing: Packing, t: int) -> None:
    receiver, totals = packing.receivers[t], packing.totals[0]
    if not receiver.journalled:
        receiver.journalled = True
        packing.receiver_journal[totals.receiver_journal_length] = t
        totals.receiver_journal_length += 1


@helper
def _commit(packing: Packing) -> None:
    """Keep the changes since the last commit."""
    totals = packing.totals[0]
    for i in range(totals.receiver_journal_length):
        receiver = packing.receivers[packing.receiver_journal[i]]
        receiver.committed_option = receiver.option
        receiver.journalled = False
    for i in range(totals.cell_journal_length):
        cell = packing.cells[packing.cell_journal[i]]
        cell.committed_price = cell.price
        cell.journalled = False
    totals.receiver_journal_length = 0
    totals.cell_journal_length = 0


@helper
def _roll_back(packing: Packing) -> None:
    """Undo the changes since the last commit."""
    totals = packing.totals[0]
    for i in range(totals.receiver_journal_length):
        receiver = packing.receivers[packing.receiver_journal[i]]
        if receiver.option >= 0:
            _book(packing, receiver.option, _GIVE_BACK)
        receiver.option = receiver.committed_option
        receiver.journalled = False
        if receiver.option >= 0:
            _book(packing, receiver.option, _TAKE)
    for i in range(totals.cell_journal_length):
        cell = packing.cells[packing.cell_journal[i]]
        cell.price = cell.committed_price
        cell.journalled = False
    totals.receiver_journal_length = 0
    totals.cell_journal_length = 0
