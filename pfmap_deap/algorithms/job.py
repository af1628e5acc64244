"""What is asked of an algorithm, and what it gives back."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

from deap import tools

from pfmap_deap.algorithms.checkpoint import Checkpoints
from pfmap_deap.algorithms.monitor import Monitor
from pfmap_deap.algorithms.stop import Stop
from pfmap_deap.algorithms.toolbox import Choices, Toolbox
from pfmap_deap.arrays import Genes, Links
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import Schema, suggestion
from pfmap_deap.model.instance import Instance, Objective
from pfmap_deap.model.plan import Plan

Parameters = TypeVar("Parameters", bound=Schema)

# Loaded by name, so that a run imports only its own solver.
_MODULES = {
    "paper": "pfmap_deap.algorithms.paper",
    "memetic": "pfmap_deap.algorithms.memetic",
    "bigm": "pfmap_deap.exact.bigm",
    "power-indexed": "pfmap_deap.exact.power_indexed",
    "hybrid": "pfmap_deap.exact.hybrid",
}


@dataclass(frozen=True)
class Job:
    instance: Instance
    algorithm: str
    objective: Objective = "coverage"
    stop: Stop = field(default_factory=Stop)
    seed: int = 0
    parameters: Mapping[str, Any] = field(default_factory=dict)
    start: Plan | None = None
    folder: Path = Path()  # where the files of named operators are
    checkpoints: Checkpoints | None = None


@dataclass(frozen=True)
class Outcome:
    genes: Genes
    links: Links
    bound: float | None = None
    claimed: float | None = None
    hall_of_fame: tools.HallOfFame | None = None
    notes: tuple[str, ...] = ()
    # The verified value of a solution with continuous powers, which is no plan of the instance.
    continuous: float | None = None


@dataclass(frozen=True)
class Algorithm(Generic[Parameters]):
    parameters: type[Parameters]
    # Raises InputError for a job that cannot run, and returns notes for the user.
    check: Callable[[Job, Parameters], list[str]]
    # The last argument holds the genes and valid links of the job's start plan.
    search: Callable[[Job, Parameters, Toolbox, Monitor, Outcome | None], Outcome]
    equip: Callable[[Toolbox, Parameters, Path], None] = lambda *_: None
    operators: Choices = field(default_factory=dict)
    # Runs every kernel that the algorithm needs, on a tiny instance's toolbox.
    warm_up: Callable[[Toolbox], None] = lambda _: None
    # The time limit of an algorithm that no other limit can stop.
    default_seconds: float | None = None


def find_algorithm(name: str) -> Algorithm[Any]:
    if name not in _MODULES:
        raise InputError(f"algorithm: {name!r} is unknown; {suggestion(str(name), _MODULES)}")
    algorithm: Algorithm[Any] = importlib.import_module(_MODULES[name]).ALGORITHM
    return algorithm
