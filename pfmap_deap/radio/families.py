"""Synthetic instances of other kinds than the grid of macro cells."""

from collections.abc import Callable

import numpy as np
from numpy.random import RandomState

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.model.instance import DEFAULT_BANDWIDTH_MHZ, WIMAX_PROFILES, Instance
from pfmap_deap.radio.generator import Shape, check_shape, count_sites, draw_sectors, generate
from pfmap_deap.radio.propagation import Geometry, sector_loss_db, uma_db

Family = Callable[[RandomState, Shape], Instance]
_ANTENNA_GAIN_DBI = 15


def generate_family(
    family: str, shape: Shape, seed: int, name: str, load: float | None
) -> Instance:
    """Generate an instance of a family, which is "grid" or one of `FAMILIES`.

    `load` is the total demand, as a share of what all cells would carry at 2 bit/s/Hz. With None,
    the family's own demands stay.
    """
    if load is not None and not 0 <= load <= 100:
        raise InputError(f"load: should be from 0 to 100, not {load:g}")
    check_shape(shape, seed)
    if family == "grid":
        instance = generate(shape, seed, name)
    else:
        instance = FAMILIES[family](RandomState([seed, *shape]), shape)
        description = f"Synthetic, of the {family} family, from generator seed {seed}."
        instance = instance.replace(name=name, description=description)
    if load is None:
        return instance
    mean_mbps = load * 2 * DEFAULT_BANDWIDTH_MHZ * instance.loci / instance.receivers
    return instance.replace(demand_mbps=round(min(mean_mbps, DEFAULT_BANDWIDTH_MHZ), 3))


def _dense(random: RandomState, shape: Shape) -> Instance:
    """Generate a city centre, with sites about 100 m apart and signals far above the noise."""
    sites = count_sites(shape.transmitters)
    width_m = 100 * np.sqrt(sites)
    receiver_xy = random.uniform(0, width_m, (shape.receivers, 2))
    site_xy = random.uniform(0, width_m, (sites, 2))
    return _sectored_instance(random, shape, site_xy, receiver_xy, extra_loss_db=0.0)


def _clustered(random: RandomState, shape: Shape) -> Instance:
    """Generate towns, in which buildings block whole patches from a site."""
    sites = count_sites(shape.transmitters)
    width_m = 400 * np.sqrt(sites)
    town_xy = random.uniform(0, width_m, (max(sites // 4, 1), 2))
    site_xy = _draw_near_towns(random, town_xy, sites)
    receiver_xy = _draw_near_towns(random, town_xy, shape.receivers)
    obstruction = np.column_stack(
        [_draw_smooth_field(random, receiver_xy, length_m=150) for _ in range(sites)]
    )
    distance_m = np.linalg.norm(receiver_xy[:, None] - site_xy, axis=2)
    is_blocked = obstruction + distance_m / 400 > 1
    extra_loss_db = np.where(is_blocked, np.inf, 12 * obstruction)
    return _sectored_instance(random, shape, site_xy, receiver_xy, extra_loss_db)


def _draw_near_towns(random: RandomState, town_xy: Floats, count: int) -> Floats:
    """Draw positions that are normally distributed around randomly chosen towns."""
    town = random.randint(len(town_xy), size=count)
    return np.asarray(town_xy[town] + random.normal(0, 250, (count, 2)))


def _survey(random: RandomState, shape: Shape) -> Instance:
    """Generate a walk test of small cells, in whole decibels and without the weak readings."""
    width_m = 12 * np.sqrt(shape.transmitters)
    heading = np.cumsum(random.normal(0, 0.3, shape.receivers))
    step_m = 4 * width_m / np.sqrt(shape.receivers)
    route = np.cumsum(step_m * np.column_stack([np.cos(heading), np.sin(heading)]), axis=0)
    # The route is reflected at the edges of the area.
    receiver_xy = np.abs((route + width_m) % (2 * width_m) - width_m)
    site_xy = random.uniform(0, width_m, (shape.transmitters, 2))
    distance_m = np.linalg.norm(receiver_xy[:, None] - site_xy, axis=2) + 3
    level_dbm = np.round(-25 - 40 * np.log10(distance_m) + random.normal(0, 7, distance_m.shape))
    is_logged = level_dbm > random.uniform(-95, -80, level_dbm.shape)
    return Instance(
        np.where(is_logged, level_dbm - 40, -np.inf),
        frequencies=shape.frequencies,
        profiles=WIMAX_PROFILES[: shape.profiles],
        receiver_xy=receiver_xy.round(1),
        transmitter_xy=site_xy.round(1),
    )


def _graph(random: RandomState, shape: Shape) -> Instance:
    """Generate a graph problem, in which each vertex is a transmitter with one receiver.

    A neighbour on the same frequency spoils that receiver's link. With one frequency, the problem
    is to find an independent set. With more it is a colouring, and edges join only vertices of
    different planted colours, so that all receivers can be served.
    """
    count = shape.receivers
    colours = shape.frequencies
    if shape.transmitters != count:
        raise InputError("family: a graph needs as many transmitters as receivers")
    if colours == 1:
        degree = count / 12
        colour = np.arange(count)  # all differ, so any two vertices may be joined
    else:
        degree = 1.7 * colours * np.log(colours)
        colour = random.randint(colours, size=count)
    edges = np.triu(random.random_sample((count, count)) < degree / count, 1)
    edges &= colour[:, None] != colour
    gain_db = np.where(edges | edges.T, -130.0, -np.inf)
    np.fill_diagonal(gain_db, -127)
    return Instance(
        gain_db, frequencies=colours, power_levels_dbm=[40], profiles=WIMAX_PROFILES[:1]
    )


def _sectored_instance(
    random: RandomState,
    shape: Shape,
    site_xy: Floats,
    receiver_xy: Floats,
    extra_loss_db: Floats | float,
) -> Instance:
    """Build an instance of three-sector urban macro sites.

    `extra_loss_db` is one number, or has a row for each receiver and a column for each site.
    """
    site, azimuth_deg = draw_sectors(random, shape.transmitters)
    loss_db = np.broadcast_to(extra_loss_db, (shape.receivers, len(site_xy)))[:, site]
    for transmitter in range(shape.transmitters):
        east_m, north_m = (receiver_xy - site_xy[site[transmitter]]).T
        path = Geometry(
            np.hypot(east_m, north_m), carrier_mhz=2000, site_height_m=25, receiver_height_m=1.5
        )
        loss_db[:, transmitter] += uma_db(path)
        loss_db[:, transmitter] += sector_loss_db(east_m, north_m, azimuth_deg[transmitter])
    return Instance(
        np.minimum(np.round(_ANTENNA_GAIN_DBI - loss_db, 2), 0),
        frequencies=shape.frequencies,
        profiles=WIMAX_PROFILES[: shape.profiles],
        receiver_xy=receiver_xy.round(1),
        transmitter_xy=site_xy[site].round(1),
        azimuth_deg=azimuth_deg,
    )


def _draw_smooth_field(random: RandomState, xy: Floats, length_m: float) -> Floats:
    """Draw a smooth random field of variance 1 at the positions, as a sum of 32 plane waves."""
    phases = xy @ random.normal(0, 2 / length_m, (2, 32)) + random.uniform(0, 2 * np.pi, 32)
    return np.asarray(np.cos(phases).sum(axis=1) / 4)


FAMILIES: dict[str, Family] = {
    "dense": _dense,
    "clustered": _clustered,
    "survey": _survey,
    "graph": _graph,
}
