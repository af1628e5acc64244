"""Stating, storing and repairing to the rules of transmitters."""

import json
from pathlib import Path

import pytest

import pfmap_deap as pf
from support import DATA


def test_the_steps_of_the_repair():
    rules = [
        {"min_power_dbm": 22, "max_power_dbm": 30},
        {"max_frequencies": 1},
        {"frequencies": [2, 3], "always_on": True},
    ]
    toolbox = pf.make_toolbox(pf.Instance([[-90] * 3], frequencies=3, rules=rules))
    individual = toolbox.Individual([1, 21, 0, 4, 9, 9, 7, 0, 0])
    toolbox.evaluate(individual)
    assert list(individual) == [3, 11, 0, 0, 9, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"min_power_dbm": 30, "max_power_dbm": 29}, "no level agrees"),
        ({"max_power_dbm": 5}, "the levels go from 20 to 40"),
        ({"frequencies": [3]}, "counted from 1 to 2"),
        ({"frequencies": [], "always_on": True}, "always_on contradicts"),
        ({"foreign": True}, "foreign needs fixed_dbm"),
        ({"fixed_dbm": [30]}, "each frequency, 2 in all"),
        ({"fixed_dbm": [30.5, None]}, "not one of the instance's levels"),
        ({"fixed_dbm": [30, 30], "max_frequencies": 1}, "contradicts its max_frequencies"),
        ({"fixed_dbm": [None, None], "always_on": True}, "contradicts its always_on"),
        ({"max_frequency": 1}, "did you mean 'max_frequencies'"),
    ],
)
def test_contradictions_are_refused_by_transmitter(rules, cause):
    with pytest.raises(pf.InputError, match=f"transmitter 'b2': .*{cause}"):
        pf.Instance([[-90, -90]], frequencies=2, rules={"b2": rules})


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_rules_are_stored_as_version_2_and_only_then(suffix):
    ruled = pf.load_instance(DATA / "formats" / f"instance-v2{suffix}")
    assert ruled.min_signal_dbm == -80
    assert ruled.rules[2].foreign is True
    assert ruled.digest.startswith("003a9879e236")
    pf.save_instance(ruled, f"again{suffix}")
    assert pf.load_instance(f"again{suffix}").rules == ruled.rules
    for instance, version in ((ruled, 2), (ruled.replace(rules=None, min_signal_dbm=None), 1)):
        pf.save_instance(instance, "a.json")
        assert json.loads(Path("a.json").read_text())["version"] == version


def test_a_start_that_breaks_the_rules_is_repaired_and_counts_as_changed():
    free = pf.Instance([[-90, -130], [-130, -90]], frequencies=2)
    start = pf.evaluate(free, {"b1": [30, 30], "b2": [40, None]})
    ruled = free.replace(rules={"max_frequencies": 1})
    result = pf.solve(ruled, start=start, max_changes=1, generations=3)
    assert result.plan.power_dbm["b2"] == (40, None)
    assert "repaired" in result.notes[0]
    for demand, cause in (({"max_changes": 0}, "at least 1"), ({"lock": ["b1"]}, "'b1' breaks")):
        with pytest.raises(pf.InputError, match=cause):
            pf.solve(ruled, start=start, **demand)
    with pytest.raises(pf.InputError, match="breaks its max_frequencies"):
        pf.evaluate(ruled, start.power_dbm)


def test_a_copy_of_an_instance_keeps_its_limit_on_changes():
    def loop(toolbox):
        copy = toolbox.instance.replace(name="copy")
        plans.append(pf.solve(copy, generations=3, seed=1).plan)
        toolbox.evaluate([0] * 12)

    plans, start = [], pf.conventional_plan("S1")
    pf.solve("S1", loop, start=start, max_changes=1)
    assert sum(plans[0].power_dbm[name] != row for name, row in start.power_dbm.items()) <= 1
