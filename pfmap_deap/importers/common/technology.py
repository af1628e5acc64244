"""What a technology decides: the assumptions, the rows that belong to it, and their channels."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from pfmap_deap.arrays import Flags
from pfmap_deap.errors import InputError
from pfmap_deap.importers import vocabulary
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.formats.cells import Cells
from pfmap_deap.importers.formats.numbers import is_blank, readings
from pfmap_deap.importers.recipes.model import Assumptions, SignalAssumptions, SiteAssumptions
from pfmap_deap.importers.recipes.roles import PARTS
from pfmap_deap.importers.summary import Summary, advice, counted, flag_of
from pfmap_deap.radio.channels import wifi_channel_of
from pfmap_deap.radio.technologies import TECHNOLOGIES, Technology
from pfmap_deap.wording import count_of

Given = TypeVar("Given", bound=Assumptions)

# What a column of technologies may call each.
_NAMES = {"lte": ("LTE", "NB-IoT"), "nr": ("NR",), "wifi-2.4": ("Wi-Fi",), "wifi-5": ("Wi-Fi",)}
_OTHER_NAMES = {"Wi-Fi": r"wi-?fi\S* wlan 802\.11\S*", "Bluetooth": "ble bt bluetooth"}

_FLAGS = {"LTE": "lte", "NR": "nr", "Wi-Fi": "wifi-2.4"}


def with_technology(given: Given, summary: Summary) -> Given:
    """The recipe keeps only the technology's name, so that another one can be tried."""
    if given.technology is None:
        for option in ("channels", "ours"):
            if getattr(given, option):
                raise InputError(f"{flag_of(option)} needs --technology")
        summary.no_effect("keep_bssids", "only a Wi-Fi --technology merges BSSIDs")
        return given
    technology = TECHNOLOGIES[given.technology]
    usual: dict[str, Any] = {"bandwidth_mhz": technology.bandwidth_mhz, "max_frequencies": 1}
    if isinstance(given, SignalAssumptions) and given.quantity in (None, "level"):
        of_subcarrier = technology.subcarrier_dbm if given.subcarrier_khz else None
        usual["tx_power_dbm"] = of_subcarrier or technology.power_dbm
    if isinstance(given, SiteAssumptions) and technology.is_wifi:
        usual["antenna_gain_dbi"] = 0  # since its usual power is the radiated one
    filled = {name: value for name, value in usual.items() if getattr(given, name) is None}
    flags = [f"{flag_of(name)} {value:g}" for name, value in filled.items()]
    if given.always_on is None:
        filled["always_on"] = True
        flags.append("--always-on")
    if flags:
        summary.assumed.append(f"for --technology {given.technology}: {' '.join(flags)}")
    return given.model_copy(update=filled)


def _known_technology(word: str) -> str | None:
    """The technology that a cell of a table names, as in "LTE 800", if it names just one."""
    names = {**vocabulary.TECHNOLOGIES, **_OTHER_NAMES}
    pieces = [word.lower(), *re.split(r"[\s,;/]+", word.lower())]
    found = {name for name, words in names.items() for one in pieces if vocabulary.fits(words, one)}
    return "Wi-Fi" if "Wi-Fi" in found else found.pop() if len(found) == 1 else None


def wanted_channels(given: Assumptions) -> list[str]:
    """The labels that --channels lists."""
    labels = [label.strip() for label in (given.channels or "").split(",") if label.strip()]
    band = TECHNOLOGIES[given.technology].wifi_band if given.technology else None
    for label in labels if band else ():
        if not (band and label.isdecimal() and int(label) in band):
            raise InputError(f"--channels: {label!r} is no channel of {given.technology}")
    return list(dict.fromkeys(str(int(label)) if band else label for label in labels))


def channel_labels(parts: Mapping[str, Cells], technology: Technology) -> Cells | None:
    """Each entry's channel or carrier, or "" if it is unknown. None means that no column tells."""
    names = ("channel", "arfcn") if technology.is_wifi else ("arfcn", "channel", "band")
    cells = next((parts[name] for name in names if name in parts and parts[name].values), None)
    if cells is None:
        return None
    return cells.map(_wifi_label if technology.is_wifi else _carrier_label)


def of_technology(
    parts: Mapping[str, Cells], given: Assumptions, noun: str, summary: Summary
) -> Flags | bool:
    """Which entries are not known to be of another technology, band or unwanted carrier."""
    if given.technology is None:
        return True
    technology = TECHNOLOGIES[given.technology]
    tests = []
    if "technology" in parts and given.technology in _NAMES:
        own = (None, *_NAMES[given.technology])
        tests.append((parts["technology"], lambda word: _known_technology(word) in own))
    labels, wanted = channel_labels(parts, technology), wanted_channels(given)
    if band := technology.wifi_band:
        if labels:
            tests.append((labels, lambda label: not label or _is_in(band, label)))
        elif "band" in parts:
            other = "5" if given.technology == "wifi-2.4" else "2"
            tests.append((parts["band"], lambda word: not word.startswith((other, "6"))))
    elif labels and wanted and technology.keeps_carrier:
        if absent := [label for label in wanted if label not in labels.words]:
            raise InputError(
                f"--channels: no cell is on {absent[0]!r}; the file has {counted(labels.counts())}"
            )
        tests.append((labels, lambda label: not label or label in wanted))

    kept: Flags | bool = True
    for cells, test in tests:
        passes = cells.where(test)
        if not (kept & passes).any():
            raise InputError(
                f"has no {noun} of {given.technology}, but only {counted(cells.counts())}"
            )
        if left_out := np.count_nonzero(kept & ~passes):
            others = counted(cells.take(kept & ~passes).counts())
            summary.dropped.append(
                f"{count_of(left_out, noun.removesuffix('s'))}, by --technology or --channels: "
                f"{others}"
            )
        kept = kept & passes
    return kept


def _is_in(band: range, label: str) -> bool:
    return label.isdecimal() and int(label) in band


def _wifi_label(word: str) -> str:
    """A channel's number from itself, from its frequency, or from a form such as 36,+1."""
    number = next((value for value in readings(word) if value is not None), None)
    if number is None or (number % 1 and not 2 < number < 8):
        first = re.match(r"\d+", word)
        number = int(first[0]) if first else 0
    mhz = number * 1000 if number % 1 else number
    if mhz >= 1000:
        return str(wifi_channel_of(mhz) or f"{mhz:g} MHz")
    return str(int(number)) if number > 0 else ""


def _carrier_label(word: str) -> str:
    return "" if is_blank(word) else re.sub(r"^(\d+)[.,]0+$", r"\1", word)


def suggest_technology(roles: RoleTable, is_rsrp: bool, summary: Summary) -> None:
    name = _named_technology(roles) or _by_headings(roles, is_rsrp)
    flag = _FLAGS.get(name or "")
    if flag is None:
        return
    parts = {use.role: roles.cells(use) for use in roles.all(*PARTS) if not use.neighbour}
    labels = channel_labels(parts, TECHNOLOGIES[flag])
    if name == "Wi-Fi" and labels and not set(labels.values) & set(map(str, range(1, 15))):
        flag = "wifi-5"
    summary.assumed.append(
        f"the settings are 802.16's, though the file looks like {name}. For its profiles, "
        f"channels and rules, {advice('--technology', flag)}"
    )


def _named_technology(roles: RoleTable) -> str | None:
    """The one that most rows name."""
    use = roles.one("technology")
    counts = Counter[str | None]()
    for word, count in roles.cells(use).counts().items() if use else ():
        counts[_known_technology(word)] += count
    return counts.most_common(1)[0][0] if counts else None


def _by_headings(roles: RoleTable, is_rsrp: bool) -> str | None:
    keys = [column.key for column in roles.table.columns if column.values]
    carrier = roles.one("carrier")
    unit = carrier.unit if carrier else ""
    if unit == "nr-arfcn" or any(key.startswith(("ssrsrp", "nrarfcn")) for key in keys):
        return "NR"
    if is_rsrp or any("earfcn" in key for key in keys):
        return "LTE"
    is_wifi = unit == "wifi-channel" or any("ssid" in key or key.startswith("wap") for key in keys)
    return "Wi-Fi" if is_wifi else None
