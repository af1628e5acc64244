"""What a real network allows one transmitter."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import Schema, naming, suggestion, validate

Row = Sequence[float | None]  # a transmitter's power on each frequency


class Rules(Schema):
    min_power_dbm: float | None = None
    max_power_dbm: float | None = None
    frequencies: list[int] | None = None  # counted from 1
    max_frequencies: Annotated[int, Field(ge=0)] | None = None
    always_on: bool | None = None
    fixed_dbm: list[float | None] | None = None
    foreign: bool | None = None

    @property
    def stated(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name in Rules.model_fields}
        return {name: v for name, v in values.items() if v is not None and v is not False}

    def allows_power(self, power_dbm: float) -> bool:
        low, high = self.min_power_dbm, self.max_power_dbm
        return (low is None or power_dbm >= low) and (high is None or power_dbm <= high)

    def broken_by(self, row: Row) -> Iterator[str]:
        on = {f: power for f, power in enumerate(row, 1) if power is not None}
        for f, power in on.items():
            if self.min_power_dbm is not None and power < self.min_power_dbm:
                yield f"min_power_dbm of {self.min_power_dbm:g}, with {power:g} dBm"
            if self.max_power_dbm is not None and power > self.max_power_dbm:
                yield f"max_power_dbm of {self.max_power_dbm:g}, with {power:g} dBm"
            if self.frequencies is not None and f not in self.frequencies:
                yield f"frequencies {self.frequencies}, on frequency {f}"
        if self.max_frequencies is not None and len(on) > self.max_frequencies:
            yield f"max_frequencies of {self.max_frequencies}, on {len(on)} at once"
        if self.always_on and not on:
            yield "always_on, off on every frequency"
        if self.fixed_dbm is not None and list(row) != self.fixed_dbm:
            yield f"fixed_dbm {self.fixed_dbm}, with {list(row)}"


NO_RULES = Rules()


def read_rules(
    given: Mapping[str, Any] | Sequence[Any] | None,
    ids: Sequence[str],
    frequencies: int,
    levels_dbm: Sequence[float],
) -> tuple[Rules, ...]:
    """Rules per transmitter; or a mapping of rules for all, and of ids to their own rules."""
    if given is None:
        return (NO_RULES,) * len(ids)
    found = []
    for name, own in zip(ids, per_transmitter(given, ids), strict=True):
        with naming(f"transmitter {name!r}"):
            rules = validate(Rules, {key: _plain(value) for key, value in own.items()})
            _check(rules, frequencies, levels_dbm)
        found.append(rules)
    return tuple(found)


def per_transmitter(
    given: Mapping[str, Any] | Sequence[Any], ids: Sequence[str]
) -> list[dict[str, Any]]:
    if isinstance(given, Mapping):
        own = {name: rules for name, rules in given.items() if isinstance(rules, Mapping)}
        for name in own.keys() - set(ids):
            raise InputError(
                f"rules: {name!r} is no transmitter; {suggestion(str(name), ids[:200])}"
            )
        shared = {key: value for key, value in given.items() if key not in own}
        return [shared | dict(own.get(name, {})) for name in ids]
    rows = [one.stated if isinstance(one, Rules) else one or {} for one in given]
    if len(rows) != len(ids) or not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"rules: should be a dictionary, or a list of {len(ids)} of them")
    return [dict(row) for row in rows]


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return (
        [_plain(one) for one in value] if isinstance(value, list | tuple | range | set) else value
    )


def _check(rules: Rules, frequencies: int, levels_dbm: Sequence[float]) -> None:
    for f in (f for f in rules.frequencies or () if not 1 <= f <= frequencies):
        raise InputError(f"frequencies: are counted from 1 to {frequencies}, so there is no {f}")
    if not any(map(rules.allows_power, levels_dbm)):
        ends = [f"{name} {v:g}" for name, v in rules.stated.items() if name.endswith("power_dbm")]
        raise InputError(
            f"no level agrees with {' and '.join(ends)}; "
            f"the levels go from {levels_dbm[0]:g} to {levels_dbm[-1]:g} dBm"
        )
    if rules.always_on and (rules.frequencies == [] or rules.max_frequencies == 0):
        raise InputError("always_on contradicts frequencies or max_frequencies, which allow none")
    if rules.fixed_dbm is None:
        if rules.foreign:
            raise InputError("foreign needs fixed_dbm, its power on each frequency")
        return
    if len(rules.fixed_dbm) != frequencies:
        raise InputError(
            f"fixed_dbm: needs a level or null for each of {frequencies} frequencies, "
            f"but has {len(rules.fixed_dbm)}"
        )
    for power in (p for p in rules.fixed_dbm if p is not None and p not in levels_dbm):
        raise InputError(f"fixed_dbm: {power:g} dBm is not one of the instance's levels")
    for broken in rules.broken_by(rules.fixed_dbm):
        raise InputError(f"fixed_dbm contradicts its {broken}")
