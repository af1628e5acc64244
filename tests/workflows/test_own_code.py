"""Users' code in experiments, from files, scripts and notebooks."""

import random
import subprocess
import sys
import warnings
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pytest

import pfmap_deap as pf
from support.runs import OWN_CODE, manifest_of, outcomes, write_experiment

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


@pytest.mark.slow
def test_a_script_without_a_guard_and_a_notebook_give_the_same_runs():
    Path("study.py").write_text(f"OUT, WORKERS = 'script', 1\n{OWN_CODE}{STUDY}")
    subprocess.run([sys.executable, "study.py"], check=True)
    cells = map(nbformat.v4.new_code_cell, ["OUT, WORKERS = 'notebook', 2", OWN_CODE, STUDY])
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


@pytest.mark.slow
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
        assert set(again.logbook.select("mean")) == set(run.history["mean"].tolist())


def test_functions_of_one_name_and_parameters_named_as_columns_stay_apart():
    def make(level):
        return lambda toolbox, *, seed=0, shape=(): toolbox.evaluate([level] + [0] * 11)

    study = {"instances": [pf.load_instance("S1")], "algorithms": [make(0), make(21)]}
    study |= {"repetitions": 1, "sweep": {"seed": [7], "shape": [(1, 2)]}}
    weak, strong = pf.run_experiment(study, "out", workers=1, report=False).rows()
    assert (weak["algorithm"], strong["algorithm"]) == ("lambda", "lambda-2")
    assert weak["covered"] < strong["covered"]
    assert weak["parameter_seed"] == 7 != weak["seed"]


@pytest.mark.slow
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


@pytest.mark.slow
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
