"""Statistical tests and intervals on plain numbers.

Coverage is a whole number, so ties are common and the usual approximations are poor. Each p-value
is therefore computed exactly wherever that is affordable.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy  # its slow `stats` loads on first use

from pfmap_deap.arrays import Floats, Ints

LEVEL = 0.05  # of significance
_POWER = 0.8  # the chance with which the advised number of pairs decides a difference
# Wilcoxon's test needs so many more pairs than Student's, for normal differences.
_PAIRS_PER_T_PAIR = math.pi / 3
_KEPT_DIGITS = 12
_MOST_EXACT_PAIRS = 1000
# Friedman's p is exact within the first two limits. Beyond them it comes from random permutations,
# and with more columns than the third limit, from the χ² distribution.
_MOST_EXACT_COLUMNS = 7
_MOST_STATES = 400_000
_MOST_SAMPLED_COLUMNS = 50
_PERMUTATIONS = 50_000


class SignedRankTest(NamedTuple):
    """The outcome of Wilcoxon's signed-rank test."""

    effect_size: float  # the matched-pairs rank-biserial correlation, from -1 to 1
    p: float  # two-sided


class PairedTest(NamedTuple):
    """The differences between two sets of paired values, and Wilcoxon's test of them."""

    pairs: int
    mean_difference: float  # the first minus the second
    half_interval: float | None
    deviation: float  # of the differences
    effect_size: float
    p: float

    def pairs_to_decide(self, tests: int) -> int | None:
        """About how many pairs would show this difference with this spread, among so many tests.

        This is the usual formula for the size of a sample, with Guenther's correction. There is no
        answer without a difference, or without a spread to go by.
        """
        if self.pairs < 2 or not self.mean_difference:
            return None
        z_level, z_power = scipy.stats.norm.ppf([1 - LEVEL / tests / 2, _POWER])
        by_t = ((z_level + z_power) * self.deviation / self.mean_difference) ** 2 + z_level**2 / 2
        needed = max(by_t * _PAIRS_PER_T_PAIR, pairs_needed(tests), self.pairs + 1)
        step = 10 ** max(math.floor(math.log10(needed)) - 1, 0)  # two digits are enough
        return int(math.ceil(needed / step) * step)


class Friedman(NamedTuple):
    """The outcome of Friedman's test."""

    mean_ranks: Floats  # 1 is the best
    statistic: float
    p: float
    method: str  # how p was computed, in words for the report
    critical_difference: float  # Nemenyi's


def without_rounding_noise(values: Floats, scale: float) -> Floats:
    """Round at the 12th significant digit of `scale`, so that float errors break no ties."""
    if scale == 0:
        return values
    return np.round(values, _KEPT_DIGITS - 1 - math.floor(math.log10(scale)))


def half_interval(values: Floats) -> float | None:
    """Return half the width of the mean's 95% confidence interval, by Student's t."""
    if len(values) < 2:
        return None
    standard_error = values.std(ddof=1) / math.sqrt(len(values))
    return float(scipy.stats.t.ppf(1 - LEVEL / 2, len(values) - 1) * standard_error)


def paired_test(first: Mapping[int, float], second: Mapping[int, float]) -> PairedTest | None:
    """Compare the values that have the same key, or return None if there are none."""
    paired = sorted(first.keys() & second.keys())
    if not paired:
        return None
    values = np.array([(first[key], second[key]) for key in paired])
    differences = without_rounding_noise(values[:, 0] - values[:, 1], np.abs(values).max())
    deviation = float(differences.std(ddof=1)) if len(paired) > 1 else 0.0
    mean = float(differences.mean())
    return PairedTest(
        len(paired), mean, half_interval(differences), deviation, *signed_rank(differences)
    )


def signed_rank(differences: Floats) -> SignedRankTest:
    """Apply Wilcoxon's test to paired differences. Zeros are dropped."""
    nonzero = differences[differences != 0]
    if nonzero.size == 0:
        return SignedRankTest(effect_size=0.0, p=1.0)
    ranks = _doubled_ranks(np.abs(nonzero))
    ranks //= np.gcd.reduce(ranks)
    total = int(ranks.sum())
    positive_sum = int(ranks[nonzero > 0].sum())
    smaller_sum = min(positive_sum, total - positive_sum)
    if nonzero.size > _MOST_EXACT_PAIRS:
        tail = scipy.stats.norm.cdf(smaller_sum + 0.5, total / 2, np.linalg.norm(ranks) / 2)
    else:
        tail = _exact_signed_rank_tail(ranks, smaller_sum)
    return SignedRankTest((2 * positive_sum - total) / total, min(2 * float(tail), 1.0))


def _exact_signed_rank_tail(ranks: Ints, most: int) -> float:
    """Return the chance that, with random signs, the positive ranks add up to at most `most`."""
    chance_of_sum = np.zeros(most + 1)
    chance_of_sum[0] = 1
    ascending = np.sort(ranks)
    for rank, largest_sum in zip(ascending, np.cumsum(ascending), strict=True):
        possible = chance_of_sum[: largest_sum + 1]
        possible[rank:] += possible[:-rank]
        possible /= 2
    return float(chance_of_sum.sum())


def pairs_needed(tests: int) -> int:
    """Return the fewest pairs that can be significant after a correction for so many tests.

    The smallest p arises when all differences have the same sign.
    """
    return next(pairs for pairs in itertools.count(1) if tests * 2 * 0.5**pairs < LEVEL)


def holm(p_values: Sequence[float]) -> Floats:
    """Adjust p-values for multiple testing by Holm's step-down method."""
    ascending = np.argsort(p_values)
    factors = np.arange(len(p_values), 0, -1)
    adjusted = np.empty(len(p_values))
    adjusted[ascending] = np.maximum.accumulate(np.sort(p_values) * factors)
    return np.minimum(adjusted, 1)


def mean_ranks(values: Floats) -> Floats:
    """Return each column's mean rank within the rows. The highest value has rank 1."""
    return np.asarray(_doubled_ranks(-values).mean(axis=0) / 2)


def friedman(values: Floats) -> Friedman:
    """Test whether the columns differ in their ranks within the rows."""
    rows, columns = values.shape
    ranks = _doubled_ranks(-values) - (columns + 1)  # centred on 0
    # The spread is the sum of the squared rank sums of the columns. The statistic grows with it.
    spread = int((ranks.sum(axis=0) ** 2).sum())
    squared_ranks = int((ranks**2).sum())
    statistic = (columns - 1) * spread / squared_ranks if squared_ranks else 0.0
    if (p := _exact_friedman_p(ranks, spread)) is not None:
        method = "exact"
    elif columns <= _MOST_SAMPLED_COLUMNS:
        p = _sampled_friedman_p(ranks, spread)
        method = f"from {_PERMUTATIONS:,} permutations"
    else:
        p = float(scipy.stats.chi2.sf(statistic, columns - 1))
        method = "by χ²"
    studentized = scipy.stats.studentized_range.ppf(1 - LEVEL, columns, np.inf)
    critical_difference = float(studentized * math.sqrt(columns * (columns + 1) / (12 * rows)))
    return Friedman(mean_ranks(values), statistic, p, method, critical_difference)


def _doubled_ranks(values: Floats) -> Ints:
    """Return twice the ranks along the last axis, which is whole even where ties share a rank."""
    return np.asarray(2 * scipy.stats.rankdata(values, axis=-1), dtype=np.int64)


def _exact_friedman_p(ranks: Ints, spread: int) -> float | None:
    """Return the chance of at least this spread over all permutations of each row.

    Rows are added one at a time to every state reached so far. A state is the columns' rank sums,
    sorted, since the spread does not depend on their order. With too many states, return None.
    """
    columns = ranks.shape[1]
    if columns > _MOST_EXACT_COLUMNS:
        return None
    states = np.zeros((1, columns), np.int64)
    chances: Any = np.ones(1)
    for row in ranks.tolist():
        permutations = np.array(sorted(set(itertools.permutations(row))))
        count = len(permutations)
        if len(states) * count > _MOST_STATES:
            return None
        reached = np.sort((states[:, None] + permutations).reshape(-1, columns))
        states, state_indices = np.unique(reached, axis=0, return_inverse=True)
        chances = np.bincount(state_indices.ravel(), np.repeat(chances / count, count))
    return min(float(chances[(states**2).sum(axis=1) >= spread].sum()), 1.0)


def _sampled_friedman_p(ranks: Ints, spread: int) -> float:
    """Estimate the same chance from random permutations, with a fixed seed."""
    rng = np.random.default_rng(1)
    rank_sums = np.zeros((_PERMUTATIONS, ranks.shape[1]), np.int64)
    for row in np.sort(ranks):  # sorted, so that the order of the columns has no effect
        rank_sums += rng.permuted(np.tile(row, (_PERMUTATIONS, 1)), axis=1)
    as_extreme = int(np.count_nonzero((rank_sums**2).sum(axis=1) >= spread))
    return (1 + as_extreme) / (1 + _PERMUTATIONS)
