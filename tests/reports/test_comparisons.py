"""What a report says of configurations, also of those that lack runs."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import pfmap_deap as pf
from pfmap_deap.experiments.design.labels import short_labels
from pfmap_deap.experiments.statistics.significance import compare_all, too_few_repetitions
from pfmap_deap.reports.experiment.summary import opening
from pfmap_deap.reports.experiment.tables import make_tables
from support import ROOT
from support.runs import manifest_of, read_csv, write_experiment
from support.stored import FAILED, MISSING, stored

RUN = ("run", "experiment.toml", "--out", "out", "--no-report", "--workers", 1)


def sheet(results, name):
    header, rows = next(table for table in make_tables(results) if table.name == name).sheet()
    return [dict(zip(header, row, strict=True)) for row in rows]


def survivor(loss, **entries):
    """k=1 would have 100 in four runs and 10 in eight; k=2 has 60 in all."""

    def value(_, swept, repetition):
        return 60 if swept["k"] == 2 else 100 if repetition <= 4 else loss

    return stored(value, repetitions=12, sweep={"k": [1, 2], "m": [2]}, **entries)


@pytest.mark.parametrize("instances", [["S1"], ["S1", "S2"]])
@pytest.mark.parametrize("loss", [FAILED, MISSING])
def test_losing_poor_runs_wins_nothing_and_is_marked(loss, instances):
    results = survivor(loss, instances=instances)
    first, second = sheet(results, "ranking")
    assert (first["configuration"], second[loss]) == ("k=2 m=2", 8 * len(instances))
    assert "the best configuration is “k=2 m=2”," in opening(results)[0]
    assert "first is better" not in {row.verdict for row in compare_all(results)}
    for name in ("findings", "ranking", "overview", "tests", "summary"):
        assert {row["incomplete"] for row in sheet(results, name)} - {""} == {"k=1 m=2"}
    if loss == MISSING:
        assert "provisional" in opening(results)[0]


@pytest.mark.parametrize("loss", [FAILED, MISSING])
def test_figures_mark_lost_runs_and_count_them(loss):
    results = survivor(loss, instances=["S1", "S2"])
    plots = pf.plots
    for plot in (plots.plot_boxes, plots.plot_convergence, plots.plot_critical_difference):
        texts = plot(results, ax=Figure().subplots()).findobj(lambda a: hasattr(a, "get_text"))
        assert any("k=1 m=2 †" in text.get_text() for text in texts)
    reaching = plots.plot_time_to_target(results, ax=Figure().subplots()).lines[0]
    assert max(reaching.get_ydata()) == pytest.approx(4 / 12)
    heat = plots.plot_heat_map(results, "k", "m", ax=Figure().subplots())
    assert [text.get_text() for text in heat.texts] == [
        "33.33†" if loss == FAILED else "n/a†",
        "60",
    ]
    assert heat.images[0].colorbar.ax.get_ylabel() == "revenue"
    if loss == FAILED:
        median = plots.plot_convergence(results, ax=Figure().subplots()).lines[0]
        assert list(median.get_ydata()) == [0]


@pytest.mark.parametrize("loss", [FAILED, MISSING])
def test_losing_a_whole_instance_wins_nothing(loss):
    def value(instance, swept, _):
        return 60 if swept["k"] == 2 else 70 if instance == "S1" else loss

    results = stored(value, instances=["S1", "S2"], repetitions=2, sweep={"k": [1, 2]})
    assert [row["configuration"] for row in sheet(results, "ranking")] == ["k=2", "k=1"]


def test_the_repetition_under_way_does_not_count_against_those_that_wait():
    def value(_, swept, repetition):
        return 10 * swept["k"] if repetition <= 4 - swept["k"] else MISSING

    results = stored(value, repetitions=9, sweep={"k": [1, 2]})
    assert [row["mean %"] for row in sheet(results, "ranking")] == [100, 50]


@pytest.mark.parametrize("unit", [1e-12, 0.1, 1e9])
def test_ties_are_found_in_any_unit(unit):
    def value(_, swept, repetition):
        return unit * (50 + repetition + (swept["k"] == 1) * (1 if repetition <= 11 else -1))

    (test,) = compare_all(stored(value, repetitions=14, sweep={"k": [1, 2]}))
    assert (test.p, test.verdict) == (pytest.approx(940 / 2**14), "no difference shown")


def test_the_page_opens_with_the_best_its_lead_an_interval_and_a_verdict(pfmap):
    values = np.random.default_rng(1).normal(10 * np.arange(5), 2, (12, 5)).T + 100
    stored(
        lambda _, swept, repetition: values[swept["k"] - 1, repetition - 1],
        repetitions=12,
        sweep={"k": [1, 5, 2, 3, 4]},
        labels={"k=5": "<ours>"},
    )
    said = pfmap("report", "out").out
    page = Path("out/report.html").read_text()
    first = html.unescape(re.search("<p>(.*?)</p>", page)[1])
    low, high = stats.ttest_rel(values[4], values[3]).confidence_interval()
    lead = np.mean(values[4] - values[3])
    assert "the best configuration is “<ours>”," in first
    assert f"“k=4”, by {lead:.3g} (95% confidence interval {low:.3g} to {high:.3g})" in first
    assert "That is significant (Wilcoxon's p = 0.0049, corrected for 10 comparisons)" in first
    assert first in said
    assert "<ours>" not in page
    assert max(row.count("<th") for row in re.findall("<thead>(.*)", page)) <= 9


def test_a_winner_picked_from_many_is_corrected_for_all_pairs():
    results = stored(lambda _, s, r: s["k"] * r, repetitions=9, sweep={"k": [7, 6, 5, 4, 3, 2, 1]})
    assert "not significant (Wilcoxon's p = 0.082, corrected for 21 " in opening(results)[0]


def test_across_instances_there_is_friedmans_test_and_its_diagram(pfmap):
    instances = ["S1", "S2", "S3"]
    stored(lambda _, s, r: s["k"], instances=instances, repetitions=1, sweep={"k": [1, 2, 3]})
    pfmap("report", "out")
    (row,) = read_csv("out/tables/friedman.csv")
    assert (row["statistic"], float(row["p"])) == ("6", pytest.approx(1 / 36))
    assert [row["mean rank"] for row in read_csv("out/tables/ranking.csv")] == ["1", "2", "3"]
    assert Path("out/figures/critical-difference.pdf").exists()


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ({"sweep": {"k": [1, 2]}}, ["k=1", "k=2"]),
        ({"sweep": {"k": [1]}, "design": {"kind": "one-at-a-time"}}, ["default", "k=1"]),
        (
            {"sweep": {"k": [1], "select": ["best", "tournament(tournsize=5)"]}},
            ["best", "tournament(5)"],
        ),
        (
            {"sweep": {"alpha": [0.1111, 0.2222], "gamma": [0.1111, 0.2222]}},
            ["C1", "C2", "C3", "C4"],
        ),
        (
            {"algorithms": ["paper", "memetic"], "sweep": {"k": [1, 2], "m": [3]}}
            | {"labels": {"paper": "GA", "k=1": "small", "paper k=2 m=3": "own", "memetic": "MA"}},
            ["GA small m=3", "own", "MA"],
        ),
    ],
)
def test_labels_are_short_and_can_be_set(entries, expected):
    manifest = manifest_of({"instances": ["S1"]} | entries)
    labels = short_labels(manifest.model_copy(update={"labels": entries.get("labels", {})}))
    assert [labels[one.key] for one in manifest.configurations] == expected


def test_labels_are_checked_cost_no_runs_and_survive_merging(pfmap):
    study = {"repetitions": 1, "sweep": {"k": [1, 2]}}
    write_experiment(**study, labels={"k=1": "same", "k=2": "same"})
    assert "'same' would name both" in pfmap(*RUN, code=2).err
    write_experiment(**study, labels={"k = 1": "small"})
    assert "did you mean 'k=1'" in pfmap(*RUN).err
    write_experiment(**study, labels={"k=1": "small"})
    assert "0 to do" in pfmap(*RUN).out
    merged = pf.merge_results(["out"], "merged", report=False)
    assert sheet(merged, "labels")[0] == {"label": "small", "configuration": "paper k=1"}


@pytest.mark.parametrize(("values", "needed"), [(2, 6), (4, 8), (5, 9), (8, 9)])
def test_a_dry_run_warns_just_when_no_test_could_be_significant(values, needed, pfmap):
    sweep = {"k": list(range(1, values + 1))}
    for repetitions in (needed - 1, needed):
        results = stored(lambda _, s, r: s["k"], repetitions=repetitions, sweep=sweep)
        possible = any(row.p_holm < 0.05 for row in compare_all(results))
        assert possible == (repetitions == needed) == (not too_few_repetitions(results.manifest))
    write_experiment(repetitions=needed - 1, sweep=sweep)
    assert f"at least {needed}" in pfmap("run", "experiment.toml", "--dry-run").err


def test_the_manuals_example_has_enough_repetitions():
    manual = (ROOT / "docs" / "experiments.md").read_text("utf-8")
    Path("study.toml").write_text(re.search("file=study.toml\n(.*?)```", manual, re.DOTALL)[1])
    assert too_few_repetitions(manifest_of("study.toml")) is None


def test_a_trial_with_a_failed_run_has_no_score_and_the_search_goes_on(pfmap):
    Path("mine.py").write_text(
        "def mine(toolbox, *, bold=False):\n"
        "    assert not bold or toolbox.seed % 3, 'poor run'\n"
        "    toolbox.evaluate([21 * bold] + [0] * 11)\n"
    )
    tune = {"test_instances": ["S2"], "trials": 2, "repetitions": 4}
    study = {"algorithms": ["mine.py:mine"], "stop": {"evaluations": 9}, "repetitions": 1}
    write_experiment(**study, sweep={"bold": [True]}, tune=tune)
    said = pfmap("tune", "experiment.toml", "--out", "out", "--workers", 1, code=1)
    assert "Best: default" in said.out
    assert "poor run" in said.err
    _, *trials = read_csv("out/trials.csv")
    assert [(row["score"], 0 < int(row["failed"]) < 4) for row in trials] == [("", True)] * 2


def test_a_runs_notes_are_stored_and_shown(pfmap):
    Path("mine.py").write_text(
        "def mine(toolbox, run):\n    run.note('=fell <b>back')\n    run.note('twice')\n"
        "    run.continues(run.begin(5))\n"
    )
    write_experiment(algorithms=["mine.py:mine"], repetitions=2)
    for command in (RUN, ("report", "out"), ("merge", "out", "--out", "joined", "--no-report")):
        assert "2 runs say: =fell <b>back" in pfmap(*command).err
    run = pf.load_results("out").runs[0]
    assert list(run.notes) == ["=fell <b>back", "twice"]
    assert "twice" in (run.folder / "run.json").read_text()
    assert read_csv("out/runs.csv")[0]["notes"] == "'=fell <b>back | twice"
    assert [row["runs"] for row in read_csv("out/tables/notes.csv")] == ["2", "2"]
    assert "=fell &lt;b&gt;back" in Path("out/report.html").read_text()
