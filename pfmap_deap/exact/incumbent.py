"""The best valid plan in a solver's process, and the messages that report it to the parent.

A message is a JSON object with any of these keys:

- `genes` and `links`: a better plan.
- `bound`: a lower upper bound.
- `claimed`: the value that the big-M solver gives its latest solution, valid or not.
- `continuous`: the best value that was verified with continuous powers.
- `notes`: sentences for the user.
- `ended_by`: the limit that stopped the solver, or null if it finished. This is the last message.
"""

import math
import time
from collections.abc import Callable
from typing import Any

from pfmap_deap.arrays import Floats, Genes, Ints, Links
from pfmap_deap.evaluator.links import is_served
from pfmap_deap.exact.space import Problem, Space

Send = Callable[[dict[str, Any]], None]

_LARGEST_FINITE_BOUND = 1e19  # solvers write infinity as 1e20


class SolverIncumbent:
    """Keeps a solver's best plan, bound and deadline, and sends each improvement to the parent."""

    def __init__(
        self, problem: Problem, genes: Genes, links: Links, deadline: float, send: Send
    ) -> None:
        self.genes = genes
        self.links = links
        self.value = math.fsum(problem.radio.weight[is_served(links)])
        self.send = send
        self.is_complete = False  # whether the solver came to the end of the whole model
        self._deadline = deadline
        self._bound = math.inf

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.time(), 0.0)

    def offer(self, space: Space, genes: Genes, chosen: Ints) -> None:
        """Keep the valid part of a solver's solution, if that is better than the incumbent."""
        genes = space.problem.gene_bounds.repair(genes)  # rounding may have broken a rule
        kept = space.valid_subset(space.radio.power_mw[genes], chosen)
        value = math.fsum(space.weight[kept])
        if value > self.value:
            self.genes = genes
            self.links = space.links_of(kept)
            self.value = value
            self.send({"genes": genes.tolist(), "links": self.links.tolist()})

    def column_values(self, space: Space) -> Floats:
        """The incumbent as a solution of a model on this space."""
        return space.encode(self.genes, space.columns_of(self.genes, self.links))

    def note(self, text: str) -> None:
        self.send({"notes": [text]})

    def report_empty_model(self) -> None:
        """Report that the whole model has no link, which proves that nobody can be served."""
        self.send({"bound": 0.0})
        self.is_complete = True

    def report_bound(self, space: Space, solvers_bound: float) -> None:
        """Report a bound in the solver's own units. The space must hold the whole instance."""
        if not abs(solvers_bound) < _LARGEST_FINITE_BOUND:
            return
        bound = space.scaling.bound(solvers_bound, self.value)
        if bound < self._bound:
            self._bound = bound
            self.send({"bound": bound})
