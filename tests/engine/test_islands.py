"""Islands: one run in several processes, which exchange their best individuals."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import pfmap_deap as pf
from support.loops import TWO_OBJECTIVES
from support.runs import living, read_csv, started, wait_until


def test_islands_share_the_evaluations_and_repeat():
    first = pf.solve("R1", evaluations=40_001, seed=1, workers=2)
    second = pf.solve("R1", evaluations=40_001, seed=1, workers=2)
    assert first.plan == second.plan
    assert first.evaluations == 40_001
    assert first.workers == 2
    assert first.value >= pf.solve("R1", evaluations=20_001, seed=1).value


def test_timed_islands_exchange_their_best_and_stop_together_at_a_target():
    parent = os.getpid()
    all_off = [0] * 12
    one_on = [9] + [0] * 11
    reaches_target = pf.solve("S1", generations=1, seed=1).hall_of_fame[0]
    received = []

    def wait_for_a_migrant(toolbox, run):
        is_parent = os.getpid() == parent
        toolbox.evaluate(all_off if is_parent else one_on)
        while run.has_time():
            migrant = run.migrant()
            if migrant and is_parent:
                received.append(list(migrant))
                toolbox.evaluate(reaches_target)

    assert pf.solve("S1", wait_for_a_migrant, target=60, workers=2).stopped_by == "target"
    assert received == [one_on]


@pytest.mark.parametrize(
    ("fail", "cause"), [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: os._exit(1), "died")]
)
def test_a_run_fails_if_one_of_its_islands_does(fail, cause):
    parent = os.getpid()

    def fail_in_the_other_island(toolbox):
        if os.getpid() == parent:
            toolbox.evaluate([1] * 12)
        else:
            fail()

    with pytest.raises(pf.RunError, match=cause):
        pf.solve("S1", fail_in_the_other_island, workers=2)


@pytest.mark.slow
@pytest.mark.parametrize(("signal_number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_no_island_outlives_the_command(signal_number, code):
    pf.save_instance(pf.load_instance("Q1").replace(receiver_xy=None), "a.npz")
    with started("solve", "a.npz", "--seconds", 600, "--workers", 2, "--out", "out") as process:
        wait_until(lambda: "best" in Path("output.log").read_text())
        (island,) = process.children()
        process.send_signal(signal_number)
        assert process.wait(60) == code
    wait_until(lambda: not living([island]), seconds=30)
    if signal_number == signal.SIGINT:
        assert read_csv("out/assignments.csv")


def test_only_a_timed_command_takes_every_core(pfmap, monkeypatch):
    monkeypatch.setattr("pfmap_deap.cluster.agent.usable_cores", lambda: 3)
    pf.save_instance(pf.Instance([[-90.0]]), "a.json")
    assert "3 islands" in pfmap("solve", "a.json", "--seconds", 0.2).out
    assert "islands" not in pfmap("solve", "a.json", "--generations", 2).out


PARALLEL_FITNESS = """
import numba, numpy as np, pfmap_deap as pf

@numba.njit(parallel=True)
def total(values):
    found = 0.0
    for index in numba.prange(len(values)):
        found += values[index]
    return found

def fitness(individual, toolbox):
    return (toolbox.value(individual) - total(np.asarray(individual, float)),)

total(np.ones(10))
result = pf.solve("S1", "paper", generations=2, seed=1, parameters={"evaluate": fitness}, workers=2)
assert result.fitness == (result.value - sum(result.hall_of_fame[0]),)
if numba.threading_layer() == "omp":
    assert result.workers == 1 and "without islands" in result.notes[0]
"""


@pytest.mark.slow
def test_a_parallel_numba_loop_is_never_skipped():
    subprocess.run([sys.executable, "-c", PARALLEL_FITNESS], check=True)


def test_islands_with_several_objectives_join_their_fronts():
    result = pf.solve("S1", "paper", evaluations=1000, seed=1, workers=2, parameters=TWO_OBJECTIVES)
    alone = pf.solve("S1", "paper", evaluations=500, seed=1, parameters=TWO_OBJECTIVES)
    front = [one.fitness for one in result.front]
    assert not any(one.dominates(other) for one in front for other in front)
    assert all(
        any(one == its.fitness or one.dominates(its.fitness) for one in front)
        for its in alone.front
    )
    assert result.fitness == front[0].values
