"""The antennas of a site list: heights, directions, gains, powers and carriers."""

import re
from typing import Any, NamedTuple

import numpy as np

from pfmap_deap.arrays import Flags, Floats, Ints
from pfmap_deap.errors import InputError
from pfmap_deap.importers.common.radio import assume
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.common.rules import Stated, read_dbm, read_rules
from pfmap_deap.importers.recipes.model import SiteAssumptions, Use
from pfmap_deap.importers.recipes.roles import BAND_NAME, CHANNEL_NUMBERS, POWER_ROLES, TILT_ROLES
from pfmap_deap.importers.sites.rows import checked, read_azimuths, read_site_ids
from pfmap_deap.importers.summary import Summary, advice
from pfmap_deap.importers.vocabulary import technology
from pfmap_deap.radio.channels import TO_MHZ
from pfmap_deap.radio.technologies import TECHNOLOGIES
from pfmap_deap.wording import count_of

_SECTOR_GAIN_DBI = 15.0
_OMNI_GAIN_DBI = 10.0
_DIPOLE_GAIN_DBI = 2.15
_CARRIER_MHZ = 2000.0

MEGAHERTZ = re.compile(r"(?<![\d.,])(?<!\b[nNbB])\d{3,5}(?![\d.,])")  # n258 is a band's number
_NUMBERING = {
    "GSM": "gsm-arfcn",
    "UMTS": "uarfcn",
    "LTE": "earfcn",
    "NB-IoT": "earfcn",
    "NR": "nr-arfcn",
}
# No other numbering reaches this far, and cell files list NR cells under the others' headings.
_FIRST_NR_ARFCN = 80_000


class Antennas(NamedTuple):
    ids: list[str]
    xy: Floats
    height_m: Floats
    azimuth_deg: Floats  # NaN for an antenna that radiates all round
    tilt_deg: Floats  # downwards; NaN for an antenna without a vertical pattern
    gain_dbi: Floats
    carrier_mhz: Floats
    power_dbm: Floats  # into the antenna; NaN where the list is silent
    rules: list[Stated]
    row: Ints  # in the table

    def take(self, kept: Flags) -> "Antennas":
        places = np.flatnonzero(kept).tolist()
        fields: list[Any] = [
            values[kept] if isinstance(values, np.ndarray) else [values[b] for b in places]
            for values in self
        ]
        return Antennas(*fields)


def read_antennas(
    roles: RoleTable, xy: Floats, given: SiteAssumptions, usual_height_m: float, summary: Summary
) -> Antennas:
    azimuth_deg = read_azimuths(roles, summary)
    ids, rules = read_site_ids(roles, azimuth_deg), read_rules(roles)
    height_m = _heights(roles, given, usual_height_m, summary)
    tilt_deg = _tilts(roles, given, summary)
    carrier_mhz = _carriers(roles, given, summary)

    # A row with an azimuth is a sector already; only the others are split.
    omni = np.isnan(azimuth_deg)
    sectors = assume(summary, "sectors", given.sectors, 1) if omni.any() else 1
    if not omni.any():
        summary.no_effect("sectors", "every row has an azimuth")
    elif sectors > 1 and not omni.all():
        summary.assumed.append(
            f"--sectors leaves the {count_of((~omni).sum(), 'row')} with an azimuth alone"
        )
    row = np.repeat(np.arange(len(ids)), np.where(omni, sectors, 1))
    sector, split = np.arange(len(row)) - np.searchsorted(row, row), omni[row] & (sectors > 1)
    azimuth_deg = np.where(split, sector * 360 / sectors, azimuth_deg[row])
    ids = [f"{ids[r]}-{k + 1}" if s else ids[r] for r, k, s in zip(row, sector, split, strict=True)]

    gain_dbi = _with_usual_gains(_gains(roles)[row], azimuth_deg, given, summary)
    return Antennas(
        ids,
        xy[row],
        height_m[row],
        azimuth_deg,
        tilt_deg[row],
        gain_dbi,
        carrier_mhz[row],
        _powers(roles, row, gain_dbi, summary),
        [rules[r] for r in row],
        row,
    )


def _gains(roles: RoleTable) -> Floats:
    use = roles.one("gain")
    if use is None:
        return np.full(roles.rows, np.nan)
    over_isotropic_db = _DIPOLE_GAIN_DBI if use.unit == "dbd" else 0.0
    return checked(roles, use, roles.numbers(use) + over_isotropic_db)


def _with_usual_gains(
    gain_dbi: Floats, azimuth_deg: Floats, given: SiteAssumptions, summary: Summary
) -> Floats:
    if not np.isnan(gain_dbi).any():
        _report_idle(summary, "antenna_gain_dbi", "gain")
    is_omni = np.isnan(azimuth_deg)
    for kind, usual in ((is_omni, _OMNI_GAIN_DBI), (~is_omni, _SECTOR_GAIN_DBI)):
        blank = kind & np.isnan(gain_dbi)
        if blank.any():
            gain_dbi[blank] = assume(summary, "antenna_gain_dbi", given.antenna_gain_dbi, usual)
    return gain_dbi


def _heights(roles: RoleTable, given: SiteAssumptions, usual_m: float, summary: Summary) -> Floats:
    use = roles.one("height")
    height_m = roles.numbers(use) if use else np.full(roles.rows, np.nan)
    zero = height_m == 0  # how registers say "unknown"
    if use:
        height_m = checked(roles, use, np.where(zero, np.nan, height_m))
    blank = np.isnan(height_m)
    if blank.any():
        height_m[blank] = assume(summary, "height_m", given.height_m, usual_m)
    else:
        _report_idle(summary, "height_m", "height")
    if use and zero.any():
        summary.warnings.append(
            f"{roles.place(use, zero.argmax())}: a height of 0 is taken as unknown, in "
            f"{count_of(zero.sum(), 'row')}. Such a row gets {height_m[zero][0]:g} m, which "
            "--height-m changes"
        )
    return height_m


def read_tilt(roles: RoleTable, use: Use) -> Floats:
    """Downwards, whereas an elevation is counted upwards."""
    values = checked(roles, use, roles.numbers(use))
    return -values if use.role == "elevation" else values


def _tilts(roles: RoleTable, given: SiteAssumptions, summary: Summary) -> Floats:
    """The sum of all columns of tilts, such as an electrical and a mechanical one."""
    uses = roles.all(*TILT_ROLES)
    tilts = np.reshape([read_tilt(roles, use) for use in uses], (len(uses), roles.rows))
    blank = np.isnan(tilts).all(axis=0)
    if not blank.any():
        _report_idle(summary, "tilt_deg", "tilt")
    elif given.tilt_deg is None:
        summary.assumed.append(
            f"no vertical pattern for {count_of(blank.sum(), 'row')} without a tilt (--tilt-deg)"
        )
    usual = np.nan if given.tilt_deg is None else given.tilt_deg
    return np.where(blank, usual, np.nansum(tilts, axis=0))


def _carriers(roles: RoleTable, given: SiteAssumptions, summary: Summary) -> Floats:
    use = roles.one("carrier")
    carrier_mhz = read_carriers(roles, use) if use else np.full(roles.rows, np.nan)
    blank = np.isnan(carrier_mhz)
    if not blank.all():
        distinct = [f"{value:g}" for value in np.unique(carrier_mhz[~blank])]
        shown = ", ".join(distinct) if len(distinct) <= 8 else f"{distinct[0]} to {distinct[-1]}"
        summary.read.append(f"carriers of {shown} MHz")
    if blank.any():
        usual_mhz = TECHNOLOGIES[given.technology].carrier_mhz if given.technology else _CARRIER_MHZ
        carrier_mhz[blank] = assume(summary, "carrier_mhz", given.carrier_mhz, usual_mhz)
    else:
        _report_idle(summary, "carrier_mhz", "carrier")
    return carrier_mhz


def _powers(roles: RoleTable, row: np.ndarray, gain_dbi: Floats, summary: Summary) -> Floats:
    """What goes into each antenna, in dBm. `row` is each antenna's row."""
    uses = roles.all(*POWER_ROLES)
    if not uses:
        return np.full(len(row), np.nan)
    if len(uses) > 1:
        raise InputError(f"only one column can have a role of {', '.join(POWER_ROLES)}")
    power_dbm: Floats = read_dbm(roles, uses[0], zero_is_blank=True)[row]
    if uses[0].role == "erp":
        power_dbm += _DIPOLE_GAIN_DBI
    if uses[0].role != "power":
        label = roles.column(uses[0]).label
        summary.assumed.append(f"{label!r} is radiated, so the antenna's gain is taken off")
        power_dbm -= gain_dbi
    return np.round(power_dbm, 2)


def _report_idle(summary: Summary, option: str, role: str) -> None:
    cure = advice(f"--{role}-column", "none")
    summary.no_effect(option, f"every row has a {role}. To use it for all rows, {cure}")


def read_carriers(roles: RoleTable, use: Use) -> Floats:
    """In MHz, with NaN for blanks."""
    if use.unit == BAND_NAME:
        return _of_band_names(roles, use)
    values = roles.numbers(use)
    if use.unit in CHANNEL_NUMBERS:
        return _of_channel_numbers(roles, use, values)
    return checked(roles, use, np.where(values == 0, np.nan, values))


def _of_band_names(roles: RoleTable, use: Use) -> Floats:
    column = roles.column(use)
    found = {word: MEGAHERTZ.findall(word) for word in column.values}
    for word, numbers in found.items():
        if len(numbers) != 1:
            place = roles.table.place_of(column, word)
            raise InputError(f"{place} does not name one carrier in MHz{roles.cure(use, word)}")
    values = [float(found[word][0]) if word in found else np.nan for word in column.cells.words]
    return np.array(values)[column.cells.codes]


def _of_channel_numbers(roles: RoleTable, use: Use, numbers: Floats) -> Floats:
    technologies = roles.one("technology")
    carrier_mhz = np.full(roles.rows, np.nan)
    for row in np.flatnonzero(~np.isnan(numbers)).tolist():
        number = numbers[row]
        numbering = "nr-arfcn" if number >= _FIRST_NR_ARFCN else use.unit
        if numbering == "arfcn" and technologies:
            numbering = _NUMBERING.get(technology(roles.cells(technologies)[row]), numbering)
        if numbering == "arfcn":
            raise InputError(f"{roles.place(use, row)}: no technology says what {number:g} is")
        value = TO_MHZ[numbering](int(number)) if number.is_integer() else None
        if value is None:
            raise InputError(
                f"{roles.place(use, row)}: {number:.10g} is no known downlink {numbering}"
                + roles.cure(use, "")
            )
        carrier_mhz[row] = value
    return carrier_mhz
