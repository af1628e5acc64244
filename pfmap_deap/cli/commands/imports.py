"""`pfmap import signals` and `pfmap import sites`.

Each command hands its flags on by name, as the keywords of the function of the same purpose.
"""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from pfmap_deap import console
from pfmap_deap.cli.commands.instances import describe_sizes
from pfmap_deap.cli.options import Force, OutFile, flag

Where = Annotated[
    list[str] | None,
    flag(
        "Keep only the rows that meet this condition. The value may be a list or have "
        "wildcards, and the relation may also be != < <= > or >=.",
        "COLUMN=VALUE",
    ),
]
Around = Annotated[
    str | None,
    flag("Keep only the rows within KM of this place, which may also be X,Y.", "LAT,LON,KM"),
]
RecipeFile = Annotated[
    Path | None,
    flag("Read the file by the recipe of an earlier import. Other flags override it.", "FILE"),
]
Ignored = Annotated[
    list[str] | None, flag("Leave these columns unused, and ask no question about them.", "COLUMNS")
]
SkipBad = Annotated[
    bool, flag("Leave out lines that do not fit the table.", name="--skip-bad-lines")
]
Accepted = Annotated[
    list[str] | None,
    flag(
        "Confirm that a sign of misreading, which a question has named, is true of the file.",
        "SIGN",
    ),
]
Name = Annotated[str | None, flag("The instance's name. The default is the name of --out.", "TEXT")]
Coordinates = Annotated[
    Literal["degrees", "metres"] | None,
    flag("The unit of the positions. It is detected unless given."),
]
Encoding = Annotated[
    str | None, flag("The text encoding, such as cp1250. It is detected unless given.", "NAME")
]
Delimiter = Annotated[
    str | None, flag("What separates the columns: one character, or the word tab or space.", "CHAR")
]
Decimal = Annotated[str | None, flag("The decimal mark, which is a point or a comma.", "CHAR")]
Sheet = Annotated[str | None, flag("The sheet to read, if the table is in a workbook.", "NAME")]
HeaderRow = Annotated[
    int | None, flag("The number of the table's line of headings, or 0 if it has none.", "N")
]
Technology = Annotated[
    Literal["wimax", "lte", "nr", "wifi-2.4", "wifi-5"] | None,
    flag(
        "Use this technology's profiles, bandwidth, noise, powers and rules, and the file's "
        "channels."
    ),
]
Channels = Annotated[
    str | None,
    flag("The channels that a plan may use, such as 1,6,11. It needs --technology.", "LIST"),
]
Ours = Annotated[
    list[str] | None,
    flag(
        "Take only transmitters that meet this condition as yours, so that all others merely "
        "interfere. It needs --technology.",
        "COLUMN=VALUE",
    ),
]
Frequencies = Annotated[
    int | None,
    flag("The number of frequencies. The default is 3, unless --technology sets it.", "N"),
]
Bandwidth = Annotated[
    float | None,
    flag("The width of each frequency. The default is the technology's, or else 7.", "MHZ"),
]
Noise = Annotated[
    float | None,
    flag("The noise. The default is that of the bandwidth, or of one subcarrier for RSRP.", "DBM"),
]
Demand = Annotated[
    float | None,
    flag("The demand of each receiver that has none of its own. The default is 0.", "MBPS"),
]
Levels = Annotated[
    str | None,
    flag("The power levels in dBm, as LOW:HIGH:STEP or as a list such as 20,30,40.", "LEVELS"),
]
Profiles = Annotated[
    list[str] | None,
    flag(
        "One burst profile; repeat the flag for each. The default is the technology's "
        "profiles, or else those of 802.16.",
        "NAME:SIR_DB:EFFICIENCY",
    ),
]
MinPower = Annotated[float | None, flag("The lowest power of a transmitter that is on.", "DBM")]
MaxPower = Annotated[float | None, flag("The highest power of any transmitter.", "DBM")]
Allowed = Annotated[
    str | None, flag("The frequencies that any transmitter may use, as in 1,3 or 1-3.", "LIST")
]
MostFrequencies = Annotated[
    int | None, flag("How many frequencies a transmitter may use at once.", "N")
]
AlwaysOn = Annotated[bool, flag("No transmitter may be switched off.", name="--always-on")]
MinSignal = Annotated[float | None, flag("The weakest signal that may serve a receiver.", "DBM")]
RulesFile = Annotated[Path | None, flag("A table with rules for single transmitters.", "FILE")]


def _column(content: str) -> Any:
    return flag(f"The column that holds {content}.", "COLUMN")


def _columns(content: str) -> Any:
    return flag(f"The column that holds {content}, or several as A,B.", "COLUMNS")


def signals(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A table or a log, or arrays in a .npy, .npz or .mat file."
        ),
    ],
    out: OutFile,
    recipe: RecipeFile = None,
    tx_power_dbm: Annotated[
        float | None,
        flag(
            "The power that was sent when the levels were measured. For RSRP, it is the power of "
            "one resource element.",
            "DBM",
        ),
    ] = None,
    quantity: Annotated[
        Literal["level", "loss", "gain", "linear-gain"] | None,
        flag("What the readings are. The default follows their heading, or else is level."),
    ] = None,
    level_unit: Annotated[
        Literal["dbm", "dbw", "mw", "w"] | None,
        flag("The unit of the levels. The default follows their heading, or else is dbm."),
    ] = None,
    missing: Annotated[
        list[str] | None,
        flag("A value that means not heard, or the word none. Repeat the flag for several.", "V"),
    ] = None,
    transmitter_columns: Annotated[
        list[str] | None,
        flag("The columns of a wide table that hold readings, as in 'WAP*' or 1-7.", "GLOB"),
    ] = None,
    combine: Annotated[
        Literal["median", "mean", "max", "min"] | None,
        flag("What repeated readings of a link become. The default is their median."),
    ] = None,
    same_point_m: Annotated[
        float | None, flag("Take positions that are this close as one point.", "M")
    ] = None,
    subcarrier_khz: Annotated[
        float | None,
        flag(
            "Take the levels as RSRP of a subcarrier this wide. For RSRP, the default is 15, or "
            "30 for NR.",
            "KHZ",
        ),
    ] = None,
    where: Where = None,
    around: Around = None,
    neighbour: Annotated[
        list[str] | None,
        flag(
            "The columns of one neighbour's id and level, or the word none. Repeat the flag for "
            "several.",
            "CELL=LEVEL",
        ),
    ] = None,
    ignore_case: Annotated[
        bool,
        flag(
            "Take ids of cells or points that differ only in case as the same.",
            name="--ignore-case",
        ),
    ] = False,
    keep_bssids: Annotated[
        bool,
        flag("Keep the BSSIDs of one Wi-Fi radio as separate transmitters.", name="--keep-bssids"),
    ] = False,
    array: Annotated[
        str | None, flag("The name of the array that holds the readings.", "NAME")
    ] = None,
    transmitter_axis: Annotated[
        str | None,
        flag(
            "The axis of that array that counts transmitters, from 0, or none for a single map.",
            "N",
        ),
    ] = None,
    site_axis: Annotated[
        int | None,
        flag("The axis that counts transmitters in a square array of their positions.", "0|1"),
    ] = None,
    positions: Annotated[
        str | None, flag("The name of the array that holds the points' x and y.", "NAME")
    ] = None,
    grid_m: Annotated[
        float | None, flag("The spacing of a radio map that has no positions.", "M")
    ] = None,
    sites: Annotated[
        Path | None, flag("A site list that puts the transmitters on the plan's maps.", "FILE")
    ] = None,
    name: Name = None,
    technology: Technology = None,
    channels: Channels = None,
    ours: Ours = None,
    frequencies: Frequencies = None,
    bandwidth_mhz: Bandwidth = None,
    noise_dbm: Noise = None,
    demand_mbps: Demand = None,
    power_levels: Levels = None,
    profile: Profiles = None,
    min_power_dbm: MinPower = None,
    max_power_dbm: MaxPower = None,
    allowed_frequencies: Allowed = None,
    max_frequencies: MostFrequencies = None,
    always_on: AlwaysOn = False,
    min_signal_dbm: MinSignal = None,
    rules: RulesFile = None,
    point_column: Annotated[list[str] | None, _columns("the point's id")] = None,
    cell_column: Annotated[list[str] | None, _columns("the transmitter's id")] = None,
    level_column: Annotated[str | None, _column("the reading")] = None,
    lat_column: Annotated[str | None, _column("the latitude")] = None,
    lon_column: Annotated[str | None, _column("the longitude")] = None,
    x_column: Annotated[str | None, _column("the easting")] = None,
    y_column: Annotated[str | None, _column("the northing")] = None,
    position_column: Annotated[str | None, _column("both coordinates")] = None,
    demand_column: Annotated[str | None, _column("the demand")] = None,
    revenue_column: Annotated[str | None, _column("the revenue")] = None,
    ignore_column: Ignored = None,
    coordinates: Coordinates = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    header_row: HeaderRow = None,
    skip_bad_lines: SkipBad = False,
    accept: Accepted = None,
    force: Force = False,
) -> None:
    """Make an instance from received levels, path losses or gains.

    Columns are found by their headings and values. To choose one yourself, give its heading, its
    number from 1, or the word none.
    """
    _run_importer("signals", locals())


def sites(
    file: Annotated[
        Path,
        typer.Argument(metavar="SITES", help="A site list, as a table or as GeoJSON, KML or KMZ."),
    ],
    out: OutFile,
    recipe: RecipeFile = None,
    receivers: Annotated[
        Path | None,
        flag("A table of the receivers. The default is a grid over the sites' area.", "FILE"),
    ] = None,
    grid_m: Annotated[
        float | None,
        flag("The spacing of the grid of receivers. The default gives about 2,500 points.", "M"),
    ] = None,
    model: Annotated[
        str | None,
        flag(
            "The propagation model: uma, uma-los, hata, sui, sui-a or sui-c. The default is uma.",
            "NAME",
        ),
    ] = None,
    carrier_mhz: Annotated[
        float | None,
        flag(
            "The carrier of all sites. The default is each site's own, or else the technology's, "
            "or else 2000.",
            "MHZ",
        ),
    ] = None,
    sectors: Annotated[
        int | None, flag("Split each site that has no azimuth into this many sectors.", "N")
    ] = None,
    height_m: Annotated[
        float | None, flag("The antenna's height at sites that have none of their own.", "M")
    ] = None,
    antenna_gain_dbi: Annotated[
        float | None, flag("The antenna's gain at sites that have none of their own.", "DBI")
    ] = None,
    tilt_deg: Annotated[
        float | None, flag("The downward tilt at sites that have none of their own.", "DEG")
    ] = None,
    back_lobe_db: Annotated[
        float | None,
        flag(
            "The most that a sector loses off its axis. The default is 20, and 3GPP TR 36.814 has "
            "25.",
            "DB",
        ),
    ] = None,
    carrier_unit: Annotated[
        str | None,
        flag(
            "The unit of the carrier column: mhz, ghz, earfcn, nr-arfcn, uarfcn, gsm-arfcn or "
            "wifi-channel.",
            "UNIT",
        ),
    ] = None,
    power_unit: Annotated[
        Literal["dbm", "dbw", "mw", "w", "kw"] | None,
        flag("The unit of the power column. The default follows its heading, or else is dbm."),
    ] = None,
    power_kind: Annotated[
        Literal["conducted", "eirp", "erp"] | None,
        flag(
            "Whether the power column has what goes into the antenna, or what it radiates. The "
            "default follows its heading, or else is conducted."
        ),
    ] = None,
    where: Where = None,
    around: Around = None,
    receiver_height_m: Annotated[
        float | None, flag("The receivers' height. The default is the model's usual one.", "M")
    ] = None,
    name: Name = None,
    technology: Technology = None,
    channels: Channels = None,
    ours: Ours = None,
    frequencies: Frequencies = None,
    bandwidth_mhz: Bandwidth = None,
    noise_dbm: Noise = None,
    demand_mbps: Demand = None,
    power_levels: Levels = None,
    profile: Profiles = None,
    min_power_dbm: MinPower = None,
    max_power_dbm: MaxPower = None,
    allowed_frequencies: Allowed = None,
    max_frequencies: MostFrequencies = None,
    always_on: AlwaysOn = False,
    min_signal_dbm: MinSignal = None,
    rules: RulesFile = None,
    id_column: Annotated[list[str] | None, _columns("the id")] = None,
    lat_column: Annotated[str | None, _column("the latitude")] = None,
    lon_column: Annotated[str | None, _column("the longitude")] = None,
    x_column: Annotated[str | None, _column("the easting")] = None,
    y_column: Annotated[str | None, _column("the northing")] = None,
    position_column: Annotated[str | None, _column("both coordinates")] = None,
    height_column: Annotated[str | None, _column("the antenna's height")] = None,
    azimuth_column: Annotated[str | None, _column("the azimuth")] = None,
    gain_column: Annotated[str | None, _column("the antenna's gain")] = None,
    tilt_column: Annotated[list[str] | None, _columns("the tilt")] = None,
    power_column: Annotated[str | None, _column("the power")] = None,
    carrier_column: Annotated[str | None, _column("the carrier")] = None,
    receivers_id_column: Annotated[list[str] | None, _columns("a receiver's id")] = None,
    receivers_lat_column: Annotated[str | None, _column("a receiver's latitude")] = None,
    receivers_lon_column: Annotated[str | None, _column("a receiver's longitude")] = None,
    receivers_x_column: Annotated[str | None, _column("a receiver's easting")] = None,
    receivers_y_column: Annotated[str | None, _column("a receiver's northing")] = None,
    receivers_position_column: Annotated[
        str | None, _column("a receiver's two coordinates")
    ] = None,
    receivers_demand_column: Annotated[str | None, _column("a receiver's demand")] = None,
    receivers_revenue_column: Annotated[str | None, _column("a receiver's revenue")] = None,
    ignore_column: Ignored = None,
    coordinates: Coordinates = None,
    encoding: Encoding = None,
    delimiter: Delimiter = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    header_row: HeaderRow = None,
    receivers_sheet: Annotated[
        str | None, flag("The sheet of --receivers to read.", "NAME")
    ] = None,
    receivers_header_row: Annotated[
        int | None, flag("The line of headings in --receivers, or 0 if it has none.", "N")
    ] = None,
    skip_bad_lines: SkipBad = False,
    accept: Accepted = None,
    force: Force = False,
) -> None:
    """Make an instance from a site list and a propagation model.

    Columns are found by their headings and values. To choose one yourself, give its heading, its
    number from 1, or the word none.
    """
    _run_importer("sites", locals())


def _run_importer(kind: Literal["signals", "sites"], parameters: dict[str, Any]) -> None:
    from pfmap_deap.workflows.importing import import_file

    file, out, name, force = (parameters[key] for key in ("file", "out", "name", "force"))
    # A switch that is off, and a list that is empty, were not given.
    flags = {
        key: value
        for key, value in parameters.items()
        if key not in ("file", "out", "name", "force") and value is not False and value != []
    }
    console.note(f"Reading {file}")
    instance = import_file(kind, file, flags, out, name, force, console.say, console.warn)
    console.say(f"Wrote {out}: {describe_sizes(instance)}.")
