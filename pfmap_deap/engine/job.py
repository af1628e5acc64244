"""What is asked of an algorithm."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pfmap_deap.engine.algorithm import Setup
from pfmap_deap.engine.checkpoint import Checkpoints
from pfmap_deap.engine.history import check_statistic_name
from pfmap_deap.engine.parameters import AlgorithmSettings, BoundFunction, offered_to
from pfmap_deap.engine.stop import Stop
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import naming
from pfmap_deap.model.instance import Instance, Objective
from pfmap_deap.model.plan import Plan
from pfmap_deap.usercode.loading import UserCode


@dataclass(frozen=True)
class Job:
    instance: Instance
    settings: AlgorithmSettings
    objective: Objective = "coverage"
    stop: Stop = field(default_factory=Stop)
    seed: int = 0
    start: Plan | None = None
    statistics: Mapping[str, BoundFunction] = field(default_factory=dict)
    checkpoints: Checkpoints | None = None

    @property
    def own_code(self) -> list[object]:
        """All of a user's that may keep something from one generation to the next."""
        bound = [*self.settings.own_code, *self.statistics.values()]
        return [(one.named.function, one.arguments) for one in bound]

    def check(self) -> Setup:
        """Raise InputError if the job cannot run."""
        instance, settings, algorithm = self.instance, self.settings, self.settings.algorithm
        instance.weights(self.objective)
        if not 0 <= self.seed < 2**63:
            raise InputError(f"seed: should be from 0 to 2^63 - 1, not {self.seed}")
        size = settings.values.get("population_size") or instance.loci * instance.levels
        setup = Setup(instance, settings.values, frozenset(settings.given), self.stop, size)
        if algorithm.traits.prepare:
            algorithm.traits.prepare(setup)
        stop = setup.stop = setup.stop.bounded()
        if algorithm.takes_run:
            return setup
        cause = f"{algorithm.name} has no second argument, `run`, and so no generations"
        if not (stop.seconds or stop.evaluations):
            raise InputError(f"{cause}; give a limit on evaluations or seconds")
        if stop.generations is not None or stop.stagnation or self.statistics:
            setup.notes.append(f"{cause}: their limits and statistics do not apply to it.")
        return setup


def find_statistics(given: Mapping[str, Any], code: UserCode) -> dict[str, BoundFunction]:
    if not isinstance(given, Mapping):
        raise InputError("statistics: should map each name to a function of the population")
    found = {}
    for name, function in given.items():
        with naming("statistics"):
            check_statistic_name(name)
        with naming(f"statistics.{name}"):
            named = code.find(function, {})
        found[name] = BoundFunction(named, named.arguments, offered_to(named.function))
    return found
