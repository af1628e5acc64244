"""What the user asks of an import: its flags, sorted by purpose and laid over any recipe."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_args

from pydantic import BaseModel

from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import suggestion, validate
from pfmap_deap.importers.common.filters import parse_clause
from pfmap_deap.importers.detection.draft import ColumnFlags
from pfmap_deap.importers.flags import FLAGS, Coordinates, Kind, column_roles
from pfmap_deap.importers.headings import key_of
from pfmap_deap.importers.recipes.model import (
    ASSUMPTIONS,
    ArrayRecipe,
    Assumptions,
    Dialect,
    Filters,
    Recipe,
    TableRecipe,
    as_texts,
)
from pfmap_deap.importers.recipes.roles import POWER, ROLE_OF_POWER_KIND, UNITS
from pfmap_deap.importers.recipes.toml import load_recipe
from pfmap_deap.importers.summary import flag_of

Section = TypeVar("Section", bound=BaseModel)
# The values of the keywords that no key of a recipe checks.
_CHOICES = {
    "coordinates": get_args(Coordinates),
    "level_unit": POWER,
    "power_unit": POWER,
    "power_kind": tuple(ROLE_OF_POWER_KIND),
    "carrier_unit": UNITS["carrier"],
}
# A message that lists the keywords has these after the keys of a recipe, and before all others.
_LISTED_EARLY = (
    *("recipe", "rules", "coordinates", "ignore_column", "level_unit", "transmitter_columns"),
    *("neighbour", "sites", "array", "transmitter_axis", "positions", "site_axis", "power_unit"),
    *("power_kind", "carrier_unit", "receivers", "receivers_sheet", "receivers_header_row"),
)


class TableRequest(NamedTuple):
    source: Any  # a path or a DataFrame
    dialect: Dialect
    flags: ColumnFlags
    stored: TableRecipe | None
    flag_prefix: str | None


class Request(NamedTuple):
    kind: Kind
    given: frozenset[str]  # the names of the flags
    filters: Filters
    assumptions: Assumptions
    arrays: ArrayRecipe
    tables: Mapping[str, TableRequest]  # by their names in a recipe
    stored: Recipe | None


def parse_request(kind: Kind, source: Any, keywords: Mapping[str, Any]) -> Request:
    """`keywords` has the flags by name. One that is None was not given."""
    flags = {name: value for name, value in keywords.items() if value is not None}
    _check_flags(kind, flags)
    stored = load_recipe(Path(flags["recipe"])) if "recipe" in flags else None
    if stored and stored.kind != kind:
        raise InputError(f"{flags['recipe']}: is a recipe for `pfmap import {stored.kind}`")
    return Request(
        kind=kind,
        given=frozenset(flags),
        filters=_filters(stored.filters if stored else Filters(), flags),
        assumptions=_assumptions(stored.assumptions if stored else ASSUMPTIONS[kind](), flags),
        arrays=_overridden((stored and stored.arrays) or ArrayRecipe(), flags),
        tables=_tables(kind, source, flags, stored),
        stored=stored,
    )


def _keywords(kind: Kind) -> list[str]:
    """Every filter and assumption, and every flag but the instance's name."""
    flags = [flag.name for flag in FLAGS[kind] if flag.name != "name"]
    early = [name for name in (*Dialect.model_fields, *_LISTED_EARLY) if name in flags]
    keys = [*Filters.model_fields, *ASSUMPTIONS[kind].model_fields]
    return list(dict.fromkeys([*keys, *early, *flags]))


def _check_flags(kind: Kind, flags: Mapping[str, Any]) -> None:
    known = _keywords(kind)
    for name, value in flags.items():
        if name not in known:
            raise InputError(f"{name}: unknown keyword; {suggestion(name, known)}")
        if name in _CHOICES and value not in _CHOICES[name]:
            raise InputError(
                f"{flag_of(name)}: {value!r} is unknown; {suggestion(str(value), _CHOICES[name])}"
            )
    if "receivers" in flags and "grid_m" in flags:
        raise InputError("--grid-m and --receivers exclude each other")


def _overridden(section: Section, flags: Mapping[str, Any]) -> Section:
    """A section with the values of those flags that are its keys."""
    schema = type(section)
    changes = {name: value for name, value in flags.items() if name in schema.model_fields}
    try:
        return validate(schema, section.model_dump(exclude_none=True) | changes)
    except InputError as error:
        place, _, cause = str(error).partition(":")
        raise InputError(f"{flag_of(place.partition('[')[0])}:{cause}") from error


def _filters(stored: Filters, flags: Mapping[str, Any]) -> Filters:
    """A condition replaces only the recipe's conditions on the same column."""
    given = _overridden(Filters(), flags)
    columns = {key_of(parse_clause(text).name) for text in given.where}
    kept = [text for text in stored.where if key_of(parse_clause(text).name) not in columns]
    return Filters(where=(*kept, *given.where), around=given.around or stored.around)


def _assumptions(stored: Assumptions, flags: Mapping[str, Any]) -> Assumptions:
    """Answers to questions add to those of the recipe."""
    merged = _overridden(stored, flags)
    answers = {
        name: tuple(dict.fromkeys(getattr(stored, name) + getattr(merged, name)))
        for name in ("missing", "accept")
        if hasattr(stored, name)
    }
    return merged.model_copy(update=answers)


def _tables(
    kind: Kind, source: Any, flags: Mapping[str, Any], stored: Recipe | None
) -> dict[str, TableRequest]:
    recipe = stored.table if stored else None
    dialect = _overridden(recipe.dialect if recipe else Dialect(), flags)
    main = ColumnFlags(
        named=_named(flags, kind, ""),
        ignored=_texts(flags.get("ignore_column")),
        transmitters=_texts(flags.get("transmitter_columns")),
        neighbours=_texts(flags.get("neighbour")),
        coordinates=flags.get("coordinates"),
        units={
            w: flags[f"{w}_unit"] for w in ("level", "power", "carrier") if f"{w}_unit" in flags
        },
        power_kind=flags.get("power_kind"),
    )
    tables = {"table": TableRequest(source, dialect, main, recipe, "")}
    for name in ("receivers", "sites", "rules"):
        # A table that a flag names may have other columns than the recipe's.
        recipe = getattr(stored, name, None) if name not in flags else None
        if name == "receivers" and "grid_m" in flags:
            recipe = None
        if name in flags or (recipe and recipe.file):
            tables[name] = _side_table(name, flags, recipe)
    return tables


def _side_table(name: str, flags: Mapping[str, Any], stored: TableRecipe | None) -> TableRequest:
    own = {"encoding": flags.get("encoding")}
    columns = ColumnFlags(coordinates=flags.get("coordinates"))
    if name == "receivers":
        own |= {key: flags.get(key) for key in ("delimiter", "decimal", "skip_bad_lines")}
        own |= {key: flags.get(f"receivers_{key}") for key in ("sheet", "header_row")}
        columns = columns._replace(named=_named(flags, "sites", "receivers_"))
    own = {key: value for key, value in own.items() if value is not None}
    dialect = _overridden(stored.dialect if stored else Dialect(), own)
    source = stored.file if stored else flags[name]
    return TableRequest(
        source, dialect, columns, stored, "receivers-" if name == "receivers" else None
    )


def _named(flags: Mapping[str, Any], kind: Kind, prefix: str) -> dict[str, list[str]]:
    named = {role: flags.get(f"{prefix}{role}_column") for role in column_roles(kind, prefix)}
    return {role: _texts(names) for role, names in named.items() if _texts(names)}


def _texts(value: Any) -> list[str]:
    return [] if value is None or value == "" else list(as_texts(value))
