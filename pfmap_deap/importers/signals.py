"""An instance from measured or predicted signals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pfmap_deap import limits
from pfmap_deap.arrays import Floats, Ints
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import naming, suggestion
from pfmap_deap.importers.numbers import plain_signs
from pfmap_deap.importers.positions import Positions, local_crs, project, read_positions
from pfmap_deap.importers.readings import Readings, is_long, long_readings, wide_readings
from pfmap_deap.importers.rows import Reading
from pfmap_deap.importers.settings import Settings
from pfmap_deap.importers.summary import Summary, some
from pfmap_deap.importers.table import Table
from pfmap_deap.model.instance import Instance

_RULES = ("median", "mean", "max", "min")
_QUANTITIES = ("level", "loss", "gain")
# A weakest value this far below all the others is a code for "not heard".
_FILLER_GAP_DB = 40
_FILLER_GAIN_DB = -180


@dataclass(frozen=True)
class Signals:
    tx_power_dbm: float | None = None
    quantity: str | None = None
    missing: Sequence[str] = ()
    transmitter_columns: Sequence[str] = ()
    combine: str = "median"
    coordinates: str | None = None
    columns: Mapping[str, str | None] = field(default_factory=dict)


def import_signals(
    path: Path, name: str, options: Signals, reading: Reading, settings: Settings, summary: Summary
) -> Instance:
    missing = _check_options(options)
    with naming(path):
        table = Table(path, reading, options.columns, summary)
        positions = read_positions(table, options.coordinates)
        amounts = settings.amounts(table)
        long = is_long(table, options.transmitter_columns)
        point_of_row, receiver_ids = _points(table, positions, long)
        if long:
            readings = long_readings(table)
        else:
            readings = wide_readings(table, options.transmitter_columns, missing)
        table.report(readings.columns)
        limits.check_matrix(len(receiver_ids), len(readings.transmitter_ids))

        gains = _gains(table, readings, options, missing)
        heard = ~np.isnan(gains)
        receiver = np.broadcast_to(point_of_row[:, None], gains.shape)[heard]
        gain_db = np.full((len(receiver_ids), len(readings.transmitter_ids)), -np.inf)
        link = receiver * gain_db.shape[1] + readings.transmitter[heard]
        links, combined = _combine(link, gains[heard], options.combine)
        gain_db.flat[links] = np.round(combined, 10)  # whole-dB ties must survive the subtraction
        audible = np.flatnonzero((gain_db > -np.inf).any(axis=0))
        _describe(summary, readings, gain_db, len(link), options.combine)

        crs = local_crs(positions) if positions else None
        xy = positions and _middles(project(table, positions, crs), point_of_row, summary)
        per_point = {role: _agreed(table, role, v, point_of_row) for role, v in amounts.items()}
    ids = [readings.transmitter_ids[b] for b in audible]
    radio = settings.radio(summary, options.tx_power_dbm)
    unheard = set(readings.transmitter_ids) - set(ids)
    return Instance(
        gain_db[:, audible],
        name=name,
        receiver_ids=receiver_ids,
        transmitter_ids=ids,
        receiver_xy=xy,
        crs=crs,
        **radio,
        **settings.rules.keywords(ids, radio["frequencies"], reading, summary, dropped=unheard),
        **settings.filled(per_point, summary),
    )


def _check_options(options: Signals) -> list[float]:
    """Refuse impossible flags, and return the values that mean "not heard"."""
    if options.combine not in _RULES:
        raise InputError(f"--combine: {suggestion(options.combine, _RULES)}")
    if options.quantity not in (None, *_QUANTITIES):
        raise InputError(f"--quantity: {suggestion(str(options.quantity), _QUANTITIES)}")
    if options.tx_power_dbm is not None and not abs(options.tx_power_dbm) <= 200:
        raise InputError(f"--tx-power-dbm: should be from -200 to 200, not {options.tx_power_dbm}")
    try:
        return [float(plain_signs(value)) for value in options.missing if value != "none"]
    except ValueError as error:
        raise InputError(f"--missing: should be a number or none: {error}") from error


def _points(table: Table, positions: Positions | None, long: bool) -> tuple[Ints, list[str]]:
    """Each row's receiver, and the receivers' ids."""
    found = table.find("point")
    first = table.unused[0] if table.unused else None
    if found and not long and found.heading.key in ("user", "userid"):
        del table.roles["point"]  # in a survey, that is who took the readings
        found = None
    if not found and first and first.number == 1 and not long:
        counts = all(cell.isdigit() for cell in first.cells) and min(map(int, first.cells)) <= 1
        if (first.is_text or counts) and len(set(first.cells)) == len(first.cells):
            found = table.roles["point"] = first
    keys: Sequence[object] = range(len(table.lines))
    if found:
        keys = table.ids(found)
    elif long and positions is not None and not np.isnan(positions.xy).any():
        keys = list(map(tuple, positions.xy.tolist()))
        table.summary.assumed.append("rows with the same position are one point")
    elif long:
        raise InputError(f"has no point column; name it with {table.flag('point')}")
    index = {key: t for t, key in enumerate(dict.fromkeys(keys))}
    ids = [str(key) if found else f"t{t + 1}" for key, t in index.items()]
    return np.array([index[key] for key in keys]), ids


def _gains(table: Table, readings: Readings, options: Signals, missing: list[float]) -> Floats:
    values = np.where(np.isin(readings.values, missing), np.nan, readings.values)
    heard = values[~np.isnan(values)]
    if heard.size == 0:
        raise InputError("holds no reading")
    quantity = options.quantity or readings.quantity or "level"
    if quantity == "level" and options.tx_power_dbm is None:
        raise InputError(
            "for received levels, give the power that was sent with --tx-power-dbm; "
            "for path losses or gains, say so with --quantity loss or --quantity gain"
        )
    sign, offset = (-1, 0.0) if quantity == "loss" else (1, options.tx_power_dbm or 0.0)
    gains = sign * values - (offset if quantity == "level" else 0)
    how = {"level": f"the level minus {offset:g} dBm", "loss": "minus the loss", "gain": "as given"}
    table.summary.read.append(f"gain is {how[quantity]}")

    def refuse(wrong: np.ndarray, cause: str) -> None:
        for row, k in np.argwhere(wrong)[:1]:
            value = values[row, k]
            raise InputError(
                f"{table.place(readings.columns[k], row)}: {value:+g} {cause} "
                f"({(values == value).sum():,} of {heard.size:,} cells hold it). "
                f"If it means not heard, pass --missing {value:g}"
                + ("" if gains[row, k] > 0 else "; if it is a reading, --missing none")
            )

    if (sign * heard > 0).all() and np.ptp(heard) > 0:
        other = "loss" if sign > 0 else "gain, or --quantity level"
        raise InputError(f"every value has the wrong sign for a {quantity}; try --quantity {other}")
    refuse(gains > 0, f"as a {quantity} would be more than was sent")
    if "none" not in options.missing:
        refuse(sign * values >= 0, f"is no likely {quantity}")
        distinct, counts = np.unique(gains[~np.isnan(gains)], return_counts=True)
        if len(distinct) > 1:
            apart = distinct[0] < min(distinct[1] - _FILLER_GAP_DB, _FILLER_GAIN_DB)
            if apart or (counts[0] > heard.size / 2 and heard.size > 8):
                refuse(gains == distinct[0], "looks like a filler")
    return gains


def _combine(link: Ints, gains: Floats, rule: str) -> tuple[Ints, Floats]:
    """One gain per link. The median is of decibels, the mean of milliwatts."""
    order = np.lexsort((gains, link))
    gains = gains[order]
    links, first, counts = np.unique(link[order], return_index=True, return_counts=True)
    last = first + counts - 1
    if rule == "mean":
        relative = 10 ** ((gains - np.repeat(gains[last], counts)) / 10)
        return links, gains[last] + 10 * np.log10(np.add.reduceat(relative, first) / counts)
    if rule == "median":
        return links, (gains[(first + last) // 2] + gains[(first + last + 1) // 2]) / 2
    return links, gains[last if rule == "max" else first]


def _describe(summary: Summary, readings: Readings, gain_db: Floats, count: int, rule: str) -> None:
    heard = gain_db > -np.inf
    summary.read.append(
        f"{count:,} readings of {heard.any(axis=0).sum():,} transmitters at {len(heard):,} points"
    )
    if count > heard.sum():
        summary.assumed.append(
            f"--combine {rule}: {count - heard.sum():,} repeated readings were merged, "
            f"leaving {heard.sum():,} links"
        )
    if count < readings.values.size:
        summary.dropped.append(f"{readings.values.size - count:,} cells that mean not heard")
    silent = [readings.transmitter_ids[b] for b in np.flatnonzero(~heard.any(axis=0))]
    if silent:
        summary.dropped.append(f"{len(silent):,} transmitters that nobody hears: {some(silent, 4)}")
    if deaf := (~heard.any(axis=1)).sum():
        summary.warnings.append(f"{deaf:,} points hear nothing and can never be served")


def _middles(xy: Floats, point_of_row: Ints, summary: Summary) -> Floats:
    low, high = _extremes(xy, point_of_row)
    spread_m = np.hypot(*(high - low).T)
    if (spread_m > 1).any():
        summary.warnings.append(
            f"{(spread_m > 1).sum():,} points have several positions, up to "
            f"{np.nanmax(spread_m):,.0f} m apart; each got the middle of its own"
        )
    return (low + high) / 2


def _agreed(table: Table, role: str, values: Floats, point_of_row: Ints) -> Floats:
    low, high = _extremes(values, point_of_row)
    for row in np.flatnonzero(values > low[point_of_row]):
        raise InputError(
            f"{table.place(table.roles[role], row)}: this point has the {role} {values[row]:g} "
            f"here and {low[point_of_row[row]]:g} on another line"
        )
    return high


def _extremes(values: Floats, point_of_row: Ints) -> tuple[Floats, Floats]:
    """Each point's lowest and highest value, NaN if it has none."""
    low, high = np.full((2, point_of_row.max() + 1, *values.shape[1:]), np.nan)
    np.fmin.at(low, point_of_row, values)
    np.fmax.at(high, point_of_row, values)
    return low, high
