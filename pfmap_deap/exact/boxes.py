"""An upper bound by branching on boxes of power levels.

In a box, every locus has a lowest and a highest level. A link can hold only if it does with its
server at the highest and all others at the lowest, and that limits what the box is worth.
"""

from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats, Genes, Ints
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.jit import helper, inlined, kernel
from pfmap_deap.evaluator.network import Radio, linear
from pfmap_deap.evaluator.paper_rule import choose, fill

_LOW, _HIGH = 0, 1
# Rounding may only ever make a link look better.
_GENEROUS = 1 - 1e-12
# Only rounding in sums of worth is let pass, as the status spends the model's whole tolerance.
_ABOVE = 1 + 1e-13
_STRETCH_WORK = 20_000_000


class _Region(NamedTuple):
    gain: Floats  # by transmitter and receiver
    order: Ints  # (receiver, step) rows by falling worth per MHz
    equal_weights: bool
    most_on: Ints  # per transmitter
    stack: Genes  # by depth, low or high, and locus
    witness: Genes  # the vector that raised the ceiling last
    # Scratch, per frequency and receiver, per receiver, and per locus.
    floor_mw: Floats
    candidates: Floats
    cell: Floats
    signal_mw: Floats
    step: Ints
    free_mhz: Floats


class BoxSearch:
    """Raises `ceiling` from a known value until no plan can be worth more to these receivers."""

    def __init__(self, evaluator: Evaluator, receivers: Ints, known: float) -> None:
        instance, radio, gene_bounds = evaluator.instance, evaluator.radio, evaluator.gene_bounds
        gain = linear(instance.gain_db[receivers].T)
        # A transmitter that can serve none of them is best left off, unless it is locked.
        useful = gain.max(axis=1) * radio.power_mw[-1] >= radio.threshold[0] * radio.noise_mw
        useful |= gene_bounds.locked
        self._loci = np.flatnonzero(np.repeat(useful, radio.frequencies))
        self._all_loci, self.ceiling = instance.loci, known
        weight, demand = radio.weight[receivers], radio.demand_mbps[receivers]
        self._radio = radio._replace(
            weight=weight, demand_mbps=demand, serves=radio.serves[:-1][useful]
        )
        cost = demand[:, None] * radio.mhz_per_mbps / weight[:, None]
        order = np.unravel_index(np.argsort(cost, axis=None, kind="stable"), cost.shape)
        count, loci = len(receivers), len(self._loci)
        depth = loci * (instance.levels.bit_length() + 1) + 2
        self._region = _Region(
            gain=np.ascontiguousarray(gain[useful]),
            order=np.column_stack(order).astype(np.int64, order="C"),
            equal_weights=bool(np.ptp(weight) == 0),
            most_on=gene_bounds.most_on[useful],
            stack=np.zeros((depth, 2, loci), np.int16),
            witness=np.zeros(loci, np.int16),
            floor_mw=np.zeros((radio.frequencies, count)),
            candidates=np.zeros(count),
            cell=np.zeros(count),
            signal_mw=np.zeros(count),
            step=np.zeros(count, np.int64),
            free_mhz=np.zeros(loci),
        )
        # Without lowest powers, always_on and a limit on changes, the bound is only looser.
        self._region.stack[0, _LOW] = (gene_bounds.lowest * gene_bounds.locked[:, None])[
            useful
        ].ravel()
        self._region.stack[0, _HIGH] = gene_bounds.highest[useful].ravel()
        self._depth = 1
        self._stretch = 1 + _STRETCH_WORK // (count * loci + 500)

    def advance(self) -> bool:
        """Work for some hundredths of a second, and say whether the ceiling is proven."""
        state = (self._depth, float(self.ceiling), self._stretch)
        self._depth, self.ceiling = _branch(self._radio, self._region, *state)
        return self._depth == 0

    @property
    def witness(self) -> Genes:
        genes = np.zeros(self._all_loci, np.int16)
        genes[self._loci] = self._region.witness
        return genes


@inlined
def _is_full_without(radio: Radio, region: _Region, box: Genes, c: int) -> bool:
    """Whether its transmitter's other cells that are surely on leave cell c no room to be."""
    b, count = c // radio.frequencies, 0
    for other in range(b * radio.frequencies, (b + 1) * radio.frequencies):
        count += other != c and box[_LOW, other] > 0
    return bool(count >= region.most_on[b])


@inlined
def _reachable_worth(radio: Radio, region: _Region, box: Genes) -> float:
    """Note each receiver's possible cells, and add up those who have any."""
    candidates, cell, signal_mw = region.candidates, region.cell, region.signal_mw
    fill(candidates, 0.0)
    fill(signal_mw, 0.0)
    threshold = radio.threshold[0] * _GENEROUS
    for f in range(radio.frequencies):
        floor_mw = region.floor_mw[f]
        fill(floor_mw, radio.noise_mw)
        for b in range(len(region.gain)):
            gain, low = region.gain[b], radio.power_mw[box[_LOW, b * radio.frequencies + f]]
            if low:
                for t in range(len(gain)):
                    floor_mw[t] += gain[t] * low
        for b in range(len(region.gain)):
            gain, c = region.gain[b], b * radio.frequencies + f
            high = radio.power_mw[box[_HIGH, c]]
            if high == 0 or not radio.serves[b] or _is_full_without(radio, region, box, c):
                continue
            # The floor holds the server too; adding it on the left avoids a subtraction.
            power = high + threshold * radio.power_mw[box[_LOW, c]]
            for t in range(len(gain)):
                possible = gain[t] * power >= threshold * floor_mw[t]
                possible &= gain[t] * high >= radio.min_signal_mw * _GENEROUS
                candidates[t] += 1.0 if possible else 0.0
                cell[t] = choose(possible, float(c), cell[t])
                signal_mw[t] = max(signal_mw[t], gain[t] * high if possible else 0.0)
    worth = 0.0
    for t in range(len(candidates)):
        worth += radio.weight[t] if candidates[t] else 0.0
    return worth


@helper
def _turned_away(radio: Radio, region: _Region, box: Genes) -> float:
    """The least worth that capacity costs among the receivers who have only one possible cell."""
    for t in range(len(region.step)):
        region.step[t] = 0 if region.candidates[t] == 1 else -1
        if region.step[t] < 0:
            continue
        for step in range(1, len(radio.threshold)):
            c, threshold = int(region.cell[t]), radio.threshold[step] * _GENEROUS
            b, f = divmod(c, radio.frequencies)
            power = radio.power_mw[box[_HIGH, c]] + threshold * radio.power_mw[box[_LOW, c]]
            region.step[t] += region.gain[b, t] * power >= threshold * region.floor_mw[f, t]
    fill(region.free_mhz, radio.capacity_mhz)
    lost = 0.0
    for i in range(len(region.order)):
        t, step = region.order[i, 0], region.order[i, 1]
        if region.step[t] == step:
            c, need = int(region.cell[t]), radio.demand_mbps[t] * radio.mhz_per_mbps[step]
            if need > region.free_mhz[c]:
                share = 0.0 if region.equal_weights else region.free_mhz[c] / need
                lost += radio.weight[t] * (1 - share)
            region.free_mhz[c] = max(region.free_mhz[c] - need, 0.0)
    return lost


@helper
def _most_undecided(radio: Radio, region: _Region, box: Genes) -> int:
    """The locus whose range matters most to the receivers that are still possible, or -1."""
    chosen, highest = -1, -1.0
    for c in range(box.shape[1]):
        low, high = radio.power_mw[box[_LOW, c]], radio.power_mw[box[_HIGH, c]]
        if low < high:
            gain, spread = region.gain[c // radio.frequencies], radio.threshold[0] * (high - low)
            count = 0
            for t in range(len(gain)):
                count += (region.signal_mw[t] > 0) & (gain[t] * spread > region.signal_mw[t])
            score = (count + 0.5) * (1 - low / high)
            if score > highest:
                chosen, highest = c, score
    return chosen


@kernel
def _branch(
    radio: Radio, region: _Region, depth: int, ceiling: float, boxes: int
) -> tuple[int, float]:
    """Depth first: drop a box that cannot pass the ceiling, and halve any other."""
    for _ in range(boxes):
        if depth == 0:
            break
        box = region.stack[depth - 1]
        worth = _reachable_worth(radio, region, box)
        if worth > ceiling * _ABOVE:
            worth -= _turned_away(radio, region, box)
        if worth <= ceiling * _ABOVE:
            depth -= 1
            continue
        c = _most_undecided(radio, region, box)
        if c < 0:
            ceiling, depth = worth, depth - 1
            for locus in range(len(region.witness)):
                region.witness[locus] = box[_LOW, locus]
        else:
            upper = region.stack[depth]
            for locus in range(len(region.witness)):
                upper[_LOW, locus], upper[_HIGH, locus] = box[_LOW, locus], box[_HIGH, locus]
            box[_HIGH, c] = (box[_LOW, c] + box[_HIGH, c]) // 2
            upper[_LOW, c] = box[_HIGH, c] + 1
            depth += 1
    return depth, ceiling
