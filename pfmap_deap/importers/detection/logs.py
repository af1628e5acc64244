"""In a table of readings by cell: the columns of the serving cell, and of each neighbour."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pfmap_deap.errors import InputError
from pfmap_deap.importers.detection import values
from pfmap_deap.importers.detection.draft import Draft
from pfmap_deap.importers.detection.matrix import refuse_lists
from pfmap_deap.importers.detection.meanings import Meaning, has_word, loose_meaning
from pfmap_deap.importers.formats.table import Column
from pfmap_deap.importers.headings import is_usual_heading
from pfmap_deap.importers.recipes.model import BY_FLAG, BY_HEADING, BY_VALUES
from pfmap_deap.importers.recipes.roles import KIND_PARTS, NAMING_PARTS, PARTS
from pfmap_deap.importers.summary import question, some
from pfmap_deap.importers.vocabulary import MEASURES, NEIGHBOUR_TAGS, fits

# One cell's own power goes before a level that may be of all cells, and a vague name comes last.
_PREFERRED = (("rsrp", "rscp"), ("rssi", "level", "loss", "gain"), ("vague",))
_CELL_PARTS = (*NAMING_PARTS, "node", "site")
Meanings = dict[Column, Meaning]


class Entry(NamedTuple):
    """The columns that hold one reading in each row."""

    level: Column
    parts: dict[str, Column]


def find_log(draft: Draft) -> bool:
    """Assign the levels and the parts of their cells' ids. Returns false for a wide table."""
    if (
        not draft.table.has_header
        and draft.may_guess
        and not draft.named.keys() & {"cell", "level"}
    ):
        return _find_without_header(draft)
    groups = _groups(draft)
    serving = groups.pop("", {})
    if draft.may_guess:
        _add_loose_meanings(draft, serving, groups)
    named_level, named_cell = draft.named.get("level"), draft.named.get("cell")
    levels = named_level or _levels(serving)
    if not named_level and _are_of_all_cells(draft, levels, groups):
        draft.settled |= dict.fromkeys(levels, BY_HEADING)
        levels = []
    first = draft.meaning(levels[0]) if levels else None
    parts = _parts(serving, first.technology if first else "")
    if named_cell:
        parts |= _as_parts(draft, named_cell, NAMING_PARTS)
    naming = (
        named_cell[0] if named_cell else next((parts[p] for p in _CELL_PARTS if p in parts), None)
    )

    neighbours = _neighbours(draft, groups, first, parts)
    if not (neighbours and not (levels and naming)):
        is_log = named_cell or named_level or (naming and (levels or _lacks_level(draft, naming)))
        if not is_log:
            return False
        levels = levels or _level_by_values(draft)
        if not naming or not levels:
            _refuse_half(draft, "level" if naming else "cell")
        if named_cell and len(named_cell) == 1:
            parts = _in_neighbours_kind(parts, named_cell[0], list(neighbours.values()))
        entry = Entry(draft.only_one("level", _without_twins(levels)), parts)
        neighbours = {"": entry} | neighbours
    _assign(draft, neighbours, serving)
    return True


def is_total_power(column: Column) -> bool:
    """Whether a heading names the power of a whole carrier, which all cells add to."""
    return has_word(column, "rssi wideband total") or fits(r"\w*(rx|received)power", column.key)


def _groups(draft: Draft) -> dict[str, Meanings]:
    """The columns whose headings are understood, by the label of their neighbour."""
    groups: dict[str, Meanings] = defaultdict(dict)
    candidates = (
        draft.open if draft.may_guess else [c for c in draft.hints if c not in draft.reserved]
    )
    for column in candidates:
        if column.values and (found := draft.meaning(column)) and not _is_serving_flag(column):
            groups[found.neighbour][column] = found
    return groups


def _is_serving_flag(column: Column) -> bool:
    """Whether it says by 0 and 1 if the row's cell serves."""
    return set(column.values) == {"0", "1"} and fits("(serving|primary)(cell|ap)", column.key)


def _add_loose_meanings(draft: Draft, serving: Meanings, groups: dict[str, Meanings]) -> None:
    """Fill the gaps from headings with unknown words, if their values fit."""
    loose: Meanings = {}
    for column in draft.open:
        found = None if draft.meaning(column) else loose_meaning(column.heading)
        if found and _values_fit(column, found.what):
            loose[column] = found
    own = {c: m._replace(neighbour="") for c, m in loose.items() if not _is_of_a_neighbour(c)}

    # In a wide table, one transmitter's heading may have such a word, and the others none.
    unknown = [c for c in draft.open if not draft.meaning(c) and c not in loose]
    is_wide = sum(map(values.holds_levels, unknown)) > 1
    best = _levels(own)
    has_rsrp = any(found.what == "rsrp" for found in serving.values())
    if len(best) == 1 and not has_rsrp:
        is_better = own[best[0]].what == "rsrp"
        if is_better or not (is_wide or _levels(serving)):
            serving[best[0]] = own[best[0]]
            del loose[best[0]]
    if not any(found.what in NAMING_PARTS for found in serving.values()) and not is_wide:
        serving |= {c: m for c, m in own.items() if m.what in PARTS and not loose[c].neighbour}
    if not any(found.what in NAMING_PARTS for found in serving.values()) and _levels(serving):
        addresses = [c for c in draft.open if c not in loose and values.holds_addresses(c)]
        if addresses:
            serving[max(addresses, key=lambda column: len(column.values))] = Meaning("mac")
    for column, found in loose.items():
        known = {other.what for other in groups.get(found.neighbour, {}).values()}
        if found.neighbour and found.what not in known:
            groups.setdefault(found.neighbour, {})[column] = found


def _is_of_a_neighbour(column: Column) -> bool:
    return has_word(column, f"{NEIGHBOUR_TAGS} detected monitored sec\\w* scell s")


def _values_fit(column: Column, what: str) -> bool:
    if what == "loss":
        return values.holds_numbers_within(column, 20, 300)
    if what in MEASURES:
        return values.holds_levels(column) or (what == "rsrp" and values.holds_watts(column))
    return values.holds_labels(column) and (what != "code" or not column.is_text)


def _levels(columns: Meanings) -> list[Column]:
    """The columns with the best claim to be the level."""
    measures = {c: found for c, found in columns.items() if found.what in MEASURES}
    if any(map(values.holds_levels, measures)):  # beside dBm, a phone also logs bars and ASU
        measures = {c: m for c, m in measures.items() if not _is_scale(c, m)}
    for preferred in _PREFERRED:
        found = [c for c, m in measures.items() if m.what in preferred and not c.is_text]
        if found:
            found = [column for column in found if measures[column].what == "rsrp"] or found
            return [column for column in found if not measures[column].technology] or found
    return list(measures)


def _is_scale(column: Column, found: Meaning) -> bool:
    is_small = values.holds_whole_numbers(column) and values.holds_numbers_within(column, 0, 100)
    return is_small and found.what not in ("loss", "gain")


def _without_twins(levels: list[Column]) -> list[Column]:
    """GSM reports a level over all frames, and a sub level over those that are surely sent."""
    sub = [column for column in levels if "sub" in column.words]
    is_gsm = all(has_word(column, "sub full") for column in levels)
    return sub if is_gsm and sub else levels


def _are_of_all_cells(draft: Draft, levels: list[Column], groups: dict[str, Meanings]) -> bool:
    """Beside the RSRP or RSCP of listed cells, a total power is no cell's level."""
    listed = {
        label for label, group in groups.items() for m in group.values() if m.what in _PREFERRED[0]
    }
    if not (levels and listed and draft.may_guess):
        return False
    return all(is_total_power(column) for column in levels) and len(listed) > 1


def _lacks_level(draft: Draft, cell: Column) -> bool:
    """Beside several columns of levels, a column of cells is only a remark on a matrix."""
    levels = [c for c in draft.open if c.values and values.could_be_levels(c)]
    unknown = [column for column in levels if not is_usual_heading(column.label)]
    return values.holds_labels(cell) and cell.key != "node" and len(unknown) < 2


def _level_by_values(draft: Draft) -> list[Column]:
    found = [c for c in draft.open if draft.may_guess and values.holds_levels(c)]
    return [column for column in found if not has_word(column, "noise snr sinr rsrq ecio ecno")]


def _refuse_half(draft: Draft, lacking: str) -> None:
    """The table names a level or a cell, but not both."""
    refuse_lists(draft)
    table = draft.table
    labels = [c for c in draft.free if c not in draft.reserved and values.holds_labels(c)]
    if lacking == "cell" and labels:
        answers = {f"for {c.label!r}": ["--cell-column", table.reference(c)] for c in labels[:4]}
        raise question("has no cell column that is known. Which column names the cells?", answers)
    raise InputError(
        f"has no {lacking} column among {some([column.label for column in draft.free])}; name "
        f"it with {table.flag(lacking)}, or a matrix's readings with --transmitter-columns"
    )


def _parts(columns: Meanings, technology: str) -> dict[str, Column]:
    parts: dict[str, Column] = {}
    for wanted in (technology, "") if technology else ("", None):
        for column, found in columns.items():
            if found.what in PARTS and wanted in (found.technology, None):
                parts.setdefault(found.what, column)
    if parts.keys() & {"cell", "name", "device"}:
        parts.pop("mac", None)  # beside another id, it may be the receiver's
    return parts


def _as_parts(
    draft: Draft, columns: Sequence[Column], otherwise: Sequence[str]
) -> dict[str, Column]:
    """Columns that the user named, under the parts that their headings suggest."""
    parts: dict[str, Column] = {}
    for column in columns:
        found = draft.meaning(column)
        usual = [found.what] if found and found.what in PARTS else []
        spare = [part for part in (*usual, *otherwise, *PARTS) if part not in parts]
        parts[spare[0]] = column
    return parts


def _in_neighbours_kind(
    parts: dict[str, Column], named: Column, neighbours: list[Entry]
) -> dict[str, Column]:
    """The column that the user named is of the neighbours' kind if it holds their ids."""
    for kind in NAMING_PARTS:
        ids = [entry.parts[kind] for entry in neighbours if kind in entry.parts]
        if ids and kind not in parts and values.share_in_common(named, ids) >= 0.5:
            return {(kind if column is named else part): column for part, column in parts.items()}
    return parts


def _neighbours(
    draft: Draft, groups: dict[str, Meanings], serving: Meaning | None, parts: dict[str, Column]
) -> dict[str, Entry]:
    if draft.flags.neighbours:
        texts = dict.fromkeys(text for text in draft.flags.neighbours if text != "none")
        named = [_named_neighbour(draft, text, parts) for text in texts]
        return {str(number): entry for number, entry in enumerate(named, 1)}
    found = {label: _neighbour(group, serving) for label, group in groups.items()}
    return {label: entry for label, entry in found.items() if entry}


def _neighbour(columns: Meanings, serving: Meaning | None) -> Entry | None:
    """A neighbour needs an id, and a level that can be held against the serving cell's."""

    def is_comparable(found: Meaning) -> bool:
        if serving is None or found.what in PARTS:
            return True
        kinds = {found.what.replace("rscp", "level"), serving.what.replace("rscp", "level")}
        alike = len(kinds) == 1 or (kinds & {"level", "vague"} and not kinds & {"loss", "gain"})
        return bool(alike) and len({found.technology, serving.technology} - {""}) < 2

    levels = _levels({column: found for column, found in columns.items() if is_comparable(found)})
    levels = _without_twins(levels)
    if len(levels) != 1:
        return None
    parts = _parts(columns, columns[levels[0]].technology)
    naming = [parts[part] for part in NAMING_PARTS if part in parts]
    # In a matrix, "ap1" holds readings.
    if any(column.is_text or np.nanmax(column.cells.rough_numbers) >= 0 for column in naming):
        return Entry(levels[0], parts)
    return None


def _named_neighbour(draft: Draft, text: str, serving: dict[str, Column]) -> Entry:
    cell, equals, level = text.rpartition("=")
    cells, levels = (draft.table.look_up("--neighbour", n) if equals else [] for n in (cell, level))
    if not cells or len(levels) != 1:
        raise InputError(f"--neighbour: should be CELL_COLUMN=LEVEL_COLUMN or none, not {text!r}")
    named = [part for part, column in serving.items() if column in draft.named.get("cell", ())]
    alike = named or [part for part in NAMING_PARTS if part in serving]
    return Entry(levels[0], _as_parts(draft, cells, [*alike, *NAMING_PARTS]))


def _assign(draft: Draft, entries: dict[str, Entry], serving: Meanings) -> None:
    first = next(iter(entries.values()))
    for label, entry in entries.items():
        for role, column in {"level": entry.level, **_with_codes(entry, first)}.items():
            basis = BY_FLAG if label and draft.flags.neighbours else None
            if not (basis or draft.meaning(column) or loose_meaning(column.heading)):
                basis = BY_VALUES
            draft.assign(column, role, basis, neighbour=label)
    # These hold for a whole row, whichever technology their headings name.
    for column, found in serving.items():
        is_new = found.what not in first.parts and not draft.role_table().one(found.what)
        if found.what in KIND_PARTS and is_new and column in draft.free:
            draft.assign(column, found.what)


def _with_codes(entry: Entry, serving: Entry) -> dict[str, Column]:
    """A phone knows only its neighbours' codes, which some logs put under "cell id"."""
    cell, code, own = entry.parts.get("cell"), serving.parts.get("code"), serving.parts.get("cell")
    if cell is None or code is None or "code" in entry.parts:
        return entry.parts
    if own and values.share_in_common(cell, [own]) >= values.share_in_common(cell, [code]):
        return entry.parts
    return {("code" if part == "cell" else part): c for part, c in entry.parts.items()}


def _find_without_header(draft: Draft) -> bool:
    columns = draft.open
    labels = [column for column in columns[:-1] if values.holds_labels(column)]
    if len(labels) != 2 or columns[-1].is_text or len(labels[1].values) == len(draft.table.lines):
        return False
    numbered_losses = not labels[1].is_text and not (columns[-1].cells.sample_numbers <= 0).any()
    if len(columns) > 3 or numbered_losses:
        point, cell, level = (str(column.number) for column in (*labels, columns[-1]))
        readings = [column for column in columns if column not in labels and not column.is_text]
        raise question(
            "has no header, and may hold one reading per row. Does it?",
            {
                "if so": ["--point-column", point, "--cell-column", cell, "--level-column", level],
                "for a matrix": ["--transmitter-columns", draft.table.references(readings)],
            },
        )
    for role, column in zip(("point", "cell", "level"), columns, strict=True):
        draft.assign(column, role, BY_VALUES)
    return True
