"""The best verified plan of a solver's process, and the news that it sends home."""

import math
import time
from collections.abc import Callable
from typing import Any

from pfmap_deap.arrays import Floats, Genes, Ints, Links
from pfmap_deap.exact.space import Problem, Space


class Incumbent:
    def __init__(
        self,
        problem: Problem,
        genes: Genes,
        links: Links,
        deadline: float,
        send: Callable[[dict[str, Any]], None],
    ) -> None:
        self.genes, self.links, self.send = genes, links, send
        self._radio, self._deadline = problem.radio, deadline
        self.value = math.fsum(problem.radio.weight[links[:, 0] >= 0])
        self._bound = math.inf
        self.is_complete = False  # whether the solver came to the end of the whole model

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.time(), 0.0)

    def offer(self, space: Space, genes: Genes, chosen: Ints) -> bool:
        """Keep what survives of a solver's solution, if that is worth more than the incumbent."""
        genes = space.problem.gene_bounds.repair(genes)  # rounding may have broken a rule
        kept = space.survivors(self._radio.power_mw[genes], chosen)
        value = math.fsum(space.weight[kept])
        if value <= self.value:
            return False
        self.genes, self.links, self.value = genes, space.links_of(kept), value
        self.send({"genes": genes.tolist(), "links": self.links.tolist()})
        return True

    def start_values(self, space: Space) -> Floats:
        return space.encode(self.genes, space.columns_of(self.genes, self.links))

    def note(self, text: str) -> None:
        self.send({"notes": [text]})

    def prove_nobody(self) -> None:
        """The whole model has no link."""
        self.send({"bound": 0.0})
        self.is_complete = True

    def prove(self, space: Space, solvers_bound: float) -> None:
        """Report a solver's bound, in its own units, on a space that holds the whole instance."""
        if not abs(solvers_bound) < 1e19:  # solvers write infinity as 1e20
            return
        bound = space.scaling.bound(solvers_bound, self.value)
        if bound < self._bound:
            self._bound = bound
            self.send({"bound": bound})
