"""What every receiver hears on every frequency, kept up to date as single powers change.

For each (frequency, receiver) the field holds the strongest signal that could beat the noise, its
transmitter, and the rest: noise and all other signals. A change makes one vector pass over the
transmitter's audience, and only receivers that cross a threshold get any further work.

Removing a strong signal from a running sum leaves its rounding error behind. `CHURN` adds up the
magnitudes that the rest has had, which bounds that error, and the rest is summed afresh before the
bound passes a few parts in 10^12.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Floats, Genes, Ints
from pfmap_deap.evaluator.jit import helper, inlined
from pfmap_deap.evaluator.network import Audiences, Hearing, Radio
from pfmap_deap.evaluator.paper_rule import choose, ladder_step

# Rows of the state. The vector pass writes the first four; LOW and HIGH bracket the SIR's step.
REST, TOP, SERVER, CHURN, LOW, HIGH = range(6)
_CHURN_LIMIT = 1e4
_NEVER = 1e100


class Field(NamedTuple):
    state: Floats  # by frequency, row and receiver
    kept: Floats  # the state before the changes on trial
    emitted_mw: Floats  # by frequency and transmitter
    # The link of slot (receiver × frequencies + frequency), valid for the crossed slots.
    cell: Ints
    need_mhz: Floats
    crossed: NDArray[np.int32]  # (receiver, frequency) rows
    is_crossed: NDArray[np.bool_]
    flags: NDArray[np.uint8]
    flagged: Ints


def make_field(receivers: int, transmitters: int, frequencies: int) -> Field:
    slots = receivers * frequencies
    return Field(
        state=np.zeros((frequencies, HIGH + 1, receivers)),
        kept=np.zeros((frequencies, HIGH + 1, receivers)),
        emitted_mw=np.zeros((frequencies, transmitters)),
        cell=np.zeros(slots, np.int64),
        need_mhz=np.zeros(slots),
        crossed=np.zeros((slots, 2), np.int32),
        is_crossed=np.zeros(slots, np.bool_),
        flags=np.zeros(receivers, np.uint8),
        flagged=np.zeros(receivers + 1, np.int64),
    )


@inlined
def _floor_mw(radio: Radio) -> float:
    """No signal up to this can serve."""
    return float(max(radio.threshold[0] * radio.noise_mw * 0.5, radio.min_signal_mw))


@inlined
def _elect(radio: Radio, hearing: Hearing, field: Field, f: int, t: int) -> None:
    """Find the strongest signal. Gains are sorted, so the search ends after a few transmitters."""
    state = field.state[f]
    top, server = _floor_mw(radio), -1
    for i in range(hearing.first[t], hearing.first[t + 1]):
        if hearing.gain[i] * radio.power_mw[-1] <= top:
            break
        b = hearing.transmitter[i]
        heard = hearing.gain[i] * field.emitted_mw[f, b] * radio.serves[b]
        server = b if heard > top else server
        top = max(heard, top)
    if server != state[SERVER, t]:
        top = top if server >= 0 else 0.0
        state[CHURN, t] += state[REST, t] + state[TOP, t]
        state[REST, t] += state[TOP, t] - top
        state[TOP, t], state[SERVER, t] = top, server


@inlined
def _sum_afresh(radio: Radio, hearing: Hearing, field: Field, f: int, t: int) -> None:
    rest, server = radio.noise_mw, int(field.state[f, SERVER, t])
    for i in range(hearing.first[t], hearing.first[t + 1]):
        b = hearing.transmitter[i]
        rest += 0.0 if b == server else hearing.gain[i] * field.emitted_mw[f, b]
    field.state[f, REST, t], field.state[f, CHURN, t] = rest, 0.0


@inlined
def _grade(radio: Radio, field: Field, f: int, t: int) -> None:
    """Bracket the SIR between two thresholds, and write down the link that it gives."""
    state = field.state[f]
    step = ladder_step(radio, state[TOP, t] / state[REST, t])
    state[LOW, t] = radio.threshold[step] if step >= 0 else 0.0
    state[HIGH, t] = radio.threshold[step + 1] if step + 1 < len(radio.threshold) else _NEVER
    need = radio.demand_mbps[t] * radio.mhz_per_mbps[step]
    linked = step >= 0 and need <= radio.capacity_mhz
    s = t * radio.frequencies + f
    field.cell[s] = int(state[SERVER, t]) * radio.frequencies + f if linked else -1
    field.need_mhz[s] = need if linked else 0.0


@helper
def rebuild(radio: Radio, hearing: Hearing, field: Field, genes: Genes) -> None:
    for f in range(radio.frequencies):
        for b in range(field.emitted_mw.shape[1]):
            field.emitted_mw[f, b] = radio.power_mw[genes[b * radio.frequencies + f]]
        for t in range(len(radio.weight)):
            field.state[f, TOP, t], field.state[f, SERVER, t] = 0.0, -1.0
            _elect(radio, hearing, field, f, t)
            _sum_afresh(radio, hearing, field, f, t)
            _grade(radio, field, f, t)
            for row in range(HIGH + 1):
                field.kept[f, row, t] = field.state[f, row, t]


@helper
def sweep(
    gain: Floats,
    state: Floats,
    start: int,
    flags: NDArray[np.uint8],
    b: float,
    old_mw: float,
    new_mw: float,
    noise_mw: float,
    floor_mw: float,
) -> None:
    """Apply a change of power to one run of receivers, and flag those that need a closer look."""
    rest, top, server = state[REST, start:], state[TOP, start:], state[SERVER, start:]
    churn, low, high = state[CHURN, start:], state[LOW, start:], state[HIGH, start:]
    falling = new_mw < old_mw
    for i in range(len(gain)):
        heard, was_rest, was_top, was_server = gain[i] * new_mw, rest[i], top[i], server[i]
        own = was_server == b
        takes = (heard > was_top) & (heard > floor_mw) & ~own
        change = (was_top if takes else heard) - gain[i] * old_mw
        now_rest = was_rest + (0.0 if own else change)
        now_top = choose(own | takes, heard, was_top)
        now_churn = churn[i] + (was_rest + now_rest)
        rest[i], top[i], churn[i] = now_rest, now_top, now_churn
        server[i] = choose(takes, b, was_server)
        flags[i] = (
            (now_top < low[i] * now_rest)
            | (now_top >= high[i] * now_rest)
            | (takes & (low[i] > 0))
            | (own & falling & ((heard <= now_rest - noise_mw) | (heard <= floor_mw)))
            | (now_churn > _CHURN_LIMIT * now_rest)
        )


@helper
def set_power(
    radio: Radio,
    audiences: Audiences,
    hearing: Hearing,
    field: Field,
    locus: int,
    level: int,
    crossed: int,
) -> int:
    """Change one power. Slots whose link may differ join `field.crossed`; returns its length."""
    b, f = divmod(locus, radio.frequencies)
    old_mw, new_mw = field.emitted_mw[f, b], radio.power_mw[level]
    field.emitted_mw[f, b] = new_mw
    state, floor_mw = field.state[f], _floor_mw(radio)
    flagged = 0
    for run in range(audiences.first[b], audiences.first[b + 1]):
        start, end, offset = audiences.runs[run, 0], audiences.runs[run, 1], audiences.runs[run, 2]
        gain = audiences.gain[offset : offset + end - start]
        sweep(gain, state, start, field.flags, float(b), old_mw, new_mw, radio.noise_mw, floor_mw)
        for i in range(len(gain)):
            field.flagged[np.uint64(flagged)] = start + i
            flagged += int(field.flags[i])
    for i in range(flagged):
        t = field.flagged[i]
        if new_mw < old_mw and state[SERVER, t] == b:
            _elect(radio, hearing, field, f, t)
        if state[CHURN, t] > _CHURN_LIMIT * state[REST, t]:
            _sum_afresh(radio, hearing, field, f, t)
        _grade(radio, field, f, t)
        if not field.is_crossed[t * radio.frequencies + f]:
            field.is_crossed[t * radio.frequencies + f] = True
            field.crossed[crossed, 0], field.crossed[crossed, 1] = t, f
            crossed += 1
    return crossed


@helper
def copy_audience(audiences: Audiences, source: Floats, target: Floats, b: int) -> None:
    """Copy what `sweep` writes for b's audience between two states of one frequency."""
    for run in range(audiences.first[b], audiences.first[b + 1]):
        start, end = audiences.runs[run, 0], audiences.runs[run, 1]
        for row in range(CHURN + 1):
            given, written = source[row, start:end], target[row, start:end]
            for i in range(len(given)):
                written[i] = given[i]


@inlined
def copy_brackets(field: Field, source: Floats, target: Floats, crossed: int) -> None:
    """Copy the brackets of the crossed slots, and forget that they crossed."""
    for i in range(crossed):
        t, f = field.crossed[i, 0], field.crossed[i, 1]
        target[f, LOW, t], target[f, HIGH, t] = source[f, LOW, t], source[f, HIGH, t]
        field.is_crossed[t * len(source) + f] = False
