"""An instance from a list of sites and a propagation model."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pfmap_deap import limits
from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import naming, suggestion
from pfmap_deap.importers.headings import ANGLE, DECIBELS, LENGTH
from pfmap_deap.importers.positions import Positions, local_crs, project, read_positions
from pfmap_deap.importers.rows import Reading
from pfmap_deap.importers.rules import Stated, read_rule_columns
from pfmap_deap.importers.settings import Settings, assume
from pfmap_deap.importers.summary import Summary
from pfmap_deap.importers.table import Table
from pfmap_deap.model.instance import Instance
from pfmap_deap.radio.propagation import MODELS, Geometry, Model, sector_loss_db

_GRID_POINTS = 2500
_LEAST_MARGIN_M = 250.0
_SECTOR_GAIN_DBI = 15.0
_OMNI_GAIN_DBI = 10.0
# What each number may be, whether it comes from a flag or from a column.
_RANGES = {
    "height": (0.1, 2000),
    "azimuth": (-360, 360),
    "gain": (-30, 60),
    "carrier_mhz": (10, 300_000),
    "grid_m": (0.1, 100_000),
    "sectors": (1, 12),
}


@dataclass(frozen=True)
class Sites:
    receivers: Path | None = None
    model: str | None = None
    carrier_mhz: float | None = None
    sectors: int | None = None
    height_m: float | None = None
    receiver_height_m: float | None = None
    antenna_gain_dbi: float | None = None
    grid_m: float | None = None
    coordinates: str | None = None
    receivers_sheet: str | None = None
    receivers_header_row: int | None = None
    columns: Mapping[str, str | None] = field(default_factory=dict)
    receiver_columns: Mapping[str, str | None] = field(default_factory=dict)


class _Antennas(NamedTuple):
    ids: list[str]
    xy: Floats
    height_m: Floats
    azimuth_deg: Floats  # NaN for an antenna that radiates all round
    gain_dbi: Floats
    rules: list[Stated]


def import_sites(
    path: Path, name: str, options: Sites, reading: Reading, settings: Settings, summary: Summary
) -> Instance:
    model_name = assume(summary, "model", options.model, "uma")
    if model_name not in MODELS:
        raise InputError(f"--model: {model_name!r} is unknown; {suggestion(model_name, MODELS)}")
    model = MODELS[model_name]
    _check_flags(options)
    with naming(path):
        table = Table(path, reading, options.columns, summary)
        positions = _positions(table, options.coordinates)
        crs = local_crs(positions)
        antennas = _antennas(table, project(table, positions, crs), options, model)
        table.report()
    if options.receivers:
        with naming(options.receivers):
            own = replace(
                reading, sheet=options.receivers_sheet, header_row=options.receivers_header_row
            )
            users = Table(options.receivers, own, options.receiver_columns, summary, "receivers-")
            places = _positions(users, options.coordinates)
            if places.in_degrees != positions.in_degrees:
                raise InputError(f"one of this file and {path.name} is in degrees, one in metres")
            receiver_xy, amounts = project(users, places, crs), settings.amounts(users)
            receiver_ids = _unique_ids(users, "id", "point", "t", None)
            users.report()
    else:
        receiver_xy, amounts, receiver_ids = _grid(antennas.xy, options.grid_m, summary), {}, None
    limits.check_matrix(len(receiver_xy), len(antennas.ids))
    summary.read.append(f"{len(antennas.ids):,} transmitters and {len(receiver_xy):,} receivers")
    gain_db = _predict(antennas, receiver_xy, model_name, options, summary)
    radio = settings.radio(summary)
    return Instance(
        gain_db,
        name=name,
        description=f"Gains are predicted by the {model_name} model, without shadowing.",
        receiver_ids=receiver_ids,
        transmitter_ids=antennas.ids,
        receiver_xy=receiver_xy,
        transmitter_xy=antennas.xy,
        azimuth_deg=antennas.azimuth_deg,
        crs=crs,
        **radio,
        **settings.rules.keywords(
            antennas.ids, radio["frequencies"], reading, summary, antennas.rules
        ),
        **settings.filled(amounts, summary),
    )


def _check_flags(options: Sites) -> None:
    kinds = {"height_m": "height", "receiver_height_m": "height", "antenna_gain_dbi": "gain"}
    for name in (*kinds, "carrier_mhz", "grid_m", "sectors"):
        value, (low, high) = getattr(options, name), _RANGES[kinds.get(name, name)]
        if value is not None and not low <= value <= high:
            flag = name.replace("_", "-")
            raise InputError(f"--{flag}: should be from {low:g} to {high:g}, not {value:g}")
    if options.receivers and options.grid_m:
        raise InputError("--grid-m and --receivers exclude each other")


def _positions(table: Table, coordinates: str | None) -> Positions:
    if not table.has_header and not table.roles and coordinates:
        numeric = table.columns[-2:]
        if len(table.columns) in (2, 3):
            roles = ("lat", "lon") if coordinates == "degrees" else ("x", "y")
            table.roles.update(zip(roles, numeric, strict=True))
    positions = read_positions(table, coordinates)
    if positions is None:
        raise InputError(
            f"has no positions; name or number their columns with {table.flag('lat')} and "
            f"{table.flag('lon')}, {table.flag('x')} and {table.flag('y')}, "
            f"or {table.flag('position')}"
        )
    for row in np.flatnonzero(np.isnan(positions.xy[:, 0])):
        raise InputError(f"line {table.lines[row]}: has no position")
    return positions


def _unique_ids(
    table: Table, role: str, names: str, prefix: str, azimuth_deg: Floats | None
) -> list[str]:
    """Ids from the table, or numbers. Rows that share a site's id are told apart by azimuth."""
    column = table.find(role, names)
    if not column and table.unused and table.unused[0].number == 1 and table.unused[0].is_text:
        first = table.unused[0]
        if len(set(first.cells) - {""}) == len(first.cells):
            column = table.roles[role] = first
    if not column:
        return [f"{prefix}{row}" for row in range(1, len(table.lines) + 1)]
    ids = table.ids(column)
    if azimuth_deg is not None:
        times = Counter(ids)
        ids = [
            f"{name}-{azimuth:g}" if times[name] > 1 and not math.isnan(azimuth) else name
            for name, azimuth in zip(ids, azimuth_deg, strict=True)
        ]
    seen: dict[str, int] = {}
    for row, name in enumerate(ids):
        if seen.setdefault(name, row) != row:
            raise InputError(
                f"{table.place(column, row)}: duplicate id {name!r}, also on line "
                f"{table.lines[seen[name]]}; correct it, or choose another {table.flag(role)}"
            )
    return ids


def _optional(table: Table, role: str, units: Mapping[str, float]) -> Floats:
    column = table.find(role)
    if column is None:
        return np.full(len(table.lines), np.nan)
    values, (low, high) = table.numbers(column, units), _RANGES[role]
    for row in np.flatnonzero((values < low) | (values > high)):
        raise InputError(
            f"{table.place(column, row)}: the {role} should be from {low:g} to {high:g}, "
            f"not {values[row]:g}"
        )
    return values


def _antennas(table: Table, xy: Floats, options: Sites, model: Model) -> _Antennas:
    summary = table.summary
    height_m = _optional(table, "height", LENGTH)
    azimuth_deg = _optional(table, "azimuth", ANGLE) % 360
    gain_dbi = _optional(table, "gain", DECIBELS)
    rules = read_rule_columns(table)
    ids = _unique_ids(table, "id", "site", "site", azimuth_deg)
    if np.isnan(height_m).any():
        usual = assume(summary, "height_m", options.height_m, float(model.usual_heights_m[0]))
        height_m[np.isnan(height_m)] = usual

    # A row with an azimuth is a sector already; only the others are split.
    omni = np.isnan(azimuth_deg)
    sectors = assume(summary, "sectors", options.sectors, 1) if omni.any() else 1
    if options.sectors and not omni.all():
        summary.warnings.append(
            f"--sectors leaves the {(~omni).sum():,} rows with an azimuth alone"
        )
    row = np.repeat(np.arange(len(ids)), np.where(omni, sectors, 1))
    sector, split = np.arange(len(row)) - np.searchsorted(row, row), omni[row] & (sectors > 1)
    azimuth_deg = np.where(split, sector * 360 / sectors, azimuth_deg[row])
    ids = [f"{ids[r]}-{k + 1}" if s else ids[r] for r, k, s in zip(row, sector, split, strict=True)]

    gain_dbi = gain_dbi[row]
    for kind, usual in (
        (np.isnan(azimuth_deg), _OMNI_GAIN_DBI),
        (azimuth_deg >= 0, _SECTOR_GAIN_DBI),
    ):
        blank = kind & np.isnan(gain_dbi)
        if blank.any():
            gain_dbi[blank] = assume(summary, "antenna_gain_dbi", options.antenna_gain_dbi, usual)
    return _Antennas(ids, xy[row], height_m[row], azimuth_deg, gain_dbi, [rules[r] for r in row])


def _grid(site_xy: Floats, spacing_m: float | None, summary: Summary) -> Floats:
    """Points over the sites' bounding box, widened by a tenth on each side."""
    margin_m = max(0.1 * np.ptp(site_xy, axis=0).max(), _LEAST_MARGIN_M)
    low, extent = site_xy.min(axis=0) - margin_m, np.ptp(site_xy, axis=0) + 2 * margin_m
    usual = float(f"{math.sqrt(extent.prod() / _GRID_POINTS):.2g}")
    spacing = assume(summary, "grid_m", spacing_m, usual)
    columns, rows = (math.ceil(side / spacing) for side in extent)
    limits.check_count(f"--grid-m {spacing:g}: points", columns * rows, limits.MAX_RECEIVERS)
    row, column = np.divmod(np.arange(columns * rows), columns)
    return np.asarray(np.round(low + (np.column_stack([column, row]) + 0.5) * spacing, 2))


def _predict(
    antennas: _Antennas, receiver_xy: Floats, model_name: str, options: Sites, summary: Summary
) -> Floats:
    model = MODELS[model_name]
    carrier_mhz = assume(summary, "carrier_mhz", options.carrier_mhz, 2000.0)
    usual_m = float(model.usual_heights_m[1])
    receiver_height_m = assume(summary, "receiver_height_m", options.receiver_height_m, usual_m)
    gain_db = np.empty((len(receiver_xy), len(antennas.ids)))
    outside = 0
    for b, (_, xy, height_m, azimuth_deg, gain_dbi, _) in enumerate(zip(*antennas, strict=True)):
        east, north = (receiver_xy - xy).T
        distance_m = np.hypot(east, north)
        outside += int((distance_m != np.clip(distance_m, *model.distance_m)).sum())
        loss_db = model.loss_db(Geometry(distance_m, carrier_mhz, height_m, receiver_height_m))
        if not math.isnan(azimuth_deg):
            loss_db = loss_db + sector_loss_db(east, north, azimuth_deg)
        gain_db[:, b] = np.minimum(np.round(gain_dbi - loss_db, 3), 0)

    def warn(what: str, valid: tuple[float, float], unit: str) -> None:
        span = f"{valid[0]:g}" + f" to {valid[1]:g}" * (valid[1] > valid[0])
        summary.warnings.append(f"{what} outside the {model_name} model's range of {span} {unit}")

    if outside:
        warn(f"{outside:,} of {gain_db.size:,} links have a length", model.distance_m, "m")
    for what, values, valid, unit in (
        ("the carrier is", carrier_mhz, model.carrier_mhz, "MHz"),
        ("site heights are", antennas.height_m, model.site_height_m, "m"),
        ("the receivers' height is", receiver_height_m, model.receiver_height_m, "m"),
    ):
        if np.any(values != np.clip(values, *valid)):
            warn(what, valid, unit)
    return gain_db
