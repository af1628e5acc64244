"""Joining results folders, as from several machines."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from pfmap_deap import console
from pfmap_deap.errors import InputError, warn
from pfmap_deap.experiments.storage import store
from pfmap_deap.experiments.storage.changes import with_distinct_titles
from pfmap_deap.experiments.storage.manifest import (
    VERSION,
    Configuration,
    Infeasible,
    InstanceEntry,
    Manifest,
    Record,
    fingerprint,
    run_folder,
)
from pfmap_deap.experiments.storage.results import Results, load_results, read_manifest, read_record
from pfmap_deap.files.output import copy_file
from pfmap_deap.workflows.running import make_report, warn_of_cautions


class _Source(NamedTuple):
    folder: Path
    manifest: Manifest


class _Found(NamedTuple):
    place: Path
    record: Record


def merge_results(
    folders: Iterable[str | PathLike[str]], out: str | PathLike[str], *, report: bool = True
) -> Results:
    """Copy the runs of several results folders into a new one, and return its results.

    Runs are pooled only if their settings and code are the same. A run that is in two folders is
    taken from the first. Experiments with other seeds add repetitions.
    """
    if isinstance(folders, str | PathLike):
        raise InputError("folders: should be a list of results folders")
    sources = [_Source(Path(folder), read_manifest(Path(folder))) for folder in folders]
    target = Path(out)
    if not sources:
        raise InputError("folders: none is given")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target}: already exists. Choose a new or an empty folder")
    merger = _Merger(sources, target.name or "merged")
    with store.locked(target):
        merger.write(target)
        results = load_results(target)
        store.write_run_tables(results)
    warn_of_cautions(results)
    if report:
        make_report(results)
    return results


class _Merger:
    def __init__(self, sources: Sequence[_Source], name: str) -> None:
        self._sources, self._name, first = sources, name, sources[0]
        for source in sources:
            if source.manifest.objective != first.manifest.objective:
                raise InputError(
                    f"{source.folder}: maximises {source.manifest.objective}, "
                    f"and {first.folder} {first.manifest.objective}"
                )
        seeds = (seed for _, one in sources for seed in one.merged_seeds or [one.seed])
        self._seeds = list(dict.fromkeys(seeds))
        self._instances = self._join_instances()
        # Each stored key's configuration in the merged folder.
        self._configurations: dict[str, Configuration] = {}
        self._join_configurations()
        self._runs = self._join_runs()

    def write(self, target: Path) -> None:
        numbers = self._repetition_numbers()
        for entry, file in self._instances.values():
            copy_file(file, entry.file(target))
        for (digest, key, seed), (place, record) in console.track("Copying", [*self._runs.items()]):
            entry, repetition = self._instances[digest][0], numbers[digest, seed]
            folder = run_folder(target, entry, self._configurations[key], repetition)
            for name in store.RUN_FILES:
                if (place / name).exists():
                    copy_file(place / name, folder / name)
            moved = {"repetition": repetition, "configuration_key": key, "version": VERSION}
            store.store_run(folder, record.model_copy(update=moved), None)
        store.write_manifest(target, self._manifest(max(numbers.values(), default=1)))

    def _join_instances(self) -> dict[str, tuple[InstanceEntry, Path]]:
        found: dict[str, tuple[InstanceEntry, Path]] = {}
        for folder, manifest in self._sources:
            for entry in manifest.instances:
                for other, file in found.values():
                    if other.name == entry.name and other.digest != entry.digest:
                        raise InputError(
                            f"{folder}: its instance {entry.name} is not the one of that name in "
                            f"{file.parents[1]}"
                        )
                found.setdefault(entry.digest, (entry, entry.file(folder)))
        return found

    def _join_configurations(self) -> None:
        by_signature: dict[str, Configuration] = {}
        for one in (one for _, manifest in self._sources for one in manifest.listed):
            if one.key not in self._configurations:
                key = one.key if len(self._seeds) == 1 else fingerprint(one.signature, self._seeds)
                new = one.model_copy(update={"key": key, "label": one.plain_label})
                self._configurations[one.key] = by_signature.setdefault(one.signature, new)
        self._configurations |= {one.key: one for one in by_signature.values()}

    def _join_runs(self) -> dict[tuple[str, str, int], _Found]:
        """By instance, configuration and seed. A finished run takes the place of a failed one."""
        runs: dict[tuple[str, str, int], _Found] = {}
        doubles = 0
        for folder, manifest in self._sources:
            for entry, one in manifest.cells(earlier=True):
                for repetition in range(1, manifest.repetitions + 1):
                    place = run_folder(folder, entry, one, repetition)
                    if record := read_record(place):
                        identity = entry.digest, self._configurations[one.key].key, record.seed
                        if identity in runs and runs[identity].record.figures:
                            doubles += record.figures is not None
                        else:
                            runs[identity] = _Found(place, record)
        if doubles:
            warn(f"{doubles:,} runs are in more than one folder, and were taken from the first.")
        return runs

    def _repetition_numbers(self) -> dict[tuple[str, int], int]:
        """By instance and seed, so that runs that share a seed stay paired."""
        if len(self._seeds) == 1:
            return {
                (d, seed): found.record.repetition for (d, _, seed), found in self._runs.items()
            }
        seeds: dict[str, dict[int, None]] = {digest: {} for digest in self._instances}
        for digest, _, seed in self._runs:
            seeds[digest][seed] = None
        return {(d, seed): n for d, own in seeds.items() for n, seed in enumerate(own, 1)}

    def _manifest(self, repetitions: int) -> Manifest:
        manifests = [manifest for _, manifest in self._sources]
        first, merged = manifests[0], {one.key: one for one in self._configurations.values()}
        current = {
            self._configurations[one.key].key
            for manifest in manifests
            for one in manifest.configurations
            if one.stop == first.stop
        }
        plain = [one for key, one in merged.items() if key in current]
        configurations = with_distinct_titles(plain)
        earlier = [
            one.set_apart(first.stop, one.stop == first.stop)
            for key, one in merged.items()
            if key not in current
        ]
        if configurations != plain:
            warn("Configurations of one name differ in settings or code, and are kept apart.")
        if any(manifest.stop != first.stop for manifest in manifests):
            warn("Runs under other limits than the first folder's are listed, but not compared.")
        same_design = configurations == plain and {m.design for m in manifests} == {first.design}
        samples = {
            one.algorithm: one.model_copy(
                update={"keys": [self._configurations[key].key for key in one.keys]}
            )
            for manifest in reversed(manifests)
            for one in manifest.samples
            if same_design and manifest.stop == first.stop
        }
        return Manifest(
            name=self._name,
            objective=first.objective,
            repetitions=max(repetitions, *(manifest.repetitions for manifest in manifests)),
            seed=first.seed,
            merged_seeds=self._seeds if len(self._seeds) > 1 else [],
            stop=first.stop,
            design=first.design if same_design else "merged",
            instances=[entry for entry, _ in self._instances.values()],
            configurations=configurations,
            earlier=with_distinct_titles(earlier),
            infeasible=self._infeasible(current),
            samples=list(samples.values()),
            notes=list({note: None for manifest in manifests for note in manifest.notes}),
            labels={key: label for m in reversed(manifests) for key, label in m.labels.items()},
            statistics={n: code for m in reversed(manifests) for n, code in m.statistics.items()},
        )

    def _infeasible(self, current: set[str]) -> list[Infeasible]:
        """A cell that was too large for one machine may have run on another."""
        ran = {identity[:2] for identity in self._runs}
        found = {}
        for _, manifest in self._sources:
            digests = {entry.name: entry.digest for entry in manifest.instances}
            for cell in manifest.infeasible:
                digest, key = digests[cell.instance], self._configurations[cell.configuration].key
                if key in current and (digest, key) not in ran:
                    name = self._instances[digest][0].name
                    found[digest, key] = Infeasible(
                        instance=name, configuration=key, reason=cell.reason
                    )
        return list(found.values())
