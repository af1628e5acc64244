"""Exporting the runs' curves in IOHprofiler's format, for IOHanalyzer and iohinspector.

Each configuration gets a folder. In it, each instance is a function, with a JSON file that
describes the runs and a `.dat` file with their improvements.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from pfmap_deap.errors import warn
from pfmap_deap.experiments.design.manifest import Configuration, InstanceEntry
from pfmap_deap.experiments.storage.finished_run import FinishedRun
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.files.output import slug, write_text
from pfmap_deap.model.instance_file import read_instance
from pfmap_deap.model.plan import genes_of
from pfmap_deap.wording import count_of

_FORMAT_VERSION = "0.3.18"  # that of IOHexperimenter, whose files these follow
_SUITE = "PFMAP"
_HEADER = "evaluations raw_y"


def write_ioh(results: Results, parent: Path | None = None) -> Path:
    """Write `ioh/`, by default in the results folder, in place of an earlier export."""
    folder = (parent or results.folder) / "ioh"
    for pattern in ("*/IOHprofiler_f*.json", "*/data_f*/IOHprofiler_f*.dat"):
        for stale in folder.glob(pattern):
            stale.unlink()
    folder.mkdir(exist_ok=True)
    left_out = 0
    for number, entry in enumerate(results.manifest.instances, 1):
        for configuration in results.manifest.configurations:
            finished = results.runs_of(entry.name, configuration) or []
            runs = [run for run in finished if run.evaluations and results.progression(run)]
            left_out += len(finished) - len(runs)
            if runs:
                own_folder = folder / f"{slug(configuration.title)}-{configuration.key[:6]}"
                _write_function(own_folder, results, number, entry, configuration, runs)
    if left_out:
        warn(
            f"{count_of(left_out, 'run is', 'runs are')} not exported, for lack of evaluations or "
            f"of a curve of the {results.tracked_measure.name}."
        )
    if results.failures:
        warn(f"{count_of(len(results.failures), 'failed run is', 'failed runs are')} not exported.")
    return folder


def _write_function(
    folder: Path,
    results: Results,
    number: int,
    entry: InstanceEntry,
    configuration: Configuration,
    runs: list[FinishedRun],
) -> None:
    instance = read_instance(entry.file(results.folder))
    stem = f"f{number}_{slug(entry.name)}"
    data_file = f"data_{stem}/IOHprofiler_f{number}_DIM{instance.loci}.dat"
    lines = []
    described = []
    for run in runs:
        rows = _improvements(results, run)
        evaluations, value = rows[-1]
        # A run that is cut has no plan.
        genes = [] if results.cut else genes_of(instance, run.plan.power_dbm).tolist()
        best = {"evals": evaluations, "y": value, "x": genes}
        described.append({"instance": 1, "evals": run.evaluations, "best": best})
        if evaluations < run.evaluations:
            rows.append((run.evaluations, value))
        lines += [_HEADER, *(f"{count} {reached!r}" for count, reached in rows)]
    write_text(folder / data_file, "\n".join(lines) + "\n")

    measure = results.tracked_measure
    # No user's text goes into `experiment_attributes`, since iohinspector runs those as code.
    document: dict[str, Any] = {
        "version": _FORMAT_VERSION,
        "suite": _SUITE,
        "function_id": number,
        "function_name": entry.name,
        "maximization": measure.is_maximised,
        "algorithm": {
            "name": configuration.title,
            "info": f"raw_y is the {measure.name}; assignment rule {runs[0].assignment}",
        },
        "attributes": _HEADER.split(),
        "scenarios": [{"dimension": instance.loci, "path": data_file, "runs": described}],
    }
    write_text(folder / f"IOHprofiler_{stem}.json", json.dumps(document) + "\n")


def _improvements(results: Results, run: FinishedRun) -> list[tuple[int, float]]:
    """The evaluations at which a run's best value improved, with those values.

    Readers find where a run starts by its one row for evaluation 1. If the first value came later,
    that row has the worst value that any curve on the instance starts with.
    """
    sign = results.tracked_measure.sign
    curve = results.progression(run)
    assert curve is not None
    best_so_far = sign * np.maximum.accumulate(sign * curve.values)
    counts = np.maximum(curve.evaluations, 1).astype(int).tolist()
    by_evaluation = dict(zip(counts, best_so_far.tolist(), strict=True))  # the last of each counts
    rows = [(1, by_evaluation.pop(1) if 1 in by_evaluation else _starting_value(results, run))]
    for count, value in by_evaluation.items():
        if value != rows[-1][1]:
            rows.append((count, value))
    return rows


def _starting_value(results: Results, run: FinishedRun) -> float:
    measure = results.tracked_measure
    if measure.fails_as_zero:
        return 0.0
    curves = [results.progression(other) for other in results.current(run.instance)]
    starts = [float(curve.values[0]) for curve in curves if curve is not None]
    return min(starts, key=lambda value: measure.sign * value)
