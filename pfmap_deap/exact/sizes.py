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
    """Raise an `InputError` if the model would probably not fit into the free memory."""
    # At full power, this gain gives a signal that equals the noise.
    noise_gain_db = instance.noise_dbm - instance.power_levels_dbm[-1]
    # Without demand, bandwidth never matters, and the model needs only one profile.
    profiles = instance.profiles if instance.demand_mbps.any() else instance.profiles[:1]
    servers = [(instance.gain_db >= noise_gain_db + h.sir_db).sum(axis=1) for h in profiles]
    links = instance.frequencies * np.sum(servers, axis=0)  # by receiver
    needed = _BYTES_PER_LINK * links.sum() + _BYTES_PER_GAIN * instance.gain_db.size
    if formulation == "bigm":  # each link's row has an entry for every transmitter in range
        needed += _BYTES_PER_ENTRY * (links @ (instance.gain_db > -np.inf).sum(axis=1))
    limits.check_memory(f"The {formulation} model, with {links.sum():,} links,", needed, _ADVICE)
