"""Each receiver's situation under a plan: how well and how robustly it is served, or why not."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfmap_deap.arrays import Flags, Floats, Genes, Links
from pfmap_deap.evaluator.best_rule import Options, find_options
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.links import make_links
from pfmap_deap.evaluator.network import gains_by_receiver, linear, make_radio, reachable
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan import Plan, genes_of, links_of
from pfmap_deap.model.rates import rates_mbps, throughput_mbps

# A receiver is "unassigned" if a link with room was passed over, which the paper's rule may do.
UNSERVED_STATUSES = ("too weak", "interference", "capacity", "unassigned")
_GAINS_PER_BLOCK = 1_000_000  # limits the memory that `_link_levels` takes

# Signals within this many decibels are equally strong.
_TIE_DB = 1e-6

# Robustness is estimated from draws of an error in every gain, with this standard deviation.
ERROR_DB = 3.0
_MOST_DRAWS = 20
_GAINS_IN_ALL_DRAWS = 1_000_000  # so that a large instance gets fewer draws


class Rates(NamedTuple):
    """In Mbit/s. Receivers that no powers could serve count only in the `geometric_mean`."""

    each: Floats  # by receiver, and 0 for the unserved
    median: float
    fifth_percentile: float
    total: float
    geometric_mean: float  # the objective throughput


@dataclass(frozen=True)
class Diagnosis:
    """A plan with what is known of its receivers. Arrays are by receiver unless they say not."""

    instance: Instance
    plan: Plan
    genes: Genes  # by cell
    links: Links
    status: NDArray[np.str_]  # "served", or one of `UNSERVED_STATUSES`
    sir_db: Floats  # NaN for the unserved
    margin_db: Floats  # the SIR above the threshold of the profile in use; NaN for the unserved
    load_mhz: Floats  # by cell, in the order of the genes
    out_of_reach: Flags  # whether no powers at all could serve it

    @property
    def server(self) -> Links:
        """The index of each receiver's transmitter, or -1 if it is unserved."""
        return self.links[:, 0]

    @property
    def frequency(self) -> Links:
        """The index of each receiver's frequency, or -1 if it is unserved."""
        return self.links[:, 1]

    @property
    def profile(self) -> Links:
        """The index of each receiver's profile, or -1 if it is unserved."""
        return self.links[:, 2]

    @property
    def served(self) -> Flags:
        return np.asarray(self.server >= 0)

    @cached_property
    def rates(self) -> Rates | None:
        """Those of the plan's links. With demands there are none, as each gets what it asks for."""
        if self.instance.demand_mbps.any():
            return None
        return _summarise_rates(self.instance, self.links, ~self.out_of_reach)

    @cached_property
    def best_signal_rates(self) -> Rates | None:
        """Those of the plan's powers, if each receiver attaches to its best signal."""
        if self.rates is None:
            return None
        links = _best_signal_links(self.instance, self.genes)
        return _summarise_rates(self.instance, links, ~self.out_of_reach)

    def count(self, status: str) -> int:
        """Return the number of receivers with this status."""
        return int(np.count_nonzero(self.status == status))


class _LinkLevels(NamedTuple):
    """Each receiver's signal and SIR, with NaN for the unserved."""

    signal_dbm: Floats
    sir_db: Floats


def diagnose(instance: Instance, plan: Plan) -> Diagnosis:
    genes = genes_of(instance, plan.power_dbm)
    links = links_of(instance, plan)
    server, frequency, profile = links.T
    served = server >= 0
    efficiency = np.array([one.efficiency for one in instance.profiles])
    load_mhz = np.bincount(
        server[served] * instance.frequencies + frequency[served],
        weights=instance.demand_mbps[served] / efficiency[profile[served]],
        minlength=instance.loci,
    ).astype(float)
    sir_db = _link_levels(instance, genes, links).sir_db
    threshold_db = np.array([one.sir_db for one in instance.profiles])
    return Diagnosis(
        instance=instance,
        plan=plan,
        genes=genes,
        links=links,
        status=_statuses(instance, genes, served, load_mhz),
        sir_db=sir_db,
        margin_db=np.maximum(sir_db - threshold_db[profile], 0),
        load_mhz=load_mhz,
        out_of_reach=~reachable(instance),
    )


def _statuses(
    instance: Instance, genes: Genes, served: Flags, load_mhz: Floats
) -> NDArray[np.str_]:
    """Name the first obstacle that keeps each receiver from being served.

    All start as too weak. Each step then moves on those receivers that pass one more obstacle.
    """
    radio = make_radio(instance, "coverage")
    status = np.full(instance.receivers, "too weak", dtype="U12")

    may_serve = radio.serves[:-1]
    highest_dbm = np.where(may_serve, _power_dbm(instance, genes).max(axis=1), -np.inf)
    strongest_mw = linear((instance.gain_db + highest_dbm).max(axis=1))
    status[strongest_mw >= radio.weakest_usable_mw] = "interference"

    unlimited = radio._replace(capacity_mhz=np.inf)
    options = find_options(unlimited, gains_by_receiver(instance), genes)
    status[options.receiver] = "capacity"

    has_room = load_mhz[options.cell] + options.need_mhz <= radio.capacity_mhz
    status[options.receiver[has_room]] = "unassigned"

    status[served] = "served"
    return status


def _link_levels(instance: Instance, genes: Genes, links: Links) -> _LinkLevels:
    """Compute the signal and the SIR of each receiver's link at these powers."""
    signal_dbm = np.full(instance.receivers, np.nan)
    sir_db = np.full(instance.receivers, np.nan)
    power_dbm = _power_dbm(instance, genes)
    server, frequency, _ = links.T
    served = np.flatnonzero(server >= 0)
    blocks = 1 + len(served) * instance.transmitters // _GAINS_PER_BLOCK
    for block in np.array_split(served, blocks):
        heard_dbm = instance.gain_db[block] + power_dbm.T[frequency[block]]
        from_server = np.arange(len(block)), server[block]
        signal_dbm[block] = heard_dbm[from_server]
        # With the noise in the signal's place, a row adds up to the interference and the noise.
        heard_dbm[from_server] = instance.noise_dbm
        sir_db[block] = signal_dbm[block] - 10 * np.log10(linear(heard_dbm).sum(axis=1))
    return _LinkLevels(signal_dbm, sir_db)


def _power_dbm(instance: Instance, genes: Genes) -> Floats:
    """Return the powers by transmitter and frequency, with minus infinity for off."""
    levels_dbm = np.array([-np.inf, *instance.power_levels_dbm])
    return levels_dbm[genes].reshape(instance.transmitters, -1)


def explain_unserved(diagnosis: Diagnosis) -> str:
    """Say in one line why the unserved receivers are unserved."""
    text = f"{diagnosis.count('too weak'):,} too weak"
    if unreachable := np.count_nonzero(diagnosis.out_of_reach & (diagnosis.status == "too weak")):
        text += f" ({unreachable:,} even at full power)"
    text += f", {diagnosis.count('interference'):,} interference"
    text += f", {diagnosis.count('capacity'):,} capacity"
    if unassigned := diagnosis.count("unassigned"):
        text += f", {unassigned:,} unassigned though a link has room"
    return text


def _summarise_rates(instance: Instance, links: Links, in_reach: np.ndarray) -> Rates:
    each = rates_mbps(instance, links)
    median, fifth = np.percentile(each[in_reach], [50, 5]).tolist() if in_reach.any() else (0, 0)
    return Rates(each, median, fifth, float(each.sum()), throughput_mbps(instance, links))


def _best_signal_links(instance: Instance, genes: Genes) -> Links:
    """Each receiver attaches to the strongest cell that may serve, and to no other.

    Among equally strong ones it takes the most efficient profile. It is unserved if none of them
    meets a profile.
    """
    radio = make_radio(instance, "coverage")
    options = find_options(radio, gains_by_receiver(instance), genes)
    power_dbm = _power_dbm(instance, genes)
    peak_dbm = power_dbm.max(axis=1)
    strongest_dbm = (instance.gain_db + np.where(radio.serves[:-1], peak_dbm, -np.inf)).max(axis=1)
    signal_dbm = instance.gain_db[options.receiver, options.cell // instance.frequencies]
    signal_dbm = signal_dbm + power_dbm.ravel()[options.cell]
    is_strongest = signal_dbm >= strongest_dbm[options.receiver] - _TIE_DB
    options = Options(*(column[is_strongest] for column in options))
    order = np.lexsort((-options.profile_index, options.receiver))
    used = order[np.unique(options.receiver[order], return_index=True)[1]]
    return make_links(
        radio, options.receiver[used], options.cell[used], options.profile_index[used]
    )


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
        levels = _link_levels(perturbed, genes, links)
        holds = (levels.sir_db >= threshold_db) & (levels.signal_dbm >= weakest_dbm)
        links_hold.append(np.count_nonzero(holds))
        new_server = Evaluator(perturbed).best_links(genes, links, tries=0)[:, 0]
        served.append(np.count_nonzero(new_server >= 0))
    return Robustness(float(np.mean(links_hold)), float(np.mean(served)))
