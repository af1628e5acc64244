"""The schema of an experiment, and reading it from a TOML file or a dictionary."""

import re
import tomllib
from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, StringConstraints, model_validator

from pfmap_deap.engine.diagnostics import MEANINGS
from pfmap_deap.engine.population_statistics import statistic_of
from pfmap_deap.engine.stop import Stop
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.manifest import Limits
from pfmap_deap.files.documents import Schema, check_version, naming, suggestion, validate
from pfmap_deap.files.text import read_text
from pfmap_deap.model.objectives import OBJECTIVES, Objective

SPEC_VERSION = 4
_BACKSLASH_IN_STRING = re.compile(r'"[^"\n]*\\')
# These measures have a direction of their own.
_DIRECTED = (*OBJECTIVES, "power", "fitness", "hypervolume")
_FURTHER_OBJECTIVE = re.compile(r"fitness_([2-9]|[1-9]\d+)")
_BUILT_IN_STATISTICS = ("mean", "diversity")

PathOrMapping = str | PathLike[str] | Mapping[str, Any]
NamesOrObjects = Annotated[list[Any], Field(min_length=1)]
Count = Annotated[int, Field(ge=1)]
Label = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=60)]


class RangeSpec(Schema):
    """An interval in `[sweep]`, which a sampled design or the tuner draws values from."""

    low: float
    """The lower end."""
    high: float
    """The upper end."""
    log: bool = False
    """Whether values are spread evenly in their logarithm."""

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.low >= self.high or (self.log and self.low <= 0):
            raise ValueError("low should be under high, and above 0 on a log scale")
        return self


class DesignSpec(Schema):
    """The `[design]` table, which says how swept values are combined."""

    kind: Literal["grid", "one-at-a-time", "morris", "sobol"] = "grid"
    """How the swept values are combined into configurations."""
    samples: Annotated[int, Field(ge=2)] = 16
    """The number of Morris trajectories, or of Sobol base samples."""


class TuningSpec(Schema):
    """The `[tune]` table."""

    test_instances: NamesOrObjects
    """The instances on which the winner is tested. They must differ from `instances`."""
    trials: Count = 30
    """The most points of the sweep that are tried."""
    repetitions: Count = 5
    """The runs of each trial on each instance."""


class VariantSpec(Schema):
    """One table under `[variants]`."""

    algorithm: Any = "paper"
    """A built-in name, or your own as `file.py:function`."""
    parameters: dict[str, Any] = Field(default={})
    """Its fixed values, which override those of `[parameters]`, and are not swept."""
    repetitions: Count | None = None
    """Its own number of repetitions."""
    stop: Stop | None = None
    """Its own limits, which replace all those of the experiment."""


class ExperimentSpec(Schema):
    """The keys of an experiment's file."""

    version: int = SPEC_VERSION
    """The version of the format."""
    instances: NamesOrObjects
    """Built-in names, or files relative to this one."""
    algorithms: NamesOrObjects = Field(default=["paper"])
    """Built-in names, or your own as `file.py:function`."""
    variants: dict[Label, VariantSpec] = Field(default={})
    """Named algorithms with their parameters, in place of `algorithms`."""
    baseline: str | None = None
    """The configuration with which the others are compared. By default, it is the first variant,
    or the defaults of a one-at-a-time design."""
    objective: Objective = "coverage"
    """What the runs maximise. If it is not given, instances that name an objective decide."""
    measure: str | None = None
    """What the report ranks and tests. By default, it is what the runs optimised."""
    reference_point: Annotated[list[float], Field(min_length=2)] | None = None
    """The reference point of the hypervolume, in the units of the fitness."""
    repetitions: Count = 50
    """How often each configuration runs on each instance."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The seed from which each repetition's seed is derived."""
    checkpoint_seconds: Annotated[float, Field(ge=0)] = 60.0
    """How often a running repetition stores its state."""
    hang_seconds: Annotated[float, Field(gt=0)] | None = None
    """How long your own code may evaluate nothing before its repetition fails."""
    keep_populations: bool = False
    """Whether each run's last population is stored."""
    extendable: bool = False
    """Whether each run keeps its last checkpoint, so that a raised limit continues it."""
    stop: Stop = Stop()
    """The limits of each run."""
    parameters: dict[str, Any] = Field(default={})
    """Fixed values of parameters. `[parameters.NAME]` applies to one algorithm or variant."""
    sweep: dict[str, Any] = Field(default={})
    """A list of values, or a range, for each parameter that varies. `[sweep.NAME]` applies to one
    algorithm or variant."""
    diagnostics: bool = False
    """Whether runs record the statistics that explain a stall."""
    statistics: dict[str, Any] = Field(default={})
    """Functions of the population, as in `distinct = "mine.py:distinct"`."""
    best_known: dict[str, Annotated[float, Field(gt=0)]] = Field(default={})
    """The best value known of the objective, by instance, for gaps and targets."""
    labels: dict[str, Label] = Field(default={})
    """Short names for configurations in figures and tables."""
    design: DesignSpec = DesignSpec()
    """How the sweep is turned into configurations."""
    tune: TuningSpec | None = None
    """The settings of `pfmap tune`."""

    @model_validator(mode="after")
    def _check_variants(self) -> Self:
        if self.variants and "algorithms" in self.model_fields_set:
            raise ValueError("variants: do not go with algorithms; give each variant its algorithm")
        return self


def as_limits(stop: Stop) -> Limits:
    """Limits as a manifest stores them."""
    return stop.bounded().model_dump(exclude_none=True)


class Experiment(NamedTuple):
    """An experiment's keys, and the path of its file.

    The path gives the experiment its name, and relative paths start from its folder. An experiment
    from a dictionary therefore has a path too, though no file exists there.
    """

    spec: ExperimentSpec
    path: Path


def read_experiment(source: PathOrMapping, name: str = "experiment") -> Experiment:
    """Read and validate a TOML file, or a dictionary, which is then called `name`."""
    if not isinstance(source, Mapping | str | PathLike):
        raise InputError(f"experiment: should be a path or a dictionary, not {source!r:.40}")
    path = Path(name if isinstance(source, Mapping) else source)
    with naming(path):
        document = _as_toml_table(source) if isinstance(source, Mapping) else _read_toml(path)
        check_version(document.get("version", SPEC_VERSION), SPEC_VERSION)
        spec = validate(ExperimentSpec, document)
        if spec.measure is not None:
            parse_measure(spec.measure, [*spec.statistics, *(MEANINGS if spec.diagnostics else ())])
    return Experiment(spec.model_copy(update={"stop": spec.stop.bounded()}), path)


def _read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        message = f"not valid TOML: {error}"
        if _BACKSLASH_IN_STRING.search(text):
            message += "; write paths with / in place of \\"
        raise InputError(message) from error


def _as_toml_table(table: Mapping[str, Any]) -> dict[str, Any]:
    """Turn tuples, ranges and NumPy values into lists and numbers, except under `parameters`."""
    return {
        key: value if key == "parameters" else _as_toml_value(value) for key, value in table.items()
    }


def _as_toml_value(value: Any) -> Any:
    if isinstance(value, Mapping):
        return _as_toml_table(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, tuple | range):
        return list(value)
    return value


class MeasureName(NamedTuple):
    name: str
    is_statistic: bool
    is_minimised: bool = False  # whether a statistic's name had the prefix `min:`


def parse_measure(text: object, statistics: Collection[str]) -> MeasureName:
    """Check a measure's name. That of a statistic may have the prefix `min:` or `max:`."""
    if not isinstance(text, str):
        raise InputError(f"measure: should be a name, not {text!r:.40}")
    all_statistics = [*statistics, *_BUILT_IN_STATISTICS]
    # A released program may have a statistic of its own with this name.
    is_own = text == "throughput" and text in statistics
    if not is_own and (text in _DIRECTED or _FURTHER_OBJECTIVE.fullmatch(text)):
        return MeasureName(text, is_statistic=False)
    if text in all_statistics or statistic_of(text, statistics):
        return MeasureName(text, is_statistic=True)
    prefix, _, name = text.partition(":")
    if prefix in ("min", "max") and (name in all_statistics or statistic_of(name, statistics)):
        return MeasureName(name, is_statistic=True, is_minimised=prefix == "min")
    if prefix in ("min", "max") and name in _DIRECTED:
        raise InputError(f"measure: {name} has a direction of its own, so leave out {prefix}:")
    raise InputError(
        f"measure: {text!r} is unknown; {suggestion(text, [*_DIRECTED, *all_statistics])}"
    )
