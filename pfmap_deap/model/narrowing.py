"""Forwards to `restrictions`."""

from pfmap_deap.model.restrictions import matching_ids, near_start, with_margin

__all__ = ["matching_ids", "near_start", "with_margin"]
