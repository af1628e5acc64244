"""Main effects and shares of the variance, on responses whose terms are known."""

import numpy as np
import pytest
from scipy import stats

import pfmap_deap as pf
from pfmap_deap.experiments.statistics.main_effects import (
    main_effects,
    swept_families,
    variance_shares,
)
from support.runs import opening_text
from support.stored import MISSING, stored

GRID = {"k": [3, 1, 2], "m": [2, 4], "gamma": [0.1, 0.2]}


def test_the_shares_are_those_of_the_terms():
    def value(_, swept, repetition):
        k, m = swept["k"] - 2, swept["m"] - 3  # centred, so that the terms are orthogonal
        return 100 + 6 * k - 3 * m + 3 * k * m + 2 * (-1) ** repetition

    results = stored(value, repetitions=4, sweep=GRID)
    variances = {"k": 24, "m": 9, "gamma": 0, "k:m": 6, "k:gamma": 0, "m:gamma": 0, "noise": 4}
    shares = {term: variance / 43 for term, variance in variances.items()}
    assert variance_shares(results, "S1", "paper") == pytest.approx(shares)
    k, m, _ = main_effects(results, "S1", None)
    assert (k.levels, k.means, m.means) == ([1, 2, 3], [94, 100, 106], [103, 97])
    assert "Revenue rises with k, and falls with m; gamma is within noise" in opening_text(results)


def test_the_interval_and_the_test_are_over_the_repetitions():
    values = np.random.default_rng(0).normal([[50], [51]], 2, (2, 9))
    results = stored(lambda _, s, r: values[s["k"] - 1, r - 1], repetitions=9, sweep={"k": [1, 2]})
    (effect,) = main_effects(results, "S1", None)
    assert effect.p == pytest.approx(stats.ttest_rel(*values).pvalue)
    low, high = stats.ttest_1samp(values[0], 0).confidence_interval()
    assert effect.half_intervals[0] == pytest.approx((high - low) / 2)


def test_one_at_a_time_has_the_default_among_each_parameters_levels():
    results = stored(
        lambda _, swept, r: swept.get("k", 20) + swept.get("m", 8),
        repetitions=2,
        design={"kind": "one-at-a-time"},
        sweep={"k": [40, 5], "m": [2]},
    )
    k, m = main_effects(results, "S1", None)
    assert (k.levels, k.means, m.levels, m.means) == ([5, 20, 40], [13, 28, 48], [2, 8], [22, 28])


def test_a_sampled_range_is_pooled_into_groups():
    results = stored(
        lambda _, swept, r: 10 + 100 * swept["gamma"],
        repetitions=1,
        design={"kind": "sobol", "samples": 16},
        sweep={"gamma": {"low": 0, "high": 1}},
    )
    (effect,) = main_effects(results, "S1", None)
    assert effect.means == pytest.approx([10 + 100 * level for level in effect.levels])
    assert len(pf.plots.plot_main_effects(results).get_xticks()) == 6


def test_a_grid_with_a_hole_has_no_shares():
    results = stored(lambda _, s, r: MISSING if s["k"] == 1 else s["m"], repetitions=2, sweep=GRID)
    assert variance_shares(results, "S1", "paper") == {}
    assert main_effects(results, "S1", None) == "some points have failed or not run"


def test_a_tuned_configuration_beside_the_defaults_gives_no_main_effects():
    results = stored(lambda _, s, r: len(s), repetitions=2, sweep={"k": [1], "m": [2]})
    (tuned,) = results.manifest.configurations
    defaults = tuned.model_copy(update={"swept": {}, "parameters": {"k": 20, "m": 8}})
    results.manifest = results.manifest.model_copy(update={"configurations": [defaults, tuned]})
    assert swept_families(results) == []


def test_a_parameter_called_noise_keeps_its_share():
    def loop(toolbox, *, noise=0): ...

    study = {"algorithms": [loop], "repetitions": 2, "sweep": {"noise": [1, 2]}}
    results = stored(lambda _, swept, repetition: swept["noise"] + repetition, **study)
    assert variance_shares(results, "S1", "loop") == {"parameter_noise": 0.5, "noise": 0.5}
