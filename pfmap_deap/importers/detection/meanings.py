"""What a heading says: a cell's measure, a part of its identity, or a role by its words."""

from functools import lru_cache
from typing import NamedTuple

from pfmap_deap.importers import vocabulary
from pfmap_deap.importers.formats.table import Column
from pfmap_deap.importers.headings import Heading, key_of, words_of
from pfmap_deap.importers.vocabulary import MEASURES, PART_NAMES, TAG, TAGGED_NAME, fits

_NAMES = MEASURES | PART_NAMES
# Among unknown words, these say too little: "power" and "value" may be anything's.
_TOO_COMMON = "power value reading level signal gain loss pl tx server ch ci name network radio rat"
_MORE_NAMES = {"device": "gateway anchor router", "mac": "bssid mac"}


class Meaning(NamedTuple):
    what: str  # a measure, or a part
    technology: str = ""
    neighbour: str = ""  # equal for one neighbour's columns, and empty for the serving cell's


class _Keywords(NamedTuple):
    """Patterns for the folded words of a heading."""

    any_of: str
    none_of: str = ""
    beside: str = ""  # if given, one of these must be there too


_NOT_TODAY = "old prev\\w* min max diff delta err\\w* acc\\w* count id type offset range limit"
_OF_A_RECEIVER = "rx ue user receiver phone mobile ms"
_PLACE = "pos position coord\\w* loc location axis utm rd lambert point"
_TRANSMITTER = "tx ant antenna bs site cell sector"
_MECHANICAL = "m mec\\w* 机械\\w*"
_ELECTRICAL = "e el ele[ck]\\w* eletr\\w* ret 电\\w*"
_TILT = "\\w*tilt \\w*neigung absenkung inclina\\w* \\w*倾角 наклон\\w*"

_KEYWORDS = {
    "lat": (_Keywords("lat latitud\\w* \\w*纬度 \\w*緯度 широта", _NOT_TODAY),),
    "lon": (_Keywords("lon long lng longitud\\w* \\w*经度 \\w*経度 долгота", _NOT_TODAY),),
    "x": (_Keywords("x", _NOT_TODAY, _PLACE), _Keywords("easting", _NOT_TODAY)),
    "y": (_Keywords("y", _NOT_TODAY, _PLACE), _Keywords("northing", _NOT_TODAY)),
    "azimuth": (
        _Keywords(
            "a[zc][iy]mut\\w* azim azi az \\w*strahlrichtung \\w*方位角 方向角 азимут",
            f"{_NOT_TODAY} {_OF_A_RECEIVER} beam\\w* width bw",
        ),
        _Keywords("dir direction bearing heading orient\\w*", _NOT_TODAY, _TRANSMITTER),
    ),
    "height": (
        _Keywords(
            "height ht hgt hauteur \\w*hoe?he hoogte altura altezza \\w*挂高 站高 высота "
            "(ke)?tinggi(an)? wysoko\\w* vyska hojd yukseklik",
            f"{_NOT_TODAY} {_OF_A_RECEIVER} sea asl amsl msl nn nhn mer mar ground terrain sol "
            "gelae?nde\\w* building roof clutter dim\\w* size abs\\w* geoid ellips\\w*",
        ),
        _Keywords("h agl", f"{_NOT_TODAY} beam\\w* width bw pattern", _TRANSMITTER),
        _Keywords("agl", _NOT_TODAY),
    ),
    "gain": (
        _Keywords(
            "gain ganho ganancia \\w*gewinn guadagno \\w*增益", f"{_NOT_TODAY} rx ue path amp\\w*"
        ),
    ),
    "tilt": (_Keywords(_TILT, _NOT_TODAY),),
    "mechanical tilt": (
        _Keywords(_TILT, _NOT_TODAY, _MECHANICAL),
        _Keywords("m(ec\\w*)?(down)?tilt 机械\\w*倾角 mdt", _NOT_TODAY),
    ),
    "electrical tilt": (
        _Keywords(_TILT, _NOT_TODAY, _ELECTRICAL),
        _Keywords("e(le\\w*)?(down)?tilt 电\\w*倾角 edt", _NOT_TODAY),
        _Keywords("el", _NOT_TODAY, _TRANSMITTER),
    ),
    "power": (
        _Keywords(
            "power pwr puissance \\w*leistung poten[cz]i?a vermogen e?irp erp pire "
            "\\w*功率 мощность",
            f"{_NOT_TODAY} {_OF_A_RECEIVER} received consum\\w* supply density source class",
        ),
    ),
    "carrier": (
        _Keywords(
            "fre[qc]\\w* 频率 частота", f"{_NOT_TODAY} rx ul up\\w* band\\w* width reuse end stop"
        ),
    ),
    "id": (
        _Keywords(
            "id name nome? nombre num\\w* no nr code codigo",
            "type owner operat\\w*",
            "site station esta[cz]\\w* stac\\w* bts cell sector tower antenn?[ae]",
        ),
    ),
}
# In a survey, a position with one of these words is the transmitter's.
OF_A_TRANSMITTER = f"{_TRANSMITTER} tower ap gateway gw bts enb gnb base beacon anchor"
TIME_WORDS = "time timestamp datetime date epoch scan ts zeit\\w* hora heure"
FLOOR_WORDS = "floor storey building etage piso andar stockwerk"


@lru_cache(maxsize=2**15)
def close_meaning(heading: Heading) -> Meaning | None:
    """The meaning of a heading all of whose words are known, such as `Neighbor RxLev (dBm)(0)`."""
    if found := _of_key(heading.key):
        return found
    if "/" in heading.name:  # as in RSRP/RSCP, for whichever technology a row has
        return _of_key(key_of(heading.name.partition("/")[0]))
    words = [word for word in words_of(heading.name) if not fits(vocabulary.NEUTRAL_WORDS, word)]
    found = _of_key("".join(words))
    return found if found and found.what != "vague" else None


@lru_cache(maxsize=2**15)
def loose_meaning(heading: Heading) -> Meaning | None:
    """The meaning of a heading that also has unknown words, such as `KPI Serving RSRP Rx0`."""
    words = words_of(heading.name)[:12]
    for length in (3, 2, 1):
        for start in range(len(words) - length, -1, -1):
            name = "".join(words[start : start + length])
            others = words[:start] + words[start + length :]
            what = next((w for w, names in _NAMES.items() if fits(names, name)), None)
            what = what or next((w for w, names in _MORE_NAMES.items() if fits(names, name)), None)
            if what is None or fits(_TOO_COMMON, name) or _is_only_a_tag(name, others):
                continue
            if any(fits(vocabulary.ALTERING_WORDS, word) for word in others):
                return None
            return _tagged(what, [word for word in others if word.isdigit() or TAG.fullmatch(word)])
    return None


def _is_only_a_tag(name: str, others: tuple[str, ...]) -> bool:
    """In `cell_load` and `ap_vendor`, the cell and the access point only own something else."""
    if not fits("cell ap site sector station node beacon gateway anchor router dbm", name):
        return False
    if name == "dbm":
        return any(fits(" ".join(MEASURES.values()), word) for word in others)
    return not all(TAG.fullmatch(word) or fits("id name no number eui", word) for word in others)


def _of_key(key: str) -> Meaning | None:
    found = TAGGED_NAME.fullmatch(key) if len(key) <= vocabulary.LONGEST_KEY else None
    if not found:
        return None
    what = next(what for what, names in _NAMES.items() if fits(names, found["name"]))
    return _tagged(what, TAG.findall(found["before"]) + TAG.findall(found["after"]))


def _tagged(what: str, tags: list[str]) -> Meaning:
    neighbour = "".join(tag for tag in tags if tag.isdigit() or fits(vocabulary.LIST_TAGS, tag))
    if not neighbour and any(fits(vocabulary.NEIGHBOUR_TAGS, tag) for tag in tags):
        neighbour = "neighbour"
    technology = "".join(tag for tag in tags if fits(vocabulary.TECHNOLOGY_TAGS, tag))
    return Meaning(what, technology, neighbour)


def mentions(column: Column, role: str) -> bool:
    """Whether a heading has the words of a role."""
    return any(
        has_word(column, keywords.any_of)
        and not has_word(column, keywords.none_of)
        and (not keywords.beside or has_word(column, keywords.beside))
        for keywords in _KEYWORDS.get(role, ())
    )


def has_word(column: Column, patterns: str) -> bool:
    return any(fits(patterns, word) for word in column.words)
