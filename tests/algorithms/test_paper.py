"""The paper's algorithm: its results, its sizes and its refusals."""

import inspect
from pathlib import Path

import pytest
from deap import tools

import pfmap_deap as pf
from pfmap_deap import limits
from support import ROOT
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


@pytest.mark.parametrize(
    "name", ["delta_cov_crossover", "level_down_mutation", "worst_death", "objective_value"]
)
def test_an_edit_of_an_operator_changes_the_run(name, monkeypatch):
    def edited(*arguments, **keywords):
        raise ZeroDivisionError

    pf.solve("S1", "paper", generations=1)
    operator = getattr(pf.operators, name)
    monkeypatch.setattr(operator, "__signature__", inspect.signature(operator), raising=False)
    monkeypatch.setattr(operator, "__code__", edited.__code__)
    with pytest.raises(ZeroDivisionError):
        pf.solve("S1", "paper", generations=1)


def test_an_edit_of_a_register_line_changes_the_default():
    source = (ROOT / "pfmap_deap" / "algorithms" / "paper.py").read_text("utf-8")
    line = 'toolbox.register("mate", delta_cov_crossover)'
    edited = source.replace(line, 'toolbox.register("mate", tools.cxUniform, indpb=0.5)')
    Path("mine.py").write_text(f"from deap import tools\n{edited}", "utf-8")

    def plan(algorithm, **parameters):
        return pf.solve("S4", algorithm, generations=4, seed=1, parameters=parameters).plan

    assert plan("mine.py:paper") == plan("paper", mate="uniform") != plan("paper")
    assert plan("mine.py:paper", mate="delta-cov") == plan("paper")


def test_the_operator_none_costs_no_evaluations():
    def solve(**parameters):
        return pf.solve("S1", "paper", generations=5, seed=1, parameters=parameters)

    assert solve(mutate="none").population == solve(gamma=0).population
    assert solve(mutate="none").evaluations == 252 + 5 * 160
    assert solve(mate="none").evaluations == 252 + 5 * 25


def test_an_operator_that_replaces_none_is_evaluated():
    toolbox = pf.make_toolbox("S1", seed=1, parameters={"mate": "none"})
    toolbox.register("mate", tools.cxTwoPoint)
    result = pf.solve("S1", "paper", toolbox=toolbox, generations=2)
    assert result.evaluations == 252 + 2 * 185
    assert all(one.fitness.values == (toolbox.value(one),) for one in result.population)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"k": 1, "m": 1}, "make no couple"),
        ({"population_size": 30}, "the single-locus start has 252"),
    ],
)
def test_sizes_that_do_not_fit_are_refused(parameters, message):
    with pytest.raises(pf.InputError, match=message):
        pf.solve("S1", "paper", parameters=parameters)
