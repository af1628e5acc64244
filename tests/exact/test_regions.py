"""The upper bound by regions and boxes, against brute force."""

import itertools

import pytest

import pfmap_deap as pf
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.exact import regions
from pfmap_deap.model.plan import no_links
from support.instances import (
    awkward,
    extreme,
    extreme_optimum,
    tiny_with_optimum,
)


def stopping_after(checks):
    """A `must_stop` function that says no so many times."""
    calls = itertools.count()
    return lambda: next(calls) >= checks


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_by_regions_is_never_below_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(regions, "_SMALLEST_REGION", 2)
    instance, objective, optimum = tiny_with_optimum(seed)
    evaluator, nobody = Evaluator(instance, objective), no_links(instance.receivers)
    bounds = []
    for checks in (0, 8, 12, 10**6):
        bound, _ = regions.bound_by_regions(evaluator, nobody, stopping_after(checks))
        bounds.append(bound)
    assert bounds == sorted(bounds, reverse=True)
    assert bounds[-1] >= optimum


def test_regions_prove_the_optimum_on_one_frequency():
    for seed in range(5):
        shape = awkward(seed, 30, 3, 1, 3)
        instance = pf.Instance(shape.gain_db, power_levels_dbm=[20, 30, 40], demand_mbps=2)
        evaluator = Evaluator(instance)
        bound, genes = regions.bound_by_regions(evaluator, no_links(30), lambda: False)
        assert bound == evaluator.value(evaluator.links(genes, "best"))


@pytest.mark.parametrize("seed", range(2, 14))
def test_the_bound_by_regions_loses_no_small_revenue(seed, monkeypatch):
    monkeypatch.setattr(regions, "_SMALLEST_REGION", 2)
    instance = extreme(seed)
    evaluator, nobody = Evaluator(instance, "revenue"), no_links(instance.receivers)
    bound, _ = regions.bound_by_regions(evaluator, nobody, lambda: False)
    assert bound >= extreme_optimum(seed) * (1 - 1e-12)
