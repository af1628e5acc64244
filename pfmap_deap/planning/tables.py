"""A plan as tables: by receiver, by cell, and beside the network that it replaces."""

from collections.abc import Iterator

import numpy as np

from pfmap_deap.model.plan import Plan
from pfmap_deap.planning.diagnosis import STATUSES, Diagnosis

Row = tuple[object, ...]
ASSIGNMENT_COLUMNS = (
    *("receiver", "status", "transmitter", "frequency", "profile"),
    *("sir_db", "margin_db", "demand_mbps", "revenue"),
)
POWER_COLUMNS = ("transmitter", "frequency", "power_dbm", "receivers", "load_mhz")
CHANGE_COLUMNS = ("transmitter", "frequency", "before_dbm", "after_dbm")


def assignment_rows(diagnosis: Diagnosis) -> Iterator[Row]:
    instance = diagnosis.instance
    for t, (b, f, h) in enumerate(diagnosis.links.tolist()):
        link: Row = (None,) * 5
        if b >= 0:
            decibels = (round(float(db[t]), 2) for db in (diagnosis.sir_db, diagnosis.margin_db))
            link = (instance.transmitter_ids[b], f + 1, instance.profiles[h].name, *decibels)
        amounts = float(instance.demand_mbps[t]), float(instance.revenue[t])
        yield (instance.receiver_ids[t], str(diagnosis.status[t]), *link, *amounts)


def power_rows(diagnosis: Diagnosis) -> Iterator[Row]:
    instance, links = diagnosis.instance, diagnosis.links[diagnosis.served]
    served = np.bincount(links[:, 0] * instance.frequencies + links[:, 1], minlength=instance.loci)
    for cell, load_mhz in enumerate(diagnosis.load_mhz.tolist()):
        b, f = divmod(cell, instance.frequencies)
        name = instance.transmitter_ids[b]
        yield name, f + 1, diagnosis.plan.power_dbm[name][f], int(served[cell]), round(load_mhz, 4)


def change_rows(before: Plan, after: Plan) -> Iterator[Row]:
    for name, row in after.power_dbm.items():
        for f, powers in enumerate(zip(before.power_dbm[name], row, strict=True), 1):
            if powers[0] != powers[1]:
                yield name, f, *powers


def comparison_rows(before: Diagnosis, after: Diagnosis) -> list[tuple[str, float, float]]:
    def figures(diagnosis: Diagnosis, other: Diagnosis) -> dict[str, float]:
        return {
            "served": diagnosis.plan.covered,
            "served only here": int((diagnosis.served & ~other.served).sum()),
            **{f"unserved: {status}": diagnosis.count(status) for status in STATUSES[1:]},
            "revenue": float(f"{diagnosis.plan.revenue:.10g}"),
            "cells on": int(np.count_nonzero(diagnosis.genes)),
            "total power (W)": float(f"{diagnosis.plan.total_power_mw / 1000:.4g}"),
        }

    old, new = figures(before, after), figures(after, before)
    always = (name for name in old if name != "unserved: unassigned" or old[name] or new[name])
    return [(name, old[name], new[name]) for name in always]
