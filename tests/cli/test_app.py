"""What holds for all commands: quick help, bad usage, and existing files."""

import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import pfmap_deap as pf
from support import DATA
from support.runs import (
    PFMAP,
)

TINY = DATA / "formats" / "instance-v1.json"
PLAN = DATA / "formats" / "plan-v1.json"


def test_help_loads_nothing_heavy():
    script = (
        "import sys; from pfmap_deap.cli.app import call; call(['--help']); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "Commands:" in loaded
    assert not {"numpy", "numba", "pydantic", "matplotlib"} & set(loaded.split())


def test_the_version_is_that_of_the_package(pfmap):
    assert pfmap("--version").out == f"pfmap-deap {version('pfmap-deap')}\n"


def test_no_command_replaces_results_unless_told_to(pfmap):
    pf.save_instance(pf.Instance([[-90.0]], name="../one"), "one.json")
    solve = ("solve", "one.json", "--generations", 0)
    for command in (
        (*solve, "--out", "out"),
        ("generate", "S1", "--out", "s1.npz"),
        ("evaluate", TINY, PLAN, "--out", "full.json"),
        ("export", TINY, "--formulation", "bigm", "--out", "model.lp"),
    ):
        pfmap(*command)
        assert "--force" in pfmap(*command, code=2).err
        pfmap(*command, "--force")
    pfmap(*solve)
    pfmap(*solve)
    assert sorted(p.name for p in Path("results").iterdir()) == ["one-memetic", "one-memetic-2"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "S9"], "neither a file nor a built-in name"),
        (["solve", "S1", "--seconds", "0"], "seconds: should be greater than 0"),
        (["solve", "S1", "--seconds", "nan"], "seconds: should be a finite number"),
        (["solve", "S1", "--seed", "-1"], "seed: should be from 0"),
        (["solve", "S1", "--algorithm", "best"], "choose from paper"),
        (["solve", "S1", "--algorithm", "paper", "--set", "alfa=0.1"], "did you mean 'alpha'"),
        (["solve", "S1", "--set", "mate=missing.py:f"], "missing.py cannot be loaded"),
        (["solve", "S1", "--start", PLAN], "plan-v1.json: power_dbm: 'a' is no transmitter"),
        (["verify", "S1", "missing.json"], "missing.json: cannot be read"),
        (["generate", "--out", "a.json"], "either a name, or sizes"),
        (["generate", "--receivers", 10**9, "--transmitters", 3, "--out", "a.json"], "limit"),
        (["export", "S1", "--formulation", "bigm", "--out", "a.txt"], ".mps or .lp"),
        (["report", "."], "no results folder"),
        (["solve", "S1", "--set", "alpha"], "--set: should be NAME=VALUE"),
        (["solve", "S1", "--assignment", "paper"], "goes only with --algorithm paper"),
        (["info", "S1", "--seconds", "-1"], "--seconds: should be 0 or more"),
        (["run", "a.toml", "b.toml"], "b.toml: unexpected argument"),
    ],
)
def test_bad_usage_exits_2_with_the_cause_and_writes_nothing(arguments, message, pfmap):
    assert message in pfmap(*arguments, code=2).err
    assert list(Path().iterdir()) == []


@pytest.mark.slow
def test_a_closed_pipe_costs_no_file():
    command = [*PFMAP, "solve", TINY, "--generations", "0", "--out", "out"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 0
    assert Path("out/map.png").exists()
