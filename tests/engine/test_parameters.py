"""An algorithm's and its operators' parameters."""

from functools import partial
from pathlib import Path

import pytest

import pfmap_deap as pf
from support.runs import manifest_of


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"mv": 3}, "mv: unknown key"),
        ({"size": 3}, "only arguments that follow a *"),
        ({"elitist": "False"}, "elitist: should be true or false"),
        ({"mu": 2.5}, "mu: should be a valid integer"),
        ({}, "mu: is missing"),
    ],
)
def test_parameters_are_checked(parameters, message):
    def mine(toolbox, size=5, *, mu: int, elitist=True):
        raise AssertionError

    with pytest.raises(pf.InputError) as raised:
        pf.solve("S1", mine, parameters=parameters)
    assert message in str(raised.value)


def test_operators_that_share_a_parameter_keep_their_own_defaults():
    def mate(a, b, *, rate=0.1):
        seen["mate"] = rate
        return a, b

    def mutate(one, *, rate=0.5):
        seen["mutate"] = rate
        return (one,)

    seen, own = {}, {"mate": mate, "mutate": mutate}
    pf.solve("S1", "paper", generations=1, parameters=own)
    assert seen == {"mate": 0.1, "mutate": 0.5}
    pf.solve("S1", "paper", generations=1, parameters=own | {"rate": 1})
    assert seen == {"mate": 1, "mutate": 1}


@pytest.mark.parametrize(("name", "value"), [("share", 0.5), ("moves", 20), ("temperature", 0.1)])
def test_a_restart_parameter_has_its_released_name_too(name, value):
    def operator(individual, run):
        seen.add(run.parameters[f"founder_{name}"])
        return (individual,)

    seen = set()
    mutation = {"mutate": operator, "mutation_rate": 1.0}
    standard, released = (
        pf.solve("S1", generations=9, seed=1, parameters={given: value} | mutation)
        for given in (f"restart_{name}", f"founder_{name}")
    )
    assert (standard.plan, standard.evaluations) == (released.plan, released.evaluations)
    assert seen == {value}
    with pytest.raises(pf.InputError, match="give only one"):
        pf.solve("S1", parameters={f"restart_{name}": value, f"founder_{name}": value})


def test_a_users_own_parameter_may_be_called_as_a_restart_parameter_is():
    @pf.algorithm(operators={"improve": "anneal"})
    def mine(toolbox, *, restart_moves=1):
        seen.extend([restart_moves, toolbox.improve.keywords["founder_moves"]])
        toolbox.evaluate(toolbox.population(n=1)[0])

    seen = []
    pf.solve("S1", mine, parameters={"restart_moves": 7})
    assert seen == [7, 200]


@pytest.mark.parametrize(
    ("algorithm", "name", "value"),
    [
        ("paper", "alpha", 0.3),
        ("paper", "m", 2),
        ("paper", "k", 4),
        ("paper", "mate", "uniform"),
        ("paper", "assignment", "best"),
        ("memetic", "restart_moves", 20),
        ("memetic", "restarts", False),
        ("tradeoff", "population_size", 3),
    ],
)
def test_an_argument_after_the_name_acts_as_the_parameter_does(algorithm, name, value):
    def course(algorithm, **parameters):
        result = pf.solve("S4", algorithm, generations=8, seed=1, parameters=parameters)
        return result.plan, result.evaluations, result.population

    named = course(f"{algorithm}({name}={value!r})")
    assert named == course(algorithm, **{name: value}) != course(algorithm)


def test_an_argument_after_the_name_is_checked_and_has_a_key_of_its_own():
    for algorithm, parameters, message in [
        ("paper(k=0)", {}, "k: should be greater"),
        ("paper(kk=4)", {}, "kk: unknown key"),
        ("paper(k=4)", {"k": 5}, "already given after the algorithm's name"),
        ("paper(m=2)", {"m": 3}, "m: is 2 after the algorithm's name"),
    ]:
        with pytest.raises(pf.InputError, match=message):
            pf.solve("S1", algorithm, parameters=parameters)

    def key(algorithm, **parameters):
        study = {"instances": ["S1"], "algorithms": [algorithm], "parameters": parameters}
        return manifest_of(study).configurations[0].key

    assert key("paper(m=2)") == key("paper", m=2) != key("paper")


def test_an_argument_after_a_users_name_reaches_the_operators_too():
    Path("mine.py").write_text(
        "def loop(toolbox, run, size=1, *, m=8):\n"
        '    run.note(f\'{size} {m} {toolbox.select.keywords["m"]} {run.parameters["m"]}\')\n'
        "    run.begin(size)\n"
    )
    assert pf.solve("S1", "mine.py:loop(size=3, m=2)").notes == ("3 2 2 2",)


@pytest.mark.parametrize("given", [{}, {"alpha": 0.2}])
def test_a_value_that_a_user_has_bound_stays(given):
    def blend(individual, *, alpha=0.7):
        seen.add(alpha)
        return (individual,)

    def start(instance, *, population_size):
        return [[1] * instance.loci] * population_size

    seen = set()
    own = {"mutate": partial(blend, alpha=0.9), "population": partial(start, population_size=200)}
    assert len(pf.solve("S1", "paper", generations=1, parameters=own | given).population) == 200
    assert seen == {0.9}
    study = {"instances": ["S1"], "parameters": own | given}
    assert manifest_of(study).configurations[0].revision == 2


def test_a_bound_value_is_the_default_of_a_parameter_that_nothing_else_takes():
    def nudge(individual, *, step):
        seen.append(step)
        return (individual,)

    for given, expected in (({}, 5), ({"step": 9}, 9)):
        seen, parameters = [], {"mutate": partial(nudge, step=5)} | given
        pf.solve("S1", "paper", generations=1, parameters=parameters)
        assert set(seen) == {expected}
        study = {"instances": ["S1"], "parameters": parameters}
        assert manifest_of(study).configurations[0].revision == 1
