"""A recipe that exists already, applied to a file: the user's, or that of a well-known program.

Each program has a recipe in `products/`, which lists only the columns whose headings would mislead.
Detection finds the others as usual. A section [product] says how its files are recognised.
"""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pfmap_deap.errors import InputError
from pfmap_deap.importers.detection.draft import Draft
from pfmap_deap.importers.formats.table import Column, Table
from pfmap_deap.importers.headings import key_of, parse_heading
from pfmap_deap.importers.recipes import roles
from pfmap_deap.importers.recipes.model import BY_PRODUCT, BY_RECIPE, Recipe, Use
from pfmap_deap.importers.recipes.toml import parse_toml, recipe_of
from pfmap_deap.importers.summary import some
from pfmap_deap.importers.vocabulary import fits

_FOLDER = Path(__file__).with_name("products")

_READING_ROLES = (*roles.LEVEL_ROLES, *roles.PARTS)
# The roles of a recipe that each flag replaces, where that is more than the role in its name.
_REPLACED = {
    "tilt": roles.TILT_ROLES,
    "power": roles.POWER_ROLES,
    "lat": ("lat", "x", "y", "position"),
    "lon": ("lon", "x", "y", "position"),
    "x": ("x", "lat", "lon", "position"),
    "y": ("y", "lat", "lon", "position"),
    "position": roles.POSITION_ROLES,
}


class Product(NamedTuple):
    recipe: Recipe
    name: str
    marks: Sequence[str]  # patterns, each of which some heading's key must fit
    first_cells: Sequence[str] = ()  # patterns for a row of a file without a header


@cache
def _products() -> list[Product]:
    found = []
    for path in sorted(_FOLDER.glob("*.toml")):
        document = parse_toml(path.read_text("utf-8"))
        about = document.pop("product")
        found.append(Product(recipe_of(document, _FOLDER), **about))
    return found


def usual_headings(first_row: Sequence[str]) -> tuple[str, ...]:
    """The headings for a file that has none, if its contents give the program away."""
    for product in _products():
        patterns, table = product.first_cells, product.recipe.table
        fitting = [fits(pattern, cell) for pattern, cell in zip(patterns, first_row, strict=False)]
        if table and patterns and sum(fitting) == len(patterns):
            return table.dialect.headings
    return ()


def recognise(table: Table) -> Product | None:
    keys = [column.key for column in table.columns]
    for product in _products():
        if all(any(fits(mark, key) for key in keys) for mark in product.marks):
            return product
    return None


def apply_product(draft: Draft, uses: Sequence[Use]) -> None:
    for column, use in _matched(draft.table, uses)[0]:
        if use.role == roles.UNUSED:
            draft.settled.setdefault(column, BY_PRODUCT)
        else:
            draft.hints[column] = use.model_copy(update={"basis": BY_PRODUCT})


def apply_recipe(draft: Draft, uses: Sequence[Use]) -> None:
    """Take over each role that no flag replaces."""
    draft.may_guess = False
    flags, ignored = draft.flags, set(draft.settled)
    replaced = {role for name in draft.named for role in _REPLACED.get(name, (name,))}
    # These flags change how the columns of readings belong together, which is worked out again.
    regroups = bool(
        draft.named.keys() & {"cell", "level"} or flags.neighbours or flags.transmitters
    )
    matched, absent = _matched(draft.table, uses)
    for column, use in matched:
        draft.settled.setdefault(column, BY_RECIPE)
        if column in ignored or use.role == roles.UNUSED:
            continue
        if regroups and use.role in _READING_ROLES:
            draft.hints[column] = use
        elif use.role not in replaced and (column not in draft.reserved or "point" in draft.named):
            draft.uses.append(use)
    # Another survey hears other transmitters, and may list fewer neighbours.
    optional = (roles.UNUSED, "transmitter", *replaced)
    needed = [u for u in absent if not (u.role in optional or u.neighbour or u.matches)]
    if needed:
        raise InputError(
            f"has no column {needed[0].heading or needed[0].position!r}, which the recipe reads as "
            f"the {needed[0].role}; its columns are {some([c.title for c in draft.table.columns])}"
        )


def _matched(table: Table, uses: Sequence[Use]) -> tuple[list[tuple[Column, Use]], list[Use]]:
    """Each use with its column, and the uses that have none."""
    matched: list[tuple[Column, Use]] = []
    absent = []
    headings = [column.heading for column in table.columns]
    by_heading = dict(zip(reversed(headings), reversed(table.columns), strict=True))
    for use in sorted(uses, key=lambda use: bool(use.matches)):
        if use.matches:
            listed = {column for column, _ in matched}
            found = [pair for pair in _fitting(table, use) if pair[0] not in listed]
        elif use.position:
            found = [(c, use) for c in table.columns if c.position == use.position]
            found = [pair for pair in found if use.heading in ("", pair[0].title)]
        else:
            column = by_heading.get(parse_heading(use.heading)) or _spelt_otherwise(table, use)
            found = [(column, use)] if column else []
        for column, one in found:
            place = {"heading": column.title, "position": column.position, "matches": ""}
            matched.append((column, one.model_copy(update=place)))
        if not found:
            absent.append(use)
    return matched, absent


def _spelt_otherwise(table: Table, use: Use) -> Column | None:
    wanted = parse_heading(use.heading)
    found = [c for c in table.columns if (c.key, c.heading.unit) == (wanted.key, wanted.unit)]
    return found[0] if len(found) == 1 else None


def _fitting(table: Table, use: Use) -> list[tuple[Column, Use]]:
    """The columns that fit a pattern, in any case and spacing."""
    wildcards = {"*": ".*", "#": r"(\d+)"}
    pieces = re.split(r"([*#])", re.sub(r"\*+", "*", use.matches))
    pattern = "".join(wildcards.get(piece) or key_of(piece) for piece in pieces)
    found = []
    for column in table.columns:
        if fit := re.fullmatch(pattern, key_of(column.title)):
            number = "".join(fit.groups()) if use.role != "transmitter" else ""
            found.append((column, use.model_copy(update={"neighbour": use.neighbour + number})))
    return found
