"""Morris and Sobol indices, held to SALib and to functions with known indices."""

import itertools

import numpy as np
import pytest
from SALib.analyze import morris

from pfmap_deap.experiments.design.axes import Interval
from pfmap_deap.experiments.design.sampling import design_points, unit_problem
from pfmap_deap.experiments.design.spec import DesignSpec, ExperimentSpec
from pfmap_deap.experiments.statistics.sensitivity import (
    morris_indices,
    sampling_cautions,
    sensitivity,
    sobol_indices,
)
from pfmap_deap.reports.experiment.opening import opening_of
from pfmap_deap.reports.experiment.tables import make_tables
from support.stored import FAILED, stored

KINDS = ["morris", "sobol"]
WORTH = {"a": 0, "b": 10, "c": 1, "d": 7, "e": 3}
UNIT = Interval(0, 1, log=False, whole=False)


def points(kind, samples, seed=1, **axes):
    design = DesignSpec(kind=kind, samples=samples)
    return design_points(ExperimentSpec(instances=["S1"], seed=seed, design=design), axes)


def indices(kind, samples, function, repetitions=1, seed=1, **axes):
    values, unit = points(kind, samples, seed, **axes)
    table = np.array([[function(**point) for _ in range(repetitions)] for point in values], float)
    if kind == "morris":
        settings = {name: [point[name] for point in values] for name in axes}
        return morris_indices(settings, np.array(unit), table)
    return sobol_indices(list(axes), table)


def of_kind(found, kind):
    return {one.parameter: one for one in found if one.kind == kind}


def test_morris_indices_of_ranges_are_salibs():
    def function(x, y, z):
        return x * np.exp(y) - z**3 * x

    values, unit = points("morris", 200, x=UNIT, y=UNIT, z=UNIT)
    response = np.array([function(**point) for point in values])
    theirs = morris.analyze(unit_problem(list("xyz")), np.array(unit), response, 1000, seed=1)
    ours = indices("morris", 200, function, x=UNIT, y=UNIT, z=UNIT)
    expected = [*theirs["mu_star"], *theirs["mu"], *theirs["sigma"]]
    assert [one.value for one in ours] == pytest.approx(expected)
    assert [one.half_interval for one in ours[:3]] == pytest.approx(theirs["mu_star_conf"], rel=0.1)


def test_mu_star_is_the_change_over_a_range_or_between_two_choices():
    axes = {"n": [5, 1, 3, 2, 4], "k": Interval(5, 40, False, True), "s": list(WORTH), "one": [1]}
    found = indices("morris", 100, lambda n, k, s, one: 3 * n - k + WORTH[s], **axes)
    between = np.mean([abs(a - b) for a, b in itertools.combinations(WORTH.values(), 2)])
    assert [one.value for one in found[:4]] == pytest.approx([12, 35, between, 0], rel=0.02)
    signed = {name: one.value for name, one in of_kind(found, "mu").items()}
    assert signed == pytest.approx({"n": 12, "k": -35, "one": 0})  # choices have no direction
    assert not any(one.too_wide for one in found)


def test_sobol_indices_of_ishigamis_function_and_of_a_sum():
    def ishigami(x, y, z):
        return np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)

    found = indices(
        "sobol", 2048, ishigami, **dict.fromkeys("xyz", UNIT._replace(low=-np.pi, high=np.pi))
    )
    known = [0.314, 0.442, 0, 0.558, 0.442, 0.244]
    assert [one.value for one in found] == pytest.approx(known, abs=0.03)
    assert not any(one.too_wide for one in found)

    axes = {"k": Interval(1, 3, False, True), "s": list(WORTH)}
    found = indices("sobol", 1024, lambda k, s: 4 * k + WORTH[s], **axes)
    variances = np.array([np.var([4, 8, 12]), np.var([*WORTH.values()])] * 2)
    assert [one.value for one in found] == pytest.approx(2 * variances / variances.sum(), abs=0.015)


@pytest.mark.parametrize(("kind", "index"), [("morris", "mu*"), ("sobol", "total")])
@pytest.mark.parametrize("repetitions", [2, 5])
def test_a_parameter_without_effect_gets_the_floor_and_is_marked(kind, index, repetitions):
    rng = np.random.default_rng(repetitions)

    def noisy(real, dummy):
        return 8 * real + rng.normal()

    designs = [indices(kind, 16, noisy, repetitions, s, real=UNIT, dummy=UNIT) for s in range(20)]
    assert sum(of_kind(one, index)["dummy"].within_noise for one in designs) >= 18
    assert not any(of_kind(one, index)["real"].within_noise for one in designs)
    got, floor = (
        np.mean([of_kind(d, k)["dummy"].value for d in designs]) for k in (index, "noise")
    )
    assert floor == pytest.approx(got, rel=0.2)


def test_the_opening_gives_the_directions_and_says_when_the_floor_is_unknown():
    rng = np.random.default_rng(0)

    def value(_, swept, repetition):
        return 100 + 3 * swept["m"] - 40 * swept["alpha"] + rng.normal()

    sweep = {"m": [2, 4, 6, 8], "alpha": [0.2, 0.3, 0.4, 0.5], "gamma": [0.1, 0.2]}
    study = {"design": {"kind": "morris", "samples": 12}, "sweep": sweep}
    results = stored(value, repetitions=3, **study)
    assert opening_of(results).answer == (
        "On S1, revenue rises with m, and falls with alpha; gamma is within noise."
    )
    _, rows = next(one for one in make_tables(results) if one.name == "sensitivity").csv_rows()
    assert [row[2:4] for row in rows if row[-1] == "within noise"] == [["gamma", "mu*"]]
    assert [row[3] for row in rows[::3]] == ["mu*", "mu", "sigma", "noise"]
    once = stored(value, "once", repetitions=1, **study)
    assert opening_of(once).answer.endswith("with one repetition, the noise floor is unknown.")


@pytest.mark.parametrize("kind", KINDS)
def test_wide_intervals_and_failed_runs_are_pointed_out(kind):
    def value(_, swept, repetition):
        if swept["k"] == 2 and repetition == 2:
            return FAILED
        return 99 + repetition if swept["k"] == 3 else repetition

    design = {"kind": kind, "samples": 4}
    results = stored(value, repetitions=2, design=design, sweep={"k": [1, 2, 3, 4], "m": [2, 3]})
    assert "too wide to read for k" in sampling_cautions(results)[0]
    _, rows = next(one for one in make_tables(results) if one.name == "sensitivity").csv_rows()
    assert rows[0][-2:] == ["too wide to read", "paper"]
    assert {one.value for one in sensitivity(results, "S1", None) if one.parameter == "m"} == {0}
