"""Numbers, latitudes and longitudes, as people and spreadsheets write them."""

import math
import re

from pfmap_deap.errors import InputError

_BLANKS = {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", "nil", "-", "--"}
_BLANKS |= {"<null>"}  # as ArcGIS writes it
_BLANKS |= {"-inf", "-infinity"}  # no signal, as numerical tools write it
_FULL_WIDTH = {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_PLAIN_SIGNS = _FULL_WIDTH | dict.fromkeys(map(ord, "−–—‒‐‑﹣"), "-")
_UNIT = re.compile(r"(?<=[\d.])\s*(dbm|dbi|db|dbw|k?m|ft|°|deg|[km]?w|[kmg]hz|[km]bps|[km]bit/s)$")
_GROUPED = re.compile(r"[+-]?\d{1,3}([ '’\u00a0\u202f\u2009]\d{3})+([.,]\d+)?")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
# Nearly every cell is like this. Three decimals could be thousands, and take the long way.
_SIMPLE = re.compile(r"-?\d{1,15}(?:([.,])(?!\d{3}$)\d{1,30})?", re.ASCII)
_THOUSANDS = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}

_NUMBER = r"\d+(?:[.,]\d+)?"
_DECIMAL = re.compile(rf"-?{_NUMBER}", re.ASCII)
_ANGLE = re.compile(
    rf"""(?P<before>[NSEW])?\s*(?P<sign>[+-])?\s*
    (?P<degrees>{_NUMBER})\s*(?:°|DEG|D)?
    (?:(?<![\d.,])[\s:-]*(?P<minutes>{_NUMBER})|[:-](?P<joined>{_NUMBER}))?\s*'?
    (?:(?:(?<![\d.,])[\s:-]*|[:-])(?P<seconds>{_NUMBER})\s*"?)?
    \s*(?P<after>[NSEW])?""",
    re.VERBOSE,
)
_MARKS = str.maketrans(
    {**dict.fromkeys("º˚", "°"), **dict.fromkeys("′’´‘", "'"), **dict.fromkeys("″”“", '"')}
)
_POINT = re.compile(r"POINT\s*Z?\s*\(\s*(\S+)\s+([^\s)]+)[^)]*\)", re.IGNORECASE)
# A GeoJSON point, or a record of two coordinates, written into one cell.
_GEOJSON_POINT = re.compile(r"\{.*coordinates\W+?\[\s*([-\d.]+),\s*([-\d.]+).*\}")
_KEYED = [re.compile(rf"\b{key}\w*['\"]?\s*[:=]\s*([-\d.]+)") for key in ("lat", "l(?:on|ng)")]


def plain_signs(text: str) -> str:
    return text.translate(_PLAIN_SIGNS)


def is_blank(text: str) -> bool:
    return not text[-1:].isdigit() and plain_signs(text).lower() in _BLANKS


def written_unit(text: str) -> str:
    """The unit that follows the number in a cell, if any."""
    found = None if text[-1:].isdigit() else _UNIT.search(text.lower())
    return found[1] if found else ""


def readings(text: str) -> tuple[float | None, float | None]:
    """A cell's value if the decimal mark is a point, and if it is a comma; None if it has none."""
    if simple := _SIMPLE.fullmatch(text):
        value = float(text.replace(",", "."))
        return None if simple[1] == "," else value, None if simple[1] == "." else value
    bare = _UNIT.sub("", plain_signs(text).lower().removeprefix("'"))
    bare = re.sub(r"^([+-]) +", r"\1", bare)
    if _GROUPED.fullmatch(bare):
        bare = re.sub(r"[^\d.,+-]", "", bare)
    return _value(bare, ".", ","), _value(bare, ",", ".")


def _value(text: str, decimal: str, thousands: str) -> float | None:
    if thousands in text:
        if not _THOUSANDS[decimal].fullmatch(text):
            return None
        text = text.replace(thousands, "")
    text = text.replace(decimal, ".")
    return float(text) if _PLAIN.fullmatch(text) and math.isfinite(float(text)) else None


def is_number(text: str) -> bool:
    return readings(text) != (None, None)


def parse_angle(text: str) -> tuple[float, str] | None:
    """Signed degrees, and the hemisphere's letter or "", or None if the text is no angle."""
    if _DECIMAL.fullmatch(text):
        return float(text.replace(",", ".")), ""
    text = plain_signs(text).translate(_MARKS).replace("''", '"').strip()
    # Some registers put the letter in place of the degree sign: 20E47'02" or 20E4702.
    text = re.sub(r"^(\d{1,3})\s*([NSEW])\s*(\d\d?'|\d\d(?=\s*\d\d))(.*)", r"\1°\3 \4\2", text)
    # In 41d49m27s the s means seconds; in 41d49m27S too, unless nothing else names a hemisphere.
    text = re.sub(rf"([mM])\s*({_NUMBER})\s*(s|S(?=\s*[NSEW]))", r'\1\2"', text)
    text = re.sub(r"(?<=\d)\s*M(?![A-DF-MO-RT-V])", "'", text.upper())
    text = re.sub(r"^(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?)\s*([NSEW])$", r"\1 \2 \3\4", text)
    found = _ANGLE.fullmatch(text)
    if not found or (found["before"] and found["after"]):
        return None
    written = [found["degrees"], found["minutes"] or found["joined"], found["seconds"]]
    parts = [float(part.replace(",", ".")) for part in written if part]
    letter = found["before"] or found["after"] or ""
    fractional = any(part % 1 for part in parts[:-1])
    if (
        fractional
        or max(parts[1:], default=0) >= 60
        or (found["sign"] == "-" and letter in ("N", "E"))
    ):
        return None
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if found["sign"] == "-" or letter in ("S", "W") else degrees, letter


def names_its_order(text: str) -> bool:
    """Whether a field is a position that says itself which number is the latitude."""
    is_keyed = text.startswith("{") and all(key.search(text) for key in _KEYED)
    return bool(is_keyed or _POINT.fullmatch(text) or _GEOJSON_POINT.fullmatch(text))


def parse_pair(text: str, longitude_first: bool) -> tuple[float, float]:
    """Latitude and longitude from one field. Hemisphere letters override the order."""
    point = _POINT.fullmatch(text.strip()) or _GEOJSON_POINT.fullmatch(text)
    keyed = [found[1] for key in _KEYED if (found := key.search(text))]
    if point:
        text, longitude_first = f"{point[1]};{point[2]}", True
    elif len(keyed) == 2:
        text, longitude_first = ";".join(keyed), False
    text = text.strip("()[] ")
    for separator in (r"\s*[;/]\s*", r",\s+", r"\s+|(?<=[NSEW])|(?=[NSEW])", ","):
        pairs = set()
        for cut in re.finditer(separator, text):
            first, second = parse_angle(text[: cut.start()]), parse_angle(text[cut.end() :])
            if first and second and bool(first[1]) == bool(second[1]):
                swap = first[1] in ("E", "W") if first[1] else longitude_first
                latitude, longitude = (second, first) if swap else (first, second)
                if latitude[1] in ("", "N", "S") and longitude[1] in ("", "E", "W"):
                    pairs.add((latitude[0], longitude[0]))
        if len(pairs) == 1:
            return pairs.pop()
    raise InputError(f"{text!r:.60} is not clearly one latitude and one longitude")
