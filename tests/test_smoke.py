"""One use of every dependency. `make lowest` runs these with the lowest versions allowed."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import pfmap_deap as pf
from support import DATA, ROOT
from support.imports import TRADE, imported, links
from support.loops import TWO_OBJECTIVES
from support.runs import read_csv, run_small, write_experiment


@pytest.mark.parametrize("command", [[], ["solve"], ["import", "signals"], ["run"]])
def test_help(command, pfmap):
    assert "Usage: pfmap" in pfmap(*command, "--help").out


def test_readers(pfmap):
    Path("polish.csv").write_text("point,cell,rssi\n1,Białystok,-70\n1,Łódź,-80", "cp1250")
    assert links(imported(pfmap, "signals", Path("polish.csv")).instance)[0]["Łódź"] == -120
    assert imported(pfmap, "signals", DATA / "imports/signals/wide.xlsx").instance.receivers == 4
    assert imported(pfmap, "signals", TRADE / "ranked-neighbours.csv").instance.transmitters == 4
    scipy.io.savemat("losses.mat", {"loss": np.arange(90.0, 100).reshape(5, 2)})
    assert imported(pfmap, "signals", Path("losses.mat")).instance.gain_db[4, 1] == -99


def test_a_site_list_becomes_a_plan_with_maps(pfmap):
    imported(pfmap, "sites", TRADE / "sites.geojson", "--grid-m", 200, "--sectors", 3)
    pfmap("solve", "out.npz", "--generations", 2, "--out", "plan")
    assert pf.load_plan("plan/plan.json").covered > 0
    assert Path("plan/map.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["bigm", "power-indexed"])
def test_solvers(algorithm):
    gain_db = [[-100, -104], [-105, -101], [-99, -135], [-136, -100]]
    result = pf.solve(pf.Instance(gain_db, power_levels_dbm=[30, 40]), algorithm, seconds=120)
    assert (result.value, result.bound) == (3, 3)


@pytest.mark.slow
def test_an_experiment_on_two_workers_with_its_report(pfmap):
    sweep = {"k": {"low": 2, "high": 9}, "gamma": {"low": 0.0, "high": 0.3}}
    write_experiment(repetitions=1, design={"kind": "sobol", "samples": 8}, sweep=sweep)
    pfmap("run", "experiment.toml", "--workers", 2, "--out", "out")
    assert {row["parameter"] for row in read_csv("out/tables/sensitivity.csv")} == set(sweep)


@pytest.mark.slow
def test_fronts_are_measured_and_drawn():
    results = run_small(parameters=TWO_OBJECTIVES)
    assert all(row["hypervolume"] > 0 for row in results.rows())
    assert pf.plots.plot_attainment(results).collections
    assert pf.solve("S1", "tradeoff", generations=2, workers=2).front


@pytest.mark.slow
def test_tuning(pfmap):
    tune = {"test_instances": ["S2"], "trials": 2, "repetitions": 2}
    write_experiment(tune=tune, sweep={"k": {"low": 2, "high": 9}})
    pfmap("tune", "experiment.toml", "--workers", 1, "--out", "out")
    assert Path("out/best.toml").exists()


@pytest.mark.slow
def test_the_benchmark_against_pymoo():
    command = [sys.executable, ROOT / "experiments" / "benchmarks", "contenders", "S1"]
    flags = ["--seconds", "0.1", "--seeds", "1", "--only", "pymoo", "--out", "out.csv"]
    subprocess.run([*command, *flags], check=True)
    assert float(read_csv("out.csv")[0]["pymoo"]) > 0
