"""What a report says of which configuration is the best, and how surely."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pfmap_deap as pf
from pfmap_deap.experiments.statistics.significance import compare_all
from support import DATA
from support.runs import (
    opening_text,
    read_csv,
    write_experiment,
)
from support.stored import stored

RUN = ("run", "experiment.toml", "--out", "out", "--workers", 2)


@pytest.mark.parametrize("unit", [1e-12, 0.1, 1e9])
def test_ties_are_found_in_any_unit(unit):
    def value(_, swept, repetition):
        lead = 0
        if swept["k"] == 1:
            lead = 1 if repetition <= 11 else -1
        return unit * (50 + repetition + lead)

    (test,) = compare_all(stored(value, repetitions=14, sweep={"k": [1, 2]}))
    assert (test.test.p, test.verdict) == (pytest.approx(940 / 2**14), "no difference shown")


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
    assert first.startswith(f"On S1, “<ours>” is the best: it averages {values[4].mean():.4g} in ")
    assert first.endswith(f"leads “k=4” by {lead:.3g}. Revenue rises with k.")
    assert "The last of the 5, “k=1”, averages" in page
    evidence = f"is {low:.3g} to {high:.3g}, and Wilcoxon's p = 0.0049, corrected for 10 "
    assert evidence in html.unescape(page)
    assert first in said
    assert "<ours>" not in page
    assert max(row.count("<th") for row in re.findall("<thead>(.*)", page)) <= 9


def test_a_winner_picked_from_many_is_corrected_for_all_pairs():
    results = stored(lambda _, s, r: s["k"] * r, repetitions=9, sweep={"k": [7, 6, 5, 4, 3, 2, 1]})
    assert "over “k=6” is undecided" in opening_text(results)
    assert "Wilcoxon's p = 0.082, corrected for 21 " in opening_text(results)


@pytest.mark.slow
def test_across_instances_there_is_friedmans_test_and_its_diagram(pfmap):
    instances = ["S1", "S2", "S3"]
    stored(lambda _, s, r: s["k"], instances=instances, repetitions=1, sweep={"k": [1, 2, 3]})
    pfmap("report", "out")
    (row,) = read_csv("out/tables/friedman.csv")
    assert (row["statistic"], float(row["p"])) == ("6", pytest.approx(1 / 36))
    assert [row["mean rank"] for row in read_csv("out/tables/ranking.csv")] == ["1", "2", "3"]
    assert Path("out/figures/critical-difference.pdf").exists()


@pytest.mark.slow
def test_a_clear_difference_gets_its_verdict(pfmap):
    write_experiment(algorithms=["paper", "memetic"], repetitions=6, stop={"generations": 1})
    pfmap(*RUN, "--no-report")
    (test,) = compare_all(pf.load_results("out"))
    assert (test.test.effect_size, test.p_holm, test.verdict) == (-1, 2 / 64, "second is better")


@pytest.mark.slow
@pytest.mark.parametrize("repetitions", [1, 7])
def test_identical_samples_and_single_runs_give_no_nan_and_no_verdict(repetitions, pfmap):
    tiny = str(DATA / "formats" / "instance-v1.json")
    write_experiment(instances=[tiny], repetitions=repetitions, sweep={"gamma": [0.1, 0.2]})
    pfmap(*RUN)
    (test,) = read_csv("out/tables/tests.csv")
    assert (test["Holm p"], test["effect"]) == ("1", "0")
    assert test["verdict"] == ("too few pairs" if repetitions == 1 else "no difference shown")
    for table in Path("out/tables").iterdir():
        assert not re.search(r"\bnan\b", table.read_text())


@pytest.mark.slow
def test_an_instance_with_infeasible_combinations_is_left_out_of_the_ranking(pfmap):
    write_experiment(instances=["S1", "S7"], repetitions=7, sweep={"alpha": [0.03, 0.9], "k": [3]})
    pfmap(*RUN)
    assert {row["instances"] for row in read_csv("out/tables/ranking.csv")} == {"1"}
    assert read_csv("out/tables/overview.csv")[0]["alpha=0.03 k=3 mean"] == ""
    assert "unfinished combinations, and are left out: S1" in Path("out/report.html").read_text()
    assert [row["instance"] for row in read_csv("out/tables/tests.csv")] == ["S7"]


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "index"), [("morris", "mu*"), ("sobol", "total")])
def test_sensitivity_tells_a_parameter_that_matters_from_one_that_cannot(kind, index, pfmap):
    write_experiment(
        repetitions=1,
        design={"kind": kind, "samples": 4},
        parameters={"select": "tournament"},  # which has no use for alpha
        sweep={"k": {"low": 1, "high": 20}, "alpha": {"low": 0.1, "high": 0.9}},
    )
    pfmap(*RUN)
    rows = read_csv("out/tables/sensitivity.csv")
    values = {row["parameter"]: float(row["value"]) for row in rows if row["index"] == index}
    assert values["k"] > values["alpha"] == 0
    assert Path("out/figures/sensitivity-paper.png").exists()
