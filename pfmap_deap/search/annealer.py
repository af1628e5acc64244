"""Simulated annealing of one power vector, driven in short stretches so that it can be stopped."""

from collections.abc import Callable, Mapping
from typing import Protocol
from weakref import WeakKeyDictionary

import numpy as np

from pfmap_deap.arrays import Floats, Genes, Ints, Links
from pfmap_deap.evaluator.best_rule import typical_weight
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.jit import bound
from pfmap_deap.model.plan import no_links
from pfmap_deap.search import moves, walk
from pfmap_deap.search.camps import make_camps
from pfmap_deap.search.caps import Cap, cap_of_instance
from pfmap_deap.search.field import STEP_BITS, make_field
from pfmap_deap.search.layout import make_layout
from pfmap_deap.search.rivals import find_rivals
from pfmap_deap.search.rosters import make_roster
from pfmap_deap.search.walk import BEST, NOW, TRIED, WORK

# In the walk's rough nanoseconds: a stretch lasts from the first to the second.
_FIRST_WORK, _MOST_WORK = 2e5, 1e7
_WORK_PER_REFRESH = 20  # times what a refresh costs
# The least that passing a cap costs, in typical receivers per step of cost.
_LEAST_TOLL = 0.05
_KIND_TABLE = 512
# From a third of a receiver up, the walk is warm: it counts parts of receivers, and wants this
# margin in an estimate before it looks closer.
_WARM, _MARGIN = 3.0, 0.25
# Until the next refresh, changes of a signal under this share of the interference are ignored.
_FAINT = 0.1


class MoveBudget(Protocol):
    """How a run limits local search, and hears from it."""

    def consume(self, moves: int) -> int:
        """How many of these moves may be made."""

    def time_or_evaluations_left(self) -> float:
        """The share of the run's time or evaluations that is unspent."""

    def report_incumbent(self, value: float) -> bool:
        """Take note of the search's best value so far. Returns whether that is enough."""


class Timed:
    """A budget of any number of moves, for as long as a condition holds."""

    def __init__(self, has_time: Callable[[], bool] = lambda: True) -> None:
        self._has_time = has_time

    def consume(self, moves: int) -> int:
        return moves if self._has_time() else 0

    def time_or_evaluations_left(self) -> float:
        return 1.0

    def report_incumbent(self, value: float) -> bool:
        return False


class Annealer:
    """Holds a current vector with its assignment, and the best that the walk has passed."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.gene_bounds, self.usual_cap = gene_bounds, cap = (
            evaluator.gene_bounds,
            cap_of_instance(evaluator),
        )
        self.layout = layout = make_layout(evaluator)
        self.field, self.camps = make_field(layout), make_camps(layout)
        self.rivals = find_rivals(layout)
        self.interchangeable = gene_bounds.interchangeable()
        self.unit = typical_weight(evaluator.radio)
        is_heard = np.diff(layout.first) > 0
        self.audible = np.flatnonzero(
            is_heard & gene_bounds.highest.any(axis=1) & ~gene_bounds.locked
        )
        self._receivers, count = evaluator.instance.receivers, len(layout.weight)
        # Each receiver's three loudest transmitters.
        ranks = np.minimum(layout.heard[:, :1] + np.arange(3), layout.heard[:, 1:2] - 1)
        self._loudest = layout.source[ranks]
        self.mover = moves.Mover(
            genes=np.zeros_like(gene_bounds.base),
            rivals=self.rivals,
            focus=np.zeros(len(self.rivals), np.bool_),
            focused=np.zeros(len(self.rivals) + 1, np.int64),
            wanted=np.zeros(count, np.bool_),
            lit=make_roster(gene_bounds.base.size),
            unlinked=make_roster(count),
            move=np.zeros((moves.MOST_LOCI, 3), np.int64),
            base=np.zeros_like(gene_bounds.base),
            dice=np.zeros(1, np.uint64),
        )
        self.walker = walk.Walker(
            standing=np.zeros(2, walk.STANDING),
            best_genes=np.zeros_like(gene_bounds.base),
            best_link=np.zeros(count, np.int32),
            counts=np.zeros((moves.KINDS, 3), np.int64),
        )
        self.cap = cap
        self._usual_faint = self.faint = min(_FAINT, layout.share[0] / 2)
        self._refresh = bound(walk.refresh, layout, self.field, self.camps, self.mover)
        self._walk = bound(walk.walk, layout, self.field, self.camps, gene_bounds, self.mover)
        self._refresh_work = 4 * len(layout.block) + 30 * layout.size * layout.frequencies + 2e4

    @property
    def value(self) -> float:
        return float(self.walker.standing[NOW]["value"])

    @property
    def best_value(self) -> float:
        return float(self.walker.standing[BEST]["value"])

    @property
    def value_per_cell(self) -> float:
        values = self.camps.cells["value"]
        return float(values.sum() / max(np.count_nonzero(values > 0), 1))

    def load(
        self,
        genes: Genes,
        hint: Links | None,
        transmitters: Ints,
        cap: Cap | None = None,
        exact: bool = False,
    ) -> None:
        """Start from a vector, with moves from `transmitters`. If `exact`, no signal is faint."""
        self.faint = 0.0 if exact else self._usual_faint
        mover, walker, layout = self.mover, self.walker, self.layout
        genes, self.cap = self.gene_bounds.repair(genes), cap or self.usual_cap
        mover.genes[:] = walker.best_genes[:] = genes.reshape(mover.genes.shape)
        mover.base[:] = self.cap.base
        mover.focus[:], mover.focus[transmitters] = False, True
        mover.focused[: len(transmitters)], mover.focused[-1] = transmitters, len(transmitters)
        everywhere = len(transmitters) >= len(self.audible)
        mover.wanted[:] = everywhere or mover.focus[self._loudest].any(axis=1)
        for roster in (mover.lit, mover.unlinked):  # their order must not depend on earlier walks
            roster.members[-1], roster.place[:] = 0, -1
        self.camps.link[:] = walker.best_link[:] = -1
        if hint is not None:
            b, f, _ = hint[layout.original].T
            self.camps.link[:] = np.where(b >= 0, (b * layout.frequencies + f) << STEP_BITS, -1)
        price = self.unit / (max(self.cap.per_level[-1], self.cap.per_change) or 1.0)
        cost = self.cap.cost(genes) if self.cap.most < np.inf else 0.0
        walker.standing[NOW] = 0, cost, 0, price, _LEAST_TOLL * price
        walker.standing[BEST] = -1, np.inf, np.inf, 0, 0
        self._refresh(self.cap, walker, self.faint)

    def run(
        self,
        rng: np.random.Generator,
        shares: Mapping[int, float],
        count: float,
        hot: float,
        cold: float,
        budget: MoveBudget,
    ) -> None:
        """Cool from `hot` to `cold` over `count` moves. Each kind of move gets its share of work.

        If the budget would run out first, it cools faster, so that it still ends cold.
        """
        kinds, weights = self._usable(shares)
        counts = self.walker.counts
        counts[:] = 0
        self.mover.dice[0] = rng.integers(2**63)
        done, left, cooled = 0, max(budget.time_or_evaluations_left(), 1e-9), 0.0
        cost, work, stale = np.full(len(kinds), 500.0), _FIRST_WORK, 0.0
        while done < count and len(kinds) and self.mover.focused[-1] and self.layout.size:
            chances = weights / cost
            stretch = min(work * chances.sum() / weights.sum(), count - done) + 1
            if not (granted := budget.consume(int(stretch))):
                return
            done += granted
            before, cooled = (
                cooled,
                max(done / count, 1 - 1.02 * budget.time_or_evaluations_left() / left, cooled),
            )
            first, last = hot * (cold / hot if hot else 0.0) ** np.minimum([before, cooled], 1)
            table = np.repeat(kinds, np.ceil(_KIND_TABLE * chances / chances.sum()).astype(int))
            earlier = counts[kinds]
            warmth = min(_WARM * last / self.unit, 1.0)
            climate = np.array([first, last, warmth, _MARGIN * warmth * self.unit])
            self._walk(self.cap, self.walker, table, granted, climate, 0)
            added = counts[kinds] - earlier
            cost = (10 * cost + added[:, WORK]) / (10 + added[:, TRIED])
            work, stale = min(1.5 * work, _MOST_WORK), stale + added[:, WORK].sum()
            if stale > _WORK_PER_REFRESH * self._refresh_work:
                self._correct()
                stale = 0.0
            if budget.report_incumbent(self.best_value):
                return

    def attempt(self, rows: Ints, least_gain: float) -> float:
        """Try rows of transmitter, frequency and level, which must keep the transmitters' rules.

        They are kept if they gain at least so much. Returns their gain.
        """
        rows = rows[self.mover.genes[rows[:, 0], rows[:, 1]] != rows[:, 2]]
        if len(rows) > moves.MOST_LOCI:
            return 0.0
        self.mover.move[: len(rows)] = rows
        allowance = -min(least_gain, 1e300)
        climate = np.array([allowance, allowance, 0.0, 0.0])
        return float(self._walk(self.cap, self.walker, _GIVEN, 1, climate, len(rows)))

    def region(self, rng: np.random.Generator, size: int, first: int | None = None) -> Ints:
        """Up to `size` transmitters that compete for receivers, grown from `first` or any."""
        if first is None:
            first = int(rng.choice(self.audible)) if len(self.audible) else 0
        members = [first]
        for pick, sample in rng.random((8 * size, 2)).tolist():
            if len(members) >= size:
                break
            rivals = self.rivals[members[int(pick * len(members))]]
            if (rival := int(rivals[int(sample * len(rivals))])) not in members:
                members.append(rival)
        return np.array(members)

    def best(self) -> tuple[Genes, Links]:
        """The best vector passed, with its servers and frequencies as a hint; profiles are 0."""
        hint, camped = no_links(self._receivers), self.walker.best_link >= 0
        b, f = np.divmod(self.walker.best_link[camped] >> STEP_BITS, self.layout.frequencies)
        hint[self.layout.original[camped]] = np.column_stack([b, f, 0 * b])
        return self.walker.best_genes.ravel().copy(), hint

    def _usable(self, shares: Mapping[int, float]) -> tuple[Ints, Floats]:
        layout = self.layout
        pointless: tuple[int, ...] = ()
        if len(layout.power_mw) == 2:
            pointless += (moves.NUDGE, moves.SHIFT)
        if layout.frequencies == 1:
            pointless += (moves.RETUNE, moves.TRADE)
        if layout.frequencies == 1 or layout.capacity_mhz == np.inf:
            pointless += (moves.REASSIGN,)
        if not self.cap.per_change:
            pointless += (moves.REVERT,)
        kinds = [kind for kind, share in shares.items() if share and kind not in pointless]
        return np.array(kinds, np.int64), np.array([shares[kind] for kind in kinds], float)

    def _correct(self) -> None:
        """What the faint signals have cost the present vector, they have cost the best one too."""
        before = self.value
        best = self.walker.standing[BEST]
        was_best = best["value"]
        self._refresh(self.cap, self.walker, self.faint)
        if best["value"] == was_best and was_best > 0:
            best["value"] += min(self.value - before, 0.0) * (before >= was_best)


_GIVEN = np.array([moves.GIVEN])
_annealers: WeakKeyDictionary[Evaluator, Annealer] = WeakKeyDictionary()


def annealer_of(evaluator: Evaluator) -> Annealer:
    """The evaluator's one annealer, which is made on first use."""
    if evaluator not in _annealers:
        _annealers[evaluator] = Annealer(evaluator)
    return _annealers[evaluator]
