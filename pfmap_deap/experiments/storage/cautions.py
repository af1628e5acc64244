"""Warnings about single runs, which the averages in a report would hide."""

import math
from collections import Counter
from collections.abc import Sequence

from pfmap_deap.experiments.design.manifest import Manifest
from pfmap_deap.experiments.storage.finished_run import FinishedRun
from pfmap_deap.experiments.storage.measures import Measure

_MOST_NOTES = 8


def run_cautions(runs: Sequence[FinishedRun], manifest: Manifest) -> list[str]:
    """Summarise the runs' notes, and say if some runs got less CPU time than their limit."""
    announced = set(manifest.notes)
    notes = Counter(
        note for run in runs for note in run.notes if f"{run.instance}: {note}" not in announced
    )
    cautions = [
        f"{count:,} {'runs say' if count > 1 else 'run says'}: {note}"
        for note, count in notes.most_common(_MOST_NOTES)
    ]
    if len(notes) > _MOST_NOTES:
        cautions.append(f"runs.csv has {len(notes) - _MOST_NOTES:,} more notes.")
    cautions += _warning_cautions(runs)
    starved = [run for run in runs if run.starved]
    if starved and "seconds" in manifest.stop:
        cautions.append(
            f"{len(starved):,} runs were paused or starved of their core, so the time limit gave "
            "them less; runs.csv marks them. Use fewer workers, or a limit on evaluations."
        )
    return cautions


def _warning_cautions(runs: Sequence[FinishedRun]) -> list[str]:
    warned = [run for run in runs if run.warnings]
    if not warned:
        return []
    commonest = Counter(text for run in warned for text in run.warnings).most_common(1)[0][0]
    return [
        f"{len(warned):,} of {len(runs):,} runs gave warnings, which their output.txt holds. The "
        f"most common is {commonest:.200}"
    ]


def measure_cautions(runs: Sequence[FinishedRun], measure: Measure, fault: str | None) -> list[str]:
    """Say if the measure is not the one asked for, or if runs have no usable value of it."""
    cautions = [f"{fault}. Runs are ranked on their {measure.name} instead."] if fault else []
    values = [measure.value(run) for run in runs]
    if lacking := values.count(None):
        cautions.append(
            f"{lacking:,} of {len(runs):,} runs have recorded no {measure.name}. A configuration "
            "with none is not ranked, and in another they count as missing."
        )
    if infinite := sum(value is not None and math.isinf(value) for value in values):
        cautions.append(
            f"{infinite:,} of {len(runs):,} runs ended with an infinite {measure.name}, and count "
            "as the worst other run on their instance."
        )
    return cautions
