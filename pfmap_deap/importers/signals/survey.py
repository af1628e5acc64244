"""Gains between points and transmitters, from a table of readings."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pfmap_deap import limits
from pfmap_deap.arrays import Floats, Ints
from pfmap_deap.errors import InputError
from pfmap_deap.importers.common.network import (
    Radios,
    commonest_labels,
    names_ids,
    our_rows,
    ours_by_id,
)
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.common.technology import channel_labels
from pfmap_deap.importers.recipes.model import Filters, SignalAssumptions
from pfmap_deap.importers.signals.points import (
    Points,
    agreed_amounts,
    log_points,
    matrix_points,
    middles,
)
from pfmap_deap.importers.signals.readings import (
    Readings,
    has_reading,
    heard_gains,
    log_readings,
    read_levels,
)
from pfmap_deap.importers.summary import Summary
from pfmap_deap.radio.technologies import TECHNOLOGIES
from pfmap_deap.wording import count_of


class SurveyRows(NamedTuple):
    """A survey's readings, with the rows that they stand in."""

    roles: RoleTable
    points: Points
    readings: Readings

    def place(self, reading: int) -> str:
        use = self.readings.uses[self.readings.column[reading]]
        return self.roles.place(use, self.readings.row[reading])


class Links(NamedTuple):
    """The readings that were heard. A link is an index into the flat matrix of gains."""

    link: Ints
    gain_db: Floats
    row: Ints


class Survey(NamedTuple):
    gain_db: Floats
    transmitter_ids: list[str]
    receiver_ids: list[str] | None = None
    receiver_xy: Floats | None = None
    transmitter_xy: Floats | None = None
    crs: str | None = None
    amounts: Mapping[str, Floats] = {}
    radios: Radios | None = None  # what the rows say of the transmitters, for a technology


def read_rows(
    roles: RoleTable, given: SignalAssumptions, filters: Filters, summary: Summary
) -> SurveyRows:
    if bool(roles.all("level")) == bool(roles.all("transmitter")):
        raise InputError("readings need either the role level, or the role transmitter")
    if roles.all("level"):
        roles, points = log_points(roles, has_reading(roles, given), given, summary)
        readings = log_readings(roles, points, given, filters, summary)
    else:
        points, readings = matrix_points(roles, given), _matrix_readings(roles, given)
    if not points.is_by_position:
        summary.no_effect("same_point_m", "the points are not found by their positions")
    limits.check_matrix(len(points.ids), len(readings.transmitter_ids))
    return SurveyRows(roles, points, readings)


def _matrix_readings(roles: RoleTable, given: SignalAssumptions) -> Readings:
    uses = roles.all("transmitter")
    ids = [roles.column(use).heading.name or f"b{b}" for b, use in enumerate(uses, 1)]
    name, count = Counter(ids).most_common(1)[0]
    if count > 1:
        raise InputError(f"the header has a duplicate id {name!r}; rename one of the columns")
    matrix = np.column_stack([read_levels(roles, use, given.missing) for use in uses])
    row, column = np.nonzero(~np.isnan(matrix))
    return Readings(matrix[row, column], row, column, uses, column, ids)


def heard_links(rows: SurveyRows, given: SignalAssumptions, summary: Summary) -> Links:
    readings = rows.readings
    gains = heard_gains(readings.values, given, summary)
    heard = ~np.isnan(gains)
    if silent := rows.roles.rows * len(readings.uses) - heard.sum():
        summary.dropped.append(
            f"{count_of(silent, 'cell that means', 'cells that mean')} not heard"
        )
    link = rows.points.of_row[readings.row] * len(readings.transmitter_ids) + readings.transmitter
    return Links(link[heard], gains[heard], readings.row[heard])


def survey_without_gains(rows: SurveyRows, given: SignalAssumptions, summary: Summary) -> Survey:
    """With this and the links, the table can be freed before the matrix is made."""
    return Survey(
        gain_db=np.empty(0),
        transmitter_ids=rows.readings.transmitter_ids,
        receiver_ids=rows.points.ids,
        receiver_xy=middles(rows.points, summary),
        crs=rows.points.crs,
        amounts=agreed_amounts(rows.roles, rows.points),
        radios=_radios(rows, given),
    )


def _radios(rows: SurveyRows, given: SignalAssumptions) -> Radios | None:
    readings, table = rows.readings, rows.roles.table
    if not (given.technology and readings.parts):
        return None
    ids, count = readings.transmitter_ids, len(readings.transmitter_ids)
    labels = channel_labels(readings.parts, TECHNOLOGIES[given.technology])
    channels = commonest_labels(labels, readings.transmitter, count)
    if names_ids(table, given.ours):
        return Radios(ids, channels, ours_by_id(ids, given.ours))
    # A row tells of its serving cell. A cell that never serves goes by the rows that hear it.
    is_serving = readings.column == 0
    ever_serves = np.bincount(readings.transmitter[is_serving], minlength=count) > 0
    tells = is_serving | ~ever_serves[readings.transmitter]
    is_ours = our_rows(table, given.ours)[readings.row] & tells
    return Radios(ids, channels, np.bincount(readings.transmitter[is_ours], minlength=count) > 0)


def with_gains(survey: Survey, links: Links, given: SignalAssumptions, summary: Summary) -> Survey:
    """One gain per link. The median is of decibels, the mean of milliwatts."""
    shape = len(survey.receiver_ids or ()), len(survey.transmitter_ids)
    link, gains, rule = links.link, links.gain_db, given.combine or "median"
    is_linked = np.zeros(shape, bool)
    is_linked.flat[link] = True
    if repeats := len(link) - is_linked.sum():
        summary.assumed.append(
            f"--combine {rule}: "
            f"{count_of(repeats, 'repeated reading was', 'repeated readings were')} merged, "
            f"leaving {count_of(is_linked.sum(), 'link')}"
        )
        values = pd.Series(10 ** (gains / 10) if rule == "mean" else gains, copy=False)
        merged = values.groupby(link).agg(rule)
        link, gains = merged.index.to_numpy(), merged.to_numpy()
        gains = 10 * np.log10(gains) if rule == "mean" else gains
    else:
        summary.no_effect("combine", "no link has several readings")
    gain_db = np.full(shape, -np.inf)
    gain_db.flat[link] = np.round(gains, 10)  # whole-dB ties must survive the subtraction
    return survey._replace(gain_db=gain_db)
