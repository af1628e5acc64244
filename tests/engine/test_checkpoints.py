import shutil
from collections import deque
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.engine.checkpoint import Checkpoints, read_checkpoint
from pfmap_deap.engine.runner import Job, run_job
from pfmap_deap.engine.state import Observer
from pfmap_deap.engine.stop import Stop
from pfmap_deap.files.stored_values import decode
from pfmap_deap.parameters import find_algorithm
from pfmap_deap.usercode.loading import UserCode
from support import DATA
from support.loops import TWO_OBJECTIVES
from support.runs import run_small

CHECKPOINTS = Checkpoints(Path("checkpoint.npz"), every_seconds=0)
COLUMNS = ("gen", "evaluations", "best", "mean", "diversity", "fitness_2")


def run(algorithm, parameters, generations, checkpoints, instance="R1", observers=()):
    with UserCode(Path()) as code:
        settings = find_algorithm(algorithm, code).resolve(parameters)
        limits = "revenue", Stop(generations=generations), 5
        job = Job(pf.load_instance(instance), settings, *limits, checkpoints=checkpoints)
        return run_job(job, observers=observers)


class Crashes(Observer):
    """Ends the process after some generations, before their checkpoints are written."""

    def __init__(self, generations):
        self.generations = generations
        self.begun_at = []

    def on_start(self, state):
        self.begun_at.append(None)

    def on_generation(self, state):
        if self.begun_at[-1] is None:
            self.begun_at[-1] = state.generation - state.is_resumed
        if self.generations and state.generation == self.generations[0]:
            raise SystemExit(self.generations.pop(0))


def broken_twice(algorithm, parameters, generations):
    """The result, which must equal an unbroken one, and the generations at which each try began."""
    unbroken = run(algorithm, parameters, generations, None)
    crashes = Crashes([generations // 3, generations * 2 // 3])
    for _ in range(3):
        with suppress(SystemExit):
            resumed = run(algorithm, parameters, generations, CHECKPOINTS, observers=[crashes])
    assert_same_course(resumed, unbroken)
    return resumed, crashes.begun_at


def assert_same_course(resumed, unbroken):
    def course(result):
        improvements = [(row["evaluations"], row["best"]) for row in result.improvements]
        work = (result.moves, result.uncounted_scorings)
        return result.logbook.select(*COLUMNS), improvements, work, result.front

    assert (resumed.plan, resumed.population) == (unbroken.plan, unbroken.population)
    assert course(resumed) == course(unbroken)


def self_adaptive(one, rng, run):
    one.steps = getattr(one, "steps", np.ones(len(one))) * rng.lognormal(0, 0.5, len(one))
    recent = run.state.setdefault("recent", deque(maxlen=3))
    recent.append((np.float32(one.steps[0]), {1: float("inf")}))
    return np.clip(one + rng.normal(0, one.steps + recent[0][0]).round(), 0, 21)


def adaptive_loop(toolbox, run):
    log = run.state.setdefault("log", [])
    population = run.begin(20)
    for one in population:
        one.step = int(toolbox.rng.integers(3))
    while run.continues(population):
        log.append(run.generation)
        for one in population:
            one.step += 1
            run.changed(one)[one.step] = len(log)
        run.evaluate(population)


def two_objectives(one, toolbox):
    return toolbox.value(one), toolbox.power_mw(one)


@pytest.mark.parametrize(
    ("algorithm", "generations", "parameters"),
    [
        ("paper", 12, {"select": "tournament"}),
        ("memetic", 60, {"patience": 2}),
        ("paper", 9, {"mutate": self_adaptive, "gamma": 0.5}),
        (adaptive_loop, 9, {}),
        ("tradeoff", 30, {}),
        ("paper", 9, {"evaluate": two_objectives, "weights": [1, -1]}),
    ],
)
def test_a_run_interrupted_twice_equals_an_unbroken_one(algorithm, generations, parameters):
    _, begun_at = broken_twice(algorithm, parameters, generations)
    assert begun_at == [0, generations // 3 - 1, generations * 2 // 3 - 1]


@pytest.mark.parametrize(
    ("memory", "counter", "cause"),
    [
        ("box = [0]", "box", "a global variable"),
        ("import helper", "helper.box", "a global variable"),
        ("class Box(list): pass", "run.state.setdefault('box', Box([0]))", "a Box"),
    ],
)
def test_what_no_checkpoint_can_hold_is_named(memory, counter, cause):
    Path("helper.py").write_text("box = [0]")
    Path("mine.py").write_text(
        f"{memory}\ndef mutate(one, run):\n    {counter}[0] += 1\n"
        f"    one[{counter}[0] % len(one)] = 9\n    return (one,)\n"
    )
    entries = {"parameters": {"mutate": "mine.py:mutate"}, "checkpoint_seconds": 0}
    with pytest.warns(match=f"cannot hold {cause}"):
        (finished,) = run_small(repetitions=1, stop={"generations": 3}, **entries).runs
    assert f"cannot hold {cause}" in finished.notes[-1]


def without_begin(toolbox, run):
    population = run.fresh(5)
    while run.continues(population):
        run.evaluate(map(run.changed, population))


def without_run(toolbox):
    toolbox.evaluate(toolbox.population(n=1)[0])


@pytest.mark.parametrize("loop", [without_begin, without_run])
def test_a_loop_that_writes_no_checkpoint_says_so_once_one_was_due(loop):
    def notes(every_seconds):
        with UserCode(Path()) as code:
            settings = find_algorithm(loop, code).resolve({})
        checkpoints = Checkpoints(CHECKPOINTS.path, every_seconds)
        job = Job(pf.load_instance("S1"), settings, stop=Stop(evaluations=20))
        return run_job(replace(job, checkpoints=checkpoints)).notes

    assert "writes no checkpoints" in notes(0)[0]
    assert notes(3600) == ()
    assert not CHECKPOINTS.path.exists()


def test_a_loop_that_changes_its_toolbox_starts_again():
    def switching(toolbox, run):
        population = run.begin(20)
        while run.continues(population):
            if run.generation == 2:
                toolbox.register("mutate", lambda one: ([9] * len(one),))
            population[0] = run.changed(*toolbox.mutate(population[0]))
            run.evaluate(population)

    assert broken_twice(switching, {}, 12)[1] == [0, 1, 1]


def test_a_checkpoint_of_version_1_resumes():
    shutil.copy(DATA / "formats" / "checkpoint-v1.npz", CHECKPOINTS.path)
    resumed, unbroken = (run("paper", {}, 6, given, "S1") for given in (CHECKPOINTS, None))
    assert resumed.plan == unbroken.plan
    assert resumed.logbook.select(*COLUMNS[:4]) == unbroken.logbook.select(*COLUMNS[:4])
    assert resumed.logbook.select("diversity")[:3] == [None] * 3


@pytest.mark.parametrize("algorithm", ["paper", "memetic"])
def test_a_checkpoint_of_version_2_resumes(algorithm):
    shutil.copy(DATA / "formats" / f"checkpoint-v2-{algorithm}.npz", CHECKPOINTS.path)
    stored_seconds = decode(read_checkpoint(CHECKPOINTS.path).logbook)[1]["seconds"]
    released = {}
    if algorithm == "memetic":
        released = {"mate": "partition", "mutate": "ruin", "improve": "anneal"}
    resumed, unbroken = (run(algorithm, released, 6, given, "S1") for given in (CHECKPOINTS, None))
    assert resumed.logbook[1]["seconds"] == stored_seconds
    assert resumed.plan == unbroken.plan
    # That revision of `memetic` did not count its start.
    columns = [name for name in COLUMNS if (algorithm, name) != ("memetic", "evaluations")]
    assert resumed.logbook.select(*columns) == unbroken.logbook.select(*columns)
    assert "checkpoint of an earlier release" in resumed.notes[0]


def test_a_checkpoint_of_version_3_resumes_with_its_non_dominated_set():
    shutil.copy(DATA / "formats" / "checkpoint-v3.npz", CHECKPOINTS.path)
    resumed, unbroken = (run("paper", TWO_OBJECTIVES, 6, one, "S1") for one in (CHECKPOINTS, None))
    assert (resumed.resumed, unbroken.resumed) == (True, False)
    assert_same_course(resumed, unbroken)


def test_a_non_dominated_set_survives_a_break():
    resumed, begun_at = broken_twice("paper", TWO_OBJECTIVES, 9)
    assert begun_at[-1] > 0
    assert len(resumed.front) > 5


def test_a_damaged_checkpoint_costs_only_its_progress():
    CHECKPOINTS.path.write_bytes(b"PK half")
    result = run("paper", {}, 3, CHECKPOINTS, "S1")
    assert not result.resumed
    assert_same_course(result, run("paper", {}, 3, None, "S1"))
