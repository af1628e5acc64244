"""Runs are ranked on what they optimised, or on another measure without running again."""

import math
import statistics
from pathlib import Path

import numpy as np
import pytest

import pfmap_deap as pf
from pfmap_deap.experiments.statistics.significance import findings
from pfmap_deap.experiments.storage.measures import hypervolume, reference_point, shares_of_best
from support.loops import LEAST_POWER, TWO_OBJECTIVES, blind, climb
from support.runs import opening_text, read_csv, run_small


def winner(results):
    return findings(results)[0].best.configuration.algorithm


def test_a_minimised_fitness_decides_and_another_measure_can_be_asked_for(pfmap):
    results = run_small(algorithms=[blind, climb], parameters=LEAST_POWER, repetitions=6)
    assert winner(results) == "climb"
    mean = statistics.fmean(run.fitness[0] for run in results.runs if run.algorithm == "climb")
    assert results.score("S1", results.manifest.configurations[1]) == pytest.approx(mean)
    assert "ranked on their fitness, of which less is better" in opening_text(results)
    assert [float(row["fitness"]) for row in read_csv("out/runs.csv")] == pytest.approx(
        [run.history["fitness"][-1] for run in results.runs]
    )
    assert winner(pf.load_results("out", measure="power")) == "climb"

    covered = {"blind": 0, "climb": 0}
    for run in results.runs:
        covered[run.algorithm] += run.covered
    pfmap("report", "out", "--measure", "coverage")
    assert read_csv("out/tables/findings.csv")[0]["best"] == max(covered, key=covered.get)
    said = pfmap("report", "out", "--measure", "hypervolume", code=2).err
    assert "takes a fitness with several objectives" in said


def test_a_statistic_is_ranked_in_either_direction():
    run_small(
        sweep={"population_size": [200, 300]},
        parameters={"population": "random"},
        statistics={"size": "builtins:len"},
        stop={"generations": 1},
    )
    for measure, size in (("size", 300), ("max:size", 300), ("min:size", 200)):
        best = findings(pf.load_results("out", measure=measure))[0].best
        assert best.configuration.swept == {"population_size": size}


def test_a_failed_run_never_helps_a_minimised_measure():
    def failing_once(toolbox):
        if toolbox.seed == first_seed:
            raise ValueError("poor run")
        climb(toolbox)

    first_seed = run_small(algorithms=[blind], parameters=LEAST_POWER).runs[0].seed
    with pytest.raises(pf.RunError):
        run_small(algorithms=[blind, failing_once], parameters=LEAST_POWER)
    results = pf.load_results("out")
    counts = results.run_counts("S1", results.manifest.configurations[1])
    assert counts.values[1] == max(run.fitness[0] for run in results.runs)


def test_different_fitness_functions_are_compared_on_the_objective():
    def served(individual, toolbox, *, price=0.0):
        return (toolbox.value(individual) - price * toolbox.power_mw(individual),)

    results = run_small(parameters={"evaluate": served}, sweep={"price": [0.0, 1.0]})
    assert results.measure.name == "coverage"
    assert "optimise different fitness functions" in opening_text(results)


def test_a_swept_parameter_keeps_its_column():
    def loop(toolbox, *, fitness="a"):
        blind(toolbox)

    sweep = {"fitness": ["b"], "assignment": ["best"]}
    row = run_small(algorithms=[loop], sweep=sweep).rows()[0]
    assert (row["fitness"], row["run_fitness"], row["assignment"]) == ("b", None, "best")


def test_several_objectives_are_ranked_on_their_hypervolume():
    results = run_small(
        algorithms=["paper", "tradeoff"], parameters=TWO_OBJECTIVES, reference_point=[0, 20_000]
    )
    assert "Its reference point is (0, 20000)" in opening_text(results)
    for run, row in zip(results.runs, results.rows(), strict=True):
        points = [one.fitness.values for one in run.front if one.fitness.values[1] < 20_000]
        next_served = [served for served, _ in points[1:]] + [0]
        strips = zip(points, next_served, strict=True)
        area = sum((served - lower) * (20_000 - power) for (served, power), lower in strips)
        assert row["hypervolume"] == pytest.approx(area)
        curve = results.progression(run).values
        assert curve[-1] == pytest.approx(area)
        assert (np.diff(curve) > -1e-6).all()


def test_a_reference_point_lies_beyond_every_finite_point():
    fronts = [np.array([[10.0, 1.0], [30.0, 5.0]]), np.array([[20.0, 11.0], [99.0, math.inf]])]
    point = reference_point(fronts, (1, -1), None)
    assert point.tolist() == [8, 12]
    assert hypervolume(fronts[1], (1, -1), point) == 12


@pytest.mark.parametrize(
    ("scores", "is_maximised", "shares"),
    [
        ([5, 10], True, [0.5, 1]),
        ([5, 10], False, [1, 0.5]),
        ([-5, -10], True, [1, 0.5]),
        ([-5, -10], False, [0.5, 1]),
        ([-5, 0, 15], True, [0, 0.25, 1]),
        ([0, 1, 4], False, [1, 0.75, 0]),
        ([0, 0], False, [1, 1]),
    ],
)
def test_the_best_score_is_one_whatever_the_signs(scores, is_maximised, shares):
    assert shares_of_best(np.array(scores, float), is_maximised).tolist() == shares


FITNESS = """
import numpy as np
from helper_{name} import scale
BONUS = {bonus}
TABLE = np.array([{entry}])
def fitness(individual, toolbox):
    return (scale(toolbox.value(individual)) + BONUS + TABLE[0],)
def loop(toolbox):
    receivers = toolbox.instance.receivers
    toolbox.register("evaluate", lambda genes: (fitness(genes, toolbox)[0] / receivers,))
    while True:
        toolbox.evaluate(toolbox.rng.integers(22, size=toolbox.instance.loci))
"""


@pytest.mark.parametrize("is_registered", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        {"bonus": 1000},
        pytest.param({"entry": 5}, marks=pytest.mark.slow),
        pytest.param({"factor": 2}, marks=pytest.mark.slow),
    ],
)
def test_fitness_functions_that_differ_in_a_constant_or_a_helper_are_two(change, is_registered):
    for name, changes in (("a", {}), ("b", change)):
        values = {"name": name, "bonus": 0, "entry": 0, "factor": 1} | changes
        Path(name).mkdir()
        Path(name, f"{name}.py").write_text(FITNESS.format(**values))
        Path(name, f"helper_{name}.py").write_text(f"scale = lambda x: {values['factor']} * x")
    entries = {"sweep": {"evaluate": ["a/a.py:fitness", "b/b.py:fitness"]}}
    if is_registered:
        entries = {"algorithms": ["a/a.py:loop", "b/b.py:loop"]}
    assert run_small(repetitions=1, **entries).measure.name == "coverage"


def test_a_fitness_may_hold_its_toolbox_and_values_of_its_instance():
    Path("a.py").write_text(FITNESS.format(name="a", bonus=0, entry=0))
    Path("helper_a.py").write_text("scale = float")
    results = run_small(instances=["S1", "S4"], algorithms=["a.py:loop"])
    assert results.measure.name == "fitness"
