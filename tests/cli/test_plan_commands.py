"""`pfmap evaluate`, `verify` and `compare`."""

import json
from pathlib import Path

import pfmap_deap as pf
from support import DATA
from support.runs import (
    read_csv,
)

TINY = DATA / "formats" / "instance-v1.json"
PLAN = DATA / "formats" / "plan-v1.json"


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
