"""Rates before and after, and changes in an engineer's words."""

from pathlib import Path

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.planning.diagnosis import diagnose
from support.runs import read_csv

# Three receivers hear the first transmitter a little better, and the last hears nothing.
CROWDED = pf.Instance(
    [[-100, -101], [-100, -101], [-100, -101], [-np.inf, -np.inf]],
    frequencies=2,
    bandwidth_mhz=6,
    profiles=[("only", 3, 1)],
    receiver_xy=[[0, 0], [10, 0], [20, 5], [900, 0]],
)


def test_rates_as_planned_and_by_best_signal():
    powers = {"b1": [40, None], "b2": [None, 40]}
    plan = pf.evaluate(CROWDED, powers, assignment="best", objective="throughput")
    diagnosis = diagnose(CROWDED, plan)
    assert sorted(diagnosis.rates.each) == [0, 3, 3, 6]
    assert diagnosis.rates[1:] == (3, 3, 12, plan.throughput_mbps)
    assert diagnosis.best_signal_rates.each.tolist() == [2, 2, 2, 0]
    assert diagnose(CROWDED.replace(demand_mbps=1), plan).rates is None


def test_a_receiver_whose_best_signal_is_disturbed_is_unserved():
    instance = pf.Instance([[-100, -100, -110]], frequencies=2)
    plan = pf.evaluate(
        instance, {"b1": [40, None], "b2": [40, None], "b3": [None, 40]}, assignment="best"
    )
    diagnosis = diagnose(instance, plan)
    assert diagnosis.rates.total > 0 == diagnosis.best_signal_rates.total


def test_a_coverage_plan_that_lowers_rates_gets_a_warning(pfmap):
    gain_db = [[-90, -120], [-120, -90], [-100, -100]]
    pf.save_instance(pf.Instance(gain_db, receiver_xy=[[0, 0], [90, 0], [40, 9]]), "a.json")
    said = pfmap("solve", "a.json", "--generations", 3, "--seed", 1, "--out", "out")
    assert "lowers the median rate" in said.err
    assert "--objective throughput" in said.err
    rows = {row["figure"]: row for row in read_csv("out/comparison.csv")}
    assert float(rows["median rate (Mbit/s)"]["before"]) == 28
    assert "5th percentile rate (Mbit/s), by best signal" in rows
    assert all(Path("out", name).exists() for name in ("rates.png", "map-rate.png"))
    page = Path("out/plan.html").read_text()
    headings = ["What is gained", "lowers the median", "What to change", "Limits of the model"]
    assert sorted(headings, key=page.index) == headings


@pytest.mark.parametrize(
    ("before", "after", "text"),
    [
        ([None, None, 23], [None, 20, None], "channel 11 to 6, 23 to 20 dBm"),
        ([None, None, 23], [23, None, None], "channel 11 to 1"),
        ([20, None, None], [23, None, None], "20 to 23 dBm"),
        ([20, 20, None], [None, None, None], "switch off"),
        ([None, None, None], [None, 20, None], "switch on channel 6 at 20 dBm"),
        ([20, 20, None], [23, None, None], "channel 1 from 20 to 23 dBm; switch off channel 6"),
    ],
)
def test_a_change_in_words(before, after, text, pfmap):
    instance = pf.Instance([[-90]], frequencies=3, channels=[1, 6, 11], transmitter_ids=["AP-3"])
    pf.save_instance(instance, "a.json")
    for name, row in (("before.json", before), ("after.json", after)):
        pf.save_plan(instance, pf.evaluate(instance, {"AP-3": row}), name)
    said = pfmap("compare", "a.json", "after.json", "--existing", "before.json").out
    assert f"Changed: 1 of 1 transmitter.\n  AP-3: {text}\n" in said
