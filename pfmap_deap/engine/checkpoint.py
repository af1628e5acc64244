"""A plain copy of a run between two generations, and its file, which holds no pickle."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from pfmap_deap.arrays import Genes, Ints, Links
from pfmap_deap.errors import InputError
from pfmap_deap.files.archive import read_archive, write_archive
from pfmap_deap.migrations.checkpoint_v1 import upgrade_checkpoint_header
from pfmap_deap.migrations.checkpoint_v2 import add_version_3_keys

FORMAT = "pfmap-checkpoint"
VERSION = 3
_ARRAYS = ("genes", "hinted", "links")

# A value as `stored_values.Encoder` writes it.
Encoded = Any


@dataclass(frozen=True)
class Checkpoints:
    """Where a job keeps its checkpoint, and how often it writes it."""

    path: Path
    every_seconds: float


@dataclass(frozen=True, kw_only=True)
class Checkpoint:
    """The fields have the names of the file's keys."""

    version: int = VERSION
    seconds: float
    cpu_seconds: float
    generation: int
    evaluations: int
    improved_at: int
    best: float
    state: Encoded  # the user's `run.state`
    notes: list[str]
    own_fitness: Encoded
    logbook: Encoded
    moves: int
    uncounted_scorings: int
    improvements: Encoded  # the rows of the curve
    pareto_set: Encoded  # the fields of a `ParetoSet`, or None

    # Each different individual is stored once, as a row of `genes` and an item of `extras`.
    genes: Genes
    extras: list[Encoded]  # the attributes of the individual and of its fitness
    order: list[int]  # the rows of the fittest individual, and then of the population
    hinted: Ints  # the rows that have an assignment
    links: Links  # those assignments

    # The states of `toolbox.rng`, `random` and `numpy.random`.
    generator: dict[str, Any]
    random: Any
    numpy_random: list[Any]


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    header = {"format": FORMAT, **vars(checkpoint)}
    arrays = {name: np.asarray(header.pop(name)) for name in _ARRAYS}
    write_archive(path, header, arrays)


def read_checkpoint(path: Path) -> Checkpoint | None:
    """None if there is no checkpoint. A damaged one costs only its own run's progress."""
    if not path.exists():
        return None
    try:
        header, arrays = read_archive(path, FORMAT, VERSION)
    except InputError:
        return None
    if header["version"] == 1:
        header = upgrade_checkpoint_header(header, arrays)
    if header["version"] <= 2:
        header = add_version_3_keys(header)
    stored = header | {name: arrays[name] for name in _ARRAYS}
    return Checkpoint(**{field.name: stored[field.name] for field in fields(Checkpoint)})
