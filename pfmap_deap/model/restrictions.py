"""Restrictions that one search adds to an instance: a margin, locks, and a limit on changes.

A plan for the restricted instance is also valid for the original one.
"""

import operator
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase

from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import naming
from pfmap_deap.model.instance import ChangeLimit, Instance
from pfmap_deap.model.plan import Plan, genes_of
from pfmap_deap.model.rules import no_such_transmitter

_MAX_MARGIN_DB = 100


def with_margin(instance: Instance, margin_db: float) -> Instance:
    """Return an instance in which every link needs `margin_db` more SIR and more signal."""
    if not (isinstance(margin_db, int | float) and 0 <= margin_db <= _MAX_MARGIN_DB):
        raise InputError(f"margin_db: should be from 0 to {_MAX_MARGIN_DB}, not {margin_db!r}")
    if margin_db == 0:
        return instance
    min_signal_dbm = instance.min_signal_dbm
    return instance.replace(
        profiles=[
            profile._replace(sir_db=profile.sir_db + margin_db) for profile in instance.profiles
        ],
        min_signal_dbm=None if min_signal_dbm is None else min_signal_dbm + margin_db,
    )


def matching_ids(patterns: Iterable[str], ids: Sequence[str]) -> set[str]:
    """Return the ids that the patterns match, and refuse a pattern that matches none.

    A pattern that is itself an id matches only that id. Any other may have shell wildcards.
    """
    if isinstance(patterns, str):
        patterns = [patterns]
    known = set(ids)
    found = set()
    for pattern in patterns:
        if pattern in known:
            found.add(pattern)
        elif matches := {name for name in ids if fnmatchcase(name, pattern)}:
            found |= matches
        else:
            raise InputError(no_such_transmitter(pattern, ids))
    return found


def near_start(
    instance: Instance, start: Plan | None, lock: Iterable[str], max_changes: int | None
) -> Instance:
    """Return an instance whose plans must stay near the start plan.

    The transmitters that match `lock` keep the start plan's powers, and at most `max_changes` of
    the others may differ from it.
    """
    with naming("lock"):
        locked = matching_ids(lock, instance.transmitter_ids)
    if not locked and max_changes is None:
        return instance
    if start is None:
        raise InputError(f"{'lock' if locked else 'max_changes'}: needs a start plan")
    with naming("start plan"):
        genes_of(instance, start.power_dbm)
    all_rules = []
    for name, rules in zip(instance.transmitter_ids, instance.rules, strict=True):
        stated = rules.stated
        if name in locked:
            powers_dbm = list(start.power_dbm[name])
            if broken := next(rules.broken_by(powers_dbm), None):
                raise InputError(f"lock: in the start plan, {name!r} breaks its {broken}")
            stated["fixed_dbm"] = powers_dbm
        all_rules.append(stated)
    restricted = instance.replace(rules=all_rules)
    if max_changes is not None:
        restricted.change_limit = ChangeLimit(dict(start.power_dbm), _checked_count(max_changes))
    return restricted


def _checked_count(max_changes: int) -> int:
    with suppress(TypeError):
        count = operator.index(max_changes)
        if count >= 0:
            return int(count)
    raise InputError(f"max_changes: should be a whole number from 0, not {max_changes!r}")
