"""Colours, labels and saving, the same in every figure."""

import io
import textwrap
import warnings
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under the common colour blindnesses.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
GREY = "#BBBBBB"
VALUE_LABELS = {"coverage": "receivers served", "revenue": "revenue"}
_DPI = 130


def literal(text: object, width: int = 48) -> str:
    """A user's text, wrapped and cut to fit, in which `$` starts no formula."""
    printable = "".join(c if c.isprintable() else " " for c in str(text))
    lines = textwrap.wrap(printable, width, max_lines=3, placeholder="…", break_on_hyphens=False)
    return "\n".join(lines).replace("$", r"\$")


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def say(ax: Axes, message: str) -> Axes:
    """Fill a panel that has nothing to show."""
    ax.text(0.5, 0.5, message, ha="center", va="center", color="#555555", transform=ax.transAxes)
    return ax


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def render(figure: Figure, kind: str) -> bytes:
    """A figure as PNG or PDF."""
    options: dict[str, Any] = {"metadata": {"CreationDate": None}} if kind == "pdf" else {}
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(data, format=kind, dpi=_DPI, **options)
    figure.set_layout_engine("none")  # the layout stands, and a second format is spared the work
    return data.getvalue()
