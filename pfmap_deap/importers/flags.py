"""The flags of `pfmap import`, which are also the keywords of the functions that import.

The commands, their help and the accepted keywords follow from `FLAGS`. A flag that has the name of
a key in `recipes.model` sets that key. The command line reads this module when it starts, so it
imports nothing heavy.
"""

import re
from pathlib import Path
from typing import Any, Literal, NamedTuple

Kind = Literal["signals", "sites"]
TechnologyName = Literal["wimax", "lte", "nr", "wifi-2.4", "wifi-5"]
Quantity = Literal["level", "loss", "gain", "linear-gain"]
Combination = Literal["median", "mean", "max", "min"]
Coordinates = Literal["degrees", "metres"]


class Flag(NamedTuple):
    name: str  # as a keyword
    type: Any  # on the command line, where a list repeats the flag and a bool is a switch
    help: str
    metavar: str | None = None


def _column(role: str, content: str) -> Flag:
    return Flag(f"{role}_column", str, f"The column that holds {content}.", "COLUMN")


def _columns(role: str, content: str) -> Flag:
    text = f"The column that holds {content}, or several as A,B."
    return Flag(f"{role}_column", list[str], text, "COLUMNS")


# Both commands have these.
_RECIPE = Flag(
    "recipe",
    Path,
    "Read the file by the recipe of an earlier import. Other flags override it.",
    "FILE",
)
_FILTERS = (
    Flag(
        "where",
        list[str],
        "Keep only the rows that meet this condition. The value may be a list or have wildcards, "
        "and the relation may also be != < <= > or >=.",
        "COLUMN=VALUE",
    ),
    Flag(
        "around",
        str,
        "Keep only the rows within KM of this place, which may also be X,Y.",
        "LAT,LON,KM",
    ),
)
_INSTANCE = (
    Flag("name", str, "The instance's name. The default is the name of --out.", "TEXT"),
    Flag(
        "technology",
        TechnologyName,
        "Use this technology's profiles, bandwidth, noise, powers and rules, and the file's "
        "channels.",
    ),
    Flag(
        "channels",
        str,
        "The channels that a plan may use, such as 1,6,11. It needs --technology.",
        "LIST",
    ),
    Flag(
        "ours",
        list[str],
        "Take only transmitters that meet this condition as yours, so that all others merely "
        "interfere. It needs --technology.",
        "COLUMN=VALUE",
    ),
    Flag(
        "frequencies",
        int,
        "The number of frequencies. The default is 3, unless --technology sets it.",
        "N",
    ),
    Flag(
        "bandwidth_mhz",
        float,
        "The width of each frequency. The default is the technology's, or else 7.",
        "MHZ",
    ),
    Flag(
        "noise_dbm",
        float,
        "The noise. The default is that of the bandwidth, or of one subcarrier for RSRP.",
        "DBM",
    ),
    Flag(
        "demand_mbps",
        float,
        "The demand of each receiver that has none of its own. The default is 0.",
        "MBPS",
    ),
    Flag(
        "power_levels",
        str,
        "The power levels in dBm, as LOW:HIGH:STEP or as a list such as 20,30,40.",
        "LEVELS",
    ),
    Flag(
        "profile",
        list[str],
        "One burst profile; repeat the flag for each. The default is the technology's profiles, "
        "or else those of 802.16.",
        "NAME:SIR_DB:EFFICIENCY",
    ),
    Flag("min_power_dbm", float, "The lowest power of a transmitter that is on.", "DBM"),
    Flag("max_power_dbm", float, "The highest power of any transmitter.", "DBM"),
    Flag(
        "allowed_frequencies",
        str,
        "The frequencies that any transmitter may use, as in 1,3 or 1-3.",
        "LIST",
    ),
    Flag("max_frequencies", int, "How many frequencies a transmitter may use at once.", "N"),
    Flag("always_on", bool, "No transmitter may be switched off."),
    Flag("min_signal_dbm", float, "The weakest signal that may serve a receiver.", "DBM"),
    Flag("rules", Path, "A table with rules for single transmitters.", "FILE"),
)
_POSITIONS = (
    _column("lat", "the latitude"),
    _column("lon", "the longitude"),
    _column("x", "the easting"),
    _column("y", "the northing"),
    _column("position", "both coordinates"),
)
_READING = (
    Flag(
        "ignore_column",
        list[str],
        "Leave these columns unused, and ask no question about them.",
        "COLUMNS",
    ),
    Flag("coordinates", Coordinates, "The unit of the positions. It is detected unless given."),
    Flag(
        "encoding", str, "The text encoding, such as cp1250. It is detected unless given.", "NAME"
    ),
    Flag(
        "delimiter",
        str,
        "What separates the columns: one character, or the word tab or space.",
        "CHAR",
    ),
    Flag("decimal", str, "The decimal mark, which is a point or a comma.", "CHAR"),
    Flag("sheet", str, "The sheet to read, if the table is in a workbook.", "NAME"),
    Flag(
        "header_row", int, "The number of the table's line of headings, or 0 if it has none.", "N"
    ),
)
_ANSWERS = (
    Flag("skip_bad_lines", bool, "Leave out lines that do not fit the table."),
    Flag(
        "accept",
        list[str],
        "Confirm that a sign of misreading, which a question has named, is true of the file.",
        "SIGN",
    ),
)

_SIGNALS = (
    _RECIPE,
    Flag(
        "tx_power_dbm",
        float,
        "The power that was sent when the levels were measured. For RSRP, it is the power of one "
        "resource element.",
        "DBM",
    ),
    Flag(
        "quantity",
        Quantity,
        "What the readings are. The default follows their heading, or else is level.",
    ),
    Flag(
        "level_unit",
        Literal["dbm", "dbw", "mw", "w"],
        "The unit of the levels. The default follows their heading, or else is dbm.",
    ),
    Flag(
        "missing",
        list[str],
        "A value that means not heard, or the word none. Repeat the flag for several.",
        "V",
    ),
    Flag(
        "transmitter_columns",
        list[str],
        "The columns of a wide table that hold readings, as in 'WAP*' or 1-7.",
        "GLOB",
    ),
    Flag(
        "combine",
        Combination,
        "What repeated readings of a link become. The default is their median.",
    ),
    Flag("same_point_m", float, "Take positions that are this close as one point.", "M"),
    Flag(
        "subcarrier_khz",
        float,
        "Take the levels as RSRP of a subcarrier this wide. For RSRP, the default is 15, or 30 "
        "for NR.",
        "KHZ",
    ),
    *_FILTERS,
    Flag(
        "neighbour",
        list[str],
        "The columns of one neighbour's id and level, or the word none. Repeat the flag for "
        "several.",
        "CELL=LEVEL",
    ),
    Flag("ignore_case", bool, "Take ids of cells or points that differ only in case as the same."),
    Flag("keep_bssids", bool, "Keep the BSSIDs of one Wi-Fi radio as separate transmitters."),
    Flag("array", str, "The name of the array that holds the readings.", "NAME"),
    Flag(
        "transmitter_axis",
        str,
        "The axis of that array that counts transmitters, from 0, or none for a single map.",
        "N",
    ),
    Flag(
        "site_axis",
        int,
        "The axis that counts transmitters in a square array of their positions.",
        "0|1",
    ),
    Flag("positions", str, "The name of the array that holds the points' x and y.", "NAME"),
    Flag("grid_m", float, "The spacing of a radio map that has no positions.", "M"),
    Flag("sites", Path, "A site list that puts the transmitters on the plan's maps.", "FILE"),
    *_INSTANCE,
    _columns("point", "the point's id"),
    _columns("cell", "the transmitter's id"),
    _column("level", "the reading"),
    *_POSITIONS,
    _column("demand", "the demand"),
    _column("revenue", "the revenue"),
    *_READING,
    *_ANSWERS,
)

_SITES = (
    _RECIPE,
    Flag(
        "receivers",
        Path,
        "A table of the receivers. The default is a grid over the sites' area.",
        "FILE",
    ),
    Flag(
        "grid_m",
        float,
        "The spacing of the grid of receivers. The default gives about 2,500 points.",
        "M",
    ),
    Flag(
        "model",
        str,
        "The propagation model: uma, uma-los, hata, sui, sui-a or sui-c. The default is uma.",
        "NAME",
    ),
    Flag(
        "carrier_mhz",
        float,
        "The carrier of all sites. The default is each site's own, or else the technology's, or "
        "else 2000.",
        "MHZ",
    ),
    Flag("sectors", int, "Split each site that has no azimuth into this many sectors.", "N"),
    Flag("height_m", float, "The antenna's height at sites that have none of their own.", "M"),
    Flag(
        "antenna_gain_dbi", float, "The antenna's gain at sites that have none of their own.", "DBI"
    ),
    Flag("tilt_deg", float, "The downward tilt at sites that have none of their own.", "DEG"),
    Flag(
        "back_lobe_db",
        float,
        "The most that a sector loses off its axis. The default is 20, and 3GPP TR 36.814 has 25.",
        "DB",
    ),
    Flag(
        "carrier_unit",
        str,
        "The unit of the carrier column: mhz, ghz, earfcn, nr-arfcn, uarfcn, gsm-arfcn or "
        "wifi-channel.",
        "UNIT",
    ),
    Flag(
        "power_unit",
        Literal["dbm", "dbw", "mw", "w", "kw"],
        "The unit of the power column. The default follows its heading, or else is dbm.",
    ),
    Flag(
        "power_kind",
        Literal["conducted", "eirp", "erp"],
        "Whether the power column has what goes into the antenna, or what it radiates. The "
        "default follows its heading, or else is conducted.",
    ),
    *_FILTERS,
    Flag(
        "receiver_height_m",
        float,
        "The receivers' height. The default is the model's usual one.",
        "M",
    ),
    *_INSTANCE,
    _columns("id", "the id"),
    *_POSITIONS,
    _column("height", "the antenna's height"),
    _column("azimuth", "the azimuth"),
    _column("gain", "the antenna's gain"),
    _columns("tilt", "the tilt"),
    _column("power", "the power"),
    _column("carrier", "the carrier"),
    _columns("receivers_id", "a receiver's id"),
    _column("receivers_lat", "a receiver's latitude"),
    _column("receivers_lon", "a receiver's longitude"),
    _column("receivers_x", "a receiver's easting"),
    _column("receivers_y", "a receiver's northing"),
    _column("receivers_position", "a receiver's two coordinates"),
    _column("receivers_demand", "a receiver's demand"),
    _column("receivers_revenue", "a receiver's revenue"),
    *_READING,
    Flag("receivers_sheet", str, "The sheet of --receivers to read.", "NAME"),
    Flag(
        "receivers_header_row",
        int,
        "The line of headings in --receivers, or 0 if it has none.",
        "N",
    ),
    *_ANSWERS,
)

# In the order of the help.
FLAGS: dict[Kind, tuple[Flag, ...]] = {"signals": _SIGNALS, "sites": _SITES}


def column_roles(kind: Kind, prefix: str = "") -> list[str]:
    """The roles that have a flag of the form --[receivers-]ROLE-column."""
    names = (flag.name for flag in FLAGS[kind] if flag.name != "ignore_column")
    return [found[1] for name in names if (found := re.fullmatch(f"{prefix}([a-z]+)_column", name))]
