"""What a dry run counts and estimates."""

from pathlib import Path

import pytest

from pfmap_deap.engine.observers import Progress
from pfmap_deap.engine.stop import Stop
from pfmap_deap.experiments.running import estimate
from pfmap_deap.experiments.running.pilot import PilotTimer
from support.runs import RUN, write_experiment


def test_a_dry_run_counts_estimates_and_lists_the_infeasible(pfmap):
    write_experiment(instances=["S1", "R1"], sweep={"alpha": [0.02, 0.05], "m": [4, 8]})
    said = pfmap(*RUN, "--dry-run").out
    assert "21 runs" in said
    assert "Infeasible, and left out: paper alpha=0.02 m=8 on S1" in said
    assert "Expected time" in said
    assert not Path("out").exists()


@pytest.mark.parametrize("values", [[2, 400], [400, 2]])
def test_a_dry_run_times_every_configuration(values, pfmap, monkeypatch):
    pilot = estimate._pilot

    def timed(schedule, instance, configuration):
        seconds = configuration.parameters["k"] / 100
        return pilot(schedule, instance, configuration)._replace(seconds=seconds)

    monkeypatch.setattr(estimate, "_pilot", timed)
    write_experiment(repetitions=10, sweep={"k": values})
    assert "(40.2 s of core time)" in pfmap(*RUN, "--dry-run").out


@pytest.mark.parametrize("evaluations_before_set_up", [0, 1])
@pytest.mark.parametrize(
    ("stop", "seconds"),
    [
        (Stop(evaluations=100_000), 105),
        (Stop(generations=5000), 55),
        (Stop(evaluations=100_000, seconds=20), 20),
    ],
)
def test_set_up_time_counts_once(stop, seconds, evaluations_before_set_up):
    """Five seconds of set-up, and then a thousand evaluations a second, in generations of ten."""
    timer = PilotTimer(stop)
    timer.observe(Progress(0, 0, evaluations_before_set_up, 0.0, 0))
    step = 0
    while not timer.has_enough:
        step += 1
        timer.observe(Progress(0, 10 * step, 100 * step, 5 + step / 10, 0))
    assert step < 10
    assert timer.projected_seconds() == pytest.approx(seconds, rel=0.01)


def test_a_dry_run_warns_of_unequal_conditions_and_of_too_few_instances(pfmap):
    Path("mine.py").write_text("def short(toolbox):\n    toolbox.evaluate([1] * 12)\n")
    write_experiment(
        instances=["S1", "S2"],
        algorithms=["paper", "memetic", "mine.py:short"],
        stop={"evaluations": 1000},
    )
    said = " ".join(pfmap(*RUN, "--dry-run").err.split())
    assert "different assignment rules" in said
    assert "“short” ended by itself after 0.1% of its budget" in said
    assert "the evaluations of “memetic” include moves" in said
    assert "2 are too few for it to be significant" in said
    assert not Path("out").exists()
