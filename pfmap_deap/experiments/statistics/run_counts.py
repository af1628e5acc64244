"""Another path to the class of `storage.run_counts`."""

from pfmap_deap.experiments.storage.run_counts import RunCounts

__all__ = ["RunCounts"]
