"""Synthetic instances of other kinds than the grid of macro cells."""

from collections.abc import Callable

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import suggestion
from pfmap_deap.model.instance import DEFAULT_BANDWIDTH_MHZ, WIMAX_PROFILES, Instance
from pfmap_deap.radio.generator import Shape, check_shape, generate
from pfmap_deap.radio.propagation import MODELS, Geometry, sector_loss_db

Random = np.random.RandomState
Family = Callable[[Random, Shape], Instance]


def generate_family(
    family: str, shape: Shape, seed: int, name: str, load: float | None
) -> Instance:
    """`load` is the total demand, as a share of what all cells would carry at 2 bit/s/Hz."""
    if family not in (names := ["grid", *FAMILIES]):
        raise InputError(f"family: {family!r} is unknown; {suggestion(family, names)}")
    if load is not None and not 0 <= load <= 100:
        raise InputError(f"load: should be from 0 to 100, not {load:g}")
    check_shape(shape, seed)
    if family == "grid":
        instance = generate(shape, seed, name)
    else:
        instance = FAMILIES[family](Random([seed, *shape]), shape)
        description = f"Synthetic, of the {family} family, from generator seed {seed}."
        instance = instance.replace(name=name, description=description)
    if load is None:
        return instance
    mean_mbps = load * 2 * DEFAULT_BANDWIDTH_MHZ * instance.loci / instance.receivers
    return instance.replace(demand_mbps=round(min(mean_mbps, DEFAULT_BANDWIDTH_MHZ), 3))


def _dense(random: Random, shape: Shape) -> Instance:
    """A city centre: sites 100 m apart on average, and everybody far above the noise."""
    sites = -(-shape.transmitters // 3)
    width_m = 100 * np.sqrt(sites)
    receiver_xy = random.uniform(0, width_m, (shape.receivers, 2))
    return _sectored(random, shape, random.uniform(0, width_m, (sites, 2)), receiver_xy, 0.0)


def _clustered(random: Random, shape: Shape) -> Instance:
    """Towns, with buildings that cut whole patches off from a site or leave them in its sight."""
    sites = -(-shape.transmitters // 3)
    width_m = 400 * np.sqrt(sites)
    towns = random.uniform(0, width_m, (max(sites // 4, 1), 2))
    site_xy, receiver_xy = (
        towns[random.randint(len(towns), size=count)] + random.normal(0, 250, (count, 2))
        for count in (sites, shape.receivers)
    )
    shadow_db = np.column_stack([_waves(random, receiver_xy, 150) for _ in range(sites)])
    distance_m = np.linalg.norm(receiver_xy[:, None] - site_xy, axis=2)
    loss_db = np.where(shadow_db + distance_m / 400 > 1, np.inf, 12 * shadow_db)
    return _sectored(random, shape, site_xy, receiver_xy, loss_db)


def _survey(random: Random, shape: Shape) -> Instance:
    """A walk past small cells, logged in whole decibels, with the weak readings missing."""
    width_m = 12 * np.sqrt(shape.transmitters)
    heading = np.cumsum(random.normal(0, 0.3, shape.receivers))
    pace_m = 4 * width_m / np.sqrt(shape.receivers)
    route = np.cumsum(pace_m * np.column_stack([np.cos(heading), np.sin(heading)]), axis=0)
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


def _graph(random: Random, shape: Shape) -> Instance:
    """Each transmitter has one receiver, and any neighbour on its frequency spoils that link.

    With one frequency that is an independent set. With more it is a colouring, and edges join only
    vertices of different hidden colours, so that all can be served.
    """
    count, colours = shape.receivers, shape.frequencies
    if shape.transmitters != count:
        raise InputError("family: a graph needs as many transmitters as receivers")
    degree = count / 12 if colours == 1 else 1.7 * colours * np.log(colours)
    colour = random.randint(colours, size=count) if colours > 1 else np.arange(count)
    edges = np.triu(random.random_sample((count, count)) < degree / count, 1)
    edges &= colour[:, None] != colour
    gain_db = np.where(edges | edges.T, -130.0, -np.inf)
    np.fill_diagonal(gain_db, -127)
    return Instance(
        gain_db, frequencies=colours, power_levels_dbm=[40], profiles=WIMAX_PROFILES[:1]
    )


def _sectored(
    random: Random, shape: Shape, site_xy: Floats, receiver_xy: Floats, extra_db: Floats | float
) -> Instance:
    site, sector = np.divmod(np.arange(shape.transmitters), 3)
    azimuth_deg = random.randint(0, 120, len(site_xy))[site] + 120.0 * sector
    loss_db = np.broadcast_to(extra_db, (shape.receivers, len(site_xy)))[:, site]
    for b in range(shape.transmitters):
        east, north = (receiver_xy - site_xy[site[b]]).T
        loss_db[:, b] += MODELS["uma"].loss_db(Geometry(np.hypot(east, north), 2000, 25, 1.5))
        loss_db[:, b] += sector_loss_db(east, north, azimuth_deg[b])
    return Instance(
        np.minimum(np.round(15 - loss_db, 2), 0),
        frequencies=shape.frequencies,
        profiles=WIMAX_PROFILES[: shape.profiles],
        receiver_xy=receiver_xy.round(1),
        transmitter_xy=site_xy[site].round(1),
        azimuth_deg=azimuth_deg,
    )


def _waves(random: Random, xy: Floats, length_m: float) -> Floats:
    """A smooth random field of variance 1."""
    phases = xy @ random.normal(0, 2 / length_m, (2, 32)) + random.uniform(0, 2 * np.pi, 32)
    return np.asarray(np.cos(phases).sum(axis=1) / 4)


FAMILIES: dict[str, Family] = {
    "dense": _dense,
    "clustered": _clustered,
    "survey": _survey,
    "graph": _graph,
}
