"""The built-in algorithms, one a file. Each is written as a user's own would be."""

from pfmap_deap.algorithms import bigm, hybrid, memetic, paper, power_indexed, tradeoff
from pfmap_deap.engine.algorithm import Function

BUILT_IN: dict[str, Function] = {
    "paper": paper.paper,
    "memetic": memetic.memetic,
    "tradeoff": tradeoff.tradeoff,
    "bigm": bigm.bigm,
    "power-indexed": power_indexed.power_indexed,
    "hybrid": hybrid.hybrid,
}
