"""The `best` assignment: any server, any frequency, cheap links first, then exchanges."""

from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats, Genes, Ints, Links
from pfmap_deap.evaluator.jit import kernel
from pfmap_deap.evaluator.network import GainsByReceiver, Radio
from pfmap_deap.evaluator.packing import make_packing, pack, shake
from pfmap_deap.evaluator.paper_rule import ladder_step
from pfmap_deap.model.plan import no_links

# The loss that the first exchanges may accept, in typical receivers.
_TEMPERATURE = 0.2
# More exchanges than this per link find nothing new.
_SWEEPS = 100
# The work that a try may take on average. Only very crowded cells need more.
_VISITS_PER_TRY = 3000
_CACHED_LINKS = 50_000  # with more, visits miss the processor's cache, and are that much slower


class Options(NamedTuple):
    """Every link that meets a profile and would fit in an empty cell, in receiver order."""

    receiver: Ints
    cell: Ints
    step: Ints
    need_mhz: Floats


@kernel
def _find_links(radio: Radio, by_receiver: GainsByReceiver, emitted_mw: Floats, found: Ints) -> int:
    """Write (receiver, cell, step) rows while they fit in `found`, and return how many exist."""
    count = 0
    floor = radio.threshold[0] * radio.noise_mw
    for t in range(len(by_receiver.first) - 1):
        gain = by_receiver.gain[by_receiver.first[t] : by_receiver.first[t + 1]]
        source = by_receiver.transmitter[by_receiver.first[t] : by_receiver.first[t + 1]]
        for f in range(radio.frequencies):
            # The strongest signal is kept out of the sum, since subtracting it would lose digits.
            top, rest, leader = 0.0, radio.noise_mw, -1
            for i in range(len(gain)):
                heard = gain[i] * emitted_mw[f, source[i]]
                rest += min(heard, top)
                leader = i if heard > top else leader
                top = max(heard, top)
            for i in range(len(gain)):
                if gain[i] * radio.power_mw[-1] < floor:
                    break
                heard = gain[i] * emitted_mw[f, source[i]]
                if heard < radio.min_signal_mw or not radio.serves[source[i]]:
                    continue
                step = ladder_step(radio, heard / (rest if i == leader else rest + (top - heard)))
                if step < 0 or radio.demand_mbps[t] * radio.mhz_per_mbps[step] > radio.capacity_mhz:
                    continue
                if count < len(found):
                    found[count, 0] = t
                    found[count, 1] = source[i] * radio.frequencies + f
                    found[count, 2] = step
                count += 1
    return count


def find_options(radio: Radio, by_receiver: GainsByReceiver, genes: Genes) -> Options:
    emitted_mw = radio.power_mw[genes].reshape(-1, radio.frequencies).T.copy()
    found = np.empty((len(radio.weight) * radio.frequencies, 3), np.int64)
    count = _find_links(radio, by_receiver, emitted_mw, found)
    if count > len(found):  # thresholds below 0 dB allow several servers on one frequency
        found = np.empty((count, 3), np.int64)
        _find_links(radio, by_receiver, emitted_mw, found)
    receiver, cell, step = found[:count].T.copy()
    return Options(receiver, cell, step, radio.demand_mbps[receiver] * radio.mhz_per_mbps[step])


def greedy_order(radio: Radio, options: Options, hint: Links | None) -> Ints:
    """The options by worth per MHz, after those that the hint uses."""
    worth = radio.weight[options.receiver] / (options.need_mhz + 1e-12)
    if hint is None:
        return np.argsort(-worth, kind="stable")
    hinted = (hint[:, 0] * radio.frequencies + hint[:, 1])[options.receiver] == options.cell
    return np.lexsort((-worth, ~hinted))


def links_from(radio: Radio, options: Options, chosen: Ints) -> Links:
    links = no_links(len(radio.weight))
    transmitter, frequency = np.divmod(options.cell[chosen], radio.frequencies)
    profile = radio.profile[options.step[chosen]]
    links[options.receiver[chosen]] = np.column_stack([transmitter, frequency, profile])
    return links


def typical_weight(radio: Radio) -> float:
    paying = radio.weight[radio.weight > 0]
    return float(np.median(paying)) if paying.size else 1.0


def assign(radio: Radio, options: Options, cells: int, hint: Links | None, tries: int) -> Links:
    """Pack the options, keeping what is valid of `hint`, and try some exchanges.

    The exchanges draw from a fixed seed, so equal input gives equal links.
    """
    counts = np.bincount(options.receiver, minlength=len(radio.weight))
    packing = make_packing(radio.weight, counts, cells, radio.capacity_mhz)
    pack(packing, options.cell, options.need_mhz, greedy_order(radio, options, hint))
    best = packing.receivers["slot"].astype(np.int64)
    visits = int(tries * _VISITS_PER_TRY / max(len(options.cell) / _CACHED_LINKS, 1))
    tries = min(tries, _SWEEPS * len(options.cell)) if ((best < 0) & (counts > 0)).any() else 0
    rng = np.random.default_rng(0)
    cooling = np.linspace(_TEMPERATURE * typical_weight(radio), 0, tries)
    picks = rng.integers(max(len(options.cell), 1), size=tries)
    shake(
        packing, picks, rng.random(tries), rng.standard_exponential(tries) * cooling, visits, best
    )
    return links_from(radio, options, best[best >= 0])
