import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import pfmap_deap as pf
from pfmap_deap.experiments.statistics import significance
from pfmap_deap.plots.convergence import align
from support import DATA
from support.runs import finished, read_csv, write_experiment

HOSTILE = "=1+1 <script>document.title='x'</script> $\\bad{$ a_b"
RUN = ("run", "experiment.toml", "--out", "out", "--workers", 2)


def page_in_chromium(path):
    """The document as Chromium holds it after loading, with a probe's findings in its title."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if browser is None:
        pytest.skip("needs Chromium")
    probe = (
        "<script>onload = () => document.title += ` | scripts ${document.scripts.length - 1}`"
        "+ ` | broken ${[...document.images].filter(image => !image.naturalWidth).length}`"
        "+ ` | overflow ${document.documentElement.scrollWidth > innerWidth}`</script>"
    )
    # Without the page's own policy, a script that slipped in would run and show.
    unguarded = re.sub(r"<meta http-equiv.*>", probe, Path(path).read_text())
    Path("moved").mkdir()
    Path("moved/report.html").write_text(unguarded)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync no-proxy-server dump-dom"
    flags += " no-sandbox" * (os.geteuid() == 0)
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={Path.cwd()}/profile",
    ]
    command += [
        "--host-resolver-rules=MAP * ~NOTFOUND",
        Path("moved/report.html").absolute().as_uri(),
    ]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout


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
    names |= {"time-to-target", "heat-paper-mutate-k", "statistic-diversity"}
    for kind in ("png", "pdf"):
        assert {path.stem for path in Path("out/figures").glob(f"*.{kind}")} == names
    page = page_in_chromium("out/report.html")
    assert "<title>experiment: pfmap-deap report | scripts 0 | broken 0 | overflow false" in page
    assert page.count("<img") == len(names)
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


def test_an_instance_with_infeasible_cells_is_left_out_of_the_ranking(pfmap):
    write_experiment(instances=["S1", "S7"], repetitions=7, sweep={"alpha": [0.03, 0.9], "k": [3]})
    pfmap(*RUN)
    assert {row["instances"] for row in read_csv("out/tables/ranking.csv")} == {"1"}
    assert read_csv("out/tables/overview.csv")[0]["alpha=0.03 k=3 mean"] == ""
    assert "infeasible or unfinished cells: S1" in Path("out/report.html").read_text()
    assert [row["instance"] for row in read_csv("out/tables/tests.csv")] == ["S7"]


@pytest.mark.parametrize("kept", [0, 1])
def test_an_unfinished_experiment_is_reported_as_such(kept, pfmap):
    write_experiment(sweep={"k": [2, 3], "m": [2, 3]}, repetitions=1)
    pfmap(*RUN, "--no-report")
    for path in finished("out")[kept:]:
        path.unlink()
    pfmap("report", "out")
    assert f"{kept} of 4 runs finished" in Path("out/report.html").read_text()
    assert len(read_csv("out/runs.csv")) == kept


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


def test_runs_of_different_length_keep_their_last_value():
    curves = [([0, 1], [1, 2]), ([1, 3], [5, 9]), ([0, 2, 4], [0, 3, 4])]
    band = align([(np.array(x), np.array(y)) for x, y in curves])
    assert band.x.tolist() == [1, 2, 3, 4]
    assert band.quartiles[1].tolist() == [2, 3, 3, 4]
    assert band.first_end == 1


def test_a_clear_difference_gets_its_verdict(pfmap):
    write_experiment(algorithms=["paper", "memetic"], repetitions=6, stop={"generations": 1})
    pfmap(*RUN, "--no-report")
    (test,) = significance.compare_all(pf.load_results("out"))
    assert (test.effect_size, test.p_holm, test.verdict) == (-1, 2 / 64, "second is better")
