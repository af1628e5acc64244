"""The table with which an experiment's results show themselves in a notebook."""

from collections.abc import Sequence

from pfmap_deap.experiments.storage.measures import Measure
from pfmap_deap.experiments.storage.run_counts import RunCounts
from pfmap_deap.html_tables import table_html

_MOST_ROWS = 30
_HEADER = ("instance", "configuration", "finished", "failed", "missing", "mean", "sd", "best")


def overview_html(
    name: str, measure: Measure, combinations: Sequence[tuple[str, str, RunCounts]]
) -> str:
    """Each combination is an instance's name, a configuration's label, and its runs."""
    title = f"Results of {name}: {measure.name}, of which {measure.direction}."
    if any(counts.failed for _, _, counts in combinations):
        title += f" {measure.failure_rule}"
    if len(combinations) > _MOST_ROWS:
        title += f" These are the first {_MOST_ROWS} of {len(combinations):,} rows."
    rows = [
        (instance, label, counts.finished, counts.failed, counts.missing, *_spread(counts, measure))
        for instance, label, counts in combinations[:_MOST_ROWS]
    ]
    return table_html(title, _HEADER, rows)


def _spread(counts: RunCounts, measure: Measure) -> tuple[float | None, float | None, float | None]:
    """Return the mean, the standard deviation and the best value, as far as there are runs."""
    values = list(counts.values.values())
    if not values:
        return None, None, None
    best = max(values) if measure.is_maximised else min(values)
    return counts.mean, counts.standard_deviation, best
