"""Statistics that explain a stall: what a population has lost, and what its operators achieve."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from pfmap_deap.engine.best import Values
from pfmap_deap.errors import InputError
from pfmap_deap.operators.evaluation import Scoring

WATCHED_SLOTS = ("mate", "mutate")
# Each column is a share from 0 to 1, of what this says.
MEANINGS = {
    "loci_alive": "loci that are on in some individual",
    "levels_alive": "pairs of a locus and a level that some individual has",
    "distinct": "individuals that remain if copies are removed",
    "repeats": "a generation's evaluations whose genes had been evaluated before",
    "mate_success": "crossovers with a child that is fitter than both parents",
    "mutate_success": "mutations that made an individual fitter",
}
REVISION = "diagnostics-1"  # stored as the hash of each of these statistics


class Diagnostics:
    """Is told of each evaluation and each call of an operator, and sums them up by generation."""

    def __init__(self, scoring: Scoring) -> None:
        self._scoring = scoring
        self._fitness: dict[int, Values] = {}  # weighted, by the hash of the genes
        self._evaluations = 0
        self._repeats = 0
        # By slot, the genes that went into each call and those that came out.
        self._calls: dict[str, list[tuple[list[bytes], list[bytes]]]] = defaultdict(list)

    def genes_of(self, individuals: Sequence[Any]) -> list[bytes]:
        """Return copies of their genes, or none if they are in another encoding."""
        try:
            return [self._scoring.evaluator.genes(one).tobytes() for one in individuals]
        except (InputError, TypeError, ValueError):
            return []

    def on_evaluation(self, individual: Any, weighted: Values) -> None:
        genes = self.genes_of([individual])
        if not genes:
            return
        key = hash(genes[0])
        self._evaluations += 1
        if key in self._fitness:
            self._repeats += 1
        self._fitness[key] = weighted

    def on_operator(self, slot: str, given: list[bytes], returned: Sequence[Any]) -> None:
        if given and (results := self.genes_of(returned)):
            self._calls[slot].append((given, results))

    def measure(self, population: Sequence[Any], has_own_fitness: bool) -> dict[str, float | None]:
        """Return the columns of a generation, and start on the next."""
        columns: dict[str, float | None] = {}
        if rows := self.genes_of(population):
            genes = np.frombuffer(b"".join(rows), np.int16).reshape(len(rows), -1)
            is_present = np.zeros((genes.shape[1], self._scoring.evaluator.instance.levels + 1))
            is_present[np.arange(genes.shape[1]), genes] = 1
            columns["loci_alive"] = float(genes.any(axis=0).mean())
            columns["levels_alive"] = float(is_present[:, 1:].mean())
            columns["distinct"] = len(set(rows)) / len(rows)
        if self._evaluations:
            columns["repeats"] = self._repeats / self._evaluations
        for slot, calls in self._calls.items():
            outcomes = [self._has_succeeded(*call, has_own_fitness) for call in calls]
            if known := [outcome for outcome in outcomes if outcome is not None]:
                columns[f"{slot}_success"] = sum(known) / len(known)
        self._evaluations = self._repeats = 0
        self._calls.clear()
        return dict.fromkeys(MEANINGS) | columns

    def _has_succeeded(
        self, given: list[bytes], results: list[bytes], has_own_fitness: bool
    ) -> bool | None:
        """Genes that the run never evaluated are scored now. A user's fitness is not called for
        that, since it may have effects, so such a call has no outcome.
        """
        values = []
        for genes in (*given, *results):
            weighted = self._fitness.get(hash(genes))
            if weighted is None and has_own_fitness:
                return None
            values.append(weighted or (self._scoring.value(np.frombuffer(genes, np.int16).copy()),))
        return max(values[len(given) :]) > max(values[: len(given)])
