"""A plan as tables: by receiver, by cell, and beside the network that it replaces.

Each table has a class for its rows, whose fields are the columns of its CSV file. Frequencies are
numbered from 1, and a power of None means off.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pfmap_deap.model.plan import Plan
from pfmap_deap.planning.diagnosis import UNSERVED_STATUSES, Diagnosis


class AssignmentRow(NamedTuple):
    """A receiver and its link. The fields of the link are None if it is unserved."""

    receiver: str
    status: str
    transmitter: str | None
    frequency: int | None
    profile: str | None
    sir_db: float | None
    margin_db: float | None
    demand_mbps: float
    revenue: float


class PowerRow(NamedTuple):
    """A cell, with the number of receivers that it serves and the bandwidth that they take."""

    transmitter: str
    frequency: int
    power_dbm: float | None
    receivers: int
    load_mhz: float


class ChangeRow(NamedTuple):
    """A cell whose power differs between two plans."""

    transmitter: str
    frequency: int
    before_dbm: float | None
    after_dbm: float | None


class ComparisonRow(NamedTuple):
    """A named quantity of two plans, such as the number of receivers served."""

    figure: str
    before: float
    after: float


def assignment_rows(diagnosis: Diagnosis) -> Iterator[AssignmentRow]:
    instance = diagnosis.instance
    for receiver, (server, frequency, profile) in enumerate(diagnosis.links.tolist()):
        is_served = server >= 0
        yield AssignmentRow(
            receiver=instance.receiver_ids[receiver],
            status=str(diagnosis.status[receiver]),
            transmitter=instance.transmitter_ids[server] if is_served else None,
            frequency=frequency + 1 if is_served else None,
            profile=instance.profiles[profile].name if is_served else None,
            sir_db=round(float(diagnosis.sir_db[receiver]), 2) if is_served else None,
            margin_db=round(float(diagnosis.margin_db[receiver]), 2) if is_served else None,
            demand_mbps=float(instance.demand_mbps[receiver]),
            revenue=float(instance.revenue[receiver]),
        )


def power_rows(diagnosis: Diagnosis) -> Iterator[PowerRow]:
    instance = diagnosis.instance
    serving_cell = diagnosis.server * instance.frequencies + diagnosis.frequency
    receivers = np.bincount(serving_cell[diagnosis.served], minlength=instance.loci)
    for cell, load_mhz in enumerate(diagnosis.load_mhz.tolist()):
        transmitter, frequency = divmod(cell, instance.frequencies)
        name = instance.transmitter_ids[transmitter]
        yield PowerRow(
            transmitter=name,
            frequency=frequency + 1,
            power_dbm=diagnosis.plan.power_dbm[name][frequency],
            receivers=int(receivers[cell]),
            load_mhz=round(load_mhz, 4),
        )


def change_rows(before: Plan, after: Plan) -> Iterator[ChangeRow]:
    for name in after.power_dbm:
        powers = zip(before.power_dbm[name], after.power_dbm[name], strict=True)
        for frequency, (before_dbm, after_dbm) in enumerate(powers, 1):
            if before_dbm != after_dbm:
                yield ChangeRow(name, frequency, before_dbm, after_dbm)


def comparison_rows(before: Diagnosis, after: Diagnosis) -> list[ComparisonRow]:
    old = _quantities(before, other=after)
    new = _quantities(after, other=before)
    if not before.count("unassigned") and not after.count("unassigned"):
        del old["unserved: unassigned"]  # It is rare, so its row is shown only when needed.
    return [ComparisonRow(name, old[name], new[name]) for name in old]


def _quantities(diagnosis: Diagnosis, other: Diagnosis) -> dict[str, float]:
    return {
        "served": diagnosis.plan.covered,
        "served only here": int(np.count_nonzero(diagnosis.served & ~other.served)),
        **{f"unserved: {status}": diagnosis.count(status) for status in UNSERVED_STATUSES},
        "revenue": float(f"{diagnosis.plan.revenue:.10g}"),
        "cells on": int(np.count_nonzero(diagnosis.genes)),
        "total power (W)": float(f"{diagnosis.plan.total_power_mw / 1000:.4g}"),
    }
