"""The Metropolis loop of simulated annealing, which draws moves and accepts or rejects them.

A move that loses value is accepted with the probability `exp(-loss / temperature)`. The loop draws
the loss that it will allow before the move, so that a hopeless move can be given up early.

Layout: a `Chain` holds the scores of the current vector and of the incumbent, which is the best
vector within the cap that the chain has passed, and the incumbent's genes and links.

Invariant: between moves, the interference state, the association, the focus and the current score
all describe `proposer.genes`. A move on trial changes the first two in place, and `run_moves` then
either updates the others or undoes those two. `rebuild` establishes the invariant from the genes.

The chain may exceed the cap, but pays a penalty for each unit of cost above it. The penalty rises
while the cap is exceeded and falls while it is kept, so each holds about half of the time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Genes, Ints
from pfmap_deap.evaluator.jit import expanded, inlined, int64, kernel
from pfmap_deap.model.gene_bounds import GeneBounds
from pfmap_deap.search.association import (
    Association,
    commit_cell,
    estimate_gain,
    list_affected,
    reassociate,
    rebuild_association,
    undo_reassociation,
    value_touched_cells,
)
from pfmap_deap.search.blocked_network import BlockedNetwork
from pfmap_deap.search.caps import Cap, added_cost
from pfmap_deap.search.indexed_set import contains, set_membership
from pfmap_deap.search.interference import (
    InterferenceState,
    apply_move,
    fits_undo_log,
    rebuild_interference,
    undo_move,
)
from pfmap_deap.search.links import PackedLinks
from pfmap_deap.search.move import GIVEN, KIND_COUNT, REASSIGN, Move
from pfmap_deap.search.proposals import Focus, Proposer, propose
from pfmap_deap.search.splitmix import random_index, uniform

_PENALTY_FACTOR = 1.001  # per move
_MAX_PENALTY = 1e100
# Sums that differ by less than this share count as equal.
_TOLERANCE = 1e-10
_WITH_TOLERANCE = 1 + _TOLERANCE
# Work is in rough nanoseconds. It is counted and not measured, so that a seeded run repeats.
_WORK_PER_MOVE = 50
_WORK_PER_BLOCK = 10
_WORK_PER_LINK = 40
_WORK_PER_RECEIVER = 45

CURRENT = 0
INCUMBENT = 1
_SCORE = np.dtype([("value", "f8"), ("cost", "f8"), ("power_mw", "f8")], align=True)
_PENALTY = np.dtype([("per_cost", "f8"), ("min_per_cost", "f8")], align=True)
_STATISTICS = np.dtype([("moves", "i8"), ("work", "i8")], align=True)


class TemperatureSchedule(NamedTuple):
    """The settings of one batch of moves. The temperature falls linearly within it."""

    first_temperature: float
    last_temperature: float
    # How much the cells' partial values count, from 0 to 1. They smooth the steps of capacity.
    smoothing: float
    # A move is evaluated only if its estimate clears the allowed loss by this much.
    estimate_margin: float


class Chain(NamedTuple):
    scores: NDArray[np.void]  # of _SCORE, at CURRENT and INCUMBENT
    incumbent_genes: Genes
    incumbent_link: PackedLinks
    penalty: NDArray[np.void]  # one _PENALTY
    statistics: NDArray[np.void]  # of _STATISTICS, per kind of move

    def reset(self, cost: float, penalty: float, min_penalty: float) -> None:
        """Forget the incumbent's score. `rebuild` must follow, to complete the current one."""
        self.scores["cost"][CURRENT] = cost
        self.scores["value"][INCUMBENT] = -1
        self.scores["cost"][INCUMBENT] = np.inf
        self.scores["power_mw"][INCUMBENT] = np.inf
        self.penalty["per_cost"] = penalty
        self.penalty["min_per_cost"] = min_penalty


def make_chain(network: BlockedNetwork) -> Chain:
    return Chain(
        scores=np.zeros(2, _SCORE),
        incumbent_genes=np.zeros((network.transmitters, network.frequencies), np.int16),
        incumbent_link=np.zeros(network.receivers, np.int32),
        penalty=np.zeros(1, _PENALTY),
        statistics=np.zeros(KIND_COUNT, _STATISTICS),
    )


@kernel
def rebuild(
    network: BlockedNetwork,
    interference: InterferenceState,
    association: Association,
    proposer: Proposer,
    chain: Chain,
    max_cost: float,
    faint_share: float,
) -> None:
    """Compute all state exactly from the genes. Receivers stay in their cells if they can."""
    current = chain.scores[CURRENT]
    current.power_mw = 0.0
    for b in range(len(proposer.genes)):
        for f in range(network.frequencies):
            interference.emitted_mw[f, b] = network.power_mw[proposer.genes[b, f]]
            current.power_mw += interference.emitted_mw[f, b]
            _update_active_cells(proposer, b, f)
    rebuild_interference(network, interference, faint_share)
    current.value = rebuild_association(network, interference, association)
    for t in range(len(association.link)):
        _update_unlinked_receivers(proposer.focus, association, t)
    _update_incumbent(chain, proposer.genes, association.link, max_cost)


@kernel
def run_moves(
    network: BlockedNetwork,
    interference: InterferenceState,
    association: Association,
    bounds: GeneBounds,
    proposer: Proposer,
    chain: Chain,
    cap: Cap,
    kinds: Ints,
    moves: int,
    schedule: TemperatureSchedule,
) -> float:
    """Try some moves, each of a kind drawn from `kinds`. Return the last evaluated move's gain.

    A `GIVEN` move is the one that `proposer.move` already holds, and may lose exactly as much as
    the temperature. It has no kernel of its own, as that would compile most of this one again.
    """
    move, rng = proposer.move, proposer.rng
    current = chain.scores[CURRENT]
    temperature_change = schedule.last_temperature - schedule.first_temperature
    gain = 0.0
    for index in range(moves):
        kind = kinds[random_index(rng, len(kinds))]
        temperature = schedule.first_temperature + temperature_change * index / moves
        statistics = chain.statistics[kind]
        statistics.moves += 1
        statistics.work += _WORK_PER_MOVE

        # Choose the move, and the loss that it is allowed.
        cost = current.cost
        affected = 0
        if kind == REASSIGN:
            allowed_loss = 0.0
            move.size[0] = 0
            affected = _list_random_receiver(association, proposer)
            if affected == 0:
                continue
        else:
            allowed_loss = temperature
            if kind != GIVEN:
                allowed_loss *= -np.log(1 - uniform(rng))
                propose(network, interference, association, bounds, proposer, kind, allowed_loss)
            if move.size[0] == 0 or not fits_undo_log(interference, move, int64(1)):
                continue
            if cap.most < np.inf:
                cost += added_cost(cap, proposer.genes, move)
                allowed_loss -= _added_penalty(chain, cap.most, cost)
        allowed_loss += _TOLERANCE * current.value

        # Apply it. Receivers choose again only if the estimate gives the move a chance.
        saved_blocks, changed_links = apply_move(network, interference, move)
        affected += list_affected(network, interference, association, changed_links)
        statistics.work += _WORK_PER_BLOCK * saved_blocks + _WORK_PER_LINK * changed_links
        if kind in (REASSIGN, GIVEN) or _is_promising(
            network,
            interference,
            association,
            move,
            affected,
            allowed_loss - schedule.estimate_margin,
        ):
            statistics.work += _WORK_PER_RECEIVER * affected
            touched = reassociate(network, interference, association, affected)
            gain, partial_gain = value_touched_cells(network, association, touched)
            if gain + schedule.smoothing * partial_gain >= -allowed_loss:
                current.value += gain
                current.cost = cost
                current.power_mw += _commit_genes(network, proposer)
                _commit_association(association, proposer.focus, affected, touched)
                _update_incumbent(chain, proposer.genes, association.link, cap.most)
                continue
            undo_reassociation(network, association, affected)
        undo_move(network, interference, move, proposer.genes, saved_blocks, changed_links)
    return gain


@expanded
def _list_random_receiver(association: Association, proposer: Proposer) -> int:
    """List a random receiver as affected, if it is in the focus and has a link. Return 1 or 0."""
    t = random_index(proposer.rng, len(association.link))
    if association.link[t] < 0 or not proposer.focus.has_receiver[t]:
        return 0
    association.affected[0].receiver = t
    return 1


@expanded
def _added_penalty(chain: Chain, max_cost: float, new_cost: float) -> float:
    """Adapt the penalty, and return how much more of it the new cost pays than the current one."""
    penalty = chain.penalty[0]
    old_cost = chain.scores[CURRENT].cost
    factor = _PENALTY_FACTOR if old_cost > max_cost * _WITH_TOLERANCE else 1 / _PENALTY_FACTOR
    penalty.per_cost = min(max(penalty.per_cost * factor, penalty.min_per_cost), _MAX_PENALTY)
    added_excess = max(new_cost - max_cost, 0.0) - max(old_cost - max_cost, 0.0)
    return float(penalty.per_cost * added_excess)


@expanded
def _is_promising(
    network: BlockedNetwork,
    interference: InterferenceState,
    association: Association,
    move: Move,
    affected: int,
    allowed_loss: float,
) -> bool:
    """Whether the move's estimated loss is within what is allowed."""
    for i in range(move.size[0]):
        change = move.changes[i]
        cell = association.cells[change.transmitter * network.frequencies + change.frequency]
        # The estimate counts the bandwidth that receivers vacate as free for others, which that of
        # a cell that goes off is not.
        if change.level == 0 and cell.price:
            allowed_loss -= cell.price * network.capacity_mhz - cell.partial_value
    return estimate_gain(network, interference, association, affected) >= -allowed_loss


@expanded
def _commit_genes(network: BlockedNetwork, proposer: Proposer) -> float:
    """Write the move into the genes, and return the power that it adds, in milliwatts."""
    added_mw = 0.0
    for i in range(proposer.move.size[0]):
        change = proposer.move.changes[i]
        b, f = change.transmitter, change.frequency
        added_mw += network.power_mw[change.level] - network.power_mw[proposer.genes[b, f]]
        proposer.genes[b, f] = change.level
        _update_active_cells(proposer, b, f)
    return added_mw


@expanded
def _commit_association(
    association: Association, focus: Focus, affected: int, touched: int
) -> None:
    for i in range(touched):
        commit_cell(association, association.touched_cells[i])
    for i in range(affected):
        _update_unlinked_receivers(focus, association, int64(association.affected[i].receiver))


@expanded
def _update_active_cells(proposer: Proposer, b: int, f: int) -> None:
    is_active = contains(proposer.focus.transmitters, b) and proposer.genes[b, f] > 0
    set_membership(proposer.focus.active_cells, b * proposer.genes.shape[1] + f, is_active)


@expanded
def _update_unlinked_receivers(focus: Focus, association: Association, t: int) -> None:
    set_membership(focus.unlinked_receivers, t, focus.has_receiver[t] and association.link[t] < 0)


@inlined
def _update_incumbent(chain: Chain, genes: Genes, link: PackedLinks, max_cost: float) -> None:
    """Keep the current vector if it is within the cap and better than the incumbent.

    Between vectors of equal value, less cost decides, and then less power.
    """
    current = chain.scores[CURRENT]
    incumbent = chain.scores[INCUMBENT]
    if current.value * _WITH_TOLERANCE < incumbent.value:
        return
    if current.cost > max_cost * _WITH_TOLERANCE:
        return
    has_more_value = current.value > incumbent.value * _WITH_TOLERANCE
    has_less_power = current.power_mw * _WITH_TOLERANCE < incumbent.power_mw
    wins_tie = current.cost < incumbent.cost or (current.cost == incumbent.cost and has_less_power)
    if has_more_value or wins_tie:
        incumbent.value = current.value
        incumbent.cost = current.cost
        incumbent.power_mw = current.power_mw
        # Assigning a slice may need a temporary array, which kernels cannot allocate.
        for b in range(len(genes)):
            for f in range(genes.shape[1]):
                chain.incumbent_genes[b, f] = genes[b, f]
        for t in range(len(link)):
            chain.incumbent_link[t] = link[t]
