"""Whole experiments with the built-in algorithms."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

import pfmap_deap as pf
from pfmap_deap.experiments.storage.lock import locked
from support.instances import awkward
from support.runs import RUN, outcomes, read_csv, write_experiment


@pytest.mark.slow
def test_one_worker_and_two_give_identical_repetitions(pfmap):
    write_experiment(algorithms=["paper", "memetic"], repetitions=6, sweep={"gamma": [0.1, 0.3]})
    for workers in (1, 2):
        pfmap("run", "experiment.toml", "--workers", workers, "--out", workers, "--no-report")
    assert outcomes("1") == outcomes("2")
    rows = read_csv("2/runs.csv")
    assert [row["gamma"] for row in rows] == ["0.1"] * 6 + ["0.3"] * 6 + [""] * 6
    assert len({row["seed"] for row in rows}) == 6
    run = pf.load_results("2").runs[7]
    again = pf.solve(
        pf.load_instance("S1"), "paper", generations=3, seed=run.seed, parameters={"gamma": 0.3}
    )
    assert again.plan == run.plan


def test_a_second_process_on_the_folder_is_refused(pfmap):
    write_experiment()
    with locked(Path("out")):
        assert "another process" in pfmap(*RUN, code=2).err


@pytest.mark.slow
def test_exact_algorithms_run_like_any_other(pfmap):
    pf.save_instance(awkward(1, 8, 3, 1, 2), "a.json")
    algorithms = ["bigm", "power-indexed", "hybrid"]
    write_experiment(instances=["a.json"], algorithms=algorithms, repetitions=1)
    pfmap("run", "experiment.toml", "--out", "out", "--workers", 2)
    (row,) = read_csv("out/tables/overview.csv")
    assert len({float(row[column]) for column in [*algorithms, "bound"]}) == 1
    assert {run.status for run in pf.load_results("out").runs} == {"optimal"}


@pytest.mark.parametrize("command", [["run"], ["run", "--dry-run"], ["tune"]])
def test_windows_is_refused_before_anything_is_written(command, pfmap, monkeypatch):
    write_experiment()
    monkeypatch.setattr("pfmap_deap.workflows.running.sys", SimpleNamespace(platform="win32"))
    assert "WSL" in pfmap(*command, "experiment.toml", code=2).err
    assert [path.name for path in Path().iterdir()] == ["experiment.toml"]


def test_windows_gets_no_note_of_a_shared_core(monkeypatch):
    result = replace(pf.solve("S1", evaluations=1), seconds=10.0, cpu_seconds=0.1)
    assert result.starved
    monkeypatch.setattr("pfmap_deap.engine.result.sys", SimpleNamespace(platform="win32"))
    assert not result.starved
