"""What a results folder keeps when its experiment changes, and merging folders."""

import os
import shutil
from pathlib import Path

import pytest

import pfmap_deap as pf
from pfmap_deap import algorithms
from support import DATA
from support.instances import awkward
from support.runs import finished, manifest_of, outcomes, read_csv, write_experiment

RUN = ("run", "experiment.toml", "--out", "out", "--no-report", "--workers", 2)
KEEP = "import helper\ndef keep(one):\n    return helper.wrap(one)\n"


@pytest.fixture(autouse=True)
def _own_operator():
    Path("mine.py").write_text(KEEP)
    Path("helper.py").write_text("def wrap(one):\n    return (one,)\n")


def labels(folder="out"):
    return [row["configuration"] for row in read_csv(f"{folder}/runs.csv")]


def test_additions_run_only_what_is_missing(pfmap):
    write_experiment(sweep={"mutate": ["mine.py:keep"]})
    pfmap(*RUN)
    stored = {path: path.stat().st_mtime_ns for path in finished("out")}
    Path("mine.py").write_text(
        f"{KEEP}def other(one, *, rate=1):\n    return (one,)\n"
        "def mine(toolbox, run):\n    run.continues(run.begin(5))\n"
    )
    sweep = {"paper": {"mutate": ["mine.py:other", "mine.py:keep"], "rate": [1]}}
    write_experiment(repetitions=4, algorithms=["paper", "mine.py:mine"], sweep=sweep)
    said = pfmap(*RUN)
    assert "12 runs (instances 1, configurations 3, repetitions 4), 9 to do" in said.out
    assert "warning" not in said.err
    assert {path: path.stat().st_mtime_ns for path in stored} == stored


def test_an_edit_runs_only_its_own_configuration_again_and_says_so(pfmap):
    write_experiment(sweep={"mutate": ["level-down", "mine.py:keep"]})
    pfmap(*RUN)
    before, helper = read_csv("out/runs.csv"), Path("helper.py").read_text()
    Path("helper.py").write_text("def wrap(one):\n    return ([21] + [0] * 11,)\n")
    said = pfmap(*RUN)
    assert "3 to do" in said.out
    assert "3 of paper mutate=mine.py:keep (its code has changed)" in said.err
    after = read_csv("out/runs.csv")
    assert (len(after), after[:3]) == (6, before[:3])
    assert not any(row in before for row in after[3:])
    Path("helper.py").write_text(helper)
    assert "0 to do" in pfmap(*RUN).out
    assert read_csv("out/runs.csv") == before


@pytest.mark.parametrize(
    ("change", "count"),
    [({"repetitions": 2}, 4), ({"sweep": {"k": [5]}}, 6), ({"instances": ["S1"]}, 6)],
)
def test_dropping_finished_rows_is_announced(change, count, pfmap):
    whole = {"instances": ["S1", "S2"], "sweep": {"k": [5, 6]}}
    write_experiment(**whole)
    pfmap(*RUN)
    write_experiment(**whole | change)
    for flags in (["--dry-run"], []):
        assert f"{count} finished runs are dropped" in pfmap(*RUN, *flags).err


def test_a_raised_limit_is_a_new_configuration(pfmap):
    for generations in (3, 5):
        write_experiment(stop={"generations": generations})
        assert "warning" not in pfmap(*RUN).err
    assert labels() == ["default"] * 3 + ["generations=3"] * 3
    assert [run.generations for run in pf.load_results("out").runs] == [5] * 3 + [3] * 3
    pfmap("report", "out")
    assert [row["runs"] for row in read_csv("out/tables/summary.csv")] == ["3", "3"]
    write_experiment(stop={"generations": 3})
    assert "0 to do" in pfmap(*RUN).out
    assert labels() == ["default"] * 3 + ["generations=5"] * 3
    assert "3 finished runs are dropped" in pfmap(*RUN, "--force").err


def test_a_new_statistic_keeps_the_runs_and_says_that_they_lack_it(pfmap):
    write_experiment()
    pfmap(*RUN)
    write_experiment(statistics={"size": "builtins:len"})
    assert "3 finished runs were made before the statistic size" in pfmap(*RUN).err


def test_other_settings_or_instances_are_never_mixed_in(pfmap):
    pf.save_instance(awkward(1, 9, 4), "a.json")
    first = {"instances": ["a.json"], "repetitions": 1}
    write_experiment(**first)
    pfmap(*RUN)
    before = outcomes("out")
    for change, cause in (
        ({"seed": 2}, "seed was 1"),
        ({"parameters": {"k": 4}}, "k was 20 and is now 4"),
        ({"algorithms": ["memetic"]}, "no run in common"),
    ):
        write_experiment(**first | change)
        assert cause in pfmap(*RUN, code=2).err
    write_experiment(**first)
    pf.save_instance(awkward(1, 10, 4), "a.json")
    assert "the instance awkward1 has changed" in pfmap(*RUN, code=2).err
    assert outcomes("out") == before


def test_a_release_may_add_a_parameter_and_must_announce_a_change(pfmap, monkeypatch):
    def release(revision):
        @pf.algorithm(revision=revision)
        def paper(toolbox, run, *, k=20, m=8, alpha=0.05, gamma=0.1, added=True): ...

        monkeypatch.setitem(algorithms.BUILT_IN, "paper", paper)

    write_experiment()
    pfmap(*RUN)
    release(revision=1)
    assert "0 to do" in pfmap(*RUN).out
    release(revision=2)
    monkeypatch.setattr("pfmap_deap.experiments.running.execute.warm_up", str)
    assert "3 to do" in pfmap(*RUN).out
    assert labels() == ["default"] * 3 + ["revision=1"] * 3


@pytest.mark.parametrize(
    ("sample", "experiment"),
    [
        ("results-v1", "experiment-v1"),
        ("results-v1-operator", "operator-v1"),
        ("results-v2", "experiment-v2"),
    ],
)
def test_every_stored_results_folder_resumes(sample, experiment, pfmap):
    shutil.copytree(DATA / "formats", "formats")
    file, folder = Path(f"formats/{experiment}.toml"), Path("formats", sample)
    before = pf.load_results(folder).rows()
    os.utime("formats/own_levels.py", (1e9, 1e9))  # a checkout gives files any times
    file.write_text(file.read_text().replace("repetitions = 2", "repetitions = 3"))
    for missing in (1, 0):
        said = pfmap("run", file, "--out", folder, "--workers", 1, "--no-report")
        assert f"{missing} to do" in said.out
    assert pf.load_results(folder).rows()[:2] == before
    assert "3 of 3 runs are finished" in pfmap("report", folder).out


def test_runs_of_version_1_are_not_kept_past_an_edit_of_an_imported_module():
    shutil.copytree(DATA / "formats", "formats")
    merged = pf.merge_results(["formats/results-v1-operator"], "out", report=False)
    for edited_at, kept in ((1e9, True), (4e9, False)):
        os.utime("formats/own_levels.py", (edited_at, edited_at))
        key = manifest_of("formats/operator-v1.toml").configurations[0].key
        assert (key == merged.manifest.configurations[0].key) == kept


def test_merged_folders_equal_one_whole_run_and_resume(pfmap):
    parts = {"a": {"instances": ["S1"]}, "b": {"instances": ["S2", "S1"], "repetitions": 2}}
    for name, part in parts.items():
        pfmap("run", write_experiment(**part), "--out", name, "--no-report", "--workers", 1)
    assert "2 runs are in more than one folder" in pfmap("merge", "a", "b", "--out", "out").err
    assert "already exists" in pfmap("merge", "a", "b", "--out", "out", code=2).err
    write_experiment(instances=["S1", "S2"])
    assert "1 to do" in pfmap(*RUN).out
    pfmap("run", "experiment.toml", "--out", "whole", "--no-report", "--workers", 1)
    assert outcomes("out") == outcomes("whole")


def test_merging_pools_other_seeds_but_never_other_code_or_limits():
    def run(name, **change):
        study = {"instances": ["S1"], "repetitions": 2, "stop": {"generations": 1}}
        study |= {"parameters": {"mutate": "mine.py:keep"}}
        return pf.run_experiment(study | change, name, workers=1, report=False).folder

    folders = [run("a"), run("b", seed=2), run("c", stop={"generations": 2})]
    Path("helper.py").write_text("def wrap(other):\n    return (other,)\n")
    with pytest.warns(UserWarning, match="kept apart|not compared"):
        results = pf.merge_results([*folders, run("d")], "out")
    assert [labels().count(label) for label in dict.fromkeys(labels())] == [4, 2, 2]
    assert len({(run.repetition, run.seed) for run in results.runs}) == 4
    with pytest.raises(pf.InputError, match="maximises revenue"):
        pf.merge_results(["a", run("e", objective="revenue")], "other")
