"""A raised limit continues the runs, or says why it cannot."""

import time
from pathlib import Path

import numpy as np
import pytest

import pfmap_deap as pf
from support.loops import TWO_OBJECTIVES, plus
from support.runs import OWN_CODE, RUN, outcomes, write_experiment

pytestmark = pytest.mark.slow
STUDY = {"instances": ["S4"], "repetitions": 2, "extendable": True, "keep_populations": True}


def run_until(folder, stop, **entries):
    return pf.run_experiment(STUDY | entries | {"stop": stop}, out=folder, workers=1, report=False)


@pytest.mark.parametrize(
    ("stops", "parameters"),
    [
        ([{"evaluations": 700}, {"evaluations": 1111}, {"evaluations": 2000}], {}),
        ([{"generations": 2}, {"generations": 7}], {"mutate": "ruin", "k": 3}),
        ([{"generations": 2}, {"evaluations": 1500}], TWO_OBJECTIVES),
    ],
)
def test_an_extended_run_is_the_straight_run(stops, parameters):
    for stop in stops:
        extended = run_until("extended", stop, parameters=parameters)
    straight = run_until("straight", stops[-1], parameters=parameters)
    assert outcomes("extended")[0][:2] == outcomes("straight")[0]
    for one, other in zip(extended.current(), straight.runs, strict=True):
        assert one.resumed
        assert (one.folder / "plan.json").read_text() == (other.folder / "plan.json").read_text()
        assert one.population == other.population
        for name in other.history.keys() - {"seconds"}:
            assert np.array_equal(one.history[name], other.history[name], equal_nan=True), name


def test_an_extended_run_does_not_evaluate_its_beginning_again():
    Path("mine.py").write_text(
        "def counted(one, evaluator):\n"
        "    with open('calls', 'a') as file:\n"
        "        file.write('.')\n"
        "    return (sum(one),)\n"
    )
    entries = {"parameters": {"evaluate": "mine.py:counted"}, "repetitions": 1}
    run_until("out", {"evaluations": 3000}, **entries)
    Path("calls").unlink()
    run_until("out", {"evaluations": 3500}, **entries)
    assert 500 <= len(Path("calls").read_text()) < 1500


def test_a_raised_limit_of_cpu_time_counts_the_time_before():
    (short, _) = run_until("out", {"cpu_seconds": 0.3}).runs
    longer = run_until("out", {"cpu_seconds": 0.4}).current()[0]
    assert (longer.resumed, longer.stopped_by) == (1, "cpu_seconds")
    assert longer.cpu_seconds >= 0.4
    assert longer.history["cpu_seconds"][0] == short.history["cpu_seconds"][0]


@pytest.mark.parametrize(
    ("algorithm", "limits", "reason"),
    [
        ("memetic", (2000, 3000), "the algorithm's course depends on its limits"),
        ("mine.py:plus", (500, 900), "only a loop that is marked with pf.algorithm(extendable="),
        ("paper", (900, 500), "a limit was lowered. `pfmap report --at`"),
    ],
)
def test_a_run_that_cannot_be_continued_starts_again_and_says_so(algorithm, limits, reason, pfmap):
    Path("mine.py").write_text(OWN_CODE)
    for limit in limits:
        write_experiment(**STUDY, algorithms=[algorithm], stop={"evaluations": limit})
        said = pfmap(*RUN, "--workers", 1).err
    assert "2 runs start again" in said
    assert reason in said
    pfmap(*RUN, "--workers", 1, "--out", "straight")
    assert outcomes("out")[0][:2] == outcomes("straight")[0]


def test_cpu_time_does_not_count_waiting():
    def waiting(toolbox):
        toolbox.evaluate([0] * toolbox.instance.loci)
        time.sleep(0.4)
        plus(toolbox)

    result = pf.solve("S1", waiting, cpu_seconds=0.2)
    assert result.stopped_by == "cpu_seconds"
    assert result.evaluations > 1
    assert result.cpu_seconds >= 0.2
    assert result.seconds >= 0.55
