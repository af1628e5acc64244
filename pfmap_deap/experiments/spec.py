"""The experiment file."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from pfmap_deap.algorithms.stop import Stop
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import Schema, check_version, naming, validate
from pfmap_deap.files.text import read_text
from pfmap_deap.model.instance import Objective

VERSION = 1
Names = Annotated[list[str], Field(min_length=1)]
Count = Annotated[int, Field(ge=1)]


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
    test_instances: Names
    trials: Count = 30
    repetitions: Count = 5


class Spec(Schema):
    version: int = VERSION
    instances: Names
    algorithms: Names = Field(default=["paper"])
    objective: Objective = "coverage"
    repetitions: Count = 50
    seed: Annotated[int, Field(ge=0)] = 1
    checkpoint_seconds: Annotated[float, Field(ge=0)] = 60.0
    stop: Stop = Stop()
    parameters: dict[str, Any] = Field(default={})
    sweep: dict[str, Any] = Field(default={})
    design: Design = Design()
    tune: Tuning | None = None


def read_spec(path: Path) -> Spec:
    with naming(path):
        text = read_text(path)
        try:
            document = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            hint = "; write paths with / in place of \\" if re.search(r'"[^"\n]*\\', text) else ""
            raise InputError(f"not valid TOML: {error}{hint}") from error
        check_version(document.get("version", VERSION), VERSION)
        spec = validate(Spec, document)
        if len(set(spec.algorithms)) < len(spec.algorithms):
            raise InputError("algorithms: one is listed twice")
        return spec.model_copy(update={"stop": spec.stop.bounded()})
