"""What a results folder keeps when its experiment changes."""

from pathlib import Path

import pytest

import pfmap_deap as pf
from pfmap_deap import algorithms
from pfmap_deap.algorithms.paper import register_operators
from support.instances import awkward
from support.runs import (
    RUN,
    configuration_labels,
    finished,
    outcomes,
    read_csv,
    write_experiment,
    write_own_operator,
)


@pytest.fixture(autouse=True)
def _own_operator():
    write_own_operator()


@pytest.mark.slow
def test_additions_run_only_what_is_missing(pfmap):
    write_experiment(sweep={"mutate": ["mine.py:keep"]})
    pfmap(*RUN)
    stored = {path: path.stat().st_mtime_ns for path in finished("out")}
    Path("mine.py").write_text(
        Path("mine.py").read_text() + "def other(one, *, rate=1):\n    return (one,)\n"
        "def mine(toolbox, run):\n    run.continues(run.begin(5))\n"
    )
    sweep = {"paper": {"mutate": ["mine.py:other", "mine.py:keep"], "rate": [1]}}
    write_experiment(repetitions=4, algorithms=["paper", "mine.py:mine"], sweep=sweep)
    said = pfmap(*RUN)
    assert "12 runs (1 instance, 3 configurations, 4 repetitions), 9 to do" in said.out
    assert "warning" not in said.err
    assert {path: path.stat().st_mtime_ns for path in stored} == stored


@pytest.mark.slow
def test_an_edit_runs_only_its_own_configuration_again_and_says_so(pfmap):
    write_experiment(sweep={"mutate": ["level-down", "mine.py:keep"]})
    pfmap(*RUN)
    before = read_csv("out/runs.csv")
    helper = Path("helper.py").read_text()
    Path("helper.py").write_text("def wrap(one):\n    return ([21] + [0] * 11,)\n")
    said = pfmap(*RUN)
    assert "3 to do" in said.out
    assert "3 of paper mutate=mine.py:keep (its code has changed)" in said.err
    after = read_csv("out/runs.csv")
    assert len(after) == 6
    assert after[:3] == before[:3]
    assert not any(row in before for row in after[3:])
    Path("helper.py").write_text(helper)
    assert "0 to do" in pfmap(*RUN).out
    assert read_csv("out/runs.csv") == before


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_raised_limit_is_a_new_configuration(pfmap):
    for generations in (3, 5):
        write_experiment(stop={"generations": generations})
        said = pfmap(*RUN).err
        assert "dropped" not in said
    assert "3 runs start again (paper), because no last checkpoint was kept" in said
    assert configuration_labels() == ["default"] * 3 + ["generations=3"] * 3
    assert [run.generations for run in pf.load_results("out").runs] == [5] * 3 + [3] * 3
    pfmap("report", "out")
    assert [row["runs"] for row in read_csv("out/tables/summary.csv")] == ["3", "3"]
    write_experiment(stop={"generations": 3})
    assert "0 to do" in pfmap(*RUN).out
    assert configuration_labels() == ["default"] * 3 + ["generations=5"] * 3
    assert "3 finished runs are dropped" in pfmap(*RUN, "--force").err


@pytest.mark.slow
def test_a_new_statistic_keeps_the_runs_and_says_that_they_lack_it(pfmap):
    write_experiment()
    pfmap(*RUN)
    write_experiment(statistics={"size": "builtins:len"})
    assert "3 finished runs were made before the statistic size" in pfmap(*RUN).err


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_release_may_add_a_parameter_and_must_announce_a_change(pfmap, monkeypatch):
    def release(revision):
        @pf.algorithm(revision=revision, operators=register_operators)
        def paper(toolbox, run, *, k=20, m=8, alpha=0.05, gamma=0.1, added=True): ...

        monkeypatch.setitem(algorithms.BUILT_IN, "paper", paper)

    write_experiment()
    pfmap(*RUN)
    release(revision=1)
    assert "0 to do" in pfmap(*RUN).out
    release(revision=2)
    monkeypatch.setattr("pfmap_deap.experiments.running.execute.warm_up", lambda *_: None)
    assert "3 to do" in pfmap(*RUN).out
    assert configuration_labels() == ["default"] * 3 + ["revision=1"] * 3
    results = pf.load_results("out")
    assert results.to_dataframe()["configuration"].tolist() == ["default"] * 3
    assert len(results.to_dataframe(earlier=True)) == 6
