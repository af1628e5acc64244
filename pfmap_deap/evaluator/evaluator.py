"""The Python face of the kernels."""

import math
import threading
from array import array
from collections.abc import MutableSequence, Sequence
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from pfmap_deap.arrays import Genes, Ints, Links
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.best_rule import assign, find_options
from pfmap_deap.evaluator.jit import bound
from pfmap_deap.evaluator.network import (
    GainsByReceiver,
    GainsByTransmitter,
    Radio,
    gains_by_receiver,
    gains_by_transmitter,
    make_radio,
    make_windows,
)
from pfmap_deap.evaluator.paper_rule import Tally, make_tally, read_links, score_by_rule
from pfmap_deap.evaluator.result_cache import ResultCache
from pfmap_deap.model.gene_bounds import make_gene_bounds
from pfmap_deap.model.instance import Instance, Objective
from pfmap_deap.model.plan import Plan, genes_of, links_of, make_plan, no_links
from pfmap_deap.model.verifier import require_valid

Rule = Literal["paper", "best"]
# The exchanges that a thorough `best` assignment tries.
THOROUGH = 200_000
_GENE = np.dtype(np.int16)


class _Scratch(threading.local):
    """What the kernels write to. Each thread has its own, so a thread pool can evaluate."""

    def __init__(
        self, instance: Instance, radio: Radio, by_transmitter: GainsByTransmitter
    ) -> None:
        self.tally = make_tally(instance.receivers, instance.transmitters, instance.frequencies)
        self.score = bound(score_by_rule, radio, by_transmitter, self.tally)


class Evaluator:
    """Completes and scores power vectors of one instance."""

    def __init__(self, instance: Instance, objective: Objective = "coverage") -> None:
        self.instance = instance
        self.objective = objective
        self._shape = (instance.loci,)
        self.radio = make_radio(instance, objective)
        self.gene_bounds = make_gene_bounds(instance)
        self.by_transmitter = gains_by_transmitter(instance)
        self._scratch = _Scratch(instance, self.radio, self.by_transmitter)
        # Of the paper's crossover, by couple: about half of a run's couples have met before.
        self.children = ResultCache[tuple[Genes, Genes]](8 * instance.loci + 300)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.instance, self.objective)

    @property
    def tally(self) -> Tally:
        return self._scratch.tally

    @cached_property
    def by_receiver(self) -> GainsByReceiver:
        return gains_by_receiver(self.instance)

    @cached_property
    def windows(self) -> Ints:
        return make_windows(self.by_transmitter)

    def genes(self, levels: Sequence[int] | Genes) -> Genes:
        """Levels as an array for the kernels, sharing memory with an individual."""
        if isinstance(levels, array) and levels.typecode == "h" and len(levels) == self._shape[0]:
            return np.frombuffer(levels, _GENE)
        given = np.asarray(levels)
        if given.shape != self._shape:
            given = self._flat(given)
        if given.dtype == np.int16:
            return given if given.flags.carray else given.copy()
        if given.dtype.kind not in "biuf":
            raise InputError(f"genes should be numbers, not {given[0]!r:.40}")
        self.check_levels(given)
        return given.astype(np.int16)

    def _flat(self, given: Any) -> Any:
        table = (self.instance.transmitters, self.instance.frequencies)
        if given.shape == table:
            return given.ravel()
        found = given.size if given.ndim == 1 else f"the shape {given.shape}"
        raise InputError(
            f"a chromosome needs {self.instance.loci} genes, or a table of {table[0]} transmitters "
            f"by {table[1]} frequencies, not {found}"
        )

    def repaired(self, levels: Sequence[int] | Genes) -> Genes:
        """As `genes`, made to keep the rules."""
        genes = self.genes(levels)
        if self.gene_bounds.binding:
            self.check_levels(genes)
        return self.gene_bounds.repair(genes)

    def repair(self, individual: Any) -> Any:
        """The individual made to keep the rules, in place if it can be changed."""
        given, genes = self.genes(individual), self.repaired(individual)
        if isinstance(individual, np.ndarray) and individual.flags.writeable:
            individual[...] = genes.reshape(individual.shape)
        elif isinstance(individual, MutableSequence) and len(individual) == len(genes):
            for locus in np.flatnonzero(genes != given).tolist():
                individual[locus] = int(genes[locus])
        else:
            return genes
        return individual

    def check_levels(self, genes: Genes) -> None:
        """Raise for a gene that is no level: kernels do not check their indexes."""
        for locus in np.flatnonzero(
            (genes < 0) | (genes > self.instance.levels) | (genes % 1 != 0)
        ):
            raise InputError(
                f"gene {locus} is {genes[locus]}, but levels are whole numbers "
                f"from 0 to {self.instance.levels}"
            )

    def score(self, genes: Sequence[int] | Genes) -> float:
        """The objective value under the paper's rule."""
        value: float = self._scratch.score(self.genes(genes))
        if value < 0:
            self.check_levels(self.genes(genes))
        return value

    def value(self, links: Links) -> float:
        return math.fsum(self.radio.weight[links[:, 0] >= 0].tolist())

    def power_mw(self, genes: Genes) -> float:
        return float(self.radio.power_mw[genes].sum())

    def links(self, genes: Genes, rule: Rule, hint: Links | None = None) -> Links:
        """A full assignment by either rule; `best` takes its time."""
        if rule not in get_args(Rule):
            raise InputError(f"assignment: should be paper or best, not {rule!r}")
        return (
            self.paper_links(genes) if rule == "paper" else self.best_links(genes, hint, THOROUGH)
        )

    def complete(self, plan: Plan) -> tuple[Genes, Links]:
        """A plan's powers, repaired, with `best` links that keep what is valid of its own."""
        genes = self.gene_bounds.repair(genes_of(self.instance, plan.power_dbm))
        return genes, self.links(genes, "best", links_of(self.instance, plan))

    def plan(self, genes: Genes, links: Links) -> Plan:
        """These as a plan that has passed the verifier."""
        plan = make_plan(self.instance, genes, links)
        require_valid(self.instance, plan)
        return plan

    def paper_links(self, genes: Genes) -> Links:
        self.score(genes)
        links = no_links(self.instance.receivers)
        read_links(self.radio, self.tally, links)
        return links

    def best_links(self, genes: Genes, hint: Links | None, tries: int) -> Links:
        """Links worth at least the paper's rule, and at least `hint` if that is valid."""
        by_rule = self.score(genes)
        options = find_options(self.radio, self.by_receiver, genes)
        links = assign(self.radio, options, len(genes), hint, tries)
        if self.value(links) < by_rule:
            links = assign(self.radio, options, len(genes), self.paper_links(genes), tries)
        return links


_last_unpickled: dict[tuple[str, Objective], Evaluator] = {}


def _unpickled(instance: Instance, objective: Objective) -> Evaluator:
    """A process pool sends the evaluator with every batch, and it is laid out only once."""
    key = instance.digest, objective
    if key not in _last_unpickled:
        _last_unpickled.clear()
        _last_unpickled[key] = Evaluator(instance, objective)
    return _last_unpickled[key]
