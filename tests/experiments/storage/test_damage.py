"""A run with a damaged file is named, left out of the report, and repeated."""

from pathlib import Path

import pytest

import pfmap_deap as pf
from support.loops import TWO_OBJECTIVES
from support.runs import outcomes, run_small


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kept"),
    [("history.csv", 0.99), ("plan.json", 0.5), ("front.npz", 0.99), ("run.json", 0)],
)
def test_a_truncated_file_costs_one_run(name, kept):
    run_small(parameters=TWO_OBJECTIVES)
    before = outcomes("out")
    path = min(Path("out/runs").rglob(name))
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.warns(UserWarning, match=f"{name}.* counts as missing"):
        assert len(pf.load_results("out").runs) == 1
    with pytest.warns(UserWarning, match=f"{name}.* That run is repeated"):
        run_small(parameters=TWO_OBJECTIVES)
    assert outcomes("out") == before


@pytest.mark.slow
def test_the_report_is_written_and_names_the_file(pfmap):
    run_small()
    min(Path("out/runs").rglob("history.csv")).write_text("gen,evaluations\n0,")
    pfmap("report", "out")
    page = Path("out/report.html").read_text()
    assert "history.csv" in page
    assert "1 of 2 runs finished" in page
