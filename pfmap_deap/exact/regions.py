"""An upper bound as a sum over regions, which merge for as long as there is time."""

import math
from collections.abc import Callable

import numpy as np

from pfmap_deap.arrays import Genes, Ints, Links
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.evaluator.network import reachable
from pfmap_deap.exact.boxes import BoxSearch
from pfmap_deap.model.instance import Instance

_SMALLEST_REGION = 6
# Gains farther than this under the noise say nothing about where a receiver is.
_FAINT_DB = 10


class _Region:
    def __init__(
        self, evaluator: Evaluator, receivers: Ints, must_stop: Callable[[], bool]
    ) -> None:
        self.receivers, self.ceiling = receivers, math.fsum(evaluator.radio.weight[receivers])
        self.search: BoxSearch | None = None
        self.proven = False
        divisible = len(receivers) >= 2 * _SMALLEST_REGION and not must_stop()
        halves = _halves(evaluator.instance, receivers) if divisible else []
        self.parts = [_Region(evaluator, half, must_stop) for half in halves]

    @property
    def bound(self) -> float:
        if self.proven or not self.parts:
            return self.ceiling
        return min(self.ceiling, math.fsum(part.bound for part in self.parts))

    def open_regions(self) -> list["_Region"]:
        """The unproven regions whose parts are all proven."""
        below = [region for part in self.parts for region in part.open_regions()]
        return [] if self.proven else below or [self]


def bound_by_regions(
    evaluator: Evaluator, links: Links, must_stop: Callable[[], bool]
) -> tuple[float, Genes | None]:
    """A bound on every plan's worth, and any promising powers that were met on the way.

    Each region may choose all powers for itself, so the sum of their optima is a bound. `links`,
    of a valid plan, give each region a value to start from.
    """
    instance, radio = evaluator.instance, evaluator.radio
    receivers = np.flatnonzero(reachable(instance) & (radio.weight > 0))
    worth = radio.weight * (links[:, 0] >= 0)
    whole = _Region(evaluator, receivers, must_stop)
    while (regions := whole.open_regions()) and not must_stop():
        # Taking turns keeps one hard region from holding up the others.
        for region in regions:
            known = math.fsum(worth[region.receivers])
            if known < region.bound:
                region.search = region.search or BoxSearch(evaluator, region.receivers, known)
                if must_stop():
                    break
                if not region.search.advance():
                    continue
                known = region.search.ceiling
            region.ceiling, region.proven = min(region.bound, known), True
            if region is not whole:
                region.search = None
    better = whole.search and whole.search.ceiling > math.fsum(worth)
    return whole.bound, whole.search.witness if whole.search and better else None


def _halves(instance: Instance, receivers: Ints) -> list[Ints]:
    """Split along the direction in which gains vary most, which needs no positions."""
    faint = instance.noise_dbm - _FAINT_DB - instance.power_levels_dbm[-1]
    gains = np.maximum(instance.gain_db[receivers], faint)
    gains -= gains.mean(axis=0)
    direction = gains[np.abs(gains).sum(axis=1).argmax()]
    for _ in range(8):  # power iteration
        direction = gains.T @ (gains @ direction)
        direction /= np.abs(direction).max() or 1
    return np.array_split(receivers[np.argsort(gains @ direction, kind="stable")], 2)
