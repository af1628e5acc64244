"""The short names of configurations."""

import pytest

import pfmap_deap as pf
from pfmap_deap.experiments.design.labels import short_labels
from support.runs import (
    manifest_of,
    write_experiment,
)

RUN_WITHOUT_REPORT = ("run", "experiment.toml", "--out", "out", "--no-report", "--workers", 1)


@pytest.mark.parametrize(
    ("entries", "expected"),
    [
        ({"sweep": {"k": [1, 2]}}, ["k=1", "k=2"]),
        ({"sweep": {"k": [1]}, "design": {"kind": "one-at-a-time"}}, ["default", "k=1"]),
        (
            {"sweep": {"k": [1], "select": ["best", "tournament(tournsize=5)"]}},
            ["best", "tournament(5)"],
        ),
        (
            {"sweep": {"alpha": [0.1111, 0.2222], "gamma": [0.1111, 0.2222]}},
            ["C1", "C2", "C3", "C4"],
        ),
        (
            {"algorithms": ["paper", "memetic"], "sweep": {"k": [1, 2], "m": [3]}}
            | {"labels": {"paper": "GA", "k=1": "small", "paper k=2 m=3": "own", "memetic": "MA"}},
            ["GA small m=3", "own", "MA"],
        ),
    ],
)
def test_labels_are_short_and_can_be_set(entries, expected):
    manifest = manifest_of({"instances": ["S1"]} | entries)
    labels = short_labels(manifest.model_copy(update={"labels": entries.get("labels", {})}))
    assert [labels[one.key] for one in manifest.configurations] == expected


@pytest.mark.slow
def test_labels_are_checked_cost_no_runs_and_survive_merging(pfmap, csv_rows):
    entries = {"repetitions": 1, "sweep": {"k": [1, 2]}}
    write_experiment(**entries, labels={"k=1": "same", "k=2": "same"})
    assert "'same' would name both" in pfmap(*RUN_WITHOUT_REPORT, code=2).err
    write_experiment(**entries, labels={"k = 1": "small"})
    assert "did you mean 'k=1'" in pfmap(*RUN_WITHOUT_REPORT).err
    write_experiment(**entries, labels={"k=1": "small"})
    assert "0 to do" in pfmap(*RUN_WITHOUT_REPORT).out
    merged = pf.merge_results(["out"], "merged", report=False)
    assert csv_rows(merged, "labels")[0] == {"label": "small", "configuration": "paper k=1"}
