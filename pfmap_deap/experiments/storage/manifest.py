"""Another path to the classes of `design.manifest`."""

from pfmap_deap.experiments.design.manifest import Configuration, InstanceEntry, Manifest

__all__ = ["Configuration", "InstanceEntry", "Manifest"]
