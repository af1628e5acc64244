"""An upper bound as a sum over regions, which merge for as long as there is time.

The receivers are halved again and again into regions. If each region may choose all powers for
itself, the sum of the regions' optima is a bound. `BoxSearch` bounds the smallest regions first.
Once both halves of a region are finished, it bounds that region, which can only lower the sum.
"""

import math
from collections.abc import Callable

import numpy as np

from pfmap_deap.arrays import Genes, Ints, Links
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.links import is_served
from pfmap_deap.evaluator.network import reachable
from pfmap_deap.exact.boxes import BoxSearch
from pfmap_deap.model.instance import Instance

_SMALLEST_REGION = 6  # receivers
# Signals farther than this under the noise say nothing about where a receiver is.
_FAINT_DB = 10
_POWER_ITERATIONS = 8


class _Region:
    """A set of receivers, as a node of the tree of halves."""

    def __init__(
        self, evaluator: Evaluator, receivers: Ints, must_stop: Callable[[], bool]
    ) -> None:
        self.receivers = receivers
        self.search: BoxSearch | None = None
        self.is_finished = False
        self._own_bound = math.fsum(evaluator.radio.weight[receivers])
        self._parts: list[_Region] = []
        if len(receivers) >= 2 * _SMALLEST_REGION and not must_stop():
            halves = _halves(evaluator.instance, receivers)
            self._parts = [_Region(evaluator, half, must_stop) for half in halves]

    @property
    def bound(self) -> float:
        """The lowest bound that is proven so far for the value of these receivers."""
        if self.is_finished or not self._parts:
            return self._own_bound
        return min(self._own_bound, math.fsum(part.bound for part in self._parts))

    def finish(self, proven_bound: float) -> None:
        self._own_bound = min(self.bound, proven_bound)
        self.is_finished = True

    def open_regions(self) -> list["_Region"]:
        """The unfinished regions, from this one down, whose parts are all finished."""
        if self.is_finished:
            return []
        below = [region for part in self._parts for region in part.open_regions()]
        return below or [self]


def bound_by_regions(
    evaluator: Evaluator, links: Links, must_stop: Callable[[], bool]
) -> tuple[float, Genes | None]:
    """A bound on the value of every plan, and powers that may beat `links` if any were found.

    `links` come from a valid plan, and give each region a value to start from.
    """
    instance, radio = evaluator.instance, evaluator.radio
    receivers = np.flatnonzero(reachable(instance) & (radio.weight > 0))
    served_weight = np.where(is_served(links), radio.weight, 0)
    whole = _Region(evaluator, receivers, must_stop)
    while (regions := whole.open_regions()) and not must_stop():
        # Taking turns keeps one hard region from holding up the others.
        for region in regions:
            known = math.fsum(served_weight[region.receivers])
            if known >= region.bound:
                region.finish(known)
            else:
                region.search = region.search or BoxSearch(evaluator, region.receivers, known)
                if must_stop():
                    break
                if region.search.advance():
                    region.finish(region.search.ceiling)
            if region.is_finished and region is not whole:
                region.search = None  # frees its memory
    if whole.search and whole.search.ceiling > math.fsum(served_weight):
        return whole.bound, whole.search.witness
    return whole.bound, None


def _halves(instance: Instance, receivers: Ints) -> list[Ints]:
    """Split receivers along the first principal component of their gains, needing no positions."""
    faint_db = instance.noise_dbm - _FAINT_DB - instance.power_levels_dbm[-1]
    gains = np.maximum(instance.gain_db[receivers], faint_db)
    gains -= gains.mean(axis=0)
    direction = gains[np.abs(gains).sum(axis=1).argmax()]
    for _ in range(_POWER_ITERATIONS):
        direction = gains.T @ (gains @ direction)
        direction /= np.abs(direction).max() or 1
    return np.array_split(receivers[np.argsort(gains @ direction, kind="stable")], 2)
