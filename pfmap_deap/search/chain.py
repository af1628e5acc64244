"""The scores of an annealing, and the best vector that it has passed.

Layout: a `Chain` holds the scores of the current vector and of the incumbent, which is the best
vector within the cap that the chain has passed, and the incumbent's genes and links.

The chain may exceed the cap, but pays a penalty for each unit of cost above it. The penalty rises
while the cap is exceeded and falls while it is kept, so each holds about half of the time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Genes
from pfmap_deap.evaluator.jit import expanded, inlined
from pfmap_deap.search.blocked_network import BlockedNetwork
from pfmap_deap.search.bonuses import Bonuses, make_bonuses
from pfmap_deap.search.links import PackedLinks
from pfmap_deap.search.move import KIND_COUNT

_PENALTY_FACTOR = 1.001  # per move
_MAX_PENALTY = 1e100
# Sums that differ by less than this share count as equal.
SUM_TOLERANCE = 1e-10
_WITH_TOLERANCE = 1 + SUM_TOLERANCE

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
    # The largest of the `bonuses`, as a share of a receiver's weight. With 0, there are none.
    max_bonus: float = 0.0


class Chain(NamedTuple):
    scores: NDArray[np.void]  # of _SCORE, at CURRENT and INCUMBENT
    incumbent_genes: Genes
    incumbent_link: PackedLinks
    penalty: NDArray[np.void]  # one _PENALTY
    statistics: NDArray[np.void]  # of _STATISTICS, per kind of move
    bonuses: Bonuses

    def reset(self, cost: float, penalty: float, min_penalty: float) -> None:
        """Forget the incumbent's score. `rebuild` must follow, to complete the current one."""
        self.scores["cost"][CURRENT] = cost
        self.scores["value"][INCUMBENT] = -1
        self.scores["cost"][INCUMBENT] = np.inf
        self.scores["power_mw"][INCUMBENT] = np.inf
        self.penalty["per_cost"] = penalty
        self.penalty["min_per_cost"] = min_penalty
        self.bonuses.reset()


def make_chain(network: BlockedNetwork) -> Chain:
    return Chain(
        scores=np.zeros(2, _SCORE),
        incumbent_genes=np.zeros((network.transmitters, network.frequencies), np.int16),
        incumbent_link=np.zeros(network.receivers, np.int32),
        penalty=np.zeros(1, _PENALTY),
        statistics=np.zeros(KIND_COUNT, _STATISTICS),
        bonuses=make_bonuses(network),
    )


@expanded
def added_penalty(chain: Chain, max_cost: float, new_cost: float) -> float:
    """Adapt the penalty, and return how much more of it the new cost pays than the current one."""
    penalty = chain.penalty[0]
    old_cost = chain.scores[CURRENT].cost
    factor = _PENALTY_FACTOR if old_cost > max_cost * _WITH_TOLERANCE else 1 / _PENALTY_FACTOR
    penalty.per_cost = min(max(penalty.per_cost * factor, penalty.min_per_cost), _MAX_PENALTY)
    added_excess = max(new_cost - max_cost, 0.0) - max(old_cost - max_cost, 0.0)
    return float(penalty.per_cost * added_excess)


@inlined
def update_incumbent(chain: Chain, genes: Genes, link: PackedLinks, max_cost: float) -> None:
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
