"""Continuing finished runs after their limits have been raised.

A run under other limits is another configuration, with a folder of its own. It gets the last
checkpoint of the shorter run, and resumes from it as if it had been broken off there.
"""

from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

from pfmap_deap.experiments.design.manifest import Configuration, Limits
from pfmap_deap.experiments.design.schedule import Schedule
from pfmap_deap.experiments.running.execute import Missing
from pfmap_deap.experiments.storage.run_files import (
    CHECKPOINT_FILE,
    LAST_CHECKPOINT_FILE,
    RunFigures,
    RunRecord,
    read_record,
    run_folder,
)
from pfmap_deap.files.output import copy_file
from pfmap_deap.wording import count_of, first_few

_MOST_NAMED = 4
_LOWERED = "a limit was lowered. `pfmap report --at` cuts the earlier runs without running any"


class Extension(NamedTuple):
    """What becomes of the missing runs that have finished under other limits."""

    copies: dict[Path, Path]  # the checkpoint to go on from, by the path that it gets
    restarts: dict[str, Counter[str]]  # by the reason, the runs of each configuration

    def start(self) -> None:
        for target, source in self.copies.items():
            if not target.exists():  # or the run is further on already
                copy_file(source, target)

    def warnings(self) -> list[str]:
        return [
            f"{count_of(runs.total(), 'run starts', 'runs start')} again "
            f"({first_few(list(runs), _MOST_NAMED)}), because {reason}."
            for reason, runs in self.restarts.items()
        ]


class _EarlierRun(NamedTuple):
    folder: Path
    record: RunRecord
    figures: RunFigures


def plan_extension(schedule: Schedule, folder: Path, missing: Missing) -> Extension:
    """Find for each missing run the longest earlier one that is its beginning."""
    alike: dict[str, list[Configuration]] = defaultdict(list)
    for one in schedule.manifest.earlier:
        alike[one.signature_without_limits].append(one)
    earlier = {one.key: alike[one.signature_without_limits] for one in schedule.manifest.listed}

    extension = Extension({}, defaultdict(Counter))
    for (instance, configuration), repetition in missing:
        shorter, has_run = [], False
        for one in earlier[configuration.key]:
            source = run_folder(folder, instance, one, repetition)
            record = read_record(source, lenient=True)
            if record and record.figures:
                has_run = True
                if _is_within(configuration.stop, one.stop, record.figures):
                    shorter.append(_EarlierRun(source, record, record.figures))
        if not has_run:
            continue
        reason: str | None = _LOWERED
        for run in sorted(shorter, key=lambda run: -run.figures.evaluations):
            if not (reason := _why_not_continued(schedule, configuration, run)):
                target = run_folder(folder, instance, configuration, repetition)
                extension.copies[target / CHECKPOINT_FILE] = run.folder / LAST_CHECKPOINT_FILE
                break
        if reason:
            extension.restarts[reason][configuration.title] += 1
    return extension


def _is_within(limits: Limits, earlier: Limits, figures: RunFigures) -> bool:
    """Whether none of these limits would have ended the earlier run sooner."""
    for name, limit in limits.items():
        used = getattr(figures, name, None)  # a target, for one, has no figure
        is_raised = name in earlier and limit >= earlier[name]
        if not is_raised and (used is None or used >= limit):
            return False
    return True


def _why_not_continued(
    schedule: Schedule, configuration: Configuration, run: _EarlierRun
) -> str | None:
    settings = schedule.configured[configuration.key].settings
    if run.figures.depends_on_limits:
        return "the algorithm's course depends on its limits"
    if not settings.is_extendable:
        return "only a loop that is marked with pf.algorithm(extendable=True) can be continued"
    if schedule.spec.diagnostics:
        return "a run with diagnostics keeps no checkpoint"
    if run.record.statistics != schedule.manifest.statistics:
        return "the statistics have changed"
    if not (run.folder / LAST_CHECKPOINT_FILE).exists():
        return (
            "no last checkpoint was kept. That takes extendable = true, a whole first generation, "
            "and code whose state a checkpoint can hold"
        )
    return None
