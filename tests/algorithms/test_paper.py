"""The paper's algorithm: its results, its sizes and its refusals."""

import pytest

import pfmap_deap as pf
from pfmap_deap import limits
from support.instances import awkward


def test_the_paper_algorithm_keeps_its_results():
    result = pf.solve(pf.load_instance("R1"), "paper", generations=10, seed=1)
    assert (result.logbook.select("best"), result.evaluations) == (
        [21, 43, 70, 96, 134, 148, 157, 162, 162, 165, 174],
        3864,
    )


def test_a_generation_has_the_papers_sizes():
    instance, sizes = pf.load_instance("S1"), []
    toolbox = pf.make_toolbox(instance, seed=1)
    die = toolbox.die
    toolbox.register(
        "die", lambda everyone, n: sizes.append((len(everyone), n)) or die(everyone, n)
    )
    result = pf.solve(instance, "paper", toolbox=toolbox, generations=3)
    assert sizes == [(252 + 160, 160)] * 3
    assert result.logbook.select("evaluations") == [252 + g * (160 + 25) for g in range(4)]
    assert result.hall_of_fame[0].fitness.values == (result.plan.covered,)


def test_default_groups_grow_on_a_small_instance_and_chosen_ones_are_refused():
    instance = awkward(1, 9, 4, 2, 3)
    assert "groups hold 9" in pf.solve(instance, "paper", generations=1).notes[0]
    with pytest.raises(pf.InputError, match=r"alpha from 0\.375"):
        pf.solve(instance, "paper", generations=1, parameters={"alpha": 0.1})
    assert pf.solve(instance, "paper", generations=1, parameters={"alpha": 0.375}).notes == ()


def test_a_start_population_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "available_bytes", lambda: 10**5)
    with pytest.raises(pf.InputError, match="population of 1,861"):
        pf.solve(pf.load_instance("R4"), "paper")
