"""`toolbox.local_state`: an individual whose single changes are valued quickly, and counted."""

import operator
from typing import Any

import numpy as np

from pfmap_deap.arrays import Genes
from pfmap_deap.engine.slots import begin_evaluation
from pfmap_deap.engine.state import RunState
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.model.instance import TOLERANCE
from pfmap_deap.operators.individual import Individual, assignment_hint
from pfmap_deap.search.balanced_changes import BalancedVector
from pfmap_deap.search.single_changes import IncrementalVector

_RULE_NOTE = (
    "local_state assigns receivers by the best rule, so the plan has that rule, while evaluate "
    'keeps the paper\'s. Set assignment = "best" to have both alike.'
)


class LocalState:
    """An individual on which single changes can be tried quickly.

    Its values are those of the objective under the `best` assignment, and a run that uses it gets
    its plan by that rule. Without demands they are exact. With demands they are estimates, because
    only the receivers whose links have changed choose again. Under the objective throughput they
    are exact, but hardly quicker than `evaluate`.

    With a fitness of your own, changes are still counted, but only what you pass to `evaluate` can
    become the plan.

    Attributes:
        value: The objective's value at `genes`.
    """

    def __init__(self, evaluator: Evaluator, run_state: RunState, individual: Any) -> None:
        self._evaluator = evaluator
        self._run_state = run_state
        self._loci = evaluator.instance.loci
        self._levels = evaluator.instance.levels
        self._has_rules = evaluator.gene_bounds.binding
        vector = BalancedVector if evaluator.radio.shares_bandwidth else IncrementalVector
        self._vector: BalancedVector | IncrementalVector = vector(evaluator)
        genes = evaluator.repaired(individual).copy()
        evaluator.check_levels(genes)
        hint = None
        if not self._vector.is_exact:
            hint = evaluator.best_links(genes, assignment_hint(individual), tries=0)
        self._set(genes, self._vector.load(genes, hint))
        # The last trial: its locus and level, or its genes after repair, and its value.
        self._tried: tuple[int, int] | Genes | None = genes
        self._tried_value = self.value
        if begin_evaluation(run_state):
            self._count_start()
        self._tried = None

    @property
    def genes(self) -> Genes:
        """The accepted levels. The array is read-only, and stays as it is after later changes."""
        return self._genes

    def try_change(self, locus: int, level: int) -> float:
        """Evaluate one change, which counts as one evaluation. The next try drops it.

        Args:
            locus: The index of the gene.
            level: Its new level. If that breaks a rule of the instance, the genes are repaired.

        Returns:
            The value that the change would give.

        Raises:
            InputError: The locus or the level is out of range.
        """
        if type(locus) is not int or type(level) is not int:
            locus, level = _whole("locus", locus), _whole("level", level)
        if not 0 <= locus < self._loci:
            raise InputError(f"locus: should be from 0 to {self._loci - 1}, not {locus}")
        if not 0 <= level <= self._levels:
            raise InputError(f"level: should be from 0 to {self._levels}, not {level}")
        is_counted = begin_evaluation(self._run_state)
        self._tried = locus, level
        if self._has_rules:
            self._tried = self._evaluator.gene_bounds.repair(self._tried_genes())
            value = self._vector.try_genes(self._tried)
        else:
            value = self._vector.try_locus(locus, level)
        self._tried_value = value
        if is_counted:
            self._run_state.moves += 1
            self._count(value)
        return value

    def accept(self) -> None:
        """Keep the last change that was tried.

        Raises:
            InputError: No change has been tried since the last one was accepted.
        """
        if self._tried is None:
            raise InputError("accept: no change is on trial; call try_change first")
        self._set(self._tried_genes(), self._tried_value)
        self._vector.keep()
        self._tried = None

    def __reduce__(self) -> tuple[Any, ...]:
        raise InputError("a local state cannot be copied; call toolbox.local_state(state.genes)")

    def _set(self, genes: Genes, value: float) -> None:
        genes.flags.writeable = False
        self._genes = genes
        self.value = value

    def _tried_genes(self) -> Genes:
        if isinstance(self._tried, np.ndarray):
            return self._tried
        assert self._tried is not None
        locus, level = self._tried
        genes = self._genes.copy()
        genes[locus] = level
        return genes

    def _count_start(self) -> None:
        state = self._run_state
        toolbox = state.toolbox
        if state.best.own_function is not None:
            toolbox.evaluate(toolbox.Individual(self._genes))
            return
        if not self._vector.is_exact:
            state.has_estimates = True
        if toolbox.scoring.rule == "paper":
            toolbox.scoring.rule = "best"
            state.note(_RULE_NOTE)
        self._count(self.value)

    def _count(self, value: float) -> None:
        """Only a value that beats the fittest individual's needs an individual of its own."""
        state = self._run_state
        is_better = (value * (1 - TOLERANCE),) > state.best.weighted_fitness
        if not is_better or state.best.own_function is not None:
            state.count_unranked(1)
            return
        individual = Individual(self._tried_genes())
        if not self._vector.is_exact:
            individual.links = self._vector.hint()
            if state.would_meet_target(value):  # no run may end on an estimate
                genes = self._evaluator.genes(individual)
                individual.links = self._evaluator.best_links(genes, individual.links, tries=0)
                value = self._evaluator.value(individual.links)
        state.count_objective(individual, (value,))


def _whole(name: str, number: Any) -> int:
    try:
        return operator.index(number)
    except TypeError:
        if isinstance(number, float | np.floating) and float(number).is_integer():
            return int(number)
        raise InputError(f"{name}: should be a whole number, not {number!r:.40}") from None
