"""The Metropolis loop of simulated annealing, which draws moves and accepts or rejects them.

A move that loses value is accepted with the probability `exp(-loss / temperature)`. The loop draws
the loss that it will allow before the move, so that a hopeless move can be given up early.

Invariant: between moves, the interference state, the association, the focus and the current score
all describe `proposer.genes`. A move on trial changes the first two in place, and `run_moves` then
either updates the others or undoes those two. `rebuild` establishes the invariant from the genes.
"""

import numpy as np

from pfmap_deap.arrays import Ints
from pfmap_deap.evaluator.jit import expanded, int64, kernel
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
from pfmap_deap.search.bonuses import gained_bonus, update_bonuses_if_due
from pfmap_deap.search.caps import Cap, added_cost
from pfmap_deap.search.chain import (
    CURRENT,
    SUM_TOLERANCE,
    Chain,
    TemperatureSchedule,
    added_penalty,
    update_incumbent,
)
from pfmap_deap.search.interference import (
    InterferenceState,
    apply_move,
    fits_undo_log,
    rebuild_interference,
    undo_move,
)
from pfmap_deap.search.move import GIVEN, REASSIGN, Move
from pfmap_deap.search.proposals import Focus, Proposer, commit_genes, propose, update_active_cells
from pfmap_deap.search.sampling import RngState, random_index, set_membership, uniform

# Work is in rough nanoseconds. It is counted and not measured, so that a seeded run repeats.
_WORK_PER_MOVE = 50
_WORK_PER_BLOCK = 10
_WORK_PER_LINK = 40
_WORK_PER_RECEIVER = 45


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
            update_active_cells(proposer, b, f)
    rebuild_interference(network, interference, faint_share)
    current.value = rebuild_association(network, interference, association)
    for t in range(len(association.link)):
        _update_unlinked_receivers(proposer.focus, association, t)
    update_incumbent(chain, proposer.genes, association.link, max_cost)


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

    A move is tried in two stages. The first changes the powers and the links that receivers could
    use, and counts the `affected` receivers, which are listed in `association.affected`. The second
    lets those choose again, and counts the `touched` cells, in `association.touched_cells`. Each
    stage has an undo log, and most moves are rejected on an estimate before the second.

    A `REASSIGN` move changes no power, and has one affected receiver. A `GIVEN` move is the one
    that `proposer.move` already holds. It has no kernel of its own, as that would compile most of
    this one again. Neither is rejected on an estimate.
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
        allowed_loss = _draw_allowed_loss(rng, kind, temperature)
        cost = current.cost
        affected = 0
        if kind == REASSIGN:
            move.size[0] = 0
            affected = _list_random_receiver(association, proposer)
            if affected == 0:
                continue
        else:
            if kind != GIVEN:
                propose(network, interference, association, bounds, proposer, kind, allowed_loss)
            if move.size[0] == 0 or not fits_undo_log(interference, move, int64(1)):
                continue
            if cap.most < np.inf:
                cost += added_cost(cap, proposer.genes, move)
                allowed_loss -= added_penalty(chain, cap.most, cost)
        allowed_loss += SUM_TOLERANCE * current.value

        # The first stage: change the powers, and estimate whether the move has a chance.
        saved_blocks, changed_links = apply_move(network, interference, move)
        affected += list_affected(network, interference, association, changed_links)
        statistics.work += _WORK_PER_BLOCK * saved_blocks + _WORK_PER_LINK * changed_links
        if schedule.max_bonus:
            update_bonuses_if_due(network, association, chain.bonuses, schedule.max_bonus)
            bonus = gained_bonus(network, interference, association, chain.bonuses, affected)
            allowed_loss += bonus
        has_chance = True
        if kind not in (REASSIGN, GIVEN):
            limit = allowed_loss - schedule.estimate_margin
            has_chance = _is_promising(network, interference, association, move, affected, limit)

        # The second stage: let the receivers choose again, and accept or reject the move.
        is_accepted = False
        if has_chance:
            statistics.work += _WORK_PER_RECEIVER * affected
            touched = reassociate(network, interference, association, affected)
            gain, partial_gain = value_touched_cells(network, association, touched)
            is_accepted = gain + schedule.smoothing * partial_gain >= -allowed_loss
            if is_accepted:
                current.value += gain
                current.cost = cost
                current.power_mw += commit_genes(network, proposer)
                _commit_association(association, proposer.focus, affected, touched)
                update_incumbent(chain, proposer.genes, association.link, cap.most)
            else:
                undo_reassociation(network, association, affected)
        if not is_accepted:
            undo_move(network, interference, move, proposer.genes, saved_blocks, changed_links)
    return gain


@expanded
def _draw_allowed_loss(rng: RngState, kind: int, temperature: float) -> float:
    """How much value a move may lose and still be accepted."""
    if kind == REASSIGN:
        return 0.0
    if kind == GIVEN:
        return temperature
    # This exceeds a given loss with the probability `exp(-loss / temperature)`.
    return float(temperature * -np.log(1 - uniform(rng)))


@expanded
def _list_random_receiver(association: Association, proposer: Proposer) -> int:
    """List a random receiver as affected, if it is in the focus and has a link. Return 1 or 0."""
    t = random_index(proposer.rng, len(association.link))
    if association.link[t] < 0 or not proposer.focus.has_receiver[t]:
        return 0
    association.affected[0].receiver = t
    return 1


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
def _commit_association(
    association: Association, focus: Focus, affected: int, touched: int
) -> None:
    for i in range(touched):
        commit_cell(association, association.touched_cells[i])
    for i in range(affected):
        _update_unlinked_receivers(focus, association, int64(association.affected[i].receiver))


@expanded
def _update_unlinked_receivers(focus: Focus, association: Association, t: int) -> None:
    set_membership(focus.unlinked_receivers, t, focus.has_receiver[t] and association.link[t] < 0)
