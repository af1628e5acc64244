"""Installed fonts for the letters that Matplotlib's own font lacks."""

import unicodedata
from contextlib import suppress
from functools import cache
from pathlib import Path

from matplotlib import font_manager, patheffects
from matplotlib.artist import Artist
from matplotlib.font_manager import FontEntry, FontProperties
from matplotlib.text import Text

from pfmap_deap.errors import warn

# Fonts whose names start like this have a box for every character, or signs in place of letters.
_MISLEADING_FONTS = ("last resort", "lastresort", ".", "cm", "stixnonunicode", "stixsize")


def replace_missing_characters(text: str) -> str:
    """Replace each character that no font has with its code point.

    Matplotlib would draw a box for it, and different names would then look the same.
    """
    missing = [c for c in _non_ascii_characters(text) if _family_with(c) is None]
    for character in missing:
        _warn_of_script(unicodedata.name(character, "unnamed").split()[0])
    return "".join(f"<{ord(c):04X}>" if c in missing else c for c in text)


def _non_ascii_characters(text: str) -> list[str]:
    return [character for character in dict.fromkeys(text) if not character.isascii()]


@cache  # so that it warns once, however many figures there are
def _warn_of_script(script: str) -> None:
    warn(
        f"No installed font has some {script} characters of a name, so figures show their Unicode "
        "numbers, as in <4E2D>. Install a font that has them, such as Noto Sans, and draw again."
    )


def use_fallback_fonts(artist: Artist) -> None:
    """Set the fonts that each text in an artist needs, so that users can save it themselves."""
    for text in artist.findobj(Text):
        font = text.get_fontproperties()
        characters = _non_ascii_characters(text.get_text())
        missing = [c for c in characters if not _has_character(font_manager.findfont(font), c)]
        families = list(dict.fromkeys(filter(None, map(_family_with, missing))))
        if not families:
            continue
        text.set_fontweight("normal")  # few fallbacks come in bold
        text.set_fontfamily(list(dict.fromkeys([*font.get_family(), *families])))
        if not all(_is_truetype(_font_file(family)) for family in families):
            # Matplotlib would embed it in a PDF as TrueType, which readers refuse. A path
            # effect makes it draw the outlines instead.
            text.set_path_effects([patheffects.Normal()])


@cache
def _family_with(character: str) -> str | None:
    """Return the name of the preferred font family that has a character, if any has it."""
    if _has_character(font_manager.findfont(FontProperties()), character):
        return FontProperties().get_name()
    return next((name for name in _families() if _has_character(_font_file(name), character)), None)


@cache
def _families() -> list[str]:
    """Return the names of the usable font families, with the plain sans-serif ones first."""
    manager = font_manager.fontManager
    known = {entry.fname for entry in manager.ttflist}
    # Matplotlib's cached list lacks the fonts that were installed after it was made.
    for file in sorted(set(font_manager.findSystemFonts()) - known):
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(file)

    def preference(entry: FontEntry) -> tuple[bool, int, str]:
        return "Sans" not in entry.name, len(entry.name), entry.name

    usable = [
        entry
        for entry in manager.ttflist
        if (entry.style, entry.weight) in (("normal", 400), ("normal", "normal"))
        and not entry.name.lower().startswith(_MISLEADING_FONTS)
        and Path(entry.fname).exists()
    ]
    return list(dict.fromkeys(entry.name for entry in sorted(usable, key=preference)))


def _font_file(family: str) -> str:
    return font_manager.findfont(FontProperties(family=[family]))


def _has_character(file: str, character: str) -> bool:
    try:
        return bool(font_manager.get_font(file).get_char_index(ord(character)))
    except (OSError, RuntimeError):  # a damaged font, or one of bitmaps
        return False


@cache
def _is_truetype(file: str) -> bool:
    """Return whether the first font in a file lists TrueType outlines among its tables."""
    with Path(file).open("rb") as font:
        if font.read(4) == b"ttcf":  # A collection has the offset of its first font at byte 12.
            font.seek(12)
            font.seek(int.from_bytes(font.read(4)))
        return b"glyf" in font.read(1024)
