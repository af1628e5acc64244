"""Reading the records of a combination's repetitions from a results folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from pfmap_deap.experiments.design.manifest import Combination, Manifest
from pfmap_deap.experiments.storage.finished_run import Failure, FinishedRun
from pfmap_deap.experiments.storage.run_counts import RunCounts
from pfmap_deap.experiments.storage.run_files import read_record, run_folder


class CombinationRuns(NamedTuple):
    """All that is stored of one combination."""

    finished: list[FinishedRun]
    failures: list[Failure]
    counts: RunCounts


class RunLoader:
    """Reads the runs of one results folder. If `lenient`, a damaged run counts as missing."""

    def __init__(self, folder: Path, manifest: Manifest, lenient: bool) -> None:
        self._folder = folder
        self._manifest = manifest
        self._lenient = lenient
        # Runs with equal package versions share one dictionary, to save memory.
        self._packages: dict[str, Mapping[str, str]] = {}

    def load(self, combination: Combination) -> CombinationRuns:
        instance, configuration = combination
        is_coverage = self._manifest.objective == "coverage"
        finished = []
        failures = []
        values: dict[int, float] = {}
        for repetition in range(1, self._manifest.repetitions + 1):
            folder = run_folder(self._folder, instance, configuration, repetition)
            record = read_record(folder, self._lenient)
            if record is None:
                continue
            if record.figures is None:
                failure = Failure(
                    instance=instance.name,
                    algorithm=configuration.algorithm,
                    configuration=configuration.label,
                    repetition=repetition,
                    seed=record.seed,
                    traceback=record.traceback or "",
                )
                failures.append(failure)
                values[repetition] = 0
                continue
            run = FinishedRun(
                instance=instance.name,
                algorithm=configuration.algorithm,
                configuration=configuration.label,
                parameters=configuration.parameters,
                repetition=repetition,
                seed=record.seed,
                value=record.figures.covered if is_coverage else record.figures.revenue,
                **record.figures.model_dump(),
                worker=record.worker,
                notes=record.notes,
                statistics=record.statistics,
                packages=self._packages.setdefault(str(record.packages), record.packages),
                folder=folder,
            )
            finished.append(run)
            values[repetition] = run.value
        missing = self._manifest.repetitions - len(values)
        return CombinationRuns(finished, failures, RunCounts(values, len(failures), missing))
