"""How each kind of move is drawn. `move` lists the kinds.

Layout: a `Proposer` holds the current genes, the one move that is being written, and the focus,
which is the part of the network where moves start. A move may reach neighbours outside the focus.

Invariant: a proposal changes only the move and the random state. The move keeps every transmitter's
rules, since `_add_change` clips levels to their range and `_repair_cell_counts` sees to the number
of frequencies. A proposal that finds nothing to try leaves the move empty.

Seeded runs depend on the order of the random draws in this module.
"""

from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Flags, Floats, Genes, Ints
from pfmap_deap.evaluator.jit import expanded, helper, inlined, int64
from pfmap_deap.model.gene_bounds import GeneBounds
from pfmap_deap.search.association import Association, is_waiting
from pfmap_deap.search.blocked_network import BlockedNetwork
from pfmap_deap.search.interference import InterferenceState
from pfmap_deap.search.move import (
    NUDGE,
    NUDGE_GROUP,
    REVERT,
    SERVE,
    SWAP_FREQUENCIES,
    SWAP_WITH_NEIGHBOUR,
    SWITCH_OFF,
    SWITCH_ON,
    TRIM,
    Move,
    make_move,
)
from pfmap_deap.search.sampling import (
    IndexedSet,
    RngState,
    contains,
    make_indexed_set,
    random_index,
    random_member,
    set_membership,
    uniform,
)

_MAX_INTERFERERS = 4  # that a SERVE move turns down
_RAISE_SERVER_CHANCE = 0.6  # that a SERVE move only raises the server, if that is enough
_TRIM_ONE_LEVEL_CHANCE = 0.75  # Otherwise a TRIM move switches the cell off.


class Focus(NamedTuple):
    """The part of the network where moves start."""

    transmitters: IndexedSet
    active_cells: IndexedSet  # their cells that are on
    has_receiver: Flags  # whether one of them is among the receiver's strongest
    unlinked_receivers: IndexedSet  # those of these receivers that have no link


class Proposer(NamedTuple):
    genes: Genes  # the current levels, by transmitter and frequency
    base_genes: Genes  # what REVERT returns to
    neighbours: Ints
    focus: Focus
    move: Move
    rng: RngState


def make_proposer(network: BlockedNetwork, neighbours: Ints) -> Proposer:
    shape = (network.transmitters, network.frequencies)
    return Proposer(
        genes=np.zeros(shape, np.int16),
        base_genes=np.zeros(shape, np.int16),
        neighbours=neighbours,
        focus=Focus(
            transmitters=make_indexed_set(network.transmitters),
            active_cells=make_indexed_set(network.transmitters * network.frequencies),
            has_receiver=np.zeros(network.receivers, np.bool_),
            unlinked_receivers=make_indexed_set(network.receivers),
        ),
        move=make_move(),
        rng=np.zeros(1, np.uint64),
    )


@inlined
def propose(
    network: BlockedNetwork,
    interference: InterferenceState,
    association: Association,
    bounds: GeneBounds,
    proposer: Proposer,
    kind: int,
    allowed_loss: float,
) -> None:
    """Write a random move of the given kind into `proposer.move`."""
    proposer.move.size[0] = 0
    if kind == SERVE:
        _serve(network, interference, association, bounds, proposer, allowed_loss)
    else:
        _draw_levels(network, bounds, proposer, kind)
    if bounds.binding:
        _repair_cell_counts(bounds, proposer)


@inlined
def propose_levels(
    network: BlockedNetwork, bounds: GeneBounds, proposer: Proposer, kind: int
) -> None:
    """As `propose`, for the kinds that need no knowledge of the receivers: all but SERVE."""
    proposer.move.size[0] = 0
    _draw_levels(network, bounds, proposer, kind)
    if bounds.binding:
        _repair_cell_counts(bounds, proposer)


@expanded
def _draw_levels(
    network: BlockedNetwork, bounds: GeneBounds, proposer: Proposer, kind: int
) -> None:
    if kind in (SWITCH_ON, REVERT):
        b = random_member(proposer.focus.transmitters, proposer.rng)
        f = random_index(proposer.rng, network.frequencies)
        if kind == SWITCH_ON:
            _switch_on(bounds, proposer, b, f)
        else:
            _revert(bounds, proposer, b)
    elif proposer.focus.active_cells.size[0]:
        cell = random_member(proposer.focus.active_cells, proposer.rng)
        b = cell // network.frequencies
        f = cell % network.frequencies
        if kind == NUDGE:
            _nudge(bounds, proposer, b, f)
        elif kind in (SWITCH_OFF, TRIM):
            _turn_down(bounds, proposer, b, f, kind == TRIM)
        elif kind == SWAP_WITH_NEIGHBOUR:
            _swap_with_neighbour(bounds, proposer, b, f)
        elif kind == NUDGE_GROUP:
            _nudge_group(bounds, proposer, b, f)
        else:
            _swap_frequencies(bounds, proposer, b, f, kind != SWAP_FREQUENCIES)


# Accepting a move


@expanded
def commit_genes(network: BlockedNetwork, proposer: Proposer) -> float:
    """Write the move into the genes, and return the power that it adds, in milliwatts."""
    added_mw = 0.0
    for i in range(proposer.move.size[0]):
        change = proposer.move.changes[i]
        b, f = change.transmitter, change.frequency
        added_mw += network.power_mw[change.level] - network.power_mw[proposer.genes[b, f]]
        proposer.genes[b, f] = change.level
        update_active_cells(proposer, b, f)
    return added_mw


@expanded
def update_active_cells(proposer: Proposer, b: int, f: int) -> None:
    is_active = contains(proposer.focus.transmitters, b) and proposer.genes[b, f] > 0
    set_membership(proposer.focus.active_cells, b * proposer.genes.shape[1] + f, is_active)


# Writing a move within the rules


@inlined
def _add_change(bounds: GeneBounds, proposer: Proposer, b: int, f: int, level: int) -> None:
    """Add a change to the move, with its level clipped to the cell's range unless it is 0.

    Nothing is added if the transmitter is locked, or the cell has that level or is in the move.
    """
    if level:
        level = min(max(level, bounds.lowest[b, f]), bounds.highest[b, f])
    if proposer.genes[b, f] != level and not bounds.locked[b]:
        _append_if_new(proposer.move, b, f, level)


@helper
def _append_if_new(move: Move, b: int, f: int, level: int) -> None:
    size = move.size[0]
    for i in range(size):
        if move.changes[i].transmitter == b and move.changes[i].frequency == f:
            return
    change = move.changes[size]
    change.transmitter = b
    change.frequency = f
    change.level = level
    move.size[0] = size + 1


@expanded
def _cells_on_after_move(proposer: Proposer, b: int) -> int:
    count = 0
    for f in range(proposer.genes.shape[1]):
        if proposer.genes[b, f] > 0:
            count += 1
    for i in range(proposer.move.size[0]):
        change = proposer.move.changes[i]
        if change.transmitter == b:
            if change.level > 0:
                count += 1
            if proposer.genes[b, change.frequency] > 0:
                count -= 1
    return count


@expanded
def _repair_cell_counts(bounds: GeneBounds, proposer: Proposer) -> None:
    """Where the move gives a transmitter too many cells or too few, make it change frequency.

    Its other frequencies are tried in turn, from a random one. If that fails, the move is emptied.
    """
    move = proposer.move
    frequencies = proposer.genes.shape[1]
    for i in range(move.size[0]):
        change = move.changes[i]
        b = change.transmitter
        fewest_on = 1 if bounds.always_on[b] else 0
        first_frequency = random_index(proposer.rng, frequencies)
        for attempt in range(frequencies + 1):
            cells_on = _cells_on_after_move(proposer, b)
            if fewest_on <= cells_on <= bounds.most_on[b]:
                break
            if attempt == frequencies:
                move.size[0] = 0
                return
            f = (first_frequency + attempt) % frequencies
            if f != change.frequency:
                level = 0 if cells_on else proposer.genes[b, change.frequency]
                _add_change(bounds, proposer, b, f, int64(level))


# Random choices


@inlined
def _random_step(bounds: GeneBounds, rng: RngState, b: int, f: int) -> int:
    """A number of levels up or down. It is mostly small, and at most about a quarter of all."""
    levels = bounds.highest[b, f] - bounds.lowest[b, f] + 1
    distance = 1 + int(uniform(rng) ** 3 * (1 + levels / 4))
    return -distance if uniform(rng) < 0.5 else distance


@expanded
def _random_neighbour(proposer: Proposer, b: int) -> int:
    return int(proposer.neighbours[b, random_index(proposer.rng, proposer.neighbours.shape[1])])


@expanded
def _random_changed_transmitter(proposer: Proposer) -> int:
    move = proposer.move
    return int(move.changes[random_index(proposer.rng, move.size[0])].transmitter)


# Moves that start from a transmitter in the focus


@expanded
def _switch_on(bounds: GeneBounds, proposer: Proposer, b: int, f: int) -> None:
    if proposer.genes[b, f] == 0:
        levels = bounds.highest[b, f] - bounds.lowest[b, f] + 1
        level = bounds.lowest[b, f] + random_index(proposer.rng, levels)
        _add_change(bounds, proposer, b, f, level)


@expanded
def _revert(bounds: GeneBounds, proposer: Proposer, b: int) -> None:
    for f in range(proposer.genes.shape[1]):
        _add_change(bounds, proposer, b, f, int64(proposer.base_genes[b, f]))


# Moves that start from a cell that is on


@expanded
def _nudge(bounds: GeneBounds, proposer: Proposer, b: int, f: int) -> None:
    level = proposer.genes[b, f] + _random_step(bounds, proposer.rng, b, f)
    _add_change(bounds, proposer, b, f, max(level, 1))


@expanded
def _turn_down(bounds: GeneBounds, proposer: Proposer, b: int, f: int, may_trim: bool) -> None:
    """Switch a cell off or, if `may_trim`, more often lower it by one level."""
    level = proposer.genes[b, f]
    by_one_level = (
        may_trim and level > bounds.lowest[b, f] and uniform(proposer.rng) < _TRIM_ONE_LEVEL_CHANCE
    )
    _add_change(bounds, proposer, b, f, int64(level - 1 if by_one_level else 0))


@expanded
def _swap_with_neighbour(bounds: GeneBounds, proposer: Proposer, b: int, f: int) -> None:
    """Swap levels with a neighbour. Half of the time, the neighbour's new level is nudged too."""
    neighbour = _random_neighbour(proposer, b)
    step = _random_step(bounds, proposer.rng, b, f)
    if uniform(proposer.rng) < 0.5:
        step = 0
    _add_change(bounds, proposer, neighbour, f, max(proposer.genes[b, f] + step, 1))
    _add_change(bounds, proposer, b, f, int64(proposer.genes[neighbour, f]))


@expanded
def _nudge_group(bounds: GeneBounds, proposer: Proposer, b: int, f: int) -> None:
    """Move the levels of a group by one step. It grows from b through random neighbours."""
    step = _random_step(bounds, proposer.rng, b, f)
    attempts = 4 + int(40 * uniform(proposer.rng) ** 2)
    member = b
    for _ in range(attempts):
        if proposer.genes[member, f]:
            _add_change(bounds, proposer, member, f, max(proposer.genes[member, f] + step, 1))
        origin = _random_changed_transmitter(proposer) if proposer.move.size[0] else b
        member = _random_neighbour(proposer, origin)


@expanded
def _swap_frequencies(
    bounds: GeneBounds, proposer: Proposer, b: int, f: int, in_group: bool
) -> None:
    """Swap the levels on f and on another frequency, for b or for a group that grows from it."""
    frequencies = proposer.genes.shape[1]
    other_f = (f + 1 + random_index(proposer.rng, frequencies - 1)) % frequencies
    wanted_changes = 2
    if in_group:
        wanted_changes = 4 + 2 * int(4 * uniform(proposer.rng) ** 3)
    member = b
    for _ in range(6 * wanted_changes):
        _add_change(bounds, proposer, member, other_f, int64(proposer.genes[member, f]))
        _add_change(bounds, proposer, member, f, int64(proposer.genes[member, other_f]))
        size = proposer.move.size[0]
        if size >= wanted_changes or size == 0:
            break
        origin = _random_changed_transmitter(proposer)
        member = _random_neighbour(proposer, origin)


# The move that starts from a receiver


@inlined
def _level_for(level_power_mw: Floats, power_mw: float) -> int:
    """The lowest level with at least this power, or one past the highest level."""
    low = 0
    high = len(level_power_mw)
    while low < high:
        middle = (low + high) >> 1
        if level_power_mw[middle] < power_mw:
            low = middle + 1
        else:
            high = middle
    return low


@expanded
def _random_waiting_receiver(
    network: BlockedNetwork, association: Association, proposer: Proposer
) -> tuple[int, int]:
    """A waiting receiver in the focus, or -1 if the draw finds none, and the profile to aim for."""
    focus, rng = proposer.focus, proposer.rng
    t = random_member(focus.unlinked_receivers, rng)
    profile = 0
    # A receiver in a full cell may gain from another link, or from a more efficient profile.
    if network.capacity_mhz < np.inf and (t < 0 or uniform(rng) < 0.5):
        t = random_index(rng, len(focus.has_receiver))
        profile = random_index(rng, len(network.min_share))
        if not (focus.has_receiver[t] and is_waiting(network, association, t)):
            t = -1
    return t, profile


@expanded
def _random_server(network: BlockedNetwork, rng: RngState, t: int) -> tuple[int, float]:
    """A transmitter that could serve a receiver, and its gain. Strong ones are much likelier."""
    heard = network.heard_range[t]
    servers = heard.servers_end - heard.start
    rank = 0
    if servers > 1:
        rank = int((servers + 1.0) ** (uniform(rng) ** 1.5)) - 1
    i = heard.start + rank
    return int64(network.heard_transmitter[i]), network.heard_gain[i]


@expanded
def _serve(
    network: BlockedNetwork,
    interference: InterferenceState,
    association: Association,
    bounds: GeneBounds,
    proposer: Proposer,
    allowed_loss: float,
) -> None:
    """Give a waiting receiver a link: raise a server far enough, or turn its interferers down."""
    rng = proposer.rng
    t, profile = _random_waiting_receiver(network, association, proposer)
    if t < 0:
        return
    b, gain = _random_server(network, rng, t)
    f = random_index(rng, network.frequencies)
    level = int64(proposer.genes[b, f])
    highest = bounds.highest[b, f]

    sir_threshold = network.min_share[profile] / (1 - network.min_share[profile])
    total_mw = interference.total_mw[f * network.padded_receivers + t]
    disturbance_mw = total_mw - gain * network.power_mw[level]
    needed_mw = max(sir_threshold * disturbance_mw, network.min_signal_mw)
    needed_level = _level_for(network.power_mw, needed_mw / gain)
    if needed_level <= level or highest == 0:
        return
    if needed_level <= highest and uniform(rng) < _RAISE_SERVER_CHANCE:
        extra_levels = int(uniform(rng) ** 3 * (highest - needed_level + 1))
        _add_change(bounds, proposer, b, f, needed_level + extra_levels)
        return

    # The server rises part of the way, or not at all, and the interferers make up the rest.
    if level == 0 or uniform(rng) < 0.5:
        lowest = max(level, bounds.lowest[b, f])
        level = lowest + random_index(rng, min(needed_level, highest + 1) - lowest)
    _add_change(bounds, proposer, b, f, level)
    tolerable_mw = gain * network.power_mw[level] / sir_threshold
    if not _turn_interferers_down(
        network,
        interference,
        association,
        bounds,
        proposer,
        t,
        b,
        f,
        disturbance_mw,
        tolerable_mw,
        allowed_loss,
    ):
        proposer.move.size[0] = 0


@expanded
def _turn_interferers_down(
    network: BlockedNetwork,
    interference: InterferenceState,
    association: Association,
    bounds: GeneBounds,
    proposer: Proposer,
    t: int,
    server: int,
    f: int,
    disturbance_mw: float,
    tolerable_mw: float,
    allowed_loss: float,
) -> bool:
    """Add changes until a receiver's noise and interference are tolerable. Return whether they are.

    The interferers are taken by falling gain, and each is lowered by the whole excess if it can be.
    It gives up if that takes too many changes, or switches off cells that are worth too much.
    """
    lost_value = 0.0  # of the cells that go off
    largest_lost_value = 0.0
    heard = network.heard_range[t]
    for i in range(heard.start, heard.end):
        b = int64(network.heard_transmitter[i])
        gain = network.heard_gain[i]
        signal_mw = gain * interference.emitted_mw[f, b]
        excess_mw = disturbance_mw - tolerable_mw

        # A move has few changes, so each must be able to remove its share of the excess.
        worthwhile_mw = excess_mw / _MAX_INTERFERERS
        if gain * network.power_mw[-1] < worthwhile_mw:
            return False  # The remaining transmitters are weaker still.
        if b == server or signal_mw < worthwhile_mw:
            continue

        tolerable_power_mw = (signal_mw - excess_mw) / gain
        level = _level_below(network, bounds, proposer.rng, b, f, tolerable_power_mw)
        _add_change(bounds, proposer, b, f, level)
        disturbance_mw -= signal_mw - gain * network.power_mw[level]
        if level == 0:
            value = association.cells[b * network.frequencies + f].value
            lost_value += value
            largest_lost_value = max(largest_lost_value, value)

        # The server may take over the receivers of one cell that goes off, but not of several.
        if lost_value - largest_lost_value > allowed_loss:
            return False
        if proposer.move.size[0] > _MAX_INTERFERERS + 1:  # One change may be the server's.
            return False
        if disturbance_mw <= tolerable_mw:
            return True
    return False


@expanded
def _level_below(
    network: BlockedNetwork, bounds: GeneBounds, rng: RngState, b: int, f: int, power_mw: float
) -> int:
    """A cell's highest level with less than this power, or off if its range has no such level.

    A transmitter that must stay on gets its lowest level in place of off, half of the time. If this
    switches off its only cell, `_repair_cell_counts` moves it to another frequency.
    """
    level = _level_for(network.power_mw, power_mw) - 1
    if level >= bounds.lowest[b, f]:
        return level
    if bounds.always_on[b] and uniform(rng) < 0.5:
        return int64(bounds.lowest[b, f])
    return 0
