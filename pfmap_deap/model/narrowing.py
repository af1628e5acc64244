"""An instance with one search's further demands. Its plans are plans of the first one too."""

import math
import operator
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import naming, suggestion
from pfmap_deap.model.instance import ChangeLimit, Instance
from pfmap_deap.model.plan import Plan, genes_of

_MOST_MARGIN_DB = 100


def with_margin(instance: Instance, margin_db: float) -> Instance:
    """Every link needs this much more SIR, and this much more signal."""
    if not (isinstance(margin_db, int | float) and 0 <= margin_db <= _MOST_MARGIN_DB):
        raise InputError(f"margin_db: should be from 0 to {_MOST_MARGIN_DB}, not {margin_db!r}")
    if margin_db == 0:
        return instance
    weakest = instance.min_signal_dbm
    return instance.replace(
        profiles=[h._replace(sir_db=h.sir_db + margin_db) for h in instance.profiles],
        min_signal_dbm=None if weakest is None else weakest + margin_db,
    )


def matching_ids(patterns: Iterable[str], ids: Sequence[str]) -> set[str]:
    """Each pattern is an id, or else has wildcards. One that matches nothing is refused."""
    found, known = set(), set(ids)
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        own = {pattern} & known or {name for name in ids if fnmatchcase(name, pattern)}
        if not own:
            raise InputError(f"{pattern!r} is no transmitter; {suggestion(pattern, ids[:200])}")
        found |= own
    return found


def near_start(
    instance: Instance, start: Plan | None, lock: Iterable[str], max_changes: int | None
) -> Instance:
    """Some transmitters keep the start plan's powers, and of the others only so many may change."""
    with naming("lock"):
        locked = matching_ids(lock, instance.transmitter_ids)
    if not locked and max_changes is None:
        return instance
    if start is None:
        raise InputError(f"{'lock' if locked else 'max_changes'}: needs a start plan")
    with naming("start plan"):
        genes_of(instance, start.power_dbm)
    rules = []
    for name, own in zip(instance.transmitter_ids, instance.rules, strict=True):
        row = list(start.power_dbm[name])
        for broken in own.broken_by(row) if name in locked else ():
            raise InputError(f"lock: in the start plan, {name!r} breaks its {broken}")
        rules.append(own.stated | {"fixed_dbm": row} if name in locked else own)
    narrowed = instance.replace(rules=rules)
    if max_changes is not None:
        narrowed.change_limit = ChangeLimit(dict(start.power_dbm), _count(max_changes))
    return narrowed


def _count(max_changes: int) -> int:
    try:
        count: float = operator.index(max_changes)
    except TypeError:
        count = -math.inf
    if count < 0:
        raise InputError(f"max_changes: should be a whole number from 0, not {max_changes!r}")
    return int(count)
