"""Colours, labels, fonts and saving, which are the same in every figure."""

import io
import re
import textwrap
import unicodedata
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib import font_manager, patheffects, rc_context, rcParams, rcParamsDefault
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, FontProperties
from matplotlib.text import Text

from pfmap_deap.errors import warn
from pfmap_deap.files.output import atomic_file

# Okabe and Ito's palette, which stays distinct under the common colour blindnesses.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY_BLUE = "#56B4E9"
BLACK = "#000000"
YELLOW = "#F0E442"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY_BLUE, BLACK, YELLOW)
GREY = "#BBBBBB"
GRID_GREY = "#80808022"  # translucent, so that it is faint on a dark background too
# An axis becomes logarithmic when its largest value is more than this multiple of its smallest.
LOG_SCALE_RATIO = 50
AXIS_NAMES = {
    "generations": "generations",
    "evaluations": "evaluations",
    "seconds": "seconds",
    "cpu_seconds": "CPU seconds",
}
_DPI = 130
_JOINERS = "\u200c\u200d"  # These are not printable, but Persian and Indic words need them.

# Fonts whose names start like this have a box for every character, or signs in place of letters.
_MISLEADING_FONTS = ("last resort", "lastresort", ".", "cm", "stixnonunicode", "stixsize")


def plain_label(text: object, width: int = 48) -> str:
    """Return a user's text for a figure, wrapped and cut to fit, with `$` starting no formula."""
    printable = "".join(c if c.isprintable() or c in _JOINERS else " " for c in str(text))
    printable = _replace_missing_characters(unicodedata.normalize("NFC", printable))
    if wide := [c for c in printable if unicodedata.east_asian_width(c) in ("W", "F")]:
        width = round(width * len(printable) / (len(printable) + 0.8 * len(wide)))
    lines = textwrap.wrap(printable, width, max_lines=3, placeholder="…", break_on_hyphens=False)
    if any(unicodedata.bidirectional(c) in ("R", "AL") for c in printable):
        # Without the marks, a name that reads from the right would reorder the words around it.
        lines = [f"\N{LEFT-TO-RIGHT MARK}{line}\N{LEFT-TO-RIGHT MARK}" for line in lines]
    return "\n".join(lines).replace("$", r"\$")


def is_styled(setting: Any) -> bool:
    """Whether the user's style changes one of Matplotlib's `rcParams`."""
    return bool(rcParams[setting] != rcParamsDefault[setting])


def unless_styled(setting: Any, ours: Any) -> Any:
    """Our choice for one of the `rcParams`, which a user's style overrides."""
    return rcParams[setting] if is_styled(setting) else ours


def prepare_axes(ax: Axes | None) -> Axes:
    """Return the given axes, or those of a new pyplot figure, in the common style."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    if not (rcParams["xtick.top"] or rcParams["ytick.right"] or is_styled("axes.linewidth")):
        ax.spines[["top", "right"]].set_visible(False)  # unless the style is one with a frame
    return ax


def finish_axes(ax: Axes) -> Axes:
    """Set the fonts that the axes need. Every plot that shows a user's text ends with this."""
    _use_fallback_fonts(ax)
    return ax


def show_message(ax: Axes, message: str) -> Axes:
    """Fill a panel that has nothing to show with the reason."""
    ax.text(0.5, 0.5, message, ha="center", va="center", color="#555555", transform=ax.transAxes)
    return ax


def new_figure(width_inches: float, height_inches: float) -> Figure:
    """Return a figure that pyplot does not know of, and so never shows or keeps."""
    return Figure(figsize=(width_inches, height_inches), layout="constrained")


def render(figure: Figure, file_format: str) -> bytes:
    """Return a figure as the content of a "png", "pdf" or "svg" file."""
    options: dict[str, Any] = {}
    if file_format == "pdf":
        options["metadata"] = {"CreationDate": None}  # so that equal figures give equal files
    data = io.BytesIO()
    _use_fallback_fonts(figure)
    with rc_context({"pdf.fonttype": 42}):  # TrueType, since publishers refuse Type 3
        figure.savefig(data, format=file_format, dpi=unless_styled("savefig.dpi", _DPI), **options)
    figure.set_layout_engine("none")  # A second format keeps this layout, and is spared the work.
    return data.getvalue()


def inline_svg(figure: Figure, name: str) -> str:
    """Return a figure as an element of a page. The lines of `Series` get classes for its rules.

    Letters are drawn as outlines, so no text of a user's is left in it.
    """
    with rc_context({"svg.fonttype": "path", "svg.hashsalt": name}):
        text = render(figure, "svg").decode()
    text = re.sub(
        r"<!--.*?-->|<metadata>.*?</metadata>", "", text[text.index("<svg") :], flags=re.S
    )
    text = re.sub(r'id="(series-\d+)"', r'class="series \1"', text)
    # Ids must differ between the figures of one page.
    text = re.sub(r'( id="|href="#|url\(#)', rf"\1{name}-", text)
    return re.sub(r"\s+", " ", text)


def save_figure(figure: Figure, path: Path) -> bytes:
    """Write a figure in the format that the path's suffix names, and return the file's content."""
    data = render(figure, path.suffix.removeprefix("."))
    with atomic_file(path) as file:
        file.write(data)
    return data


def _replace_missing_characters(text: str) -> str:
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


def _use_fallback_fonts(artist: Artist) -> None:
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
