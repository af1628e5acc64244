"""A report's first screen, its controls, and reports on a part of the runs."""

import html
import json
import re
from pathlib import Path

import pytest

from pfmap_deap.reports.experiment.figures import lead_figure_name, make_figures
from pfmap_deap.reports.experiment.latex import latex_text
from pfmap_deap.reports.experiment.opening import opening_of
from pfmap_deap.reports.experiment.tables import make_tables
from support.browser import page_in_chromium
from support.runs import read_csv, run_small
from support.stored import FAILED, stored

# Records after each of a reader's actions which axis is shown, and how opaque each curve is.
READER = """
document.querySelectorAll('details').forEach(one => one.open = true);
const seen = [], element = id => document.getElementById(id);
const look = () => {
  const shown = [...document.querySelectorAll('#curves figure')].filter(one => one.offsetHeight);
  const opacity = number => Math.max(0, ...[...shown[0].querySelectorAll('.series-' + number)]
    .filter(one => one.getBoundingClientRect().width).map(one => +getComputedStyle(one).opacity));
  seen.push([shown.map(one => one.className).join(), [0, 1, 2].map(opacity)]);
};
look();
element('show-1').click(); look();
element('axis-seconds').click(); look();
element('show-1').click(); element('highlight').value = '2'; look();
document.body.dataset.seen = JSON.stringify(seen)
"""


def gains(*amounts, **entries):
    """Results of k=1, k=2 and so on, with these gains over the first."""
    return stored(
        lambda _, swept, r: 40 + r + amounts[swept["k"] - 1] * (1 + (r % 3 - 1) / 10),
        sweep={"k": list(range(1, len(amounts) + 1))},
        **{"repetitions": 9, "baseline": "k=1"} | entries,
    )


def test_the_answer_is_the_largest_gain_over_the_baseline_and_not_the_lead_over_the_next():
    answer, evidence, _ = opening_of(gains(0, 20, 20.1, -30, 0))
    assert answer == (
        "On S1, “k=3” is 20.1 higher in revenue than “k=1”. Of the other 3, 1 is better, 1 is "
        "worse and 1 is not shown to differ."
    )
    assert evidence.endswith("p = 0.016, corrected for 4 comparisons.")


def test_over_instances_the_answer_counts_them():
    answer = opening_of(gains(0, 9, -1, instances=["S1", "S2"])).answer
    assert answer.endswith("The other one is more often worse.")
    assert answer.startswith(
        "“k=2” is better than “k=1” on 2 of 2 instances, and its revenue is 20%"
    )


@pytest.mark.parametrize("instances", [["S1"], ["S1", "S2"]])
def test_too_few_repetitions_do_not_hide_a_large_difference(instances):
    answer, evidence, _ = opening_of(gains(0, 1, -30, instances=instances, repetitions=3))
    assert "“k=3”" in answer
    assert "About 7 repetitions would decide" in f"{answer} {evidence}"


def test_a_caveat_that_overturns_the_answer_is_part_of_it():
    def value(_, swept, repetition):
        return FAILED if (swept["k"], repetition) == (2, 1) else 50

    results = stored(value, repetitions=4, sweep={"k": [1, 2]}, baseline="k=1")
    assert opening_of(results).answer.endswith(
        "But 1 run failed, and a failed run counts as the worst."
    )


def test_a_swept_operator_that_the_algorithm_replaces_is_the_answer():
    def own_mutation(toolbox):
        toolbox.register("mutate", lambda one: (one,))
        while True:
            toolbox.evaluate(toolbox.rng.integers(20, size=toolbox.instance.loci))

    results = run_small(algorithms=[own_mutation], sweep={"mutate": ["level-down", "none"]})
    assert opening_of(results).answer == (
        "The swept parameter mutate had no effect, because the algorithm registers its own mutate."
    )


@pytest.mark.parametrize(
    ("entries", "figure"),
    [
        ({}, "convergence"),
        ({"variants": {"a": {}, "b": {"parameters": {"k": 3}}}}, "effects"),
        ({"sweep": {"k": [3, 4]}}, "main-effects-paper"),
        ({"sweep": {"k": [3, 4], "gamma": [0.1, 0.2]}}, "heat-paper-gamma-k"),
        (
            {"sweep": {"k": {"low": 1, "high": 9}}, "design": {"kind": "morris", "samples": 2}},
            "sensitivity-paper",
        ),
    ],
)
def test_the_first_figure_fits_the_question(entries, figure):
    results = stored(lambda _, swept, repetition: repetition, repetitions=2, **entries)
    assert lead_figure_name(results, [one.name for one in make_figures(results)]) == figure


@pytest.mark.slow
def test_a_reader_hides_and_highlights_curves_and_switches_their_axis():
    variants = {f"k is {k}": {"parameters": {"k": k}} for k in (2, 5, 9)}
    run_small(report=True, variants=variants, stop={"evaluations": 600})
    for width in (1366, 500):  # Chromium's window is never narrower
        page = page_in_chromium("out/report.html", READER, width)
        assert json.loads(html.unescape(re.search('data-seen="(.*?)"', page)[1])) == [
            ["by-evaluations", [1, 1, 1]],
            ["by-evaluations", [1, 0, 1]],
            ["by-seconds", [1, 0, 1]],
            ["by-seconds", [0.15, 0.15, 1]],
        ]
        assert "scripts 0 | broken 0 | overflow false" in page
    assert '<details class="group" open' not in Path("out/report.html").read_text()


@pytest.mark.slow
def test_a_report_on_a_part_at_a_smaller_budget_leaves_the_results_alone(pfmap):
    variants = {f"v{k}": {"parameters": {"k": k}} for k in range(1, 10)}
    results = run_small(instances=["S1", "S2"], variants=variants)
    before = Path("out/runs.csv").read_text()
    part = ("--only", "v9", "--only", "S2", "--only", "v3", "--baseline", "v5")
    said = pfmap("report", "out", *part, "--at", "evaluations=280", "--out", "part").out
    assert "The runs are cut at evaluations = 280." in said
    chosen = results.select("S2", ["v9", "v3"], baseline="v5").at(evaluations=280).effects()
    rows = read_csv("part/tables/effects.csv")
    assert [list(row.values())[:3] for row in rows] == [["S2", "v9", "v5"], ["S2", "v3", "v5"]]
    assert [float(row["difference"]) for row in rows] == chosen["difference"].tolist()
    assert Path("out/runs.csv").read_text() == before
    assert not Path("out/report.html").exists()


def test_a_wrong_flag_of_a_report_is_named_with_the_choices(pfmap):
    gains(0, 1)
    Path("notes").mkdir()
    Path("notes/report.html").write_text("mine")
    for flags, message in [
        (("--only", "k=3"), "--only: 'k=3' is no configuration; choose from 'k=2', 'k=1'; or an"),
        (("--baseline", "k"), "baseline: 'k' is no configuration; choose from"),
        (("--at", "evals=5"), "--at: 'evals' is no limit; choose from generations, evaluations"),
        (("--at", "evaluations"), "should be as in evaluations=6000"),
        (("--out", "notes"), "--force"),
    ]:
        assert message in pfmap("report", "out", *flags, code=2).err


def test_the_table_for_a_paper_has_every_variant():
    tables = {table.name: table for table in make_tables(gains(*range(12)))}
    for name, rows in (("overview", 12), ("effects", 11)):
        assert (
            len(set(re.findall(r"k=(?:\\allowbreak\{\})?(\d+)", latex_text(tables[name])))) == rows
        )
