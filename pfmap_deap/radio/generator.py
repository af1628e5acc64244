"""Synthetic instances: a square grid of receivers under three-sector macro sites.

The built-in instances share only their sizes with the paper's. A name and a seed must always mean
the same instance, so the order of the random draws must not change.
"""

import math
from typing import NamedTuple

import numpy as np

from pfmap_deap import limits
from pfmap_deap.arrays import Floats, Ints
from pfmap_deap.errors import InputError
from pfmap_deap.model.instance import (
    DEFAULT_BANDWIDTH_MHZ,
    DEFAULT_LEVELS_DBM,
    DEFAULT_NOISE_DBM,
    WIMAX_PROFILES,
    Instance,
)
from pfmap_deap.radio.propagation import Geometry, cost231_hata_db, sector_loss_db


class Shape(NamedTuple):
    """The sizes of an instance."""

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

_SECTORS_PER_SITE = 3
SPACING_M = 100.0  # between neighbouring receivers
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


class Sectors(NamedTuple):
    """For each transmitter, the index of its site and the direction in which it points."""

    site: Ints
    azimuth_deg: Floats


def count_sites(transmitters: int) -> int:
    """Return how many sites the transmitters need. The last site may have fewer sectors."""
    return math.ceil(transmitters / _SECTORS_PER_SITE)


def draw_sectors(random: np.random.RandomState, transmitters: int) -> Sectors:
    """Give each site sectors that are 120° apart, and turn each site by a random angle."""
    site, sector = np.divmod(np.arange(transmitters), _SECTORS_PER_SITE)
    rotation_deg = random.randint(0, 120, count_sites(transmitters))
    return Sectors(site, rotation_deg[site] + 120.0 * sector)


def generate(shape: Shape, seed: int, name: str, shift_m: Floats | None = None) -> Instance:
    """Generate an instance of the grid family. `shift_m` moves its receivers, and nothing else."""
    check_shape(shape, seed)
    # RandomState's streams are frozen, so a name means the same instance under every NumPy.
    random = np.random.RandomState([seed, *shape])
    side = _grid_side(shape.receivers)
    row, column = np.divmod(np.arange(shape.receivers), side)
    receiver_xy = (np.column_stack([column, row]) + 0.5) * SPACING_M
    if shift_m is not None:
        receiver_xy += shift_m
    site_xy = _draw_sites(random, count_sites(shape.transmitters), side * SPACING_M)
    sectors = draw_sectors(random, shape.transmitters)
    gain_db = _draw_gains_db(random, receiver_xy, site_xy, sectors)
    demand_mbps = _draw_demands_mbps(random, shape)
    revenue = random.randint(1, 6, shape.receivers)
    return Instance(
        gain_db,
        name=name,
        description=f"Synthetic, from generator seed {seed}. Not one of the paper's instances.",
        frequencies=shape.frequencies,
        profiles=WIMAX_PROFILES[: shape.profiles],
        demand_mbps=demand_mbps,
        revenue=revenue,
        transmitter_ids=[_transmitter_id(index) for index in range(shape.transmitters)],
        receiver_xy=receiver_xy,
        transmitter_xy=site_xy[sectors.site],
        azimuth_deg=sectors.azimuth_deg,
    )


def check_shape(shape: Shape, seed: int) -> None:
    """Refuse sizes or a seed that are out of range."""
    for size, count in shape._asdict().items():
        if count < 1:
            raise InputError(f"{size}: should be at least 1, not {count}")
    limits.check_matrix(shape.receivers, shape.transmitters)
    limits.check_count("frequencies", shape.frequencies, limits.MAX_FREQUENCIES)
    limits.check_count("profiles", shape.profiles, len(WIMAX_PROFILES))
    if not 0 <= seed < 2**32:
        raise InputError(f"seed: should be from 0 to {2**32 - 1}, not {seed}")


def _grid_side(points: int) -> int:
    """Return the side of the smallest square grid that has so many points."""
    return math.isqrt(points - 1) + 1


def _transmitter_id(index: int) -> str:
    site, sector = divmod(index, _SECTORS_PER_SITE)
    return f"site{site + 1}{'abc'[sector]}"


def _draw_sites(random: np.random.RandomState, count: int, width_m: float) -> Floats:
    """Choose `count` squares of a coarse grid, and place one site anywhere in each."""
    side = _grid_side(count)
    chosen = np.sort(random.permutation(side**2)[:count])
    row, column = np.divmod(chosen, side)
    in_squares = np.column_stack([column, row]) + random.uniform(0, 1, (count, 2))
    return np.asarray(np.round(in_squares * width_m / side))


def _draw_gains_db(
    random: np.random.RandomState, receiver_xy: Floats, site_xy: Floats, sectors: Sectors
) -> Floats:
    """Combine path loss, the antenna pattern, and shadowing that is partly common to all sites."""
    receivers = len(receiver_xy)
    common_shadowing_db = _draw_shadowing_db(random, receivers)
    gain_db = np.empty((receivers, len(sectors.site)))
    for site, position in enumerate(site_xy):
        east_m, north_m = (receiver_xy - position).T
        path = Geometry(np.hypot(east_m, north_m), _CARRIER_MHZ, _SITE_HEIGHT_M, _RECEIVER_HEIGHT_M)
        loss_db = cost231_hata_db(path)
        loss_db += math.sqrt(_SITE_CORRELATION) * common_shadowing_db
        loss_db += math.sqrt(1 - _SITE_CORRELATION) * _draw_shadowing_db(random, receivers)
        for transmitter in np.flatnonzero(sectors.site == site):
            off_axis_db = sector_loss_db(east_m, north_m, sectors.azimuth_deg[transmitter])
            gain_db[:, transmitter] = np.round(_ANTENNA_GAIN_DBI - loss_db - off_axis_db, 2)
    weakest_heard_db = DEFAULT_NOISE_DBM - _FLOOR_UNDER_NOISE_DB - DEFAULT_LEVELS_DBM[-1]
    gain_db[gain_db < weakest_heard_db] = -np.inf
    return gain_db


def _draw_demands_mbps(random: np.random.RandomState, shape: Shape) -> Floats:
    """Give each receiver half, once or twice the mean demand that `_LOAD` implies."""
    efficiencies = [profile.efficiency for profile in WIMAX_PROFILES[: shape.profiles]]
    cell_mbps = DEFAULT_BANDWIDTH_MHZ * np.mean(efficiencies)
    mean_mbps = _LOAD * cell_mbps * shape.transmitters * shape.frequencies / shape.receivers
    factor = random.choice([0.5, 1.0, 2.0], shape.receivers, p=[0.4, 0.4, 0.2])
    return np.asarray(np.round(factor * min(mean_mbps, DEFAULT_BANDWIDTH_MHZ / 2), 3))


def _draw_shadowing_db(random: np.random.RandomState, receivers: int) -> Floats:
    """Draw a Gaussian field on the grid, whose correlation falls exponentially along each axis."""
    side = _grid_side(receivers)
    correlation = math.exp(-SPACING_M / _SHADOWING_RANGE_M)
    innovation = math.sqrt(1 - correlation**2)
    field = random.standard_normal((side, side))
    # A first-order autoregressive filter runs over the rows, and then over the columns.
    for rows in (field, field.T):
        for index in range(1, side):
            rows[index] = correlation * rows[index - 1] + innovation * rows[index]
    return _SHADOWING_DB * field.ravel()[:receivers]
