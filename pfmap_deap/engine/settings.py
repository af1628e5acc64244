"""An algorithm with a value for each of its parameters, ready to be put on a toolbox."""

from typing import Any, NamedTuple

from pfmap_deap.engine.algorithm import Algorithm
from pfmap_deap.evaluator.evaluator import Rule
from pfmap_deap.usercode.loading import ResolvedFunction


class BoundFunction(NamedTuple):
    """An algorithm, operator or statistic with the values of its parameters."""

    named: ResolvedFunction
    arguments: dict[str, Any]
    injected: list[str]  # the arguments that the toolbox fills in, such as `rng`


class AlgorithmSettings(NamedTuple):
    algorithm: Algorithm
    values: dict[str, Any]  # of every parameter
    given: dict[str, Any]  # those that the user gave
    chosen: set[str]  # of those given, the ones that differ from the defaults
    function: BoundFunction  # the algorithm's function
    operators: dict[str, BoundFunction]  # by slot
    rule: Rule
    weights: tuple[float, ...] | None

    @property
    def own_code(self) -> list[BoundFunction]:
        """The algorithm and the operators that are a user's."""
        return [one for one in (self.function, *self.operators.values()) if one.named.is_own]

    @property
    def has_local_search(self) -> bool:
        """Whether the toolbox has the slot `improve`, and so may need the annealing kernels."""
        return "improve" in self.operators

    @property
    def warm_up_algorithm(self) -> str:
        """The built-in algorithm that uses the same kernels, and so can compile them beforehand."""
        return "memetic" if self.has_local_search else "paper"
