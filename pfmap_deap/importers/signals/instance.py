"""An instance from a survey."""

from typing import Any

import numpy as np

from pfmap_deap.arrays import Flags
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import naming
from pfmap_deap.importers.common.network import (
    ChannelPlan,
    Radios,
    merge_bssids,
    network_keywords,
    ours_by_id,
    plan_channels,
)
from pfmap_deap.importers.common.positions import project_rows
from pfmap_deap.importers.common.radio import amount_keywords, radio_keywords
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.common.rules import Stated, rule_keywords
from pfmap_deap.importers.recipes.model import SignalAssumptions
from pfmap_deap.importers.signals.survey import Survey
from pfmap_deap.importers.sites.rows import read_azimuths, read_site_ids, read_site_positions
from pfmap_deap.importers.summary import Summary, some
from pfmap_deap.model.instance import Instance
from pfmap_deap.radio.technologies import TECHNOLOGIES
from pfmap_deap.wording import count_of


def survey_instance(
    survey: Survey,
    name: str,
    given: SignalAssumptions,
    sites: RoleTable | None,
    rules: RoleTable | None,
    summary: Summary,
) -> Instance:
    ids = survey.transmitter_ids
    places: dict[str, Any] = {"transmitter_xy": survey.transmitter_xy}
    if sites:
        with naming(sites.name):
            ids, places = _site_places(sites, survey, summary)
    audible = _audible(survey, ids, summary)
    plan = None
    if given.technology:
        survey, audible, plan = _survey_network(survey, ids, audible, given, summary)
        given = given.model_copy(update={"frequencies": plan.frequencies})
    elif not audible.all():
        survey = survey._replace(gain_db=survey.gain_db.compress(audible, axis=1))
    kept = [ids[b] for b in np.flatnonzero(audible)]
    if given.subcarrier_khz is not None:
        summary.assumed.append(
            "readings are RSRP, the power of one resource element. So --tx-power-dbm and the "
            "plan's powers are per resource element too: the reference signal power, not the "
            "cell's total"
        )
    sent = [] if given.tx_power_dbm is None else [given.tx_power_dbm]
    radio = radio_keywords(given, summary, sent, given.subcarrier_khz)
    own_rules: dict[str, Stated] = {name: {} for name in kept}
    if plan:
        power_dbm = np.full(len(kept), sent[0]) if sent and given.quantity == "level" else None
        own_rules, network = network_keywords(plan, power_dbm, radio["power_levels_dbm"], summary)
        radio |= network
    survey.gain_db.flags.writeable = False  # so that the instance need not copy it
    return Instance(
        survey.gain_db,
        name=name,
        receiver_ids=survey.receiver_ids,
        transmitter_ids=kept,
        receiver_xy=survey.receiver_xy,
        crs=survey.crs,
        **{key: values[audible] for key, values in places.items() if values is not None},
        **radio,
        **rule_keywords(
            own_rules,
            rules,
            given,
            radio["frequencies"],
            summary,
            dropped=set(ids) - set(kept),
        ),
        **amount_keywords(survey.amounts, given, summary),
    )


def _audible(survey: Survey, ids: list[str], summary: Summary) -> Flags:
    """Which transmitters are heard at all."""
    heard = survey.gain_db > -np.inf
    audible = heard.any(axis=0)
    summary.read.append(
        f"{count_of(heard.sum(), 'link')} of {count_of(audible.sum(), 'transmitter')} at "
        f"{count_of(len(heard), 'point')}"
    )
    if silent := [ids[b] for b in np.flatnonzero(~audible)]:
        summary.dropped.append(
            f"{count_of(len(silent), 'transmitter')} that nobody hears: {some(silent, 4)}"
        )
    return np.asarray(audible)


def _site_places(
    sites: RoleTable, survey: Survey, summary: Summary
) -> tuple[list[str], dict[str, Any]]:
    """The transmitters' ids, positions and azimuths. Arrays take the list's rows in order."""
    positions = read_site_positions(sites)
    if survey.receiver_xy is None:
        raise InputError("--sites: the points have no positions, so there is no map to put them on")
    if positions.in_degrees != (survey.crs is not None):
        raise InputError("--sites: one of the two files is in degrees, one in metres")
    azimuth_deg = read_azimuths(sites, summary)
    listed, ids = read_site_ids(sites, azimuth_deg), survey.transmitter_ids
    if survey.receiver_ids is None and not set(ids) <= set(listed):
        if len(listed) != len(ids):
            raise InputError(
                f"has {count_of(len(listed), 'row')} for {count_of(len(ids), 'transmitter')}"
            )
        summary.assumed.append(f"{sites.name} lists the transmitters in the array's order")
        ids = listed
    row_of = {name: row for row, name in enumerate(listed)}
    if absent := [name for name in ids if name not in row_of]:
        summary.warnings.append(f"{sites.name} gives no position for {some(absent)}")
    known = np.column_stack([project_rows(sites, positions, survey.crs), azimuth_deg])
    found = np.array([known[row_of[name]] if name in row_of else [np.nan] * 3 for name in ids])
    return ids, {"transmitter_xy": found[:, :2], "azimuth_deg": found[:, 2]}


def _survey_network(
    survey: Survey, ids: list[str], audible: Flags, given: SignalAssumptions, summary: Summary
) -> tuple[Survey, Flags, ChannelPlan]:
    """Merge BSSIDs and put the transmitters on channels. The flags say which `ids` are left."""
    assert given.technology is not None
    radios = survey.radios or Radios(ids, [""] * len(ids), ours_by_id(ids, given.ours))
    radios, gain_db = radios.take(audible), survey.gain_db[:, audible]
    if not TECHNOLOGIES[given.technology].is_wifi:
        summary.no_effect("keep_bssids", "the technology is no Wi-Fi")
    elif not given.keep_bssids:
        radios, gain_db = merge_bssids(radios, gain_db, summary)
    plan = plan_channels(radios, given, summary)
    survey = survey._replace(gain_db=gain_db.compress(plan.kept, axis=1))
    return survey, np.isin(ids, plan.radios.ids), plan
