"""Instances in which a hidden plan serves everybody."""

from pathlib import Path

import pytest

import pfmap_deap as pf
from pfmap_deap.radio.generator import Shape
from pfmap_deap.radio.planted import PLANTED, generate_planted
from support.runs import run_small

SIZES = ("--receivers", 150, "--transmitters", 10)


@pytest.mark.parametrize("name", PLANTED)
def test_a_built_in_one_never_changes_and_the_conventional_plan_does_not_solve_it(name):
    instance, shape = pf.load_instance(name), PLANTED[name]
    assert (instance.receivers, instance.transmitters, instance.frequencies) == shape[:3]
    plan = pf.best_known(name)  # which is stored, with the instance's digest
    assert plan == generate_planted(shape, 0, name).plan == pf.best_known(name, objective="revenue")
    assert pf.conventional_plan(instance).covered < plan.covered == instance.receivers


@pytest.mark.parametrize("shape", [(1, 1, 1, 1), (7, 30, 4, 2), (300, 2, 1, 4), (999, 40, 2, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_at_any_size_the_hidden_plan_is_valid(shape, seed):
    instance, plan = generate_planted(Shape(*shape), seed, "planted")
    assert plan.covered == instance.receivers == shape[0]
    assert not pf.verify(instance, plan)


def test_gaps_refer_to_the_optimum():
    results = run_small(instances=["S1-planted"])
    assert set(pf.plots.plot_convergence(results).lines[-1].get_ydata()) == {100}


def test_the_command_writes_the_instance_and_its_plan(pfmap):
    pfmap("generate", "--planted", *SIZES, "--out", "p.json")
    assert "150" in pfmap("verify", "p.json", "p.plan.json").out
    for arguments in (["S2", "--planted"], ["S2-planted"]):
        pfmap("generate", *arguments, "--out", "named.npz", "--force")
        assert pf.load_plan("named.plan.json") == pf.best_known("named.npz")


def test_the_command_overwrites_no_plan_and_refuses_other_families(pfmap):
    Path("p.plan.json").write_text("mine")
    assert "p.plan.json" in pfmap("generate", "S1-planted", "--out", "p.json", code=2).err
    assert not Path("p.json").exists()
    dense = ("--planted", "--family", "dense", *SIZES, "--out", "q.json")
    assert "neither --family nor --load" in pfmap("generate", *dense, code=2).err
