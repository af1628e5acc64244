"""What a dry run counts and estimates."""

from pathlib import Path

import pytest

from pfmap_deap.experiments.running import estimate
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
    monkeypatch.setattr(estimate, "_run_seconds", lambda _, __, one: one.parameters["k"] / 100)
    write_experiment(repetitions=10, sweep={"k": values})
    assert "(40.2 s of core time)" in pfmap(*RUN, "--dry-run").out
