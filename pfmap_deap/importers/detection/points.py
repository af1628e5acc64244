"""The column that says which rows of a survey are one point."""

import numpy as np

from pfmap_deap.arrays import Flags
from pfmap_deap.importers.common.positions import Positions
from pfmap_deap.importers.detection import values
from pfmap_deap.importers.detection.draft import Draft
from pfmap_deap.importers.detection.meanings import FLOOR_WORDS, TIME_WORDS, has_word
from pfmap_deap.importers.detection.positions import position_answers, unheaded_degrees
from pfmap_deap.importers.formats.cells import Cells, group_numbers
from pfmap_deap.importers.formats.numbers import is_blank
from pfmap_deap.importers.formats.table import Column
from pfmap_deap.importers.recipes.model import BY_VALUES
from pfmap_deap.importers.recipes.roles import NAMING_PARTS, POSITION_ROLES
from pfmap_deap.importers.signals.points import extremes, rough_metres
from pfmap_deap.importers.summary import question
from pfmap_deap.importers.vocabulary import USUAL_NAMES, fits

_ONE_PLACE_M = 100
_PLACE_WORDS = "point pt loc location position pos spot place rp ref\\w* grid room imsi ue"


def find_matrix_point(draft: Draft) -> None:
    if _take_named(draft):
        return
    found = draft.find("point")
    if found and found.key in ("user", "userid"):
        found = None  # in a survey, that is who took the readings
    first = draft.table.columns[0]
    if not found and first in draft.open and len(first.cells.words) == len(draft.table.lines):
        counts = all(map(str.isdigit, first.cells.words)) and min(map(int, first.cells.words)) <= 1
        found = first if first.is_text or counts else None
    if found:
        draft.assign(found, "point")


def find_log_point(draft: Draft) -> None:
    """Without one, points go by position; or by row, in a log with neighbours."""
    if _take_named(draft) or draft.has("point"):
        return
    found, rows = draft.find("point"), rows_with_readings(draft)
    has_positions = draft.has(*POSITION_ROLES)
    if found and (is_surely_a_point(found) or _names_places(draft, found, rows)):
        draft.assign(found, "point")
    elif has_positions:
        _ask_about_floors(draft, rows)
    elif len(draft.columns_of("level")) == 1:
        _find_by_values(draft, rows)


def is_surely_a_point(column: Column) -> bool:
    return fits(USUAL_NAMES["point"][0], column.key)


def rows_with_readings(draft: Draft) -> Flags:
    blank = [column.cells.where(is_blank) for column in draft.columns_of("level")]
    return np.asarray(~np.all(blank, axis=0))


def place_of_rows(draft: Draft) -> np.ndarray:
    """A number for each row, which those of one point share."""
    columns = draft.columns_of("point") or draft.columns_of(*POSITION_ROLES)
    if not columns:
        return np.arange(len(draft.table.lines))
    return group_numbers(column.cells.codes for column in columns)


def _take_named(draft: Draft) -> bool:
    """Returns whether the points are the user's choice."""
    for column in draft.named.get("point", ()):
        draft.assign(column, "point")
    return "point" in draft.named or not draft.may_guess


def _names_places(draft: Draft, column: Column, rows: Flags) -> bool:
    """A column called id or name may count the rows instead, or name a phone or a network."""
    coordinates = draft.columns_of("lon", "x") + draft.columns_of("lat", "y")
    ids = column.cells.take(rows)
    if not draft.has(*POSITION_ROLES):
        return not (
            fits("id name label user(id)?", column.key) and _follows_cells(draft, ids, rows)
        )
    is_placed = draft.columns_of(*POSITION_ROLES)[0].cells.where(lambda word: not is_blank(word))
    if not (is_placed & rows).any():
        return True
    if len(ids.words) == len(ids):
        places = place_of_rows(draft)[is_placed & rows]
        return len(np.unique(places)) == len(places)
    if len(coordinates) != 2 or any(one.is_text for one in coordinates):
        pairs = group_numbers([ids.codes, place_of_rows(draft)[rows]]).max() + 1
        return bool(pairs < 2 * len(ids.words))
    xy = np.column_stack([values.row_numbers(one)[rows] for one in coordinates])
    low, high = extremes(rough_metres(Positions(xy, draft.has("lat"))), ids.codes)
    return bool(np.nanmedian(np.hypot(*(high - low).T)) <= _ONE_PLACE_M)


def _cells_of_rows(draft: Draft, rows: Flags) -> np.ndarray:
    naming = draft.columns_of(*NAMING_PARTS) or draft.columns_of("node", "site")
    return group_numbers(column.cells.codes[rows] for column in naming)


def _follows_cells(draft: Draft, ids: Cells, rows: Flags) -> bool:
    """Whether each of several cells has always the same id, which then is its own name."""
    cell = _cells_of_rows(draft, rows)
    cells, pairs = cell.max(initial=-1) + 1, group_numbers([cell, ids.codes]).max(initial=-1) + 1
    return bool(len(ids.words) > 1 and cells == pairs and len(cell) >= 2 * cells)


def _find_by_values(draft: Draft, rows: Flags) -> None:
    """A long table needs a column that a point's readings share."""
    labels = [
        column
        for column in draft.open
        if (values.holds_labels(column) or has_word(column, TIME_WORDS))
        and "" not in column.cells.take(rows).words
        # A device that stays with one cell is a point all the same.
        and (
            has_word(column, "imsi ue") or not _follows_cells(draft, column.cells.take(rows), rows)
        )
    ]
    places = [column for column in labels if has_word(column, _PLACE_WORDS)]
    times = [column for column in labels if has_word(column, TIME_WORDS)]
    degrees = unheaded_degrees(draft)
    if len(places) == 1 and not degrees:
        draft.assign(places[0], "point")
        return
    shared = [column for column in labels if 1 < len(column.cells.take(rows).words) < rows.sum()]
    if (
        len(times) == 1
        and not degrees
        and not _hears_several(draft, set(shared) - set(times), rows)
    ):
        draft.assign(times[0], "point", BY_VALUES)
        return
    answers = position_answers(draft, degrees) if degrees else {}
    for column in list(dict.fromkeys(places + shared + times))[:3]:
        answers[f"if they share {column.label!r}"] = [
            "--point-column",
            draft.table.reference(column),
        ]
    answers["if each row is a point"] = ["--point-column", "none"]
    raise question(
        "has neither points nor positions that are known. Which readings belong together?", answers
    )


def _hears_several(draft: Draft, columns: set[Column], rows: Flags) -> bool:
    """Whether one of the columns groups the rows so that a group has two cells on average."""
    cell = _cells_of_rows(draft, rows)
    for column in columns:
        ids = column.cells.take(rows)
        if group_numbers([ids.codes, cell]).max() + 1 >= 2 * len(ids.words):
            return True
    return False


def _ask_about_floors(draft: Draft, rows: Flags) -> None:
    """Readings on different floors are not taken at one point, whatever their x and y."""
    floors = [column for column in draft.open if has_word(column, FLOOR_WORDS)]
    floors = [column for column in floors if values.holds_labels(column)]
    if not floors:
        return
    place = place_of_rows(draft)[rows]
    split = group_numbers([place, *(column.cells.codes[rows] for column in floors)])
    if len(np.unique(split)) > len(np.unique(place)):
        columns = draft.table.references([*draft.columns_of(*POSITION_ROLES), *floors])
        raise question(
            f"rows at one position differ in {floors[0].label!r}. Are they different points?",
            {"if so": ["--point-column", columns], "if not": draft.ignoring(floors)},
        )
