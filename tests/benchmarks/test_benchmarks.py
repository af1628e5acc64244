"""The benchmarks run, on tiny budgets. Nothing here looks at a time."""

import subprocess
import sys

import pytest

from support import DATA, ROOT
from support.runs import read_csv


@pytest.mark.parametrize(
    ("arguments", "rows"),
    [
        (["contenders", "S1", "--seconds", "0.1", "--seeds", "1"], 2),
        (["ablation", "S1", "--seconds", "0.05", "--seeds", "1"], 1),
        (["islands", "--source", "S1", "--seconds", "0.1", "--seeds", "1"], 2),
        (["hardness", "S1", "--seconds", "0.1"], 2),
        (["planted", "100", "--seconds", "0.1", "--seeds", "1"], 1),
        (["imports", "--readings", "100"], 4),
        (["assignment", "S1"], 4),
        (["throughput", DATA / "formats" / "instance-v3.json", "--seconds", "0.1"], 1),
        (["evaluation", "S1", "--seconds", "0.05", "--rounds", "1"], 1),
        (["speed", "--source", "S1", "--couples", "5", "--generations", "2"], 3),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_benchmark_writes_its_table(arguments, rows):
    command = [sys.executable, ROOT / "experiments" / "benchmarks", *arguments, "--out", "out.csv"]
    subprocess.run(command, check=True)
    assert len(read_csv("out.csv")) == rows
