"""A plan as tables: by receiver, by cell, and beside the network that it replaces.

Each table has a class for its rows, whose fields are the columns of its CSV file. Frequencies are
numbered from 1, and a power of None means off. Where positions came from degrees, the plan can also
be written as GeoJSON.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import format_document
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan import Plan
from pfmap_deap.planning.diagnosis import UNSERVED_STATUSES, Diagnosis, Rates
from pfmap_deap.wording import significant

_Properties = dict[str, Any]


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
    channel: str | None
    rate_mbps: float | None


class PowerRow(NamedTuple):
    """A cell, with the number of receivers that it serves and the bandwidth that they take."""

    transmitter: str
    frequency: int
    power_dbm: float | None
    receivers: int
    load_mhz: float
    channel: str | None


class ChangeRow(NamedTuple):
    """A cell whose power differs between two plans."""

    transmitter: str
    frequency: int
    before_dbm: float | None
    after_dbm: float | None
    channel: str | None


class ComparisonRow(NamedTuple):
    """A named quantity of two plans, such as the number of receivers served."""

    figure: str
    before: float
    after: float


Table = tuple[list[str], Iterator[list[Any]]]


def as_table(instance: Instance, row_class: Any, rows: Iterable[Any]) -> Table:
    """The header and the rows, without the columns that this instance has no values for."""
    has_column = {"channel": bool(instance.channels), "rate_mbps": not instance.demand_mbps.any()}
    header = [name for name in row_class._fields if has_column.get(name, True)]
    return header, ([getattr(row, name) for name in header] for row in rows)


def _channel(instance: Instance, frequency: int) -> str | None:
    return instance.channels[frequency] if instance.channels and frequency >= 0 else None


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
            channel=_channel(instance, frequency),
            rate_mbps=significant(diagnosis.rates.each[receiver], 4) if diagnosis.rates else None,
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
            channel=_channel(instance, frequency),
        )


def change_rows(instance: Instance, before: Plan, after: Plan) -> Iterator[ChangeRow]:
    for name in after.power_dbm:
        powers = zip(before.power_dbm[name], after.power_dbm[name], strict=True)
        for frequency, (before_dbm, after_dbm) in enumerate(powers, 1):
            if before_dbm != after_dbm:
                yield ChangeRow(
                    name, frequency, before_dbm, after_dbm, _channel(instance, frequency - 1)
                )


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
        "revenue": significant(diagnosis.plan.revenue, 10),
        "cells on": int(np.count_nonzero(diagnosis.genes)),
        "total power (W)": significant(diagnosis.plan.total_power_mw / 1000, 4),
        **_rate_quantities(diagnosis.rates, ""),
        **_rate_quantities(diagnosis.best_signal_rates, ", by best signal"),
    }


def _rate_quantities(rates: Rates | None, suffix: str) -> dict[str, float]:
    if rates is None:
        return {}
    figures = {
        "geometric mean rate": rates.geometric_mean,
        "median rate": rates.median,
        "5th percentile rate": rates.fifth_percentile,
        "total rate": rates.total,
    }
    return {f"{name} (Mbit/s){suffix}": significant(mbps, 4) for name, mbps in figures.items()}


def geojson_text(diagnosis: Diagnosis) -> str:
    """Return a collection with a point for each transmitter and receiver that has a position."""
    instance = diagnosis.instance
    header, rows = as_table(instance, AssignmentRow, assignment_rows(diagnosis))
    receivers = [{"kind": "receiver", **dict(zip(header, row, strict=True))} for row in rows]
    features = [
        *_features(instance.crs, instance.transmitter_xy, _transmitter_properties(diagnosis)),
        *_features(instance.crs, instance.receiver_xy, receivers),
    ]
    return format_document({"type": "FeatureCollection", "features": features})


def _transmitter_properties(diagnosis: Diagnosis) -> list[_Properties]:
    instance = diagnosis.instance
    receivers = np.bincount(diagnosis.server[diagnosis.served], minlength=instance.transmitters)
    rows = []
    for transmitter, name in enumerate(instance.transmitter_ids):
        azimuth_deg = np.nan if instance.azimuth_deg is None else instance.azimuth_deg[transmitter]
        powers = diagnosis.plan.power_dbm[name]
        rows.append(
            {
                "kind": "transmitter",
                "transmitter": name,
                "azimuth_deg": None if np.isnan(azimuth_deg) else azimuth_deg,
                "power_dbm": powers,
                "receivers": int(receivers[transmitter]),
            }
        )
        if instance.channels:
            pairs = zip(instance.channels, powers, strict=True)
            rows[-1]["channels"] = [channel for channel, dbm in pairs if dbm is not None]
    return rows


def _features(crs: str | None, xy: Floats | None, rows: list[_Properties]) -> Iterator[_Properties]:
    """Yield a point in degrees for each row whose position in the projection `crs` is known."""
    import pyproj

    if xy is None:
        return
    try:
        to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"crs: {crs!r} is no known map projection") from error
    degrees = np.column_stack(to_degrees.transform(*xy.T.tolist()))
    for position, properties in zip(degrees, rows, strict=True):
        if np.isfinite(position).all():
            geometry = {"type": "Point", "coordinates": position.round(7).tolist()}
            yield {"type": "Feature", "geometry": geometry, "properties": properties}
