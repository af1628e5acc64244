"""Checking a whole experiment, and turning it into a schedule, before anything runs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

from pfmap_deap import limits
from pfmap_deap.engine.runner import Job
from pfmap_deap.engine.stop import Stop
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.configuring import ConfiguredAlgorithm, Configurer
from pfmap_deap.experiments.design.labels import configurations_named, no_such_name, short_labels
from pfmap_deap.experiments.design.manifest import Infeasible, InstanceEntry, Manifest, Sample
from pfmap_deap.experiments.design.sampling import design_points
from pfmap_deap.experiments.design.spec import Experiment, ExperimentSpec, as_limits
from pfmap_deap.files.documents import naming
from pfmap_deap.model.instance import Instance
from pfmap_deap.radio.catalogue import SHAPES, as_instance
from pfmap_deap.usercode.loading import UserCode


@dataclass(frozen=True)
class Schedule:
    """A checked experiment: its manifest, and the loaded objects that running it takes."""

    spec: ExperimentSpec
    code_folder: Path  # where the files of named functions are
    instances: dict[str, Instance]  # by name
    configured: dict[str, ConfiguredAlgorithm]  # by key
    stops: dict[tuple[str, str], Stop]  # by instance name and key, with the algorithm's defaults
    manifest: Manifest

    def with_manifest(self, **changes: Any) -> Self:
        """Return a copy in which these fields of the manifest are replaced."""
        return replace(self, manifest=self.manifest.model_copy(update=changes))


def read_schedule(
    experiment: Experiment, stored: Manifest | None = None, old_samples: Sequence[Sample] = ()
) -> Schedule:
    """Load an experiment's code and instances, and check every combination.

    `stored` is the manifest of the results folder, if it has one. For `old_samples`, see
    `migrations.samples_v1`.
    """
    spec, path = experiment
    with naming(path), UserCode(path.parent) as code:
        instances = load_instances(path, "instances", spec.instances)
        experiment = with_objective(experiment, instances.values())
        spec = experiment.spec
        if unknown := [name for name in spec.best_known if name not in instances]:
            raise InputError(f"best_known: {no_such_name(unknown[0], 'instance', instances)}")
        configurer = Configurer(experiment, code, stored)
        configured: list[ConfiguredAlgorithm] = []
        samples = []
        for family in configurer.families:
            points, sample = _configure_design(configurer, family, old_samples)
            configured += points
            if sample:
                samples.append(sample)
        schedule = make_schedule(configurer, spec, instances, configured, samples)
        _check_every_family_runs(schedule)
        return schedule.with_manifest(baseline=_baseline_key(spec, schedule.manifest))


def with_objective(experiment: Experiment, instances: Iterable[Instance]) -> Experiment:
    """An experiment that states no objective takes that of its instances."""
    if "objective" in experiment.spec.model_fields_set:
        return experiment
    objectives = sorted({instance.objective or "coverage" for instance in instances})
    if len(objectives) > 1:
        raise InputError(
            f"objective: is needed, since the instances have {' and '.join(objectives)}"
        )
    return experiment._replace(spec=experiment.spec.model_copy(update={"objective": objectives[0]}))


def _configure_design(
    configurer: Configurer, family: str, old_samples: Sequence[Sample]
) -> tuple[list[ConfiguredAlgorithm], Sample | None]:
    """Return a configuration for each design point, and the sample if the design has one."""
    spec = configurer.experiment.spec
    axes = configurer.tables.axes(family)
    points = design_points(spec, axes, old_samples)
    configured = [configurer.configure(family, values) for values in points.values]
    used = {name for one in configured for name in one.configuration.swept}
    if unused := [name for name in axes if name not in used]:
        raise InputError(f"sweep.{unused[0]}: no operator of this {spec.design.kind} design has it")
    if not points.unit:
        return configured, None
    keys = [one.configuration.key for one in configured]
    return configured, Sample(algorithm=family, names=list(axes), unit=points.unit, keys=keys)


def _check_every_family_runs(schedule: Schedule) -> None:
    """Some combinations may be infeasible, but not all of one algorithm or variant."""
    runnable = {one.configuration.family for one in schedule.manifest.combinations()}
    for infeasible in schedule.manifest.infeasible:
        configuration = schedule.configured[infeasible.configuration].configuration
        if configuration.family not in runnable:
            raise InputError(f"{configuration.title} on {infeasible.instance}: {infeasible.reason}")


def _baseline_key(spec: ExperimentSpec, manifest: Manifest) -> str | None:
    if spec.baseline is not None:
        manifest = manifest.model_copy(update={"labels": spec.labels})
        with naming("baseline"):
            return configurations_named(manifest, spec.baseline, short_labels(manifest))[0].key
    has_baseline = spec.variants or (spec.design.kind == "one-at-a-time" and spec.sweep)
    return manifest.configurations[0].key if has_baseline and not manifest.samples else None


def is_instance_file(entry: object) -> bool:
    """Return whether an entry of `instances` is a path, and not a built-in name or an object."""
    return isinstance(entry, str | PathLike) and entry not in SHAPES


def load_instances(path: Path, file_key: str, entries: Sequence[Any]) -> dict[str, Instance]:
    """Load the instances that the experiment at `path` lists under `file_key`.

    They are returned by their own names, or by their entries if those names are not distinct.
    """
    by_entry: dict[str, Instance] = {}
    for index, entry in enumerate(entries):
        with naming(f"{file_key}[{index}]"):
            instance = as_instance(path.parent / entry if is_instance_file(entry) else entry)
            name = f"{instance.name}-{index + 1}" if entry is instance else str(entry)
            for other_name, other in by_entry.items():
                if other.digest == instance.digest:
                    raise InputError(f"{name} is the same instance as {other_name}")
        by_entry[name] = instance
    by_name = {instance.name: instance for instance in by_entry.values()}
    if len(by_name) == len(by_entry) and all(by_name):
        return by_name
    return by_entry


def make_schedule(
    configurer: Configurer,
    spec: ExperimentSpec,
    instances: dict[str, Instance],
    configured: Iterable[ConfiguredAlgorithm],
    samples: Sequence[Sample] = (),
) -> Schedule:
    """Check each distinct configuration on each instance, and list the infeasible combinations."""
    by_key: dict[str, ConfiguredAlgorithm] = {}
    for one in configured:
        first = by_key.setdefault(one.configuration.key, one).configuration
        if first.variant != one.configuration.variant:
            raise InputError(
                f"variants: {first.title} and {one.configuration.title} are the same runs; "
                "remove one, or give it other parameters"
            )
    repetitions = [one.configuration.repetitions or spec.repetitions for one in by_key.values()]
    limits.check_count("runs", len(instances) * sum(repetitions), limits.MAX_RUNS)

    _check_reference_point(spec, by_key.values())
    infeasible = []
    notes: list[str] = []
    stops = {}
    for name, instance in instances.items():
        for key, one in by_key.items():
            stop = Stop.model_validate(one.configuration.stop)
            job = Job(
                instance,
                one.settings,
                spec.objective,
                stop,
                statistics=configurer.statistics,
                has_diagnostics=spec.diagnostics,
            )
            try:
                setup = job.check()
            except InputError as error:
                infeasible.append(Infeasible(instance=name, configuration=key, reason=str(error)))
                continue
            stops[name, key] = setup.stop
            notes += [f"{name}: {note}" for note in setup.notes]

    path = configurer.experiment.path
    manifest = Manifest(
        name=path.stem,
        objective=spec.objective,
        repetitions=spec.repetitions,
        seed=spec.seed,
        stop=as_limits(spec.stop),
        design=spec.design.kind,
        instances=[_instance_entry(name, instance) for name, instance in instances.items()],
        configurations=[one.configuration for one in by_key.values()],
        infeasible=infeasible,
        samples=list(samples),
        notes=list(dict.fromkeys(notes)),
        statistics=configurer.statistic_hashes,
        measure=spec.measure,
        best_known={name: spec.best_known[name] for name in instances if name in spec.best_known},
        reference_points=dict.fromkeys(instances, spec.reference_point)
        if spec.reference_point
        else {},
    )
    return Schedule(spec, path.parent.absolute(), instances, by_key, stops, manifest)


def _check_reference_point(spec: ExperimentSpec, configured: Iterable[ConfiguredAlgorithm]) -> None:
    if spec.reference_point is None:
        return
    for one in configured:
        objectives = len(one.settings.weights or ())
        if objectives > 1 and objectives != len(spec.reference_point):
            raise InputError(
                f"reference_point: has {len(spec.reference_point)} values, "
                f"and the fitness has {objectives}"
            )


def _instance_entry(name: str, instance: Instance) -> InstanceEntry:
    return InstanceEntry(
        name=name,
        digest=instance.digest,
        receivers=instance.receivers,
        transmitters=instance.transmitters,
        frequencies=instance.frequencies,
        profiles=len(instance.profiles),
    )
