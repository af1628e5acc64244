"""Transmitters' rules from the assumptions, from a site list, and from a table of rules."""

import math
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from pfmap_deap import limits
from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import naming
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.formats.numbers import is_blank, plain_signs, readings
from pfmap_deap.importers.recipes.model import Assumptions, Use
from pfmap_deap.importers.recipes.roles import MILLIWATTS, RULE_ROLES
from pfmap_deap.importers.summary import Summary, some
from pfmap_deap.importers.vocabulary import NO, YES
from pfmap_deap.model.restrictions import matching_ids
from pfmap_deap.wording import count_of

Stated = dict[str, Any]


def rule_keywords(
    own: dict[str, Stated],
    table: RoleTable | None,
    given: Assumptions,
    frequencies: int,
    summary: Summary,
    dropped: Collection[str] = (),
) -> dict[str, Any]:
    """Keyword arguments for `Instance`, for the transmitters in `own`.

    The table of rules goes over their `own` rules, and those over the assumptions, which leave
    locked transmitters alone. The table may also name `dropped` transmitters.
    """
    if table:
        with naming(table.name):
            for names, stated in _table_rows(table, [*own, *dropped]):
                own = own | {name: own[name] | stated for name in names & own.keys()}
    with naming("--allowed-frequencies"):
        allowed = given.allowed_frequencies and _frequencies(given.allowed_frequencies)
    shared = {name: getattr(given, name, None) for name in RULE_ROLES} | {"frequencies": allowed}
    rules = []
    for name, stated in own.items():
        with naming(f"transmitter {name!r}"):
            rules.append(_locked(stated, frequencies) if "fixed_dbm" in stated else shared | stated)
    for key in RULE_ROLES:
        if count := sum(one.get(key) is not None and one[key] is not False for one in rules):
            summary.read.append(f"the rule {key} for {count_of(count, 'transmitter')}")
    return {"rules": rules, "min_signal_dbm": given.min_signal_dbm}


def _table_rows(roles: RoleTable, ids: Sequence[str]) -> list[tuple[set[str], Stated]]:
    """The transmitters that each row names, and its rules."""
    use = roles.one("id")
    if use is None or not roles.all(*RULE_ROLES):
        raise InputError(f"has no column of a rule beside ids; name them {', '.join(RULE_ROLES)}")
    names = list(roles.ids(use))
    found = []
    for row, (name, stated) in enumerate(zip(names, read_rules(roles), strict=True)):
        with naming(roles.place(use, row)):
            if name in names[:row]:
                raise InputError(f"{name!r} has a row already")
            found.append((matching_ids([name], ids), stated))
    # A row for one transmitter goes over a row with wildcards, wherever it stands.
    return sorted(found, key=lambda row: -len(row[0]))


def read_rules(roles: RoleTable) -> list[Stated]:
    """Each row's rules."""
    rows: list[Stated] = [{} for _ in range(roles.rows)]
    for use in roles.all(*RULE_ROLES):
        for stated, value in zip(rows, read_rule(roles, use), strict=True):
            if value is not None:
                stated[use.role] = value
    return rows


def read_rule(roles: RoleTable, use: Use) -> list[Any]:
    """One rule's value in each row, or None."""
    if use.role.endswith("power_dbm"):
        return [None if math.isnan(value) else value for value in read_dbm(roles, use).tolist()]
    parse = {"frequencies": _frequencies, "max_frequencies": _count, "fixed_dbm": _powers}
    values: list[Any] = []
    for row, cell in enumerate(roles.cells(use)):
        with naming(roles.place(use, row)):
            blank = is_blank(cell) and not (use.role == "frequencies" and cell.lower() == "none")
            values.append(None if blank else parse.get(use.role, _truth)(cell))
    return values


def read_dbm(roles: RoleTable, use: Use, zero_is_blank: bool = False) -> Floats:
    numbers = roles.numbers(use)
    if use.unit not in MILLIWATTS:
        return numbers + 30 if use.unit == "dbw" else numbers
    if zero_is_blank:
        numbers[numbers == 0] = np.nan
    if (numbers <= 0).any():
        place = roles.place(use, (numbers <= 0).argmax())
        raise InputError(f"{place}: a power in watts should be above 0")
    return np.round(10 * np.log10(numbers * MILLIWATTS[use.unit]), 1)


def _truth(cell: str) -> bool:
    word = cell.lower().removesuffix(".0")
    if word not in YES | NO:
        raise InputError(f"should be yes or no, not {cell!r:.40}")
    return word in YES


def _count(cell: str) -> int:
    if not (found := re.fullmatch(r"(\d{1,4})([.,]0{1,2})?", plain_signs(cell), re.ASCII)):
        raise InputError(f"should be a whole number, not {cell!r:.40}")
    return int(found[1])


def _frequencies(cell: str) -> list[int]:
    found: set[int] = set()
    text = re.sub(r"\s*-\s*", "-", plain_signs(cell).lower()).removesuffix(".0")
    for part in () if text == "none" else re.split(r"[\s,;/|+]+", text.strip("[]() ")):
        ends = re.fullmatch(r"(\d{1,2})(?:-(\d{1,2}))?", part, re.ASCII)
        if not ends or not 1 <= int(ends[1]) <= int(ends[2] or ends[1]) <= limits.MAX_FREQUENCIES:
            raise InputError(f"should list frequencies from 1, as '1 3' or '1-3', not {cell!r:.40}")
        found.update(range(int(ends[1]), int(ends[2] or ends[1]) + 1))
    return sorted(found)


def _powers(cell: str) -> list[float | None]:
    """Commas part the levels only where nothing else does."""
    text = re.sub(r"\s*dbm", "", cell.lower()).strip("[]() ")
    parts = re.split(r"\s*[;/|]\s*|,?\s+", text)
    parts = parts if len(parts) > 1 or re.fullmatch(r".?\d+,\d", text) else text.split(",")
    powers: list[float | None] = []
    for part in parts:
        values = {None} if is_blank(part) or part == "off" else set(readings(part)) - {None}
        if len(values) != 1:
            raise InputError(
                f"should be a level or off per frequency, as '40 off', not {cell!r:.40}"
            )
        powers.append(values.pop())
    return powers


def _locked(stated: Stated, frequencies: int) -> Stated:
    """One level will do, for the frequencies that the row names."""
    powers = stated["fixed_dbm"]
    if len(powers) > 1 or frequencies == 1:
        return stated
    if powers != [None] and "frequencies" not in stated:
        raise InputError(
            f"fixed_dbm {some(powers)} names no frequency; give a level or off for each of "
            f"{frequencies}, or add a column frequencies"
        )
    on = stated.get("frequencies", ())
    return stated | {
        "fixed_dbm": [powers[0] if f in on else None for f in range(1, frequencies + 1)]
    }
