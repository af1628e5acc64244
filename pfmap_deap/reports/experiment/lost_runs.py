"""The runs of a configuration that failed or are missing."""

from typing import NamedTuple

from pfmap_deap.experiments.storage.manifest import Configuration
from pfmap_deap.experiments.storage.results import Results


class LostRuns(NamedTuple):
    """How many of a configuration's runs gave no result, summed over all instances."""

    failed: int
    missing: int


def count_lost_runs(results: Results, configuration: Configuration) -> LostRuns:
    counts = [results.tally(entry.name, configuration) for entry in results.manifest.instances]
    return LostRuns(
        failed=sum(count.failed for count in counts),
        missing=sum(count.missing for count in counts),
    )
