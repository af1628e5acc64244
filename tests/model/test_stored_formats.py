"""Files that earlier releases wrote must still open."""

import shutil

import pfmap_deap as pf
from support import DATA

SAMPLES = DATA / "formats"


def test_every_stored_format_still_opens():
    instance = pf.load_instance(SAMPLES / "instance-v1.json")
    assert pf.load_instance(SAMPLES / "instance-v1.npz").digest == instance.digest
    assert instance.digest.startswith("707c86368fe25475")
    plan = pf.load_plan(SAMPLES / "plan-v1.json")
    assert (plan.covered, pf.verify(instance, plan)) == (3, [])
    results = pf.load_results(SAMPLES / "results-v1")
    assert [(run.repetition, run.covered) for run in results.runs] == [(1, 3), (2, 3)]
    assert results.runs[0].history["best"][-1] == 3
    assert pf.verify(instance, results.runs[0].plan) == []


def test_stored_results_resume_with_nothing_to_do(pfmap):
    shutil.copytree(SAMPLES / "results-v1", "out")
    said = pfmap("run", SAMPLES / "experiment-v1.toml", "--out", "out", "--no-report")
    assert "0 to do" in said.out
