"""Plans that take no search, and that no search should fall short of."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np

from pfmap_deap.arrays import Genes, Ints, Links
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.model.gene_bounds import GeneBounds
from pfmap_deap.search.annealer import Annealer, annealer_of
from pfmap_deap.search.conventional import conventional_genes

_GREEDY_LEVELS = 4  # that the greedy pass tries for each cell
_SHORTLIST_SHARE = 0.95  # of the best estimate


class RatedGenes(NamedTuple):
    """A power vector, and the annealer's estimate of its value."""

    genes: Genes
    value: float


_conventional: WeakKeyDictionary[Evaluator, RatedGenes] = WeakKeyDictionary()


def rated_conventional(evaluator: Evaluator) -> RatedGenes:
    """The conventional plan's genes, and their value under a quick assignment."""
    if evaluator not in _conventional:
        annealer = annealer_of(evaluator)
        genes = conventional_genes(evaluator)
        annealer.load(genes, None, annealer.adjustable)
        _conventional[evaluator] = RatedGenes(genes, annealer.value)
    return _conventional[evaluator]


def construct_plan(
    evaluator: Evaluator, has_time: Callable[[], bool], may_score: Callable[[], bool]
) -> tuple[Genes, Links] | None:
    """The best of the conventional plan, a greedy pass and the best single transmitter.

    `may_score` is asked before each candidate is scored. If it allows none, there is no plan.
    """
    if not may_score():
        return None
    annealer = annealer_of(evaluator)
    bounds = evaluator.gene_bounds
    transmitters = annealer.adjustable
    candidates = [rated_conventional(evaluator)]

    # Everything is off, as far as the rules allow, unless changes are counted from a start plan.
    base = evaluator.repaired(bounds.base.ravel())
    annealer.load(base, None, transmitters, exact=True)
    alone = [_full_power(bounds, b) for b in transmitters.tolist()]
    gains_alone = np.array([annealer.gain_of_levels(*move) for move in alone if may_score()])
    for b in transmitters[np.argsort(-gains_alone, kind="stable")]:
        if not has_time():
            break
        _take_best_cell(annealer, b, may_score)
    candidates.append(_rated_incumbent(annealer))

    if len(gains_alone):
        annealer.load(base, None, transmitters, exact=True)
        annealer.try_levels(*alone[gains_alone.argmax()])
        candidates.append(_rated_incumbent(annealer))
    return _best_by_evaluator(evaluator, candidates)


def best_simple_plan(evaluator: Evaluator, has_time: Callable[[], bool]) -> tuple[Genes, Links]:
    """`construct_plan` outside any budget. Users' copies of a released `memetic` call this."""

    def count_as_free() -> bool:
        evaluator.uncounted_scorings += 1
        return True

    return cast(tuple[Genes, Links], construct_plan(evaluator, has_time, count_as_free))


def _rated_incumbent(annealer: Annealer) -> RatedGenes:
    genes, _ = annealer.incumbent()
    return RatedGenes(genes, annealer.incumbent_value)


def _best_by_evaluator(evaluator: Evaluator, candidates: list[RatedGenes]) -> tuple[Genes, Links]:
    """The evaluator decides between close candidates, as the estimates can be a little low."""
    cutoff = _SHORTLIST_SHARE * max(candidate.value for candidate in candidates)
    shortlist = [candidate.genes for candidate in candidates if candidate.value >= cutoff]
    links = [evaluator.best_links(genes, None, tries=0) for genes in shortlist]
    best = int(np.argmax([evaluator.value(own) for own in links]))
    return shortlist[best], links[best]


def _full_power(bounds: GeneBounds, b: int) -> tuple[Ints, Genes]:
    """The transmitters and levels that put b at full power on as many frequencies as it may use."""
    highest = bounds.highest[b]
    is_allowed = np.cumsum(highest > 0) <= bounds.most_on[b]
    return np.array([b]), np.where(is_allowed, highest, 0)[None, :]


def _take_best_cell(annealer: Annealer, b: int, may_score: Callable[[], bool]) -> None:
    """Put a transmitter on the one frequency and level that gain most, if any gains at all."""
    transmitter = np.array([b])
    best_levels = None
    best_gain = 0.0
    for levels in _single_cell_levels(annealer.gene_bounds, b):
        if not may_score():
            break
        gain = annealer.gain_of_levels(transmitter, levels)
        if gain > best_gain:
            best_levels = levels
            best_gain = gain
    if best_levels is not None:
        annealer.try_levels(transmitter, best_levels)


def _single_cell_levels(bounds: GeneBounds, b: int) -> Iterator[Ints]:
    """A transmitter's row of levels with one cell on, for each frequency and a few levels."""
    for f in np.flatnonzero(bounds.highest[b]):
        spaced = np.linspace(bounds.highest[b, f], bounds.lowest[b, f], _GREEDY_LEVELS)
        for level in dict.fromkeys(spaced.round().astype(int).tolist()):
            levels = np.zeros((1, bounds.highest.shape[1]), np.int64)
            levels[0, f] = level
            yield levels
