"""The folder of one repetition: where it is, and reading and writing what it holds."""

import csv
import io
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import ConfigDict, Field, PlainSerializer, with_config

from pfmap_deap.arrays import Floats
from pfmap_deap.engine.best import ParetoSet
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.manifest import Combination, Configuration, InstanceEntry
from pfmap_deap.files.archive import read_archive, write_archive
from pfmap_deap.files.documents import Schema, format_document, naming, read_document, validate
from pfmap_deap.files.output import slug, write_text
from pfmap_deap.files.spreadsheet import as_written, write_csv
from pfmap_deap.files.text import read_text
from pfmap_deap.model.instance import Instance
from pfmap_deap.operators.individual import Fitness, Individual, fitness_class

RECORD_FORMAT = "pfmap-run"
RECORD_VERSION = 4
FRONT_FORMAT = "pfmap-front"
FRONT_VERSION = 1
POPULATION_FORMAT = "pfmap-population"
POPULATION_VERSION = 1

RECORD_FILE = "run.json"
PLAN_FILE = "plan.json"
HISTORY_FILE = "history.csv"
POPULATION_FILE = "population.npz"
CHECKPOINT_FILE = "checkpoint.npz"
LAST_CHECKPOINT_FILE = "last-checkpoint.npz"  # of a finished run that can be continued
FRONT_FILE = "front.npz"
OUTPUT_FILE = "output.txt"
OWN_FOLDER = "files"
_REQUIRED_HISTORY_COLUMNS = ("gen", "evaluations", "seconds", "best", "mean")


def _as_json_numbers(values: tuple[float, ...]) -> list[float | str]:
    return [value if math.isfinite(value) else str(value) for value in values]  # JSON has no inf


_Numbers = Annotated[
    tuple[Annotated[float, Field(allow_inf_nan=True)], ...], PlainSerializer(_as_json_numbers)
]


@with_config(ConfigDict(extra="forbid", allow_inf_nan=False))
@dataclass(frozen=True, kw_only=True)
class RunFigures:
    """The one schema of a finished run's numbers. `Result` and `Plan` give their meanings.

    A worker's message, `run.json`, `FinishedRun` and the row of `runs.csv` all follow from it.
    """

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
    # Earlier releases did not record the others; see `migrations.results`.
    cpu_seconds: float | None = None
    assignment: str | None = None
    power_w: float | None = None
    moves: int | None = field(default=None, repr=False)
    uncounted_scorings: int | None = field(default=None, repr=False)
    fitness: _Numbers = ()  # empty unless it is the user's own
    weights: _Numbers = field(default=(), repr=False)
    fitness_name: str | None = field(default=None, repr=False)
    replaced_operators: dict[str, str] = field(default_factory=dict, repr=False)
    resumed: bool | None = None
    throughput_mbps: float | None = None  # of any plan for an instance without demands
    # Whether it asked for its limits, and so is not the beginning of a run under higher ones.
    depends_on_limits: bool | None = field(default=None, repr=False)
    # Whether its start population is one that earlier releases made wrongly.
    has_corrected_start: bool | None = field(default=None, repr=False)


class RunRecord(Schema):
    """The contents of `run.json`. A finished run has `figures`, and a failed one a `traceback`."""

    format: str = RECORD_FORMAT
    """It is `pfmap-run`."""
    version: int = RECORD_VERSION
    """The version of the format."""
    instance_digest: str
    """The hash of the instance."""
    configuration_key: str
    """The hash of the configuration."""
    repetition: int
    """The repetition's number."""
    seed: int
    """The seed of the run."""
    worker: str
    """The worker that ran it."""
    packages: dict[str, str]
    """The version of Python and of each library that was imported."""
    figures: RunFigures | None
    """The numbers of a finished run, named as the attributes of `Result` and `Plan` are."""
    traceback: str | None
    """The error of a failed run."""
    notes: list[str] = Field(default=[])
    """What the run had to say."""
    warnings: list[str] = Field(default=[])
    """Its first different Python warnings."""
    statistics: dict[str, str] = Field(default={})
    """A hash of each of the user's statistics."""


class RunFiles(NamedTuple):
    """The contents of a finished run's plan and history files."""

    plan_text: str
    history_columns: list[str]
    history_rows: list[list[Any]]


def run_folder(
    folder: Path, instance: InstanceEntry, configuration: Configuration, repetition: int
) -> Path:
    """Return the folder of one repetition within a results folder."""
    configuration_stem = f"{slug(configuration.algorithm)}-{slug(configuration.key)[:12]}"
    return folder / "runs" / instance.stem / configuration_stem / f"{repetition:03}"


def store_run(folder: Path, record: RunRecord, files: RunFiles | None) -> None:
    """Write a run into its folder. The record comes last, so a run that has one is complete."""
    if files:
        write_text(folder / PLAN_FILE, files.plan_text)
        write_csv(folder / HISTORY_FILE, files.history_columns, files.history_rows)
    write_text(folder / RECORD_FILE, format_document(record.model_dump()))
    if files:
        for leftover in (folder / CHECKPOINT_FILE, *folder.glob(".*.tmp")):
            leftover.unlink(missing_ok=True)


def read_record(folder: Path, lenient: bool = False) -> RunRecord | None:
    """Return a run's record, or None if it has none. If `lenient`, a damaged one is None."""
    path = folder / RECORD_FILE
    if not path.exists():
        return None
    try:
        with naming(path):
            return validate(RunRecord, read_document(path, RECORD_FORMAT, RECORD_VERSION))
    except InputError:
        if lenient:
            return None
        raise


class CombinationRecords(NamedTuple):
    """The records of a combination's repetitions, by their numbers."""

    current: dict[int, RunRecord]
    outdated: dict[int, RunRecord]  # an earlier release made these with a wrong start population
    damage: list[str]  # what is wrong with each run that has a damaged file


def read_records(folder: Path, combination: Combination, repetitions: int) -> CombinationRecords:
    """Read all that a results folder has of a combination. A damaged run counts as missing.

    Only a run shows which size of start population its loop asks for. So the runs of an earlier
    release count until a new one beside them shows that theirs was wrong.
    """
    records, damage = {}, []
    for repetition in range(1, repetitions + 1):
        own_folder = run_folder(folder, *combination, repetition)
        try:
            if record := read_record(own_folder):
                _check_files(own_folder, record)
                records[repetition] = record
        except InputError as error:
            damage.append(str(error))
    is_corrected = {n: one.figures.has_corrected_start for n, one in records.items() if one.figures}
    outdated = {}
    if any(is_corrected.values()):
        outdated = {n: records.pop(n) for n, known in is_corrected.items() if known is None}
    return CombinationRecords(records, outdated, damage)


def _check_files(folder: Path, record: RunRecord) -> None:
    """Raise InputError if a file of a finished run is missing or cut short."""
    if record.figures is None:
        return
    with naming(folder / PLAN_FILE):
        try:
            json.loads(read_text(folder / PLAN_FILE))
        except ValueError as error:
            raise InputError("is damaged: it is no whole JSON document") from error
    history = read_history(folder / HISTORY_FILE)
    if (
        history["evaluations"][-1] != record.figures.evaluations
        or history["gen"][-1] != record.figures.generations
    ):
        raise InputError(f"{folder / HISTORY_FILE}: is damaged: it ends before the run does")
    if len(record.figures.fitness) > 1 and load_front(folder / FRONT_FILE) is None:
        raise InputError(f"{folder / FRONT_FILE}: is missing")
    if (folder / POPULATION_FILE).exists():
        read_archive(folder / POPULATION_FILE, POPULATION_FORMAT, POPULATION_VERSION)


def read_history(path: Path) -> dict[str, Floats]:
    """The columns of a `history.csv`, with NaN where a row has no value."""
    lines = [row for row in csv.reader(io.StringIO(read_text(path))) if row]
    if len(lines) < 2 or len(set(map(len, lines))) > 1:
        raise InputError(f"{path}: is damaged: it has no rows, or one that is cut short")
    header, *rows = lines
    try:
        table = np.array([[entry or "nan" for entry in row] for row in rows], float)
    except ValueError as error:
        raise InputError(f"{path}: is damaged: {error}") from error
    history = dict(zip(map(as_written, header), table.T, strict=True))
    if absent := [name for name in _REQUIRED_HISTORY_COLUMNS if name not in history]:
        raise InputError(f"{path}: is damaged: it has no column {absent[0]}")
    return history


def save_front(path: Path, front: ParetoSet) -> None:
    header = {
        "format": FRONT_FORMAT,
        "version": FRONT_VERSION,
        "weights": list(map(float, front.weights)),
    }
    arrays: dict[str, np.ndarray] = {
        "genes": front.genes,
        "fitness": front.fitness,
        "entries": front.entries,
    }
    write_archive(path, header, arrays)


def load_front(path: Path) -> ParetoSet | None:
    """Read a run's set, or return None if it has none."""
    if not path.exists():
        return None
    header, arrays = read_archive(path, FRONT_FORMAT, FRONT_VERSION)
    return ParetoSet(
        tuple(header["weights"]), arrays["genes"], arrays["fitness"], arrays["entries"]
    )


def holds_levels(instance: Instance, population: Sequence[Any]) -> bool:
    """Whether the individuals are genes, and not real vectors or another encoding."""
    try:
        genes = np.array(population, float).reshape(len(population), instance.loci)
    except (TypeError, ValueError):
        return False
    return bool(np.isin(genes, np.arange(instance.levels + 1)).all())


def save_population(path: Path, instance: Instance, population: Sequence[Any]) -> None:
    """Write a population. An individual that has not been evaluated gets a fitness of NaN."""
    fitnesses: list[Any] = [getattr(individual, "fitness", Fitness()) for individual in population]
    weights = [float(weight) for weight in fitnesses[0].weights]
    not_evaluated = [np.nan] * len(weights)
    arrays = {
        "genes": np.array(population, np.int16).reshape(len(population), instance.loci),
        "fitness": np.array([fitness.values or not_evaluated for fitness in fitnesses], float),
    }
    write_archive(
        path,
        {"format": POPULATION_FORMAT, "version": POPULATION_VERSION, "weights": weights},
        arrays,
    )


def load_population(path: Path) -> list[Individual]:
    """Read a population. A fitness that was stored as NaN is invalid, in DEAP's sense."""
    if not path.exists():
        raise InputError(
            f"{path.parent}: holds no population. Only runs that are made while keep_populations "
            "is true store one; earlier runs are not repeated for it"
        )
    header, arrays = read_archive(path, POPULATION_FORMAT, POPULATION_VERSION)
    population = [Individual(genes) for genes in arrays["genes"]]
    for individual, values in zip(population, arrays["fitness"], strict=True):
        known = () if np.isnan(values).any() else tuple(values.tolist())
        individual.fitness = fitness_class(tuple(header["weights"]))(known)
    return population
