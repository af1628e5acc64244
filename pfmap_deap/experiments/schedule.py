"""Checking a whole experiment, and turning it into a manifest, before anything runs."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from pfmap_deap import limits
from pfmap_deap.algorithms.job import Job, find_algorithm
from pfmap_deap.algorithms.operator_names import find_operator
from pfmap_deap.algorithms.runner import read_parameters
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design import Values, design_points, table_for
from pfmap_deap.experiments.manifest import (
    Configuration,
    Infeasible,
    InstanceEntry,
    Manifest,
    Sample,
    fingerprint,
)
from pfmap_deap.experiments.spec import Spec, read_spec
from pfmap_deap.files.documents import naming
from pfmap_deap.model.instance import Instance
from pfmap_deap.radio.catalogue import load_instance
from pfmap_deap.radio.generator import BUILT_IN


@dataclass(frozen=True)
class Schedule:
    path: Path  # of the experiment file
    spec: Spec
    instances: dict[str, Instance]
    manifest: Manifest

    def job(self, instance: str, configuration: Configuration) -> Job:
        return _job(self.path, self.spec, self.instances[instance], configuration)


def read_schedule(path: Path) -> Schedule:
    spec = read_spec(path)
    with naming(path):
        configurations, samples = [], []
        for algorithm in spec.algorithms:
            points = design_points(spec, algorithm)
            own = [configure(path, spec, algorithm, values) for values in points.values]
            configurations += own
            if points.unit:
                keys, names = [c.key for c in own], list(points.values[0])
                samples.append(
                    Sample(algorithm=algorithm, names=names, unit=points.unit, keys=keys)
                )
        instances = load_instances(path, "instances", spec.instances)
        schedule = make_schedule(path, spec, instances, configurations, samples)
        runnable = {configuration.algorithm for _, configuration in schedule.manifest.cells()}
        by_key = {configuration.key: configuration for configuration in configurations}
        for cell in schedule.manifest.infeasible:
            if by_key[cell.configuration].algorithm not in runnable:
                raise InputError(
                    f"{by_key[cell.configuration].title} on {cell.instance}: {cell.reason}"
                )
        return schedule


def load_instances(path: Path, title: str, entries: Sequence[str]) -> dict[str, Instance]:
    """Instances by their own names, or by their entries where two have the same name."""
    loaded: dict[str, Instance] = {}
    for index, entry in enumerate(entries):
        with naming(f"{title}[{index}]"):
            instance = load_instance(entry if entry in BUILT_IN else path.parent / entry)
            for earlier, other in loaded.items():
                if other.digest == instance.digest:
                    raise InputError(f"{entry} is the same instance as {earlier}")
        loaded[entry] = instance
    names = [instance.name for instance in loaded.values()]
    distinct = len(set(names)) == len(names) and all(names)
    return dict(zip(names, loaded.values(), strict=True)) if distinct else loaded


def operator_sources(algorithm: str, parameters: Values, folder: Path) -> dict[str, str]:
    """Per slot that holds a user's own operator, the SHA-256 of its file."""
    sources = {}
    for slot, built_in in find_algorithm(algorithm).operators.items():
        if file := find_operator(parameters[slot], built_in, folder).source:
            sources[slot] = hashlib.sha256(file.read_bytes()).hexdigest()
    return sources


def configure(path: Path, spec: Spec, algorithm: str, swept: Values) -> Configuration:
    given = table_for(spec, "parameters", algorithm) | swept
    parameters = read_parameters(algorithm, given, path.parent).model_dump()
    sources = operator_sources(algorithm, parameters, path.parent)
    stop = spec.stop.model_dump(exclude_none=True)
    return Configuration(
        algorithm=algorithm,
        label=" ".join(f"{name}={value}" for name, value in swept.items()) or "default",
        swept=swept,
        given=given,
        parameters=parameters,
        sources=sources,
        key=fingerprint(algorithm, parameters, sources, spec.objective, stop, spec.seed),
    )


def make_schedule(
    path: Path,
    spec: Spec,
    instances: dict[str, Instance],
    configurations: Iterable[Configuration],
    samples: Sequence[Sample] = (),
) -> Schedule:
    distinct: dict[str, Configuration] = {}
    for configuration in configurations:
        distinct.setdefault(configuration.key, configuration)
    limits.check_count("runs", len(instances) * len(distinct) * spec.repetitions, limits.MAX_RUNS)
    infeasible: list[Infeasible] = []
    notes: dict[str, None] = {}
    for name, instance in instances.items():
        for key, configuration in distinct.items():
            algorithm = find_algorithm(configuration.algorithm)
            parameters = algorithm.parameters.model_validate(configuration.given)
            try:
                for note in algorithm.check(_job(path, spec, instance, configuration), parameters):
                    notes[f"{name}: {note}"] = None
            except InputError as error:
                infeasible.append(Infeasible(instance=name, configuration=key, reason=str(error)))
    manifest = Manifest(
        name=path.stem,
        objective=spec.objective,
        repetitions=spec.repetitions,
        seed=spec.seed,
        stop=spec.stop.model_dump(exclude_none=True),
        design=spec.design.kind,
        instances=[_entry(name, instance) for name, instance in instances.items()],
        configurations=list(distinct.values()),
        infeasible=infeasible,
        samples=list(samples),
        notes=list(notes),
    )
    return Schedule(path, spec, instances, manifest)


def _job(path: Path, spec: Spec, instance: Instance, configuration: Configuration) -> Job:
    settings = (configuration.algorithm, spec.objective, spec.stop)
    return Job(instance, *settings, parameters=configuration.given, folder=path.parent)


def _entry(name: str, instance: Instance) -> InstanceEntry:
    return InstanceEntry(
        name=name,
        digest=instance.digest,
        receivers=instance.receivers,
        transmitters=instance.transmitters,
        frequencies=instance.frequencies,
        profiles=len(instance.profiles),
    )
