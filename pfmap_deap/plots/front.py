"""The plot of a Pareto front."""

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pfmap_deap.model.objectives import OBJECTIVES
from pfmap_deap.planning.front import Front
from pfmap_deap.plots.series import line_styles
from pfmap_deap.plots.style import GRID_GREY, LOG_SCALE_RATIO, prepare_axes

COST_LABELS = {"power": "total power (W)", "cells": "cells on", "changes": "transmitters changed"}


def plot_front(front: Front, ax: Axes | None = None) -> Axes:
    """Plot the highest value that was reached at each cost.

    Args:
        front: The `Front` that `tradeoff` returned.
        ax: The Matplotlib axes to draw on. The default is a new figure.

    Returns:
        The axes.
    """
    ax = prepare_axes(ax)
    points = front.points
    with_cost = [point for point in points if point.cost > 0]
    if front.against != "power":
        ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    elif with_cost and with_cost[-1].cost > LOG_SCALE_RATIO * with_cost[0].cost:
        points = with_cost  # A logarithmic axis has no place for a cost of 0.
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(FuncFormatter(lambda watts, _: f"{watts:g}"))
    costs = [point.cost for point in points]
    values = [point.value for point in points]
    style = line_styles(1)[0] | {"marker": "o", "markevery": None}
    ax.plot(costs, values, drawstyle="steps-post", **style)
    objective = OBJECTIVES[front.result.objective]
    ax.set(xlabel=COST_LABELS[front.against], ylabel=objective.label)
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=objective.is_count))
    ax.grid(color=GRID_GREY)
    return ax
