"""`pfmap import signals` and `pfmap import sites`.

Each command collects its many flags in a dictionary. The importers' dataclasses of options are
filled from it by name, so a flag has the same name as its field.
"""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import typer

import pfmap_deap as pf
from pfmap_deap import console
from pfmap_deap.cli.commands.instances import describe_sizes
from pfmap_deap.cli.options import Force, OutFile, flag

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

OptionGroup = TypeVar("OptionGroup", bound="DataclassInstance")

ColumnFlag = Annotated[str | None, flag("A column's name, its number from 1, or none.", "COLUMN")]
ColumnsFlag = Annotated[list[str] | None, flag("One column, or several as A,B.", "COLUMNS")]
Where = Annotated[
    list[str] | None, flag("Keep only such rows; also != and A,B and *.", "COLUMN=VALUE")
]
Name = Annotated[str | None, flag("The instance's name; by default that of --out.", "TEXT")]
Coordinates = Annotated[Literal["degrees", "metres"] | None, flag("What positions are in.")]
Encoding = Annotated[str | None, flag("Such as cp1250; detected if not given.", "NAME")]
Delimiter = Annotated[str | None, flag("One character, tab or space.", "CHAR")]
Decimal = Annotated[str | None, flag("The decimal mark: . or ,", "CHAR")]
Sheet = Annotated[str | None, flag("The sheet of a workbook.", "NAME")]
HeaderRow = Annotated[int | None, flag("The header's line, or 0 for none.", "N")]
Frequencies = Annotated[int | None, flag("3 unless given.", "N")]
Bandwidth = Annotated[float | None, flag("Per frequency; 7 unless given.", "MHZ")]
Noise = Annotated[float | None, flag("By default, that of the bandwidth or the subcarrier.", "DBM")]
Demand = Annotated[float | None, flag("Per receiver without its own; 0 unless given.", "MBPS")]
Levels = Annotated[str | None, flag("In dBm, as LOW:HIGH:STEP or as 20,30,40.", "LEVELS")]
Profiles = Annotated[
    list[str] | None,
    flag("Repeat for each; 802.16 unless given.", "NAME:SIR_DB:EFFICIENCY", name="--profile"),
]
PowerLimit = Annotated[float | None, flag("For every transmitter that is on.", "DBM")]
Allowed = Annotated[str | None, flag("For every transmitter, as 1,3 or 1-3.", "LIST")]
MostFrequencies = Annotated[int | None, flag("At once, per transmitter; often 1.", "N")]
AlwaysOn = Annotated[bool, flag("No transmitter may be switched off.", name="--always-on")]
MinSignal = Annotated[float | None, flag("The weakest signal that may serve.", "DBM")]
RulesFile = Annotated[Path | None, flag("A table of rules by transmitter id.", "FILE")]


def signals(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table or log, or .npy, .npz or .mat.")
    ],
    out: OutFile,
    tx_power_dbm: Annotated[
        float | None,
        flag("The power behind received levels; for RSRP, per resource element.", "DBM"),
    ] = None,
    quantity: Annotated[
        Literal["level", "loss", "gain", "linear-gain"] | None, flag("What readings are.")
    ] = None,
    missing: Annotated[list[str] | None, flag("A value for not heard, or none.", "V")] = None,
    transmitter_columns: Annotated[
        list[str] | None, flag("A matrix's readings, as 'WAP*' or 1-7.", "GLOB")
    ] = None,
    combine: Annotated[
        Literal["median", "mean", "max", "min"], flag("For repeated readings of a link.")
    ] = "median",
    subcarrier_khz: Annotated[float | None, flag("For RSRP; 15 unless given.", "KHZ")] = None,
    where: Where = None,
    neighbours: Annotated[
        list[str] | None, flag("A neighbour's columns, or none.", "CELL=LEVEL", name="--neighbour")
    ] = None,
    ignore_case: Annotated[bool, flag("In ids of cells and points.", name="--ignore-case")] = False,
    array: Annotated[str | None, flag("The array that holds the gains.", "NAME")] = None,
    transmitter_axis: Annotated[str | None, flag("Of that array, from 0; or none.", "N")] = None,
    positions: Annotated[str | None, flag("The array of the points' x and y.", "NAME")] = None,
    grid_m: Annotated[float | None, flag("The spacing of maps without positions.", "M")] = None,
    sites: Annotated[Path | None, flag("A list of the transmitters, for maps.", "FILE")] = None,
    name: Name = None,
    frequencies: Frequencies = None,
    bandwidth_mhz: Bandwidth = None,
    noise_dbm: Noise = None,
    demand_mbps: Demand = None,
    power_levels: Levels = None,
    profiles: Profiles = None,
    min_power_dbm: PowerLimit = None,
    max_power_dbm: PowerLimit = None,
    allowed_frequencies: Allowed = None,
    max_frequencies: MostFrequencies = None,
    always_on: AlwaysOn = False,
    min_signal_dbm: MinSignal = None,
    rules: RulesFile = None,
    point_column: ColumnsFlag = None,
    cell_column: ColumnsFlag = None,
    level_column: ColumnFlag = None,
    lat_column: ColumnFlag = None,
    lon_column: ColumnFlag = None,
    x_column: ColumnFlag = None,
    y_column: ColumnFlag = None,
    position_column: ColumnFlag = None,
    demand_column: ColumnFlag = None,
    revenue_column: ColumnFlag = None,
    coordinates: Coordinates = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    header_row: HeaderRow = None,
    force: Force = False,
) -> None:
    """Read received levels, path losses or gains."""
    flags = dict(locals())  # This comes first, while the parameters are the only locals.
    from pfmap_deap.importers.gains import Scale
    from pfmap_deap.importers.radio_maps import Axes
    from pfmap_deap.importers.signals import Signals, import_signals
    from pfmap_deap.importers.survey import Layout

    layout = _from_flags(Layout, flags, columns=_columns_by_role(flags))
    scale = _from_flags(Scale, flags)
    axes = _from_flags(Axes, flags)
    _run_importer(import_signals, file, Signals(scale, layout, axes, subcarrier_khz, sites), flags)


def sites(
    file: Annotated[Path, typer.Argument(metavar="SITES", help="A table, GeoJSON, KML or KMZ.")],
    out: OutFile,
    receivers: Annotated[Path | None, flag("A table of them; by default a grid.", "FILE")] = None,
    grid_m: Annotated[float | None, flag("The spacing of the grid.", "M")] = None,
    model: Annotated[
        str | None, flag("hata, sui, sui-a, sui-c, uma-los, or uma (the default).", "NAME")
    ] = None,
    carrier_mhz: Annotated[
        float | None, flag("For all sites; else their own, or 2000.", "MHZ")
    ] = None,
    sectors: Annotated[int | None, flag("Split each site without an azimuth.", "N")] = None,
    height_m: Annotated[float | None, flag("For sites without their own.", "M")] = None,
    antenna_gain_dbi: Annotated[float | None, flag("For sites without their own.", "DBI")] = None,
    tilt_deg: Annotated[
        float | None, flag("Downwards, for sites without their own.", "DEG")
    ] = None,
    power_unit: Annotated[
        Literal["dbm", "dbw", "mw", "w", "kw"] | None, flag("Of the power column.")
    ] = None,
    where: Where = None,
    receiver_height_m: Annotated[float | None, flag("By default the model's usual.", "M")] = None,
    name: Name = None,
    frequencies: Frequencies = None,
    bandwidth_mhz: Bandwidth = None,
    noise_dbm: Noise = None,
    demand_mbps: Demand = None,
    power_levels: Levels = None,
    profiles: Profiles = None,
    min_power_dbm: PowerLimit = None,
    max_power_dbm: PowerLimit = None,
    allowed_frequencies: Allowed = None,
    max_frequencies: MostFrequencies = None,
    always_on: AlwaysOn = False,
    min_signal_dbm: MinSignal = None,
    rules: RulesFile = None,
    id_column: ColumnsFlag = None,
    lat_column: ColumnFlag = None,
    lon_column: ColumnFlag = None,
    x_column: ColumnFlag = None,
    y_column: ColumnFlag = None,
    position_column: ColumnFlag = None,
    height_column: ColumnFlag = None,
    azimuth_column: ColumnFlag = None,
    gain_column: ColumnFlag = None,
    tilt_column: ColumnsFlag = None,
    power_column: ColumnFlag = None,
    carrier_column: ColumnFlag = None,
    receivers_id_column: ColumnsFlag = None,
    receivers_lat_column: ColumnFlag = None,
    receivers_lon_column: ColumnFlag = None,
    receivers_x_column: ColumnFlag = None,
    receivers_y_column: ColumnFlag = None,
    receivers_position_column: ColumnFlag = None,
    receivers_demand_column: ColumnFlag = None,
    receivers_revenue_column: ColumnFlag = None,
    coordinates: Coordinates = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    header_row: HeaderRow = None,
    receivers_sheet: Sheet = None,
    receivers_header_row: HeaderRow = None,
    force: Force = False,
) -> None:
    """Predict gains from a list of sites with a propagation model."""
    flags = dict(locals())  # This comes first, while the parameters are the only locals.
    from pfmap_deap.importers.antennas import AntennaFlags
    from pfmap_deap.importers.sites import Sites, import_sites

    options = _from_flags(
        Sites,
        flags,
        columns=_columns_by_role(flags),
        receiver_columns=_columns_by_role(flags, prefix="receivers"),
        antennas=_from_flags(AntennaFlags, flags),
    )
    _run_importer(import_sites, file, options, flags)


def _from_flags(group: type[OptionGroup], flags: dict[str, Any], **extra: object) -> OptionGroup:
    """Fill a dataclass from `extra` and the flags. A flag that is None leaves the default."""
    values = flags | extra
    names = [field.name for field in fields(group)]
    return group(**{name: values[name] for name in names if values[name] is not None})


def _columns_by_role(flags: dict[str, Any], prefix: str = "") -> dict[str, list[str]]:
    """Return the columns that the flags of the form --[PREFIX-]ROLE-column name for each role."""
    columns = {}
    for name, value in flags.items():
        if not name.endswith("_column") or not value:
            continue
        flag_prefix, _, role = name.removesuffix("_column").rpartition("_")
        if flag_prefix == prefix:
            columns[role] = [value] if isinstance(value, str) else value
    return columns


def _run_importer(importer: Any, file: Path, options: object, flags: dict[str, Any]) -> None:
    """Import a file, save the instance, and print what was read, dropped and assumed."""
    from pfmap_deap.files.output import check_output_file
    from pfmap_deap.importers.rows import Reading
    from pfmap_deap.importers.rules import RuleFlags
    from pfmap_deap.importers.settings import Settings
    from pfmap_deap.importers.summary import Summary

    out = flags["out"]
    check_output_file(out, flags["force"])
    console.note(f"Reading {file}")
    reading = _from_flags(Reading, flags)
    settings = _from_flags(Settings, flags, rules=_from_flags(RuleFlags, flags))
    summary = Summary()
    instance = importer(file, flags["name"] or out.stem, options, reading, settings, summary)
    console.note(f"Writing {out}")
    pf.save_instance(instance, out)
    sections = {"Read": summary.read, "Dropped": summary.dropped, "Assumed": summary.assumed}
    for title, lines in sections.items():
        console.say(f"{title}:")
        for line in lines or ["nothing"]:
            console.say(f"  {line}")
    for text in summary.warnings:
        console.warn(text)
    console.say(f"Wrote {out}: {describe_sizes(instance)}.")
