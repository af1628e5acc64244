"""Forwards to `source_digest`."""

from pfmap_deap.usercode.source_digest import Root
from pfmap_deap.usercode.source_digest import source_digest as outline

__all__ = ["Root", "outline"]
