"""A recipe's filters and assumptions. Each is also a flag, and None leaves its default."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from pfmap_deap.importers.flags import Combination, Kind, Quantity, TechnologyName


def _as_texts(value: Any) -> Any:
    """One value may stand for a list of them, and a number for its text."""
    values = value if isinstance(value, list | tuple | range) else [value]
    return tuple(map(str, values))


def _as_text(value: Any) -> Any:
    """A list may stand for the values that a flag separates by commas."""
    return None if value is None else ",".join(_as_texts(value))


Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]
Text = Annotated[str | None, BeforeValidator(_as_text)]
Label = Annotated[str, BeforeValidator(_as_text)]


class Frozen(BaseModel):
    """A part of a recipe. It cannot change, and has no unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def option(description: str, example: object, default: object = None, **limits: Any) -> Any:
    """A key of a recipe. The file shows the example, in a comment, while the key is not set."""
    return Field(default, description=description, examples=[example], **limits)


class Filters(Frozen):
    where: Texts = option("Only rows that meet these conditions are read.", ["Band=3"], ())
    around: Text = option("Only rows within KM of LAT,LON, or of X,Y, are read.", "48.1,11.5,3")


class Assumptions(Frozen):
    """Those that both importers have."""

    technology: TechnologyName | None = option(
        "It sets the profiles, bandwidth, noise, powers and rules.", "lte"
    )
    channels: Text = option("The channels that a plan may use. It needs a technology.", "1,6,11")
    ours: Texts = option(
        "Which transmitters are not foreign. It needs a technology.", ["SSID=lab"], ()
    )
    frequencies: int | None = option("How many frequencies a plan may use.", 3)
    bandwidth_mhz: float | None = option("The width of each frequency.", 7)
    noise_dbm: float | None = option(
        "The noise. By default, it is that of the bandwidth or subcarrier.", -98.5
    )
    demand_mbps: float | None = option("The demand of each receiver without its own.", 0)
    power_levels: Text = option(
        "The levels in dBm. By default, 21 lead up to the highest power.", "20:40:1"
    )
    profile: Texts = option(
        "The burst profiles, each as NAME:SIR_DB:EFFICIENCY.", ["QPSK:9.4:1"], ()
    )
    min_power_dbm: float | None = option("The least power of a transmitter that is on.", 20)
    max_power_dbm: float | None = option("The most power of any transmitter.", 40)
    allowed_frequencies: Text = option("The frequencies that any transmitter may use.", "1-3")
    max_frequencies: int | None = option("How many frequencies a transmitter may use at once.", 1)
    always_on: bool | None = option("Whether every transmitter must stay on.", True)
    min_signal_dbm: float | None = option("The weakest signal that may serve.", -100)
    accept: Annotated[
        tuple[Literal["distinct-neighbours", "distant-receivers"], ...], BeforeValidator(_as_texts)
    ] = option("Signs of a misreading that are true of this file.", ["distant-receivers"], ())


class SignalAssumptions(Assumptions):
    tx_power_dbm: float | None = option(
        "The power that was sent. A gain is a level minus this.", 20, ge=-200, le=200
    )
    quantity: Quantity | None = option(
        "What the readings are: level, loss, gain or linear-gain.", "level"
    )
    subcarrier_khz: float | None = option("If set, levels are of one subcarrier, as RSRP is.", 15)
    missing: Texts = option("Values that mean not heard.", [-200], ())
    combine: Combination | None = option(
        "What repeated readings of a link become: median, mean, max or min.", "median"
    )
    same_point_m: float | None = option(
        "Without a point column, positions this close are one point.", 0.0005, ge=0
    )
    keep_silent_points: bool | None = option("Whether named rows without readings count.", True)
    keep_bssids: bool | None = option("Whether the BSSIDs of one radio stay apart.", True)
    ignore_case: bool | None = option("Whether ids that differ only in case are one.", True)
    grid_m: float | None = option("The spacing of a radio map without positions.", 10)


class SiteAssumptions(Assumptions):
    model: str | None = option("The propagation model.", "uma")
    carrier_mhz: float | None = option(
        "The carrier of rows that have none.", 2000, ge=10, le=300_000
    )
    height_m: float | None = option("The height of rows that have none.", 25, ge=0.1, le=2000)
    antenna_gain_dbi: float | None = option(
        "The antenna gain of rows that have none.", 15, ge=-30, le=60
    )
    tilt_deg: float | None = option("The downward tilt of rows that have none.", 6, ge=-90, le=90)
    sectors: int | None = option(
        "How many sectors a row without an azimuth becomes.", 1, ge=1, le=12
    )
    back_lobe_db: float | None = option("The most that a sector loses off its axis.", 20, ge=0)
    receiver_height_m: float | None = option(
        "The receivers' height above the ground.", 1.5, ge=0.1, le=2000
    )
    grid_m: float | None = option(
        "The spacing of the receivers, if no table gives them.", 100, ge=0.1, le=100_000
    )


ASSUMPTIONS: dict[Kind, type[Assumptions]] = {
    "signals": SignalAssumptions,
    "sites": SiteAssumptions,
}
