"""Simulated annealing of one power vector, driven in short stretches so that it can be stopped."""

from collections.abc import Callable, Mapping
from typing import Protocol
from weakref import WeakKeyDictionary

import numpy as np

from pfmap_deap.arrays import Genes, Ints, Links
from pfmap_deap.evaluator.best_rule import Options, greedy_order, typical_weight
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.network import Audiences, Hearing
from pfmap_deap.evaluator.packing import make_packing, pack
from pfmap_deap.model.plan import no_links
from pfmap_deap.search import walk
from pfmap_deap.search.costs import Cap, cap_of_permits
from pfmap_deap.search.field import make_field
from pfmap_deap.search.moves import DRAWS_PER_MOVE, Mover

# Receivers swept between two looks at the clock: a few hundredths of a second.
_STRETCH_WORK = 2_000_000
# A round figure for planning only: the clock, not this, ends a run.
STRETCHES_PER_SECOND = 60
# A move is packed only if its estimate clears its allowance by this many typical receivers.
_MARGIN = 0.5
# The least that passing a cap costs, in typical receivers per step of cost.
_LEAST_TOLL = 0.05
_RIVAL_SAMPLES = 32
_RIVAL_RANKS = 6


class Budget(Protocol):
    """How a run limits local search."""

    def grant(self, moves: int) -> int:
        """How many of these moves may be made."""

    def left(self) -> float:
        """The share of the run's time or evaluations that is unspent."""


class Timed:
    """A budget of any number of moves, for as long as a condition holds."""

    def __init__(self, has_time: Callable[[], bool] = lambda: True) -> None:
        self._has_time = has_time

    def grant(self, moves: int) -> int:
        return moves if self._has_time() else 0

    def left(self) -> float:
        return 1.0


class Annealer:
    """Holds a current vector with its assignment, and the best that the walk has passed."""

    def __init__(self, evaluator: Evaluator) -> None:
        radio, audiences, hearing = evaluator.radio, evaluator.audiences, evaluator.hearing
        self.permits, self.usual_cap = evaluator.permits, cap_of_permits(evaluator)
        self.radio, self.audiences, self.hearing = radio, audiences, hearing
        receivers, transmitters = len(radio.weight), len(audiences.first) - 2
        self.loci = transmitters * radio.frequencies
        self.field = make_field(receivers, transmitters, radio.frequencies)
        self.rivals = _rivals(audiences, hearing)
        self.audible = np.flatnonzero(np.diff(audiences.first[:-1]))
        self.interchangeable = self.permits.interchangeable()
        self.unit = typical_weight(radio)
        audience = (len(audiences.gain) - receivers) / transmitters
        self.stretch = max(16, int(_STRETCH_WORK / (audience + 500)))

    def load(
        self, genes: Genes, hint: Links | None, transmitters: Ints, cap: Cap | None = None
    ) -> None:
        """Start from a vector. Moves will begin at the loci of `transmitters`."""
        radio = self.radio
        receivers, permits = len(radio.weight), self.permits
        genes, cap = permits.repair(genes), cap or self.usual_cap
        loci = (transmitters[:, None] * radio.frequencies + np.arange(radio.frequencies)).ravel()
        movable = ((permits.highest > 0) & ~permits.locked[:, None]).ravel()
        move = np.zeros((max(radio.frequencies, 4), 2), np.int64)
        self.cap, self.mover = (
            cap,
            Mover(genes.copy(), self.rivals, loci[movable[loci]], move, cap.base),
        )
        price = self.unit / (max(cap.per_level[-1], cap.per_change) or 1.0)
        self.walker = walk.Walker(
            best_genes=genes.copy(),
            best_slot=np.full(receivers, -1),
            record=np.array([-1.0, np.inf, np.inf]),
            toll=np.array([cap.cost(genes), price, _LEAST_TOLL * price]),
        )
        walk.start(radio, self.hearing, self.field, genes)
        counts = np.full(receivers, radio.frequencies)
        self.packing = make_packing(radio.weight, counts, self.loci, radio.capacity_mhz)
        cell, need_mhz = self.field.cell, self.field.need_mhz
        slots = np.flatnonzero(cell >= 0)
        options = Options(slots // radio.frequencies, cell[slots], slots, need_mhz[slots])
        pack(self.packing, cell, need_mhz, slots[greedy_order(radio, options, hint)])

    def run(
        self,
        rng: np.random.Generator,
        mix: Mapping[int, float],
        moves: int,
        hot: float,
        cold: float,
        budget: Budget,
    ) -> None:
        """Cool from `hot` to `cold`, in typical receivers, over `moves` moves drawn from `mix`.

        If the budget would run out first, it cools faster, so that it still ends cold.
        """
        kinds = np.array(list(mix))
        bounds = np.cumsum(list(mix.values()))[:-1] / sum(mix.values())
        network = (self.radio, self.audiences, self.hearing)
        done, left = 0, max(budget.left(), 1e-9)
        while True:
            count = budget.grant(min(self.stretch, moves - done)) if len(self.mover.focus) else 0
            hurried = 1 - 1.1 * budget.left() / left
            cooled = np.maximum((done + np.arange(count)) / max(moves, 1), hurried)
            allowance = rng.standard_exponential(count) * (hot + (cold - hot) * cooled) + 1e-9
            walk.walk(
                *network,
                self.field,
                self.packing,
                self.permits,
                self.mover,
                self.cap,
                self.walker,
                kinds[np.searchsorted(bounds, rng.random(count))],
                rng.random((count, DRAWS_PER_MOVE)),
                allowance * self.unit,
                _MARGIN * self.unit,
            )
            done += count
            if count == 0 or done >= moves:
                return

    def region(self, rng: np.random.Generator, size: int) -> Ints:
        """Up to `size` transmitters that compete for receivers, grown from a random one."""
        members = [int(rng.choice(self.audible))]
        for pick, sample in rng.random((8 * size, 2)).tolist():
            if len(members) >= size:
                break
            rivals = self.rivals[members[int(pick * len(members))]]
            if (rival := int(rivals[int(sample * len(rivals))])) not in members:
                members.append(rival)
        return np.array(members)

    def best(self) -> tuple[Genes, Links]:
        """The best vector passed, with its servers and frequencies as a hint; profiles are 0."""
        genes, slot = self.walker.best_genes, self.walker.best_slot
        walk.start(self.radio, self.hearing, self.field, genes)
        hint, served = no_links(len(slot)), slot >= 0
        hint[served, 0], hint[served, 1] = np.divmod(
            self.field.cell[slot[served]], self.radio.frequencies
        )
        hint[served, 2] = 0
        return genes, hint


_annealers: WeakKeyDictionary[Evaluator, Annealer] = WeakKeyDictionary()


def annealer_of(evaluator: Evaluator) -> Annealer:
    """The evaluator's one annealer, which is made on first use."""
    if evaluator not in _annealers:
        _annealers[evaluator] = Annealer(evaluator)
    return _annealers[evaluator]


def _rivals(audiences: Audiences, hearing: Hearing) -> Ints:
    """For each transmitter, the strongest others at a sample of the receivers that hear it best."""
    transmitters = len(audiences.first) - 2
    near = 4 * max(1, (len(hearing.first) - 1) // transmitters)
    rivals = np.repeat(np.arange(transmitters)[:, None], _RIVAL_SAMPLES * _RIVAL_RANKS, axis=1)
    for b in range(transmitters):
        runs = audiences.runs[audiences.first[b] : audiences.first[b + 1]]
        if len(runs) == 0:
            continue
        receivers = np.concatenate([np.arange(start, end) for start, end, _ in runs])
        gain = audiences.gain[runs[0, 2] :][: len(receivers)]
        nearest = receivers[np.argsort(-gain, kind="stable")[: min(near, np.count_nonzero(gain))]]
        if len(nearest) == 0:
            continue
        sample = nearest[np.arange(_RIVAL_SAMPLES) * len(nearest) // _RIVAL_SAMPLES]
        ranks = hearing.first[sample, None] + np.arange(_RIVAL_RANKS)
        heard = hearing.transmitter[ranks[ranks < hearing.first[sample + 1, None]]]
        if (heard != b).any():
            rivals[b] = np.resize(heard[heard != b], rivals.shape[1])
    return rivals
