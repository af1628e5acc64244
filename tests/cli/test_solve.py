"""The files that `pfmap solve` writes, also when it is interrupted."""

import signal
from collections import Counter
from pathlib import Path

import psutil
import pytest

import pfmap_deap as pf
from support.runs import (
    living,
    read_csv,
    started,
    wait_until,
)


def test_solve_writes_a_valid_plan_with_its_tables_and_figures(pfmap):
    said = pfmap("solve", "R1", "--generations", 2, "--seed", 1, "--out", "out")
    plan = pf.load_plan("out/plan.json")
    assert f"Served {plan.covered} of 400" in said.out
    assert f"valid: covered {plan.covered}" in pfmap("verify", "R1", "out/plan.json").out
    statuses = Counter(row["status"] for row in read_csv("out/assignments.csv"))
    assert statuses["served"] == plan.covered
    assert statuses.total() == 400
    assert f"{statuses['interference']} interference, {statuses['capacity']} capacity" in said.out
    assert sum(int(row["receivers"]) for row in read_csv("out/powers.csv")) == plan.covered
    views = {f"map-{view}" for view in ("server", "frequency", "profile", "margin")}
    figures = {path.stem for path in Path("out").glob("*.png")}
    assert figures == {"convergence", "map", "comparison", *views}


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["memetic", "power-indexed"])
def test_ctrl_c_keeps_the_plan_exits_130_and_leaves_no_process(algorithm):
    instance = pf.load_instance("Q1")
    pf.save_instance(pf.Instance(instance.gain_db), "unmapped.npz")
    command = ("solve", "unmapped.npz", "--algorithm", algorithm, "--seconds", 600, "--out", "out")
    with started(*command) as process:
        log = Path("output.log")
        wait_until(lambda: any(f"best {digit}" in log.read_text() for digit in range(1, 10)))
        children = psutil.Process(process.pid).children()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert pf.load_plan("out/plan.json").covered > 0
    assert living(children) == []
