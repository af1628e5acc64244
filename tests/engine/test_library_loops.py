"""Loops with the habits of other libraries: caches, seeds, returned answers and real vectors."""

import functools
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import pfmap_deap as pf
from support.runs import run_small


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
    result = pf.solve("S1", loop, evaluations=5000, idle_seconds=0.2, seed=1)
    toolbox = pf.make_toolbox("S1")
    assert result.value == max(toolbox.value([level] * 12) for level in range(22))
    assert (result.evaluations, result.stopped_by) == (22, "idle")
    assert "evaluated nothing for 0.2 s" in result.notes[0]
    assert signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL


def test_a_time_limit_ends_such_a_loop_too():
    assert pf.solve("S1", behind_a_decorator, seconds=0.2).stopped_by == "seconds"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*evaluated nothing")
def test_an_experiment_keeps_the_plan_of_such_a_loop():
    def loop(toolbox):
        value = functools.cache(lambda level: toolbox.evaluate([level] * 12))
        while True:
            value(int(toolbox.rng.integers(22)))

    stop = {"evaluations": 300, "idle_seconds": 0.2}
    (run,) = run_small(algorithms=[loop], repetitions=1, stop=stop).runs
    assert (run.evaluations, run.value > 0, run.stopped_by) == (22, True, "idle")


def think(seconds):
    until = time.process_time() + seconds
    while time.process_time() < until:
        sum(range(10))


@pytest.mark.parametrize("seconds", [0.5, pytest.param(8, marks=pytest.mark.slow)])
def test_a_loop_that_computes_in_its_own_body_uses_its_budget(seconds):
    def surrogate(toolbox):
        for step in range(200):
            toolbox.evaluate(toolbox.rng.integers(22, size=12))
            until = time.process_time() + seconds * (step == 99)
            while time.process_time() < until:
                sum(range(10))

    result = pf.solve("S1", surrogate, evaluations=200)
    assert (result.evaluations, result.notes) == (200, ())


def test_neither_a_set_up_nor_a_slow_fitness_nor_waiting_is_idle():
    def patient(toolbox):
        think(0.5)
        toolbox.evaluate([1] * 12)
        time.sleep(0.5)
        toolbox.register("evaluate", lambda genes: think(0.5) or (1,))
        while True:
            toolbox.evaluate([2] * 12)

    assert pf.solve("S1", patient, evaluations=2, idle_seconds=0.2).stopped_by == "evaluations"


def test_the_idle_limit_has_a_default_only_without_a_time_limit(monkeypatch):
    def pausing(toolbox):
        toolbox.evaluate([1] * 12)
        think(0.6)

    monkeypatch.setattr("pfmap_deap.engine.observers.DEFAULT_IDLE_SECONDS", 0.2)
    assert pf.solve("S1", pausing, evaluations=9).stopped_by == "idle"
    assert pf.solve("S1", pausing, seconds=60).stopped_by == "finished"
    assert pf.solve("S1", pausing, seconds=60, idle_seconds=0.2).stopped_by == "idle"


def test_a_loop_on_the_toolbox_is_ended_in_any_thread():
    parameters = {"mate": "none", "mutate": "none"}
    limits = {"evaluations": 1000, "idle_seconds": 0.2}
    with ThreadPoolExecutor() as pool:
        result = pool.submit(pf.solve, "S1", "paper", parameters=parameters, **limits).result()
    assert (result.evaluations, result.stopped_by) == (252, "idle")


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
