"""Short names of configurations, for figures and printed tables.

A name is composed of the algorithm and a term, such as `k=5`, for each swept value. The user's
`[labels]` may replace the algorithm, a term, or the whole name.
"""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Mapping
from enum import Enum, auto

from pfmap_deap.errors import InputError, warn
from pfmap_deap.experiments.design.manifest import Configuration, Manifest
from pfmap_deap.files.documents import suggestion
from pfmap_deap.wording import first_few

MARK = "†"  # follows the label of a configuration with failed or missing runs
_LONGEST_LABEL = 24
_LONGEST_PREFIX = _LONGEST_LABEL - 4  # leaves room for a number such as " C12"
_MOST_SUGGESTED = 8
_MOST_LISTED = 60
_FILE_PREFIX = re.compile(r"^[^(]*:")
_KEYWORD = re.compile(r"(?<=[(,]) *\w+ *= *")


class _LabelForm(Enum):
    """How a term is written, from the longest form to the shortest."""

    FULL = auto()  # select=mine.py:pick(size=3)
    WITHOUT_FILE = auto()  # select=pick(size=3)
    BARE = auto()  # pick(3)


def check_labels(manifest: Manifest) -> None:
    """Warn of `[labels]` that match nothing, and refuse those that give two things one name."""
    known = {
        key: None
        for one in manifest.listed
        for key in (one.title, one.label, one.family, *_terms(one))
    }
    for key in manifest.labels:
        if key not in known:
            hint = suggestion(key, difflib.get_close_matches(key, known, _MOST_SUGGESTED, cutoff=0))
            warn(f"labels: '{key}' is no configuration, algorithm or swept value; {hint}")
    labeller = _Labeller(manifest)
    titles: dict[str, str] = {}
    for one in manifest.configurations:
        label = labeller.given_label(one) or labeller.compose(one, _LabelForm.FULL)
        if titles.setdefault(label, one.title) != one.title:
            raise InputError(f"labels: '{label}' would name both {titles[label]} and {one.title}")


def short_labels(manifest: Manifest) -> dict[str, str]:
    """Return a distinct label for each configuration's key.

    It is the user's label, or else the fullest form that is short enough, or else a number.
    """
    labeller = _Labeller(manifest)
    labels = {one.key: labeller.compose(one, _LabelForm.FULL) for one in manifest.earlier}
    for family in {one.family for one in manifest.listed}:
        group = [one for one in manifest.configurations if one.family == family]
        labels |= labeller.shorten(group)
    taken: set[str] = set()
    for number, one in enumerate(manifest.listed, 1):
        label = labeller.given_label(one) or labels.get(one.key) or labeller.numbered(one, number)
        while label in taken:
            label += f" [{number}]"
        taken.add(label)
        labels[one.key] = label
    return labels


def configurations_named(
    manifest: Manifest, name: str, short: Mapping[str, str]
) -> list[Configuration]:
    """The configuration that has this name in any table, or all of a variant or an algorithm.

    `short` holds the `short_labels`.
    """
    configurations = manifest.configurations
    found = (
        [one for one in configurations if name == one.title]
        or [one for one in configurations if name in (one.label, short[one.key])]
        or [one for one in configurations if name == one.family]
    )
    if found:
        return found
    has_one_family = len({one.family for one in configurations}) == 1
    names = [one.label if has_one_family and one.swept else one.title for one in configurations]
    raise InputError(no_such_name(name, "configuration", names))


def no_such_name(name: object, kind: str, names: Collection[str]) -> str:
    """An error's text that lists the names there are, the closest first."""
    closest = difflib.get_close_matches(str(name), names, n=1)
    listed = [repr(one) for one in dict.fromkeys([*closest, *names])]
    return f"{name!r} is no {kind}; choose from {first_few(listed, _MOST_LISTED)}"


def is_number(label: str) -> bool:
    """Return whether a label is only a number, such as `C3`, and so needs a legend."""
    return bool(re.search(r"\bC\d+$", label))


def bare(choice: str) -> str:
    """Drop an operator's file and keywords, so that `mine.py:pick(size=3)` becomes `pick(3)`."""
    return _KEYWORD.sub("", _without_file(choice))


class _Labeller:
    """Writes labels with the user's replacements."""

    def __init__(self, manifest: Manifest) -> None:
        self._replacements = manifest.labels
        families = {one.family for one in manifest.listed}
        self._shows_family = len(families) > 1 or any(one.variant for one in manifest.listed)

    def given_label(self, configuration: Configuration) -> str | None:
        """Return the user's label for the whole configuration, if there is one."""
        if configuration.title in self._replacements:
            return self._replacements[configuration.title]
        # The user may omit the algorithm, unless what remains would be the key of a single term.
        if len(configuration.swept) != 1:
            return self._replacements.get(configuration.label)
        return None

    def compose(
        self, configuration: Configuration, form: _LabelForm, shared_terms: Collection[str] = ()
    ) -> str:
        """Join a configuration's terms. The short forms leave out `shared_terms`."""
        words = []
        for name, value in configuration.swept.items():
            term = f"{name}={value}"
            if term in self._replacements or form is _LabelForm.FULL:
                words.append(self._replacements.get(term, term))
            elif term not in shared_terms:
                words.append(_short_term(name, value, form))
        if configuration.label != configuration.plain_label:
            # The suffix tells it from another configuration of the same name.
            words.append(configuration.label.removeprefix(configuration.plain_label).strip())
        if self._shows_family or not words or not configuration.swept:
            words.insert(0, self._replacements.get(configuration.family, configuration.family))
        return " ".join(words)

    def shorten(self, group: list[Configuration]) -> dict[str, str]:
        """Label one algorithm's configurations in the first form that is short and distinct.

        The result is by key. It is empty if no form will do.
        """
        term_counts = Counter(term for one in group for term in _terms(one))
        shared_terms = {term for term, count in term_counts.items() if count == len(group)}
        has_replaced_terms = any(term in self._replacements for term in term_counts)
        is_variant = any(one.variant for one in group)
        unlabelled = [one for one in group if not self.given_label(one)]
        for form in _LabelForm:
            labels = {one.key: self.compose(one, form, shared_terms) for one in unlabelled}
            if term_counts and not self._shows_family:
                # The base point of a one-at-a-time design is called "default".
                labels |= {one.key: one.label for one in unlabelled if not one.swept}
            is_short = all(len(label) <= _LONGEST_LABEL for label in labels.values())
            # A user's own words are kept however long they are.
            may_be_long = form is _LabelForm.BARE and (has_replaced_terms or is_variant)
            if (is_short or may_be_long) and len(set(labels.values())) == len(labels):
                return labels
        return {}

    def numbered(self, configuration: Configuration, number: int) -> str:
        """Return a label such as `C3`, after the algorithm if there are several."""
        if not self._shows_family:
            return f"C{number}"
        family = configuration.family
        prefix = self._replacements.get(family) or _truncated(_without_file(family))
        return f"{prefix} C{number}"


def _terms(configuration: Configuration) -> list[str]:
    return [f"{name}={value}" for name, value in configuration.swept.items()]


def _short_term(name: str, value: object, form: _LabelForm) -> str:
    if not isinstance(value, str):
        return f"{name}={value}"
    if form is _LabelForm.BARE:
        return bare(value)
    return f"{name}={_without_file(value)}"


def _without_file(choice: str) -> str:
    return _FILE_PREFIX.sub("", choice)


def _truncated(name: str) -> str:
    return name if len(name) <= _LONGEST_PREFIX else f"{name[: _LONGEST_PREFIX - 1]}…"
