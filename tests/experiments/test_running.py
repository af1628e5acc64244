import errno
import os
import tomllib
from pathlib import Path

import pytest

import pfmap_deap as pf
from pfmap_deap.experiments.design.spec import read_description
from pfmap_deap.experiments.running.tuning import Tuner
from pfmap_deap.experiments.storage.store import locked
from pfmap_deap.usercode.loading import UserCode
from support import ROOT
from support.instances import awkward
from support.runs import finished, manifest_of, outcomes, read_csv, write_experiment

RUN = ("run", "experiment.toml", "--out", "out", "--no-report", "--workers", 2)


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


def test_a_seed_depends_only_on_the_seed_the_instance_and_the_repetition():
    def seed(**entries):
        manifest = manifest_of(write_experiment(**entries))
        return manifest.seed_of(manifest.instances[-1], 2)

    assert seed() == seed(instances=["S2", "S1"], algorithms=["memetic"], repetitions=9)
    assert seed() not in (seed(seed=2), seed(instances=["S2"]))


def test_a_second_process_on_the_folder_is_refused(pfmap):
    write_experiment()
    with locked(Path("out")):
        assert "another process" in pfmap(*RUN, code=2).err


def test_a_repetition_that_raises_is_recorded_and_the_others_finish(pfmap):
    Path("a folder").mkdir()
    Path("a folder/mine.py").write_text(
        "import os\n"
        "def fail(one):\n    print('noise')\n    raise ValueError('<b>broken</b>')\n"
        "def crash(one):\n    os._exit(3)\n"
    )
    mutations = ["level-down", "mine.py:fail", "mine:crash"]
    write_experiment("a folder/e.toml", repetitions=1, sweep={"mutate": mutations})
    said = pfmap("run", "a folder/e.toml", "--out", "out", "--workers", 2, code=1)
    assert "2 runs failed" in said.err
    assert [row["mutate"] for row in read_csv("out/runs.csv")] == ["level-down"]
    raised, crashed = pf.load_results("out").failures
    assert 'mine.py", line 4, in fail' in raised.traceback
    assert "died 3 times, last with exit code 3" in crashed.traceback
    assert "ValueError: &lt;b&gt;broken" in Path("out/report.html").read_text()


def test_a_full_disk_gives_a_clear_error_and_damages_nothing(pfmap, monkeypatch):
    write_experiment(repetitions=6)
    fsync = os.fsync

    def until_full(descriptor):
        if len(finished("out")) >= 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", until_full)
        assert "cannot be written: No space left on device" in pfmap(*RUN, code=1).err
    assert not list(Path("out").rglob("*.tmp"))
    assert "4 to do" in pfmap(*RUN).out


def test_a_dry_run_counts_estimates_and_lists_the_infeasible(pfmap):
    write_experiment(instances=["S1", "R1"], sweep={"alpha": [0.02, 0.05], "m": [4, 8]})
    said = pfmap(*RUN, "--dry-run").out
    assert "21 runs" in said
    assert "Infeasible, and left out: paper alpha=0.02 m=8 on S1" in said
    assert "Expected time" in said
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("design", "count"),
    [({"kind": "grid"}, 9), ({"kind": "one-at-a-time"}, 5)],
)
def test_designs_from_lists(design, count):
    path = write_experiment(design=design, sweep={"k": [5, 10, 20], "gamma": [0, 0.1, 0.2]})
    assert len(manifest_of(path).configurations) == count


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"repetition": 5}, "repetition: unknown key; did you mean 'repetitions'"),
        ({"version": 3}, "version: 3 is newer"),
        ({"instances": ["S1", "gone.json"]}, "instances[1]: gone.json: cannot be read"),
        ({"instances": ["S1", "S1"]}, "the same instance"),
        ({"algorithms": ["genetic"]}, "'genetic' is unknown"),
        ({"stop": {"second": 1}}, "stop.second: unknown key"),
        ({"sweep": {"gama": [0.1]}}, "did you mean 'gamma'"),
        ({"sweep": {"gamma": [0.1, 2]}}, "gamma: should be less than or equal to 1"),
        ({"sweep": {"gamma": 0.1}}, "should be a list"),
        ({"sweep": {"select": ["deap.tools:selTournament"]}}, "tournsize"),
        ({"sweep": {name: list(range(1, 200)) for name in ("k", "m")}}, "over the limit"),
        ({"repetitions": 10**7}, "over the limit"),
        ({"parameters": {"m": 50}}, "m up to 11"),
    ],
)
def test_the_whole_experiment_is_checked_before_anything_runs(entries, message, pfmap):
    write_experiment(**entries)
    said = pfmap(*RUN, code=2).err
    assert said.startswith("error: experiment.toml: ")
    assert message in said
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "path", sorted((ROOT / "experiments").glob("*.toml")), ids=lambda p: p.stem
)
def test_the_ready_experiments_are_valid(path):
    if "tune" in tomllib.loads(path.read_text()):
        assert Tuner(read_description(path), UserCode(path.parent), Path("out")).axes
    else:
        assert manifest_of(path).runs > 0


def test_tuning_tests_on_other_instances_and_writes_an_experiment(pfmap):
    sweep = {"k": {"low": 1, "high": 30}, "select": ["groups", "best"]}
    tune = {"test_instances": ["S2"], "trials": 4, "repetitions": 2}
    write_experiment(sweep=sweep, tune=tune | {"test_instances": ["S1"]})
    assert "also a tuning instance" in pfmap("tune", "experiment.toml", code=2).err
    write_experiment(sweep=sweep, tune=tune, parameters={"k": 1})
    said = pfmap("tune", "experiment.toml", "--out", "out", "--workers", 2).out
    trials, best = read_csv("out/trials.csv"), manifest_of("out/best.toml")
    winner = max(trials, key=lambda trial: float(trial["score"]))
    assert len(trials) == 5
    assert best.configurations[0].parameters["k"] == int(winner["k"]) > 1
    assert {run.instance for run in pf.load_results("out/test").runs} == {"S2"}
    assert "test score" in said


def test_exact_algorithms_run_like_any_other(pfmap):
    pf.save_instance(awkward(1, 8, 3, 1, 2), "a.json")
    algorithms = ["bigm", "power-indexed", "hybrid"]
    write_experiment(instances=["a.json"], algorithms=algorithms, repetitions=1)
    pfmap("run", "experiment.toml", "--out", "out", "--workers", 2)
    (row,) = read_csv("out/tables/overview.csv")
    assert len({float(row[column]) for column in [*algorithms, "bound"]}) == 1
    assert {run.status for run in pf.load_results("out").runs} == {"optimal"}
