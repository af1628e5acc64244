"""The recipe, which says everything about how a file is read.

Its filters and assumptions are also flags. One that is None leaves its default.
"""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from pfmap_deap.importers.flags import Combination, Coordinates, Kind, Quantity, TechnologyName


def as_texts(value: Any) -> Any:
    """One value may stand for a list of them, and a number for its text."""
    values = value if isinstance(value, list | tuple | range) else [value]
    return tuple(map(str, values))


def _as_text(value: Any) -> Any:
    """A list may stand for the values that a flag separates by commas."""
    return None if value is None else ",".join(as_texts(value))


Texts = Annotated[tuple[str, ...], BeforeValidator(as_texts)]
Text = Annotated[str | None, BeforeValidator(_as_text)]
Label = Annotated[str, BeforeValidator(_as_text)]


class Frozen(BaseModel):
    """A part of a recipe. It cannot change, and has no unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def _option(description: str, example: object, default: object = None, **limits: Any) -> Any:
    """A key of a recipe. The file shows the example, in a comment, while the key is not set."""
    return Field(default, description=description, examples=[example], **limits)


class Filters(Frozen):
    where: Texts = _option("Only rows that meet these conditions are read.", ["Band=3"], ())
    around: Text = _option("Only rows within KM of LAT,LON, or of X,Y, are read.", "48.1,11.5,3")


class Assumptions(Frozen):
    """Those that both importers have."""

    technology: TechnologyName | None = _option(
        "It sets the profiles, bandwidth, noise, powers and rules.", "lte"
    )
    channels: Text = _option("The channels that a plan may use. It needs a technology.", "1,6,11")
    ours: Texts = _option(
        "Which transmitters are not foreign. It needs a technology.", ["SSID=lab"], ()
    )
    frequencies: int | None = _option("How many frequencies a plan may use.", 3)
    bandwidth_mhz: float | None = _option("The width of each frequency.", 7)
    noise_dbm: float | None = _option(
        "The noise. By default, it is that of the bandwidth or subcarrier.", -98.5
    )
    demand_mbps: float | None = _option("The demand of each receiver without its own.", 0)
    power_levels: Text = _option(
        "The levels in dBm. By default, 21 lead up to the highest power.", "20:40:1"
    )
    profile: Texts = _option(
        "The burst profiles, each as NAME:SIR_DB:EFFICIENCY.", ["QPSK:9.4:1"], ()
    )
    min_power_dbm: float | None = _option("The least power of a transmitter that is on.", 20)
    max_power_dbm: float | None = _option("The most power of any transmitter.", 40)
    allowed_frequencies: Text = _option("The frequencies that any transmitter may use.", "1-3")
    max_frequencies: int | None = _option("How many frequencies a transmitter may use at once.", 1)
    always_on: bool | None = _option("Whether every transmitter must stay on.", True)
    min_signal_dbm: float | None = _option("The weakest signal that may serve.", -100)
    accept: Annotated[
        tuple[Literal["distinct-neighbours", "distant-receivers"], ...], BeforeValidator(as_texts)
    ] = _option("Signs of a misreading that are true of this file.", ["distant-receivers"], ())


class SignalAssumptions(Assumptions):
    tx_power_dbm: float | None = _option(
        "The power that was sent. A gain is a level minus this.", 20, ge=-200, le=200
    )
    quantity: Quantity | None = _option(
        "What the readings are: level, loss, gain or linear-gain.", "level"
    )
    subcarrier_khz: float | None = _option("If set, levels are of one subcarrier, as RSRP is.", 15)
    missing: Texts = _option("Values that mean not heard.", [-200], ())
    combine: Combination | None = _option(
        "What repeated readings of a link become: median, mean, max or min.", "median"
    )
    same_point_m: float | None = _option(
        "Without a point column, positions this close are one point.", 0.0005, ge=0
    )
    keep_silent_points: bool | None = _option("Whether named rows without readings count.", True)
    keep_bssids: bool | None = _option("Whether the BSSIDs of one radio stay apart.", True)
    ignore_case: bool | None = _option("Whether ids that differ only in case are one.", True)
    grid_m: float | None = _option("The spacing of a radio map without positions.", 10)


class SiteAssumptions(Assumptions):
    model: str | None = _option("The propagation model.", "uma")
    carrier_mhz: float | None = _option(
        "The carrier of rows that have none.", 2000, ge=10, le=300_000
    )
    height_m: float | None = _option("The height of rows that have none.", 25, ge=0.1, le=2000)
    antenna_gain_dbi: float | None = _option(
        "The antenna gain of rows that have none.", 15, ge=-30, le=60
    )
    tilt_deg: float | None = _option("The downward tilt of rows that have none.", 6, ge=-90, le=90)
    sectors: int | None = _option(
        "How many sectors a row without an azimuth becomes.", 1, ge=1, le=12
    )
    back_lobe_db: float | None = _option("The most that a sector loses off its axis.", 20, ge=0)
    receiver_height_m: float | None = _option(
        "The receivers' height above the ground.", 1.5, ge=0.1, le=2000
    )
    grid_m: float | None = _option(
        "The spacing of the receivers, if no table gives them.", 100, ge=0.1, le=100_000
    )


ASSUMPTIONS: dict[Kind, type[Assumptions]] = {
    "signals": SignalAssumptions,
    "sites": SiteAssumptions,
}

# What decided a column's role. The last two are the user's own word, which is not doubted.
BY_HEADING = "heading"
BY_VALUES = "values"
BY_PRODUCT = "product"
BY_FLAG = "flag"
BY_RECIPE = "recipe"


class Dialect(Frozen):
    """How a file is cut into columns. Detection fills in what the user has not said."""

    encoding: str | None = _option("The text encoding. A byte order mark overrules it.", "utf-8")
    delimiter: str | None = _option("The character that separates the columns.", ",")
    decimal: Literal[".", ","] | None = _option(
        "The decimal mark. By default, it is that of the other numbers.", "."
    )
    sheet: Text = _option("The sheet of a workbook.", "Sheet1")
    header_row: int | None = _option(
        "The number of the line of headings, or 0 if there is none.", 1, ge=0
    )
    first_row: int | None = _option("Without a header, the first line of data.", 1, ge=0)
    headings: Texts = _option("Names for the columns of a file without a header.", ["x", "y"], ())
    skip_bad_lines: bool | None = _option("Whether lines that do not fit are left out.", True)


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

    array: str | None = _option(
        "The array of readings, or a pattern for one array per transmitter.", "gain"
    )
    level_unit: str | None = _option("The unit of levels: dbm, dbw, mw or w.", "dbm")
    transmitter_axis: Text = _option(
        "The axis that counts transmitters, from 0, or none for a single map.", "0"
    )
    positions: Texts = _option("The points' positions: one array, or x and y.", ["x", "y"], ())
    coordinates: Coordinates | None = _option("The unit of the positions.", "metres")
    site_positions: str | None = _option("The transmitters' positions.", "tx_positions")
    site_axis: int | None = _option("The axis of those that counts transmitters.", 0, ge=0, le=1)
    site_names: str | None = _option("The transmitters' names.", "tx_names")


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
