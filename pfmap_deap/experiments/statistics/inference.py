"""Tests and intervals on plain numbers. Ties are usual, so p is counted wherever it can be."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy  # its slow `stats` loads on first use

from pfmap_deap.arrays import Floats, Ints

LEVEL = 0.05
_MOST_EXACT_PAIRS = 1000
# Friedman's test is counted while its tables are this small, and else shuffled.
_MOST_PERMUTED = 7
_MOST_STATES = 400_000
_MOST_SHUFFLED = 50
_SHUFFLES = 50_000


class Friedman(NamedTuple):
    mean_ranks: Floats  # 1 is the best
    statistic: float
    p: float
    method: str
    critical_difference: float  # Nemenyi's


def rounded(values: Floats, scale: float) -> Floats:
    """Without the noise of sums, which would break ties, in any unit of revenue."""
    if scale == 0:
        return values
    return np.round(values, 11 - math.floor(math.log10(scale)))


def half_interval(values: Floats) -> float | None:
    """Of the mean, at 95%, by Student's t."""
    if len(values) < 2:
        return None
    error = values.std(ddof=1) / math.sqrt(len(values))
    return float(scipy.stats.t.ppf(1 - LEVEL / 2, len(values) - 1) * error)


def signed_rank(differences: Floats) -> tuple[float, float]:
    """The effect size and two-sided p of Wilcoxon's test. Equal samples give 0 and 1."""
    unequal = differences[differences != 0]
    if unequal.size == 0:
        return 0.0, 1.0
    ranks = _doubled_ranks(np.abs(unequal))
    ranks //= np.gcd.reduce(ranks)
    total, positive = int(ranks.sum()), int(ranks[unequal > 0].sum())
    lesser = min(positive, total - positive)
    if unequal.size > _MOST_EXACT_PAIRS:
        tail = scipy.stats.norm.cdf(lesser + 0.5, total / 2, np.linalg.norm(ranks) / 2)
    else:
        chances = np.zeros(lesser + 1)  # of each sum of the ranks with one sign
        chances[0] = 1
        for rank in ranks:
            chances[rank:] += chances[:-rank]
            chances /= 2
        tail = chances.sum()
    return (2 * positive - total) / total, min(2 * float(tail), 1.0)


def pairs_needed(tests: int) -> int:
    """The fewest that can be significant among so many tests, which takes all of them to agree."""
    return next(pairs for pairs in itertools.count(1) if tests * 2 * 0.5**pairs < LEVEL)


def holm(p_values: Sequence[float]) -> Floats:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def mean_ranks(values: Floats) -> Floats:
    """Of each column within the rows. Higher values rank first."""
    return np.asarray(_doubled_ranks(-values).mean(axis=0) / 2)


def friedman(values: Floats) -> Friedman:
    """Whether columns differ in their ranks within rows."""
    rows, columns = values.shape
    ranks = _doubled_ranks(-values) - (columns + 1)  # centred on 0
    spread, within = int((ranks.sum(axis=0) ** 2).sum()), int((ranks**2).sum())
    statistic = (columns - 1) * spread / within if within else 0.0
    if (p := _counted(ranks, spread)) is not None:
        method = "exact"
    elif columns <= _MOST_SHUFFLED:
        p, method = _shuffled(ranks, spread), f"from {_SHUFFLES:,} permutations"
    else:
        p, method = float(scipy.stats.chi2.sf(statistic, columns - 1)), "by χ²"
    studentized = scipy.stats.studentized_range.ppf(1 - LEVEL, columns, np.inf)
    critical = float(studentized * math.sqrt(columns * (columns + 1) / (12 * rows)))
    return Friedman(mean_ranks(values), statistic, p, method, critical)


def _doubled_ranks(values: Floats) -> Ints:
    """Whole numbers, since ties share a mean rank."""
    return np.asarray(2 * scipy.stats.rankdata(values, axis=-1), dtype=np.int64)


def _counted(ranks: Ints, spread: int) -> float | None:
    """The chance of such a spread of rank sums, over every order of every row."""
    columns = ranks.shape[1]
    if columns > _MOST_PERMUTED:
        return None
    sums = np.zeros((1, columns), np.int64)
    chances: Any = np.ones(1)
    for row in ranks.tolist():
        orders = np.array(sorted(set(itertools.permutations(row))))
        if len(sums) * len(orders) > _MOST_STATES:
            return None
        reached = np.sort((sums[:, None] + orders).reshape(-1, columns))
        sums, places = np.unique(reached, axis=0, return_inverse=True)
        chances = np.bincount(places.ravel(), np.repeat(chances / len(orders), len(orders)))
    return min(float(chances[(sums**2).sum(axis=1) >= spread].sum()), 1.0)


def _shuffled(ranks: Ints, spread: int) -> float:
    rng = np.random.default_rng(1)
    sums = np.zeros((_SHUFFLES, ranks.shape[1]), np.int64)
    for row in np.sort(ranks):  # sorted, so that the order of the columns has no effect
        sums += rng.permuted(np.tile(row, (_SHUFFLES, 1)), axis=1)
    return (1 + int(((sums**2).sum(axis=1) >= spread).sum())) / (1 + _SHUFFLES)
