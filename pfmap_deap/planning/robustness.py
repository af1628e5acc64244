"""How a plan fares when the gains are not quite what the instance says."""

from typing import NamedTuple

import numpy as np

from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.planning.diagnosis import Diagnosis, link_levels

ERROR_DB = 3.0
_MOST_DRAWS = 20
_GAINS_IN_ALL_DRAWS = 1_000_000  # so that a large instance gets fewer draws


class Robustness(NamedTuple):
    """Mean counts of receivers, over draws of a normal error of `ERROR_DB` on each gain."""

    links_hold: float  # served through the listed server, frequency and profile
    served: float  # at the same powers, once all receivers have chosen their links again


def estimate_robustness(diagnosis: Diagnosis) -> Robustness:
    """Perturb the gains a few times. The seed is fixed, so a plan always gets the same answer."""
    instance, genes, links = diagnosis.instance, diagnosis.genes, diagnosis.links
    threshold_db = np.array([profile.sir_db for profile in instance.profiles])[diagnosis.profile]
    weakest_dbm = -np.inf if instance.min_signal_dbm is None else instance.min_signal_dbm
    draws = int(np.clip(_GAINS_IN_ALL_DRAWS // instance.gain_db.size, 1, _MOST_DRAWS))
    rng = np.random.default_rng(0)
    links_hold = []
    served = []
    for _ in range(draws):
        error_db = rng.normal(0, ERROR_DB, instance.gain_db.shape)
        perturbed = instance.replace(gain_db=np.minimum(instance.gain_db + error_db, 0))
        levels = link_levels(perturbed, genes, links)
        holds = (levels.sir_db >= threshold_db) & (levels.signal_dbm >= weakest_dbm)
        links_hold.append(np.count_nonzero(holds))
        new_server = Evaluator(perturbed).best_links(genes, links, tries=0)[:, 0]
        served.append(np.count_nonzero(new_server >= 0))
    return Robustness(float(np.mean(links_hold)), float(np.mean(served)))
