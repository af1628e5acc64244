"""Wrong arguments and files get an error that names the cause."""

import copy
import json
import shutil
import threading
from pathlib import Path

import pytest

import pfmap_deap as pf
from support import DATA
from support.loops import TWO_OBJECTIVES


def solve(algorithm="paper", **keywords):
    return pf.solve("S1", algorithm, **{"evaluations": 300} | keywords)


def with_parameters(**parameters):
    return solve(evaluations=500, parameters=parameters)


def instance(**keywords):
    return pf.Instance(**{"gain_db": [[-90, -95]]} | keywords)


def with_pool():
    toolbox = pf.make_toolbox("S1")
    toolbox.register("map", lambda function, items: list(map(function, items)))
    return toolbox


CALLS = {
    "has no operators": lambda: pf.make_toolbox("S1", algorithm="bigm"),
    "workers: should be from 1": lambda: solve(workers=0),
    "cannot share the pool": lambda: solve(toolbox=with_pool(), workers=2),
    "seed: should be a whole number": lambda: solve(seed=1.5),
    "start from make_toolbox": lambda: solve(toolbox=object(), seed=1),
    "made for another instance": lambda: solve(toolbox=pf.make_toolbox("S2")),
    "made for coverage": lambda: solve(toolbox=pf.make_toolbox("S1"), objective="revenue"),
    "does not go with lock": lambda: solve(toolbox=pf.make_toolbox("S1"), margin_db=1),
    "in use by another run": lambda: solve(lambda toolbox: solve(toolbox=toolbox)),
    "margin_db: should be from 0": lambda: solve(margin_db=-1),
    "lock: needs a start plan": lambda: solve(lock="site1a"),
    "max_changes: should be a whole": lambda: solve(start="conventional", max_changes=-1),
    "'cross' is no slot": lambda: pf.algorithm(operators={"cross": "uniform"}),
    "should take the toolbox": lambda: solve(lambda: None),
    "the population is empty": lambda: solve(lambda toolbox, run: run.continues([])),
    "should map each name": lambda: solve(statistics=[len]),
    "without spaces at its ends": lambda: solve(statistics={" size": len}),
    "a number other than 0": lambda: with_parameters(weights=[0]),
    "need an `evaluate` of your own": lambda: with_parameters(weights=[-1]),
    "but returned none": lambda: with_parameters(population=lambda: []),
    "not 2 of them": lambda: with_parameters(mutate=lambda one: (one, one)),
    "should be a name or a function": lambda: with_parameters(mate=3),
    "has no function 'cxNone'": lambda: with_parameters(mate="deap.tools:cxNone"),
    "cannot be loaded": lambda: with_parameters(mate="absent.py:mate"),
    "should be named constants": lambda: with_parameters(mate="uniform(0.5)"),
    "cannot be copied": lambda: copy.copy(pf.make_toolbox("S1").local_state([0] * 12)),
    "gene 0 is 99": lambda: pf.make_toolbox("S1").mate([99] * 12, [1] * 12),
    "no fitness yet": lambda: (one := pf.make_toolbox("S1")).select(one.population(), 2),
    "not made for throughput": lambda: pf.conventional_plan("S1").value("throughput"),
    "should hold only numbers": lambda: instance(gain_db=[[-90], [-90, -95]]),
    "needs a row per receiver": lambda: instance(gain_db=[-90]),
    "should be one number": lambda: instance(noise_dbm=[-90, -91]),
    "at least one level": lambda: instance(power_levels_dbm=[]),
    "at least one profile": lambda: instance(profiles=[]),
    "needs one number or 1": lambda: instance(demand_mbps=[1, 2]),
    "1 is named": lambda: instance(transmitter_ids=["a"]),
    "the id is empty": lambda: instance(transmitter_ids=["a", ""]),
    "not valid Unicode": lambda: instance(name="\ud800"),
    "should have the shape": lambda: instance(receiver_xy=[[1, 2, 3]]),
    "rules: .*'x'": lambda: instance(rules={"x": {"always_on": True}}),
    "or a list of 2": lambda: instance(rules=[{}]),
    "should be a path or a dictionary": lambda: pf.run_experiment(3),
}


@pytest.mark.parametrize("message", CALLS)
def test_a_wrong_call_is_refused(message):
    with pytest.raises(pf.InputError, match=message):
        CALLS[message]()


RANGE = {"low": 0.1, "high": 0.5}
EXPERIMENTS = {
    "listed twice": {"algorithms": ["paper", "paper"]},
    "lists a value twice": {"sweep": {"k": [3, 3]}},
    "needs a list": {"sweep": {"gamma": RANGE}},
    "low should be under high": {"sweep": {"gamma": {"low": 1, "high": 0}}},
    "power of 2": {"sweep": {"gamma": RANGE}, "design": {"kind": "sobol", "samples": 3}},
    "should be a table of parameters": {"parameters": {"paper": 3}},
    r"parameters\.paper\.kk: unknown key": {"parameters": {"paper": {"kk": 3}}},
    "should be a group of keys": {"stop": 3},
    "version: should be a whole number": {"version": "one"},
    "reference_point: has 3 values": {"parameters": TWO_OBJECTIVES, "reference_point": [0, 0, 0]},
    "cannot be sent to the workers": {
        "parameters": {"mutate": lambda one, lock=threading.Lock(): (one,)}  # noqa: B008
    },
}


@pytest.mark.parametrize("message", EXPERIMENTS)
def test_a_wrong_experiment_is_refused_and_writes_nothing(message):
    with pytest.raises(pf.InputError, match=message):
        pf.run_experiment({"instances": ["S1"]} | EXPERIMENTS[message], "out")
    assert not Path("out").exists()


TUNE = {"test_instances": ["S2"]}


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({}, "tune: is missing"),
        ({"tune": TUNE}, "nothing to tune"),
        ({"tune": TUNE, "algorithms": ["paper", "memetic"]}, "takes exactly one"),
    ],
)
def test_a_wrong_tuning_is_refused(entries, message):
    with pytest.raises(pf.InputError, match=message):
        pf.tune({"instances": ["S1"]} | entries, "out")


def test_a_path_with_backslashes_gets_a_hint():
    Path("e.toml").write_text('instances = ["C:\\plans\\a.json"]')
    with pytest.raises(pf.InputError, match=r"not valid TOML.*write paths with /"):
        pf.run_experiment("e.toml")


def test_a_folder_of_other_files_or_another_objective_is_refused():
    Path("out").mkdir()
    Path("out/runs.csv").write_text("mine")
    with pytest.raises(pf.InputError, match="already exists"):
        pf.run_experiment({"instances": ["S1"]}, "out")
    shutil.copytree(DATA / "formats" / "results-v1", "old")
    with pytest.raises(pf.InputError, match="objective was coverage"):
        pf.run_experiment({"instances": ["S1"], "objective": "revenue"}, "old")


@pytest.mark.parametrize(
    ("measure", "message"),
    [(3, "should be a name"), ("fitness", "of your own"), ("throughput", "have no throughput")],
)
def test_a_measure_that_the_runs_lack_is_refused(measure, message):
    with pytest.raises(pf.InputError, match=message):
        pf.load_results(DATA / "formats" / "results-v1", measure=measure)


def test_a_repeated_key_and_an_unknown_receiver_are_refused():
    plan = json.loads((DATA / "formats" / "plan-v1.json").read_text())
    Path("twice.json").write_text(json.dumps(plan)[:-1] + ', "covered": 1}')
    with pytest.raises(pf.InputError, match="'covered' appears twice"):
        pf.load_plan("twice.json")
    plan["assignments"][0]["receiver"] = "nobody"
    Path("plan.json").write_text(json.dumps(plan))
    with pytest.raises(pf.InputError, match="nobody"):
        pf.solve(DATA / "formats" / "instance-v1.json", start="plan.json")
