"""What a report's page says of unfinished experiments and of runs' notes."""

from pathlib import Path

import pytest

import pfmap_deap as pf
from support.runs import (
    finished,
    read_csv,
    write_experiment,
)

RUN_WITHOUT_REPORT = ("run", "experiment.toml", "--out", "out", "--no-report", "--workers", 1)
RUN = ("run", "experiment.toml", "--out", "out", "--workers", 2)


@pytest.mark.slow
@pytest.mark.parametrize("kept", [0, 1])
def test_an_unfinished_experiment_is_reported_as_such(kept, pfmap):
    write_experiment(sweep={"k": [2, 3], "m": [2, 3]}, repetitions=1)
    pfmap(*RUN, "--no-report")
    for path in finished("out")[kept:]:
        path.unlink()
    pfmap("report", "out")
    assert f"{kept} of 4 runs finished" in Path("out/report.html").read_text()
    assert len(read_csv("out/runs.csv")) == kept


@pytest.mark.slow
def test_a_runs_notes_are_stored_and_shown(pfmap):
    Path("mine.py").write_text(
        "def mine(toolbox, run):\n    run.note('=fell <b>back')\n    run.note('twice')\n"
        "    run.continues(run.begin(5))\n"
    )
    write_experiment(algorithms=["mine.py:mine"], repetitions=2)
    for command in (
        RUN_WITHOUT_REPORT,
        ("report", "out"),
        ("merge", "out", "--out", "joined", "--no-report"),
    ):
        assert "2 runs say: =fell <b>back" in pfmap(*command).err
    run = pf.load_results("out").runs[0]
    assert list(run.notes) == ["=fell <b>back", "twice"]
    assert "twice" in (run.folder / "run.json").read_text()
    assert read_csv("out/runs.csv")[0]["notes"] == "'=fell <b>back | twice"
    assert [row["runs"] for row in read_csv("out/tables/notes.csv")] == ["2", "2"]
    assert "=fell &lt;b&gt;back" in Path("out/report.html").read_text()
