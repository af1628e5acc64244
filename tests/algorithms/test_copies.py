"""The manual tells users to copy an algorithm, so such copies must keep running."""

import ast
import shutil

import pytest

import pfmap_deap as pf
from pfmap_deap import authoring
from pfmap_deap.algorithms import memetic, paper, tradeoff
from support import DATA, ROOT

TODAY = ROOT / "pfmap_deap" / "algorithms"
RELEASED = DATA / "released-algorithms"
RELEASED_OPERATORS = {"mate": "partition", "mutate": "ruin", "improve": "anneal"}
BUILT_IN = {"paper": paper.paper, "memetic": memetic.memetic, "tradeoff": tradeoff.tradeoff}


@pytest.mark.parametrize("name", BUILT_IN)
def test_an_algorithm_to_be_copied_uses_only_public_names(name):
    nodes = list(ast.walk(ast.parse((TODAY / f"{name}.py").read_text("utf-8"))))
    imports = [
        node for node in nodes if isinstance(node, ast.ImportFrom) and "pfmap" in node.module
    ]
    public = {"pfmap_deap.authoring": authoring, "pfmap_deap.operators": pf.operators}
    assert imports
    for node in imports:
        assert {alias.name for alias in node.names} <= set(public[node.module].__all__)
    attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    assert not attributes & {"evaluator", "findings", "run_state", "scoring"}


@pytest.mark.parametrize("folder", [TODAY, RELEASED], ids=["today", "released"])
@pytest.mark.parametrize("name", BUILT_IN)
def test_a_copy_finds_what_the_built_in_algorithm_finds(name, folder):
    shutil.copy(folder / f"{name}.py", "mine.py")
    is_older_memetic = (name, folder) == ("memetic", RELEASED)
    parameters = RELEASED_OPERATORS if is_older_memetic else {}
    ours = pf.solve("S1", BUILT_IN[name], generations=5, seed=1, parameters=parameters)
    copy = pf.solve("S1", f"mine.py:{name}", generations=5, seed=1)
    assert ours.plan == copy.plan
    if is_older_memetic:  # it did not count its start and its polish
        assert copy.evaluations == 12_154 < ours.evaluations
        assert copy.uncounted_scorings > ours.uncounted_scorings
    else:
        assert ours.evaluations == copy.evaluations
    assert ours.population == copy.population


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_released_copy_runs_under_a_time_limit_and_from_a_start_plan(name):
    shutil.copy(RELEASED / f"{name}.py", "mine.py")
    result = pf.solve("S1", f"mine.py:{name}", seconds=0.2, start="conventional")
    assert result.value >= result.start.covered > 0
