"""The statistical tests, held to enumeration."""

import itertools

import numpy as np
import pytest
from scipy import stats

from pfmap_deap.experiments import inference
from pfmap_deap.experiments.inference import signed_rank
from pfmap_deap.plots.ranks import indistinguishable_groups


def enumerated_wilcoxon(differences):
    unequal = differences[differences != 0]
    ranks, sums = stats.rankdata(np.abs(unequal)), np.zeros(1)
    for rank in ranks:
        sums = np.concatenate([sums + rank, sums - rank])
    return np.mean(np.abs(sums) >= abs(np.sign(unequal) @ ranks))


def enumerated_friedman(values):
    ranks = stats.rankdata(values, axis=1)
    tables = np.array(list(itertools.product(*map(itertools.permutations, ranks))))
    return np.mean((tables.sum(axis=1) ** 2).sum(axis=1) >= (ranks.sum(axis=0) ** 2).sum())


@pytest.mark.parametrize("size", range(1, 21))
def test_wilcoxons_p_is_that_of_all_signs_with_ties_and_zeros(size):
    rng = np.random.default_rng(size)
    for spread in (1, 2, 5, 1000):
        differences = rng.integers(-spread, 2 * spread, size).astype(float)
        assert signed_rank(differences).p == pytest.approx(enumerated_wilcoxon(differences))


@pytest.mark.parametrize(("up", "down"), [(11, 3), (32, 18), (530, 470), (2600, 2400)])
def test_equal_differences_give_the_sign_test(up, down):
    p = signed_rank(np.repeat([1.0, -1, 0], [up, down, 7])).p
    tolerance = 1e-9 if up + down <= 1000 else 1e-2
    assert p == pytest.approx(stats.binomtest(up, up + down).pvalue, rel=tolerance)


def test_without_ties_it_is_scipys_exact_test():
    differences = np.random.default_rng(1).normal(0.3, 1, 60)
    exact = stats.wilcoxon(differences, method="exact").pvalue
    assert signed_rank(differences).p == pytest.approx(exact)
    assert signed_rank(np.array([1.0, 2, -3, 4, 0])).effect_size == pytest.approx(0.4)


def test_holms_correction():
    assert inference.holm([0.04, 0.01, 0.03, 0.5]) == pytest.approx([0.09, 0.04, 0.09, 0.5])


@pytest.mark.parametrize("shape", [(2, 3), (5, 3), (3, 4), (2, 5), (9, 2)])
def test_friedmans_p_is_that_of_all_orders(shape, monkeypatch):
    values = np.random.default_rng(1).integers(3, size=shape) + np.arange(shape[1]) // 2.0
    counted = inference.friedman(values)
    assert (counted.method, counted.p) == ("exact", pytest.approx(enumerated_friedman(values)))
    if shape[1] > 2:
        assert counted.statistic == pytest.approx(stats.friedmanchisquare(*values.T).statistic)
    monkeypatch.setattr(inference, "_MOST_STATES", 0)
    assert inference.friedman(values).p == pytest.approx(counted.p, abs=0.01)


def test_the_critical_difference_is_nemenyis_and_needs_friedmans_test():
    test = inference.friedman(np.tile([4.0, 3, 2, 1], (14, 1)))
    assert test.critical_difference == pytest.approx(2.569 * (4 * 5 / 6 / 14) ** 0.5, abs=1e-3)
    assert indistinguishable_groups(test, test.mean_ranks.tolist()) == [(0, 1), (1, 2), (2, 3)]
    few = inference.friedman(np.tile([2.0, 1], (4, 1)))
    assert few.p == 0.125
    assert few.critical_difference < 1
    assert indistinguishable_groups(few, [1, 2]) == [(0, 1)]
    tied = inference.friedman(np.ones((3, 3)))
    assert tied.statistic == 0
    assert tied.p == pytest.approx(1)
