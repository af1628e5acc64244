"""Plans that take no search, and that no search should fall short of."""

from collections.abc import Callable
from itertools import takewhile
from weakref import WeakKeyDictionary

import numpy as np

from pfmap_deap.arrays import Genes, Ints, Links
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.search.annealer import Annealer, annealer_of
from pfmap_deap.search.conventional import conventional_genes

_GREEDY_LEVELS = 4
_CLOSE = 0.95
_conventional: WeakKeyDictionary[Evaluator, tuple[Genes, float]] = WeakKeyDictionary()


def rated_conventional(evaluator: Evaluator) -> tuple[Genes, float]:
    """The conventional plan's genes, and their worth under a quick assignment."""
    if evaluator not in _conventional:
        annealer, genes = annealer_of(evaluator), conventional_genes(evaluator)
        annealer.load(genes, None, annealer.audible)
        _conventional[evaluator] = genes, annealer.value
    return _conventional[evaluator]


def best_simple_plan(evaluator: Evaluator, has_time: Callable[[], bool]) -> tuple[Genes, Links]:
    """The best of the conventional plan, the best single transmitter and a greedy pass."""
    annealer, gene_bounds = annealer_of(evaluator), evaluator.gene_bounds
    plans = [rated_conventional(evaluator)]
    least = evaluator.repaired(gene_bounds.base.ravel())  # all off, as far as the rules allow
    annealer.load(least, None, annealer.audible, exact=True)
    alone = [_alone(annealer, b) for b in annealer.audible.tolist()]
    gains = np.array([annealer.attempt(rows, np.inf) for rows in alone])
    _add_greedily(annealer, annealer.audible[np.argsort(-gains, kind="stable")], has_time)
    plans.append((annealer.best()[0], annealer.best_value))
    if alone:
        annealer.load(least, None, annealer.audible, exact=True)
        annealer.attempt(alone[gains.argmax()], 0.0)
        plans.append((annealer.best()[0], annealer.best_value))
    # The annealer's values are a little low where receivers have a choice, so close ones are rated.
    close = [genes for genes, value in plans if value >= _CLOSE * max(v for _, v in plans)]
    rated = [(genes, evaluator.best_links(genes, None, tries=0)) for genes in close]
    return max(rated, key=lambda plan: evaluator.value(plan[1]))


def _alone(annealer: Annealer, b: int) -> Ints:
    """The move that puts a transmitter at full power on all the frequencies that it may have."""
    highest = annealer.gene_bounds.highest[b]
    levels = highest * (np.cumsum(highest > 0) <= annealer.gene_bounds.most_on[b])
    return np.column_stack([np.full(len(levels), b), np.arange(len(levels)), levels])


def _add_greedily(annealer: Annealer, transmitters: Ints, has_time: Callable[[], bool]) -> None:
    """Each in turn takes the one frequency and level that gain most, if any does."""
    gene_bounds, frequencies = annealer.gene_bounds, np.arange(annealer.layout.frequencies)
    for b in takewhile(lambda _: has_time(), transmitters):
        best, most = None, 0.0
        for f in np.flatnonzero(gene_bounds.highest[b]):
            levels = np.linspace(
                gene_bounds.highest[b, f], gene_bounds.lowest[b, f], _GREEDY_LEVELS
            )
            for level in dict.fromkeys(levels.round().astype(int).tolist()):
                rows = np.column_stack(
                    [0 * frequencies + b, frequencies, level * (frequencies == f)]
                )
                if (gain := annealer.attempt(rows, np.inf)) > most:
                    best, most = rows, gain
        if best is not None:
            annealer.attempt(best, 0.0)
