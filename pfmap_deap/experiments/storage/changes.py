"""What becomes of a folder's finished runs when its experiment has changed."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.manifest import Configuration, Manifest
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.experiments.storage.run_files import POPULATION_FILE
from pfmap_deap.wording import count_of

_OUTPUTS = ("runs.csv", "failures.csv", "report.html", "runs", "figures", "tables")
_MOST_NAMED = 5


def check_folder(folder: Path, old: Manifest | None, new: Manifest, force: bool) -> None:
    """Refuse a folder that holds another experiment, or unrelated files that would be replaced."""
    if force:
        return
    if old is None:
        refuse_outputs(folder)
    elif conflict := next(_conflicts(old, new), None):
        raise InputError(
            f"{folder}: holds results from other settings: {conflict}. Choose another --out, or "
            "pass --force to replace its tables; the old runs then stay on disk, unused"
        )


def refuse_outputs(folder: Path) -> None:
    """Refuse a folder with files under the names that an experiment or its report writes."""
    for name in _OUTPUTS:
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name}: already exists. Choose another --out, or pass --force"
            )


def _conflicts(old: Manifest, new: Manifest) -> Iterator[str]:
    """Yield the reasons why the old runs cannot be part of the new experiment."""
    if old.merged_seeds:
        yield "it was merged from experiments with several seeds"
    if old.objective != new.objective:
        yield f"objective was {old.objective} and is now {new.objective}"
    if old.seed != new.seed:
        yield f"seed was {old.seed} and is now {new.seed}"
    old_digests = {entry.name: entry.digest for entry in old.instances}
    for entry in new.instances:
        if entry.name in old_digests and old_digests[entry.name] != entry.digest:
            yield f"the instance {entry.name} has changed"
    old_by_title = {configuration.title: configuration for configuration in old.configurations}
    kept = {configuration.signature_without_limits for configuration in new.configurations}
    for configuration in new.configurations:
        namesake = old_by_title.get(configuration.title)
        if namesake and namesake.signature_without_limits not in kept:  # or it was only renamed
            yield from _changed_values(namesake, configuration)
    if _algorithms_on_instances(old).isdisjoint(_algorithms_on_instances(new)):
        yield f"the experiment {old.name} has no run in common with this one"


def _changed_values(old: Configuration, new: Configuration) -> Iterator[str]:
    # Only given values count. A default that has changed is an edit of the code, not a conflict.
    for name in sorted(old.given.keys() | new.given.keys()):
        is_in_both = name in old.parameters and name in new.parameters
        if is_in_both and old.parameters[name] != new.parameters[name]:
            yield f"{name} was {old.parameters[name]} and is now {new.parameters[name]}"


def _algorithms_on_instances(manifest: Manifest) -> set[tuple[str, str]]:
    return {(one.configuration.algorithm, one.instance.digest) for one in manifest.combinations()}


def earlier_configurations(old: Results, new: Manifest) -> list[Configuration]:
    """Return the old configurations that stay in the tables beside the new ones.

    These have runs under other limits, or of an older revision of their algorithm.
    """
    new_keys = {configuration.key for configuration in new.configurations}
    # A correction may raise the revision of only some configurations of an algorithm.
    highest_first = sorted(new.configurations, key=lambda one: -one.revision)
    of_algorithm = {one.algorithm: one.revision for one in highest_first}
    of_title = {one.title: one for one in new.configurations}
    alike = {one.signature_without_limits: one for one in new.configurations}
    earlier = [one for one in old.manifest.earlier if one.key not in new_keys]
    for one in old.manifest.configurations:
        successor = alike.get(one.signature_without_limits) or of_title.get(one.title)
        revision = successor.revision if successor else of_algorithm.get(one.algorithm)
        is_outdated = revision is not None and one.revision != revision
        # A variant that has been removed leaves the tables, whatever its limits were.
        stop = successor.stop if successor else (one.stop if one.variant else new.stop)
        has_runs = any(old.runs_of(entry.name, one) for entry in old.manifest.instances)
        if has_runs and one.key not in new_keys and (is_outdated or one.stop != stop):
            earlier.append(one.set_apart(stop, by_revision=is_outdated))
    return with_distinct_titles(earlier)


def with_distinct_titles(configurations: list[Configuration]) -> list[Configuration]:
    """Add the start of its key to the label of each configuration that shares its title."""
    title_counts = Counter(one.title for one in configurations)
    distinct = []
    for one in configurations:
        if title_counts[one.title] > 1:
            one = one.model_copy(update={"label": f"{one.label} [{one.key[:6]}]"})
        distinct.append(one)
    return distinct


def loss_warnings(old: Results, new: Manifest) -> list[str]:
    """Return warnings about finished runs that the new tables drop, or that lack a statistic."""
    combinations = new.combinations(earlier=True)
    kept = {(entry.stem, one.key): new.repetitions_of(one) for entry, one in combinations}
    current_keys = {one.key for one in new.configurations}
    new_by_title = {one.title: one for one in new.configurations}
    dropped_by_title: Counter[str] = Counter()
    lacking_by_statistic: Counter[str] = Counter()
    for entry, configuration in old.manifest.combinations(earlier=True):
        title = configuration.title
        if title in new_by_title and new_by_title[title].sources != configuration.sources:
            title += " (its code has changed)"
        for run in old.runs_of(entry.name, configuration) or ():
            if run.repetition > kept.get((entry.stem, configuration.key), 0):
                dropped_by_title[title] += 1
            elif configuration.key in current_keys:
                for name, code_hash in new.statistics.items():
                    if run.statistics.get(name) != code_hash:
                        lacking_by_statistic[name] += 1
    warnings = [
        f"{count_of(count, 'finished run was', 'finished runs were')} made before the statistic "
        f"{name} was added or changed. Such runs are left out of its figure. Use a new folder to "
        "have it for all."
        for name, count in lacking_by_statistic.items()
    ]
    if dropped_by_title:
        warnings.append(_dropped_warning(dropped_by_title))
    return warnings


def population_warning(old: Results, new: Manifest) -> str | None:
    """Return a warning if finished runs, which will not be repeated, have stored no population."""
    keys = {one.key for one in new.configurations}
    lacking = [
        run
        for entry, configuration in old.manifest.combinations()
        for run in old.runs_of(entry.name, configuration) or ()
        if configuration.key in keys and not (run.folder / POPULATION_FILE).exists()
    ]
    if not lacking:
        return None
    return (
        f"keep_populations: {count_of(len(lacking), 'finished run has', 'finished runs have')} "
        "stored no population. Such runs are not repeated. Use a new folder to have it for all."
    )


def _dropped_warning(counts: Counter[str]) -> str:
    named = [f"{count:,} of {title}" for title, count in counts.most_common(_MOST_NAMED)]
    if len(counts) > _MOST_NAMED:
        named.append("and more")
    return (
        f"{count_of(counts.total(), 'finished run is', 'finished runs are')} dropped from the "
        f"tables: {', '.join(named)}. Such runs stay on disk, and return with the settings and "
        "code that made them."
    )
