"""Signs that a survey was misread.

Its readings may be another quantity or codes for "not heard", and its cells or points may have been
told apart wrongly.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.importers.checks.mixtures import warn_of_mixtures, warn_of_twins
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.detection import values
from pfmap_deap.importers.formats.cells import first_rows, group_numbers
from pfmap_deap.importers.formats.table import Column
from pfmap_deap.importers.recipes.model import SignalAssumptions
from pfmap_deap.importers.recipes.roles import NAMING_PARTS, PARTS, POSITION_ROLES, UNUSED
from pfmap_deap.importers.signals.points import one_spelling
from pfmap_deap.importers.signals.readings import as_gains, entries_of, is_heard, missing_numbers
from pfmap_deap.importers.signals.survey import Links, Survey, SurveyRows
from pfmap_deap.importers.summary import Summary, advice, choices, question, some
from pfmap_deap.wording import count_of

_USUAL_LOSS_DB = (30, 300)
# Under this gain, a few values that stand far apart from the others are codes.
_FILLER_GAIN_DB, _FILLER_GAP_DB, _MOST_FILLERS = -180, 40, 5
_WEAKEST_MEASURED_DBM = -156  # the lowest RSRP that LTE and NR can report
_TOO_STRONG = "would be more than was sent"

_FAR_APART_DB = 6
_CHANGING = "time|date|zeit|seen|measured|speed|seq|index|^id$|cqi|s[i]?nr|rate|scan|sample"
# Single precision, or a coordinate with five decimals, is off by up to about this much.
_NEARLY_SAME_M = 1.0


class Levels(NamedTuple):
    values: Floats
    place: Callable[[int], str]  # where one of the values stands
    is_named_level: bool  # whether the heading says that they are received levels
    was_converted: bool  # whether the file has them in another unit, such as watts


def check_levels(levels: Levels, given: SignalAssumptions, summary: Summary) -> None:
    heard = is_heard(levels.values, given)
    distinct, counts = np.unique(levels.values[heard], return_counts=True)
    if not len(distinct):
        raise InputError("holds no reading")
    if not levels.was_converted:
        _check_quantity(distinct, levels.is_named_level, given)
        if missing_numbers(given.missing) and heard.all():
            summary.no_effect("missing", "no reading has that value")
    if given.quantity in (None, "level") and given.tx_power_dbm is None:
        cure = "" if levels.is_named_level else f". For path gains, {advice('--quantity', 'gain')}"
        raise InputError(
            f"for received levels, give the power that was sent with --tx-power-dbm{cure}"
        )
    if given.quantity not in (None, "level") and given.tx_power_dbm is not None:
        _report_unused_power(levels, given, summary)
    if not levels.was_converted:
        _check_fillers(levels, distinct, counts, given, summary)
    elif as_gains(distinct[-1:], given)[0] > 0:
        raise InputError(
            f"{levels.place(int(np.nanargmax(levels.values)))}: is {distinct[-1]:.1f} dBm, which "
            f"{_TOO_STRONG}; check --level-unit and --tx-power-dbm"
        )


def _report_unused_power(levels: Levels, given: SignalAssumptions, summary: Summary) -> None:
    reason = "the readings are no levels. It only sets the highest power level"
    if given.quantity == "linear-gain" and not levels.was_converted:
        reason += f". If they are watts, {advice('--quantity', 'level', '--level-unit', 'w')}"
    if "tx_power_dbm" in summary.given:
        summary.warnings.append(f"--tx-power-dbm has no effect on the gains, since {reason}")


def _check_quantity(distinct: Floats, is_named_level: bool, given: SignalAssumptions) -> None:
    """Advice is given only where it fits the numbers."""
    low, high, quantity = distinct[0], distinct[-1], given.quantity or "level"
    span = f"the values go from {low:g} to {high:g}"
    if quantity == "linear-gain":
        if np.median(distinct) < 0 or (distinct > 1).sum() > _MOST_FILLERS:
            raise InputError(f"{span}, but a linear gain is from 0 to 1; they may be decibels")
    elif low >= 0 and 0 < high <= 1:
        as_level = [] if quantity == "level" else ["--quantity", "level"]
        answers = {
            "for watts": [*as_level, "--level-unit", "w"],
            "for milliwatts": [*as_level, "--level-unit", "mw"],
        }
        if not is_named_level:
            answers["for ratios of received to sent power"] = ["--quantity", "linear-gain"]
        raise question(f"{span}, which are no decibels. What are they?", answers)
    elif np.median(np.abs(distinct)) > 1000 and len(distinct) > _MOST_FILLERS:
        raise InputError(f"{span}, which are no decibels; convert them")
    elif quantity == "gain" and ((distinct % 1 > 0) & (distinct > 0)).any() and low < 0:
        raise InputError(
            f"{span}, but a path gain is at most 0 dB. It may be relative to the noise"
        )
    elif quantity == "loss" and high < 0 and len(distinct) > 1:
        answers = {f"for {other}s": ["--quantity", other] for other in ("gain", "level")}
        raise question("every value has the wrong sign for a loss. What are they?", answers)
    elif quantity != "loss" and ((distinct >= 0).sum() > _MOST_FILLERS or 0 <= low < high):
        are_like_losses = _USUAL_LOSS_DB[0] <= low <= high - 1
        if are_like_losses and np.median(distinct) <= _USUAL_LOSS_DB[1] and not is_named_level:
            raise InputError(
                f"every value has the wrong sign for a {quantity}. If they are path losses, "
                + advice("--quantity", "loss")
            )
        if low >= 0 or "none" not in given.missing:
            could_be_read = low < 0 and as_gains(distinct[-1:], given)[0] <= 0
            cure = f". If they are readings, {advice('--missing', 'none')}" if could_be_read else ""
            raise InputError(
                f"{span}, and many have the wrong sign for a {quantity}. ASU, percentages and bars "
                f"need converting to dBm, and transmitters' powers go to `pfmap import sites`{cure}"
            )


def _check_fillers(
    levels: Levels, distinct: Floats, counts: np.ndarray, given: SignalAssumptions, summary: Summary
) -> None:
    order = np.argsort(as_gains(distinct, given))
    distinct, counts = distinct[order], counts[order]
    certain, likely = _fillers(as_gains(distinct, given), counts, given)
    causes = certain | likely
    suspects = sorted(causes, key=lambda index: (index not in certain, index))
    if not suspects:
        return
    texts = {index: repr(float(distinct[index])).removesuffix(".0") for index in suspects}
    listed = []
    for index, text in texts.items():
        sign = "+" if distinct[index] > 0 and given.quantity in (None, "level") else ""
        listed.append(f"{sign}{text} {causes[index]} ({counts[index]:,} of {counts.sum():,} cells)")
    answers = {}
    if len(suspects) < len(distinct):
        answers["for not heard"] = [word for text in texts.values() for word in ("--missing", text)]
    if _TOO_STRONG not in causes.values():
        answers["for readings"] = ["--missing", "none"]
    place = levels.place(int(np.argmax(levels.values == distinct[suspects[0]])))
    message = f"{place}: {'; '.join(listed)}. {choices(answers)}".rstrip(". ")
    if certain:
        raise InputError(message)
    summary.warnings.append(message)


def _fillers(
    gains: Floats, counts: np.ndarray, given: SignalAssumptions
) -> tuple[dict[int, str], dict[int, str]]:
    """Of the different gains in rising order, those that are no readings, and those that may be."""
    quantity = given.quantity or "level"
    offset = (given.tx_power_dbm or 0.0) if quantity == "level" else 0.0
    certain = dict.fromkeys(np.flatnonzero(gains > 0)[-_MOST_FILLERS:].tolist(), _TOO_STRONG)
    if "none" in given.missing:
        return certain, {}
    for index in np.flatnonzero((gains + offset >= 0) & (gains <= 0)).tolist():
        certain[index] = f"is no likely {quantity}"
    end = min(certain, default=len(gains))
    lowest = gains[: min(end, _MOST_FILLERS + 1)]
    apart = (np.diff(lowest) > _FILLER_GAP_DB) & (lowest[:-1] < _FILLER_GAIN_DB)
    start = int(np.flatnonzero(apart).max(initial=-1)) + 1
    if start + 1 < end and counts[start] > max(counts[start:].sum() / 2, 4):
        start += counts[start:].sum() > 8
    certain |= dict.fromkeys(range(start), "looks like a filler")

    likely = {}
    for index in range(start, min(end - 1, start + _MOST_FILLERS)):
        level = gains[index] + offset
        if quantity == "level" and level < _WEAKEST_MEASURED_DBM and level == round(level):
            likely[index] = "is weaker than a receiver reports"
            continue
        # A receiver writes its floor for whatever is weaker, so that value piles up.
        if counts[index] >= max(3, 4 * np.median(counts[index + 1 : min(index + 6, end)])):
            likely[index] = "may be a floor that stands for anything weaker"
        break
    return certain, likely


def check_rows(rows: SurveyRows, links: Links, given: SignalAssumptions, summary: Summary) -> None:
    roles, readings = rows.roles, rows.readings
    merging = f"To merge them, {advice('--ignore-case')}"
    warn_of_twins(rows.points.ids, "points", merging, summary)
    if not readings.parts:
        merging = "If they are one, merge their columns"
    warn_of_twins(readings.transmitter_ids, "transmitters", merging, summary)
    if given.ignore_case:
        ids = [roles.cells(use) for use in roles.all("point", *PARTS)]
        if all(len(one_spelling(cells).words) == len(cells.words) for cells in ids):
            summary.no_effect("ignore_case", "no ids differ only in case")
    if readings.parts:
        uses = [*reversed(roles.all(*PARTS)), *(u for u in roles.all(*PARTS) if not u.neighbour)]
        columns = {use.role: roles.column(use) for use in uses}
        parts = {part: cells for part, cells in readings.parts.items() if columns[part].values}
        warn_of_mixtures(roles.table, columns, parts, given, summary)
        _check_neighbours(rows, given, summary)
        _warn_of_merged_cells(rows, summary)
        _warn_of_split_cells(rows, summary)
    if rows.points.is_by_position and given.same_point_m is None:
        _check_near_points(rows, links)
    _warn_of_hidden_parts(roles, links, summary)


def check_survey(survey: Survey, summary: Summary) -> None:
    per_point = (survey.gain_db > -np.inf).sum(axis=1)
    if deaf := (per_point == 0).sum():
        summary.warnings.append(
            f"{count_of(deaf, 'point hears', 'points hear')} nothing and can never be served"
        )
    if per_point.max() < 2:
        summary.warnings.append(
            "no point hears two cells, so the survey shows no interference and a plan will look "
            "better than it is. It needs the neighbours' levels too"
        )


def _doubted_columns(roles: RoleTable) -> list[Column]:
    """The unused columns, but for those that the user or a product's recipe has set aside."""
    return [roles.column(use) for use in roles.all(UNUSED) if not use.basis]


def _naming_columns(roles: RoleTable) -> list[Column]:
    """Those that tell the serving cells apart."""
    return [roles.column(use) for use in entries_of(roles)[0].parts.values() if use.identifies]


def _check_neighbours(rows: SurveyRows, given: SignalAssumptions, summary: Summary) -> None:
    """On a drive, the next serving cell was a neighbour just before."""
    roles, readings = rows.roles, rows.readings
    is_serving = readings.column == 0
    if is_serving.all() or "distinct-neighbours" in given.accept:
        return
    serving, others = (
        set(np.unique(readings.transmitter[own])) for own in (is_serving, ~is_serving)
    )
    if len(serving) < 2 or serving & others:
        return
    first, *neighbours = entries_of(roles)
    kinds = {part for entry in neighbours for part in entry.parts if part in NAMING_PARTS}
    ids = [
        roles.column(entry.parts[part]) for entry in neighbours for part in kinds & set(entry.parts)
    ]
    alike = [
        column
        for column in [*_doubted_columns(roles), *_naming_columns(roles)]
        if len(column.values) > 1 and values.share_in_common(column, ids) >= 0.5
    ]
    answers = {}
    if alike and kinds <= {"code", "cell"}:
        flags = ["--cell-column", roles.table.reference(alike[0])]
        for entry in neighbours:
            cell = next(entry.parts[part] for part in ("code", "cell") if part in entry.parts)
            pair = (roles.table.reference(roles.column(use)) for use in (cell, entry.level))
            flags += ["--neighbour", "=".join(pair)]
        answers[f"if {alike[0].label!r} is the serving cell's id of the neighbours' kind"] = flags
    text = (
        "no neighbour is ever the serving cell. If the two have different kinds of id, such as a "
        "cell id and a PCI, one cell counts as two and disturbs itself."
    )
    acceptance = {"if they are different cells": ["--accept", "distinct-neighbours"]}
    if answers or (len(serving) > 2 and not kinds & set(first.parts)):
        alone = {"to read the serving cells alone": ["--neighbour", "none"]}
        raise question(f"{text} Is that so?", (answers or alone) | acceptance)
    summary.warnings.append(f"{text} {choices(acceptance)}")


def _warn_of_merged_cells(rows: SurveyRows, summary: Summary) -> None:
    """A part that was left out of the cells' identity may belong to it."""
    roles, readings = rows.roles, rows.readings
    telling = []
    for use in entries_of(roles)[0].parts.values():
        is_channel_of_device = use.role == "channel" and readings.parts.keys() & {"device", "mac"}
        if use.identifies or is_channel_of_device:
            continue
        cells = readings.parts[use.role]
        known = cells.where(bool)
        pairs = group_numbers([readings.transmitter[known], cells.codes[known]]).max(initial=-1) + 1
        if pairs > len(np.unique(readings.transmitter[known])):
            telling.append(roles.column(use))
    if telling:
        columns = roles.table.references(_naming_columns(roles) + telling)
        summary.warnings.append(
            f"readings that differ in {some([column.label for column in telling])} count as one "
            f"cell's. To keep them apart, {advice('--cell-column', columns)}"
        )


def _warn_of_split_cells(rows: SurveyRows, summary: Summary) -> None:
    roles, parts = rows.roles, rows.readings.parts
    code = roles.one("code")
    others = [p for p in parts if p != "code" and any(use.identifies for use in roles.all(p))]
    naming = [parts[part].where(bool) for part in others if part in NAMING_PARTS]
    if not (code and code.identifies and naming):
        return
    known = np.any(naming, axis=0) & parts["code"].where(bool)
    cell = group_numbers(parts[part].codes[known] for part in others)
    if known.any() and group_numbers([cell, parts["code"].codes[known]]).max() > cell.max():
        kept = [use for use in entries_of(roles)[0].parts.values() if use.role in ("arfcn", "code")]
        summary.warnings.append(
            "some cell ids have several PCIs or codes, and count as several cells. If the id only "
            "lags at handovers, "
            + advice("--cell-column", roles.table.references(map(roles.column, kept)))
        )


def _check_near_points(rows: SurveyRows, links: Links) -> None:
    """Files that were joined from one per cell may round the same place in different ways."""
    points, count = rows.points, len(rows.readings.transmitter_ids)
    heard = np.unique(links.link)
    if points.row_xy is None or count < 2 or not 3 < len(points.ids) < len(heard) * 2:
        return
    if len(heard) > 1.5 * len(points.ids):
        return
    from scipy.spatial import KDTree

    xy = points.row_xy[first_rows(points.of_row)]
    distances_m, nearest = KDTree(xy).query(xy, k=2)
    other = np.where(nearest[:, 0] == np.arange(len(xy)), nearest[:, 1], nearest[:, 0])
    cell = np.full(len(xy), -1)
    cell[heard // count] = heard % count
    is_twin = (distances_m[:, 1] <= _NEARLY_SAME_M) & (cell != cell[other])
    # On a grid of half a metre, say, the nearest point is one of many that are as near.
    spacing_m = np.median(KDTree(xy).query(xy, k=min(count + 1, len(xy)))[0][:, -1])
    if is_twin.mean() >= 0.5 and np.median(distances_m[is_twin, 1]) * 5 < spacing_m:
        reach_m = float(f"{max(2 * np.quantile(distances_m[is_twin, 1], 0.9), 0.02):.1g}")
        raise question(
            f"{is_twin.sum():,} of {len(xy):,} points are within {reach_m:g} m of one that hears "
            "another cell, which hides their interference. Are those the same places?",
            {"if so": ["--same-point-m", f"{reach_m:g}"], "if not": ["--same-point-m", "0"]},
        )


def _warn_of_hidden_parts(roles: RoleTable, links: Links, summary: Summary) -> None:
    """Where repeated readings lie far apart, a column of labels may show them to be none."""
    labels = [c for c in _doubted_columns(roles) if not re.search(_CHANGING, c.key)]
    labels = [column for column in labels if values.holds_labels(column)]
    if not labels:
        return
    repeated = pd.Series(links.link, copy=False).duplicated(keep=False).to_numpy()
    row, link = links.row[repeated], links.link[repeated]
    by_link = pd.Series(links.gain_db[repeated]).groupby(link)
    is_far = by_link.max() - by_link.min() >= _FAR_APART_DB
    telling = []
    for column in labels if is_far.any() else ():
        differs = pd.Series(column.cells.codes[row]).groupby(link).nunique() > 1
        if differs[is_far].mean() > 0.9 and differs[~is_far].sum() <= 0.5 * (~is_far).sum():
            telling.append(column)
    telling = [c for c in telling if "" not in c.cells.words and not values.counts_rows(c)]
    if not telling:
        return
    references, answers = roles.table.references, {}
    if len(roles.all("level")) == 1:
        cells = references([*_naming_columns(roles), telling[0]])
        answers["if it tells cells apart"] = ["--cell-column", cells]
    points = [roles.column(use) for use in roles.all("point") or roles.all(*POSITION_ROLES)]
    answers["if it tells points apart"] = ["--point-column", references([*points, telling[0]])]
    summary.warnings.append(
        f"readings that differ by {_FAR_APART_DB} dB or more, and in {telling[0].label!r}, were "
        f"merged as repeats. {choices(answers)}"
    )
