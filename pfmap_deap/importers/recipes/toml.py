"""A recipe as commented TOML."""

import os
import textwrap
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel

from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import check_version, naming, suggestion, validate
from pfmap_deap.files.text import read_text
from pfmap_deap.importers.recipes.model import (
    ASSUMPTIONS,
    SIDE_TABLES,
    ArrayRecipe,
    Dialect,
    Filters,
    Recipe,
    TableRecipe,
    Use,
)
from pfmap_deap.importers.recipes.roles import PARTS, REPEATABLE_ROLES, ROLES, UNITS

FORMAT = "pfmap-recipe"
VERSION = 1
_SECTIONS = ("table", "arrays", *SIDE_TABLES, "filters", "assumptions")
_INTRODUCTION = (
    "This says how a file is read. Edit it, and give it to `pfmap import {kind}` with --recipe, "
    "for the same file or the next one. Flags override it. A key in a comment is not set, and "
    "shows an example."
)
_ABOUT_READINGS = (
    "A log has a level and the parts of a cell's identity, which are the roles from operator to "
    'code. A neighbour\'s columns share a label, as in neighbour = "1". A part with identifies = '
    "false does not tell cells apart. A wide table has a transmitter in each column of readings."
)
# For each table of a recipe, some values of the column at each position.
Samples = Mapping[str, Mapping[int, str]]


def load_recipe(path: Path) -> Recipe:
    with naming(path):
        return recipe_of(parse_toml(read_text(path)), path.parent)


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"is not valid TOML: {error}") from error


def recipe_of(document: Mapping[str, Any], folder: Path) -> Recipe:
    """Check a parsed file. The files that it names are relative to `folder`."""
    if document.get("format") != FORMAT:
        raise InputError(f"format: should be '{FORMAT}', not {document.get('format')!r:.60}")
    check_version(document.get("version"), VERSION)
    kind = document.get("kind")
    if kind not in tuple(ASSUMPTIONS):
        raise InputError(f"kind: should be signals or sites, not {kind!r:.60}")
    sections: dict[str, Any] = {"filters": Filters(), "assumptions": ASSUMPTIONS[kind]()}
    schemas: dict[str, type[BaseModel]] = {name: type(one) for name, one in sections.items()}
    schemas["arrays"] = ArrayRecipe
    for name, section in document.items():
        if name in ("format", "version", "kind"):
            continue
        with naming(name):
            if name not in _SECTIONS:
                raise InputError(f"unknown key; {suggestion(name, _SECTIONS)}")
            if not isinstance(section, dict):
                raise InputError(f"should be a section, [{name}]")
            if name in schemas:
                sections[name] = validate(schemas[name], section)
            else:
                sections[name] = _table(section, SIDE_TABLES.get(name, kind), folder)
    return Recipe(kind, **sections)


def _table(section: dict[str, Any], table_kind: str, folder: Path) -> TableRecipe:
    keys = dict(section)
    columns, file = keys.pop("columns", []), keys.pop("file", None)
    if not isinstance(columns, list):
        raise InputError("columns: should be a list")
    uses = []
    for index, column in enumerate(columns):
        with naming(f"columns[{index}]"):
            uses.append(_checked_use(validate(Use, column), table_kind))
    counts = Counter((use.role, use.neighbour) for use in uses if not use.matches)
    for (role, _), count in counts.items():
        if count > 1 and role not in REPEATABLE_ROLES:
            raise InputError(f"columns: {count} have the role {role}, which takes one")
    path = None if file is None else str(folder / str(file))
    return TableRecipe(validate(Dialect, keys), tuple(uses), path)


def _checked_use(use: Use, table_kind: str) -> Use:
    if use.role not in ROLES[table_kind]:
        raise InputError(
            f"role: {use.role!r} is unknown; {suggestion(use.role, ROLES[table_kind])}"
        )
    if not (use.heading or use.matches or use.position > 0):
        raise InputError("needs a heading, a pattern in matches, or a position")
    unit, units = use.unit.lower(), UNITS.get(use.role, ())
    if unit and unit not in units:
        cure = suggestion(unit, units) if units else "it has none"
        raise InputError(f"unit: {use.unit!r} does not fit the role {use.role}; {cure}")
    if use.neighbour and use.role not in ("level", *PARTS):
        raise InputError(f"neighbour: the role {use.role} cannot be a neighbour's")
    return use.model_copy(update={"unit": unit or next(iter(units), "")})


def format_recipe(recipe: Recipe, samples: Samples, folder: Path) -> str:
    """The text of a recipe that is to be stored in `folder`."""
    lines = [*_comment(_INTRODUCTION.format(kind=recipe.kind))]
    lines += [f'format = "{FORMAT}"', f"version = {VERSION}", f'kind = "{recipe.kind}"']
    for name in _SECTIONS:
        section = getattr(recipe, name)
        if section is None:
            continue
        lines += ["", f"[{name}]"]
        if isinstance(section, TableRecipe):
            if section.file:
                lines.append(f"file = {_value(os.path.relpath(section.file, folder))}")
            lines += _keys(section.dialect)
            lines += _columns(section, SIDE_TABLES.get(name, recipe.kind), samples.get(name, {}))
        else:
            lines += _keys(section)
    return "\n".join(lines) + "\n"


def _keys(section: BaseModel) -> list[str]:
    """The keys that are set, and then the others as comments."""
    set_keys, other_keys = [], []
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if value in (None, ()):
            example = _value((field.examples or [""])[0])
            other_keys.append(f"# {f'{name} = {example}':<32}  # {field.description}")
        else:
            set_keys.append(f"{f'{name} = {_value(value)}':<34}  # {field.description}")
    return set_keys + other_keys


def _columns(table: TableRecipe, table_kind: str, samples: Mapping[int, str]) -> Iterator[str]:
    yield ""
    yield from _comment(f"The roles are: {', '.join(ROLES[table_kind])}.")
    if table_kind == "signals":
        yield from _comment(_ABOUT_READINGS)
    yield "columns = ["
    columns_by_heading = Counter(
        heading for heading, _ in {(u.heading, u.position) for u in table.uses}
    )
    for use in table.uses:
        needs_position = not use.heading or columns_by_heading[use.heading] > 1
        left_out = {"basis"} if needs_position else {"basis", "position"}
        keys = use.model_dump(exclude_defaults=True, exclude=left_out)
        entry = ", ".join(f"{key} = {_value(value)}" for key, value in keys.items())
        shown = "".join(c if c.isprintable() else " " for c in samples.get(use.position, ""))
        yield f"  {f'{{ {entry} }},':<64}  # {shown or 'empty'}"
    yield "]"


def _value(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip().replace("\t", "\\t")


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")
