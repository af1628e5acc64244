"""The columns of a site list that describe its antennas and their carriers, with their units."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from pfmap_deap.errors import InputError
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.common.rules import read_dbm
from pfmap_deap.importers.detection import values
from pfmap_deap.importers.detection.draft import Draft
from pfmap_deap.importers.detection.meanings import has_word, loose_meaning
from pfmap_deap.importers.formats.table import Column
from pfmap_deap.importers.recipes.model import BY_FLAG, SiteAssumptions, Use
from pfmap_deap.importers.recipes.roles import (
    BAND_NAME,
    FREQUENCY,
    LENGTH,
    POWER,
    POWER_ROLES,
    ROLE_OF_POWER_KIND,
    UNITS,
)
from pfmap_deap.importers.sites.antennas import MEGAHERTZ, read_carriers, read_tilt
from pfmap_deap.importers.sites.rows import RANGES, SEVERAL_AZIMUTHS, means_all_round
from pfmap_deap.importers.summary import advice, choices, question, some
from pfmap_deap.importers.vocabulary import USUAL_NAMES, fits

# What a column must hold to get a role by a heading that is not one of the usual ones.
_TYPICAL = {
    "azimuth": (-360, 360),
    "height": (0, 650),
    "gain": (-10, 45),
    "tilt": (-30, 30),
    "power": (0, 1e6),
}
_RADIATED = "ei?rp|pire|^p(ar|ra)|radia|strahl|rayonn"
# Without a unit: up to the first, a power may be dBm; above the second, it may be anything else.
_MOST_LIKELY_DBM = 60
_MOST_DBM = 80
# 400 W. Few base stations feed more than this into one antenna, but many radiate more.
_MOST_CONDUCTED_DBM = 56

_SPELT = {"hz": "Hz", "khz": "kHz", "mhz": "MHz"}
# The first of these that a heading has says which numbering it is.
_NUMBERINGS = {
    "nrarfcn": "nr-arfcn",
    "ssbarfcn": "nr-arfcn",
    "earfcn": "earfcn",
    "uarfcn": "uarfcn",
    "bcch": "gsm-arfcn",
    "bch": "gsm-arfcn",
    "arfcn": "arfcn",
}
# The names of bands, which are valid channel numbers too.
_NOMINAL_MHZ = {450, 600, 700, 800, 850, 900, 1500, 1700, 1800, 1900, 2000, 2100, 2300, 2400}
_NOMINAL_MHZ |= {2500, 2600, 3500, 3600, 3700, 5000}


def is_typical(column: Column, role: str) -> bool:
    has_other_unit = column.unit and column.unit not in UNITS[role]
    return not has_other_unit and values.holds_numbers_within(column, *_TYPICAL[role])


def find_azimuth(draft: Draft) -> None:
    def could_be_read(column: Column) -> bool:
        texts = [word for word in column.cells.sample if not word[-1].isdigit()]
        if not column.is_text or any(map(SEVERAL_AZIMUTHS.fullmatch, column.cells.sample)):
            return True
        return all(map(means_all_round, texts))

    column = draft.find("azimuth", fits_values=partial(is_typical, role="azimuth"))
    # One of text, such as a `direction` of travel, is not read.
    if column and ("azimuth" in draft.named or could_be_read(column)):
        draft.assign(column, "azimuth", unit=column.unit or "deg")
    widths = [c for c in draft.open if fits(USUAL_NAMES["beamwidth"][0], c.key) and c.values]
    if draft.may_guess and draft.has("azimuth") and len(widths) == 1 and not widths[0].is_text:
        draft.assign(widths[0], "beamwidth")


def find_height_and_gain(draft: Draft) -> None:
    for role in ("gain", "height"):
        column = draft.find(role, fits_values=partial(is_typical, role=role))
        if column and (role in draft.named or not column.is_text):
            in_name = [word for word in column.words[1:] if word in (*LENGTH, "dbd")]
            in_name = [word for word in in_name if word in UNITS[role]]
            draft.assign(column, role, unit=column.unit or next(iter(in_name), UNITS[role][0]))


def find_tilts(draft: Draft) -> None:
    """The whole tilt, or else its electrical and mechanical parts."""

    def find(names: str, loosely: bool) -> list[Column]:
        fits_values = partial(is_typical, role="tilt") if loosely else None
        column = draft.find("tilt", names, fits_values)
        return [column] if column else []

    columns = draft.named.get("tilt")
    if columns is None:
        columns = find("tilt", loosely=False)
        columns = columns or find("electrical tilt", True) + find("mechanical tilt", True)
        columns = list(dict.fromkeys(columns or find("tilt", loosely=True)))
    tried = [_try_role(draft, c, "tilt", c.unit or "deg", read_tilt) for c in columns]
    uses = [use for use in tried if use]
    if not uses:
        return
    tilts = np.array([read_tilt(draft.role_table(), use) for use in uses])
    total_deg = np.nansum(tilts, axis=0)[~np.isnan(tilts).all(axis=0)]
    labels = some([draft.column(use).label for use in uses])
    is_upwards = fits(USUAL_NAMES["tilt"][1], draft.column(uses[0]).key)
    if not is_upwards and total_deg.min() < 0 and total_deg.max() <= 0:
        is_upwards = True
        draft.summary.warnings.append(f"no tilt in {labels} is positive, so negative is downwards")
    for use in uses if is_upwards else ():
        draft.change(use, role="elevation")
    if np.median(-total_deg if is_upwards else total_deg) >= 20:
        draft.summary.warnings.append(
            f"most tilts in {labels} are 20° or more. If they are tenths of a degree, divide them"
        )


def find_power(draft: Draft) -> None:
    guessed = _find_power_column(draft)
    uses = draft.role_table().all(*POWER_ROLES)
    if kind := draft.flags.power_kind:
        for use in uses:
            draft.change(use, role=ROLE_OF_POWER_KIND[kind], basis=BY_FLAG)
        if not uses:
            draft.summary.no_effect("power_kind", "no column holds powers")
    elif guessed and guessed.role == "power":
        _warn_if_radiated(draft, guessed)


def _warn_if_radiated(draft: Draft, use: Use) -> None:
    """Registers often list the radiated power under a plain heading."""
    powers_dbm = read_dbm(draft.role_table(), use, zero_is_blank=True)
    highest_dbm = np.nanmax(powers_dbm, initial=-np.inf)
    if highest_dbm > _MOST_CONDUCTED_DBM:
        answers = {
            "if it is the EIRP": ["--power-kind", "eirp"],
            "for the ERP": ["--power-kind", "erp"],
            "if it is read rightly": ["--power-kind", "conducted"],
        }
        draft.summary.warnings.append(
            f"column {draft.column(use).label!r} is read as the power into the antenna, but "
            f"reaches {highest_dbm:.0f} dBm, as a radiated power would. {choices(answers)}"
        )


def _find_power_column(draft: Draft) -> Use | None:
    """Give a column a power's role, and return that use, or None if no column gets one.

    Powers that a recipe has assigned already are not returned, but --power-unit applies to them.
    """
    given = draft.flags.units.get("power")
    for use in draft.role_table().all(*POWER_ROLES, "min_power_dbm", "max_power_dbm"):
        if given and not (use.role.endswith("dbm") and draft.column(use).unit):
            draft.change(use, unit=given)
            draft.summary.had_effect("power_unit")

    def has_unit(column: Column) -> bool:
        return is_typical(column, "power") and bool(given or _power_unit(column))

    column = draft.find("power") or draft.find("power", "radiated power")
    column = column or draft.find("power", fits_values=has_unit)
    if column is None:
        draft.summary.no_effect("power_unit", "no column holds powers")
        return None
    key = column.key.replace("power", "")
    role = "power"
    if re.search(_RADIATED, key):
        role = "erp" if re.search("erp|^p(ar|ra)", key) else "eirp"
    unit = given or _power_unit(column)
    if unit is None and not column.is_text and not _may_be_dbm(draft, column, role):
        return None
    return _try_role(draft, column, role, unit or "dbm", partial(read_dbm, zero_is_blank=True))


def _try_role(
    draft: Draft, column: Column, role: str, unit: str, read: Callable[[RoleTable, Use], object]
) -> Use | None:
    """Registers use words such as "power" for other things too, which must not stop the import."""
    if not column.values:
        return None
    use = draft.assign(column, role, unit=unit)
    try:
        read(draft.role_table(), use)
    except InputError as error:
        if use.is_users_choice:
            raise
        draft.uses.remove(use)
        draft.settled[column] = ""
        cause = str(error).partition(". To do without")[0]
        draft.summary.warnings.append(f"column {column.label!r} is not read as a {role}: {cause}")
        return None
    return use


def _power_unit(column: Column) -> str | None:
    last_word = re.split(r"[\W_]|(?=db[mw]$)", column.label.lower())[-1]
    in_name = [word for word in (last_word, *column.words[-1:]) if word in POWER]
    return column.unit or next(iter(in_name), None)


def _may_be_dbm(draft: Draft, column: Column, role: str) -> bool:
    """Whether a column of powers without a unit is read as dBm."""
    highest = np.nanmax(column.cells.rough_numbers, initial=-np.inf)
    in_watts = ["--power-unit", "w"]
    if highest > _MOST_DBM and "power" not in draft.named:
        draft.settled[column] = ""
        draft.summary.warnings.append(
            f"column {column.label!r} is not read as a power, since it has no unit. "
            f"If it is in watts, {advice(*in_watts)}"
        )
        return False
    if highest > (_MOST_LIKELY_DBM if role == "power" else _MOST_DBM):
        answers = {"for watts": in_watts}
        if highest <= _MOST_DBM:
            answers["for dBm"] = ["--power-unit", "dbm"]
        raise question(
            f"column {column.label!r} has no unit, and {highest:g} would be a great many dBm. "
            "What is it in?",
            answers,
        )
    cure = (
        f". If it is in watts, {advice(*in_watts)}"
        if (column.cells.sample_numbers >= 0).all()
        else ""
    )
    draft.summary.warnings.append(f"column {column.label!r} has no unit, and is read as dBm{cure}")
    return True


def find_carrier(draft: Draft, given: SiteAssumptions) -> None:
    """Frequencies or names of bands come first, and then channel numbers."""
    unit, stored = draft.flags.units.get("carrier"), draft.role_table().one("carrier")
    is_overruled = "carrier_mhz" in draft.summary.given or (draft.may_guess and given.carrier_mhz)
    if is_overruled and "carrier" not in draft.named:
        if stored:
            draft.uses.remove(stored)
    elif stored and unit:
        draft.change(stored, unit=unit)
    elif not stored:
        _guess_carrier(draft)
    if not draft.has("carrier"):
        draft.summary.no_effect("carrier_unit", "no column holds carriers")


def _guess_carrier(draft: Draft) -> None:
    """Of the warnings about columns that were tried, only those of the one that is read stay."""
    warnings = draft.summary.warnings
    first_warning = len(warnings)
    for column in _carrier_candidates(draft):
        earlier = len(warnings)
        unit = draft.flags.units.get("carrier") or _carrier_unit(draft, column)
        if unit and _try_role(draft, column, "carrier", unit, read_carriers):
            del warnings[first_warning:earlier]
            return
    for column in draft.columns_of("technology") if "carrier" not in draft.named else ():
        if draft.may_guess and all(len(MEGAHERTZ.findall(word)) == 1 for word in column.values):
            cure = advice("--carrier-column", draft.table.reference(column))
            warnings.append(f"{column.label!r} seems to name carriers. To read them, {cure}")


def _carrier_candidates(draft: Draft) -> list[Column]:
    def could_be_frequencies(column: Column) -> bool:
        return values.holds_numbers_within(column, 0, 1e12)

    # A band or a channel may have a role in the cells' ids as well.
    of_ids = [use for use in draft.uses if use.role in ("band", "arfcn", "channel")]
    draft.uses = [use for use in draft.uses if use not in of_ids]
    found = draft.find("carrier", fits_values=could_be_frequencies)
    others = draft.open if draft.may_guess and "carrier" not in draft.named else []
    draft.uses += of_ids
    numbered = [column for column in others if column.values and _numbering(draft, column)]
    return list(dict.fromkeys([found, *numbered] if found else numbered))


def _numbering(draft: Draft, column: Column) -> str | None:
    """The kind of channel number that a heading names."""
    if has_word(column, "ul up uplink") or column.key.endswith("ul") or column.is_text:
        return None
    found = draft.meaning(column) or loose_meaning(column.heading)
    if found and found.what == "channel" and not column.key.startswith(("fre", "carrier")):
        return "wifi-channel" if values.channel_numbering(column) == "wifi-channel" else None
    numbering = next((kind for name, kind in _NUMBERINGS.items() if name in column.key), None)
    return "earfcn" if numbering == "arfcn" and "lte" in column.key else numbering


def _carrier_unit(draft: Draft, column: Column) -> str | None:
    if column.is_text:
        return BAND_NAME
    in_name = [word for word in column.words if word in FREQUENCY]
    if unit := _numbering(draft, column) or column.unit or next(iter(in_name), None):
        return (
            unit
            if unit != "arfcn" or draft.has("technology")
            else _without_technology(draft, column)
        )
    middle = np.median(column.cells.sample_numbers) if column.values else 0
    if middle < 100:
        cure = (
            f". If they are GHz, {advice(*_carrier_flags(draft, column, 'ghz'))}"
            if middle > 0.1
            else ""
        )
        draft.summary.warnings.append(
            f"column {column.label!r} is not read as a carrier, since it may number bands{cure}"
        )
        draft.settled[column] = ""
        return None
    unit = "hz" if middle >= 1e8 else "khz" if middle > RANGES["carrier"][1] else "mhz"
    numbering = values.channel_numbering(column)
    if numbering and not set(column.cells.sample_numbers.tolist()) <= _NOMINAL_MHZ:
        draft.summary.warnings.append(
            f"column {column.label!r} has no unit, and is read as {_SPELT[unit]}. If it holds "
            f"channel numbers, {advice('--carrier-unit', numbering)}"
        )
    return unit


def _without_technology(draft: Draft, column: Column) -> str | None:
    """A plain ARFCN means another frequency in each technology."""
    numbering = values.channel_numbering(column)
    if numbering == "nr-arfcn":
        return numbering
    cure = (
        f". If they are LTE's, {advice(*_carrier_flags(draft, column, 'earfcn'))}"
        if numbering == "earfcn"
        else ""
    )
    draft.summary.warnings.append(
        f"column {column.label!r} is not read as a carrier, since no technology says what its "
        f"numbers are; --carrier-unit does{cure}"
    )
    draft.settled[column] = ""
    return None


def _carrier_flags(draft: Draft, column: Column, unit: str) -> list[str]:
    return ["--carrier-column", draft.table.reference(column), "--carrier-unit", unit]
