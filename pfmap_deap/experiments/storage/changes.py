"""What becomes of a folder's finished runs when its experiment has changed."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from pfmap_deap.errors import InputError
from pfmap_deap.experiments.storage.manifest import Configuration, Manifest
from pfmap_deap.experiments.storage.results import Results

_OUTPUTS = ("runs.csv", "failures.csv", "report.html", "runs", "figures", "tables")
_MOST_NAMED = 5


def check_folder(folder: Path, old: Manifest | None, new: Manifest, force: bool) -> None:
    """Refuse a folder that holds another experiment, or other files of the same names."""
    if force:
        return
    for change in _conflicts(old, new) if old else ():
        raise InputError(
            f"{folder}: holds results from other settings: {change}. Choose another --out, or "
            "pass --force to replace its tables; the old runs then stay on disk, unused"
        )
    for name in () if old else _OUTPUTS:
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name}: already exists. Choose another --out, or pass --force"
            )


def _conflicts(old: Manifest, new: Manifest) -> Iterator[str]:
    if old.merged_seeds:
        yield "it was merged from experiments with several seeds"
    for name in ("objective", "seed"):
        if getattr(old, name) != getattr(new, name):
            yield f"{name} was {getattr(old, name)} and is now {getattr(new, name)}"
    digests = {entry.name: entry.digest for entry in old.instances}
    for entry in new.instances:
        if digests.get(entry.name, entry.digest) != entry.digest:
            yield f"the instance {entry.name} has changed"
    titled = {configuration.title: configuration for configuration in old.configurations}
    for now in new.configurations:
        before = titled.get(now.title, now)
        # Where a default has changed with the code, it is the code that has changed.
        for name in sorted(before.given.keys() | now.given.keys()):
            was, is_now = before.parameters.get(name), now.parameters.get(name)
            if was != is_now and name in before.parameters and name in now.parameters:
                yield f"{name} was {was} and is now {is_now}"
    if not _pairs(old) & _pairs(new):
        yield f"the experiment {old.name} has no run in common with this one"


def _pairs(manifest: Manifest) -> set[tuple[str, str]]:
    return {(instance.digest, one.algorithm) for instance, one in manifest.cells()}


def with_earlier(old: Results, new: Manifest) -> Manifest:
    """Runs under other limits, or of an algorithm's former revision, stay in the tables."""
    keys = {configuration.key for configuration in new.configurations}
    revisions = {one.algorithm: one.revision for one in new.configurations}
    earlier = [one for one in old.manifest.earlier if one.key not in keys]
    for one in old.manifest.configurations:
        outdated = one.revision != revisions.get(one.algorithm, one.revision)
        has_runs = any(old.cell(entry.name, one) for entry in old.manifest.instances)
        if has_runs and one.key not in keys and (outdated or one.stop != new.stop):
            earlier.append(one.set_apart(new.stop, outdated))
    return new.model_copy(update={"earlier": with_distinct_titles(earlier)})


def with_distinct_titles(configurations: list[Configuration]) -> list[Configuration]:
    titles = Counter(one.title for one in configurations)
    return [
        one.model_copy(update={"label": f"{one.label} [{one.key[:6]}]"})
        if titles[one.title] > 1
        else one
        for one in configurations
    ]


def losses(old: Results, new: Manifest) -> list[str]:
    """What the user must be told of finished runs that the new tables will not show as before."""
    places = {(entry.stem, one.key) for entry, one in new.cells(earlier=True)}
    now = {one.title: one for one in new.configurations}
    dropped: Counter[str] = Counter()
    lacking: Counter[str] = Counter()
    for entry, one in old.manifest.cells(earlier=True):
        for run in old.cell(entry.name, one) or ():
            if (entry.stem, one.key) not in places or run.repetition > new.repetitions:
                edited = now.get(one.title, one).sources != one.sources
                dropped[one.title + " (its code has changed)" * edited] += 1
            elif any(one.key == other.key for other in new.configurations):
                lacking.update(
                    n for n, code in new.statistics.items() if run.statistics.get(n) != code
                )
    told = [
        f"{count:,} finished runs were made before the statistic {name} was added or changed, and "
        "are left out of its figure. Use a new folder to have it for all."
        for name, count in lacking.items()
    ]
    if dropped:
        named = [f"{count:,} of {title}" for title, count in dropped.most_common(_MOST_NAMED)]
        more = ", and more" * (len(dropped) > _MOST_NAMED)
        told.append(
            f"{dropped.total():,} finished runs are dropped from the tables: {', '.join(named)}"
            f"{more}. They stay on disk, and return with the settings and code that made them."
        )
    return told
