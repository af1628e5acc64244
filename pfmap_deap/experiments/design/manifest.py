"""The manifest: an experiment's instances, configurations and repetitions, as plain data.

A results folder stores it as `experiment.json`, so the fields here are keys of that format.
"""

import hashlib
import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import Field

from pfmap_deap.files.documents import Schema
from pfmap_deap.files.output import slug
from pfmap_deap.model.objectives import Objective
from pfmap_deap.usercode.loading import name_of

MANIFEST_FORMAT = "pfmap-results"
MANIFEST_VERSION = 4
DEFAULT_LABEL = "default"
_SEED_HEX_DIGITS = 12  # 48 bits, so that a spreadsheet keeps every digit

# The stop criteria that are set, such as `seconds` or `generations`.
Limits = dict[str, int | float]
# A value for each of some parameters, by name.
ParameterValues = dict[str, Any]


def is_plain(value: object) -> bool:
    """Return whether the value survives a round trip through JSON unchanged."""
    if type(value) is list:
        return all(map(is_plain, value))
    if type(value) is dict:
        return all(type(key) is str and is_plain(item) for key, item in value.items())
    if type(value) is float:
        return math.isfinite(value)
    return type(value) in (type(None), bool, int, str)


def as_plain(value: Any) -> Any:
    """Return a value as a results folder holds it. A function or other object becomes its name."""
    if is_plain(value):
        return value
    if isinstance(value, tuple | list):
        return [as_plain(item) for item in value]
    if isinstance(value, float):
        return str(value)
    return name_of(value)


def fingerprint(*parts: object) -> str:
    """Hash JSON values, regardless of the order of their dictionaries' keys."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def label_of(values: dict[str, Any], variant: str | None = None) -> str:
    """Name a configuration by its variant and its swept values, as in `k=5 gamma=0.1`."""
    words = [variant] if variant else []
    words += [f"{name}={value}" for name, value in values.items()]
    return " ".join(words) or DEFAULT_LABEL


def limits_text(stop: Limits) -> str:
    return ", ".join(f"{name} = {limit:.10g}" for name, limit in stop.items())


class InstanceEntry(Schema):
    """An instance's name, hash and size."""

    name: str
    digest: str
    receivers: int
    transmitters: int
    frequencies: int
    profiles: int

    @property
    def stem(self) -> str:
        """The name of its file, and of the folder of its runs."""
        return f"{slug(self.name)}-{self.digest[:8]}"

    def file(self, folder: Path) -> Path:
        """Return the path of its copy in a results folder."""
        return folder / "instances" / f"{self.stem}.npz"


class Configuration(Schema):
    """An algorithm with its parameters and limits. Functions appear by name and hash only."""

    algorithm: str
    label: str
    swept: dict[str, Any]
    given: dict[str, Any]  # the fixed and the swept values
    parameters: dict[str, Any]  # every value, defaults included
    sources: dict[str, str]  # a hash of each function or other object of a user's
    key: str  # a hash of all that decides a run, other than its instance and repetition
    stop: Limits
    revision: int = 1  # of the algorithm
    variant: str | None = None  # its name
    repetitions: int | None = None  # if it has a number of its own
    fitness_name: str | None = None  # identifies the parameter `evaluate`, if that is given
    files_hashed_at: float | None = None  # see `migrations.keys_v1`

    @property
    def family(self) -> str:
        """The variant or the algorithm, which it shares with the other points of its sweep."""
        return self.variant or self.algorithm

    @property
    def title(self) -> str:
        """Its full name: the algorithm and the label. A variant's label is its full name."""
        if self.variant:
            return self.label
        return self.algorithm if self.label == DEFAULT_LABEL else f"{self.algorithm} {self.label}"

    @property
    def plain_label(self) -> str:
        """Its label without any suffix that tells it from another configuration."""
        return label_of(self.swept, self.variant)

    @property
    def signature(self) -> str:
        """A hash that, unlike the key, is equal in experiments with different seeds."""
        values = {name: value for name, value in self.parameters.items() if value is not None}
        return fingerprint(self.algorithm, values, self.sources, self.stop, self.revision)

    @property
    def signature_without_limits(self) -> str:
        return self.model_copy(update={"stop": {}}).signature

    def set_apart(self, stop: Limits, by_revision: bool) -> Self:
        """Return a copy labelled by how it differs from the current configurations.

        `stop` holds the current limits.
        """
        shown = dict(self.swept)
        if self.stop != stop:
            shown |= self.stop
        if by_revision:
            shown["revision"] = self.revision
        return self.model_copy(update={"label": label_of(shown, self.variant)})


class Combination(NamedTuple):
    """An instance with a configuration."""

    instance: InstanceEntry
    configuration: Configuration


class Infeasible(Schema):
    """A combination that cannot run, and why."""

    instance: str
    configuration: str  # its key
    reason: str


def swept_names(configurations: Iterable[Configuration]) -> list[str]:
    """The parameters that any of them sweeps, in the order of appearance."""
    return list(dict.fromkeys(name for one in configurations for name in one.swept))


class Sample(Schema):
    """One algorithm's Morris or Sobol design."""

    algorithm: str  # or the variant
    names: list[str]  # of the swept parameters
    unit: list[list[float]]  # each point in the unit cube
    keys: list[str]  # of each point's configuration
    revision: int = 2  # of the sampler; see `migrations.samples_v1`


class Manifest(Schema):
    """All that is to be run, and all that a report must know besides the runs."""

    format: str = MANIFEST_FORMAT
    """It is `pfmap-results`."""
    version: int = MANIFEST_VERSION
    """The version of the format."""
    name: str
    """The experiment's name."""
    objective: Objective
    """What the runs maximise."""
    repetitions: int
    """The number of repetitions, unless a configuration has its own."""
    seed: int
    """The experiment's seed."""
    stop: Limits
    """The limits of each run, unless a variant has its own."""
    design: str
    """The kind of design."""
    instances: list[InstanceEntry]
    """The name, hash and sizes of each instance."""
    configurations: list[Configuration]
    """Each configuration's algorithm, label, parameters and limits, with hashes of the user's
    code."""
    infeasible: list[Infeasible]
    """The combinations that cannot run, each with the reason."""
    samples: list[Sample]
    """The points of each Morris or Sobol design, with the sampler's revision."""
    notes: list[str]
    """Remarks on the design."""
    earlier: list[Configuration] = Field(default=[])
    """Configurations that ran under other limits, or with an older revision of their algorithm.
    They are listed, but not compared."""
    statistics: dict[str, str] = Field(default={})
    """A hash of each of the user's statistics."""
    merged_seeds: list[int] = Field(default=[])
    """The seeds of the experiments, if several with different seeds were merged."""
    labels: dict[str, str] = Field(default={})
    """The user's `[labels]`."""
    measure: str | None = None
    """What is ranked, or `null` for whatever the runs optimised."""
    reference_points: dict[str, list[float]] = Field(default={})
    """The given reference point of the hypervolume, by instance."""
    baseline: str | None = None
    """The key of the configuration with which the others are compared, if there is one."""
    best_known: dict[str, float] = Field(default={})
    """The user's best value known of the objective, by instance."""

    @property
    def listed(self) -> list[Configuration]:
        """The current configurations, and then the earlier ones."""
        return [*self.configurations, *self.earlier]

    @property
    def runs(self) -> int:
        """The number of runs of the complete experiment."""
        return sum(self.repetitions_of(one.configuration) for one in self.combinations())

    def repetitions_of(self, configuration: Configuration) -> int:
        return configuration.repetitions or self.repetitions

    def combinations(self, earlier: bool = False) -> list[Combination]:
        """Return the feasible combinations, with those of earlier configurations if asked."""
        infeasible = {(one.instance, one.configuration) for one in self.infeasible}
        configurations = self.listed if earlier else self.configurations
        return [
            Combination(instance, configuration)
            for instance in self.instances
            for configuration in configurations
            if (instance.name, configuration.key) not in infeasible
        ]

    def cells(self, earlier: bool = False) -> list[Combination]:
        """A released name of `combinations`."""
        return self.combinations(earlier)

    def infeasible_lines(self) -> list[str]:
        """Return a sentence for each infeasible combination."""
        titles = {configuration.key: configuration.title for configuration in self.configurations}
        return [
            f"Infeasible, and left out: {titles[one.configuration]} on {one.instance}: {one.reason}"
            for one in self.infeasible
        ]

    def seed_of(self, instance: InstanceEntry, repetition: int) -> int:
        """Return a repetition's seed. All configurations share it, so their runs are paired."""
        return int(fingerprint(self.seed, instance.digest, repetition)[:_SEED_HEX_DIGITS], 16)
