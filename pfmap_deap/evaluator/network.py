"""An instance in milliwatts, laid out for the kernels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Floats, Ints
from pfmap_deap.model.gene_bounds import make_gene_bounds
from pfmap_deap.model.instance import TOLERANCE, Instance, Objective

# Skipping fewer deaf receivers than this costs more than a vector loop over their zeros.
_BRIDGED_GAP = 24


class Radio(NamedTuple):
    """The settings, with the model's tolerance folded into thresholds and capacity.

    Profiles form a ladder: step i is the most efficient one that `threshold[i]` allows.
    """

    frequencies: int
    noise_mw: float
    capacity_mhz: float
    lowest_threshold: float
    power_mw: Floats
    threshold: Floats
    mhz_per_mbps: Floats
    profile: Ints
    demand_mbps: Floats
    weight: Floats
    min_signal_mw: float
    serves: Floats  # per transmitter, 1, or 0 if it is foreign; and 1 for the silent one


class GainsByTransmitter(NamedTuple):
    """Who hears each transmitter, as runs of consecutive receivers, so that loops vectorise.

    Transmitter b has the rows `first[b]` to `first[b + 1]` of `runs`: first receiver, end, and
    offset into `gain`. One extra, silent transmitter at the end has everybody as its audience.
    """

    first: Ints
    runs: Ints
    gain: Floats


class GainsByReceiver(NamedTuple):
    """What each receiver hears, strongest gain first, from `first[t]` to `first[t + 1]`."""

    first: Ints
    transmitter: NDArray[np.int32]
    gain: Floats


def linear(db: float | Floats) -> Floats:
    return np.asarray(np.power(10.0, np.divide(db, 10)))


def make_radio(instance: Instance, objective: Objective) -> Radio:
    profiles, weakest_dbm = instance.profiles, instance.min_signal_dbm
    ladder: dict[int, float] = {}
    for sir_db in sorted(profile.sir_db for profile in profiles):
        met = [h for h, profile in enumerate(profiles) if profile.sir_db <= sir_db]
        highest = max(profiles[h].efficiency for h in met)
        best = next(h for h in met if profiles[h].efficiency >= highest * (1 - TOLERANCE))
        ladder.setdefault(best, sir_db)
    threshold = linear(np.array(list(ladder.values())))
    return Radio(
        frequencies=instance.frequencies,
        noise_mw=float(linear(instance.noise_dbm)),
        capacity_mhz=instance.bandwidth_mhz * (1 + TOLERANCE),
        lowest_threshold=float(threshold[0]),
        power_mw=linear(np.array([-np.inf, *instance.power_levels_dbm])),
        threshold=threshold * (1 - TOLERANCE),
        mhz_per_mbps=np.array([1 / profiles[h].efficiency for h in ladder]),
        profile=np.array(list(ladder), dtype=np.int64),
        demand_mbps=instance.demand_mbps.copy(),
        weight=instance.weights(objective),
        min_signal_mw=0.0 if weakest_dbm is None else float(linear(weakest_dbm)) * (1 - TOLERANCE),
        serves=np.array([*(not rules.foreign for rules in instance.rules), True], float),
    )


def gains_by_transmitter(instance: Instance) -> GainsByTransmitter:
    first, offset = [0], 0
    runs: list[tuple[int, int, int]] = []
    gains: list[Floats] = []
    for column in instance.gain_db.T:
        heard = np.flatnonzero(column > -np.inf)
        for group in np.split(heard, np.flatnonzero(np.diff(heard) > _BRIDGED_GAP) + 1):
            if group.size:
                start, end = int(group[0]), int(group[-1]) + 1
                runs.append((start, end, offset))
                gains.append(column[start:end])
                offset += end - start
        first.append(len(runs))
    runs.append((0, instance.receivers, offset))
    gains.append(np.full(instance.receivers, -np.inf))
    first.append(len(runs))
    return GainsByTransmitter(np.array(first), np.array(runs), linear(np.concatenate(gains)))


def gains_by_receiver(instance: Instance) -> GainsByReceiver:
    first = np.concatenate([[0], np.cumsum((instance.gain_db > -np.inf).sum(axis=1))])
    by_receiver = GainsByReceiver(first, np.empty(first[-1], np.int32), np.empty(first[-1]))
    block = 1024  # bounds the memory that sorting takes
    for start in range(0, instance.receivers, block):
        rows = instance.gain_db[start : start + block]
        order = np.argsort(-rows, axis=1, kind="stable")
        ranked = np.take_along_axis(rows, order, axis=1)
        heard = ranked > -np.inf
        part = slice(first[start], first[start + len(rows)])
        by_receiver.transmitter[part] = order[heard]
        by_receiver.gain[part] = linear(ranked[heard])
    return by_receiver


def reachable(instance: Instance) -> NDArray[np.bool_]:
    """The receivers that could be served if they were alone and nothing interfered."""
    radio = make_radio(instance, "coverage")
    top_mw = radio.power_mw[make_gene_bounds(instance).highest.max(axis=1)] * radio.serves[:-1]
    signal_mw = np.zeros(instance.receivers)
    for power_mw in np.unique(top_mw):
        gain_db = instance.gain_db.max(axis=1, where=top_mw == power_mw, initial=-np.inf)
        signal_mw = np.maximum(signal_mw, linear(gain_db) * power_mw)
    met = (signal_mw * (signal_mw >= radio.min_signal_mw) / radio.noise_mw)[
        :, None
    ] >= radio.threshold
    fits = radio.demand_mbps[:, None] * radio.mhz_per_mbps <= radio.capacity_mhz
    return np.asarray((met & fits).any(axis=1))


def make_windows(by_transmitter: GainsByTransmitter) -> Ints:
    """Per transmitter, a range of receivers that holds everybody whom its power can affect.

    That is its audience, and the audiences of the transmitters with which they share bandwidth.
    """
    first, end = by_transmitter.first[:-2], by_transmitter.first[1:-1]
    heard = end > first
    low = np.where(heard, by_transmitter.runs[first, 0], 0)
    high = np.where(heard, by_transmitter.runs[end - 1, 1], 0)
    windows = np.zeros((len(first), 2), np.int64)
    for b in np.flatnonzero(heard):
        overlapping = (low < high[b]) & (high > low[b])
        windows[b] = low[overlapping].min(), high[overlapping].max()
    return windows
