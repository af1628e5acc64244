"""Refusing a model that memory cannot hold, before any of it is built."""

import numpy as np

from pfmap_deap import limits
from pfmap_deap.model.instance import Instance

# From the solvers' peak memory in short runs, rounded up. A long search can take more.
_BYTES_PER_ENTRY = 400
_BYTES_PER_LINK = 12_000
_BYTES_PER_GAIN = 64
_ADVICE = "Use the memetic algorithm, or fewer receivers, frequencies or profiles."


def check_model_size(instance: Instance, formulation: str) -> None:
    floor_db = instance.noise_dbm - instance.power_levels_dbm[-1]
    profiles = instance.profiles if instance.demand_mbps.any() else instance.profiles[:1]
    counts = ((instance.gain_db >= floor_db + h.sir_db).sum(axis=1) for h in profiles)
    links = instance.frequencies * np.sum(list(counts), axis=0)
    needed = _BYTES_PER_LINK * links.sum() + _BYTES_PER_GAIN * instance.gain_db.size
    if formulation == "bigm":
        needed += _BYTES_PER_ENTRY * (links @ (instance.gain_db > -np.inf).sum(axis=1))
    limits.check_memory(f"The {formulation} model, with {links.sum():,} links,", needed, _ADVICE)
