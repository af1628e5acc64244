"""Users' names stay plain text in pages, tables and figures."""

from pathlib import Path

import pytest
from matplotlib.figure import Figure

import pfmap_deap as pf
from support.browser import page_in_chromium
from support.runs import (
    read_csv,
    write_experiment,
)

HOSTILE = "=1+1 <script>document.title='x'</script> $\\bad{$ a_b"
RUN = ("run", "experiment.toml", "--out", "out", "--workers", 2)


@pytest.mark.slow
def test_the_page_is_self_contained_and_names_stay_text(pfmap):
    s1 = pf.load_instance("S1")
    pf.save_instance(pf.Instance(s1.gain_db, name=HOSTILE, receiver_xy=s1.receiver_xy), "a.json")
    Path("_ops.py").write_text("def keep(one):\n    return (one,)\n")
    sweep = {"k": [4, 8], "mutate": ["level-down", "_ops:keep"]}
    write_experiment(instances=["a.json"], sweep=sweep)
    pfmap(*RUN)

    assert read_csv("out/runs.csv")[0]["instance"] == f"'{HOSTILE}"
    assert read_csv("out/tables/overview.csv")[0]["instance"] == f"'{HOSTILE}"
    latex = Path("out/tables/overview.tex").read_text().replace(r"\allowbreak{}", "")
    assert r"\textless{}script\textgreater{}" in latex
    assert r"\$\textbackslash{}bad\{\$ a\_b" in latex
    names = {"boxes", "convergence", "convergence-evaluations", "convergence-seconds", "map"}
    names |= {"convergence-generations", "ecdf", "effects", "main-effects-paper"}
    names |= {"time-to-target", "heat-paper-mutate-k", "statistic-diversity"}
    for kind in ("png", "pdf"):
        assert {path.stem for path in Path("out/figures").glob(f"*.{kind}")} == names
    page = page_in_chromium("out/report.html")
    assert "<title>experiment: pfmap-deap report | scripts 0 | broken 0 | overflow false" in page
    assert page.count("<svg") == 3  # one convergence plot has files of two names
    assert page.count("<img") == len(names) - 4
    assert "=1+1 &lt;script&gt;" in page


def test_names_stay_text_in_a_plans_files(pfmap):
    instance = pf.Instance(
        [[-90.0]],
        name=HOSTILE,
        receiver_ids=["@a"],
        transmitter_ids=["$\\bad{$"],
        profiles=[("_=$\\bad{$", 3, 1)],
        receiver_xy=[[0, 0]],
    )
    pf.save_instance(instance, "a.json")
    pfmap("solve", "a.json", "--generations", 0, "--out", "out")
    assert read_csv("out/assignments.csv")[0]["receiver"] == "'@a"
    ax = pf.plots.plot_map(instance, pf.load_plan("out/plan.json"), "profile", Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [r"_=\$\bad{\$ (1)"]


@pytest.mark.slow
def test_a_plans_page_is_self_contained_and_names_stay_text(pfmap):
    instance = pf.Instance(
        [[-70.0, -73], [-72, -68]],
        name=HOSTILE,
        frequencies=2,
        channels=["<i>1", "6"],
        transmitter_ids=[HOSTILE, "AP-2"],
        receiver_xy=[[0, 0], [20, 0]],
        objective="throughput",
        rules={"max_frequencies": 1, "AP-2": {"fixed_dbm": [40, None]}},
        current_dbm={HOSTILE: [40, None]},
    )
    pf.save_instance(instance, "a.json")
    pfmap("solve", "a.json", "--generations", 2, "--out", "out")
    page = page_in_chromium("out/plan.html")
    assert "| scripts 0 | broken 0 | overflow false</title>" in page
    assert page.count("<img") == 6
    assert "=1+1 &lt;script&gt;" in page
    assert "channel &lt;i&gt;1 to 6" in page
