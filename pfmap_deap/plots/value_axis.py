"""The label and the ticks of an axis that shows the objective's value."""

from matplotlib.ticker import MaxNLocator

from pfmap_deap.experiments.storage.results import VALUE_LABELS
from pfmap_deap.model.instance import Objective


def value_label(objective: Objective) -> str:
    return VALUE_LABELS[objective]


def value_ticks(objective: Objective, most_intervals: int) -> MaxNLocator:
    """Return a tick locator. Coverage is a count, so its ticks are whole numbers."""
    return MaxNLocator(most_intervals, integer=objective == "coverage")
