"""Column headings: their units, and the usual names of each role."""

import re
from typing import NamedTuple

# Per kind of quantity, the factor from each unit to the one that instances use.
LENGTH = {"m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0, "ft": 0.3048, "feet": 0.3048}
ANGLE = {"deg": 1.0, "degrees": 1.0, "°": 1.0, "dms": 1.0, "dd": 1.0, "wgs84": 1.0}
DECIBELS = {"db": 1.0, "dbm": 1.0, "dbi": 1.0}
RATE = {
    f"{prefix}{per_second}": factor
    for prefix, factor in {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}.items()
    for per_second in ("bps", "bit/s", "b/s")
}
UNITS = {*LENGTH, *ANGLE, *DECIBELS, *RATE, "dbw", "dbd", "mw", "w", "rad", "eur", "usd", "€", "$"}

# Names in one group are equally likely; a later group counts only if no earlier one is present.
ROLES = {
    "point": (
        "point pointid pointname testpoint tp receiver receiverid rx rxid ue ueid",
        "id location locationid sample sampleid",
        "name label user userid customer",
    ),
    "cell": (
        "cell cellid cellname transmitter transmitterid tx txid",
        "sector sectorid ap apid accesspoint bssid mac pci eci server",
        "site siteid bs basestation station",
    ),
    "level": (
        "level rsrp nrsrp ssrsrp rssi rss rscp rxlev rxlevel rxpower signal signallevel "
        "signalstrength receivedpower receivedlevel pathloss loss pl attenuation gain pathgain",
        "reading value power dbm",
    ),
    "site": (
        "cell cellid cellname sectorid transmitter transmitterid",
        "site siteid",
        "id",
        "sitename name station label",
    ),
    "lat": ("lat latitude gpslat gpslatitude",),
    "lon": ("lon long lng longitude gpslon gpslongitude",),
    "x": ("x east easting posx xpos xcoord",),
    "y": ("y north northing posy ypos ycoord",),
    "position": ("position coordinates coords latlon latlong latlng lonlat gps wkt geometry",),
    "demand": ("demand traffic trafficdemand",),
    "revenue": ("revenue",),
    "height": ("height antennaheight mastheight heightagl agl",),
    "azimuth": ("azimuth az bearing direction",),
    "gain": ("gain antennagain",),
    "min_power_dbm": ("minpower minpowerdbm minimumpower powermin pmin mintxpower",),
    "max_power_dbm": ("maxpower maxpowerdbm maximumpower powermax pmax maxtxpower",),
    "frequencies": ("allowedfrequencies allowedchannels", "frequencies"),
    "max_frequencies": ("maxfrequencies maxchannels",),
    "always_on": ("alwayson",),
    "fixed_dbm": ("fixed fixeddbm fixedpower lockedpower",),
    "foreign": ("foreign",),
}
_NO_TRANSMITTER = re.compile(
    r"(time|timestamp|datetime|date|epoch|utc|floor|room|building|space|zone|user|phone|device|"
    r"relativeposition|z|alt|altitude|elevation|height|speed|heading|accuracy|index|row|seq|label|"
    r"class|noise|sinr|snr|rsrq|temperature|frequency|channel|earfcn|unnamed0)(id|no|number)?"
)


class Heading(NamedTuple):
    name: str  # as written, less the unit
    key: str  # lower case, letters and digits only
    unit: str


def parse_heading(text: str) -> Heading:
    name = " ".join(text.replace("（", "(").replace("）", ")").split())
    bracketed = re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]", name)
    suffixed = re.fullmatch(r"(.+?)(?:\s+in\s+|[\s_]+|\s*[,/]\s*)([^\s_]+)", name)
    for found in (bracketed, suffixed):
        if found and (unit := found[2].replace(" ", "").lower()) in UNITS and found[1]:
            # A bare suffix may belong to a transmitter's id, as in site_W.
            known = _key(found[1]) in _ROLE_KEYS or found[2].lower() in DECIBELS
            if found is bracketed or known:
                return Heading(found[1], _key(found[1]), unit)
    if bracketed and (_key(bracketed[1]) in _ROLE_KEYS or is_no_transmitter(_key(bracketed[1]))):
        return Heading(name, _key(bracketed[1]), bracketed[2].strip().lower())
    return Heading(name, _key(name), "")


def is_role(text: str) -> bool:
    return parse_heading(text).key in _ROLE_KEYS


def is_no_transmitter(key: str) -> bool:
    return bool(_NO_TRANSMITTER.fullmatch(key))


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


_ROLE_KEYS = {name for groups in ROLES.values() for group in groups for name in group.split()}
