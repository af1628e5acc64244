"""Networks that a file mixes, and ids that it spells in two ways."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from pfmap_deap.importers.formats.cells import Cells
from pfmap_deap.importers.formats.table import Column, Table
from pfmap_deap.importers.recipes.model import Assumptions
from pfmap_deap.importers.recipes.roles import KINDS
from pfmap_deap.importers.signals.points import caseless
from pfmap_deap.importers.summary import Summary, advice, counted
from pfmap_deap.importers.vocabulary import technology

_WIFI_2_GHZ = re.compile(r"[1-9]|1[0-4]|24\d\d")


def warn_of_mixtures(
    table: Table,
    columns: Mapping[str, Column],
    parts: Mapping[str, Cells],
    given: Assumptions,
    summary: Summary,
) -> None:
    """The model lets every transmitter serve and disturb every receiver."""
    for kind, members in KINDS.items():
        if (given.technology and kind == "bands or carriers") or (
            given.ours and kind == "operators"
        ):
            continue  # the instance tells these apart
        counts = {part: parts[part].counts() for part in members if part in parts}
        part = max(counts, key=lambda part: len(counts[part]), default=None)
        if part is None or len(groups := counts[part]) < 2:
            continue
        # A neighbour's value is no advice unless some row has it too.
        in_rows = set(columns[part].values)
        kept = [next((word for word in groups if word in in_rows), columns[part].values[0])]
        if part == "technology":
            kept = [word for word in groups if technology(word) == technology(kept[0])]
        is_wifi = "device" in parts or ("mac" in parts and "_" not in parts["mac"][0])
        if part == "channel" and is_wifi:
            # Channels are what the plan chooses; only Wi-Fi's bands are apart.
            kept = [channel for channel in groups if _WIFI_2_GHZ.fullmatch(channel)]
        if part == "arfcn" and _is_gsm(columns[part], parts):
            # Each GSM cell has a channel of its own; only the bands are apart.
            kept = [word for word in groups if _is_upper_gsm(word) == _is_upper_gsm(kept[0])]
        if len(kept) in (0, len(groups)):
            continue
        condition = f"{table.reference(columns[part])}={','.join(kept)}"
        summary.warnings.append(
            f"the file mixes {len(groups)} {kind} in {columns[part].label!r}: {counted(groups)}. "
            "They are planned as one network on shared frequencies. To keep one, "
            + advice("--where", condition)
        )


def _is_gsm(column: Column, parts: Mapping[str, Cells]) -> bool:
    technologies = parts["technology"].values if "technology" in parts else ()
    is_named_so = "bcch" in column.key or "bch" in column.key
    return is_named_so or set(map(technology, technologies)) == {"GSM"}


def _is_upper_gsm(channel: str) -> bool:
    """Whether a channel is in the band of 1800 or 1900 MHz."""
    return channel.isdecimal() and 512 <= int(channel) <= 885


def warn_of_twins(ids: Sequence[str], noun: str, cure: str, summary: Summary) -> None:
    spellings = defaultdict(list)
    for name in ids:
        if not name.isdigit():
            spellings[caseless(name)].append(name)
    if twins := [names for names in spellings.values() if len(names) > 1]:
        shown = "; ".join(" and ".join(map(_visible(names), names)) for names in twins[:5])
        more = "; and more" if len(twins) > 5 else ""
        summary.warnings.append(
            f"{noun} that differ only in case or in how an accent is stored were "
            f"kept apart: {shown}{more}. {cure}"
        )


def _visible(names: Sequence[str]) -> Callable[[str], str]:
    composed = {unicodedata.normalize("NFC", name) for name in names}
    return repr if len(composed) == len(names) else lambda name: f"{name!r} ({name!a})"
