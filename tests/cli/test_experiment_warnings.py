"""What `pfmap run` and `tune` say of too few repetitions and of failed runs."""

from pathlib import Path

import pytest

from support.runs import (
    opening_text,
    read_csv,
    write_experiment,
)
from support.stored import stored


@pytest.mark.parametrize("baseline", [{}, {"baseline": "k=1"}])
@pytest.mark.parametrize(("values", "for_best", "for_baseline"), [(2, 6, 6), (4, 8, 7), (8, 11, 9)])
def test_a_dry_run_warns_just_when_the_opening_could_not_be_significant(
    values, for_best, for_baseline, baseline, pfmap
):
    entries = {"sweep": {"k": list(range(1, values + 1))}} | baseline
    needed = for_baseline if baseline else for_best
    for repetitions in (needed - 1, needed):
        results = stored(lambda _, s, r: s["k"], repetitions=repetitions, **entries)
        assert ("is undecided" in opening_text(results)) == (repetitions < needed)
        write_experiment(repetitions=repetitions, **entries)
        said = pfmap("run", "experiment.toml", "--dry-run").err
        assert (f"at least {needed}" in said) == (repetitions < needed)


@pytest.mark.slow
def test_a_trial_with_a_failed_run_has_no_score_and_the_search_goes_on(pfmap):
    Path("mine.py").write_text(
        "def mine(toolbox, *, bold=0):\n"
        "    assert not bold or toolbox.seed % 3, 'poor run'\n"
        "    toolbox.evaluate([21 if bold else 0] + [0] * 11)\n"
    )
    tune = {"test_instances": ["S2"], "trials": 2, "repetitions": 4}
    entries = {"algorithms": ["mine.py:mine"], "stop": {"evaluations": 9}, "repetitions": 1}
    write_experiment(**entries, sweep={"bold": [1, 2]}, tune=tune)
    said = pfmap("tune", "experiment.toml", "--out", "out", "--workers", 1, code=1)
    assert "Best: default" in said.out
    assert "poor run" in said.err
    _, *trials = read_csv("out/trials.csv")
    assert len(trials) == 2
    for trial in trials:
        assert trial["score"] == ""
        assert 0 < int(trial["failed"]) < 4
