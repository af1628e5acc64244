"""An instance from a list of sites and a propagation model."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pfmap_deap import limits
from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import suggestion
from pfmap_deap.importers.common.network import (
    ChannelPlan,
    Radios,
    names_ids,
    network_keywords,
    our_rows,
    ours_by_id,
    plan_channels,
)
from pfmap_deap.importers.common.positions import Positions, area_with, local_crs, project_rows
from pfmap_deap.importers.common.radio import amount_keywords, assume, radio_keywords, read_amounts
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.common.rules import Stated, rule_keywords
from pfmap_deap.importers.common.technology import channel_labels, of_technology
from pfmap_deap.importers.formats.cells import Cells
from pfmap_deap.importers.recipes.model import SiteAssumptions
from pfmap_deap.importers.recipes.roles import CHANNEL_NUMBERS, KIND_PARTS
from pfmap_deap.importers.sites.antennas import Antennas, read_antennas, read_carriers
from pfmap_deap.importers.sites.rows import read_site_positions, row_ids, unique
from pfmap_deap.importers.summary import Summary, advice
from pfmap_deap.model.instance import DEFAULT_LEVELS_DBM, Instance
from pfmap_deap.radio.propagation import BACK_LOBE_DB, MODELS, Geometry, pattern_loss_db
from pfmap_deap.radio.technologies import TECHNOLOGIES
from pfmap_deap.wording import count_of

# The area that is advised for a large register holds about this many rows.
ROWS_OF_AN_AREA = 100


_GRID_POINTS = 2500
_LEAST_MARGIN_M = 250.0


class Sites(NamedTuple):
    antennas: Antennas
    positions: Positions  # of the rows
    crs: str | None
    model_name: str
    channel_plan: ChannelPlan | None  # with a technology


class Receivers(NamedTuple):
    xy: Floats
    ids: list[str] | None = None
    amounts: Mapping[str, Floats] = {}


def read_sites(roles: RoleTable, given: SiteAssumptions, summary: Summary) -> Sites:
    model_name = assume(summary, "model", given.model, "uma")
    if model_name not in MODELS:
        raise InputError(f"--model: {model_name!r} is unknown; {suggestion(model_name, MODELS)}")
    positions = read_site_positions(roles)
    crs = local_crs(positions)
    xy = project_rows(roles, positions, crs)
    usual_height_m = float(MODELS[model_name].usual_heights_m.site_m)
    antennas, plan = read_antennas(roles, xy, given, usual_height_m, summary), None
    if given.technology:
        antennas, plan = _site_network(roles, antennas, given, summary)
    return Sites(antennas, positions, crs, model_name, plan)


def too_many_rows(rows: int, positions: Positions | None) -> InputError:
    """The error for a register that is too large to be one instance."""
    cure = ""
    if positions:
        area = advice("--around", area_with(positions, ROWS_OF_AN_AREA))
        cure = f". To cut out an area, such as one in the middle, {area}"
    return InputError(
        f"{rows:,} rows are over the limit of {limits.MAX_TRANSMITTERS:,} transmitters{cure}"
    )


def read_receivers(roles: RoleTable, positions: Positions, crs: str | None) -> Receivers:
    ids = unique(roles, row_ids(roles, "t"))
    return Receivers(project_rows(roles, positions, crs), ids, read_amounts(roles))


def site_instance(
    sites: Sites,
    receivers: Receivers | None,
    name: str,
    given: SiteAssumptions,
    rules: RoleTable | None,
    summary: Summary,
) -> Instance:
    antennas = sites.antennas
    receivers = receivers or Receivers(_receiver_grid(antennas.xy, given.grid_m, summary))
    limits.check_matrix(len(receivers.xy), len(antennas.ids))
    summary.read.append(
        f"{count_of(len(antennas.ids), 'transmitter')} and "
        f"{count_of(len(receivers.xy), 'receiver')}"
    )
    gain_db = _predict(antennas, receivers.xy, sites.model_name, given, summary)
    listed, highest_dbm = _power_limits(antennas, given, summary)
    if plan := sites.channel_plan:
        given = given.model_copy(update={"frequencies": plan.frequencies})
    radio = radio_keywords(given, summary, highest_dbm)
    own = dict(zip(antennas.ids, listed, strict=True))
    if len(own) < len(antennas.ids):
        raise InputError("--sectors: a sector's id would equal another row's; rename that row")
    if plan:
        power_dbm = None if np.isnan(antennas.power_dbm).all() else _sent_dbm(antennas, listed)
        of_network, network = network_keywords(plan, power_dbm, radio["power_levels_dbm"], summary)
        # A foreign transmitter's listed power is what it sends, and no limit.
        own = {n: r if r.get("foreign") else r | own[n] for n, r in of_network.items()}
        radio |= network
    return Instance(
        gain_db,
        name=name,
        description=f"Gains are predicted by the {sites.model_name} model, without shadowing.",
        receiver_ids=receivers.ids,
        transmitter_ids=antennas.ids,
        receiver_xy=receivers.xy,
        transmitter_xy=antennas.xy,
        azimuth_deg=antennas.azimuth_deg,
        crs=sites.crs,
        **radio,
        **rule_keywords(own, rules, given, radio["frequencies"], summary),
        **amount_keywords(receivers.amounts, given, summary),
    )


def _sent_dbm(antennas: Antennas, rules: list[Stated]) -> Floats:
    """Today's powers. An antenna without a listed one is at its limit."""
    limits_dbm = np.array([own.get("max_power_dbm", np.nan) for own in rules])
    return np.where(np.isnan(antennas.power_dbm), limits_dbm, antennas.power_dbm)


def _power_limits(
    antennas: Antennas, given: SiteAssumptions, summary: Summary
) -> tuple[list[Stated], list[float]]:
    """The rules with each listed power as a limit, and the limits that the levels must suit."""
    power_dbm, cap_dbm = antennas.power_dbm.copy(), given.max_power_dbm
    blank = np.isnan(power_dbm)
    usual_dbm = TECHNOLOGIES[given.technology or "wimax"].power_dbm
    if blank.all():
        if cap_dbm is None or 0 <= usual_dbm - cap_dbm < len(DEFAULT_LEVELS_DBM):
            return antennas.rules, []
        return antennas.rules, [math.floor(cap_dbm)]
    if blank.any() and (given.power_levels is None or cap_dbm is not None):
        power_dbm[blank] = assume(summary, "max_power_dbm", cap_dbm, usual_dbm)
    if cap_dbm is not None:
        power_dbm = np.minimum(power_dbm, cap_dbm)
    rules = [
        own if math.isnan(limit) or "fixed_dbm" in own else {"max_power_dbm": limit} | own
        for own, limit in zip(antennas.rules, power_dbm.tolist(), strict=True)
    ]
    return rules, np.floor(power_dbm[~np.isnan(power_dbm)]).tolist()


def rows_of_technology(roles: RoleTable, given: SiteAssumptions, summary: Summary) -> RoleTable:
    if given.technology is None:
        return roles
    return roles.take(
        np.ones(roles.rows, bool) & of_technology(_kind_parts(roles), given, "rows", summary)
    )


def _site_network(
    roles: RoleTable, antennas: Antennas, given: SiteAssumptions, summary: Summary
) -> tuple[Antennas, ChannelPlan]:
    """Place the antennas on channels, and leave out foreign ones that are on others."""
    assert given.technology is not None
    labels = channel_labels(_kind_parts(roles), TECHNOLOGIES[given.technology])
    channels = [labels[row] if labels else "" for row in antennas.row]
    if names_ids(roles.table, given.ours):
        is_ours = ours_by_id(antennas.ids, given.ours)
    else:
        is_ours = our_rows(roles.table, given.ours)[antennas.row]
    plan = plan_channels(Radios(antennas.ids, channels, is_ours), given, summary)
    return antennas.take(plan.kept), plan


def _kind_parts(roles: RoleTable) -> dict[str, Cells]:
    """A carrier goes by its channel number if it has one, and else by its MHz."""
    parts = {use.role: roles.cells(use) for use in roles.all(*KIND_PARTS)}
    carrier = roles.one("carrier")
    if carrier and (carrier.unit in CHANNEL_NUMBERS or not parts.keys() & {"arfcn", "channel"}):
        cells = roles.cells(carrier)
        if carrier.unit not in CHANNEL_NUMBERS:
            cells = Cells.of([f"{mhz:g}" for mhz in read_carriers(roles, carrier)])
        parts["arfcn"] = parts["channel"] = cells
    return parts


def _receiver_grid(site_xy: Floats, spacing_m: float | None, summary: Summary) -> Floats:
    """Points over the sites' bounding box, widened by a tenth on each side."""
    margin_m = max(0.1 * np.ptp(site_xy, axis=0).max(), _LEAST_MARGIN_M)
    low, extent = site_xy.min(axis=0) - margin_m, np.ptp(site_xy, axis=0) + 2 * margin_m
    usual = float(f"{math.sqrt(extent.prod() / _GRID_POINTS):.2g}")
    spacing = assume(summary, "grid_m", spacing_m, usual)
    columns, rows = (math.ceil(side / spacing) for side in extent)
    limits.check_count(f"--grid-m {spacing:g}: points", columns * rows, limits.MAX_RECEIVERS)
    row, column = np.divmod(np.arange(columns * rows), columns)
    return np.asarray(np.round(low + (np.column_stack([column, row]) + 0.5) * spacing, 2))


def _predict(
    antennas: Antennas,
    receiver_xy: Floats,
    model_name: str,
    given: SiteAssumptions,
    summary: Summary,
) -> Floats:
    model = MODELS[model_name]
    usual_m = float(model.usual_heights_m.receiver_m)
    receiver_height_m = assume(summary, "receiver_height_m", given.receiver_height_m, usual_m)
    back_lobe_db = BACK_LOBE_DB
    if np.isnan(antennas.azimuth_deg).all():
        summary.no_effect("back_lobe_db", "no antenna is a sector")
    else:
        back_lobe_db = assume(summary, "back_lobe_db", given.back_lobe_db, BACK_LOBE_DB)
    gain_db = np.empty((len(receiver_xy), len(antennas.ids)))
    outside = 0
    for b, xy in enumerate(antennas.xy):
        east, north = (receiver_xy - xy).T
        distance_m = np.hypot(east, north)
        outside += int((distance_m != np.clip(distance_m, *model.distance_m)).sum())
        path = Geometry(
            distance_m, antennas.carrier_mhz[b], antennas.height_m[b], receiver_height_m
        )
        aim = antennas.azimuth_deg[b], antennas.tilt_deg[b]
        loss_db = model.loss_db(path) + pattern_loss_db(east, north, path, *aim, back_lobe_db)
        gain_db[:, b] = np.minimum(np.round(antennas.gain_dbi[b] - loss_db, 3), 0)

    faults = []

    def note(what: str, valid: tuple[float, float], unit: str) -> None:
        span = f"{valid[0]:g} to {valid[1]:g}" if valid[1] > valid[0] else f"{valid[0]:g}"
        faults.append(f"{what} outside the {model_name} model's range of {span} {unit}")

    if outside:
        links = count_of(gain_db.size, "link")
        note(f"the length of {outside:,} of {links} is", model.distance_m, "m")
    for what, values, valid, unit in (
        ("the carrier is", antennas.carrier_mhz, model.carrier_mhz, "MHz"),
        ("site heights are", antennas.height_m, model.site_height_m, "m"),
        ("the receivers' height is", receiver_height_m, model.receiver_height_m, "m"),
    ):
        if np.any(values != np.clip(values, *valid)):
            note(what, valid, unit)
    if faults:
        summary.warnings.append("; ".join(faults))
    return gain_db
