"""The planner's flags and commands: baselines, locks, margins and trade-offs."""

from pathlib import Path

import pytest

import pfmap_deap as pf
from support.runs import (
    read_csv,
)

SOLVE = ("solve", "a.json", "--generations", 5, "--seed", 1, "--out", "out")


def save_instance_without_map(**changes):
    """Save R1 as a.json without its receivers' positions, so that no time goes into maps."""
    instance = pf.load_instance("R1").replace(receiver_xy=None, **changes)
    pf.save_instance(instance, "a.json")
    return instance


def changed_transmitters(first, second):
    return {name for name, row in first.power_dbm.items() if second.power_dbm[name] != row}


def test_solve_and_compare_measure_against_the_conventional_plan(pfmap):
    conventional = pf.conventional_plan(save_instance_without_map())
    assert "conventional" in pfmap(*SOLVE).out
    assert read_csv("out/comparison.csv")[0]["before"] == str(conventional.covered)
    assert pf.load_plan("out/conventional.json") == conventional
    assert "conventional" in pfmap("compare", "a.json", "out/plan.json").out


@pytest.mark.parametrize(
    ("flags", "free", "most"),
    [
        (["--max-changes", 2], "site", 2),
        (["--only", "site1*"], "site1", 3),
        (["--lock", "site[1-3]*,site4a", "--lock", "site4?"], ("site5", "site6"), 6),
    ],
)
def test_only_what_may_change_does(flags, free, most, pfmap):
    conventional = pf.conventional_plan(save_instance_without_map())
    pfmap(*SOLVE, "--start", "conventional", *flags)
    plan = pf.load_plan("out/plan.json")
    names = changed_transmitters(conventional, plan)
    assert plan.covered > conventional.covered
    assert len(names) <= most
    assert all(name.startswith(free) for name in names)
    assert {row["transmitter"] for row in read_csv("out/changes.csv")} == names


def test_locks_need_a_start_and_a_transmitter(pfmap):
    save_instance_without_map()
    assert "need --start" in pfmap(*SOLVE, "--max-changes", 1, code=2).err
    assert "'sight1a' is no transmitter" in pfmap(*SOLVE, "--lock", "sight1a", code=2).err


def test_every_link_keeps_the_margin(pfmap):
    instance = save_instance_without_map(min_signal_dbm=-90)
    said = pfmap(*SOLVE, "--margin-db", 3).out
    margins = [float(row["margin_db"]) for row in read_csv("out/assignments.csv") if row["profile"]]
    assert min(margins) >= 3
    assert pf.verify(instance.replace(min_signal_dbm=-87), pf.load_plan("out/plan.json")) == []
    assert "stay served as listed" in said


@pytest.mark.parametrize(("demand_mbps", "told"), [(0, True), (0.001, False)])
def test_switching_most_transmitters_off_is_explained(demand_mbps, told, pfmap):
    pf.save_instance(pf.Instance([[-90, -91, -92]] * 4, demand_mbps=demand_mbps), "a.json")
    assert ("--always-on" in pfmap(*SOLVE).out) == told


def test_the_tradeoff_command_writes_a_verified_plan_for_each_point(pfmap):
    instance = save_instance_without_map()
    start = pf.conventional_plan(instance)
    pf.save_plan(instance, start, "start.json")
    command = ("tradeoff", "a.json", "--against", "changes", "--generations", 20, "--out", "out")
    pfmap(*command, "--start", "start.json")
    rows = read_csv("out/front.csv")
    assert len(rows) > 3
    assert rows[0]["cost"] == "0"
    assert rows[0]["value"] == str(start.covered)
    for row in rows:
        plan = pf.load_plan(Path("out", row["plan"]))
        assert pf.verify(instance, plan) == []
        assert plan.covered == int(row["value"])
        assert len(changed_transmitters(start, plan)) == int(row["cost"])
    assert Path("out/front.png").stat().st_size
    assert "--force" in pfmap(*command, code=2).err
