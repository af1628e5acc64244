"""Today's network: each transmitter's owner and channel, and the channels that a plan may use."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pfmap_deap.arrays import Flags, Floats, Ints
from pfmap_deap.errors import InputError
from pfmap_deap.importers.common.filters import conditions_of, parse_clause
from pfmap_deap.importers.common.rules import Stated
from pfmap_deap.importers.common.technology import wanted_channels
from pfmap_deap.importers.formats.cells import Cells
from pfmap_deap.importers.formats.table import Table
from pfmap_deap.importers.recipes.model import Assumptions
from pfmap_deap.importers.summary import Summary, advice, counted, some
from pfmap_deap.radio.technologies import TECHNOLOGIES, Technology
from pfmap_deap.wording import count_of

_ADDRESS = re.compile(r"([0-9a-f]{2}[:-]?){5}[0-9a-f]{2}", re.IGNORECASE)
# The BSSIDs of one radio differ in at most so many of their twelve digits, and their levels mostly
# by at most so many decibels.
_MOST_OTHER_DIGITS = 2
_SAME_LEVEL_DB = 2.0

# At 2.4 GHz, channels of 20 MHz overlap if their numbers differ by less than this.
_OVERLAP = 5
_WIMAX_FREQUENCIES = 3


class Radios(NamedTuple):
    """Each field has an entry for each transmitter."""

    ids: list[str]
    channels: list[str]  # "" where it is unknown
    is_ours: Flags

    def take(self, kept: Flags) -> "Radios":
        places = np.flatnonzero(kept).tolist()
        return Radios(
            [self.ids[b] for b in places], [self.channels[b] for b in places], self.is_ours[kept]
        )


class ChannelPlan(NamedTuple):
    technology: Technology
    frequencies: int
    labels: list[str] | None
    kept: Flags  # by transmitter: false for a foreign one that disturbs none of the channels
    radios: Radios  # those that are kept
    today: list[int] | None  # the index of each one's frequency, if that is known


def plan_channels(radios: Radios, given: Assumptions, summary: Summary) -> ChannelPlan:
    assert given.technology is not None
    technology = TECHNOLOGIES[given.technology]
    radios = radios._replace(channels=_without_gaps(radios, summary))
    labels = _planned_labels(radios, given, technology, summary)
    if labels and given.frequencies not in (None, len(labels)):
        raise InputError(
            f"--frequencies: the plan has the channels {', '.join(labels)}; --channels names others"
        )
    usual_count = 1 if technology.keeps_carrier else _WIMAX_FREQUENCIES
    frequencies = len(labels) or given.frequencies or usual_count
    if not labels and given.frequencies is None:
        summary.assumed.append(f"--frequencies {frequencies}, since the file names no carrier")

    kept = np.ones(len(radios.ids), bool)
    today = [0] * len(radios.ids) if frequencies == 1 else None
    if any(radios.channels):
        kept, today = _on_planned_channels(radios, labels, technology, summary)
    if today is None and not radios.is_ours.all():
        raise InputError("--ours: the file does not say on which channels the others are")
    if not radios.is_ours.all():
        summary.read.append(
            f"{count_of((kept & ~radios.is_ours).sum(), 'foreign transmitter')}, by --ours"
        )
    elif given.ours:
        summary.no_effect("ours", "every transmitter meets it")
    return ChannelPlan(technology, frequencies, labels or None, kept, radios.take(kept), today)


def _without_gaps(radios: Radios, summary: Summary) -> list[str]:
    """Where some channels are known, the others are taken to be the commonest."""
    counts = Counter(filter(None, radios.channels))
    unknown = [name for name, label in zip(radios.ids, radios.channels, strict=True) if not label]
    if not counts or not unknown:
        return radios.channels
    commonest = counts.most_common(1)[0][0]
    summary.warnings.append(
        f"channel {commonest} was assumed where the file gives none: {some(unknown, 4)}"
    )
    return [label or commonest for label in radios.channels]


def _planned_labels(
    radios: Radios, given: Assumptions, technology: Technology, summary: Summary
) -> list[str]:
    if wanted := wanted_channels(given):
        if technology.is_wifi and _overlap(wanted):
            summary.warnings.append("some of --channels overlap, which the model does not know")
        return wanted
    pairs = zip(radios.channels, radios.is_ours, strict=True)
    labels = {label for label, is_ours in pairs if label and is_ours}
    if technology.is_wifi:
        labels = {label for label in labels if int(label) > 14} | set(map(str, technology.channels))
    ordered = _in_order(labels)
    if ordered:
        summary.assumed.append(f"--channels {','.join(ordered)}")
    return ordered


def _in_order(labels: Iterable[str]) -> list[str]:
    """Shorter labels come first, so that numbers are in their own order."""
    return sorted(labels, key=lambda label: (len(label), label))


def _overlap(labels: Sequence[str]) -> bool:
    numbers = sorted(int(label) for label in labels if int(label) <= 14)
    return bool((np.diff(numbers) < 4).any())  # Europe's plan of 1, 5, 9 and 13 has 4


def _on_planned_channels(
    radios: Radios, labels: list[str], technology: Technology, summary: Summary
) -> tuple[Flags, list[int]]:
    """Which transmitters are kept, and the index of each one's channel."""
    kept, today, moves = [], [], Counter[str]()
    for label, is_ours in zip(radios.channels, radios.is_ours.tolist(), strict=True):
        nearest = label if label in labels else _nearest(label, labels)
        is_low_band = technology.is_wifi and int(label) <= 14
        overlaps = is_low_band and abs(int(label) - int(nearest)) < _OVERLAP
        kept.append(is_ours or label == nearest or overlaps)
        if kept[-1]:
            today.append(labels.index(nearest))
        if kept[-1] and label != nearest:
            moves[f"{label} as {nearest}"] += 1
    if moves:
        in_use = {*labels, *radios.take(radios.is_ours).channels}
        cure = ""
        if not (technology.is_wifi and _overlap(list(in_use))) and in_use != set(labels):
            channels = ",".join(_in_order(in_use))
            cure = f". To plan on those in use too, {advice('--channels', channels)}"
        summary.warnings.append(
            f"{count_of(moves.total(), 'transmitter was', 'transmitters were')} moved from a "
            "channel that the plan lacks to the nearest one, also in the current configuration: "
            f"{counted(moves)}{cure}"
        )
    if not all(kept):
        summary.dropped.append(
            f"{count_of(kept.count(False), 'foreign transmitter')} on other channels"
        )
    return np.array(kept), today


def _nearest(label: str, labels: list[str]) -> str:
    if not all(one.isdecimal() for one in (label, *labels)):
        return labels[0]
    return min(labels, key=lambda other: abs(int(other) - int(label)))


def network_keywords(
    plan: ChannelPlan, power_dbm: Floats | None, levels_dbm: Sequence[float], summary: Summary
) -> tuple[dict[str, Stated], dict[str, Any]]:
    """Each transmitter's rules, and the keyword arguments for `Instance` with channels and powers.

    `power_dbm` is what each sends today, with NaN for the highest level. It is None if the file
    tells of no powers.
    """
    ids = plan.radios.ids
    rules: dict[str, Stated] = {name: {} for name in ids}
    if plan.today is None:
        return rules, {"channels": plan.labels}
    levels = np.array(levels_dbm)
    sent_dbm = np.full(len(ids), np.nan) if power_dbm is None else power_dbm
    sent_dbm = np.where(np.isnan(sent_dbm), levels[-1], sent_dbm)
    level_dbm = levels[(np.searchsorted(levels, sent_dbm, side="right") - 1).clip(0)]
    if np.abs(level_dbm - sent_dbm).max() > 1:
        summary.warnings.append("today's powers are not among --power-levels, and were rounded")
    current = {}
    for b, (name, frequency) in enumerate(zip(ids, plan.today, strict=True)):
        row = [float(level_dbm[b]) if f == frequency else None for f in range(plan.frequencies)]
        current[name] = row
        if not plan.radios.is_ours[b]:
            rules[name] = {"foreign": True, "fixed_dbm": row}
        elif plan.technology.keeps_carrier and plan.frequencies > 1:
            rules[name] = {"frequencies": [frequency + 1]}
    is_known = power_dbm is not None or any(plan.radios.channels)
    if is_known:
        summary.read.append("the current configuration, for comparisons and --start current")
    return rules, {"channels": plan.labels, "current_dbm": current if is_known else None}


def commonest_labels(labels: Cells | None, transmitter: Ints, count: int) -> list[str]:
    """For each transmitter, the label that most of its readings have."""
    found = [""] * count
    if labels is not None:
        is_known = labels.where(bool)
        pairs = pd.DataFrame({"b": transmitter[is_known], "code": labels.codes[is_known]})
        for b, code in pairs.value_counts(sort=False).sort_values(kind="stable").index:
            found[b] = labels.words[code]
    return found


def names_ids(table: Table | None, ours: Sequence[str]) -> bool:
    """Whether --ours has the form id=PATTERN, and means no column of that name."""
    has_column = table is not None and any(column.key == "id" for column in table.columns)
    return not has_column and all(parse_clause(text, "--ours").name == "id" for text in ours)


def ours_by_id(ids: Sequence[str], ours: Sequence[str]) -> Flags:
    """All transmitters are ours unless some are named."""
    clauses = [parse_clause(text, "--ours") for text in ours]
    if any(clause.name != "id" or clause.relation != "=" for clause in clauses):
        raise InputError("--ours: no rows name the transmitters, so it should be id=PATTERN")
    patterns = [one.strip().lower() for clause in clauses for one in clause.value.split(",")]
    for pattern in patterns:
        if not any(fnmatchcase(name.lower(), pattern) for name in ids):
            raise InputError(f"--ours: {pattern!r} matches none of {some(ids)}")
    return np.array([any(fnmatchcase(name.lower(), p) for p in patterns or ["*"]) for name in ids])


def our_rows(table: Table, ours: Sequence[str]) -> Flags:
    is_ours = np.ones(len(table.lines), bool)
    for column, condition in conditions_of(table, ours, "--ours").items():
        is_ours &= column.cells.where(condition.accepts)
        if not is_ours.any():
            raise InputError(
                f"--ours: no row has {' and '.join(ours)}; column {column.label!r} holds "
                + counted(column.cells.counts())
            )
    return is_ours


def merge_bssids(radios: Radios, gain_db: Floats, summary: Summary) -> tuple[Radios, Floats]:
    """Make one transmitter of BSSIDs with nearly one address, one channel and equal levels."""
    leader = _leaders(radios, gain_db)
    is_leader = leader == np.arange(len(leader))
    if is_leader.all():
        summary.no_effect("keep_bssids", "no two BSSIDs are of one radio")
        return radios, gain_db
    gain_db, is_ours, groups = gain_db.copy(), radios.is_ours.copy(), []
    for first in np.unique(leader[~is_leader]).tolist():
        members = np.flatnonzero(leader == first)
        is_heard = np.isfinite(gain_db[:, members])
        counts = is_heard.sum(axis=1)
        mean_db = gain_db[:, members].sum(axis=1, where=is_heard) / np.maximum(counts, 1)
        gain_db[:, first] = np.where(counts > 0, mean_db.round(10), -np.inf)
        is_ours[first] = is_ours[members].any()
        groups.append(" + ".join(radios.ids[b] for b in members))
    summary.assumed.append(
        f"{count_of(len(groups), 'radio has', 'radios have')} several BSSIDs, of which the first "
        f"gives the name: {some(groups, 3)}. To keep them apart, {advice('--keep-bssids')}"
    )
    return radios._replace(is_ours=is_ours).take(is_leader), gain_db[:, is_leader]


def _leaders(radios: Radios, gain_db: Floats) -> Ints:
    """For each transmitter, the first one that is of the same radio."""
    leader = np.arange(len(radios.ids))
    found = {b: match[0] for b, name in enumerate(radios.ids) if (match := _ADDRESS.search(name))}
    members = np.array(list(found), np.int64)
    digits = np.array([list(re.sub(r"[:-]", "", address.lower())) for address in found.values()])
    for place, b in enumerate(members.tolist()):
        is_alike = (digits[:place] != digits[place]).sum(axis=1) <= _MOST_OTHER_DIGITS
        for other in members[:place][is_alike].tolist():
            is_on_channel = radios.channels[other] == radios.channels[b]
            if is_on_channel and _are_equally_strong(gain_db[:, b], gain_db[:, other]):
                leader[b] = leader[other]
                break
    return leader


def _are_equally_strong(first_db: Floats, second_db: Floats) -> bool:
    both = np.isfinite(first_db) & np.isfinite(second_db)
    return bool(
        both.any() and np.median(np.abs(first_db[both] - second_db[both])) <= _SAME_LEVEL_DB
    )
