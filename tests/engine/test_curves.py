"""A stored history says what the run would have returned, had it been stopped earlier."""

import numpy as np
import pytest

import pfmap_deap as pf
from support.loops import LEAST_POWER, TWO_OBJECTIVES, climb, islands, plus
from support.runs import run_small


def value_at(history, column, evaluations):
    return history[column][np.flatnonzero(history["evaluations"] <= evaluations)[-1]]


@pytest.mark.parametrize(
    ("algorithm", "parameters", "objective"),
    [
        ("paper", {}, "coverage"),
        ("paper", {"assignment": "best"}, "revenue"),
        ("paper", LEAST_POWER, "coverage"),
        (islands, {}, "revenue"),
        (plus, {"assignment": "best"}, "coverage"),
        (climb, LEAST_POWER, "coverage"),
    ],
)
def test_the_curve_is_the_result_of_the_same_seed_stopped_there(algorithm, parameters, objective):
    (run,) = run_small(
        instances=["S4"],
        algorithms=[algorithm],
        parameters=parameters,
        objective=objective,
        repetitions=1,
        stop={"evaluations": 900},
    ).runs
    history = run.history
    assert (np.diff(history["evaluations"]) >= 0).all()
    assert (np.diff(history["seconds"]) >= 0).all()
    rng = np.random.default_rng(1)
    steps = rng.choice(history["evaluations"][1:], 4).astype(int).tolist()
    for limit in {1, 420, 600, 900, *steps, *(step - 1 for step in steps)}:
        stopped = pf.solve(
            "S4",
            algorithm,
            evaluations=limit,
            seed=run.seed,
            parameters=parameters,
            objective=objective,
        )
        assert value_at(history, "best", limit) == pytest.approx(stopped.value), limit
        if stopped.fitness:
            assert value_at(history, "fitness", limit) == pytest.approx(stopped.fitness[0]), limit


def test_the_logbook_keeps_one_row_a_generation():
    assert pf.solve("S1", "paper", generations=4).logbook.select("gen") == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("evaluations", [5, 300, 1000])
def test_the_last_row_has_the_statistics_of_the_returned_population(evaluations):
    def total(population):
        return sum(one.fitness.values[0] for one in population)

    result = pf.solve(
        "S4",
        "paper",
        evaluations=evaluations,
        seed=1,
        parameters=TWO_OBJECTIVES,
        statistics={"total": total},
    )
    assert result.logbook[-1]["total"] == total(result.population) > 0
    assert result.logbook[-1]["evaluations"] == evaluations
