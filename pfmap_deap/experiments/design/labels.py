"""Short names of configurations, for figures and printed tables."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping

from pfmap_deap.errors import InputError, warn
from pfmap_deap.experiments.storage.manifest import Configuration, Manifest
from pfmap_deap.files.documents import suggestion

MARK = "†"  # after the label of a configuration with failed or missing runs
_LONGEST = 24
_MOST_SUGGESTED = 8
_FILE_PREFIX = re.compile(r"^[^(]*:")
_KEYWORD = re.compile(r"(?<=[(,]) *\w+ *= *")


def check_labels(manifest: Manifest) -> None:
    known = {key: None for one in manifest.listed for key in (one.title, one.label, *_pieces(one))}
    for key in (key for key in manifest.labels if key not in known):
        hint = suggestion(key, difflib.get_close_matches(key, known, _MOST_SUGGESTED, cutoff=0))
        warn(f"labels: '{key}' is no configuration, algorithm or swept value; {hint}")
    labels, several = manifest.labels, len({one.algorithm for one in manifest.listed}) > 1
    titles: dict[str, str] = {}
    for one in manifest.configurations:
        label = _own_label(one, labels) or _composed(one, labels, set(), 0, several)
        if titles.setdefault(label, one.title) != one.title:
            raise InputError(f"labels: '{label}' would name both {titles[label]} and {one.title}")


def short_labels(manifest: Manifest) -> dict[str, str]:
    """By key: the user's label, or the fullest form that is short, or else a number."""
    labels, algorithms = manifest.labels, {one.algorithm for one in manifest.listed}
    several = len(algorithms) > 1
    found = {one.key: _composed(one, labels, set(), 0, several) for one in manifest.earlier}
    for algorithm in algorithms:
        own = [one for one in manifest.configurations if one.algorithm == algorithm]
        found |= _shortened(own, labels, several)
    taken: set[str] = set()
    for number, one in enumerate(manifest.listed, 1):
        prefix = labels.get(one.algorithm) or _cut(_FILE_PREFIX.sub("", one.algorithm))
        label = (
            _own_label(one, labels) or found.get(one.key) or f"{prefix} " * several + f"C{number}"
        )
        while label in taken:
            label += f" [{number}]"
        taken.add(label)
        found[one.key] = label
    return found


def _shortened(
    own: list[Configuration], labels: Mapping[str, str], several: bool
) -> dict[str, str]:
    """One form for all configurations of an algorithm. A user's words are kept however long."""
    pieces = Counter(piece for one in own for piece in _pieces(one)[1:])
    shared = {piece for piece, count in pieces.items() if count == len(own)}
    own = [one for one in own if not _own_label(one, labels)]
    for brevity in range(3):
        names = {one.key: _composed(one, labels, shared, brevity, several) for one in own}
        if pieces and not several:  # the defaults of a one-at-a-time design
            names |= {one.key: one.label for one in own if not one.swept}
        is_short = all(len(name) <= _LONGEST for name in names.values())
        is_wanted = brevity == 2 and pieces.keys() & labels.keys()
        if (is_short or is_wanted) and len(set(names.values())) == len(names):
            return names
    return {}


def is_number(label: str) -> bool:
    """Whether it is one that says nothing without its key."""
    return bool(re.search(r"\bC\d+$", label))


def bare(choice: str) -> str:
    """`mine.py:pick(size=3)` is `pick(3)`."""
    return _KEYWORD.sub("", _FILE_PREFIX.sub("", choice))


def _cut(name: str) -> str:
    return name if len(name) <= _LONGEST - 4 else f"{name[: _LONGEST - 5]}…"


def _own_label(one: Configuration, labels: Mapping[str, str]) -> str | None:
    """The algorithm may be left out, unless that leaves the key of one swept value."""
    if len(one.swept) != 1 and one.title not in labels:
        return labels.get(one.label)
    return labels.get(one.title)


def _pieces(one: Configuration) -> list[str]:
    return [one.algorithm, *(f"{name}={value}" for name, value in one.swept.items())]


def _composed(
    one: Configuration, labels: Mapping[str, str], shared: set[str], brevity: int, several: bool
) -> str:
    """Brevity 1 drops files and the values that all share; 2 makes choices `bare` too."""
    words = []
    for (name, value), piece in zip(one.swept.items(), _pieces(one)[1:], strict=True):
        if piece in labels or not brevity:
            words.append(labels.get(piece, piece))
        elif piece not in shared and isinstance(value, str):
            words.append(f"{name}={_FILE_PREFIX.sub('', value)}" if brevity < 2 else bare(value))
        elif piece not in shared:
            words.append(piece)
    if one.label != one.plain_label:  # it has a mark that tells it from another of its name
        words.append(one.label.removeprefix(one.plain_label).strip())
    if several or not words or not one.swept:
        words.insert(0, labels.get(one.algorithm, one.algorithm))
    return " ".join(words)
