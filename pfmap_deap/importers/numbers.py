"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache

_BLANKS = {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", "nil", "-", "--"}
_BLANKS |= {"-inf", "-infinity"}  # no signal, as numerical tools write it
_FULL_WIDTH = {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
_PLAIN_SIGNS = _FULL_WIDTH | dict.fromkeys(map(ord, "−–—‒‐‑﹣"), "-")
_UNIT = re.compile(r"(?<=[\d.])\s*(dbm|dbi|db|k?m|ft|°|deg|[km]bps|[km]bit/s)$")
_GROUPED = re.compile(r"[+-]?\d{1,3}([ '’\u00a0\u202f\u2009]\d{3})+([.,]\d+)?")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_THOUSANDS = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def plain_signs(text: str) -> str:
    return text.translate(_PLAIN_SIGNS)


def is_blank(text: str) -> bool:
    return plain_signs(text).lower() in _BLANKS


def written_unit(text: str) -> str:
    """The unit that follows the number in a cell, if any."""
    found = _UNIT.search(text.lower())
    return found[1] if found else ""


@lru_cache(maxsize=2**16)
def readings(text: str) -> tuple[float | None, float | None]:
    """A cell's value if the decimal mark is a point, and if it is a comma; None if it has none."""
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


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell cannot be read without."""
    found = set()
    for with_point, with_comma in map(readings, set(cells)):
        if (with_point is None) != (with_comma is None):
            found.add("." if with_comma is None else ",")
    return found
