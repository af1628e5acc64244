"""A Pareto front."""

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pfmap_deap.experiments.storage.results import VALUE_LABELS
from pfmap_deap.planning.front import Front
from pfmap_deap.plots.style import COLOURS, axes

COST_LABELS = {"power": "total power (W)", "cells": "cells on", "changes": "transmitters changed"}
_LOG_SPAN = 50


def plot_front(front: Front, ax: Axes | None = None) -> Axes:
    """The most that was reached at each cost."""
    ax, points = axes(ax), front.points
    paid = [point for point in points if point.cost > 0]
    if front.against != "power":
        ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    elif paid and paid[-1].cost > _LOG_SPAN * paid[0].cost:
        points = paid
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(FuncFormatter(lambda watts, _: f"{watts:g}"))
    costs, values = [point.cost for point in points], [point.value for point in points]
    ax.plot(costs, values, "o-", drawstyle="steps-post", color=COLOURS[0], markersize=4, lw=1)
    ax.set(xlabel=COST_LABELS[front.against], ylabel=VALUE_LABELS[front.result.objective])
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=front.result.objective == "coverage"))
    ax.grid(color="#EEEEEE")
    return ax
