"""What a results folder says about itself, in `experiment.json` and in each `run.json`."""

import hashlib
import json
from pathlib import Path
from typing import Any, Self

from pydantic import Field

from pfmap_deap.files.documents import Schema
from pfmap_deap.files.output import slug
from pfmap_deap.model.instance import Objective

MANIFEST_FORMAT = "pfmap-results"
RUN_FORMAT = "pfmap-run"
VERSION = 2
MANIFEST_FILE = "experiment.json"
Limits = dict[str, int | float]


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def label_of(values: dict[str, Any]) -> str:
    return " ".join(f"{name}={value}" for name, value in values.items()) or "default"


class InstanceEntry(Schema):
    name: str
    digest: str
    receivers: int
    transmitters: int
    frequencies: int
    profiles: int

    @property
    def stem(self) -> str:
        return f"{slug(self.name)}-{self.digest[:8]}"

    def file(self, folder: Path) -> Path:
        return folder / "instances" / f"{self.stem}.npz"


class Configuration(Schema):
    algorithm: str
    label: str
    swept: dict[str, Any]
    given: dict[str, Any]  # the fixed and the swept values
    parameters: dict[str, Any]  # every value, defaults included
    sources: dict[str, str]  # a hash of each function or other object of a user's
    key: str  # a hash of all that decides a run, other than its instance and repetition
    stop: Limits
    revision: int = 1  # of the algorithm
    # In version 1, `sources` were hashes of whole files. This is when such ones were stored.
    files_hashed_at: float | None = None

    @property
    def title(self) -> str:
        return self.algorithm if self.label == "default" else f"{self.algorithm} {self.label}"

    @property
    def plain_label(self) -> str:
        return label_of(self.swept)

    @property
    def signature(self) -> str:
        """What it is, whatever the experiment's seed."""
        chosen = {name: value for name, value in self.parameters.items() if value is not None}
        return fingerprint(self.algorithm, chosen, self.sources, self.stop, self.revision)

    def set_apart(self, stop: Limits, by_revision: bool) -> Self:
        """Labelled by how it differs from the configurations that are current."""
        marks = dict(self.stop) if self.stop != stop else {}
        marks |= {"revision": self.revision} if by_revision else {}
        return self.model_copy(update={"label": label_of(self.swept | marks)})


class Infeasible(Schema):
    instance: str
    configuration: str  # its key
    reason: str


class Sample(Schema):
    """A Morris or Sobol design: each point in the unit cube, and its configuration's key."""

    algorithm: str
    names: list[str]
    unit: list[list[float]]
    keys: list[str]
    revision: int = 2  # in 1, Morris had four levels for all, and whole numbers were rounded


class Manifest(Schema):
    format: str = MANIFEST_FORMAT
    version: int = VERSION
    name: str
    objective: Objective
    repetitions: int
    seed: int
    stop: Limits
    design: str
    instances: list[InstanceEntry]
    configurations: list[Configuration]
    infeasible: list[Infeasible]
    samples: list[Sample]
    notes: list[str]
    # Those that ran under other limits, or with a former revision. They are listed, not compared.
    earlier: list[Configuration] = Field(default=[])
    statistics: dict[str, str] = Field(default={})  # a hash of each of the user's
    merged_seeds: list[int] = Field(default=[])  # of a folder that was merged from several
    labels: dict[str, str] = Field(default={})  # the user's

    @property
    def listed(self) -> list[Configuration]:
        return [*self.configurations, *self.earlier]

    def infeasible_lines(self) -> list[str]:
        titles = {configuration.key: configuration.title for configuration in self.configurations}
        return [
            f"Infeasible, and left out: {titles[one.configuration]} on {one.instance}: {one.reason}"
            for one in self.infeasible
        ]

    def cells(self, earlier: bool = False) -> list[tuple[InstanceEntry, Configuration]]:
        """The feasible pairs of instance and configuration."""
        skipped = {(cell.instance, cell.configuration) for cell in self.infeasible}
        configurations = self.listed if earlier else self.configurations
        pairs = ((i, c) for i in self.instances for c in configurations)
        return [(i, c) for i, c in pairs if (i.name, c.key) not in skipped]

    @property
    def runs(self) -> int:
        return len(self.cells()) * self.repetitions

    def seed_of(self, instance: InstanceEntry, repetition: int) -> int:
        # 48 bits, so that a spreadsheet keeps every digit.
        return int(fingerprint(self.seed, instance.digest, repetition)[:12], 16)


def run_folder(
    folder: Path, instance: InstanceEntry, configuration: Configuration, repetition: int
) -> Path:
    own = f"{slug(configuration.algorithm)}-{slug(configuration.key)[:12]}"
    return folder / "runs" / instance.stem / own / f"{repetition:03}"


class Figures(Schema):
    """The numbers of a finished run."""

    covered: int
    revenue: float
    generations: int
    evaluations: int
    seconds: float
    stopped_by: str
    status: str
    bound: float
    gap: float
    claimed: float | None
    continuous: float | None
    cpu_seconds: float | None = None


class Record(Schema):
    """`run.json`. It is written last, so a run that has one is whole."""

    format: str = RUN_FORMAT
    version: int = VERSION
    instance_digest: str
    configuration_key: str
    repetition: int
    seed: int
    worker: str
    packages: dict[str, str]
    figures: Figures | None
    traceback: str | None
    notes: list[str] = Field(default=[])
    statistics: dict[str, str] = Field(default={})
