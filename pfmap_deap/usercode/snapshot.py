"""Forwards to `object_digest`."""

from pfmap_deap.usercode.object_digest import object_digest as snapshot

__all__ = ["snapshot"]
