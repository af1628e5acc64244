"""An upper bound for a set of receivers, by branch and bound on boxes of power levels.

A box gives every locus a lowest and a highest level. A link is possible in a box only if it holds
with its server at the highest level and all other cells at the lowest. The receivers with a
possible link, less those for whom there is surely no bandwidth, bound the value of the box.

Layout. `_BoxState` covers only the chosen receivers and the transmitters that matter to them, both
numbered afresh from 0. The boxes that are still open form a stack, which is the first `depth` rows
of `lowest` and `highest`. The work arrays describe the box on top: `_possible_value` fills them,
and `_capacity_loss` and `_branching_locus` read them.

Invariant. Every power vector either lies in a box on the stack, or has a value of at most
`ceiling`. So the ceiling is an upper bound once the stack is empty.
"""

from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats, Genes, Ints
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.jit import helper, inlined, kernel
from pfmap_deap.evaluator.network import Radio, linear
from pfmap_deap.evaluator.vector_ops import fill, select

# Limits are lowered by this factor, so that rounding can only make a link look better.
_GENEROUS = 1 - 1e-12
# This allows only for rounding in sums of weights. A run's status uses the model's whole tolerance.
_ABOVE = 1 + 1e-13
# The pairs of a receiver and a locus that one call of `advance` handles, and a box's fixed cost.
_WORK_PER_ADVANCE = 20_000_000
_WORK_PER_BOX = 500


class _Box(NamedTuple):
    """The range of levels of each locus."""

    lowest: Genes
    highest: Genes


class _BoxState(NamedTuple):
    gain: Floats  # by transmitter and receiver
    most_on: Ints  # by transmitter
    equal_weights: bool
    # Every pair of a receiver and a profile index, by falling value per MHz.
    ranked_receiver: Ints
    ranked_profile_index: Ints
    # The stack of boxes, by depth and locus.
    lowest: Genes
    highest: Genes
    witness: Genes  # the power vector that last raised the ceiling
    # The work arrays.
    floor_mw: Floats  # by frequency and receiver: the noise and all signals at their lowest
    possible_cells: Floats  # by receiver: how many. Floats let the loop that counts vectorise.
    last_cell: Floats  # by receiver: the last of its possible cells
    signal_mw: Floats  # by receiver: the strongest signal of a possible cell, or 0
    profile_index: Ints  # by receiver: the best on its only possible cell, or else -1
    free_mhz: Floats  # by cell


class BoxSearch:
    """Raises `ceiling` from a known value until no plan can give these receivers more."""

    def __init__(self, evaluator: Evaluator, receivers: Ints, known: float) -> None:
        instance, radio, gene_bounds = evaluator.instance, evaluator.radio, evaluator.gene_bounds
        gain = linear(instance.gain_db[receivers].T)
        # A transmitter that cannot overcome even the noise is best left off, unless it is locked.
        useful = gain.max(axis=1) * radio.power_mw[-1] >= radio.threshold[0] * radio.noise_mw
        useful |= gene_bounds.locked
        self._loci = np.flatnonzero(np.repeat(useful, radio.frequencies))
        self._instance_loci = instance.loci
        self._radio = radio._replace(
            weight=radio.weight[receivers],
            demand_mbps=radio.demand_mbps[receivers],
            serves=radio.serves[:-1][useful],
        )
        self._state = _make_state(self._radio, gain[useful], gene_bounds.most_on[useful])
        # The first box ignores minimum powers, `always_on` and a limit on changes. That only
        # loosens the bound.
        locked_levels = np.where(gene_bounds.locked[:, None], gene_bounds.lowest, 0)
        self._state.lowest[0] = locked_levels[useful].ravel()
        self._state.highest[0] = gene_bounds.highest[useful].ravel()
        self._depth = 1
        work_per_box = len(receivers) * len(self._loci) + _WORK_PER_BOX
        self._boxes_per_advance = 1 + _WORK_PER_ADVANCE // work_per_box
        self.ceiling = known

    def advance(self) -> bool:
        """Work for some hundredths of a second, and return whether the ceiling is proven."""
        self._depth, self.ceiling = _branch(
            self._radio, self._state, self._depth, float(self.ceiling), self._boxes_per_advance
        )
        return self._depth == 0

    @property
    def witness(self) -> Genes:
        """The powers that last raised the ceiling, as genes of the whole instance."""
        genes = np.zeros(self._instance_loci, np.int16)
        genes[self._loci] = self._state.witness
        return genes


def _make_state(radio: Radio, gain: Floats, most_on: Ints) -> _BoxState:
    transmitters, receivers = gain.shape
    loci = transmitters * radio.frequencies
    levels = len(radio.power_mw) - 1
    most_depth = loci * (levels.bit_length() + 1) + 2  # each branching halves one range
    mhz_per_value = radio.demand_mbps[:, None] * radio.mhz_per_mbps / radio.weight[:, None]
    ranking = np.argsort(mhz_per_value, axis=None, kind="stable").astype(np.int64)
    ranked_receiver, ranked_profile_index = np.divmod(ranking, len(radio.mhz_per_mbps))
    return _BoxState(
        gain=np.ascontiguousarray(gain),
        most_on=most_on,
        equal_weights=bool(np.ptp(radio.weight) == 0),
        ranked_receiver=ranked_receiver,
        ranked_profile_index=ranked_profile_index,
        lowest=np.zeros((most_depth, loci), np.int16),
        highest=np.zeros((most_depth, loci), np.int16),
        witness=np.zeros(loci, np.int16),
        floor_mw=np.zeros((radio.frequencies, receivers)),
        possible_cells=np.zeros(receivers),
        last_cell=np.zeros(receivers),
        signal_mw=np.zeros(receivers),
        profile_index=np.zeros(receivers, np.int64),
        free_mhz=np.zeros(loci),
    )


@kernel
def _branch(
    radio: Radio, state: _BoxState, depth: int, ceiling: float, boxes: int
) -> tuple[int, float]:
    """Handle up to so many boxes, depth first, and return the new depth and ceiling."""
    for _ in range(boxes):
        if depth == 0:
            break
        box = _Box(state.lowest[depth - 1], state.highest[depth - 1])
        value = _possible_value(radio, state, box)
        if value > ceiling * _ABOVE:
            value -= _capacity_loss(radio, state, box)
        if value <= ceiling * _ABOVE:
            depth -= 1
            continue
        split = _branching_locus(radio, state, box)
        if split < 0:  # the box is a single power vector
            ceiling = value
            for locus in range(len(box.lowest)):
                state.witness[locus] = box.lowest[locus]
            depth -= 1
        else:  # the box becomes its lower half, and its upper half goes on top
            upper = _Box(state.lowest[depth], state.highest[depth])
            for locus in range(len(box.lowest)):
                upper.lowest[locus] = box.lowest[locus]
                upper.highest[locus] = box.highest[locus]
            middle = (box.lowest[split] + box.highest[split]) // 2
            box.highest[split] = middle
            upper.lowest[split] = middle + 1
            depth += 1
    return depth, ceiling


@inlined
def _possible_value(radio: Radio, state: _BoxState, box: _Box) -> float:
    """Find each receiver's possible cells, and return the weight of those who have any."""
    possible_cells, last_cell, signal_mw = state.possible_cells, state.last_cell, state.signal_mw
    fill(possible_cells, 0.0)
    fill(signal_mw, 0.0)
    threshold = radio.threshold[0] * _GENEROUS
    for f in range(radio.frequencies):
        floor_mw = state.floor_mw[f]
        fill(floor_mw, radio.noise_mw)
        for b in range(len(state.gain)):
            gain = state.gain[b]
            low_mw = radio.power_mw[box.lowest[b * radio.frequencies + f]]
            if low_mw:
                for t in range(len(gain)):
                    floor_mw[t] += gain[t] * low_mw
        for b in range(len(state.gain)):
            gain = state.gain[b]
            c = b * radio.frequencies + f
            high_mw = radio.power_mw[box.highest[c]]
            if high_mw == 0 or not radio.serves[b] or _must_stay_off(radio, state, box, c):
                continue
            # The floor includes the server's own lowest signal. Adding that to the other side of
            # the comparison avoids a subtraction, which would lose digits.
            credited_mw = high_mw + threshold * radio.power_mw[box.lowest[c]]
            for t in range(len(gain)):
                possible = gain[t] * credited_mw >= threshold * floor_mw[t]
                possible &= gain[t] * high_mw >= radio.min_signal_mw * _GENEROUS
                possible_cells[t] += 1.0 if possible else 0.0
                last_cell[t] = select(possible, float(c), last_cell[t])
                signal_mw[t] = max(signal_mw[t], gain[t] * high_mw if possible else 0.0)
    value = 0.0
    for t in range(len(possible_cells)):
        value += radio.weight[t] if possible_cells[t] else 0.0
    return value


@inlined
def _must_stay_off(radio: Radio, state: _BoxState, box: _Box, c: int) -> bool:
    """Whether the transmitter of cell c surely has as many other cells on as its rules allow."""
    b = c // radio.frequencies
    others_on = 0
    for other in range(b * radio.frequencies, (b + 1) * radio.frequencies):
        if other != c and box.lowest[other] > 0:
            others_on += 1
    return bool(others_on >= state.most_on[b])


@helper
def _capacity_loss(radio: Radio, state: _BoxState, box: _Box) -> float:
    """The least value that is lost for lack of bandwidth by receivers with one possible cell.

    Each cell is a knapsack that is filled by falling value per MHz. With equal weights that is
    optimal. Otherwise the first receiver that does not fit counts in part, which gives a bound.
    """
    for t in range(len(state.profile_index)):
        if state.possible_cells[t] != 1:
            state.profile_index[t] = -1
            continue
        state.profile_index[t] = 0
        for index in range(1, len(radio.threshold)):
            c = int(state.last_cell[t])
            b, f = divmod(c, radio.frequencies)
            threshold = radio.threshold[index] * _GENEROUS
            credited_mw = radio.power_mw[box.highest[c]] + threshold * radio.power_mw[box.lowest[c]]
            meets = state.gain[b, t] * credited_mw >= threshold * state.floor_mw[f, t]
            state.profile_index[t] += 1 if meets else 0

    fill(state.free_mhz, radio.capacity_mhz)
    lost = 0.0
    for rank in range(len(state.ranked_receiver)):
        t, index = state.ranked_receiver[rank], state.ranked_profile_index[rank]
        if state.profile_index[t] == index:
            c = int(state.last_cell[t])
            need_mhz = radio.demand_mbps[t] * radio.mhz_per_mbps[index]
            if need_mhz > state.free_mhz[c]:
                served_share = 0.0 if state.equal_weights else state.free_mhz[c] / need_mhz
                lost += radio.weight[t] * (1 - served_share)
            state.free_mhz[c] = max(state.free_mhz[c] - need_mhz, 0.0)
    return lost


@helper
def _branching_locus(radio: Radio, state: _BoxState, box: _Box) -> int:
    """The locus whose range matters most to the possible receivers, or -1 if all are fixed."""
    chosen, best_score = -1, -1.0
    for locus in range(len(box.lowest)):
        low_mw, high_mw = radio.power_mw[box.lowest[locus]], radio.power_mw[box.highest[locus]]
        if low_mw < high_mw:
            gain = state.gain[locus // radio.frequencies]
            spread_mw = radio.threshold[0] * (high_mw - low_mw)
            # The receivers whose best signal this range of power alone could drown.
            at_risk = 0
            for t in range(len(gain)):
                signal_mw = state.signal_mw[t]
                at_risk += 1 if (signal_mw > 0) & (gain[t] * spread_mw > signal_mw) else 0
            score = (at_risk + 0.5) * (1 - low_mw / high_mw)
            if score > best_score:
                chosen, best_score = locus, score
    return chosen
