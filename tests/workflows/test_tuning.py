"""Tuning built-in algorithms and those of users."""

import tomllib
from pathlib import Path

import optuna
import pytest

import pfmap_deap as pf
from pfmap_deap.experiments.running.proposals import PointProposer
from support.runs import OWN_CODE, manifest_of, read_csv, write_experiment


@pytest.mark.slow
def test_tuning_tests_on_other_instances_and_writes_an_experiment(pfmap):
    sweep = {"k": {"low": 1, "high": 30}, "select": ["groups", "best"]}
    tune = {"test_instances": ["S2"], "trials": 4, "repetitions": 2}
    write_experiment(sweep=sweep, tune=tune | {"test_instances": ["S1"]})
    assert "also a tuning instance" in pfmap("tune", "experiment.toml", code=2).err
    write_experiment(sweep=sweep, tune=tune, parameters={"k": 1})
    said = pfmap("tune", "experiment.toml", "--out", "out", "--workers", 2).out
    trials = read_csv("out/trials.csv")
    best = manifest_of("out/best.toml")
    winner = max(trials, key=lambda trial: float(trial["score"]))
    assert len(trials) == 5
    assert best.configurations[0].parameters["k"] == int(winner["k"]) > 1
    assert {run.instance for run in pf.load_results("out/test").runs} == {"S2"}
    assert "test score" in said


@pytest.mark.slow
def test_an_own_algorithm_and_operator_are_tuned(pfmap):
    Path("mine.py").write_text(OWN_CODE)
    study = {
        "stop": {"evaluations": 300},
        "sweep": {"loci": [1, 3], "mu": {"low": 4, "high": 30}},
        "tune": {"test_instances": ["S2"], "trials": 3, "repetitions": 2},
    }
    write_experiment(algorithms=["mine.py:plus"], parameters={"mutate": "mine:redraw"}, **study)
    pfmap("tune", "experiment.toml", "--out", "file", "--workers", 2)
    assert "Expected time" in pfmap("run", "file/best.toml", "--dry-run").out

    names = {"__name__": "__main__"}
    exec(OWN_CODE, names)
    study |= {"instances": ["S1"], "repetitions": 3, "algorithms": [names["plus"]]}
    tuned = pf.tune(study | {"parameters": {"mutate": names["redraw"]}}, "python", report=False)
    assert read_csv("python/trials.csv") == read_csv("file/trials.csv")
    written = tomllib.loads(Path("file/best.toml").read_text())["parameters"]
    assert {**tuned.parameters, "mutate": None} == written | {"mutate": None}
    assert tuned.score == max(trial["score"] for trial in tuned.trials)


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["fitness", "power"])
def test_tuning_minimises_the_measure_and_tries_each_point_once(measure):
    def constant(toolbox, *, level=10):
        toolbox.evaluate([level] * toolbox.instance.loci)

    own_fitness = {"evaluate": lambda one, toolbox: (toolbox.power_mw(one),), "weights": [-1]}
    entries = {"parameters": own_fitness} if measure == "fitness" else {"measure": measure}
    study = {
        "instances": ["S1"],
        "algorithms": [constant],
        "repetitions": 1,
        "stop": {"evaluations": 1},
        "sweep": {"level": [21, 10, 3, 15]},
        "tune": {"test_instances": ["S2"], "trials": 9, "repetitions": 1},
    }
    tuned = pf.tune(study | entries, "out", workers=1, report=False)
    assert (tuned.measure, tuned.parameters["level"]) == (measure, 3)
    assert min(tuned.score, tuned.test_score) > 1
    assert sorted(trial["level"] for trial in tuned.trials) == [3, 10, 15, 21]


def test_no_point_is_proposed_twice_while_others_are_untried():
    axes = {"a": [1, 2, 3, 4, 5], "b": ["x", "y", "z"], "c": [True, False]}
    proposer = PointProposer(optuna, axes, seed=1, key_of=str)
    points = []
    while (point := proposer.propose()) is not None:
        points.append(str(point))
        proposer.report(point["a"])
    assert len(points) == len(set(points)) == 30
