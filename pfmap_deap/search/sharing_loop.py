"""The Metropolis loop for the objective throughput. It has the form of that in `metropolis`."""

import numpy as np

from pfmap_deap.arrays import Ints
from pfmap_deap.evaluator.jit import int64, kernel
from pfmap_deap.model.gene_bounds import GeneBounds
from pfmap_deap.search.blocked_network import BlockedNetwork
from pfmap_deap.search.caps import Cap, added_cost
from pfmap_deap.search.chain import (
    CURRENT,
    SUM_TOLERANCE,
    Chain,
    TemperatureSchedule,
    added_penalty,
    update_incumbent,
)
from pfmap_deap.search.move import GIVEN, REASSIGN
from pfmap_deap.search.proposals import Proposer, commit_genes, propose_levels, update_active_cells
from pfmap_deap.search.sampling import random_index, uniform
from pfmap_deap.search.sharing import (
    Sharing,
    apply_move,
    choose_again,
    keep_links,
    list_receivers,
    rebuild_sharing,
    undo_move,
)

# Work is in rough nanoseconds. It is counted and not measured, so that a seeded run repeats.
_WORK_PER_MOVE = 80
_WORK_PER_BLOCK = 8
_WORK_PER_RECEIVER = 60
_REASSIGNED_AT_ONCE = 32


@kernel
def rebuild(
    network: BlockedNetwork, sharing: Sharing, proposer: Proposer, chain: Chain, max_cost: float
) -> None:
    """Compute all state exactly from the genes."""
    current = chain.scores[CURRENT]
    current.power_mw = 0.0
    for b in range(len(proposer.genes)):
        for f in range(network.frequencies):
            current.power_mw += network.power_mw[proposer.genes[b, f]]
            update_active_cells(proposer, b, f)
    current.value = rebuild_sharing(network, sharing, proposer.genes)
    update_incumbent(chain, proposer.genes, sharing.link, max_cost)


@kernel
def run_moves(
    network: BlockedNetwork,
    sharing: Sharing,
    bounds: GeneBounds,
    proposer: Proposer,
    chain: Chain,
    cap: Cap,
    kinds: Ints,
    moves: int,
    schedule: TemperatureSchedule,
) -> float:
    """Try some moves, each of a kind drawn from `kinds`. Return the last evaluated move's gain."""
    move, rng = proposer.move, proposer.rng
    current = chain.scores[CURRENT]
    temperature_change = schedule.last_temperature - schedule.first_temperature
    gain = 0.0
    for index in range(moves):
        kind = kinds[random_index(rng, len(kinds))]
        allowed_loss = schedule.first_temperature + temperature_change * index / moves
        statistics = chain.statistics[kind]
        statistics.moves += 1
        statistics.work += _WORK_PER_MOVE

        cost = current.cost
        if kind == REASSIGN:
            move.size[0] = 0
            first = random_index(rng, len(sharing.link))
            affected = list_receivers(sharing, first, int64(_REASSIGNED_AT_ONCE))
        else:
            if kind != GIVEN:
                allowed_loss *= -np.log(1 - uniform(rng))
                propose_levels(network, bounds, proposer, kind)
            if move.size[0] == 0:
                continue
            if cap.most < np.inf:
                cost += added_cost(cap, proposer.genes, move)
                allowed_loss -= added_penalty(chain, cap.most, cost)
            affected, blocks = apply_move(network, sharing, proposer.genes, move)
            statistics.work += _WORK_PER_BLOCK * blocks
        allowed_loss += SUM_TOLERANCE * current.value

        statistics.work += _WORK_PER_RECEIVER * affected
        gain = choose_again(network, sharing, affected, allowed_loss)
        if gain >= -allowed_loss:
            current.value += gain
            current.cost = cost
            current.power_mw += commit_genes(network, proposer)
            keep_links(network, sharing, affected)
            update_incumbent(chain, proposer.genes, sharing.link, cap.most)
        else:
            undo_move(network, sharing, proposer.genes, move, affected)
    return gain
