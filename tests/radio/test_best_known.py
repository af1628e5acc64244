"""The best known plans that come with the package."""

import json

import pytest

import pfmap_deap as pf
from pfmap_deap.files.text import read_text
from pfmap_deap.radio.best_known import plan_file
from pfmap_deap.radio.generator import BUILT_IN


@pytest.mark.parametrize("name", BUILT_IN)
def test_each_is_valid_and_the_best_of_the_two_in_its_objective(name):
    coverage, revenue = pf.best_known(name), pf.best_known(name, objective="revenue")
    assert coverage.covered >= revenue.covered
    assert revenue.revenue >= coverage.revenue
    assert coverage.covered > pf.conventional_plan(name).covered
    for objective in ("coverage", "revenue"):
        command = json.loads(read_text(plan_file(name, objective)))["command"]
        assert command.startswith(f"pfmap solve {name} --algorithm memetic --objective {objective}")


def test_an_instance_is_known_by_its_content():
    instance = pf.load_instance("S1")
    pf.save_instance(instance, "copy.json")
    assert pf.best_known("copy.json") == pf.best_known("S1")
    with pytest.raises(pf.InputError, match="only for the unchanged built-in instances"):
        pf.best_known(instance.replace(noise_dbm=-90))
    with pytest.raises(pf.InputError, match="objective: should be"):
        pf.best_known("S1", objective="power")
