"""The built-in algorithms, one a file. Each is written as a user's own would be."""

from pfmap_deap.algorithms import bigm, hybrid, memetic, paper, power_indexed, tradeoff
from pfmap_deap.engine.algorithm import Algorithm
from pfmap_deap.engine.parameters import Parameters
from pfmap_deap.files.documents import naming
from pfmap_deap.usercode.loading import Function, ResolvedFunction, UserCode, name_of

BUILT_IN: dict[str, Function] = {
    "paper": paper.paper,
    "memetic": memetic.memetic,
    "tradeoff": tradeoff.tradeoff,
    "bigm": bigm.bigm,
    "power-indexed": power_indexed.power_indexed,
    "hybrid": hybrid.hybrid,
}


def find_algorithm(given: object, code: UserCode, name: str | None = None) -> Parameters:
    """A built-in name, `file.py:function` or a function, with the parameters that it takes."""
    with naming("algorithm"):
        named = code.find(given, BUILT_IN)
    return Parameters(Algorithm(name or _usual_name(named), named), code)


def _usual_name(named: ResolvedFunction) -> str:
    if not named.is_own:
        return next(name for name, function in BUILT_IN.items() if function is named.function)
    return named.root.name if named.root else name_of(named.function)
