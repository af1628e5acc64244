"""The radio settings of an import, from its recipe or from stated defaults."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from pfmap_deap import limits
from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.formats.numbers import plain_signs
from pfmap_deap.importers.recipes.model import Assumptions
from pfmap_deap.importers.recipes.roles import AMOUNT_ROLES
from pfmap_deap.importers.summary import Summary, flag_of
from pfmap_deap.model.instance import (
    DEFAULT_BANDWIDTH_MHZ,
    DEFAULT_LEVELS_DBM,
    Profile,
)
from pfmap_deap.radio.technologies import TECHNOLOGIES
from pfmap_deap.wording import count_of

_FREQUENCIES = 3
_THERMAL_DBM_PER_HZ = -174


def radio_keywords(
    given: Assumptions,
    summary: Summary,
    highest_dbm: Sequence[float],
    subcarrier_khz: float | None = None,
) -> dict[str, Any]:
    """Keyword arguments for `Instance`. Default levels end at the transmitters' `highest_dbm`.

    With `subcarrier_khz`, signals are the power of one subcarrier, and so is the noise.
    """
    technology = TECHNOLOGIES[given.technology or "wimax"]
    frequencies = assume(summary, "frequencies", given.frequencies, _FREQUENCIES)
    bandwidth_mhz = assume(summary, "bandwidth_mhz", given.bandwidth_mhz, DEFAULT_BANDWIDTH_MHZ)
    noise_dbm = _noise_dbm(given, bandwidth_mhz, subcarrier_khz, summary)
    tops = highest_dbm or [technology.power_dbm]
    usual = f"{min(tops) - len(DEFAULT_LEVELS_DBM) + 1:g}:{max(tops):g}:1"
    levels = _levels(assume(summary, "power_levels", given.power_levels, usual))
    if given.max_power_dbm is not None and given.max_power_dbm >= levels[-1] + 1:
        summary.no_effect("max_power_dbm", f"--power-levels end at {levels[-1]:g} dBm")
    if given.min_power_dbm is not None and given.min_power_dbm < levels[0]:
        summary.no_effect("min_power_dbm", f"--power-levels begin at {levels[0]:g} dBm")
    if not given.profile:
        listed = ", ".join(f"{h.name} from {h.sir_db:g} dB" for h in technology.profiles)
        summary.assumed.append(f"{technology.title} profiles (--profile): {listed}")
    return {
        "frequencies": frequencies,
        "bandwidth_mhz": bandwidth_mhz,
        "noise_dbm": noise_dbm,
        "power_levels_dbm": levels,
        "profiles": [_profile(text) for text in given.profile] or technology.profiles,
    }


def _noise_dbm(
    given: Assumptions, bandwidth_mhz: float, subcarrier_khz: float | None, summary: Summary
) -> float:
    flag, width, unit = "--bandwidth-mhz", bandwidth_mhz, "MHz"
    if subcarrier_khz is not None:
        flag, width, unit = "--subcarrier-khz", subcarrier_khz, "kHz"
    if width <= 0:
        raise InputError(f"{flag}: should be above 0, not {width:g}")
    if given.noise_dbm is not None:
        summary.no_effect("subcarrier_khz", "the noise is given")
        return given.noise_dbm
    figure_db = TECHNOLOGIES[given.technology or "wimax"].noise_figure_db
    hertz = width * {"kHz": 1e3, "MHz": 1e6}[unit]
    noise_dbm = round(_THERMAL_DBM_PER_HZ + figure_db + 10 * math.log10(hertz), 1)
    summary.assumed.append(
        f"--noise-dbm {noise_dbm:g}: that of {width:g} {unit}, "
        f"with a noise figure of {figure_db:g} dB"
    )
    return noise_dbm


def amount_keywords(
    amounts: Mapping[str, Floats], given: Assumptions, summary: Summary
) -> dict[str, Any]:
    """The demands, revenues and objective for `Instance`, with defaults where a table is silent."""
    if "demand" not in amounts and given.demand_mbps is None:
        summary.assumed.append("--demand-mbps 0, so capacity never binds")
    values: dict[str, Any] = {"demand": given.demand_mbps or 0.0, "revenue": 1.0}
    for role, own in amounts.items():
        blank = np.isnan(own)
        if blank.any():
            summary.assumed.append(
                f"{role} {values[role]:g} for {count_of(blank.sum(), 'blank cell')}"
            )
        elif role == "demand":
            summary.no_effect("demand_mbps", "every row has a demand")
        values[role] = np.where(blank, values[role], own)
    keywords = {"demand_mbps": values["demand"], "revenue": values["revenue"]}
    if given.technology and not np.any(values["demand"]):
        summary.assumed.append("the objective is throughput, since there are no demands")
        keywords["objective"] = "throughput"
    return keywords


def read_amounts(roles: RoleTable) -> dict[str, Floats]:
    """The demand and revenue columns that a table has, with NaN for blanks."""
    found = {}
    for use in roles.all(*AMOUNT_ROLES):
        found[use.role] = values = roles.numbers(use)
        if (values < 0).any():
            place = roles.place(use, (values < 0).argmax())
            raise InputError(f"{place}: a {use.role} cannot be negative")
    return found


def assume(summary: Summary, name: str, given: Any, default: Any) -> Any:
    """The user's value, or else the default, which the summary then shows as a flag."""
    if given is None:
        shown = f"{default:g}" if isinstance(default, float) else default
        summary.assumed.append(f"{flag_of(name)} {shown}")
    return default if given is None else given


def _levels(text: str) -> list[float]:
    fault = InputError(
        f"--power-levels: should be LOW:HIGH:STEP or a list like 20,30, not {text!r}"
    )
    try:
        if ":" not in text:
            return sorted(float(level) for level in plain_signs(text).split(","))
        parts = [Decimal(part) for part in plain_signs(text).split(":")]
        low, high, step = parts if len(parts) != 2 else (*parts, Decimal(1))
        if step <= 0 or high < low:
            raise fault
        count = int((high - low) / step) + 1
    except (ValueError, ArithmeticError) as error:
        raise fault from error
    limits.check_count("--power-levels", count, limits.MAX_LEVELS)
    return [float(low + index * step) for index in range(count)]


def _profile(text: str) -> Profile:
    try:
        name, sir_db, efficiency = text.rsplit(":", 2)
        return Profile(name, float(plain_signs(sir_db)), float(efficiency))
    except ValueError as error:
        raise InputError(f"--profile: should be NAME:SIR_DB:EFFICIENCY, not {text!r}") from error
