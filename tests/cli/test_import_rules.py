"""The transmitters' rules that `pfmap import` reads from flags and tables."""

import json
from pathlib import Path

import pfmap_deap as pf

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
    instance = pf.load_instance("a.json")
    shared = {"max_frequencies": 1, "always_on": True}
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
