"""How a plan fares when the gains are not quite what the instance says."""

from typing import NamedTuple

import numpy as np

from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.planning.diagnosis import Diagnosis, link_levels

ERROR_DB = 3.0
_MOST_DRAWS = 20
_GAINS_IN_ALL_DRAWS = 1_000_000


class Robustness(NamedTuple):
    """Means over draws of an independent, normal error of `ERROR_DB` on every gain."""

    links_hold: float  # served through the listed server, frequency and profile
    served: float  # at the same powers, once all receivers have chosen their links again


def robustness(diagnosis: Diagnosis) -> Robustness:
    instance, links = diagnosis.instance, diagnosis.links
    needed_db = np.array([profile.sir_db for profile in instance.profiles])[links[:, 2]]
    weakest_dbm = -np.inf if instance.min_signal_dbm is None else instance.min_signal_dbm
    rng, figures = np.random.default_rng(0), []
    for _ in range(int(np.clip(_GAINS_IN_ALL_DRAWS // instance.gain_db.size, 1, _MOST_DRAWS))):
        gain_db = np.minimum(instance.gain_db + rng.normal(0, ERROR_DB, instance.gain_db.shape), 0)
        drawn = instance.replace(gain_db=gain_db)
        signal_dbm, sir_db = link_levels(drawn, diagnosis.genes, links)
        holding = np.count_nonzero((sir_db >= needed_db) & (signal_dbm >= weakest_dbm))
        again = Evaluator(drawn).best_links(diagnosis.genes, links, tries=0)
        figures.append((holding, np.count_nonzero(again[:, 0] >= 0)))
    return Robustness(*np.mean(figures, axis=0).tolist())
