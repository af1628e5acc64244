"""Why receivers are unserved."""

import numpy as np

import pfmap_deap as pf
from support.runs import read_csv


def test_each_cause_of_being_unserved_is_told_apart(pfmap):
    gain_db = [[-100, -150], [-100, -150], [-100, -100], [-135, -150], [-160, -160]]
    instance = pf.Instance(gain_db, demand_mbps=20)
    pf.save_instance(instance, "a.json")
    pf.save_plan(instance, pf.evaluate(instance, {"b1": [30], "b2": [30]}), "plan.json")
    pfmap("compare", "a.json", "plan.json", "--out", "out")
    rows = read_csv("out/assignments.csv")
    statuses = [row["status"] for row in rows]
    assert statuses == ["served", "capacity", "interference", "too weak", "too weak"]
    assert float(rows[0]["sir_db"]) == round(-70 - 10 * np.log10(10**-9.85 + 1e-12), 2)
