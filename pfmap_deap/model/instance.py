"""A problem instance, checked once when it is made and unchangeable after."""

import hashlib
import inspect
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pfmap_deap import limits
from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.html_tables import facts_html
from pfmap_deap.model.objectives import OBJECTIVES, Objective, checked_objective
from pfmap_deap.model.rules import Rules, no_such_transmitter, read_rules
from pfmap_deap.wording import count_of

Ids = tuple[str, ...]
# Per transmitter id, its power on each frequency; None is off.
Powers = Mapping[str, tuple[float | None, ...]]
# Values within this relative distance are equal.
TOLERANCE = 1e-9
# Far beyond any radio, and small enough that products of milliwatts stay finite.
_MAX_DB = 300.0
_MAX_AMOUNT = 1e15


class Profile(NamedTuple):
    """A burst profile: the SIR that it needs, and the bit/s that it carries per hertz."""

    name: str
    sir_db: float
    efficiency: float


class ChangeLimit(NamedTuple):
    """At most `most` transmitters may have other powers than `power_dbm`.

    The limit belongs to one search, so instance files do not store it.
    """

    power_dbm: Powers
    most: int


WIMAX_PROFILES = (
    Profile("QPSK 1/2", 9.4, 1.0),
    Profile("QPSK 3/4", 11.2, 1.5),
    Profile("16QAM 1/2", 16.4, 2.0),
    Profile("64QAM 2/3", 22.7, 4.0),
)
DEFAULT_LEVELS_DBM = tuple(range(20, 41))
DEFAULT_BANDWIDTH_MHZ = 7.0
DEFAULT_NOISE_DBM = -98.5


class Instance:
    """A network to be planned: its receivers, transmitters, gains and radio settings.

    An instance is checked when it is made, and does not change afterwards. Each argument is also an
    attribute.

    Args:
        gain_db: A matrix with a row for each receiver and a column for each transmitter. A gain is
            at most 0, or `-numpy.inf` where nothing is heard.
        name: The name in plans and reports.
        frequencies: The number of frequencies.
        bandwidth_mhz: The width of each frequency.
        noise_dbm: The noise at every receiver.
        power_levels_dbm: The powers that a cell may emit, in rising order. Off is always allowed,
            and is not listed.
        profiles: The burst profiles, each as its name, the SIR in dB that it needs, and its
            efficiency in bit/s/Hz. The default is four profiles of IEEE 802.16.
        demand_mbps: One demand for all receivers, or one for each.
        revenue: One revenue for all receivers, or one for each.
        receiver_ids: The receivers' names. The default is t1, t2 and so on.
        transmitter_ids: The transmitters' names. The default is b1, b2 and so on.
        receiver_xy: For maps, a row of x and y in metres for each receiver, with NaN where unknown.
        transmitter_xy: The same for each transmitter.
        azimuth_deg: For maps, each transmitter's direction, clockwise from north.
        crs: The PROJ string of the positions, if they were projected from degrees.
        description: Free text.
        rules: A dictionary of rules for all transmitters, such as `{"max_frequencies": 1}`, in
            which a transmitter's id may map to a dictionary of its own rules. It may also be a list
            with one dictionary for each transmitter.
        min_signal_dbm: The weakest signal that may serve a receiver.
        channels: A label for each frequency, such as its channel number.
        objective: What a search maximises unless it is told otherwise. None means coverage.
        current_dbm: The network as it is today: for a transmitter's id, a level or None for each
            frequency. A transmitter that is left out is off, or has its fixed powers.

    Attributes:
        receivers: The number of receivers.
        transmitters: The number of transmitters.

    Raises:
        InputError: A value is wrong, or the rules contradict each other.
    """

    change_limit: ChangeLimit | None = None

    def __init__(
        self,
        gain_db: ArrayLike,
        *,
        name: str = "instance",
        frequencies: int = 1,
        bandwidth_mhz: float = DEFAULT_BANDWIDTH_MHZ,
        noise_dbm: float = DEFAULT_NOISE_DBM,
        power_levels_dbm: ArrayLike = DEFAULT_LEVELS_DBM,
        profiles: Sequence[tuple[str, float, float]] = WIMAX_PROFILES,
        demand_mbps: ArrayLike = 0.0,
        revenue: ArrayLike = 1.0,
        receiver_ids: Sequence[str] | None = None,
        transmitter_ids: Sequence[str] | None = None,
        receiver_xy: ArrayLike | None = None,
        transmitter_xy: ArrayLike | None = None,
        azimuth_deg: ArrayLike | None = None,
        crs: str | None = None,
        description: str = "",
        rules: Mapping[str, Any] | Sequence[Any] | None = None,
        min_signal_dbm: float | None = None,
        channels: Sequence[str | int] | None = None,
        objective: Objective | None = None,
        current_dbm: Mapping[str, Sequence[float | None]] | None = None,
    ) -> None:
        self.gain_db = _checked_gains(gain_db)
        self.receivers: int = self.gain_db.shape[0]
        self.transmitters: int = self.gain_db.shape[1]
        self.name = _checked_text("name", name)
        self.description = _checked_text("description", description)
        self.crs = crs
        if not isinstance(frequencies, Integral) or frequencies < 1:
            raise InputError(f"frequencies: should be a whole number from 1, not {frequencies!r}")
        self.frequencies: int = int(frequencies)
        limits.check_count("frequencies", self.frequencies, limits.MAX_FREQUENCIES)
        pairs = self.receivers * self.frequencies
        limits.check_count("receivers × frequencies", pairs, limits.MAX_RECEIVER_FREQUENCY_PAIRS)
        self.bandwidth_mhz: float = _checked_number(
            "bandwidth_mhz", bandwidth_mhz, 1e-9, _MAX_AMOUNT
        )
        self.noise_dbm: float = _checked_number("noise_dbm", noise_dbm, -_MAX_DB, _MAX_DB)
        self.power_levels_dbm: tuple[float, ...] = _checked_levels(power_levels_dbm)
        self.profiles: tuple[Profile, ...] = _checked_profiles(profiles)
        self.demand_mbps: Floats = _checked_amounts("demand_mbps", demand_mbps, self.receivers)
        self.revenue: Floats = _checked_amounts("revenue", revenue, self.receivers)
        self.receiver_ids: Ids = _checked_ids("receivers", receiver_ids, self.receivers, "t")
        self.transmitter_ids: Ids = _checked_ids(
            "transmitters", transmitter_ids, self.transmitters, "b"
        )
        self.receiver_xy: Floats | None = _checked_geometry(
            "receiver_xy", receiver_xy, (self.receivers, 2)
        )
        self.transmitter_xy: Floats | None = _checked_geometry(
            "transmitter_xy", transmitter_xy, (self.transmitters, 2)
        )
        self.azimuth_deg: Floats | None = _checked_geometry(
            "azimuth_deg", azimuth_deg, (self.transmitters,)
        )
        self.rules: tuple[Rules, ...] = read_rules(
            rules, self.transmitter_ids, self.frequencies, self.power_levels_dbm
        )
        self.min_signal_dbm: float | None = None
        if min_signal_dbm is not None:
            self.min_signal_dbm = _checked_number(
                "min_signal_dbm", min_signal_dbm, -_MAX_DB, _MAX_DB
            )
        self.channels: Ids | None = _checked_channels(channels, self.frequencies)
        self.objective: Objective | None = (
            None if objective is None else checked_objective(objective)
        )
        self.current_dbm: Powers | None = _checked_current(current_dbm, self)

    def replace(self, **changes: Any) -> "Instance":
        """Make a copy with some other values.

        Args:
            **changes: Any arguments of the constructor.

        Returns:
            The new `Instance`.

        Raises:
            InputError: A value is wrong.
        """
        kept = {name: getattr(self, name) for name in inspect.signature(Instance).parameters}
        copy = Instance(**kept | changes)
        copy.change_limit = self.change_limit
        return copy

    @property
    def has_rules(self) -> bool:
        """Whether there is a minimum signal, or any transmitter has a rule."""
        return self.min_signal_dbm is not None or any(rules.stated for rules in self.rules)

    @property
    def loci(self) -> int:
        """The number of genes in an individual, which is transmitters times frequencies."""
        return self.transmitters * self.frequencies

    @property
    def levels(self) -> int:
        """The number of power levels above off, which is also the highest gene."""
        return len(self.power_levels_dbm)

    def weights(self, objective: Objective) -> Floats:
        """What each receiver counts for in the objective."""
        name = OBJECTIVES[self.chosen_objective(objective)].weights
        return np.ones(self.receivers) if name is None else np.array(getattr(self, name))

    def chosen_objective(self, given: Objective | None) -> Objective:
        """The given objective, or else the instance's, or else coverage. It must be possible."""
        objective = checked_objective(self.objective or "coverage" if given is None else given)
        if not OBJECTIVES[objective].is_sum and self.demand_mbps.any():
            raise InputError(
                f"objective: {objective} is for instances without demands, and {self.name} has "
                "some. Choose the objective coverage or revenue, or set the demands to 0"
            )
        return objective

    def frequency_name(self, index: int) -> str:
        """What tables, maps and messages call the frequency with this index from 0."""
        return f"channel {self.channels[index]}" if self.channels else f"frequency {index + 1}"

    @property
    def describes_network(self) -> bool:
        """Whether it has channels, an objective or current powers."""
        return bool(self.channels or self.objective or self.current_dbm)

    @cached_property
    def digest(self) -> str:
        """A SHA-256 of all that decides a plan, whichever file format it came from.

        Stored results are keyed by it, so what is hashed, and in which order, must not change.
        """
        settings = [self.frequencies, self.bandwidth_mhz, self.noise_dbm, self.power_levels_dbm]
        names = [self.profiles, self.receiver_ids, self.transmitter_ids]
        digest = hashlib.sha256(json.dumps([settings, names]).encode())
        for values in (self.gain_db, self.demand_mbps, self.revenue):
            digest.update(np.ascontiguousarray(values, dtype="<f8").data)
        if self.has_rules or self.change_limit:
            stated = [rules.stated for rules in self.rules]
            digest.update(json.dumps([stated, self.min_signal_dbm, self.change_limit]).encode())
        if self.describes_network:
            digest.update(json.dumps([self.channels, self.objective, self.current_dbm]).encode())
        return digest.hexdigest()

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name!r}: {count_of(self.receivers, 'receiver')}, "
            f"{count_of(self.transmitters, 'transmitter')}, "
            f"{count_of(self.frequencies, 'frequency', 'frequencies')}>"
        )

    def _repr_html_(self) -> str:
        levels = self.power_levels_dbm
        stated_rules = dict.fromkeys(name for rules in self.rules for name in rules.stated)
        facts = {
            "description": self.description or None,
            "receivers": self.receivers,
            "transmitters": self.transmitters,
            "frequencies": self.frequencies,
            "channels": ", ".join(self.channels) if self.channels else None,
            "power levels": f"{self.levels:,}, from {levels[0]:g} to {levels[-1]:g} dBm",
            "profiles": ", ".join(profile.name for profile in self.profiles),
            "bandwidth (MHz)": self.bandwidth_mhz,
            "noise (dBm)": self.noise_dbm,
            "total demand (Mbit/s)": self.demand_mbps.sum(),
            "weakest signal that may serve (dBm)": self.min_signal_dbm,
            "rules": ", ".join(stated_rules) or None,
            "objective": self.objective,
        }
        return facts_html(f"Instance {self.name}", facts)


def require_instance(given: object) -> None:
    """Raise InputError if a caller passed something else, such as a name, for an instance."""
    if not isinstance(given, Instance):
        raise InputError(f"instance: should be what load_instance returns, not {given!r:.40}")


# Each function below checks one kind of argument and returns it as the instance stores it.
# `place` names the argument in error messages.


def _frozen_array(place: str, values: ArrayLike) -> Floats:
    """Return the values as a read-only array of floats."""
    # An array that nobody can write to needs no copy, which matters for a large matrix.
    is_frozen = (
        isinstance(values, np.ndarray) and values.base is None and not values.flags.writeable
    )
    try:
        array = np.array(values, dtype=np.float64, order="C", copy=None if is_frozen else True)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{place}: should hold only numbers, in rows of equal length") from error
    array.flags.writeable = False
    return array


def _check_range(place: str, array: Floats, low: float, high: float, wanted: str = "") -> None:
    """Refuse the first value that is out of range or NaN. `wanted` describes the range in words."""
    inside = (array >= low) & (array <= high)
    if not inside.all():
        index = np.unravel_index(np.argmin(inside), array.shape)
        where = "".join(f"[{i}]" for i in index)
        wanted = wanted or f"from {low:g} to {high:g}"
        raise InputError(f"{place}{where}: should be {wanted}, not {array[index]:g}")


def _checked_number(place: str, value: float, low: float, high: float) -> float:
    array = _frozen_array(place, value)
    if array.ndim:
        raise InputError(f"{place}: should be one number")
    _check_range(place, array, low, high)
    return float(array)


def _checked_text(place: str, value: object) -> str:
    text = str(value)
    try:
        text.encode()
    except UnicodeEncodeError as error:
        raise InputError(f"{place}: {text!r} is not valid Unicode") from error
    return text


def _checked_gains(gain_db: ArrayLike) -> Floats:
    if isinstance(gain_db, np.ndarray) and gain_db.ndim == 2:
        limits.check_matrix(*gain_db.shape)
    gains = _frozen_array("gain_db", gain_db)
    if gains.ndim != 2 or gains.size == 0:
        raise InputError(
            "gain_db: needs a row per receiver and a column per transmitter, at least one of "
            f"each, but has the shape {gains.shape}"
        )
    limits.check_matrix(*gains.shape)
    _check_range("gain_db", gains, -np.inf, 0, "at most 0 dB (not heard is null, or -inf)")
    return gains


def _checked_levels(power_levels_dbm: ArrayLike) -> tuple[float, ...]:
    levels = _frozen_array("power_levels_dbm", power_levels_dbm)
    if levels.ndim != 1 or levels.size == 0:
        raise InputError("power_levels_dbm: should list at least one level")
    limits.check_count("power_levels_dbm", levels.size, limits.MAX_LEVELS)
    _check_range("power_levels_dbm", levels, -_MAX_DB, _MAX_DB)
    not_rising = np.flatnonzero(np.diff(levels) <= 0) + 1
    if not_rising.size:
        index = not_rising[0]
        raise InputError(
            f"power_levels_dbm[{index}]: levels should rise, "
            f"but {levels[index]:g} follows {levels[index - 1]:g}"
        )
    return tuple(levels.tolist())


def _checked_profiles(profiles: Sequence[tuple[str, float, float]]) -> tuple[Profile, ...]:
    if len(profiles) == 0:
        raise InputError("profiles: should list at least one profile")
    limits.check_count("profiles", len(profiles), limits.MAX_PROFILES)
    names = _checked_ids("profiles", [profile[0] for profile in profiles], len(profiles), "")
    return tuple(
        Profile(
            names[index],
            _checked_number(f"profiles[{index}].sir_db", sir_db, -_MAX_DB, _MAX_DB),
            _checked_number(f"profiles[{index}].efficiency", efficiency, 1e-9, _MAX_AMOUNT),
        )
        for index, (_, sir_db, efficiency) in enumerate(profiles)
    )


def _checked_amounts(place: str, values: ArrayLike, receivers: int) -> Floats:
    """Return one amount for each receiver. A single number applies to all of them."""
    array = _frozen_array(place, values)
    if array.shape not in ((), (receivers,)):
        raise InputError(f"{place}: needs one number or {receivers}, not the shape {array.shape}")
    _check_range(place, array, 0, _MAX_AMOUNT)
    return _frozen_array(place, np.broadcast_to(array, receivers))


def _checked_ids(
    place: str, given: Sequence[str] | None, count: int, prefix: str
) -> tuple[str, ...]:
    """Return `count` distinct ids. If none are given, they are `prefix` with a number from 1."""
    if given is None:
        return tuple(f"{prefix}{number}" for number in range(1, count + 1))
    ids = tuple(_checked_text(place, item) for item in given)
    if len(ids) != count:
        raise InputError(
            f"{place}: {count_of(len(ids), 'is', 'are')} named, but gain_db has {count}"
        )
    if "" in ids:
        raise InputError(f"{place}[{ids.index('')}]: the id is empty")
    repeated, times = Counter(ids).most_common(1)[0]
    if times > 1:
        first = ids.index(repeated)
        second = ids.index(repeated, first + 1)
        raise InputError(f"{place}[{second}]: duplicate id {repeated!r}, also at [{first}]")
    return ids


def _checked_channels(channels: Sequence[str | int] | None, frequencies: int) -> Ids | None:
    if channels is None:
        return None
    if isinstance(channels, str) or len(channels) != frequencies:
        raise InputError(f"channels: should list a label for each frequency, {frequencies} in all")
    return _checked_ids("channels", [str(label) for label in channels], frequencies, "")


def _checked_current(
    given: Mapping[str, Sequence[float | None]] | None, instance: Instance
) -> Powers | None:
    """Return a row for every transmitter. The rows may break the rules, as a real network may."""
    if not given:
        return None
    ids, frequencies = instance.transmitter_ids, instance.frequencies
    if unknown := given.keys() - set(ids):
        raise InputError(f"current_dbm: {no_such_transmitter(unknown.pop(), ids)}")
    current = {}
    for name, rules in zip(ids, instance.rules, strict=True):
        row = given.get(name, rules.fixed_dbm or [None] * frequencies)
        place = f"transmitter {name!r}: current_dbm"
        if np.ndim(row) != 1 or len(row) != frequencies:  # type: ignore[arg-type]
            raise InputError(
                f"{place}: needs a level or null for each frequency, {frequencies} in all"
            )
        for power in row:
            if power is not None and power not in instance.power_levels_dbm:
                raise InputError(f"{place}: {power!r} dBm is not one of the instance's levels")
        current[name] = tuple(None if power is None else float(power) for power in row)
    return current


def _checked_geometry(
    place: str, values: ArrayLike | None, shape: tuple[int, ...]
) -> Floats | None:
    """Return positions or azimuths, with NaN where one is unknown, or None if all are unknown."""
    if values is None:
        return None
    array = _frozen_array(place, values)
    if array.shape != shape:
        raise InputError(f"{place}: should have the shape {shape}, not {array.shape}")
    _check_range(place, np.where(np.isnan(array), 0, array), -_MAX_AMOUNT, _MAX_AMOUNT)
    return None if np.isnan(array).all() else array
