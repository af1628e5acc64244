"""The ticks of an axis that shows a measure."""

from matplotlib.ticker import MaxNLocator


def value_ticks(is_count: bool, most_intervals: int) -> MaxNLocator:
    """Return a tick locator. The ticks of a count, such as coverage, are whole numbers."""
    return MaxNLocator(most_intervals, integer=is_count)
