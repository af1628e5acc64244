"""Merging results folders."""

from pathlib import Path

import pytest

import pfmap_deap as pf
from support.runs import RUN, configuration_labels, outcomes, write_experiment, write_own_operator


@pytest.fixture(autouse=True)
def _own_operator():
    write_own_operator()


@pytest.mark.slow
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


@pytest.mark.slow
def test_merging_pools_other_seeds_but_never_other_code_or_limits():
    def run(name, **change):
        study = {"instances": ["S1"], "repetitions": 2, "stop": {"generations": 1}}
        study |= {"parameters": {"mutate": "mine.py:keep"}}
        return pf.run_experiment(study | change, name, workers=1, report=False).folder

    folders = [run("a"), run("b", seed=2), run("c", stop={"generations": 2})]
    Path("helper.py").write_text("def wrap(other):\n    return (other,)\n")
    with pytest.warns(UserWarning, match="kept apart|not compared"):
        results = pf.merge_results([*folders, run("d")], "out")
    assert [
        configuration_labels().count(label) for label in dict.fromkeys(configuration_labels())
    ] == [4, 2, 2]
    assert len({(run.repetition, run.seed) for run in results.runs}) == 4
    with pytest.raises(pf.InputError, match="maximises revenue"):
        pf.merge_results(["a", run("e", objective="revenue")], "other")


@pytest.mark.parametrize(("folders", "message"), [("a", "should be a list"), ([], "none is given")])
def test_merging_needs_a_list_of_folders(folders, message):
    with pytest.raises(pf.InputError, match=message):
        pf.merge_results(folders, "out")
