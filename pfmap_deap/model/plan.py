"""A plan in the instance's own names, and its translation to and from index arrays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Genes, Links
from pfmap_deap.errors import InputError
from pfmap_deap.model.instance import Instance, Objective

# Per transmitter id, its power on each frequency; None is off.
Powers = Mapping[str, tuple[float | None, ...]]


class Assignment(NamedTuple):
    """How one receiver is served. Frequencies count from 1."""

    receiver: str
    transmitter: str
    frequency: int
    profile: str


@dataclass(frozen=True)
class Plan:
    """Every transmitter's power on every frequency, and the receivers that are served."""

    instance: str
    covered: int
    revenue: float
    power_dbm: Powers = field(repr=False)
    assignments: tuple[Assignment, ...] = field(repr=False)

    @property
    def total_power_mw(self) -> float:
        powers = (p for row in self.power_dbm.values() for p in row if p is not None)
        return math.fsum(10 ** (p / 10) for p in powers)

    def value(self, objective: Objective) -> float:
        return self.covered if objective == "coverage" else self.revenue


def no_links(receivers: int) -> Links:
    return np.full((receivers, 3), -1, dtype=np.int32)


def make_plan(instance: Instance, genes: Genes, links: Links) -> Plan:
    powers = (None, *instance.power_levels_dbm)
    rows = np.reshape(genes, (instance.transmitters, instance.frequencies)).tolist()
    ids, served = instance.transmitter_ids, np.flatnonzero(links[:, 0] >= 0)
    return Plan(
        instance=instance.name,
        covered=len(served),
        revenue=math.fsum(instance.revenue[served]),
        power_dbm={b: tuple(powers[g] for g in row) for b, row in zip(ids, rows, strict=True)},
        assignments=tuple(
            Assignment(instance.receiver_ids[t], ids[b], f + 1, instance.profiles[h].name)
            for t, (b, f, h) in zip(served.tolist(), links[served].tolist(), strict=True)
        ),
    )


def power_faults(instance: Instance, power_dbm: Powers) -> list[str]:
    """Each way in which the powers do not fit the instance."""
    known = set(instance.transmitter_ids)
    faults = [f"{b!r} is no transmitter of the instance" for b in power_dbm if b not in known]
    for b in instance.transmitter_ids:
        row = power_dbm.get(b)
        if row is None:
            faults.append(f"transmitter {b!r} is missing")
        elif len(row) != instance.frequencies:
            faults.append(f"{b!r} has {len(row)} values for {instance.frequencies} frequencies")
        else:
            faults += [
                f"{b!r}, frequency {f}: {power} dBm is not one of the instance's levels"
                for f, power in enumerate(row, 1)
                if power is not None and power not in instance.power_levels_dbm
            ]
    return faults


def rule_faults(instance: Instance, power_dbm: Powers) -> list[str]:
    """Each rule that the powers break. They must fit the instance."""
    faults = [
        f"transmitter {b!r} breaks its {broken}"
        for b, rules in zip(instance.transmitter_ids, instance.rules, strict=True)
        for broken in rules.broken_by(power_dbm[b])
    ]
    if limit := instance.change_limit:
        count = sum(tuple(power_dbm[b]) != tuple(row) for b, row in limit.power_dbm.items())
        faults += [f"{count} transmitters change, and {limit.most} may"] * (count > limit.most)
    return faults


def genes_of(instance: Instance, power_dbm: Powers) -> Genes:
    for fault in power_faults(instance, power_dbm):
        raise InputError(f"power_dbm: {fault}")
    gene = {power: level for level, power in enumerate((None, *instance.power_levels_dbm))}
    return np.array([gene[p] for b in instance.transmitter_ids for p in power_dbm[b]], np.int16)


def links_of(instance: Instance, plan: Plan) -> Links:
    """A plan's assignments as indexes. Whether they meet the constraints is not checked."""
    receiver = {name: t for t, name in enumerate(instance.receiver_ids)}
    transmitter = {name: b for b, name in enumerate(instance.transmitter_ids)}
    frequency = {f + 1: f for f in range(instance.frequencies)}
    profile = {h.name: index for index, h in enumerate(instance.profiles)}
    links = no_links(instance.receivers)
    for index, (t, b, f, h) in enumerate(plan.assignments):
        try:
            links[receiver[t]] = transmitter[b], frequency[f], profile[h]
        except KeyError as unknown:
            raise InputError(f"assignments[{index}]: {unknown} is not in the instance") from None
    return links
