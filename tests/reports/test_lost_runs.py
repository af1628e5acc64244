"""Failed and missing runs are marked, and never help a configuration."""

import re

import pytest
from matplotlib.figure import Figure

import pfmap_deap as pf
from pfmap_deap.experiments.statistics.significance import compare_all
from support.runs import opening_text
from support.stored import FAILED, MISSING, stored


def results_with_lost_runs(loss, **entries):
    """k=1 would have 100 in four runs and 10 in eight; k=2 has 60 in all."""

    def value(_, swept, repetition):
        if swept["k"] == 2:
            return 60
        return 100 if repetition <= 4 else loss

    return stored(value, repetitions=12, sweep={"k": [1, 2], "m": [2]}, **entries)


@pytest.mark.parametrize("instances", [["S1"], ["S1", "S2"]])
@pytest.mark.parametrize("loss", [FAILED, MISSING])
def test_losing_poor_runs_wins_nothing_and_is_marked(loss, instances, csv_rows):
    results = results_with_lost_runs(loss, instances=instances)
    first, second = csv_rows(results, "ranking")
    assert first["configuration"] == "k=2 m=2"
    assert second[loss] == 8 * len(instances)
    assert re.match("(On S1|Over 2 instances), “k=2 m=2”", opening_text(results))
    assert "first is better" not in {row.verdict for row in compare_all(results)}
    for name in ("findings", "ranking", "overview", "tests", "summary"):
        assert {row["incomplete"] for row in csv_rows(results, name)} - {""} == {"k=1 m=2"}
    if loss == MISSING:
        assert "provisional" in opening_text(results)


@pytest.mark.parametrize("loss", [FAILED, MISSING])
def test_figures_mark_lost_runs_and_count_them(loss):
    results = results_with_lost_runs(loss, instances=["S1", "S2"])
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
def test_losing_a_whole_instance_wins_nothing(loss, csv_rows):
    def value(instance, swept, _):
        if swept["k"] == 2:
            return 60
        return 70 if instance == "S1" else loss

    results = stored(value, instances=["S1", "S2"], repetitions=2, sweep={"k": [1, 2]})
    assert [row["configuration"] for row in csv_rows(results, "ranking")] == ["k=2", "k=1"]


def test_the_repetition_under_way_does_not_count_against_those_that_wait(csv_rows):
    def value(_, swept, repetition):
        return 10 * swept["k"] if repetition <= 4 - swept["k"] else MISSING

    results = stored(value, repetitions=9, sweep={"k": [1, 2]})
    assert [row["mean %"] for row in csv_rows(results, "ranking")] == [100, 50]
