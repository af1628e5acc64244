"""`select`, `at`, `curves`, `generations` and `effects`."""

import numpy as np
import pytest
from scipy import stats

import pfmap_deap as pf
from support.loops import LEAST_POWER, TWO_OBJECTIVES, mutating
from support.runs import opening_text, run_small
from support.stored import FAILED, MISSING, stored

SLOTS = {
    "population": ["single-locus", "random", "full-power"],
    "mate": ["delta-cov", "uniform", "none"],
    "mutate": ["level-down", "ruin"],
}


def run_until(entries, **stop):
    folder = "-".join(f"{name}-{limit}" for name, limit in stop.items())
    return pf.run_experiment(entries | {"stop": stop}, out=folder, workers=1, report=False)


def random_variants(rng):
    variants = {"loop": {"algorithm": mutating, "parameters": {}}}
    for k in (2, 5, 20):
        parameters = {slot: str(rng.choice(names)) for slot, names in SLOTS.items()}
        variants[f"drawn {k}"] = {"algorithm": "paper", "parameters": parameters | {"k": k}}
    return variants


@pytest.mark.parametrize(("seed", "objective"), [(1, "coverage"), (2, "revenue"), (3, "coverage")])
@pytest.mark.parametrize(("axis", "most"), [("evaluations", 1500), ("generations", 12)])
def test_curves_and_cuts_equal_stopped_runs(seed, objective, axis, most):
    rng = np.random.default_rng([seed, most])
    variants = random_variants(rng)
    instance = str(rng.choice(["S1", "S2", "S4"]))
    whole = run_small(
        instances=[instance], objective=objective, variants=variants, seed=seed, stop={axis: most}
    )
    budgets = [1, *rng.choice(np.arange(2, most), 4, replace=False).tolist()]
    curves = whole.curves(axis, at=budgets)
    for budget in budgets:
        common = {"objective": objective, axis: budget}
        stopped = [
            pf.solve(instance, seed=run.seed, **variants[run.configuration], **common)
            for run in whole.runs
        ]
        cut = whole.at(**{axis: budget})
        values = [result.value for result in stopped]
        assert [run.value for run in cut.runs] == pytest.approx(values)
        assert curves[curves[axis] == budget]["best"].tolist() == pytest.approx(values)
        assert [run.evaluations for run in cut.runs] == [result.evaluations for result in stopped]


@pytest.mark.slow
@pytest.mark.parametrize("parameters", [LEAST_POWER, TWO_OBJECTIVES])
def test_a_cut_of_a_fitness_or_a_hypervolume_equals_a_stopped_run(parameters):
    entries = {"instances": ["S1"], "repetitions": 2, "parameters": parameters}
    if parameters is TWO_OBJECTIVES:
        entries["reference_point"] = [0, 1e6]
    whole = run_until(entries, evaluations=3000)
    for budget in (100, 2345):
        stopped = run_until(entries, evaluations=budget)
        values = [stopped.measure.value(run) for run in stopped.runs]
        cut = whole.at(evaluations=budget)
        assert [cut.measure.value(run) for run in cut.runs] == pytest.approx(values)
        assert whole.curves(at=[budget])["best"].tolist() == pytest.approx(values)


def test_a_cut_is_marked_if_the_course_depends_on_the_limit():
    results = run_small(algorithms=["paper", "memetic"], stop={"evaluations": 2000})
    with pytest.warns(UserWarning, match="The cut is not exact for memetic"):
        cut = results.at(evaluations=1000)
    is_marked = [any("this cut" in note for note in run.notes) for run in cut.runs]
    assert is_marked == [False, False, True, True]
    assert "the cut is not exact for “memetic”" in opening_text(cut)
    with pytest.raises(pf.InputError, match="a run that is cut has no plan"):
        _ = cut.runs[0].plan


def test_a_mean_over_the_tables_is_the_mean_over_the_runs():
    results = run_small(instances=["S4"], repetitions=4, stop={"generations": 6})
    table = results.generations()
    assert list(table.columns[:4]) == ["instance", "configuration", "repetition", "gen"]
    assert table.groupby("gen").size().tolist() == [4] * 7
    stopped = run_until({"instances": ["S4"], "repetitions": 4}, generations=2)
    mean = stopped.to_dataframe()["covered"].mean()
    assert table.groupby("gen")["best"].mean()[2] == mean
    curves = results.curves()
    assert list(curves.columns[3:]) == ["generations", "best"]
    assert curves.groupby("generations")["best"].mean()[2] == mean


def test_runs_of_any_length_are_on_one_grid():
    results = run_small(algorithms=["paper", mutating], repetitions=3, stop={"stagnation": 2})
    for axis in ("evaluations", "seconds", "cpu_seconds"):
        curves = results.curves(axis)
        assert set(curves.groupby(axis)["best"].count()) == {6}
        last = curves[curves[axis] == curves[axis].max()]
        assert last["best"].tolist() == [run.value for run in results.runs]


def test_effects_are_paired_and_corrected_for_the_baselines_comparisons_only():
    rng = np.random.default_rng(2)
    values = 100 + rng.normal(0, 30, 12) + rng.normal([[0], [3], [-3], [0.3]], 1, (4, 12))
    results = stored(
        lambda _, swept, repetition: values[swept["k"] - 1, repetition - 1],
        repetitions=12,
        sweep={"k": [2, 1, 3, 4]},
        baseline="k=1",
    )
    table = results.effects()
    assert table["configuration"].tolist() == ["k=2", "k=3", "k=4"]
    assert table["verdict"].tolist() == ["better", "worse", "undecided"]
    assert table["difference"].tolist() == pytest.approx((values[1:] - values[0]).mean(axis=1))
    low, high = stats.ttest_rel(values[1:], values[:1], axis=1).confidence_interval()
    assert np.allclose(table[["low", "high"]].T, [low, high])
    raw = [stats.wilcoxon(one, values[0]).pvalue for one in values[1:]]
    assert [table["p"].min(), table["p"].max()] == pytest.approx([3 * min(raw), max(raw)])
    other = results.select(configurations=["k=3"], baseline="k=2").effects()
    assert other["difference"].tolist() == pytest.approx([(values[2] - values[1]).mean()])


def test_a_lost_run_never_helps_an_effect():
    def value(_, swept, repetition):
        if repetition > 8:
            return {1: 50, 2: FAILED, 3: MISSING}[swept["k"]]
        return 50 + swept["k"] - 1

    table = stored(value, repetitions=10, sweep={"k": [1, 2, 3]}).effects()
    assert table["difference"][0] == pytest.approx((8 - 100) / 10)
    assert table["verdict"].tolist() == ["undecided", "runs are missing"]


def test_the_advised_repetitions_usually_decide_a_difference_of_that_size():
    rng = np.random.default_rng(0)
    differences = stats.zscore(rng.normal(size=10), ddof=1) + 0.5
    results = stored(
        lambda _, swept, repetition: 50 + (swept["k"] - 1) * differences[repetition - 1],
        repetitions=10,
        sweep={"k": [1, 2]},
        baseline="k=1",
    )
    words = opening_text(results).split()
    advised = int(words[words.index("About") + 1])
    p = stats.wilcoxon(rng.normal(0.5, 1, (1000, advised)), axis=1).pvalue
    assert 0.72 < np.mean(p < 0.05) < 0.9


def test_a_selection_keeps_its_order_and_leaves_the_whole_alone():
    results = stored(lambda _, s, r: s["k"], instances=["S1", "S2"], sweep={"k": [1, 2, 3]})
    part = results.select(instances=["S2", "S1"], configurations=["k=3", "k=1"])
    for table in (part.to_dataframe(), part.curves(), part.generations()):
        pairs = table[["instance", "configuration"]].drop_duplicates().values.tolist()
        assert pairs == [["S2", "k=3"], ["S2", "k=1"], ["S1", "k=3"], ["S1", "k=1"]]
    assert len(results.runs) == 1.5 * len(part.runs)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.select(configurations=["k=22"]), "choose from 'k=2', 'k=1'"),
        (lambda r: r.select(instances="s1"), "'s1' is no instance; choose from 'S1'"),
        (lambda r: r.select(baseline="none"), "baseline: 'none' is no configuration"),
        (lambda r: r.select(configurations=[]), "none is given"),
        (lambda r: r.at(), "give one of evaluations, generations"),
        (lambda r: r.at(evaluations=-1), "at: evaluations"),
        (lambda r: r.curves("time"), "against: .*evaluations"),
        (lambda r: r.curves(at=["a"]), "at: should be a list of numbers"),
    ],
)
def test_a_wrong_argument_is_named_with_the_choices(call, message):
    results = stored(lambda _, s, r: s["k"], repetitions=1, sweep={"k": [1, 2]})
    with pytest.raises(pf.InputError, match=message):
        call(results)
