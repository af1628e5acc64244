"""The paper's assignment rule, built up one transmitter at a time.

A tally holds the transmitters absorbed so far. `offer` shows what receivers would want if one more
emitted given powers, without changing the tally, which is what the ΔCOV crossover needs. Sums only
ever grow, so no signal is subtracted and nothing drifts.
"""

from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats, Genes, Ints, Links
from pfmap_deap.evaluator.jit import helper, inlined, kernel
from pfmap_deap.evaluator.network import GainsByTransmitter, Radio
from pfmap_deap.model.instance import TOLERANCE

ABOVE = 1 + TOLERANCE


class Tally(NamedTuple):
    # Per receiver, over the absorbed transmitters; `signal` and `rest` also per frequency.
    leader: Ints
    top: Floats
    signal: Floats
    rest: Floats
    # Per receiver, after an offer. A score of -1 marks a frequency on which no profile is met.
    server: Ints
    score: Floats
    sir: Floats
    best_score: Floats
    best_sir: Floats
    frequency: Ints
    need_mhz: Floats
    # Per cell, and per frequency of the transmitter on offer.
    load_mhz: Floats
    emitted_mw: Floats


def make_tally(receivers: int, transmitters: int, frequencies: int) -> Tally:
    per_frequency = (frequencies, receivers)
    return Tally(
        leader=np.zeros(receivers, np.int64),
        top=np.zeros(receivers),
        signal=np.zeros(per_frequency),
        rest=np.zeros(per_frequency),
        server=np.zeros(receivers, np.int64),
        score=np.zeros(per_frequency),
        sir=np.zeros(per_frequency),
        best_score=np.zeros(receivers),
        best_sir=np.zeros(receivers),
        frequency=np.zeros(receivers, np.int64),
        need_mhz=np.zeros(receivers),
        load_mhz=np.zeros(transmitters * frequencies),
        emitted_mw=np.zeros(frequencies),
    )


@inlined
def fill(values: Floats, value: float) -> None:
    for i in range(len(values)):
        values[i] = value


@inlined
def clear(tally: Tally) -> None:
    fill(tally.top, 0.0)
    for t in range(len(tally.leader)):
        tally.leader[t] = -1
    for f in range(len(tally.signal)):
        fill(tally.signal[f], 0.0)
        fill(tally.rest[f], 0.0)


@inlined
def loudest(tally: Tally) -> float:
    peak = 0.0
    for power in tally.emitted_mw:
        peak = max(peak, power)
    return peak


@helper
def absorb(radio: Radio, by_transmitter: GainsByTransmitter, tally: Tally, b: int) -> None:
    """Add transmitter b, at `emitted_mw`, to the tally."""
    peak = loudest(tally) * radio.serves[b]
    for run in range(by_transmitter.first[b], by_transmitter.first[b + 1]):
        start, end = by_transmitter.runs[run, 0], by_transmitter.runs[run, 1]
        gain = by_transmitter.gain[by_transmitter.runs[run, 2] :]
        top = tally.top[start:end]
        for f in range(len(tally.emitted_mw)):
            power = tally.emitted_mw[f]
            signal, rest = tally.signal[f, start:end], tally.rest[f, start:end]
            for i in range(len(top)):
                leads = gain[i] * peak > top[i] * ABOVE
                heard, before = gain[i] * power, signal[i]
                rest[i] += before if leads else heard
                signal[i] = choose(leads, heard, before)
    _contest(by_transmitter, tally, b, peak)


@inlined
def _contest(by_transmitter: GainsByTransmitter, tally: Tally, b: int, peak: float) -> None:
    """Make b the leader of those who hear it above all others so far."""
    for run in range(by_transmitter.first[b], by_transmitter.first[b + 1]):
        start, end = by_transmitter.runs[run, 0], by_transmitter.runs[run, 1]
        gain = by_transmitter.gain[by_transmitter.runs[run, 2] :]
        top, leader = tally.top[start:end], tally.leader[start:end]
        for i in range(len(top)):
            heard, before = gain[i] * peak, top[i]
            leads = heard > before * ABOVE
            leader[i] += (b - leader[i]) & -np.int64(leads)
            top[i] = choose(leads, heard, before)


@inlined
def _add_signal(
    by_transmitter: GainsByTransmitter, tally: Tally, b: int, f: int, power: float
) -> None:
    for run in range(by_transmitter.first[b], by_transmitter.first[b + 1]):
        start, end = by_transmitter.runs[run, 0], by_transmitter.runs[run, 1]
        gain, leader = by_transmitter.gain[by_transmitter.runs[run, 2] :], tally.leader[start:end]
        signal, rest = tally.signal[f, start:end], tally.rest[f, start:end]
        for i in range(len(leader)):
            heard = gain[i] * power
            signal[i] += heard if leader[i] == b else 0.0
            rest[i] += 0.0 if leader[i] == b else heard


@inlined
def choose(condition: bool, chosen: float, otherwise: float) -> float:
    """A select that LLVM cannot turn into a slow masked store."""
    return (chosen if condition else 0.0) + (0.0 if condition else otherwise)


@helper
def offer(radio: Radio, by_transmitter: GainsByTransmitter, tally: Tally, b: int) -> None:
    """Give b's audience their server and first choice, were b to emit `emitted_mw`."""
    peak, weakest = loudest(tally) * radio.serves[b], radio.min_signal_mw
    noise, lowest, threshold = radio.noise_mw, radio.lowest_threshold, radio.threshold[0]
    for run in range(by_transmitter.first[b], by_transmitter.first[b + 1]):
        start, end = by_transmitter.runs[run, 0], by_transmitter.runs[run, 1]
        gain = by_transmitter.gain[by_transmitter.runs[run, 2] :]
        top, leader, server = tally.top[start:end], tally.leader[start:end], tally.server[start:end]
        best_score, best_sir = tally.best_score[start:end], tally.best_sir[start:end]
        frequency, need = tally.frequency[start:end], tally.need_mhz[start:end]
        for i in range(len(top)):
            before = leader[i]
            server[i] = b if gain[i] * peak > top[i] * ABOVE else before
            best_score[i] = -1.0
        for f in range(radio.frequencies):
            power = tally.emitted_mw[f]
            signal, rest = tally.signal[f, start:end], tally.rest[f, start:end]
            score, sir = tally.score[f, start:end], tally.sir[f, start:end]
            for i in range(len(top)):
                leads = gain[i] * peak > top[i] * ABOVE
                heard, before = gain[i] * power, signal[i]
                wanted = heard if leads else before
                interference = rest[i] + (before if leads else heard)
                ratio = wanted / (interference + noise)
                margin = max(wanted - lowest * interference, 0.0)
                sir[i] = ratio
                score[i] = margin if (ratio >= threshold) & (wanted >= weakest) else -1.0
            for i in range(len(top)):
                mine, best = score[i], best_score[i]
                wins = (mine >= 0) & (mine > best * ABOVE)
                frequency[i] += (f - frequency[i]) & -np.int64(wins)
                best_sir[i] = choose(wins, sir[i], best_sir[i])
                best_score[i] = choose(wins, mine, best)
        demand = radio.demand_mbps[start:end]
        for step in range(len(radio.threshold)):
            needed, mhz_per_mbps = radio.threshold[step], radio.mhz_per_mbps[step]
            for i in range(len(top)):
                need[i] = choose(best_sir[i] >= needed, demand[i] * mhz_per_mbps, need[i])


@inlined
def ladder_step(radio: Radio, sir: float) -> int:
    """The highest step that an SIR meets, or -1."""
    step = -1
    for threshold in radio.threshold:
        step += sir >= threshold
    return step


@inlined
def _admit(radio: Radio, tally: Tally, t: int) -> int:
    """Book receiver t's bandwidth and return its frequency, or -1. Only a full cell costs more."""
    cells, chosen, need = tally.server[t] * radio.frequencies, tally.frequency[t], tally.need_mhz[t]
    if tally.load_mhz[cells + chosen] + need > radio.capacity_mhz:
        full, chosen, best = chosen, -1, -1.0
        for f in range(radio.frequencies):
            score = tally.score[f, t]
            if f != full and score >= 0 and score > best * ABOVE:
                mhz = radio.demand_mbps[t] * radio.mhz_per_mbps[ladder_step(radio, tally.sir[f, t])]
                if tally.load_mhz[cells + f] + mhz <= radio.capacity_mhz:
                    chosen, best, need = f, score, mhz
        if chosen < 0:
            return -1
    tally.load_mhz[cells + chosen] += need
    return int(chosen)


@helper
def admit_all(radio: Radio, tally: Tally, start: int, end: int) -> float:
    """The worth of the receivers from `start` to `end` that are admitted in file order."""
    fill(tally.load_mhz, 0.0)
    value = 0.0
    for t in range(max(start, 0), end):
        if tally.best_score[t] >= 0 and _admit(radio, tally, t) >= 0:
            value += radio.weight[t]
    return value


@inlined
def within_levels(radio: Radio, genes: Genes) -> bool:
    fits = True
    for gene in genes:
        fits &= 0 <= gene < len(radio.power_mw)
    return fits


@kernel
def score_by_rule(
    radio: Radio, by_transmitter: GainsByTransmitter, tally: Tally, genes: Genes
) -> float:
    """The objective value of a power vector, or -1 if a gene is no level."""
    if not within_levels(radio, genes):
        return -1.0
    clear(tally)
    transmitters = len(genes) // radio.frequencies
    for b in range(transmitters):
        for f in range(radio.frequencies):
            tally.emitted_mw[f] = radio.power_mw[genes[b * radio.frequencies + f]]
        if loudest(tally) > 0:
            _contest(by_transmitter, tally, b, loudest(tally) * radio.serves[b])
    # With the leaders known, loci that are off cost nothing.
    for locus in range(len(genes)):
        if genes[locus]:
            b, f = divmod(locus, radio.frequencies)
            _add_signal(by_transmitter, tally, b, f, radio.power_mw[genes[locus]])
    fill(tally.emitted_mw, 0.0)
    offer(radio, by_transmitter, tally, transmitters)
    return admit_all(radio, tally, np.int64(0), len(tally.top))  # type: ignore[arg-type]


@kernel
def read_links(radio: Radio, tally: Tally, links: Links) -> None:
    """Write the links of the vector that `score_by_rule` saw last into blank `links`."""
    fill(tally.load_mhz, 0.0)
    for t in range(len(links)):
        f = _admit(radio, tally, t) if tally.best_score[t] >= 0 else -1
        if f >= 0:
            links[t, 0] = tally.server[t]
            links[t, 1] = f
            links[t, 2] = radio.profile[ladder_step(radio, tally.sir[f, t])]
