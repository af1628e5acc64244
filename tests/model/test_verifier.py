"""The verifier names what is wrong with a plan."""

import dataclasses
from pathlib import Path

import pytest

import pfmap_deap as pf
from pfmap_deap.model.plan import Assignment
from support import DATA

SAMPLES = DATA / "formats"


@pytest.mark.parametrize(
    ("change", "constraint"),
    [
        ({"power_dbm": {"a": (31, None), "b": (None, 30)}}, "power"),
        ({"power_dbm": {"a": (30,), "b": (None, 30)}}, "power"),
        ({"power_dbm": {"a": (None, None), "b": (None, 30)}}, "sir"),
        ({"power_dbm": {"a": (30, None), "b": (40, 30)}}, "sir"),
        ({"covered": 4}, "totals"),
        (Assignment("t1", "a", 1, "QPSK 1/2"), "one-server"),
        (Assignment("t4", "a", 1, "QPSK 1/2"), "capacity"),
        (Assignment("t4", "a", 3, "QPSK 1/2"), "reference"),
        (Assignment("nobody", "a", 1, "QPSK 1/2"), "reference"),
    ],
)
def test_the_verifier_names_the_constraint_and_nothing_invalid_is_written(change, constraint):
    instance = pf.load_instance(SAMPLES / "instance-v1.json")
    plan = pf.load_plan(SAMPLES / "plan-v1.json")
    if isinstance(change, Assignment):
        change = {"assignments": (*plan.assignments, change)}
    broken = dataclasses.replace(plan, **change)
    assert constraint in {violation.constraint for violation in pf.verify(instance, broken)}
    with pytest.raises(pf.RunError):
        pf.save_plan(instance, broken, "plan.json")
    assert not Path("plan.json").exists()


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        ({"min_power_dbm": 31}, "rule: transmitter 'b1' breaks its min_power_dbm"),
        ({"max_power_dbm": 29}, "rule: transmitter 'b1' breaks its max_power_dbm"),
        ({"frequencies": [2]}, "breaks its frequencies [2], on frequency 1"),
        ({"max_frequencies": 1}, "breaks its max_frequencies of 1, on 2 at once"),
        ({"b2": {"always_on": True}}, "transmitter 'b2' breaks its always_on"),
        ({"b1": {"fixed_dbm": [30, None]}}, "breaks its fixed_dbm"),
        ({"b1": {"fixed_dbm": [30, 30], "foreign": True}}, "by 'b1', which is foreign"),
        (None, "signal: receiver 't1' is served by 'b1' at -60 dBm, and min_signal_dbm is -59"),
    ],
)
def test_the_verifier_names_a_broken_rule(rules, named):
    free = pf.Instance([[-90, -130]], frequencies=2)
    plan = pf.evaluate(free, {"b1": [30, 30], "b2": [None, None]})
    ruled = free.replace(rules=rules, min_signal_dbm=-60 if rules else -59)
    assert named in str(pf.verify(ruled, plan)[0])
