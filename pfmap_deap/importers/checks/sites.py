"""Signs that a site list, or the receivers that go with it, were misread."""

import math

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.importers.checks.mixtures import warn_of_mixtures, warn_of_twins
from pfmap_deap.importers.common.positions import (
    FARTHEST_KM,
    Positions,
    area_with,
    distances_m,
    is_off_the_earth,
    swapping_cure,
)
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.formats.cells import group_numbers
from pfmap_deap.importers.formats.features import EASTING
from pfmap_deap.importers.recipes.model import Assumptions
from pfmap_deap.importers.recipes.roles import KIND_PARTS, KINDS
from pfmap_deap.importers.sites.instance import ROWS_OF_AN_AREA, Sites
from pfmap_deap.importers.summary import Summary, advice, some
from pfmap_deap.model.instance import Instance


def check_sites(roles: RoleTable, sites: Sites, given: Assumptions, summary: Summary) -> None:
    columns = {use.role: roles.column(use) for use in roles.all(*KIND_PARTS)}
    if carrier := roles.one("carrier"):
        columns = {p: c for p, c in columns.items() if p not in KINDS["bands or carriers"]}
        if carrier.unit == "gsm-arfcn":
            columns["arfcn"] = roles.column(carrier)
        elif carrier.unit != "wifi-channel":  # which a plan chooses anew
            columns["band"] = roles.column(carrier)
    parts = {part: column.cells for part, column in columns.items()}
    warn_of_mixtures(roles.table, columns, parts, given, summary)
    antennas = sites.antennas
    warn_of_twins(antennas.ids, "ids", "If they are one, delete a row", summary)

    is_omni = np.isnan(antennas.azimuth_deg)
    place = group_numbers([*antennas.xy.T, antennas.carrier_mhz, antennas.height_m])[is_omni]
    is_shared = np.bincount(place)[place] > 1
    if is_shared.any():
        names = np.array(antennas.ids)[is_omni][is_shared].tolist()
        summary.warnings.append(
            f"{len(names):,} transmitters radiate all round from the same position as another, "
            f"so each disturbs the other everywhere: {some(names, 4)}. If they are sectors, they "
            "need azimuths"
        )


def check_receivers(
    sites: Sites, site_roles: RoleTable, roles: RoleTable, positions: Positions, given: Assumptions
) -> None:
    """The receivers must be in the sites' units, and near some of them."""
    if positions.in_degrees != sites.positions.in_degrees:
        is_projected = any(column.title == EASTING for column in site_roles.table.columns)
        cure = f". If both are in its projection, {advice('--coordinates', 'metres')}"
        raise InputError(
            f"one of this file and {site_roles.name} is in degrees, one in metres"
            + (cure if is_projected else "")
        )
    distance_km = _distance_km(sites.positions, positions.xy)
    if distance_km <= FARTHEST_KM or "distant-receivers" in given.accept:
        return
    swapped = positions._replace(xy=positions.xy[:, ::-1])
    cure = ""
    if not is_off_the_earth(swapped).any() and _distance_km(sites.positions, swapped.xy) < 100:
        cure = swapping_cure(roles)
    elif not positions.in_degrees:
        cure = f". If that is right, {advice('--accept', 'distant-receivers')}"
    raise InputError(
        f"the receivers are {distance_km:,.0f} km from every site, so the two files may have "
        f"different coordinate systems{cure}"
    )


def _distance_km(sites: Positions, receiver_xy: Floats) -> float:
    """From the middle of the receivers to the nearest site."""
    return float(distances_m(sites, np.median(receiver_xy, axis=0).tolist()).min() / 1000)


def check_transmitter_places(instance: Instance, given: Assumptions) -> None:
    """A survey's transmitters are near its points."""
    site_xy, xy = instance.transmitter_xy, instance.receiver_xy
    if site_xy is None or xy is None or "distant-receivers" in given.accept:
        return
    site_xy, xy = site_xy[~np.isnan(site_xy[:, 0])], xy[~np.isnan(xy[:, 0])]
    if (
        len(site_xy)
        and len(xy)
        and (km := _distance_km(Positions(site_xy, False), xy)) > FARTHEST_KM
    ):
        raise InputError(
            f"the points are {km:,.0f} km from every transmitter, so the two may have different "
            f"coordinate systems. If that is right, {advice('--accept', 'distant-receivers')}"
        )


def warn_if_coarse(instance: Instance, sites: Sites, summary: Summary) -> None:
    """The default grid has as many points over a country as over a town."""
    needed_dbm = instance.noise_dbm + min(profile.sir_db for profile in instance.profiles)
    highest = instance.power_levels_dbm[-1]
    top_dbm = [highest if r.max_power_dbm is None else r.max_power_dbm for r in instance.rules]
    in_reach = instance.gain_db >= needed_dbm - np.minimum(top_dbm, highest)
    points, heard = in_reach.any(axis=1), in_reach.any(axis=0)
    if points.mean() >= 0.05 and heard.mean() >= 0.5:
        return
    assert instance.receiver_xy is not None
    spacing_m = math.dist(*instance.receiver_xy[:2])
    rows = min(max(len(sites.positions.xy) // 4, 1), ROWS_OF_AN_AREA)
    summary.warnings.append(
        f"the default grid of {spacing_m:,.0f} m is too coarse: {points.sum():,} of "
        f"{points.size:,} points are in reach, of {heard.sum():,} of {heard.size:,} transmitters. "
        "--grid-m and --receivers change that. To cut out an area, such as one in the middle, "
        + advice("--around", area_with(sites.positions, rows))
    )
