"""The built-in algorithms, one a file. Each is written as a user's own would be."""

from pfmap_deap.algorithms import bigm, hybrid, memetic, paper, power_indexed
from pfmap_deap.engine.algorithm import Algorithm
from pfmap_deap.engine.parameters import Parameters
from pfmap_deap.files.documents import naming
from pfmap_deap.usercode.loading import Function, UserCode, name_of

BUILT_IN: dict[str, Function] = {
    "paper": paper.paper,
    "memetic": memetic.memetic,
    "bigm": bigm.bigm,
    "power-indexed": power_indexed.power_indexed,
    "hybrid": hybrid.hybrid,
}


def find_algorithm(given: object, code: UserCode, name: str | None = None) -> Parameters:
    """A built-in name, `file.py:function` or a function, with the parameters that it takes."""
    with naming("algorithm"):
        named = code.find(given, BUILT_IN)
    if not named.is_own:
        usual = next(title for title, function in BUILT_IN.items() if function is named.function)
    else:
        usual = named.root.name if named.root else name_of(named.function)
    return Parameters(Algorithm(name or usual, named), code)
