"""The baseline, locks, limits on changes, margins and fronts."""

import json
from pathlib import Path

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.planning.diagnosis import diagnose
from pfmap_deap.planning.robustness import robustness
from pfmap_deap.plots.areas import find_grid
from support import slow
from support.instances import awkward, with_random_rules
from support.runs import read_csv

SOLVE = ("solve", "a.json", "--generations", 5, "--seed", 1, "--out", "out")


def unmapped(name="R1", **changes):
    instance = pf.load_instance(name).replace(receiver_xy=None, **changes)
    pf.save_instance(instance, "a.json")
    return instance


def changed(first, second):
    return {name for name, row in first.power_dbm.items() if second.power_dbm[name] != row}


def test_the_conventional_plan_keeps_rivals_apart_at_their_highest_power():
    gain_db = [[-90, -95, -140, -140], [-95, -90, -140, -140], [-140, -140, -90, -95]]
    rules = {"b2": {"max_power_dbm": 38}, "b4": {"fixed_dbm": [40, None], "foreign": True}}
    plan = pf.conventional_plan(pf.Instance(gain_db, frequencies=2, rules=rules))
    assert plan.covered == 3
    assert plan.power_dbm["b3"] == (None, 40)
    assert {*plan.power_dbm["b2"]} == {None, 38}


def test_solve_and_compare_measure_against_the_conventional_plan(pfmap):
    usual = pf.conventional_plan(unmapped())
    assert "conventional" in pfmap(*SOLVE).out
    assert read_csv("out/comparison.csv")[0]["before"] == str(usual.covered)
    assert pf.load_plan("out/conventional.json") == usual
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
    usual = pf.conventional_plan(unmapped())
    pfmap(*SOLVE, "--start", "conventional", *flags)
    plan = pf.load_plan("out/plan.json")
    names = changed(usual, plan)
    assert plan.covered > usual.covered
    assert len(names) <= most
    assert all(name.startswith(free) for name in names)
    assert {row["transmitter"] for row in read_csv("out/changes.csv")} == names


def test_locks_need_a_start_and_a_transmitter(pfmap):
    unmapped()
    assert "need --start" in pfmap(*SOLVE, "--max-changes", 1, code=2).err
    assert "'sight1a' is no transmitter" in pfmap(*SOLVE, "--lock", "sight1a", code=2).err


def test_every_link_keeps_the_margin(pfmap):
    instance = unmapped(min_signal_dbm=-90)
    said = pfmap(*SOLVE, "--margin-db", 3).out
    margins = [float(row["margin_db"]) for row in read_csv("out/assignments.csv") if row["profile"]]
    assert min(margins) >= 3
    assert pf.verify(instance.replace(min_signal_dbm=-87), pf.load_plan("out/plan.json")) == []
    assert "stay served as listed" in said


def test_a_link_at_its_threshold_holds_half_of_the_time():
    instance = pf.Instance([[-129.1, -np.inf]] * 200 + [[-90, -np.inf]] * 100)
    found = robustness(diagnose(instance, pf.evaluate(instance, {"b1": [40], "b2": [None]})))
    assert found == pytest.approx((200, 200), abs=5)


@pytest.mark.parametrize(("demand_mbps", "told"), [(0, True), (0.001, False)])
def test_switching_most_transmitters_off_is_explained(demand_mbps, told, pfmap):
    pf.save_instance(pf.Instance([[-90, -91, -92]] * 4, demand_mbps=demand_mbps), "a.json")
    assert ("--always-on" in pfmap(*SOLVE).out) == told


@pytest.mark.parametrize("against", ["power", "cells", "changes"])
@pytest.mark.parametrize("seed", [1, 2, 5, 8])
def test_a_front_equals_brute_force(against, seed):
    instance = awkward(seed, 10, 3, 2, 2)
    instance = with_random_rules(instance, seed) if seed % 2 else instance
    usual = pf.conventional_plan(instance).power_dbm.values()
    dbm = [None, *instance.power_levels_dbm]

    def cost(genes):
        powers = [dbm[gene] for gene in genes]
        if against == "changes":
            return sum(row != tuple(powers[2 * b : 2 * b + 2]) for b, row in enumerate(usual))
        return round(sum(1 if against == "cells" else 10 ** (p / 10 - 3) for p in powers if p), 9)

    expected, best = [], -1
    for own, value in sorted(
        (cost(g), -slow.best_value(instance, g)) for g in slow.allowed_genes(instance)
    ):
        if -value > best:
            expected.append((own, best := -value))
    front = pf.tradeoff(instance, against, generations=300, seed=1)
    assert [(round(point.cost, 9), point.value) for point in front.points] == expected


def test_the_tradeoff_command_writes_a_verified_plan_for_each_point(pfmap):
    instance = unmapped()
    pf.save_plan(instance, start := pf.conventional_plan(instance), "start.json")
    command = ("tradeoff", "a.json", "--against", "changes", "--generations", 20, "--out", "out")
    pfmap(*command, "--start", "start.json")
    rows = read_csv("out/front.csv")
    assert (rows[0]["cost"], rows[0]["value"], len(rows) > 3) == ("0", str(start.covered), True)
    for row in rows:
        plan = pf.load_plan(Path("out", row["plan"]))
        assert pf.verify(instance, plan) == []
        assert (plan.covered, len(changed(start, plan))) == (int(row["value"]), int(row["cost"]))
    assert Path("out/front.png").stat().st_size
    assert "--force" in pfmap(*command, code=2).err


def test_only_a_grid_is_drawn_as_areas():
    xy = pf.load_instance("S2").receiver_xy
    assert find_grid(xy[::-1][:-20] * [1, 0.3] + 0.004).places.max(axis=0).tolist() == [12, 11]
    assert find_grid(np.random.default_rng(1).integers(0, 999, (200, 2)) * 1.0) is None


RULES = """\
Transmitter;Min power (dBm);Max power (W);Frequencies;Always on;Fixed (dBm);Foreign
south;22,0;1;1, 3;ja;;
*h;;;2-3;;;
west;;;2;;30;yes
unheard;;;;;;no
"""


def test_rules_come_from_flags_and_a_table(pfmap):
    Path("s.csv").write_text("point,ninth,south,west,unheard\n1,-60,-70,-80,\n2,-70,-60,-80,\n")
    Path("r.csv").write_text(RULES)
    flags = ("--max-frequencies", 1, "--always-on", "--min-signal-dbm", -75, "--rules", "r.csv")
    command = ("import", "signals", "s.csv", "--tx-power-dbm", 40, "--out", "a.json", "--force")
    command += ("--transmitter-columns", "2-5")
    pfmap(*command, *flags)
    instance, shared = pf.load_instance("a.json"), {"max_frequencies": 1, "always_on": True}
    assert instance.min_signal_dbm == -75
    assert [rules.stated for rules in instance.rules] == [
        shared | {"frequencies": [2, 3]},
        shared | {"min_power_dbm": 22, "max_power_dbm": 30, "frequencies": [1, 3]},
        {"frequencies": [2], "fixed_dbm": [None, 30, None], "foreign": True},
    ]
    for old, new, cause in (
        ("west", "wets", "did you mean 'west'"),
        ("Always on", "Allways on", "did you mean 'always_on'"),
        ("ja", "perhaps", "line 2, column 'Always on': should be yes or no"),
        (";2;;30", ";;;30", "transmitter 'west': fixed_dbm 30.0 names no frequency"),
        ("22,0", "35", "transmitter 'south': no level agrees"),
    ):
        Path("r.csv").write_text(RULES.replace(old, new))
        assert cause in pfmap(*command, *flags, code=2).err


def test_rules_come_from_a_site_lists_columns(pfmap):
    sites = "id,x,y,max_power_dbm,fixed_dbm,frequencies\nA,0,0,30,,1800\nB,500,0,,off 25 off,900\n"
    Path("s.csv").write_text(sites)
    said = pfmap("import", "sites", "s.csv", "--sectors", 2, "--grid-m", 400, "--out", "a.json")
    first, second, third, _ = json.loads(Path("a.json").read_text())["transmitters"]
    assert (first["max_power_dbm"], second["max_power_dbm"]) == (30, 30)
    assert third["fixed_dbm"] == [None, 25, None]
    assert "'frequencies' is not read as a rule" in said.err
