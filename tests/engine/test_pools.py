"""Evaluating in a user's pool of processes or threads."""

import multiprocessing
from multiprocessing.pool import ThreadPool
from pathlib import Path

import pytest

import pfmap_deap as pf
from support.loops import plus


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["spawn", "threads"])
def test_a_pools_map_gives_the_results_of_one_process(kind):
    Path("mine.py").write_text("def fitness(one, toolbox):\n    return (toolbox.value(one) - 9,)\n")
    cases = [("paper", {}), (plus, {"assignment": "best"}), (plus, {"evaluate": "mine.py:fitness"})]
    with (ThreadPool if kind == "threads" else multiprocessing.get_context(kind).Pool)(2) as pool:
        for algorithm, parameters in cases:
            toolbox = pf.make_toolbox("Q1", seed=1, algorithm=algorithm, parameters=parameters)
            alone = pf.solve("Q1", algorithm, toolbox=toolbox, evaluations=1500)
            population = toolbox.population(n=30)
            expected = list(map(toolbox.evaluate, population))
            toolbox.register("map", pool.map)
            assert toolbox.map(toolbox.evaluate, population) == expected
            pooled = pf.solve("Q1", algorithm, toolbox=toolbox, evaluations=1500)
            assert (pooled.plan, pooled.evaluations) == (alone.plan, 1500)


@pytest.mark.slow
def test_evaluations_that_would_escape_the_count_are_refused():
    def escaping(toolbox):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.map(toolbox.evaluate, toolbox.population(n=4))

    with pytest.raises(pf.InputError, match="cannot count"):
        pf.solve("S1", escaping)


def test_threads_that_would_escape_the_count_are_refused():
    def escaping(toolbox):
        with ThreadPool(2) as pool:
            pool.map(toolbox.evaluate, toolbox.population(n=4))

    with pytest.raises(pf.InputError, match="cannot count"):
        pf.solve("S1", escaping)
