"""The roles that a column can have, and the units of each."""

from collections.abc import Mapping

from pfmap_deap.model.rules import Rules

UNUSED = "unused"

# For each kind of quantity, the factor from each unit to the one that instances use.
LENGTH = dict.fromkeys(("m", "metres", "meters", "meter", "metros"), 1.0)
LENGTH |= {"km": 1000.0, "ft": 0.3048, "feet": 0.3048}
ANGLE = dict.fromkeys(
    ("deg", "degrees", "degres", "grad", "grados", "°", "dms", "dd", "wgs84"), 1.0
)
DECIBELS = {"db": 1.0, "dbm": 1.0, "dbi": 1.0}
FREQUENCY = {"mhz": 1.0, "hz": 1e-6, "khz": 1e-3, "ghz": 1e3}
RATE = {"mbps": 1.0} | {
    f"{prefix}{per_second}": factor
    for prefix, factor in {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}.items()
    for per_second in ("bps", "bit/s", "b/s")
}
MILLIWATTS = {"mw": 1.0, "w": 1e3, "watt": 1e3, "watts": 1e3, "kw": 1e6}
POWER = ("dbm", "dbw", *MILLIWATTS)
# An "arfcn" is of the kind that the row's technology uses.
CHANNEL_NUMBERS = ("earfcn", "nr-arfcn", "uarfcn", "gsm-arfcn", "wifi-channel", "arfcn")
BAND_NAME = "band-name"  # such as LTE 800
PAIR_ORDERS = ("lat,lon", "lon,lat", "x,y")

# The parts of a cell's identity, in the order in which an id lists them.
PARTS = (
    *("operator", "plmn", "mcc", "mnc", "technology", "band", "arfcn", "channel", "area"),
    *("site", "node", "cell", "name", "device", "sector", "mac", "global", "code"),
)
# The parts that can name a cell by themselves, the most telling first.
NAMING_PARTS = ("cell", "name", "device", "mac", "global", "sector", "code")
# Cells that differ in one of these do not share their spectrum, or not their owner.
KINDS = {
    "operators": ("operator", "plmn", "mcc", "mnc"),
    "technologies": ("technology",),
    "bands or carriers": ("band", "arfcn", "channel"),
}
KIND_PARTS = tuple(part for parts in KINDS.values() for part in parts)

POSITION_ROLES = ("lat", "lon", "x", "y", "position")
AMOUNT_ROLES = ("demand", "revenue")
LEVEL_ROLES = ("level", "transmitter")
TILT_ROLES = ("tilt", "elevation")
POWER_ROLES = ("power", "eirp", "erp")
ROLE_OF_POWER_KIND = {"conducted": "power", "eirp": "eirp", "erp": "erp"}
RULE_ROLES = tuple(Rules.model_fields)
# Several columns may have one of these.
REPEATABLE_ROLES = ("point", "id", "transmitter", *TILT_ROLES, UNUSED)

_SITE_ROLES = ("id", *POSITION_ROLES, "azimuth", "beamwidth", *PARTS)
_ANTENNA_ROLES = ("height", "gain", *TILT_ROLES, *POWER_ROLES, "carrier")
# For each kind of table.
ROLES: Mapping[str, tuple[str, ...]] = {
    "signals": ("point", *POSITION_ROLES, *LEVEL_ROLES, *PARTS, *AMOUNT_ROLES, UNUSED),
    "sites": (*_SITE_ROLES, *_ANTENNA_ROLES, *RULE_ROLES, UNUSED),
    "places": (*_SITE_ROLES, UNUSED),
    "receivers": ("id", *POSITION_ROLES, *AMOUNT_ROLES, UNUSED),
    "rules": ("id", *RULE_ROLES, UNUSED),
}

# The units that each role's numbers may have. The first is that of a column without one.
UNITS: Mapping[str, tuple[str, ...]] = {
    **dict.fromkeys(("lat", "lon", "azimuth", *TILT_ROLES), tuple(ANGLE)),
    **dict.fromkeys(("x", "y", "height"), tuple(LENGTH)),
    **dict.fromkeys(LEVEL_ROLES, ("dbm", "db", "dbi", *POWER[1:])),
    **dict.fromkeys((*POWER_ROLES, "min_power_dbm", "max_power_dbm"), POWER),
    "position": PAIR_ORDERS,
    "gain": ("dbi", "dbd", "db", "dbm"),
    "carrier": (*FREQUENCY, *CHANNEL_NUMBERS, BAND_NAME),
    "demand": tuple(RATE),
}
