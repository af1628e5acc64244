"""Colours, labels and saving, which are the same in every figure."""

import io
import textwrap
import unicodedata
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfmap_deap.files.output import atomic_file
from pfmap_deap.plots.fonts import replace_missing_characters, use_fallback_fonts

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
GRID_GREY = "#EEEEEE"
# An axis becomes logarithmic when its largest value is more than this multiple of its smallest.
LOG_SCALE_RATIO = 50
_DPI = 130
_JOINERS = "\u200c\u200d"  # These are not printable, but Persian and Indic words need them.


def plain_label(text: object, width: int = 48) -> str:
    """Return a user's text for a figure, wrapped and cut to fit, with `$` starting no formula."""
    printable = "".join(c if c.isprintable() or c in _JOINERS else " " for c in str(text))
    printable = replace_missing_characters(unicodedata.normalize("NFC", printable))
    if wide := [c for c in printable if unicodedata.east_asian_width(c) in ("W", "F")]:
        width = round(width * len(printable) / (len(printable) + 0.8 * len(wide)))
    lines = textwrap.wrap(printable, width, max_lines=3, placeholder="…", break_on_hyphens=False)
    if any(unicodedata.bidirectional(c) in ("R", "AL") for c in printable):
        # Without the marks, a name that reads from the right would reorder the words around it.
        lines = [f"\N{LEFT-TO-RIGHT MARK}{line}\N{LEFT-TO-RIGHT MARK}" for line in lines]
    return "\n".join(lines).replace("$", r"\$")


def prepare_axes(ax: Axes | None) -> Axes:
    """Return the given axes, or those of a new pyplot figure, in the common style."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def finish_axes(ax: Axes) -> Axes:
    """Set the fonts that the axes need. Every plot that shows a user's text ends with this."""
    use_fallback_fonts(ax)
    return ax


def show_message(ax: Axes, message: str) -> Axes:
    """Fill a panel that has nothing to show with the reason."""
    ax.text(0.5, 0.5, message, ha="center", va="center", color="#555555", transform=ax.transAxes)
    return ax


def new_figure(width_inches: float, height_inches: float) -> Figure:
    """Return a figure that pyplot does not know of, and so never shows or keeps."""
    return Figure(figsize=(width_inches, height_inches), layout="constrained")


def render(figure: Figure, file_format: str) -> bytes:
    """Return a figure as the content of a "png" or a "pdf" file."""
    options: dict[str, Any] = {}
    if file_format == "pdf":
        options["metadata"] = {"CreationDate": None}  # so that equal figures give equal files
    data = io.BytesIO()
    use_fallback_fonts(figure)
    with rc_context({"pdf.fonttype": 42}):  # TrueType, since publishers refuse Type 3
        figure.savefig(data, format=file_format, dpi=_DPI, **options)
    figure.set_layout_engine("none")  # A second format keeps this layout, and is spared the work.
    return data.getvalue()


def save_figure(figure: Figure, path: Path) -> bytes:
    """Write a figure in the format that the path's suffix names, and return the file's content."""
    data = render(figure, path.suffix.removeprefix("."))
    with atomic_file(path) as file:
        file.write(data)
    return data
