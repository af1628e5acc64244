"""Users' code in experiments, from files, scripts and notebooks."""

import random
import re
import signal
import subprocess
import sys
import time
import tomllib
import warnings
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.experiments.running import estimate
from support.runs import (
    living,
    manifest_of,
    outcomes,
    read_csv,
    started,
    wait_until,
    write_experiment,
)

RUN = ("run", "experiment.toml", "--out", "out", "--no-report", "--workers", 2)
PLUS = """
from deap import algorithms

def plus(toolbox, *, mu=20, mutpb=0.3):
    population = toolbox.population(n=mu)
    algorithms.eaMuPlusLambda(population, toolbox, mu, 2 * mu, 0.6, mutpb, 10**9, verbose=False)

def distinct(population):
    return len({tuple(individual) for individual in population})

def redraw(one, rng, *, loci=1):
    for locus in rng.integers(len(one), size=loci):
        one[locus] = rng.integers(22)
    return (one,)
"""
STUDY = """
import pfmap_deap as pf
from deap import base, creator

creator.create("Most", base.Fitness, weights=(1.0,))
creator.create("Vector", list, fitness=creator.Most)

def counting():
    calls = [0]
    def mine(toolbox):
        while True:
            calls[0] += 1
            toolbox.evaluate(creator.Vector(toolbox.rng.integers(2 + calls[0] // 99 % 20, size=12)))
    return mine

study = {"instances": ["S1"], "algorithms": ["paper", plus, counting()], "repetitions": 4,
         "stop": {"evaluations": 900}, "sweep": {"mu": (10, 40)},
         "statistics": {"distinct": distinct}}
pf.run_experiment(study, out=OUT, workers=WORKERS, report=WORKERS == 2)
"""


def test_a_script_without_a_guard_and_a_notebook_give_the_same_runs():
    Path("study.py").write_text(f"OUT, WORKERS = 'script', 1\n{PLUS}{STUDY}")
    subprocess.run([sys.executable, "study.py"], check=True)
    cells = map(nbformat.v4.new_code_cell, ["OUT, WORKERS = 'notebook', 2", PLUS, STUDY])
    client = nbclient.NotebookClient(nbformat.v4.new_notebook(cells=list(cells)), timeout=300)
    client.km = client.create_kernel_manager()
    client.km.transport = "ipc"
    client.execute(cleanup_kc=True)
    Path("study.py").unlink()

    script, notebook = outcomes("script"), outcomes("notebook")
    assert script[0] == notebook[0]
    assert sorted(script[1].values()) == sorted(notebook[1].values())
    runs = pf.load_results("notebook").runs
    assert [run.algorithm for run in runs] == ["paper"] * 4 + ["plus"] * 8 + ["mine"] * 4
    assert runs[0].history["distinct"][0] == 252
    for name in ("distinct", "diversity"):
        assert f"figures/statistic-{name}.png" in Path("notebook/report.html").read_text()


def test_every_repetition_starts_from_fresh_code(pfmap):
    Path("helper.py").write_text("import itertools\ncalls = itertools.count()")
    Path("mine.py").write_text(
        "import random, helper\ncalls, offset = 0, random.randrange(22)\ndef mutate(one):\n"
        "    global calls\n    calls += 1\n"
        "    one[calls % 12] = (offset + next(helper.calls) // 7) % 22\n    return (one,)"
    )
    parameters = {"mutate": "mine.py:mutate"}
    write_experiment(repetitions=6, parameters=parameters)
    for workers in (1, 2):
        pfmap("run", "experiment.toml", "--workers", workers, "--out", workers, "--no-report")
    assert outcomes("1") == outcomes("2")
    for run in pf.load_results("1").runs:
        again = pf.solve("S1", "paper", generations=3, seed=run.seed, parameters=parameters)
        assert again.logbook.select("mean") == run.history["mean"].tolist()


def test_own_parameters_are_swept_where_they_apply_and_sampled_in_ranges():
    Path("mine.py").write_text(PLUS)
    both = {"instances": ["S1"], "algorithms": ["paper", "mine.py:plus"]}
    sweep = {"mutate": ["level-down", "mine.py:redraw"], "loci": [1, 2], "plus": {"mu": [5]}}
    assert [one.title for one in manifest_of(both | {"sweep": sweep}).configurations][1:4] == [
        "paper mutate=mine.py:redraw loci=1",
        "paper mutate=mine.py:redraw loci=2",
        "plus mutate=level-down mu=5",
    ]
    ranges = {"mu": {"low": 5, "high": 40}, "mutpb": {"low": 0, "high": 1}}
    sampled = manifest_of(both | {"sweep": ranges, "design": {"kind": "sobol", "samples": 4}})
    kinds = {tuple(map(type, one.swept.values())) for one in sampled.configurations[1:]}
    assert kinds == {(int, float)}


def test_functions_of_one_name_and_parameters_named_as_columns_stay_apart():
    def make(level):
        return lambda toolbox, *, seed=0, shape=(): toolbox.evaluate([level] + [0] * 11)

    study = {"instances": [pf.load_instance("S1")], "algorithms": [make(0), make(21)]}
    study |= {"repetitions": 1, "sweep": {"seed": [7], "shape": [(1, 2)]}}
    weak, strong = pf.run_experiment(study, "out", workers=1, report=False).rows()
    assert (weak["algorithm"], strong["algorithm"]) == ("lambda", "lambda-2")
    assert weak["covered"] < strong["covered"]
    assert weak["parameter_seed"] == 7 != weak["seed"]


def test_a_module_that_differs_in_memory_is_reported(monkeypatch):
    Path("ideas.py").write_text("LEVEL = 1\ndef mine(toolbox):\n    toolbox.evaluate([LEVEL] * 12)")
    monkeypatch.syspath_prepend(Path.cwd())
    ideas = __import__("ideas")
    study = {"instances": ["S1"], "algorithms": [ideas.mine], "repetitions": 1}
    with warnings.catch_warnings(action="error", category=UserWarning):
        pf.run_experiment(study, "same", workers=1, report=False)
    ideas.LEVEL = 2
    with pytest.warns(UserWarning, match="Workers import ideas.py afresh"):
        pf.run_experiment(study, "same", workers=1, report=False)
    del sys.modules["ideas"]


def test_the_global_generators_are_seeded_however_they_are_held_and_others_are_reported():
    def drawing(draw):
        return lambda toolbox: toolbox.evaluate([draw(0, 21) for _ in range(12)])

    draws = (random.randint, np.random.randint, np.random.default_rng(1).integers)
    study = {"instances": ["S1"], "algorithms": list(map(drawing, draws)), "repetitions": 2}
    with pytest.warns(UserWarning, match="2 runs say: Your code keeps a random generator"):
        runs = pf.run_experiment(study, "out", workers=1, report=False).runs
    for run, draw in zip(runs, np.repeat(draws[:2], 2), strict=False):
        assert run.plan == pf.solve("S1", drawing(draw), seed=run.seed).plan
    random.random()
    assert manifest_of(study).configurations == pf.load_results("out").manifest.configurations


def test_a_failure_raises_once_the_other_runs_are_stored():
    study = {"instances": ["S1"], "algorithms": ["paper", lambda toolbox: 1 / 0], "repetitions": 2}
    study |= {"stop": {"evaluations": 500}, "keep_populations": True}
    with pytest.raises(pf.RunError, match=r"2 runs failed.*ZeroDivisionError"):
        pf.run_experiment(study, "out", workers=2, report=False)
    run = pf.load_results("out").runs[1]
    population = pf.solve("S1", "paper", evaluations=500, seed=run.seed).population
    assert [(one, one.fitness) for one in run.population] == [(o, o.fitness) for o in population]


def test_a_hanging_repetition_fails_with_its_stack_and_the_others_go_on(pfmap):
    Path("mine.py").write_text(
        "import re\ndef stuck(one):\n    re.match('(a+)+$', 'a' * 99 + 'b')  # holds the GIL"
    )
    sweep = {"mutate": ["mine.py:stuck", "level-down"]}
    write_experiment(repetitions=1, stop={"seconds": 1}, sweep=sweep)
    assert "It hung" in pfmap(*RUN, code=1).err
    results = pf.load_results("out")
    assert len(results.runs) == 1
    assert 'mine.py", line 3 in stuck' in results.failures[0].traceback


def test_a_killed_supervisor_leaves_no_process_of_a_hanging_repetition():
    Path("mine.py").write_text("def stuck(one):\n    open('here', 'w')\n    while True: pass")
    write_experiment(parameters={"mutate": "mine.py:stuck"})
    with started(*RUN) as process:
        wait_until(Path("here").exists)
        family = process.children(recursive=True)
    wait_until(lambda: not living(family), seconds=30)


def test_a_paused_run_is_marked_and_has_not_hung():
    Path("mine.py").write_text(
        "import os, signal\ndef pause(one, run):\n    if not run.state:\n"
        "        run.state['paused'] = open(f'{os.getpid()}.pid', 'w').close()\n"
        "        os.kill(os.getpid(), signal.SIGSTOP)\n    return (one,)"
    )
    limits = {"stop": {"seconds": 3}, "hang_seconds": 3.0}
    write_experiment(repetitions=1, parameters={"mutate": "mine.py:pause"}, **limits)
    with started(*RUN) as process:
        (mark,) = wait_until(lambda: list(Path().glob("*.pid")))
        time.sleep(5)
        next(p for p in process.children(True) if p.pid == int(mark.stem)).send_signal(
            signal.SIGCONT
        )
        assert process.wait(60) == 0
    (row,) = read_csv("out/runs.csv")
    assert row["starved"] == "True"
    assert float(row["cpu_seconds"]) < float(row["seconds"])
    assert "paused or starved" in Path("output.log").read_text()


@pytest.mark.parametrize("values", [[2, 400], [400, 2]])
def test_a_dry_run_times_every_configuration(values, pfmap, monkeypatch):
    monkeypatch.setattr(estimate, "_pilot", lambda _, __, one: one.parameters["k"] / 100)
    write_experiment(repetitions=10, sweep={"k": values})
    assert "(40.2 s of core time)" in pfmap(*RUN, "--dry-run").out


def test_an_own_algorithm_and_operator_are_tuned(pfmap):
    Path("mine.py").write_text(PLUS)
    study = {
        "stop": {"evaluations": 300},
        "sweep": {"loci": [1, 3], "mu": {"low": 4, "high": 30}},
        "tune": {"test_instances": ["S2"], "trials": 3, "repetitions": 2},
    }
    write_experiment(algorithms=["mine.py:plus"], parameters={"mutate": "mine:redraw"}, **study)
    pfmap("tune", "experiment.toml", "--out", "file", "--workers", 2)
    assert re.search("Expected time", pfmap("run", "file/best.toml", "--dry-run").out)

    exec(PLUS, names := {"__name__": "__main__"})
    study |= {"instances": ["S1"], "repetitions": 3, "algorithms": [names["plus"]]}
    tuned = pf.tune(study | {"parameters": {"mutate": names["redraw"]}}, "python", report=False)
    assert read_csv("python/trials.csv") == read_csv("file/trials.csv")
    written = tomllib.loads(Path("file/best.toml").read_text())["parameters"]
    assert {**tuned.parameters, "mutate": None} == written | {"mutate": None}
    assert tuned.score == max(trial["score"] for trial in tuned.trials)
