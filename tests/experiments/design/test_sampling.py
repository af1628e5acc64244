"""The points of Morris and Sobol designs."""

import itertools
from collections import Counter

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.experiments.design.axes import Interval
from pfmap_deap.experiments.design.sampling import design_points
from pfmap_deap.experiments.design.spec import DesignSpec, ExperimentSpec
from support.runs import manifest_of

KINDS = ["morris", "sobol"]
WORTH = {"a": 0, "b": 10, "c": 1, "d": 7, "e": 3}
UNIT = Interval(0, 1, log=False, whole=False)


def points(kind, samples, seed=1, **axes):
    design = DesignSpec(kind=kind, samples=samples)
    return design_points(ExperimentSpec(instances=["S1"], seed=seed, design=design), axes)


@pytest.mark.filterwarnings("ignore:design.samples")
@pytest.mark.parametrize("kind", KINDS)
def test_every_listed_value_runs_however_few_the_samples(kind):
    for count, seed in itertools.product(range(1, 12), range(3)):
        axes = {"n": list(range(count)), "s": list("abcdefghijkl"[:count]), "x": UNIT}
        values = points(kind, 2, seed, **axes).values
        assert [len({point[name] for point in values}) for name in "ns"] == [count] * 2


def test_taking_more_samples_is_announced():
    with pytest.warns(UserWarning, match="3 are taken, since 2 miss"):
        points("morris", 2, s=list(WORTH))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("axis", [[1, 2, 3, 4, 5], list(WORTH), Interval(0.6, 5.4, False, True)])
def test_values_weigh_equally(kind, axis):
    counts = Counter(point["p"] for point in points(kind, 256, p=axis).values)
    assert np.array([*counts.values()]) / counts.total() == pytest.approx([0.2] * 5, abs=0.006)


def test_whole_numbers_on_a_log_scale_weigh_by_their_width():
    counts = Counter(p["k"] for p in points("sobol", 512, k=Interval(1, 4, True, True)).values)
    widths = np.diff(np.log([0.5, 1.5, 2.5, 3.5, 4.5])) / np.log(9)
    assert [counts[k] / counts.total() for k in (1, 2, 3, 4)] == pytest.approx(widths, abs=0.005)


@pytest.mark.parametrize("kind", KINDS)
def test_a_lists_order_changes_nothing(kind):
    lists = {"n": [8, 1, 2.5], "s": list(WORTH), "m": [None, 3, "x", [1]]}
    lists["f"] = [lambda: 1, lambda: 2, lambda: 3]
    turned = {name: values[::-1] for name, values in lists.items()}
    assert points(kind, 16, **lists) == points(kind, 16, **turned)


@pytest.mark.parametrize("kind", KINDS)
def test_more_samples_keep_the_earlier_points(kind):
    few, many = (points(kind, n, s=list(WORTH), x=UNIT).values for n in (8, 32))
    assert many[: len(few)] == few


def test_a_range_without_a_whole_number_is_refused():
    study = {"instances": ["S1"], "design": {"kind": "sobol"}}
    with pytest.raises(pf.InputError, match="no whole number"):
        manifest_of(study | {"sweep": {"k": {"low": 1.2, "high": 1.8}}})
