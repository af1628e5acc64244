"""The description of an experiment: a TOML file, or the same keys in a dictionary."""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, StringConstraints, model_validator

from pfmap_deap.engine.stop import Stop
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import Schema, check_version, naming, validate
from pfmap_deap.files.text import read_text
from pfmap_deap.model.instance import Objective

VERSION = 2
# Names, or from Python the objects themselves.
Entries = Annotated[list[Any], Field(min_length=1)]
Count = Annotated[int, Field(ge=1)]
Label = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=60)]
Experiment = str | PathLike[str] | Mapping[str, Any]


class Range(Schema):
    """An interval to sample, for designs and tuning. It is of whole numbers if the parameter is."""

    low: float
    high: float
    log: bool = False

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high or (self.log and self.low <= 0):
            raise ValueError("low should be under high, and above 0 on a log scale")
        return self


class Design(Schema):
    kind: Literal["grid", "one-at-a-time", "morris", "sobol"] = "grid"
    samples: Annotated[int, Field(ge=2)] = 16


class Tuning(Schema):
    test_instances: Entries
    trials: Count = 30
    repetitions: Count = 5


class Spec(Schema):
    version: int = VERSION
    instances: Entries
    algorithms: Entries = Field(default=["paper"])
    objective: Objective = "coverage"
    repetitions: Count = 50
    seed: Annotated[int, Field(ge=0)] = 1
    checkpoint_seconds: Annotated[float, Field(ge=0)] = 60.0
    hang_seconds: Annotated[float, Field(gt=0)] | None = None
    keep_populations: bool = False
    stop: Stop = Stop()
    parameters: dict[str, Any] = Field(default={})
    sweep: dict[str, Any] = Field(default={})
    statistics: dict[str, Any] = Field(default={})
    labels: dict[str, Label] = Field(default={})
    design: Design = Design()
    tune: Tuning | None = None


class Description(NamedTuple):
    spec: Spec
    path: Path  # of its file; a dictionary has one too, for its name and its folder


def read_description(experiment: Experiment, name: str = "experiment") -> Description:
    if not isinstance(experiment, Mapping | str | PathLike):
        raise InputError(f"experiment: should be a path or a dictionary, not {experiment!r:.40}")
    path = Path(name if isinstance(experiment, Mapping) else experiment)
    with naming(path):
        document = _listed(experiment) if isinstance(experiment, Mapping) else _read_toml(path)
        check_version(document.get("version", VERSION), VERSION)
        spec = validate(Spec, document)
    return Description(spec.model_copy(update={"stop": spec.stop.bounded()}), path)


def _read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; write paths with / in place of \\" if re.search(r'"[^"\n]*\\', text) else ""
        raise InputError(f"not valid TOML: {error}{hint}") from error


def _listed(table: Mapping[str, Any]) -> dict[str, Any]:
    """Python's other ways to write a list or a number, as TOML would give them."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return _listed(value)
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        return list(value) if isinstance(value, tuple | range) else value

    return {key: value if key == "parameters" else plain(value) for key, value in table.items()}
