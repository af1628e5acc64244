"""The roles of a survey's columns, and what its readings are.

A column that no guess has taken is doubted if its values say that it matters.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pfmap_deap.errors import InputError
from pfmap_deap.importers.detection import values
from pfmap_deap.importers.detection.draft import Draft
from pfmap_deap.importers.detection.logs import find_log, is_total_power
from pfmap_deap.importers.detection.matrix import (
    find_transmitters,
    is_no_reading,
    reserve_transmitters,
)
from pfmap_deap.importers.detection.meanings import TIME_WORDS, has_word, loose_meaning
from pfmap_deap.importers.detection.points import (
    find_log_point,
    find_matrix_point,
    is_surely_a_point,
    place_of_rows,
    rows_with_readings,
)
from pfmap_deap.importers.detection.positions import (
    find_positions,
    position_answers,
    unheaded_degrees,
)
from pfmap_deap.importers.formats.cells import group_numbers
from pfmap_deap.importers.formats.numbers import is_blank
from pfmap_deap.importers.formats.table import Column
from pfmap_deap.importers.headings import WRITTEN_UNITS
from pfmap_deap.importers.recipes.model import BY_RECIPE, BY_VALUES, SignalAssumptions, Use
from pfmap_deap.importers.recipes.roles import (
    AMOUNT_ROLES,
    LEVEL_ROLES,
    NAMING_PARTS,
    PARTS,
    POSITION_ROLES,
)
from pfmap_deap.importers.summary import Summary, advice, choices, question, some
from pfmap_deap.importers.vocabulary import MEASURES
from pfmap_deap.radio.technologies import TECHNOLOGIES

_REPORTS_RSRP = re.compile(r"(?i)lte|[45]g(?!hz)|(^|[^a-z])nr|nb.?iot|e.?utra")

# Two columns that differ by less are the same reading twice.
_SAME_READING_DB = 3


def detect_survey(draft: Draft, given: SignalAssumptions) -> SignalAssumptions:
    """Give the columns their roles, and return the assumptions with what the headings add."""
    is_stored = draft.has(*LEVEL_ROLES)
    if draft.flags.transmitters:
        draft.summary.no_effect("neighbour", "--transmitter-columns makes the table a matrix")
        is_log = False
    else:
        is_log = draft.has("level") if is_stored else find_log(draft)
    if is_log:
        find_positions(draft, are_of_sites=False)
        find_log_point(draft)
        if not is_stored:
            _mark_describing_parts(draft)
        find_amounts(draft)
    else:
        reserved = reserve_transmitters(draft)
        find_positions(draft, are_of_sites=False)
        find_matrix_point(draft)
        find_amounts(draft)
        if is_stored:
            draft.reserved -= set(reserved)
            _add_new_transmitters(draft)
        elif draft.may_guess or draft.flags.transmitters:
            find_transmitters(draft, reserved, given)
        else:
            raise InputError("the recipe gives no column the role level or transmitter")
    _settle_level_units(draft)

    measure = measure_of_readings(draft)
    if is_log:
        _doubt_log(draft, measure in ("rsrp", "rscp") or bool(given.subcarrier_khz))
    elif not is_stored and not draft.flags.transmitters:
        _doubt_matrix(draft)
    if not draft.may_guess:
        return given
    given = with_quantity(given, measure, draft.summary)
    if is_log and given.keep_silent_points is None and _counts_rows_as_points(draft):
        given = given.model_copy(update={"keep_silent_points": False})
    return given


def find_amounts(draft: Draft) -> None:
    for role in AMOUNT_ROLES:
        if column := draft.find(role):
            draft.assign(column, role, unit=(column.unit or "mbps") if role == "demand" else "")


def with_quantity(given: SignalAssumptions, measure: str, summary: Summary) -> SignalAssumptions:
    """The assumptions with the quantity and the subcarrier that a measure implies."""
    quantity = given.quantity or (
        measure if measure in ("loss", "gain", "linear-gain") else "level"
    )
    found: dict[str, Any] = {"quantity": quantity}
    if measure == "rsrp" and quantity == "level" and given.subcarrier_khz is None:
        found["subcarrier_khz"] = float(TECHNOLOGIES[given.technology or "lte"].subcarrier_khz)
        summary.assumed.append(f"--subcarrier-khz {found['subcarrier_khz']:g}")
    return given.model_copy(update=found)


def measure_of_readings(draft: Draft) -> str:
    """One of the vocabulary's measures. What an LTE or NR phone calls its level is RSRP."""
    if not draft.has("level"):
        measures = {_measure(draft, column) for column in draft.columns_of("transmitter")}
        return measures.pop() if len(measures) == 1 else "vague"
    found = _measure(draft, draft.columns_of("level")[0])
    if found not in ("level", "vague"):
        return found
    if technologies := draft.columns_of("technology"):
        reports_rsrp = technologies[0].cells.where(_REPORTS_RSRP.search)[rows_with_readings(draft)]
        if reports_rsrp.sum() > len(reports_rsrp) / 2:
            return "rsrp"
        if technologies[0].is_text:
            return found
    keys = " ".join(column.key for column in draft.columns_of("level", *PARTS))
    return "rsrp" if re.search(r"rsrp|earfcn|nrarfcn|\blte|\b[eg]n(ode)?b", keys) else found


def _measure(draft: Draft, column: Column) -> str:
    if "rsrp" in column.key:
        return "rsrp"
    found = draft.meaning(column) or loose_meaning(column.heading)
    if found and found.what in MEASURES and found.what != "vague":
        return found.what
    return "level" if column.heading.unit == "dbm" or column.key in ("power", "dbm") else "vague"


def _settle_level_units(draft: Draft) -> None:
    given = draft.flags.units.get("level")
    for index, use in enumerate(draft.uses):
        if use.role in LEVEL_ROLES and (given or not use.unit):
            written = draft.column(use).unit
            if written not in WRITTEN_UNITS:  # it is a remark, as in RxLev (Sub)
                written = "db" if _measure(draft, draft.column(use)) in ("loss", "gain") else "dbm"
            draft.uses[index] = use.model_copy(update={"unit": given or written})


def _counts_rows_as_points(draft: Draft) -> bool:
    """Whether the points' ids only number the rows, which include those of other events."""
    uses = draft.role_table().all("point")
    if not uses or uses[0].is_users_choice or is_surely_a_point(draft.column(uses[0])):
        return False
    column = draft.column(uses[0])
    return not rows_with_readings(draft).all() and len(column.cells.words) == len(column.cells)


def _mark_describing_parts(draft: Draft) -> None:
    """Some parts do not tell cells apart, and only describe them."""
    uses = draft.role_table().all(*PARTS)
    if named := draft.named.get("cell"):
        identifying = {u.role for u in uses if not u.neighbour and draft.column(u) in named}
        for label in dict.fromkeys(use.neighbour for use in uses if use.neighbour):
            parts = {use.role for use in uses if use.neighbour == label}
            if not identifying & parts & set(NAMING_PARTS):
                identifying |= parts  # what links this neighbour to a serving cell
    else:
        present = {use.role for use in uses}
        identifying = present - _describing(draft, present)
        identifying -= {
            u.role for u in draft.hints.values() if u.basis == BY_RECIPE and not u.identifies
        }
    for use in uses:
        if use.role not in identifying:
            draft.change(use, identifies=False)


def _describing(draft: Draft, present: set[str]) -> set[str]:
    found = set()
    if present & {"device", "mac"}:
        found.add("channel")  # an access point or a beacon stays itself on another channel
    naming = next((draft.columns_of(part) for part in NAMING_PARTS if part in present), [])
    if not naming or "sector" in present:
        return found
    # A node or a site may tell of the receiver instead: its device, or its place.
    words = [word for column in naming for word in column.values]
    is_numbered = all(re.fullmatch(r"-?[\d.,\s]+", word) for word in words)
    is_short = is_numbered or all(word.isdigit() or len(word) < 3 for word in words)
    if not is_short or "device" in present:
        found.add("site")
    if not is_numbered:
        found |= {part for part in ("node", "site") if _is_of_points(draft, draft.columns_of(part))}
    return found


def _is_of_points(draft: Draft, columns: Sequence[Column]) -> bool:
    """Whether the rows of each point agree in a column, where points have several rows."""
    if not columns:
        return False
    rows = rows_with_readings(draft)
    place = group_numbers([place_of_rows(draft)[rows]])
    pairs = group_numbers([place, columns[0].cells.codes[rows]])
    return bool(len(place) > place.max(initial=0) + 1 and place.max() == pairs.max())


def _doubt_log(draft: Draft, is_of_one_cell: bool) -> None:
    """`is_of_one_cell` says that the levels are RSRP or RSCP, which a total power exceeds."""
    used = draft.columns_of("level")
    unused = [c for c in draft.open if values.holds_levels(c) and not is_no_reading(c)]
    unused = [column for column in unused if not _is_sent_power(column)]
    if is_of_one_cell:
        unused = [column for column in unused if not is_total_power(column)]
    has_serving = draft.role_table().one("level") is not None
    if not has_serving:
        _ask_about_stronger_level(draft, unused, used)
    if "none" not in draft.flags.neighbours:
        _ask_about_neighbours(draft, unused)
        excess_db = {column: values.median_excess_db(column, used[0]) for column in unused}
        others = [c for c in unused if not abs(excess_db[c]) <= _SAME_READING_DB]
        others = [c for c in others if not (is_of_one_cell and excess_db[c] > 0)]
        if others and "level" not in draft.named:
            draft.summary.warnings.append(
                f"column {some([c.label for c in others], 3)} looks like a level, but is unused. "
                "A neighbour's is read with --neighbour CELL=LEVEL. If it does not matter, "
                + advice(*draft.ignoring(others))
            )
    _warn_of_powers(draft)
    _warn_of_positions(draft)


def _doubt_matrix(draft: Draft) -> None:
    """A log with unknown headings has columns of levels too, but they are no transmitters."""
    columns = draft.columns_of("transmitter")
    as_matrix = {"for a matrix": ["--transmitter-columns", draft.table.references(columns)]}
    labels = [c for c in draft.open if values.holds_labels(c) and not is_no_reading(c)]
    pairs = _pairs(columns, labels)
    if len(pairs) > 1 and any(
        values.share_in_common(cell, [c for c in pairs.values() if c is not cell])
        for cell in pairs.values()
    ):
        (level, cell), *others = pairs.items()
        flags = [*_naming(draft, cell, level), *_neighbour_flags(draft, dict(others))]
        raise question(
            f"columns {some([c.label for c in pairs], 4)} each stand beside a column of ids, as a "
            "drive test's cells do. Is this one?",
            {"if so": flags} | as_matrix,
        )
    _ask_about_long_table(draft, columns, labels, as_matrix)
    _ask_about_measures(draft, columns, as_matrix)
    _warn_of_positions(draft)


def _add_new_transmitters(draft: Draft) -> None:
    """The next survey may hear transmitters that the one behind the recipe did not."""
    if new := [c for c in draft.open if values.holds_levels(c) and not is_no_reading(c)]:
        for column in new:
            draft.assign(column, "transmitter", BY_VALUES)
        draft.summary.warnings.append(
            f"the recipe lacks {some([c.label for c in new], 5)}, which were read as transmitters. "
            f"If they are none, {advice(*draft.ignoring(new))}"
        )


def _ask_about_stronger_level(draft: Draft, unused: list[Column], used: list[Column]) -> None:
    """With only neighbours read, a stronger column is the serving cell's."""
    for column in unused:
        excess_db = [values.median_excess_db(column, other) for other in used]
        if np.isnan(excess_db).all() or np.nanmin(excess_db) <= 1:
            continue
        labels = [c for c in draft.open if values.holds_labels(c) and not has_word(c, TIME_WORDS)]
        ids = draft.columns_of(*NAMING_PARTS)
        labels.sort(key=lambda c: (-values.share_in_common(c, ids), abs(c.number - column.number)))
        answers = {
            f"if so, and {c.label!r} names it": _naming(draft, c, column) for c in labels[:2]
        }
        raise question(
            f"column {column.label!r} is unused, but {np.nanmin(excess_db):.0f} dB stronger than "
            "every level that was read. Is it the serving cell's?",
            answers | {"if not": draft.ignoring([column])},
        )


def _ask_about_neighbours(draft: Draft, unused: list[Column]) -> None:
    """A level beside ids of other known cells is a neighbour's."""
    roles = draft.role_table()
    known = draft.columns_of(*NAMING_PARTS)
    pairs = _pairs(unused, [column for column in draft.open if values.holds_labels(column)])
    pairs = {
        level: cell
        for level, cell in pairs.items()
        if len(cell.values) > 1
        and values.share_in_common(cell, known) >= 0.3
        and not any(list(cell.cells) == list(other.cells) for other in known)
    }
    if not pairs:
        return
    flags = _neighbour_flags(draft, pairs)
    if not draft.flags.neighbours:  # the flag replaces the neighbours that were found
        for level in roles.all("level"):
            parts = [use for use in roles.all(*PARTS) if use.neighbour == level.neighbour != ""]
            flags += _flag_for_found(draft, level, parts)
    raise question(
        f"columns {some([c.label for pair in pairs.items() for c in pair[::-1]], 4)} are unused, "
        "but hold levels and ids of this survey's cells. Are they neighbours?",
        {"if so": flags, "if not": draft.ignoring(pairs)},
    )


def _flag_for_found(draft: Draft, level: Use, parts: Sequence[Use]) -> list[str]:
    if not parts:
        return []
    cells = draft.table.references(map(draft.column, parts))
    return ["--neighbour", f"{cells}={draft.table.reference(draft.column(level))}"]


def _pairs(levels: Sequence[Column], labels: Sequence[Column]) -> dict[Column, Column]:
    """For each column of levels, a column of ids that has its number or stands beside it."""
    pairs: dict[Column, Column] = {}
    if len(levels) > 100:
        return pairs
    labels = [column for column in labels if not values.counts_rows(column)]
    ids_come_first = bool(levels) and any(c.number == levels[0].number - 1 for c in labels)
    for level in levels:
        digits, is_empty = re.findall(r"\d+", level.label), level.cells.where(is_blank)
        numbered = [c for c in labels if digits and re.findall(r"\d+", c.label) == digits]
        beside = level.number + (-1 if ids_come_first else 1)
        for column in numbered or [c for c in labels if c.number == beside]:
            is_filled_alike = (column.cells.where(is_blank) == is_empty).mean() >= 0.9
            if is_filled_alike and column not in pairs.values():
                pairs.setdefault(level, column)
    return pairs


def _naming(draft: Draft, cell: Column, level: Column) -> list[str]:
    reference = draft.table.reference
    return ["--cell-column", reference(cell), "--level-column", reference(level)]


def _neighbour_flags(draft: Draft, pairs: dict[Column, Column]) -> list[str]:
    reference = draft.table.reference
    texts = [f"{reference(cell)}={reference(level)}" for level, cell in pairs.items()]
    return [word for text in texts for word in ("--neighbour", text)]


def _ask_about_long_table(
    draft: Draft, readings: list[Column], labels: list[Column], as_matrix: dict[str, list[str]]
) -> None:
    """Few columns of readings beside labels that repeat are a long table with unusual names."""
    repeating = [c for c in labels if 1 < len(c.values) < len(draft.table.lines)]
    if len(readings) > 3 or len(repeating) <= (len(readings) > 1):
        return
    has_points = draft.has("point", *POSITION_ROLES)
    answers = {}
    # A point's rows follow each other, whereas its cells change from row to row.
    repeating.sort(key=lambda column: -np.count_nonzero(np.diff(column.cells.codes)))
    for cell in repeating[:3]:
        flags = _naming(draft, cell, readings[0])
        if not has_points and (points := [c for c in repeating if c is not cell]):
            flags = ["--point-column", draft.table.reference(points[-1]), *flags]
        answers[f"if {cell.label!r} names the cells"] = flags
    raise question(
        f"may hold one reading per row, since labels repeat in {some([c.label for c in repeating])}"
        ". Does it?",
        answers | as_matrix,
    )


def _ask_about_measures(
    draft: Draft, columns: list[Column], as_matrix: dict[str, list[str]]
) -> None:
    """Columns such as RSRP and RSSI, or a mean and a maximum, are of one signal."""
    if not 1 < len(columns) <= 30:
        return
    meanings = [draft.meaning(column) or loose_meaning(column.heading) for column in columns]
    measures = {found.what if found else None for found in meanings}
    are_measures = len(measures) > 1 and measures <= set(MEASURES)
    are_statistics = sum(has_word(c, "min max mean avg median") for c in columns) > len(columns) / 2
    are_ranked = any(has_word(column, r"neighbou?r\w* serving") for column in columns)
    if are_measures or are_statistics or are_ranked:
        first = ["--transmitter-columns", draft.table.reference(columns[0])]
        raise question(
            f"by their headings, {some([c.label for c in columns], 5)} are not a transmitter each, "
            "and no column names cells. What are they?",
            {f"to read {columns[0].label!r} as one transmitter": first} | as_matrix,
        )


def _is_sent_power(column: Column) -> bool:
    return has_word(column, "power pwr") and has_word(
        column, r"tx trans\w* sent ul uplink pu[sc]ch"
    )


def _warn_of_powers(draft: Draft) -> None:
    """A column of the power that each cell sent."""
    naming = [use for use in draft.role_table().all(*NAMING_PARTS) if not use.neighbour]
    for column in draft.open:
        if not (naming and _is_sent_power(column)):
            continue
        cell = group_numbers(draft.column(use).cells.codes for use in naming)
        is_of_cells = group_numbers([cell, column.cells.codes]).max() == cell.max()
        if is_of_cells and len(column.values) > 1:
            draft.summary.warnings.append(
                f"by column {column.label!r}, the cells sent different powers, but every gain is "
                "taken against the one --tx-power-dbm. For true gains, import path losses"
            )


def _warn_of_positions(draft: Draft) -> None:
    if not draft.has(*POSITION_ROLES) and (pair := unheaded_degrees(draft)):
        draft.summary.warnings.append(
            f"columns {some([c.label for c in pair])} look like positions, but are unused. "
            + choices(position_answers(draft, pair))
        )
