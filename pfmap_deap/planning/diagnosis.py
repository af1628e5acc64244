"""Each receiver's situation under a plan."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Flags, Floats, Genes, Links
from pfmap_deap.evaluator.best_rule import find_options
from pfmap_deap.evaluator.network import gains_by_receiver, linear, make_radio, reachable
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan import Plan, genes_of, links_of

# "unassigned" has a link with room that the assignment passed over, as the paper's rule may.
STATUSES = ("served", "too weak", "interference", "capacity", "unassigned")


@dataclass(frozen=True)
class Diagnosis:
    instance: Instance
    plan: Plan
    genes: Genes
    links: Links
    status: NDArray[np.str_]
    # NaN for the unserved. The margin is the SIR above the threshold of the profile in use.
    sir_db: Floats
    margin_db: Floats
    load_mhz: Floats  # per cell, transmitter-major
    out_of_reach: Flags  # whatever the powers

    @property
    def served(self) -> Flags:
        return np.asarray(self.links[:, 0] >= 0)

    def count(self, status: str) -> int:
        return int((self.status == status).sum())


def diagnose(instance: Instance, plan: Plan) -> Diagnosis:
    genes, links = genes_of(instance, plan.power_dbm), links_of(instance, plan)
    radio = make_radio(instance, "coverage")
    served = np.flatnonzero(links[:, 0] >= 0)
    server, frequency, profile = links[served].T
    _, needed_db, efficiency = (np.array(column) for column in zip(*instance.profiles, strict=True))
    load_mhz = np.bincount(
        server * instance.frequencies + frequency,
        instance.demand_mbps[served] / efficiency[profile],
        instance.loci,
    ).astype(float)
    peak_dbm = np.where(radio.serves[:-1], _power_dbm(instance, genes).max(axis=1), -np.inf)

    status = np.full(instance.receivers, "too weak", dtype="U12")
    strongest_mw = linear((instance.gain_db + peak_dbm).max(axis=1))
    enough_mw = max(radio.threshold[0] * radio.noise_mw, radio.min_signal_mw)
    status[strongest_mw >= enough_mw] = "interference"
    unlimited = radio._replace(capacity_mhz=np.inf)
    options = find_options(unlimited, gains_by_receiver(instance), genes)
    status[options.receiver] = "capacity"
    fits = load_mhz[options.cell] + options.need_mhz <= radio.capacity_mhz
    status[options.receiver[fits]] = "unassigned"
    status[served] = "served"

    sir_db, margin_db = link_levels(instance, genes, links)[1], np.full(instance.receivers, np.nan)
    margin_db[served] = np.maximum(sir_db[served] - needed_db[profile], 0)
    return Diagnosis(
        instance, plan, genes, links, status, sir_db, margin_db, load_mhz, ~reachable(instance)
    )


def link_levels(instance: Instance, genes: Genes, links: Links) -> tuple[Floats, Floats]:
    """Each receiver's signal in dBm and SIR in dB; NaN for the unserved."""
    signal_dbm, sir_db = np.full((2, instance.receivers), np.nan)
    power_dbm, served = _power_dbm(instance, genes), np.flatnonzero(links[:, 0] >= 0)
    for block in np.array_split(served, 1 + len(served) * instance.transmitters // 1_000_000):
        heard_dbm = instance.gain_db[block] + power_dbm.T[links[block, 1]]
        own = np.arange(len(block)), links[block, 0]
        signal_dbm[block], heard_dbm[own] = heard_dbm[own], instance.noise_dbm
        sir_db[block] = signal_dbm[block] - 10 * np.log10(linear(heard_dbm).sum(axis=1))
    return signal_dbm, sir_db


def _power_dbm(instance: Instance, genes: Genes) -> Floats:
    levels = np.array([-np.inf, *instance.power_levels_dbm])
    return levels[genes].reshape(instance.transmitters, -1)


def explain(diagnosis: Diagnosis) -> str:
    """Why the unserved are unserved, in one line."""
    causes = [f"{diagnosis.count(status):,} {status}" for status in STATUSES[1:4]]
    hopeless = int((diagnosis.out_of_reach & (diagnosis.status == "too weak")).sum())
    if hopeless:
        causes[0] += f" ({hopeless:,} even at full power)"
    if passed_over := diagnosis.count("unassigned"):
        causes.append(f"{passed_over:,} unassigned though a link has room")
    return ", ".join(causes)
