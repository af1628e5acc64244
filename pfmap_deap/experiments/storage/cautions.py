"""Warnings about single runs, which the averages in a report would hide."""

import math
from collections import Counter
from collections.abc import Sequence

from pfmap_deap.experiments.design.manifest import Manifest
from pfmap_deap.experiments.storage.cuts import INEXACT_NOTE
from pfmap_deap.experiments.storage.finished_run import FinishedRun
from pfmap_deap.experiments.storage.measures import Measure
from pfmap_deap.wording import count_of

_MOST_NOTES = 8


def run_cautions(runs: Sequence[FinishedRun], manifest: Manifest) -> list[str]:
    """Summarise the runs' notes, and say if some runs did not have a core to themselves."""
    announced = set(manifest.notes)
    notes = Counter(
        note for run in runs for note in run.notes if f"{run.instance}: {note}" not in announced
    )
    del notes[INEXACT_NOTE]  # `Results.at` and the report's opening say so
    cautions = [
        f"{count_of(count, 'run says', 'runs say')}: {note}"
        for note, count in notes.most_common(_MOST_NOTES)
    ]
    if len(notes) > _MOST_NOTES:
        cautions.append(f"runs.csv has {count_of(len(notes) - _MOST_NOTES, 'more note')}.")
    cautions += _warning_cautions(runs)
    return cautions + _starvation_cautions(runs)


def _starvation_cautions(runs: Sequence[FinishedRun]) -> list[str]:
    starved = [run for run in runs if run.starved]
    if not starved:
        return []
    start = f"{count_of(len(starved), 'run was', 'runs were')} paused or starved of a core"
    if any(run.stopped_by == "seconds" for run in starved):
        return [
            f"{start}, which counts against the time limit; runs.csv says which. Use fewer "
            "workers, or the limit cpu_seconds."
        ]
    if all(run.stopped_by == "cpu_seconds" for run in starved):
        return []  # their times are shown in processor time
    return [f"{start}. {starvation_effect(runs)}"]


def starvation_effect(runs: Sequence[FinishedRun]) -> str:
    """Say by how much the times in seconds are too long, or nothing if they are not."""
    starved = [run for run in runs if run.starved]
    if not starved:
        return ""
    factor = max(1 / run.cpu_share for run in starved)
    return (
        f"Curves and running times by seconds are up to {factor:.1f} times too long, as the "
        "machine was busy."
    )


def _warning_cautions(runs: Sequence[FinishedRun]) -> list[str]:
    warned = [run for run in runs if run.warnings]
    if not warned:
        return []
    commonest = Counter(text for run in warned for text in run.warnings).most_common(1)[0][0]
    return [
        f"{len(warned):,} of {count_of(len(runs), 'run')} gave warnings, which their output.txt "
        f"holds. The most common is {commonest:.200}"
    ]


def measure_cautions(runs: Sequence[FinishedRun], measure: Measure, fault: str | None) -> list[str]:
    """Say if the measure is not the one asked for, or if runs have no usable value of it."""
    cautions = [f"{fault}. Runs are ranked on their {measure.name} instead."] if fault else []
    values = [measure.value(run) for run in runs]
    if lacking := values.count(None):
        cautions.append(
            f"{lacking:,} of {count_of(len(runs), 'run')} recorded no {measure.name}. A "
            "configuration with none is not ranked, and in another they count as missing."
        )
    if infinite := sum(value is not None and math.isinf(value) for value in values):
        cautions.append(
            f"{infinite:,} of {count_of(len(runs), 'run')} ended with an infinite {measure.name}. "
            "Such a run counts as the worst other run on its instance."
        )
    return cautions
