"""What a results folder says about itself, in `experiment.json` and in each `run.json`."""

import hashlib
import json
from pathlib import Path
from typing import Any

from pfmap_deap.files.documents import Schema
from pfmap_deap.files.output import slug
from pfmap_deap.model.instance import Objective

MANIFEST_FORMAT = "pfmap-results"
RUN_FORMAT = "pfmap-run"
VERSION = 1
MANIFEST_FILE = "experiment.json"
HISTORY_COLUMNS = ("gen", "evaluations", "seconds", "best", "mean")


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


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
    sources: dict[str, str]  # per slot, the SHA-256 of a user's operator file
    key: str  # a hash of all that decides a run, other than its instance and repetition

    @property
    def title(self) -> str:
        return f"{self.algorithm} {self.label}" if self.swept else self.algorithm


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


class Manifest(Schema):
    format: str = MANIFEST_FORMAT
    version: int = VERSION
    name: str
    objective: Objective
    repetitions: int
    seed: int
    stop: dict[str, int | float]
    design: str
    instances: list[InstanceEntry]
    configurations: list[Configuration]
    infeasible: list[Infeasible]
    samples: list[Sample]
    notes: list[str]

    def cells(self) -> list[tuple[InstanceEntry, Configuration]]:
        """The feasible pairs of instance and configuration."""
        skipped = {(cell.instance, cell.configuration) for cell in self.infeasible}
        pairs = ((i, c) for i in self.instances for c in self.configurations)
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
