"""Forwards to `locations`."""

from pfmap_deap.usercode.locations import user_search_path as own_search_path

__all__ = ["own_search_path"]
