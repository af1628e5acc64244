"""Warnings about single runs, which the averages in a report would hide."""

from collections import Counter
from collections.abc import Sequence

from pfmap_deap.experiments.design.manifest import Manifest
from pfmap_deap.experiments.storage.finished_run import FinishedRun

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
    starved = [run for run in runs if run.starved]
    if starved and "seconds" in manifest.stop:
        cautions.append(
            f"{len(starved):,} runs were paused or starved of their core, so the time limit gave "
            "them less; runs.csv marks them. Use fewer workers, or a limit on evaluations."
        )
    return cautions
