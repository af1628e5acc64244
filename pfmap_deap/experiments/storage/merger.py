"""Deciding which instances, configurations and runs of several results folders are the same.

Instances are matched by their hashes, configurations by their signatures, and repetitions by their
seeds. Where folders disagree on a name or a label, the first folder wins.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pfmap_deap.errors import InputError, warn
from pfmap_deap.experiments.design.manifest import (
    Combination,
    Configuration,
    Infeasible,
    InstanceEntry,
    Manifest,
    Sample,
    fingerprint,
)
from pfmap_deap.experiments.storage.changes import with_distinct_titles
from pfmap_deap.experiments.storage.loading import write_manifest
from pfmap_deap.experiments.storage.run_files import (
    FRONT_FILE,
    HISTORY_FILE,
    LAST_CHECKPOINT_FILE,
    OUTPUT_FILE,
    OWN_FOLDER,
    PLAN_FILE,
    POPULATION_FILE,
    RECORD_VERSION,
    RunRecord,
    read_records,
    run_folder,
    store_run,
)
from pfmap_deap.files.output import copy_file
from pfmap_deap.wording import count_of


class SourceFolder(NamedTuple):
    """A results folder to merge."""

    path: Path
    manifest: Manifest


class _SourceInstance(NamedTuple):
    entry: InstanceEntry
    results_folder: Path


class _SourceRun(NamedTuple):
    folder: Path
    record: RunRecord


class _RunIdentity(NamedTuple):
    instance_digest: str
    merged_key: str
    seed: int


class FolderMerger:
    """Matches the contents of the folders when it is made, and copies them in `write`."""

    def __init__(self, sources: Sequence[SourceFolder]) -> None:
        _check_objectives(sources)
        self._sources = sources
        self._manifests = [source.manifest for source in sources]
        seeds = [seed for one in self._manifests for seed in one.merged_seeds or [one.seed]]
        self._experiment_seeds = list(dict.fromkeys(seeds))
        self._instances = self._match_instances()
        self._configurations = self._match_configurations()
        self._runs = self._match_runs()

    def write(self, target: Path, track: Callable[[Sequence[Any]], Iterable[Any]]) -> None:
        """Write the merged folder. `track` wraps the list of runs to show progress."""
        for entry, results_folder in self._instances.values():
            copy_file(entry.file(results_folder), entry.file(target))
        repetitions = self._number_repetitions()
        for identity in track(list(self._runs)):
            self._copy_run(identity, repetitions[identity.instance_digest, identity.seed], target)
        write_manifest(target, self._merged_manifest(target.name or "merged", repetitions))

    def _copy_run(self, identity: _RunIdentity, repetition: int, target: Path) -> None:
        source = self._runs[identity]
        entry = self._instances[identity.instance_digest].entry
        folder = run_folder(target, entry, self._configurations[identity.merged_key], repetition)
        names = (
            PLAN_FILE,
            HISTORY_FILE,
            POPULATION_FILE,
            FRONT_FILE,
            OUTPUT_FILE,
            LAST_CHECKPOINT_FILE,
        )
        own_files = (source.folder / OWN_FOLDER).rglob("*")
        for file in (*(source.folder / name for name in names), *own_files):
            if file.is_file():
                copy_file(file, folder / file.relative_to(source.folder))
        changes = {
            "repetition": repetition,
            "configuration_key": identity.merged_key,
            "version": RECORD_VERSION,
        }
        store_run(folder, source.record.model_copy(update=changes), files=None)

    def _match_instances(self) -> dict[str, _SourceInstance]:
        """Return the instances by their hashes. Two that differ must not share a name."""
        instances: dict[str, _SourceInstance] = {}
        for folder, manifest in self._sources:
            for entry in manifest.instances:
                for other in instances.values():
                    if other.entry.name == entry.name and other.entry.digest != entry.digest:
                        raise InputError(
                            f"{folder}: its instance {entry.name} is not the one of that name in "
                            f"{other.results_folder}"
                        )
                instances.setdefault(entry.digest, _SourceInstance(entry, folder))
        return instances

    def _match_configurations(self) -> dict[str, Configuration]:
        """Return the merged configuration for every key, of a source or of the merged folder."""
        by_key: dict[str, Configuration] = {}
        by_signature: dict[str, Configuration] = {}
        for manifest in self._manifests:
            for one in manifest.listed:
                if one.key not in by_key:
                    changes = {"key": self._merged_key(one), "label": one.plain_label}
                    merged = one.model_copy(update=changes)
                    by_key[one.key] = by_signature.setdefault(one.signature, merged)
        return by_key | {one.key: one for one in by_signature.values()}

    def _merged_key(self, configuration: Configuration) -> str:
        # A key includes the experiment's seed, so runs that are pooled over seeds need a new one.
        if len(self._experiment_seeds) == 1:
            return configuration.key
        return fingerprint(configuration.signature, self._experiment_seeds)

    def _match_runs(self) -> dict[_RunIdentity, _SourceRun]:
        """Return the runs to copy. A finished run takes the place of a failed one."""
        runs: dict[_RunIdentity, _SourceRun] = {}
        duplicates = 0
        for results_folder, manifest in self._sources:
            for entry, configuration in manifest.combinations(earlier=True):
                merged_key = self._configurations[configuration.key].key
                repetitions = manifest.repetitions_of(configuration)
                found = read_records(results_folder, Combination(entry, configuration), repetitions)
                for text in found.damage:
                    warn(f"{text}. That run is left out.")
                for repetition, record in found.current.items():
                    folder = run_folder(results_folder, entry, configuration, repetition)
                    identity = _RunIdentity(entry.digest, merged_key, record.seed)
                    if identity not in runs or runs[identity].record.figures is None:
                        runs[identity] = _SourceRun(folder, record)
                    elif record.figures is not None:
                        duplicates += 1
        if duplicates:
            warn(
                f"{count_of(duplicates, 'run is', 'runs are')} in more than one folder; the first "
                "folder's copy was taken."
            )
        return runs

    def _number_repetitions(self) -> dict[tuple[str, int], int]:
        """Number the runs by instance hash and seed, so that runs that share a seed stay paired."""
        if len(self._experiment_seeds) == 1:
            return {
                (identity.instance_digest, identity.seed): run.record.repetition
                for identity, run in self._runs.items()
            }
        numbers = {}
        last_number = dict.fromkeys(self._instances, 0)

        # The seeds of a variant with few repetitions come first, so that its numbers have no gaps.
        def own_repetitions(identity: _RunIdentity) -> float:
            return self._configurations[identity.merged_key].repetitions or math.inf

        for digest, _, seed in sorted(self._runs, key=own_repetitions):
            if (digest, seed) not in numbers:
                last_number[digest] += 1
                numbers[digest, seed] = last_number[digest]
        return numbers

    def _merged_manifest(self, name: str, numbers: dict[tuple[str, int], int]) -> Manifest:
        manifests = self._manifests
        first = manifests[0]
        repetitions = self._repetitions(numbers)
        current, earlier = self._current_and_earlier(repetitions)
        configurations = with_distinct_titles(current)
        titles_clash = configurations != current
        if titles_clash:
            warn("Configurations of one name differ in settings or code, and are kept apart.")
        if any(one.stop != first.stop for one in manifests) and earlier:
            warn("Runs under other limits than the first folder's are listed, but not compared.")
        is_one_design = not titles_clash and all(one.design == first.design for one in manifests)
        labels: dict[str, str] = {}
        statistics: dict[str, str] = {}
        reference_points: dict[str, list[float]] = {}
        best_known: dict[str, float] = {}
        baselines = [self._configurations[one.baseline].key for one in manifests if one.baseline]
        for manifest in reversed(manifests):
            reference_points |= manifest.reference_points
            best_known |= manifest.best_known
            labels |= manifest.labels
            statistics |= manifest.statistics
        return Manifest(
            name=name,
            objective=first.objective,
            repetitions=repetitions[None],
            seed=first.seed,
            merged_seeds=self._experiment_seeds if len(self._experiment_seeds) > 1 else [],
            stop=first.stop,
            design=first.design if is_one_design else "merged",
            instances=[instance.entry for instance in self._instances.values()],
            configurations=configurations,
            earlier=with_distinct_titles(earlier),
            infeasible=self._infeasible({one.key for one in current}),
            samples=self._samples() if is_one_design else [],
            notes=list(dict.fromkeys(note for manifest in manifests for note in manifest.notes)),
            labels=labels,
            statistics=statistics,
            measure=first.measure,
            reference_points=reference_points,
            baseline=next((key for key in baselines if key in {one.key for one in current}), None),
            best_known=best_known,
        )

    def _repetitions(self, numbers: dict[tuple[str, int], int]) -> dict[str | None, int]:
        """The most that was planned or has run: by key for a variant with its own, else by None."""
        most: dict[str | None, int] = defaultdict(int, {None: 1})

        def count(key: str, repetitions: int) -> None:
            merged = self._configurations[key]
            place = merged.key if merged.repetitions else None
            most[place] = max(most[place], repetitions)

        for manifest in self._manifests:
            most[None] = max(most[None], manifest.repetitions)
            for one in manifest.listed:
                count(one.key, manifest.repetitions_of(one))
        for digest, key, seed in self._runs:
            count(key, numbers[digest, seed])
        return dict(most)

    def _current_and_earlier(
        self, repetitions: dict[str | None, int]
    ) -> tuple[list[Configuration], list[Configuration]]:
        """A configuration is current if it is so in some folder, and has the first one's limits.

        A variant may have limits of its own.
        """
        stop = self._manifests[0].stop
        current_keys = {
            self._configurations[one.key].key
            for manifest in self._manifests
            for one in manifest.configurations
            if one.stop == stop or one.stop != manifest.stop
        }
        merged = {one.key: one for one in self._configurations.values()}
        current = []
        earlier = []
        for key, one in merged.items():
            one = one.model_copy(update={"repetitions": repetitions.get(key)})
            if key in current_keys:
                current.append(one)
            else:
                earlier.append(one.set_apart(stop, by_revision=one.stop == stop))
        return current, earlier

    def _samples(self) -> list[Sample]:
        """Return each algorithm's sampled design, from the first folder that has one."""
        samples = {}
        for manifest in reversed(self._manifests):
            if manifest.stop == self._manifests[0].stop:
                for sample in manifest.samples:
                    keys = [self._configurations[key].key for key in sample.keys]
                    samples[sample.algorithm] = sample.model_copy(update={"keys": keys})
        return list(samples.values())

    def _infeasible(self, current_keys: set[str]) -> list[Infeasible]:
        """Return the combinations that ran nowhere. One may be too large for one machine only."""
        have_run = {(identity.instance_digest, identity.merged_key) for identity in self._runs}
        infeasible = {}
        for manifest in self._manifests:
            digests = {entry.name: entry.digest for entry in manifest.instances}
            for one in manifest.infeasible:
                digest = digests[one.instance]
                key = self._configurations[one.configuration].key
                if key in current_keys and (digest, key) not in have_run:
                    name = self._instances[digest].entry.name
                    infeasible[digest, key] = Infeasible(
                        instance=name, configuration=key, reason=one.reason
                    )
        return list(infeasible.values())


def _check_objectives(sources: Sequence[SourceFolder]) -> None:
    first = sources[0]
    for source in sources:
        if source.manifest.objective != first.manifest.objective:
            raise InputError(
                f"{source.path}: maximises {source.manifest.objective}, "
                f"and {first.path} {first.manifest.objective}"
            )
