"""The `Evaluator`, through which the rest of the project uses the assignment kernels."""

import threading
from array import array
from collections.abc import Callable, MutableSequence, Sequence
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from pfmap_deap.arrays import Floats, Genes, Links
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.best_rule import find_options
from pfmap_deap.evaluator.jit import Records, bind_kernel
from pfmap_deap.evaluator.network import (
    GainsByReceiver,
    GainsByTransmitter,
    Radio,
    gains_by_receiver,
    gains_by_transmitter,
    make_radio,
    make_windows,
)
from pfmap_deap.evaluator.paper_rule import RuleState, make_rule_state, read_links, score_by_rule
from pfmap_deap.evaluator.result_cache import ResultCache
from pfmap_deap.evaluator.valuations import Throughput, Valuation, WeightedSum
from pfmap_deap.model.gene_bounds import GeneBounds, make_gene_bounds
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.objectives import Objective
from pfmap_deap.model.plan import Plan, genes_of, links_of, make_plan, no_links
from pfmap_deap.model.verifier import require_valid

Rule = Literal["paper", "best"]
# The number of exchanges that a thorough `best` assignment tries.
THOROUGH = 200_000
_GENE = np.dtype(np.int16)
_MAX_BATCH_SIZE = 2048
_SIGNALS_PER_BATCH = 10_000_000  # which take a few milliseconds


class _Scratch(threading.local):
    """The arrays that kernels write to. Each thread has its own, so a thread pool can evaluate."""

    def __init__(
        self, instance: Instance, radio: Radio, by_transmitter: GainsByTransmitter
    ) -> None:
        self.rule_state = make_rule_state(
            instance.receivers, instance.transmitters, instance.frequencies
        )
        self.values = np.empty(_MAX_BATCH_SIZE)
        self.score = bind_kernel(score_by_rule, radio, by_transmitter, self.rule_state, self.values)
        self.operator_kernels: dict[object, Callable[..., Any]] = {}


class Evaluator:
    """Scores the power vectors of one instance, and finds the links that go with them.

    There are two assignment rules. `paper` is the paper's fast rule, and `best` is a local search
    that is never worse.
    """

    def __init__(self, instance: Instance, objective: Objective | None = "coverage") -> None:
        """With None for the objective, it is the instance's."""
        self.instance = instance
        self.objective = instance.chosen_objective(objective)
        self._shape = (instance.loci,)
        self.radio = make_radio(instance, self.objective)
        valuation = Throughput if self.radio.shares_bandwidth else WeightedSum
        self.valuation: Valuation = valuation(instance, self.radio)
        self.gene_bounds = make_gene_bounds(instance)
        self.by_transmitter = gains_by_transmitter(instance)
        self._scratch = _Scratch(instance, self.radio, self.by_transmitter)
        signals = len(self.by_transmitter.gain) * instance.frequencies
        self.batch_size = min(max(_SIGNALS_PER_BATCH // signals, 1), _MAX_BATCH_SIZE)
        # The caches of the fitness and of the paper's crossover. Most of a run's individuals
        # recur, and about half of its couples.
        gene_bytes, link_bytes = 2 * instance.loci, 12 * instance.receivers
        self.known_values = ResultCache[tuple[float]](gene_bytes)  # by the genes
        self.known_links = ResultCache[Links](gene_bytes + 2 * link_bytes)  # by genes and hint
        # By the parents: both children, and the number of candidates that were scored for them.
        self.children = ResultCache[tuple[Genes, Genes, int]](4 * gene_bytes + 500)
        # Operators add here the candidates that they score without a counted evaluation.
        self.uncounted_scorings = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.instance, self.objective)

    @property
    def rule_state(self) -> RuleState:
        """The calling thread's working arrays for the paper's rule."""
        return self._scratch.rule_state

    def bound(self, compiled: Callable[..., Any]) -> Callable[..., Any]:
        """A kernel with `radio`, `by_transmitter`, `rule_state` and `windows` fixed."""
        kernels = self._scratch.operator_kernels
        if compiled not in kernels:
            fixed = (self.radio, self.by_transmitter, self.rule_state, self.windows)
            kernels[compiled] = bind_kernel(compiled, *fixed)
        return kernels[compiled]

    @cached_property
    def by_receiver(self) -> GainsByReceiver:
        return gains_by_receiver(self.instance)

    @cached_property
    def windows(self) -> Records:
        return make_windows(self.by_transmitter)

    # Released names, which users' code reaches through `toolbox.evaluator`. Their copies of the
    # memetic algorithm read `audiences.gain`, and their operators may read the others.

    @property
    def audiences(self) -> GainsByTransmitter:
        return self.by_transmitter

    @property
    def hearing(self) -> GainsByReceiver:
        return self.by_receiver

    @property
    def permits(self) -> GeneBounds:
        return self.gene_bounds

    def genes(self, levels: Sequence[int] | Genes) -> Genes:
        """The levels as an array for the kernels. It shares its memory with an `Individual`."""
        if isinstance(levels, array) and levels.typecode == "h" and len(levels) == self._shape[0]:
            return np.frombuffer(levels, _GENE)
        given = np.asarray(levels)
        if given.shape != self._shape:
            given = self._flatten_table(given)
        if given.dtype == np.int16:
            return given if given.flags.carray else given.copy()
        if given.dtype.kind not in "biuf":
            raise InputError(f"genes should be numbers, not {given[0]!r:.40}")
        self.check_levels(given)
        return given.astype(np.int16)

    def _flatten_table(self, given: Any) -> Any:
        """Flatten a table of transmitters by frequencies, and refuse any other shape."""
        table = (self.instance.transmitters, self.instance.frequencies)
        if given.shape == table:
            return given.ravel()
        found = given.size if given.ndim == 1 else f"the shape {given.shape}"
        raise InputError(
            f"a chromosome needs {self.instance.loci} genes, or a table of {table[0]} transmitters "
            f"by {table[1]} frequencies, not {found}"
        )

    def repaired(self, levels: Sequence[int] | Genes) -> Genes:
        """The levels as an array, changed where needed to keep the instance's rules."""
        genes = self.genes(levels)
        if self.gene_bounds.binding:
            self.check_levels(genes)
        return self.gene_bounds.repair(genes)

    def repair(self, individual: Any) -> Any:
        """Make an individual keep the rules, in place if it is mutable, and return the result."""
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
        """Raise an error if a gene is not a level, since kernels do not check their indexes."""
        is_invalid = (genes < 0) | (genes > self.instance.levels) | (genes % 1 != 0)
        if is_invalid.any():
            locus = is_invalid.argmax()
            raise InputError(
                f"gene {locus} is {genes[locus]}, but levels are whole numbers "
                f"from 0 to {self.instance.levels}"
            )

    def score(self, genes: Sequence[int] | Genes) -> float:
        """The objective value under the paper's rule."""
        value: float = self._scratch.score(self.genes(genes))
        if value < 0:  # the kernel met a gene that is not a level
            self.check_levels(self.genes(genes))
        return value

    def scores(self, rows: Genes) -> Floats:
        """As `score`, for each of 1 to `batch_size` rows of a C-contiguous array."""
        self._scratch.score(rows.ravel())
        values = self._scratch.values[: len(rows)].copy()
        if values.min() < 0:
            self.check_levels(rows[values.argmin()])
        return values

    def value(self, links: Links) -> float:
        """The objective value of an assignment."""
        return self.valuation.value(links)

    def power_mw(self, genes: Genes) -> float:
        """The total power of all cells."""
        return float(self.radio.power_mw[genes].sum())

    def links(self, genes: Genes, rule: Rule, hint: Links | None = None) -> Links:
        """The assignment by either rule. For `best`, this is the thorough and slow search."""
        if rule not in get_args(Rule):
            raise InputError(f"assignment: should be paper or best, not {rule!r}")
        if rule == "paper":
            return self.paper_links(genes)
        return self.best_links(genes, hint, THOROUGH)

    def complete(self, plan: Plan) -> tuple[Genes, Links]:
        """A plan's powers, repaired, with `best` links that keep what is valid of its own."""
        genes = self.gene_bounds.repair(genes_of(self.instance, plan.power_dbm))
        return genes, self.links(genes, "best", links_of(self.instance, plan))

    def plan(self, genes: Genes, links: Links) -> Plan:
        """Make a plan of genes and links, and check it with the verifier."""
        plan = make_plan(self.instance, genes, links, self.objective)
        require_valid(self.instance, plan)
        return plan

    def paper_links(self, genes: Genes) -> Links:
        """The assignment by the paper's rule."""
        self.score(genes)
        links = no_links(self.instance.receivers)
        read_links(self.radio, self.rule_state, links)
        return links

    def best_links(self, genes: Genes, hint: Links | None, tries: int) -> Links:
        """The `best` assignment after `tries` exchanges.

        Its value is at least that of the paper's rule, and that of `hint` if the hint is valid.
        """
        paper_value = self.score(genes)
        options = find_options(self.radio, self.by_receiver, genes)
        links = self.valuation.assign(options, hint, tries)
        # The exact assignment for throughput can fall short only by rounding.
        if not self.radio.shares_bandwidth and self.value(links) < paper_value:
            links = self.valuation.assign(options, self.paper_links(genes), tries)
        return links


_last_unpickled: dict[tuple[str, Objective], Evaluator] = {}


def _unpickled(instance: Instance, objective: Objective) -> Evaluator:
    """Reuse the last evaluator, since a process pool sends the same one with every batch."""
    key = instance.digest, objective
    if key not in _last_unpickled:
        _last_unpickled.clear()
        _last_unpickled[key] = Evaluator(instance, objective)
    return _last_unpickled[key]
