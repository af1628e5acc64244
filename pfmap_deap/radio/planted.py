"""Planted instances, in which a hidden plan serves everybody, so that the optimum is known.

The hidden plan is drawn first, and the receivers are then drawn from the places that it serves. A
name and a seed must always mean the same instance, so this uses none of the evaluator's rules.
"""

from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats, Genes, Ints, Links
from pfmap_deap.errors import InputError
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan import Plan, make_plan
from pfmap_deap.radio.generator import BUILT_IN, SPACING_M, Shape, generate

SUFFIX = "-planted"
PLANTED = {f"{name}{SUFFIX}": shape for name, shape in BUILT_IN.items()}

_MOST_GRIDS = 50
_MARGIN_DB = 0.005  # half a step of the gains, so that no rounding decides who is served
_FULL_SHARE = 0.9  # of its bandwidth that a busy cell uses
_BUSY_QUANTILE = 0.75  # of the cells that serve anybody, by their load


class Planted(NamedTuple):
    instance: Instance
    plan: Plan


class _Places(NamedTuple):
    """Places that the hidden plan serves."""

    xy: Floats
    gain_db: Floats
    links: Links


def generate_planted(shape: Shape, seed: int, name: str) -> Planted:
    """Plant a plan in the network that `generate` makes of this shape and seed."""
    network = generate(shape, seed, name)
    random = np.random.RandomState([seed, *shape, 1])
    genes = np.zeros(network.loci, np.int16)
    on = random.permutation(network.loci)[: (network.loci + 1) // 2]
    genes[on] = random.randint(1, network.levels + 1, len(on))

    places = _served_places(shape, seed, genes, random)
    instance = network.replace(
        gain_db=places.gain_db,
        receiver_xy=places.xy,
        demand_mbps=_scaled_demands(network, places.links),
        description=f"Synthetic, from generator seed {seed}. A hidden plan serves every receiver.",
    )
    return Planted(instance, make_plan(instance, genes, places.links))


def _served_places(shape: Shape, seed: int, genes: Genes, random: np.random.RandomState) -> _Places:
    """Shift the grid of receivers until enough places are served, and keep a sample of them."""
    found: list[_Places] = []
    while (count := sum(len(one.xy) for one in found)) < shape.receivers:
        if len(found) == _MOST_GRIDS:
            raise InputError(
                f"planted: the hidden plan serves too little of the area for {shape.receivers:,} "
                "receivers; give more transmitters, or another seed"
            )
        shift_m = np.round(random.uniform(-SPACING_M / 2, SPACING_M / 2, 2))
        grid = generate(shape, seed, "grid", shift_m)
        assert grid.receiver_xy is not None
        links = _best_links(grid, genes)
        served = links[:, 2] >= 0
        found.append(_Places(grid.receiver_xy[served], grid.gain_db[served], links[served]))
    kept = np.sort(random.permutation(count)[: shape.receivers])
    return _Places(*(np.concatenate(parts)[kept] for parts in zip(*found, strict=True)))


def _best_links(grid: Instance, genes: Genes) -> Links:
    """Each receiver's cell with the best SIR, and the best profile there, or -1 if none fits."""
    power_mw = np.append(0, 10 ** (np.array(grid.power_levels_dbm) / 10))[genes]
    gain = 10 ** (grid.gain_db / 10)
    servers, sirs = [], []
    for of_frequency in power_mw.reshape(grid.transmitters, -1).T:
        received_mw = gain * of_frequency
        signal_mw = received_mw.max(axis=1)
        servers.append(received_mw.argmax(axis=1))
        sirs.append(signal_mw / (received_mw.sum(axis=1) - signal_mw + 10 ** (grid.noise_dbm / 10)))
    frequency: Ints = np.argmax(sirs, axis=0)
    thresholds = [10 ** ((profile.sir_db + _MARGIN_DB) / 10) for profile in grid.profiles]
    profile = np.searchsorted(thresholds, np.max(sirs, axis=0)) - 1
    transmitter = np.array(servers)[frequency, np.arange(grid.receivers)]
    return np.column_stack([transmitter, frequency, profile]).astype(np.int32)


def _scaled_demands(network: Instance, links: Links) -> Floats:
    """Scale all demands alike, and then lower those of the cells that would be too full."""
    transmitter, frequency, profile = links.T
    cell = transmitter * network.frequencies + frequency
    efficiency = np.array([one.efficiency for one in network.profiles])[profile]
    used_mhz = np.bincount(cell, network.demand_mbps / efficiency)
    busy_mhz = np.quantile(used_mhz[used_mhz > 0], _BUSY_QUANTILE)
    scale = _FULL_SHARE * network.bandwidth_mhz / np.maximum(used_mhz[cell], busy_mhz)
    return np.asarray(np.round(network.demand_mbps * scale, 6))
