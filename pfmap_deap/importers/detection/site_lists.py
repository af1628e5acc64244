"""The roles of the columns of a site list, of a table of receivers, and of a table of rules.

An unused column of a site list is doubted if its words or values say that it matters.
"""

import difflib

import numpy as np

from pfmap_deap.errors import InputError
from pfmap_deap.importers.common.rules import read_rule
from pfmap_deap.importers.detection import antennas, values
from pfmap_deap.importers.detection.antennas import find_carrier, is_typical
from pfmap_deap.importers.detection.draft import Draft
from pfmap_deap.importers.detection.meanings import has_word, mentions
from pfmap_deap.importers.detection.points import place_of_rows
from pfmap_deap.importers.detection.positions import (
    find_positions,
    position_answers,
    unheaded_degrees,
)
from pfmap_deap.importers.detection.surveys import find_amounts
from pfmap_deap.importers.formats.table import Column
from pfmap_deap.importers.recipes.model import SiteAssumptions
from pfmap_deap.importers.recipes.roles import (
    KIND_PARTS,
    NAMING_PARTS,
    PARTS,
    POSITION_ROLES,
    POWER_ROLES,
    RULE_ROLES,
    TILT_ROLES,
)
from pfmap_deap.importers.sites.rows import read_azimuths, row_ids, site_names, with_parts
from pfmap_deap.importers.summary import Summary, advice, choices, question, some
from pfmap_deap.importers.vocabulary import NO_TRANSMITTER, OTHER_SITE_NAMES, USUAL_NAMES, fits

_NOUNS = {
    "azimuth": "an azimuth",
    "height": "a height",
    "tilt": "a tilt",
    "gain": "a gain",
    "power": "a power",
    "carrier": "channel numbers",
}
_ROLES = {"tilt": TILT_ROLES, "power": POWER_ROLES}
# A heading with one of these words says what it is, so its values are no clue.
_OTHER_THINGS = (
    r"\w*id no nr num\w* n code count type status year date zip post\w* \w*elevation altitude alt "
    r"range radius dist\w* beam\w* \w*width \w*bw rate users? load traffic floors? pci pss sss rsi "
    r"prach tac lac power pwr gain loss percent\w* ground sea asl amsl building min max area sector"
)


def detect_site_list(draft: Draft, given: SiteAssumptions) -> None:
    find_site_positions(draft)
    antennas.find_azimuth(draft)
    _find_rules(draft, is_strict=False)
    antennas.find_height_and_gain(draft)
    antennas.find_tilts(draft)
    antennas.find_power(draft)
    for part, column in _identity_columns(draft).items():
        if part in KIND_PARTS and draft.may_guess:
            draft.assign(column, part, identifies=False)
    find_carrier(draft, given)
    _find_site_ids(draft)
    _doubt_site_list(draft, given)


def detect_places(draft: Draft) -> None:
    """A site list that only puts a survey's transmitters on the map."""
    find_site_positions(draft)
    antennas.find_azimuth(draft)
    _find_site_ids(draft)


def detect_receivers(draft: Draft) -> None:
    find_site_positions(draft)
    find_amounts(draft)
    columns = draft.named.get("id")
    if columns is None and draft.may_guess:
        found = draft.find("id", "point") or _first_names(draft)
        columns = [found] if found else []
    for column in columns or ():
        draft.assign(column, "id")


def detect_rules(draft: Draft) -> None:
    if not draft.may_guess:
        return
    parts = _identity_columns(draft)
    named = [parts[part] for part in NAMING_PARTS if part in parts]
    draft.assign(draft.find("id", "site") or next(iter(named), draft.table.columns[0]), "id")
    _find_rules(draft, is_strict=True)
    known = {name: key for key in RULE_ROLES for name in " ".join(USUAL_NAMES[key]).split()}
    for column in (column for column in draft.open if column.values):
        if close := difflib.get_close_matches(column.key, known, n=1, cutoff=0.85):
            raise InputError(f"column {column.label!r}: did you mean {known[close[0]]!r}?")
        draft.summary.warnings.append(f"column {column.label!r} is no rule, and is left out")


def find_site_positions(draft: Draft) -> None:
    find_positions(draft, are_of_sites=True)
    if draft.has(*POSITION_ROLES):
        return
    pair = unheaded_degrees(draft) or unheaded_degrees(draft, values.could_be_degrees)
    if pair and draft.table.flag_prefix is not None:
        raise question(
            f"columns {some([c.label for c in pair])} look like positions. Which is the latitude?",
            position_answers(draft, pair),
        )


def _find_rules(draft: Draft, is_strict: bool) -> None:
    """If `is_strict`, the table holds nothing but rules."""
    for role in RULE_ROLES:
        column = draft.find(role)
        if column is None:
            continue
        unit = (column.unit or "dbm") if role.endswith("power_dbm") else ""
        use = draft.assign(column, role, unit=unit)
        # Registers use these words for other things, such as carriers in MHz.
        if not is_strict and role in ("frequencies", "fixed_dbm") and "_" not in column.label:
            try:
                read_rule(draft.role_table(), use)
            except InputError as error:
                draft.summary.warnings.append(
                    f"column {column.label!r} is not read as a rule: {error}"
                )
                draft.uses.remove(use)
                draft.settled[column] = ""


def _identity_columns(draft: Draft) -> dict[str, Column]:
    parts: dict[str, Column] = {}
    for column in draft.table.columns:
        found = draft.meaning(column) if not draft.settled.get(column) else None
        if found and found.what in PARTS and not found.neighbour and column.values:
            parts.setdefault(found.what, column)
    return parts


def _find_site_ids(draft: Draft) -> None:
    """Several columns may each name a cell. The first does, and others help where it repeats."""
    if "id" in draft.named or not draft.may_guess:
        for column in draft.named.get("id", ()):
            draft.assign(column, "id")
        for use in draft.role_table().all(*PARTS) if "id" in draft.named else ():
            draft.change(use, identifies=False)
        return
    filled = [column for column in draft.open if "" not in column.cells.words]
    usual = [c for names in USUAL_NAMES["site"] for c in filled if fits(names, c.key) and c.values]
    spare = [column for column in filled if fits(OTHER_SITE_NAMES, column.key)]
    spare += [column for column in filled if mentions(column, "id")]
    spare += [c for p, c in _identity_columns(draft).items() if p in NAMING_PARTS and c in filled]
    found = next(iter(usual), None) or _first_names(draft) or next(iter(spare), None)
    if found is None:
        return
    before = list(draft.uses)
    draft.assign(found, "id")
    azimuth_deg = read_azimuths(draft.role_table(), Summary())
    if _repeats(draft, azimuth_deg):
        _add_telling_parts(draft)
    # A name may be that of a town, which several sites share. An id that repeats is a fault.
    is_id = any(fits(names, found.key) for names in USUAL_NAMES["site"][:-1])
    if _repeats(draft, azimuth_deg) and not is_id:
        draft.uses = before
        draft.summary.assumed.append(f"the rows are numbered, since {found.label!r} repeats")


def _repeats(draft: Draft, azimuth_deg: np.ndarray) -> bool:
    return len(set(site_names(draft.role_table(), azimuth_deg))) < len(azimuth_deg)


def _add_telling_parts(draft: Draft) -> None:
    others = [use for use in draft.uses if use.role not in PARTS]
    parts = [use.model_copy(update={"identifies": True}) for use in draft.uses if use.role in PARTS]
    draft.uses = others + parts
    for part, column in _identity_columns(draft).items():
        if not draft.has(part):
            draft.assign(column, part)
    roles = draft.role_table()
    _, chosen = with_parts(roles, row_ids(roles, ""), roles.all(*PARTS))
    draft.uses = others + [
        use.model_copy(update={"identifies": use.role in chosen})
        for use in roles.all(*PARTS)
        if use.role in (*chosen, *KIND_PARTS)
    ]


def _first_names(draft: Draft) -> Column | None:
    first = draft.table.columns[0]
    is_names = first.is_text and len(set(first.cells.words) - {""}) == len(first.cells)
    return first if is_names and first in draft.open else None


def _doubt_site_list(draft: Draft, given: SiteAssumptions) -> None:
    unknown = [column for column in draft.open if _is_unknown(draft, column)]
    guesses = _by_values(draft, unknown, given)
    azimuths = [c for c in draft.open if _is_lacking(draft, "azimuth") and mentions(c, "azimuth")]
    azimuths += unknown if _is_lacking(draft, "azimuth") else []
    place = place_of_rows(draft)
    if found := [column for column in azimuths if values.differs_like_azimuths(column, place)]:
        others = {role: c for role, c in guesses.items() if role != "azimuth" and c is not found[0]}
        _ask_about_azimuth(draft, found[0], others)
    if "tilt" in guesses and not (draft.has("azimuth") or "azimuth" in guesses):
        del guesses["tilt"]  # small numbers may be anything
    if guesses:
        draft.summary.warnings.append(
            f"unused, though by the values {_described(guesses)}. "
            + choices(
                {
                    "if so": _flags_for_guesses(draft, guesses),
                    "if not": draft.ignoring(guesses.values()),
                }
            )
        )
    _warn_of_words(draft)
    if not given.carrier_mhz:
        _warn_of_carriers(draft)
    if levels := [c.label for c in draft.open if values.holds_levels(c) and not _is_position(c)]:
        draft.summary.warnings.append(
            f"column {some(levels, 3)} looks like a level. If the rows are measurements and not "
            "sites, use `pfmap import signals`"
        )


def _is_lacking(draft: Draft, role: str) -> bool:
    return role not in draft.named and not draft.has(*_ROLES.get(role, (role,)))


def _is_unknown(draft: Draft, column: Column) -> bool:
    if column.is_text or not column.values or draft.meaning(column) or values.counts_rows(column):
        return False
    is_named = has_word(column, _OTHER_THINGS) or fits(NO_TRANSMITTER, column.key)
    return not (is_named or _is_position(column) or any(mentions(column, r) for r in _NOUNS))


def _is_position(column: Column) -> bool:
    """Map files often repeat their geometry among the properties."""
    return any(mentions(column, role) for role in ("lat", "lon", "x", "y"))


def _by_values(draft: Draft, unknown: list[Column], given: SiteAssumptions) -> dict[str, Column]:
    """For each role that is lacking, the first column whose values are typical of it."""
    guesses: dict[str, Column] = {}
    # A heading that ends in a unit has the better claim.
    for column in sorted(unknown, key=lambda c: not (c.unit or {"m", "deg"} & set(c.words[-1:]))):
        numbers = column.cells.sample_numbers
        middle, role = np.median(numbers), None
        if values.holds_numbers_within(column, 0, 360) and np.ptp(numbers) >= 180:
            role = "azimuth"
        elif values.holds_numbers_within(column, 0, 150) and middle >= 13 and not given.height_m:
            role = "height"
        elif values.holds_numbers_within(column, -2, 16) and numbers.max() >= 3:
            role = "tilt"
        elif (
            3 * len(numbers) <= len(column.cells) and numbers.min() > 360 and not given.carrier_mhz
        ):
            are_years = values.holds_numbers_within(column, 1900, 2100)
            role = "carrier" if values.channel_numbering(column) and not are_years else None
        if role and _is_lacking(draft, role) and (role == "carrier" or is_typical(column, role)):
            guesses.setdefault(role, column)
    return guesses


def _ask_about_azimuth(draft: Draft, azimuth: Column, others: dict[str, Column]) -> None:
    """Without it, the sectors of a site would be several equal antennas that radiate all round."""
    text = f"column {azimuth.label!r} differs between rows at one position, as an azimuth does"
    answers = {"if so": _flags_for_guesses(draft, {"azimuth": azimuth} | others)}
    if others:
        text += f", and {_described(others)}"
        only = _flags_for_guesses(draft, {"azimuth": azimuth}) + draft.ignoring(others.values())
        answers["for the azimuth alone"] = only
    answers["if not"] = draft.ignoring([azimuth, *others.values()])
    raise question(f"{text}. Is that right?", answers)


def _described(guesses: dict[str, Column]) -> str:
    return ", and ".join(f"{c.label!r} looks like {_NOUNS[role]}" for role, c in guesses.items())


def _flags_for_guesses(draft: Draft, guesses: dict[str, Column]) -> list[str]:
    flags = []
    for role, column in guesses.items():
        flags += [f"--{role}-column", draft.table.reference(column)]
        if role == "carrier":
            flags += ["--carrier-unit", values.channel_numbering(column) or ""]
    return flags


def _warn_of_words(draft: Draft) -> None:
    """Headings with a role's words, which were not taken because of their values or a rival."""
    for role in ("azimuth", "height", "tilt", "gain", "power"):
        columns = [column for column in draft.open if column.values and mentions(column, role)]
        tilts = draft.columns_of("tilt") if role == "tilt" and role not in draft.named else []
        if not columns or not (_is_lacking(draft, role) or (tilts and not _add_up(tilts, columns))):
            continue
        text = (
            f"column {some([c.label for c in columns], 3)} looks like {_NOUNS[role]}, but is unused"
        )
        answers = {}
        for column in [column for column in columns if is_typical(column, role)][:3]:
            purpose = "add" if tilts else "read"
            flags = [f"--{role}-column", draft.table.references([*tilts, column])]
            if role == "power" and not column.unit:
                flags += ["--power-unit", "w" if column.cells.sample_numbers.max() > 60 else "dbm"]
            answers[f"to {purpose} {column.label!r}"] = flags
        cure = (
            choices(answers) if answers else f"If that is right, {advice(*draft.ignoring(columns))}"
        )
        draft.summary.warnings.append(f"{text}. {cure}")


def _warn_of_carriers(draft: Draft) -> None:
    columns = [column for column in draft.open if column.values and mentions(column, "carrier")]
    if columns and _is_lacking(draft, "carrier"):
        draft.summary.warnings.append(
            f"column {some([c.label for c in columns], 3)} looks like a carrier, but is unused. "
            "--carrier-column reads it if each row has one number, and --carrier-mhz sets one "
            "for all rows"
        )


def _add_up(used: list[Column], unused: list[Column]) -> bool:
    """Whether the unused tilts are the sum of the used ones, or its parts."""
    totals = [np.nansum([values.row_numbers(c) for c in group], axis=0) for group in (used, unused)]
    return bool(np.isclose(*totals).mean() >= 0.9)
