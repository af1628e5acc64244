"""Loops with the habits of other libraries: caches, seeds, returned answers and real vectors."""

import functools
import signal
import time
from types import SimpleNamespace

import numpy as np
import pytest

import pfmap_deap as pf
from support.runs import run_small


@pytest.fixture(autouse=True)
def _short_patience(monkeypatch):
    monkeypatch.setattr("pfmap_deap.engine.watchdog.IDLE_SECONDS", 0.2)


def behind_a_decorator(toolbox):
    value = functools.cache(lambda level: toolbox.evaluate([level] * 12)[0])
    while True:
        value(int(toolbox.rng.integers(22)))


def behind_a_dictionary(toolbox):
    values = {}
    while True:
        level = int(toolbox.rng.integers(22))
        if level not in values:
            values[level] = toolbox.evaluate([level] * 12)


@pytest.mark.parametrize("loop", [behind_a_decorator, behind_a_dictionary])
def test_a_converged_loop_behind_a_cache_is_ended_with_its_best(loop):
    result = pf.solve("S1", loop, evaluations=5000, seed=1)
    toolbox = pf.make_toolbox("S1")
    assert result.value == max(toolbox.value([level] * 12) for level in range(22))
    assert (result.evaluations, result.stopped_by) == (22, "finished")
    assert "without evaluating" in result.notes[0]
    assert signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL


def test_a_time_limit_ends_such_a_loop_too():
    assert pf.solve("S1", behind_a_decorator, seconds=0.2).stopped_by == "seconds"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*without evaluating")
def test_an_experiment_keeps_the_plan_of_such_a_loop():
    def loop(toolbox):
        value = functools.cache(lambda level: toolbox.evaluate([level] * 12))
        while True:
            value(int(toolbox.rng.integers(22)))

    (run,) = run_small(algorithms=[loop], repetitions=1).runs
    assert (run.evaluations, run.value > 0) == (22, True)


def test_a_long_computation_between_evaluations_is_left_alone():
    def train():
        end = time.process_time() + 1
        while time.process_time() < end:
            sum(range(10))

    def with_a_surrogate(toolbox):
        toolbox.evaluate([1] * 12)
        train()
        toolbox.evaluate([2] * 12)

    result = pf.solve("S1", with_a_surrogate, evaluations=5)
    assert (result.evaluations, result.notes) == (2, ())


@pytest.mark.parametrize(
    ("new_seed", "is_noted"),
    [(lambda _: None, True), (lambda _: 7, True), (lambda seed: seed % 2**32, False)],
)
def test_reseeding_numpy_is_noted_unless_the_seed_is_the_runs(new_seed, is_noted):
    def reseeding(toolbox):
        np.random.seed(new_seed(toolbox.seed))
        toolbox.evaluate(np.random.randint(22, size=12))

    generator, state = np.random.get_bit_generator(), np.random.get_state()
    notes = pf.solve("S1", reseeding, evaluations=1, seed=2**40 + 5).notes
    assert ["reseeded numpy.random" in note for note in notes] == [True] * is_noted
    assert np.random.get_bit_generator() is generator
    assert np.array_equal(np.random.get_state()[1], state[1])


@pytest.mark.parametrize(
    "wrap",
    [list, np.array, lambda genes: (genes, 0.0), lambda genes: SimpleNamespace(x=np.array(genes))],
)
def test_a_returned_solution_is_the_plan_or_gets_a_note(wrap):
    worse, better = [0] * 12, [21] + [0] * 11

    def solve(evaluated, returned):
        def loop(toolbox):
            for genes in evaluated:
                toolbox.evaluate(genes)
            return wrap(returned)

        return pf.solve("S1", loop, evaluations=9)

    assert "returned is not the plan" in solve([worse, better], worse).notes[0]
    assert solve([worse, better], better).notes == ()
    assert solve([], better).plan == solve([better], better).plan


@pytest.mark.filterwarnings("ignore:.*shows no population")
def test_a_real_valued_swarm_has_generations():
    def swarm(toolbox, run):
        positions = list(toolbox.rng.uniform(0, 21, (10, 12)))
        while True:
            for position in positions:
                toolbox.evaluate(position.round())
            if not run.continues(positions):
                break

    entries = {"statistics": {"size": "builtins:len"}, "keep_populations": True}
    (run,) = run_small(algorithms=[swarm], repetitions=1, stop={"generations": 3}, **entries).runs
    assert (run.generations, run.history["size"][-1]) == (3, 10)
    assert np.isnan(run.history["diversity"]).all()
    assert [one.fitness.values for one in run.population] == [(run.value,)]
