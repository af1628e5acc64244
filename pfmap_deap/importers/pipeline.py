"""A whole import: the four stages, for a survey and for a site list."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import naming
from pfmap_deap.importers.checks import sites as site_checks
from pfmap_deap.importers.checks.surveys import Levels, check_levels, check_rows, check_survey
from pfmap_deap.importers.common.filters import (
    distinct_rows,
    good_rows,
    parse_clause,
    rows_around,
    rows_where,
)
from pfmap_deap.importers.common.positions import unchecked_positions
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.common.technology import suggest_technology, with_technology
from pfmap_deap.importers.detection import dialect as dialects
from pfmap_deap.importers.detection import site_lists
from pfmap_deap.importers.detection.arrays import detect_arrays, measure_of_array
from pfmap_deap.importers.detection.draft import Draft
from pfmap_deap.importers.detection.positions import find_positions
from pfmap_deap.importers.detection.stored import Product, apply_product, apply_recipe, recognise
from pfmap_deap.importers.detection.surveys import detect_survey, measure_of_readings
from pfmap_deap.importers.formats.arrays import open_arrays
from pfmap_deap.importers.formats.grid import read_grid
from pfmap_deap.importers.formats.source import ARRAYS, FRAME, Source, name_of
from pfmap_deap.importers.formats.table import Table, make_table
from pfmap_deap.importers.recipes.model import (
    Dialect,
    Filters,
    Recipe,
    SignalAssumptions,
    SiteAssumptions,
    TableRecipe,
)
from pfmap_deap.importers.recipes.roles import DECIBELS, POSITION_ROLES, UNUSED
from pfmap_deap.importers.request import Request, TableRequest
from pfmap_deap.importers.signals import radio_maps, survey
from pfmap_deap.importers.signals.instance import survey_instance
from pfmap_deap.importers.signals.survey import Links, Survey
from pfmap_deap.importers.sites import instance as sites_of
from pfmap_deap.importers.sites.rows import read_site_positions
from pfmap_deap.importers.summary import ShownColumn, Summary, some
from pfmap_deap.limits import MAX_TRANSMITTERS
from pfmap_deap.model.instance import Instance
from pfmap_deap.wording import count_of

_LEVEL_MEASURES = ("rsrp", "rscp", "rssi", "level")
_SIDE_DETECTORS: Mapping[str, Callable[[Draft], None]] = {
    "receivers": site_lists.detect_receivers,
    "sites": site_lists.detect_places,
    "rules": site_lists.detect_rules,
}
_FOR_ARRAYS_ONLY = {"array", "transmitter_axis", "positions", "grid_m", "site_axis"}
_FOR_TABLES_ONLY = (
    *("encoding", "delimiter", "decimal", "sheet", "header_row", "skip_bad_lines", "combine"),
    *("ignore_case", "same_point_m", "neighbour"),
)
_SAMPLE_WIDTH = 40


class Imported(NamedTuple):
    instance: Instance
    recipe: Recipe


class _OpenTable(NamedTuple):
    request: TableRequest
    table: Table
    dialect: Dialect
    product: Product | None

    @property
    def name(self) -> str:
        return name_of(self.request.source)

    def draft(self, summary: Summary) -> Draft:
        """A draft with what the flags, and the user's recipe or the product's, say."""
        draft = Draft(self.name, self.table, self.request.flags, summary)
        if self.request.stored:
            apply_recipe(draft, self.request.stored.uses)
        elif self.product and self.product.recipe.table:
            apply_product(draft, self.product.recipe.table.uses)
        return draft

    def recipe(self, roles: RoleTable, is_main: bool = False) -> TableRecipe:
        has_file = not is_main and self.table.kind != FRAME
        return TableRecipe(self.dialect, roles.uses, self.name if has_file else None)


def run_import(request: Request, name: str, summary: Summary) -> Imported:
    if request.kind == "signals":
        return _import_signals(request, name, summary)
    return _import_sites(request, name, summary)


def _import_signals(request: Request, name: str, summary: Summary) -> Imported:
    given = request.tables["table"].source
    with naming(name_of(given)):
        source = Source(given)
        if source.format in ARRAYS:
            recipe, assumptions, found = _read_arrays(request, source, summary)
        else:
            recipe, assumptions, found, links = _read_table(request, source, summary)
            found = survey.with_gains(found, links, assumptions, summary)
        check_survey(found, summary)
    recipe, side = _with_side_tables(recipe, request, summary)
    instance = survey_instance(
        found, name, assumptions, side.get("sites"), side.get("rules"), summary
    )
    site_checks.check_transmitter_places(instance, assumptions)
    return Imported(instance, recipe)


def _read_table(
    request: Request, source: Source, summary: Summary
) -> tuple[Recipe, SignalAssumptions, Survey, Links]:
    """The assumptions include those of the technology. On return, the table is freed."""
    assumptions = request.assumptions
    assert isinstance(assumptions, SignalAssumptions)
    if request.given & _FOR_ARRAYS_ONLY or (request.stored and request.stored.arrays):
        raise InputError(
            "is a table; --array, --transmitter-axis, --positions, --grid-m and a recipe with "
            "[arrays] are for arrays"
        )
    opened = _open_table(request.tables["table"], source, summary)
    if opened.product:
        assumptions = _with_product(opened, assumptions, summary)
    opened, filters = _chosen_rows(opened, request.filters, False, summary)
    with _showing(opened.draft(summary), "table") as draft:
        assumptions = detect_survey(draft, assumptions)
    roles = _finished(draft, opened.dialect, assumptions.missing)
    recipe = Recipe("signals", filters, assumptions, table=opened.recipe(roles, is_main=True))
    if assumptions.technology is None:
        suggest_technology(roles, assumptions.subcarrier_khz is not None, summary)
    assumptions = with_technology(assumptions, summary)

    rows = survey.read_rows(roles, assumptions, filters, summary)
    was_converted = any(use.unit not in DECIBELS for use in rows.readings.uses)
    is_named_level = measure_of_readings(draft) in _LEVEL_MEASURES
    _check_unit(was_converted, assumptions, summary)
    levels = Levels(rows.readings.values, rows.place, is_named_level, was_converted)
    check_levels(levels, assumptions, summary)
    links = survey.heard_links(rows, assumptions, summary)
    check_rows(rows, links, assumptions, summary)
    return recipe, assumptions, survey.survey_without_gains(rows, assumptions, summary), links


def _with_product(
    opened: _OpenTable, assumptions: SignalAssumptions, summary: Summary
) -> SignalAssumptions:
    assert opened.product is not None
    usual = opened.product.recipe.assumptions
    if not isinstance(usual, SignalAssumptions):
        if "level" in opened.request.flags.named:
            return assumptions
        raise InputError(f"is {opened.product.name}'s list of cells; use `pfmap import sites`")
    if "none" in assumptions.missing:
        return assumptions
    summary.assumed += [f"--missing {value}" for value in usual.missing]
    return assumptions.model_copy(update={"missing": (*assumptions.missing, *usual.missing)})


def _check_unit(was_converted: bool, assumptions: SignalAssumptions, summary: Summary) -> None:
    if assumptions.quantity not in (None, "level"):
        if was_converted:
            raise InputError(f"a {assumptions.quantity} has no unit of power; only a level has")
        summary.no_effect("level_unit", "the readings are no levels")


def _read_arrays(
    request: Request, source: Source, summary: Summary
) -> tuple[Recipe, SignalAssumptions, Survey]:
    assumptions = request.assumptions
    assert isinstance(assumptions, SignalAssumptions)
    has_column_flags = any(name.endswith(("_column", "_columns")) for name in request.given)
    if (
        request.filters != Filters()
        or has_column_flags
        or (request.stored and request.stored.table)
    ):
        raise InputError(
            f"is an {source.format} file of arrays; --where, --around, the column flags and a "
            "recipe with [table] are for tables"
        )
    for option in _FOR_TABLES_ONLY:
        summary.no_effect(option, "the file holds arrays")
    arrays = open_arrays(
        source.take_bytes(), source.format or "", source.path.name.partition(".")[0]
    )
    stated = request.arrays
    if source.format == "NPY" and "array" not in request.given:  # its array is named after the file
        stated = stated.model_copy(update={"array": next(iter(arrays))})
    layout, assumptions = detect_arrays(arrays, stated, assumptions, summary)
    if layout.site_positions is None:
        summary.no_effect("site_axis", "no array holds the transmitters' positions")
    recipe = Recipe("signals", request.filters, assumptions, arrays=layout)
    assumptions = with_technology(assumptions, summary)

    maps = radio_maps.read_maps(arrays, layout, assumptions, summary)
    was_converted = (layout.level_unit or "dbm") not in DECIBELS
    _check_unit(was_converted, assumptions, summary)
    is_named_level = measure_of_array(maps.name) in _LEVEL_MEASURES
    check_levels(
        Levels(maps.values, maps.place, is_named_level, was_converted), assumptions, summary
    )
    found = radio_maps.map_survey(arrays, maps, layout, assumptions, summary)
    return recipe, assumptions, found


def _import_sites(request: Request, name: str, summary: Summary) -> Imported:
    assumptions, wanted = request.assumptions, request.tables["table"]
    assert isinstance(assumptions, SiteAssumptions)
    with naming(name_of(wanted.source)):
        opened = _open_table(wanted, Source(wanted.source), summary)
        product = opened.product
        if product and product.recipe.kind == "signals" and "id" not in wanted.flags.named:
            raise InputError(f"is a log of {product.name}; use `pfmap import signals`")
        opened, filters = _chosen_rows(opened, request.filters, True, summary)
        opened = opened._replace(table=distinct_rows(opened.table, summary))
        if len(opened.table.lines) > MAX_TRANSMITTERS:
            draft = opened.draft(Summary())
            site_lists.find_site_positions(draft)
            positions = unchecked_positions(draft.role_table())
            raise sites_of.too_many_rows(len(opened.table.lines), positions)
        with _showing(opened.draft(summary), "table") as draft:
            site_lists.detect_site_list(draft, assumptions)
        roles = _finished(draft, opened.dialect)
        recipe = Recipe("sites", filters, assumptions, table=opened.recipe(roles, is_main=True))
        if assumptions.technology is None:
            suggest_technology(roles, False, summary)
        assumptions = with_technology(assumptions, summary)
        roles = sites_of.rows_of_technology(roles, assumptions, summary)
        sites = sites_of.read_sites(roles, assumptions, summary)
        site_checks.check_sites(roles, sites, assumptions, summary)

    recipe, side = _with_side_tables(recipe, request, summary)
    receivers = None
    if table := side.get("receivers"):
        with naming(table.name):
            positions = read_site_positions(table)
            site_checks.check_receivers(sites, roles, table, positions, assumptions)
            receivers = sites_of.read_receivers(table, positions, sites.crs)
    else:
        for option in sorted(request.given):
            if option.startswith("receivers_"):
                summary.no_effect(option, "there is no table of --receivers")
    instance = sites_of.site_instance(
        sites, receivers, name, assumptions, side.get("rules"), summary
    )
    if receivers is None and assumptions.grid_m is None:
        site_checks.warn_if_coarse(instance, sites, summary)
    return Imported(instance, recipe)


def _with_side_tables(
    recipe: Recipe, request: Request, summary: Summary
) -> tuple[Recipe, dict[str, RoleTable]]:
    """Open the tables of receivers, sites and rules, and add their recipes."""
    tables: dict[str, RoleTable] = {}
    recipes: dict[str, Any] = {}
    for section, detect in _SIDE_DETECTORS.items():
        wanted = request.tables.get(section)
        if wanted is None:
            continue
        with naming(name_of(wanted.source)):
            opened = _open_table(wanted, Source(wanted.source), summary)
            if section == "receivers":
                opened, _ = _chosen_rows(
                    opened, Filters(around=recipe.filters.around), True, summary
                )
            with _showing(opened.draft(summary), section) as draft:
                detect(draft)
            tables[section] = _finished(draft, opened.dialect)
            recipes[section] = opened.recipe(tables[section])
    return recipe._replace(**recipes), tables


def _open_table(request: TableRequest, source: Source, summary: Summary) -> _OpenTable:
    dialect = dialects.with_text_layout(source, request.dialect, summary)
    grid = read_grid(source, dialect, summary)
    if (
        request.stored
        and f"{request.flag_prefix or ''}header_row".replace("-", "_") not in summary.given
    ):
        headings = [use.heading for use in request.stored.uses]
        dialect = dialects.with_header_moved(grid, dialect, headings)
    dialect = dialects.with_header(grid, dialect, not (request.stored or request.flags.named))
    table = make_table(grid, dialect, summary, request.flag_prefix)
    product = None if request.stored else recognise(table)

    remarks = [table.kind]
    if dialect.header_row == 0:
        remarks.append("no header")
    if product:
        remarks.append(f"in the layout of {product.name}")
    summary.read.append(
        f"{source.path.name}: {count_of(len(table.lines), 'row')} and "
        f"{count_of(len(table.columns), 'column')}, " + ", ".join(remarks)
    )
    for option, applies in (
        ("sheet", table.kind == "XLSX"),
        ("delimiter", table.delimiter is not None),
        ("encoding", table.kind not in ("XLSX", FRAME)),
        ("header_row", table.kind == FRAME or not grid.has_own_header),
    ):
        if applies:
            summary.had_effect(option)
        summary.no_effect(option, f"the file is {table.kind}")
    return _OpenTable(request, table, dialect, product)


def _chosen_rows(
    opened: _OpenTable, filters: Filters, are_sites: bool, summary: Summary
) -> tuple[_OpenTable, Filters]:
    """The table with the rows that the filters keep, and the filters by the columns' own names."""

    def with_positions(table: Table) -> RoleTable:
        draft = opened._replace(table=table).draft(Summary())
        find_positions(draft, are_sites)
        return draft.role_table()

    where = tuple(_by_heading(text, opened.table, with_positions) for text in filters.where)
    table = rows_where(opened.table, where, summary)
    if filters.around:
        table = rows_around(with_positions(table), filters.around, summary)
    return opened._replace(table=table), filters.model_copy(update={"where": where})


def _by_heading(text: str, table: Table, with_positions: Callable[[Table], RoleTable]) -> str:
    """A condition may call a coordinate by its role, as in lat>48.1."""
    clause = parse_clause(text)
    try:
        table.look_up("--where", clause.name)
    except InputError:
        roles = with_positions(table) if clause.name in POSITION_ROLES else None
        use = roles.one(clause.name) if roles else None
        if not (roles and use):
            raise
        return f"{table.reference(roles.column(use))}{clause.relation}{clause.value}"
    return text


@contextmanager
def _showing(draft: Draft, section: str) -> Iterator[Draft]:
    """Put the columns into the summary, also if a question stops their detection."""
    try:
        yield draft
    finally:
        shown = []
        for use in draft.finished():
            column, role = draft.column(use), use.role
            if use.neighbour:
                role += f" of neighbour {use.neighbour}".replace("neighbour neighbour", "neighbour")
            if not use.identifies:
                role += " (not in ids)"
            samples = ", ".join(column.values[:4])
            if len(samples) > _SAMPLE_WIDTH:
                samples = samples[: _SAMPLE_WIDTH - 1] + "…"
            shown.append(
                ShownColumn(column.position, column.label, role, use.unit, use.basis, samples)
            )
        draft.summary.columns[section] = shown


def _finished(draft: Draft, dialect: Dialect, missing: tuple[str, ...] = ()) -> RoleTable:
    """The table with its final roles, and without its bad lines if the dialect says so."""
    roles, summary = RoleTable(draft.name, draft.table, draft.finished()), draft.summary
    if unused := [roles.column(use).label for use in roles.all(UNUSED)]:
        noun = "column" if len(unused) == 1 else "columns"
        summary.dropped.append(f"{noun} {some(unused)}")
    if not draft.may_guess and (new := [column.label for column in draft.open if column.values]):
        summary.warnings.append(
            f"the recipe does not list the columns {some(new)}, which are unused"
        )
    if roles.all(*POSITION_ROLES):
        summary.had_effect("coordinates")
    summary.no_effect("coordinates", "no columns hold positions")
    if dialect.skip_bad_lines:
        summary.no_effect("skip_bad_lines", "no line is bad")
        roles = RoleTable(draft.name, good_rows(roles, missing, summary), roles.uses)
    return roles
