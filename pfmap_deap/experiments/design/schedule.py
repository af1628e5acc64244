"""Checking a whole experiment, and turning it into a manifest, before anything runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from pfmap_deap import limits
from pfmap_deap.engine.job import Job
from pfmap_deap.engine.stop import Stop
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.configuring import Configured, Configurer
from pfmap_deap.experiments.design.spec import Description, Spec
from pfmap_deap.experiments.design.sweeps import design_points
from pfmap_deap.experiments.storage.manifest import Infeasible, InstanceEntry, Manifest, Sample
from pfmap_deap.files.documents import naming
from pfmap_deap.model.instance import Instance
from pfmap_deap.radio.catalogue import as_instance
from pfmap_deap.radio.generator import BUILT_IN
from pfmap_deap.usercode.loading import UserCode


@dataclass(frozen=True)
class Schedule:
    spec: Spec
    folder: Path  # where the files of named functions are
    instances: dict[str, Instance]
    configured: dict[str, Configured]  # by key
    stops: dict[tuple[str, str], Stop]  # by instance and key, as the algorithm will have them
    manifest: Manifest


def read_schedule(description: Description, out: Path) -> Schedule:
    spec, path = description
    with naming(path), UserCode(path.parent) as code:
        configurer = Configurer(description, code, out)
        configured, samples = [], []
        for algorithm in configurer.algorithms:
            axes = configurer.tables.axes(algorithm)
            points = design_points(spec, axes)
            own = [configurer.configure(algorithm, values) for values in points.values]
            configured += own
            for name in axes.keys() - {name for one in own for name in one.configuration.swept}:
                raise InputError(
                    f"sweep.{name}: no operator of this {spec.design.kind} design has it"
                )
            if points.unit:
                keys = [one.configuration.key for one in own]
                samples.append(
                    Sample(algorithm=algorithm, names=list(axes), unit=points.unit, keys=keys)
                )
        instances = load_instances(path, "instances", spec.instances)
        schedule = make_schedule(configurer, spec, instances, configured, samples)
        runnable = {configuration.algorithm for _, configuration in schedule.manifest.cells()}
        for cell in schedule.manifest.infeasible:
            configuration = schedule.configured[cell.configuration].configuration
            if configuration.algorithm not in runnable:
                raise InputError(f"{configuration.title} on {cell.instance}: {cell.reason}")
        return schedule


def load_instances(path: Path, title: str, entries: Sequence[Any]) -> dict[str, Instance]:
    """Instances by their own names, or by their entries where two have the same name."""
    loaded: dict[str, Instance] = {}
    for index, entry in enumerate(entries):
        with naming(f"{title}[{index}]"):
            is_file = isinstance(entry, str | PathLike) and entry not in BUILT_IN
            instance = as_instance(path.parent / entry if is_file else entry)
            name = f"{instance.name}-{index + 1}" if entry is instance else str(entry)
            for earlier, other in loaded.items():
                if other.digest == instance.digest:
                    raise InputError(f"{name} is the same instance as {earlier}")
        loaded[name] = instance
    names = [instance.name for instance in loaded.values()]
    distinct = len(set(names)) == len(names) and all(names)
    return dict(zip(names, loaded.values(), strict=True)) if distinct else loaded


def make_schedule(
    configurer: Configurer,
    spec: Spec,
    instances: dict[str, Instance],
    configured: Iterable[Configured],
    samples: Sequence[Sample] = (),
) -> Schedule:
    distinct: dict[str, Configured] = {}
    for one in configured:
        distinct.setdefault(one.configuration.key, one)
    limits.check_count("runs", len(instances) * len(distinct) * spec.repetitions, limits.MAX_RUNS)
    infeasible: list[Infeasible] = []
    notes: dict[str, None] = {}
    stops = {}
    for name, instance in instances.items():
        for key, one in distinct.items():
            job = Job(
                instance, one.settings, spec.objective, spec.stop, statistics=configurer.statistics
            )
            try:
                setup = job.check()
            except InputError as error:
                infeasible.append(Infeasible(instance=name, configuration=key, reason=str(error)))
                continue
            stops[name, key] = setup.stop
            notes |= dict.fromkeys(f"{name}: {note}" for note in setup.notes)
    path = configurer.description.path
    manifest = Manifest(
        name=path.stem,
        objective=spec.objective,
        repetitions=spec.repetitions,
        seed=spec.seed,
        stop=spec.stop.model_dump(exclude_none=True),
        design=spec.design.kind,
        instances=[_entry(name, instance) for name, instance in instances.items()],
        configurations=[one.configuration for one in distinct.values()],
        infeasible=infeasible,
        samples=list(samples),
        notes=list(notes),
        statistics=configurer.statistic_sources,
    )
    return Schedule(spec, path.parent.absolute(), instances, distinct, stops, manifest)


def _entry(name: str, instance: Instance) -> InstanceEntry:
    return InstanceEntry(
        name=name,
        digest=instance.digest,
        receivers=instance.receivers,
        transmitters=instance.transmitters,
        frequencies=instance.frequencies,
        profiles=len(instance.profiles),
    )
