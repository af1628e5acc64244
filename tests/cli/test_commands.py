import json
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import psutil
import pytest

import pfmap_deap as pf
from pfmap_deap.planning.diagnosis import diagnose
from support import DATA
from support.runs import PFMAP, living, read_csv, started, wait_until

TINY, PLAN = DATA / "formats" / "instance-v1.json", DATA / "formats" / "plan-v1.json"


def test_help_loads_nothing_heavy():
    script = (
        "import sys; from pfmap_deap.cli.app import call; call(['--help']); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "Commands:" in loaded
    assert not {"numpy", "numba", "pydantic", "matplotlib"} & set(loaded.split())


def test_solve_writes_a_valid_plan_with_its_tables_and_pictures(pfmap):
    said = pfmap("solve", "R1", "--generations", 2, "--seed", 1, "--out", "out")
    plan = pf.load_plan("out/plan.json")
    assert f"Served {plan.covered} of 400" in said.out
    assert f"valid: covered {plan.covered}" in pfmap("verify", "R1", "out/plan.json").out
    statuses = Counter(row["status"] for row in read_csv("out/assignments.csv"))
    assert (statuses["served"], statuses.total()) == (plan.covered, 400)
    assert f"{statuses['interference']} interference, {statuses['capacity']} capacity" in said.out
    assert sum(int(row["receivers"]) for row in read_csv("out/powers.csv")) == plan.covered
    views = {f"map-{view}" for view in ("server", "frequency", "profile", "margin")}
    assert {p.stem for p in Path("out").glob("*.png")} == {
        "convergence",
        "map",
        "comparison",
        *views,
    }


def test_each_cause_of_being_unserved_is_told_apart():
    gain_db = [[-100, -150], [-100, -150], [-100, -100], [-135, -150], [-160, -160]]
    instance = pf.Instance(gain_db, demand_mbps=20)
    diagnosis = diagnose(instance, pf.evaluate(instance, {"b1": [30], "b2": [30]}))
    assert list(diagnosis.status) == ["served", "capacity", "interference", "too weak", "too weak"]
    assert diagnosis.sir_db[0] == pytest.approx(-70 - 10 * np.log10(10**-9.85 + 1e-12))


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


def test_evaluate_and_start_read_powers_alone(pfmap):
    powers = {"format": "pfmap-plan", "version": 1, "power_dbm": {"a": [30, None], "b": [30, None]}}
    Path("powers.json").write_text(json.dumps(powers))
    pfmap("evaluate", TINY, "powers.json", "--assignment", "best", "--out", "full.json")
    assert pf.load_plan("full.json").covered == 2
    assert "existing" in pfmap("compare", TINY, PLAN, "--existing", "powers.json").out
    pfmap("solve", TINY, "--start", "powers.json", "--generations", 1, "--out", "out")
    assert read_csv("out/comparison.csv")[0] == {"figure": "served", "before": "2", "after": "3"}


def test_verify_names_each_violation_and_exits_1(pfmap):
    Path("bad.json").write_text(PLAN.read_text().replace('"b": [null, 30]', '"b": [40, null]'))
    said = pfmap("verify", TINY, "bad.json", code=1)
    assert "sir: receiver 't2'" in said.out
    assert "sir: receiver 't3' gets no signal" in said.out


def test_generate_takes_sizes(pfmap):
    pfmap("generate", "--receivers", 30, "--transmitters", 5, "--frequencies", 2, "--out", "g.json")
    instance = pf.load_instance("g.json")
    assert (instance.gain_db.shape, instance.frequencies) == ((30, 5), 2)
    assert "Synthetic" in instance.description


@pytest.mark.parametrize(
    ("demand_mbps", "verdict"), [(0, "limited by reach."), (20, "limited by capacity, then reach.")]
)
def test_info_says_what_limits_coverage(demand_mbps, verdict, pfmap):
    pf.save_instance(pf.Instance([[-90]] * 4 + [[-190]], demand_mbps=demand_mbps), "a.json")
    said = pfmap("info", "a.json", "--seconds", 0.4).out
    assert "Out of reach at any power: 1 ('t5')" in said
    assert verdict in said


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
    ],
)
def test_bad_usage_exits_2_with_the_cause_and_writes_nothing(arguments, message, pfmap):
    assert message in pfmap(*arguments, code=2).err
    assert list(Path().iterdir()) == []


def test_a_closed_pipe_costs_no_file():
    command = [*PFMAP, "solve", TINY, "--generations", "0", "--out", "out"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 0
    assert Path("out/map.png").exists()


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
