"""Synthetic instances from a seeded recipe. They share only their sizes with the paper's."""

import math
from typing import NamedTuple

import numpy as np

from pfmap_deap import limits
from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import suggestion
from pfmap_deap.model.instance import (
    DEFAULT_BANDWIDTH_MHZ,
    DEFAULT_LEVELS_DBM,
    DEFAULT_NOISE_DBM,
    WIMAX_PROFILES,
    Instance,
)
from pfmap_deap.radio.propagation import Geometry, cost231_hata_db, sector_loss_db


class Shape(NamedTuple):
    receivers: int
    transmitters: int
    frequencies: int
    profiles: int


BUILT_IN = {
    "S1": Shape(100, 12, 1, 1),
    "S2": Shape(169, 12, 1, 1),
    "S3": Shape(196, 12, 1, 1),
    "S4": Shape(225, 12, 1, 1),
    "S5": Shape(289, 12, 1, 1),
    "S6": Shape(361, 12, 1, 1),
    "S7": Shape(400, 18, 1, 1),
    "R1": Shape(400, 18, 3, 4),
    "R2": Shape(441, 18, 3, 4),
    "R3": Shape(484, 27, 3, 4),
    "R4": Shape(529, 27, 3, 4),
    "Q1": Shape(400, 36, 1, 4),
    "Q2": Shape(441, 36, 1, 4),
    "Q3": Shape(484, 36, 1, 4),
    "Q4": Shape(529, 36, 1, 4),
}

_SPACING_M = 100.0
_CARRIER_MHZ = 2000.0
_SITE_HEIGHT_M = 30.0
_RECEIVER_HEIGHT_M = 1.5
_ANTENNA_GAIN_DBI = 14.0
_SHADOWING_DB = 8.0
_SHADOWING_RANGE_M = 200.0
_SITE_CORRELATION = 0.5
# Total demand, as a share of what all cells would carry on the profiles' mean efficiency.
_LOAD = 0.5
# A link that stays this far under the noise at full power is not heard.
_FLOOR_UNDER_NOISE_DB = 30.0


def generate_named(name: str, seed: int = 0) -> Instance:
    """An instance with the sizes of a row of the paper's Table 1. Seed 0 is the built-in one."""
    if name not in BUILT_IN:
        raise InputError(f"{name}: is no built-in instance; {suggestion(name, BUILT_IN)}")
    return generate(BUILT_IN[name], seed, name if seed == 0 else f"{name}-seed{seed}")


def generate(shape: Shape, seed: int, name: str) -> Instance:
    check_shape(shape, seed)
    # RandomState's streams are frozen, so a name means the same instance under every NumPy.
    random = np.random.RandomState([seed, *shape])
    side = math.isqrt(shape.receivers - 1) + 1
    row, column = np.divmod(np.arange(shape.receivers), side)
    receiver_xy = (np.column_stack([column, row]) + 0.5) * _SPACING_M
    site_xy = _sites(random, math.ceil(shape.transmitters / 3), side * _SPACING_M)
    site, sector = np.divmod(np.arange(shape.transmitters), 3)
    azimuth_deg = random.randint(0, 120, len(site_xy))[site] + 120.0 * sector

    common_shadow = _shadowing(random, side)[: shape.receivers]
    gain_db = np.empty((shape.receivers, shape.transmitters))
    for index, position in enumerate(site_xy):
        east, north = (receiver_xy - position).T
        path = Geometry(np.hypot(east, north), _CARRIER_MHZ, _SITE_HEIGHT_M, _RECEIVER_HEIGHT_M)
        loss_db = cost231_hata_db(path)
        loss_db += math.sqrt(_SITE_CORRELATION) * common_shadow
        loss_db += math.sqrt(1 - _SITE_CORRELATION) * _shadowing(random, side)[: shape.receivers]
        for b in np.flatnonzero(site == index):
            off_axis_db = sector_loss_db(east, north, azimuth_deg[b])
            gain_db[:, b] = np.round(_ANTENNA_GAIN_DBI - loss_db - off_axis_db, 2)
    gain_db[gain_db < DEFAULT_NOISE_DBM - _FLOOR_UNDER_NOISE_DB - DEFAULT_LEVELS_DBM[-1]] = -np.inf

    profiles = WIMAX_PROFILES[: shape.profiles]
    cell_mbps = DEFAULT_BANDWIDTH_MHZ * np.mean([profile.efficiency for profile in profiles])
    mean_mbps = _LOAD * cell_mbps * shape.transmitters * shape.frequencies / shape.receivers
    tariff = random.choice([0.5, 1.0, 2.0], shape.receivers, p=[0.4, 0.4, 0.2])
    return Instance(
        gain_db,
        name=name,
        description=f"Synthetic, from generator seed {seed}. Not one of the paper's instances.",
        frequencies=shape.frequencies,
        profiles=profiles,
        demand_mbps=np.round(tariff * min(mean_mbps, DEFAULT_BANDWIDTH_MHZ / 2), 3),
        revenue=random.randint(1, 6, shape.receivers),
        transmitter_ids=[f"site{s + 1}{'abc'[k]}" for s, k in zip(site, sector, strict=True)],
        receiver_xy=receiver_xy,
        transmitter_xy=site_xy[site],
        azimuth_deg=azimuth_deg,
    )


def check_shape(shape: Shape, seed: int) -> None:
    for size, count in shape._asdict().items():
        if count < 1:
            raise InputError(f"{size}: should be at least 1, not {count}")
    limits.check_matrix(shape.receivers, shape.transmitters)
    limits.check_count("frequencies", shape.frequencies, limits.MAX_FREQUENCIES)
    limits.check_count("profiles", shape.profiles, len(WIMAX_PROFILES))
    if not 0 <= seed < 2**32:
        raise InputError(f"seed: should be from 0 to {2**32 - 1}, not {seed}")


def _sites(random: np.random.RandomState, count: int, width_m: float) -> Floats:
    """One site anywhere in each of `count` squares of a coarse grid."""
    side = math.isqrt(count - 1) + 1
    squares = np.column_stack(np.divmod(np.sort(random.permutation(side**2)[:count]), side)[::-1])
    return np.asarray(np.round((squares + random.uniform(0, 1, (count, 2))) * width_m / side))


def _shadowing(random: np.random.RandomState, side: int) -> Floats:
    """A Gaussian field whose correlation falls exponentially along each axis."""
    kept = math.exp(-_SPACING_M / _SHADOWING_RANGE_M)
    field = random.standard_normal((side, side))
    for lines in (field, field.T):
        for index in range(1, side):
            lines[index] = kept * lines[index - 1] + math.sqrt(1 - kept**2) * lines[index]
    return _SHADOWING_DB * field.ravel()
