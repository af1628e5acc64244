"""Morris and Sobol designs, held to SALib and to functions with known indices."""

import itertools
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from SALib.analyze import morris

import pfmap_deap as pf
from pfmap_deap.experiments.design.axes import Interval
from pfmap_deap.experiments.design.sampling import sample, unit_problem
from pfmap_deap.experiments.design.spec import Design, Spec
from pfmap_deap.experiments.statistics.sensitivity import (
    morris_indices,
    sampling_cautions,
    sensitivity,
    sobol_indices,
)
from pfmap_deap.reports.experiment.tables import make_tables
from support import DATA
from support.runs import finished, manifest_of
from support.stored import FAILED, stored

KINDS = ["morris", "sobol"]
WORTH = {"a": 0, "b": 10, "c": 1, "d": 7, "e": 3}
UNIT = Interval(0, 1, log=False, whole=False)


def points(kind, samples, seed=1, **axes):
    return sample(
        Spec(instances=["S1"], seed=seed, design=Design(kind=kind, samples=samples)), axes
    )


def indices(kind, samples, function, **axes):
    values, unit = points(kind, samples, **axes)
    response = np.array([function(**point) for point in values], float)
    if kind == "morris":
        return morris_indices(list(axes), np.array(unit), response)
    return sobol_indices(list(axes), response)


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


def test_mu_star_of_ranges_is_salibs():
    values, unit = points("morris", 200, x=UNIT, y=UNIT, z=UNIT)
    response = np.array([p["x"] * np.exp(p["y"]) - p["z"] ** 3 * p["x"] for p in values])
    theirs = morris.analyze(unit_problem(list("xyz")), np.array(unit), response, 1000, seed=1)
    ours = morris_indices(list("xyz"), np.array(unit), response)
    assert [one.value for one in ours] == pytest.approx(theirs["mu_star"].tolist())
    assert [one.half_interval for one in ours] == pytest.approx(theirs["mu_star_conf"], rel=0.1)


def test_mu_star_is_the_change_over_a_range_or_between_two_choices():
    axes = {"n": [5, 1, 3, 2, 4], "k": Interval(5, 40, False, True), "s": list(WORTH), "one": [1]}
    found = indices("morris", 100, lambda n, k, s, one: 3 * n - k + WORTH[s], **axes)
    between = np.mean([abs(a - b) for a, b in itertools.combinations(WORTH.values(), 2)])
    assert [one.value for one in found] == pytest.approx([12, 35, between, 0], rel=0.02)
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


@pytest.mark.parametrize("kind", KINDS)
def test_wide_intervals_and_failed_runs_are_pointed_out(kind):
    def value(_, swept, repetition):
        return FAILED if (swept["k"], repetition) == (2, 2) else 99 * (swept["k"] == 3) + repetition

    design = {"kind": kind, "samples": 4}
    results = stored(value, repetitions=2, design=design, sweep={"k": [1, 2, 3, 4], "m": [2, 3]})
    assert "too wide to read for k" in sampling_cautions(results)[0]
    _, rows = next(one for one in make_tables(results) if one.name == "sensitivity").sheet()
    assert rows[0][-2:] == ["too wide to read", "paper"]
    assert {one.value for one in sensitivity(results, "S1", None) if one.parameter == "m"} == {0}


def test_a_range_without_a_whole_number_is_refused():
    study = {"instances": ["S1"], "design": {"kind": "sobol"}}
    with pytest.raises(pf.InputError, match="no whole number"):
        manifest_of(study | {"sweep": {"k": {"low": 1.2, "high": 1.8}}})


@pytest.mark.parametrize("kind", KINDS)
def test_a_design_of_the_first_release_resumes_with_its_own_points(kind, pfmap):
    shutil.copytree(DATA / "formats" / f"results-v1-{kind}", "out")
    before = pf.load_results("out")
    assert "sampled by an earlier release" in sampling_cautions(before)[0]
    finished("out")[0].unlink()
    run = ("run", DATA / "formats" / f"{kind}-v1.toml", "--out", "out", "--workers", 1)
    for missing, flags in ((1, []), (0, ["--no-report"])):
        said = pfmap(*run, *flags)
        assert f"{missing} to do" in said.out
        assert "sampled by an earlier release" in said.err
    assert "sampled by an earlier release" in Path("out/report.html").read_text()
    after = pf.load_results("out")
    assert after.manifest.samples == before.manifest.samples
    assert [one.value for one in after.runs] == [one.value for one in before.runs]
    assert "finished runs are dropped" in pfmap(*run, "--force", "--dry-run").err
