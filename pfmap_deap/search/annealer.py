"""Simulated annealing of one power vector, as the operators use it.

The moves run in compiled batches of at most about 10 ms. Between batches, Python consults the
budget, sets the temperature and balances the kinds of move.
"""

from collections.abc import Callable, Mapping
from typing import Protocol
from weakref import WeakKeyDictionary

import numpy as np

from pfmap_deap.arrays import Floats, Genes, Ints, Links
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.search import move
from pfmap_deap.search.blocked_network import BlockedNetwork, blocked_network_of
from pfmap_deap.search.caps import Cap, cap_of_instance
from pfmap_deap.search.chain import CURRENT, INCUMBENT, TemperatureSchedule, make_chain
from pfmap_deap.search.links import NO_LINK, as_hint, from_hint
from pfmap_deap.search.movers import Mover, SumMover, ThroughputMover
from pfmap_deap.search.neighbours import find_neighbours
from pfmap_deap.search.proposals import make_proposer

# Work is in the rough nanoseconds that the kernels count.
_FIRST_BATCH_WORK = 2e5
_MAX_BATCH_WORK = 1e7
_BATCH_GROWTH = 1.5
_FIRST_WORK_PER_MOVE = 500.0
_ESTIMATE_WEIGHT = 10  # A kind's earlier work per move counts as this many moves of the next batch.
_KIND_TABLE_SIZE = 512
_WORK_BETWEEN_REBUILDS = 20  # times the work of a rebuild

# Cooling keeps this far ahead of the budget, so that it ends before the budget does.
_COOLING_LEAD = 1.02
# The smoothing is this many times the temperature, up to 1. The margin is that at full smoothing.
# The temperature, the margin and the penalty are all in typical receivers.
_SMOOTHING_PER_TEMPERATURE = 3.0
_ESTIMATE_MARGIN = 0.25
_MIN_PENALTY = 0.05  # for the cost of one change, or of one cell at full power

_ONLY_GIVEN = np.array([move.GIVEN])
# It is finite, because the kernel subtracts one temperature from another.
_UNREACHABLE_GAIN = 1e300


class MoveBudget(Protocol):
    """How a run limits local search, and learns of its progress."""

    def consume(self, moves: int) -> int:
        """Ask for some moves, and return how many of them may be made."""

    def time_or_evaluations_left(self) -> float:
        """The share of the run's time or evaluations that is unspent."""

    def report_incumbent(self, value: float) -> bool:
        """Take note of the search's best value so far, and return whether the search may stop."""


class TimedBudget:
    """A budget of any number of moves, for as long as a condition holds."""

    def __init__(self, has_time: Callable[[], bool] = lambda: True) -> None:
        self._has_time = has_time

    def consume(self, moves: int) -> int:
        return moves if self._has_time() else 0

    def time_or_evaluations_left(self) -> float:
        return 1.0

    def report_incumbent(self, value: float) -> bool:
        return False


Timed = TimedBudget  # Users' copies of `memetic` import this name.


class _MoveMix:
    """Draws each kind of move so often that it gets its share of the work, not of the moves."""

    def __init__(self, work_shares: Mapping[int, float]) -> None:
        self._kinds = np.array(list(work_shares), np.int64)
        self._shares = np.array(list(work_shares.values()), float)
        self._work_per_move = np.full(len(work_shares), _FIRST_WORK_PER_MOVE)

    def moves_for(self, work: float) -> float:
        """How many moves are expected to take this much work."""
        return float(work * self._rates().sum() / self._shares.sum())

    def kind_table(self) -> Ints:
        """The kinds, each repeated so often that a random entry has the right chances."""
        rates = self._rates()
        return np.repeat(self._kinds, np.ceil(_KIND_TABLE_SIZE * rates / rates.sum()).astype(int))

    def learn(self, moves: Ints, work: Ints) -> None:
        """Update the estimates from a batch's moves and work, which are indexed by kind."""
        total_work = _ESTIMATE_WEIGHT * self._work_per_move + work[self._kinds]
        self._work_per_move = total_work / (_ESTIMATE_WEIGHT + moves[self._kinds])

    def _rates(self) -> Floats:
        return np.asarray(self._shares / self._work_per_move)


class Annealer:
    """Holds a current power vector with its association, and the best vector since `load`.

    Call `load`, then `run` or `try_levels` any number of times, and read `incumbent`. The values
    here are close estimates that steer the search. Only the evaluator scores an individual.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        bounds = evaluator.gene_bounds
        network = blocked_network_of(evaluator)
        self.gene_bounds = bounds
        self.network = network
        self.neighbours = find_neighbours(network)
        self.interchangeable = bounds.interchangeable()
        # The transmitters that somebody hears, and whose levels may change.
        is_heard = np.diff(network.first_block) > 0
        self.adjustable = np.flatnonzero(is_heard & bounds.highest.any(axis=1) & ~bounds.locked)

        self._proposer = make_proposer(network, self.neighbours)
        self._chain = make_chain(network)
        mover = ThroughputMover if evaluator.radio.shares_bandwidth else SumMover
        self.mover: Mover = mover(evaluator, network, self._proposer, self._chain)
        self.typical_weight = self.mover.typical_weight

        self._instance_receivers = evaluator.instance.receivers
        self._strongest_servers = _strongest_servers(network)
        self._default_cap = cap_of_instance(evaluator)
        self._cap = self._default_cap
        self._is_exact = False

    @property
    def genes(self) -> Genes:
        """The current levels, by transmitter and frequency. This is a view, which moves change."""
        return self._proposer.genes

    @property
    def value(self) -> float:
        return self.mover.value_of(float(self._chain.scores["value"][CURRENT]))

    @property
    def incumbent_value(self) -> float:
        return self.mover.value_of(float(self._chain.scores["value"][INCUMBENT]))

    @property
    def active_cells_in_focus(self) -> int:
        return int(self._proposer.focus.active_cells.size[0])

    def load(
        self,
        genes: Genes,
        hint: Links | None,
        focus: Ints,
        cap: Cap | None = None,
        exact: bool = False,
    ) -> None:
        """Start from a vector, which is repaired if it breaks the rules.

        Receivers keep the cells of `hint` where they can. Moves will start from the transmitters in
        `focus`. A `cap` replaces the instance's limit on changes. If `exact`, no signal is skipped
        for being faint.
        """
        genes = self.gene_bounds.repair(genes)
        self._cap = cap or self._default_cap
        self._is_exact = exact
        self._proposer.genes[:] = genes.reshape(self.genes.shape)
        self._proposer.base_genes[:] = self._cap.base
        self._set_focus(focus)
        self.mover.link[:] = from_hint(self.network, hint)
        self._reset_chain(genes)
        self.mover.rebuild(self._cap.most, exact)

    def run(
        self,
        rng: np.random.Generator,
        work_shares: Mapping[int, float],
        moves: float,
        first_temperature: float,
        last_temperature: float,
        budget: MoveBudget,
        max_bonus: float = 0.0,
    ) -> None:
        """Cool geometrically over some moves, and give each kind of move its share of the work.

        If the budget would run out first, it cools faster, so that it still ends cold.
        `max_bonus` is that of `bonuses`, and applies only where no cell can be full.
        """
        self._proposer.rng[0] = rng.integers(2**63)
        budget_at_start = max(budget.time_or_evaluations_left(), 1e-9)
        work_shares = self._useful_shares(work_shares)
        has_focus = self._proposer.focus.transmitters.size[0] > 0
        if not (work_shares and has_focus and self.network.receivers):
            return
        mix = _MoveMix(work_shares)
        statistics = self._chain.statistics
        moves_done = 0
        progress = 0.0
        batch_work = _FIRST_BATCH_WORK
        work_since_rebuild = 0.0
        while moves_done < moves:
            batch = budget.consume(int(min(mix.moves_for(batch_work), moves - moves_done) + 1))
            if not batch:
                return
            moves_done += batch
            budget_spent = 1 - _COOLING_LEAD * budget.time_or_evaluations_left() / budget_at_start
            next_progress = max(moves_done / moves, budget_spent, progress)
            schedule = self._schedule(first_temperature, last_temperature, progress, next_progress)
            if self.network.capacity_mhz == np.inf:
                schedule = schedule._replace(max_bonus=max_bonus)
            progress = next_progress

            statistics.fill(0)
            self.mover.run_moves(self._cap, mix.kind_table(), batch, schedule)
            mix.learn(statistics["moves"], statistics["work"])
            batch_work = min(_BATCH_GROWTH * batch_work, _MAX_BATCH_WORK)

            work_since_rebuild += statistics["work"].sum()
            if work_since_rebuild > _WORK_BETWEEN_REBUILDS * self.mover.rebuild_work:
                self._correct_drift()
                work_since_rebuild = 0.0
            if budget.report_incumbent(self.incumbent_value):
                return

    def try_levels(self, transmitters: Ints, levels: np.ndarray) -> None:
        """Give some transmitters new levels, unless that loses value.

        `levels` has a row for each transmitter, which must keep its rules. A move that changes too
        many cells is not tried.
        """
        self._try_given_move(transmitters, levels, min_gain=0.0)

    def gain_of_levels(self, transmitters: Ints, levels: np.ndarray) -> float:
        """What `try_levels` would gain, or 0 if it would not try. The vector stays as it is."""
        return self._try_given_move(transmitters, levels, min_gain=_UNREACHABLE_GAIN)

    def incumbent(self) -> tuple[Genes, Links]:
        """The best vector since `load`, and its links as a hint in which every profile is 0."""
        hint = as_hint(self.network, self._chain.incumbent_link, self._instance_receivers)
        return self._chain.incumbent_genes.ravel().copy(), hint

    def random_region(self, rng: np.random.Generator, size: int, first: int | None = None) -> Ints:
        """Up to `size` neighbouring transmitters, grown from `first` or from a random one."""
        if first is None:
            first = int(rng.choice(self.adjustable)) if len(self.adjustable) else 0
        region = [first]
        for member_draw, neighbour_draw in rng.random((8 * size, 2)).tolist():
            if len(region) >= size:
                break
            candidates = self.neighbours[region[int(member_draw * len(region))]]
            neighbour = int(candidates[int(neighbour_draw * len(candidates))])
            if neighbour not in region:
                region.append(neighbour)
        return np.array(region)

    def _set_focus(self, transmitters: Ints) -> None:
        focus = self._proposer.focus
        focus.transmitters.fill(transmitters)
        if len(transmitters) >= len(self.adjustable):
            focus.has_receiver[:] = True
        else:
            focus.has_receiver[:] = focus.transmitters.includes(self._strongest_servers).any(axis=1)
        # The rebuild fills these two. Their order must not depend on earlier searches.
        focus.active_cells.clear()
        focus.unlinked_receivers.clear()

    def _reset_chain(self, genes: Genes) -> None:
        cap = self._cap
        # These stand in for the incumbent until a vector within the cap is found.
        self._chain.incumbent_genes[:] = self.genes
        self._chain.incumbent_link[:] = NO_LINK
        cost = cap.cost(genes) if cap.most < np.inf else 0.0
        largest_cost_step = max(cap.per_level[-1], cap.per_change) or 1.0
        penalty = self.typical_weight / largest_cost_step
        self._chain.reset(cost, penalty, min_penalty=_MIN_PENALTY * penalty)

    def _useful_shares(self, work_shares: Mapping[int, float]) -> dict[int, float]:
        """The shares of those kinds of move that can change anything in this instance."""
        network = self.network
        useless = set(self.mover.useless_kinds)
        if len(network.power_mw) == 2:  # The only levels are off and on.
            useless |= {move.NUDGE, move.NUDGE_GROUP}
        if network.frequencies == 1:
            useless |= {move.SWAP_FREQUENCIES, move.SWAP_GROUP_FREQUENCIES}
        if not self._cap.per_change:
            useless.add(move.REVERT)
        return {kind: share for kind, share in work_shares.items() if share and kind not in useless}

    def _schedule(
        self, first_temperature: float, last_temperature: float, start: float, end: float
    ) -> TemperatureSchedule:
        """The schedule of a batch that covers the cooling from the share `start` to `end`."""
        ratio = last_temperature / first_temperature if first_temperature else 0.0
        first, last = first_temperature * ratio ** np.minimum([start, end], 1)
        smoothing = min(_SMOOTHING_PER_TEMPERATURE * last / self.typical_weight, 1.0)
        return TemperatureSchedule(
            first_temperature=first,
            last_temperature=last,
            smoothing=smoothing,
            estimate_margin=_ESTIMATE_MARGIN * smoothing * self.typical_weight,
        )

    def _try_given_move(self, transmitters: Ints, levels: np.ndarray, min_gain: float) -> float:
        """Accept the levels if they gain at least `min_gain`. Return their gain either way."""
        rows, frequencies = np.nonzero(self.genes[transmitters] != levels)
        if len(rows) > move.MAX_CHANGES:
            return 0.0
        self._proposer.move.write(transmitters[rows], frequencies, levels[rows, frequencies])
        schedule = TemperatureSchedule(-min_gain, -min_gain, smoothing=0.0, estimate_margin=0.0)
        return float(self.mover.run_moves(self._cap, _ONLY_GIVEN, 1, schedule))

    def _correct_drift(self) -> None:
        """Rebuild the state, which has drifted by skipping faint signals.

        If the current vector was as good as the incumbent and proves to be worth less, the
        incumbent is taken to be overvalued by as much.
        """
        scores = self._chain.scores["value"]
        current_before, incumbent_before = scores[CURRENT], scores[INCUMBENT]
        self.mover.rebuild(self._cap.most, self._is_exact)
        if scores[INCUMBENT] == incumbent_before and 0 < incumbent_before <= current_before:
            scores[INCUMBENT] += min(scores[CURRENT] - current_before, 0.0)


def _strongest_servers(network: BlockedNetwork) -> Ints:
    """Each receiver's three strongest possible servers. If it has fewer, the last is repeated."""
    first = network.heard_range["start"][:, None]
    last = network.heard_range["servers_end"][:, None] - 1
    entries = np.minimum(first + np.arange(3), last)
    return np.asarray(network.heard_transmitter[entries], np.int64)


_annealers: WeakKeyDictionary[Evaluator, Annealer] = WeakKeyDictionary()


def annealer_of(evaluator: Evaluator) -> Annealer:
    """The evaluator's one annealer, which is made on first use and shared by all operators."""
    if evaluator not in _annealers:
        _annealers[evaluator] = Annealer(evaluator)
    return _annealers[evaluator]
