"""What `pfmap compare` writes for an instance with rules or a map projection."""

import json
from pathlib import Path

import pfmap_deap as pf
from support.runs import read_csv

COMPARE = ("compare", "a.json", "plan.json", "--out", "out")


def save_with_plan(instance):
    pf.save_instance(instance, "a.json")
    pf.save_plan(instance, pf.evaluate(instance, {"b1": [40]}), "plan.json")


def test_a_network_that_breaks_the_rules_is_compared_as_it_is(pfmap):
    save_with_plan(pf.Instance([[-90]], rules=[{"fixed_dbm": [40]}], current_dbm={"b1": [30]}))
    pfmap(*COMPARE)
    (change,) = read_csv("out/changes.csv")
    assert (float(change["before_dbm"]), float(change["after_dbm"])) == (30, 40)


def test_geojson_has_degrees_and_channels_and_needs_a_known_projection(pfmap):
    instance = pf.Instance([[-90]], channels=[6], transmitter_xy=[[500_000, 0]], crs="EPSG:32633")
    save_with_plan(instance)
    pfmap(*COMPARE)
    (feature,) = json.loads(Path("out/plan.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"] == [15, 0]
    assert feature["properties"]["channels"] == ["6"]
    save_with_plan(instance.replace(crs="EPSG:1"))
    assert "no known map projection" in pfmap(*COMPARE, "--force", code=2).err
