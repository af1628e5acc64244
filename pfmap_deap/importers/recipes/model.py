"""The recipe, which says everything about how a file is read."""

from typing import Literal, NamedTuple

from pfmap_deap.importers.flags import Coordinates, Kind
from pfmap_deap.importers.recipes.options import (
    Assumptions,
    Filters,
    Frozen,
    Label,
    Text,
    Texts,
    option,
)

# What decided a column's role. The last two are the user's own word, which is not doubted.
BY_HEADING = "heading"
BY_VALUES = "values"
BY_PRODUCT = "product"
BY_FLAG = "flag"
BY_RECIPE = "recipe"


class Dialect(Frozen):
    """How a file is cut into columns. Detection fills in what the user has not said."""

    encoding: str | None = option("The text encoding. A byte order mark overrules it.", "utf-8")
    delimiter: str | None = option("The character that separates the columns.", ",")
    decimal: Literal[".", ","] | None = option(
        "The decimal mark. By default, it is that of the other numbers.", "."
    )
    sheet: Text = option("The sheet of a workbook.", "Sheet1")
    header_row: int | None = option(
        "The number of the line of headings, or 0 if there is none.", 1, ge=0
    )
    first_row: int | None = option("Without a header, the first line of data.", 1, ge=0)
    headings: Texts = option("Names for the columns of a file without a header.", ["x", "y"], ())
    skip_bad_lines: bool | None = option("Whether lines that do not fit are left out.", True)


class Use(Frozen):
    """One role of one column. A column may have several."""

    heading: str = ""
    """The column's heading, as it is in the file."""
    position: int = 0
    """The column's number from 1. It finds the column where no heading does."""
    matches: str = ""
    """A pattern in place of a heading, in which `*` is any text and `#` is a neighbour's number."""
    role: str
    """What the column holds."""
    unit: str = ""
    """The unit of its numbers."""
    neighbour: Label = ""
    """A label that one neighbour's columns share. The serving cell's have none."""
    identifies: bool = True
    """False for a part of a cell's identity that only describes the cell."""
    basis: str = BY_RECIPE

    @property
    def is_users_choice(self) -> bool:
        return self.basis in (BY_FLAG, BY_RECIPE)


class TableRecipe(NamedTuple):
    dialect: Dialect
    uses: tuple[Use, ...]
    file: str | None = None  # of a table other than the main one


class ArrayRecipe(Frozen):
    """Which arrays of a .npy, .npz or .mat file hold what."""

    array: str | None = option(
        "The array of readings, or a pattern for one array per transmitter.", "gain"
    )
    level_unit: str | None = option("The unit of levels: dbm, dbw, mw or w.", "dbm")
    transmitter_axis: Text = option(
        "The axis that counts transmitters, from 0, or none for a single map.", "0"
    )
    positions: Texts = option("The points' positions: one array, or x and y.", ["x", "y"], ())
    coordinates: Coordinates | None = option("The unit of the positions.", "metres")
    site_positions: str | None = option("The transmitters' positions.", "tx_positions")
    site_axis: int | None = option("The axis of those that counts transmitters.", 0, ge=0, le=1)
    site_names: str | None = option("The transmitters' names.", "tx_names")


class Recipe(NamedTuple):
    kind: Kind
    filters: Filters
    assumptions: Assumptions
    table: TableRecipe | None = None
    arrays: ArrayRecipe | None = None
    # The tables that the flags of these names give.
    receivers: TableRecipe | None = None
    sites: TableRecipe | None = None
    rules: TableRecipe | None = None


# For each table but the main one, its kind in `roles.ROLES`.
SIDE_TABLES = {"receivers": "receivers", "sites": "places", "rules": "rules"}
