"""How long an experiment will take, from short pilot runs."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from pfmap_deap.errors import RunError
from pfmap_deap.experiments.design.manifest import Configuration
from pfmap_deap.experiments.design.schedule import Schedule
from pfmap_deap.experiments.running.execute import Missing
from pfmap_deap.experiments.running.repetition import run_task
from pfmap_deap.experiments.running.task import pilot_task
from pfmap_deap.experiments.storage.run_files import RunFigures

_EXACT = ("bigm", "power-indexed", "hybrid")
_NEARLY = 0.999
_MOST_PILOTS = 100


class Estimate(NamedTuple):
    """The expected cost of the missing runs."""

    core_seconds: float
    timed: int  # how many of the combinations had a pilot run
    combinations: int  # how many have missing runs
    pilots: dict[str, list[RunFigures]]  # by the configuration's key


class _Pilot(NamedTuple):
    """The expected time of a run, and the figures of as much of it as was run."""

    seconds: float
    figures: RunFigures


class _Workload(NamedTuple):
    """A combination, and how many of its runs are missing."""

    instance: str
    configuration: Configuration
    runs: int


def estimate(
    schedule: Schedule, missing: Missing, track: Callable[[Sequence[Any]], Iterable[Any]]
) -> Estimate:
    """Time every combination that has missing runs, or a sample if there are very many.

    A combination outside the sample gets the mean time of its algorithm on its instance. `track`
    wraps the list of pilot runs to show progress.
    """
    groups = _workloads_by_instance_and_algorithm(schedule, missing)
    combinations = sum(map(len, groups))
    share = _MOST_PILOTS / max(combinations, 1)
    sampled = [one for group in groups for one in group[: math.ceil(share * len(group))]]
    timed = {}
    pilots = defaultdict(list)
    for one in track(sampled):
        pilot = _pilot(schedule, one.instance, one.configuration)
        timed[one.instance, one.configuration.key] = pilot.seconds
        pilots[one.configuration.key].append(pilot.figures)
    core_seconds = 0.0
    for group in groups:
        times = [timed.get((one.instance, one.configuration.key)) for one in group]
        mean_seconds = statistics.fmean(seconds for seconds in times if seconds is not None)
        for workload, seconds in zip(group, times, strict=True):
            core_seconds += workload.runs * (mean_seconds if seconds is None else seconds)
    return Estimate(core_seconds, len(timed), combinations, pilots)


def _workloads_by_instance_and_algorithm(
    schedule: Schedule, missing: Missing
) -> list[list[_Workload]]:
    runs = Counter((one.instance.name, one.configuration.key) for one, _ in missing)
    workloads = [
        _Workload(instance, schedule.configured[key].configuration, count)
        for (instance, key), count in runs.items()
    ]
    groups: dict[tuple[str, str], list[_Workload]] = defaultdict(list)
    # Keys are hashes, so the first few of a group are a random sample, whatever the file's order.
    for workload in sorted(workloads, key=lambda one: one.configuration.key):
        groups[workload.instance, workload.configuration.family].append(workload)
    return list(groups.values())


def _pilot(schedule: Schedule, instance: str, configuration: Configuration) -> _Pilot:
    """Estimate the time of one run, and find out under which conditions it will run."""
    stop = schedule.stops[instance, configuration.key]
    settings = schedule.configured[configuration.key].settings
    if stop.seconds and not settings.loop.is_own and configuration.algorithm in _EXACT:
        # A solver does not look up often enough to be cut short, and mostly takes all its time.
        return _Pilot(stop.seconds, _solver_figures(settings.rule, stop.seconds))
    reply = run_task(pilot_task(schedule, configuration), schedule.instances[instance])
    if reply.output is None:
        cause = reply.traceback or "Its process died."
        raise RunError(f"a pilot run of {configuration.title} on {instance} failed:\n{cause}")
    figures = reply.output.figures
    projected = reply.output.projected_seconds
    if projected is None:
        if figures.stopped_by == "interrupt":
            raise KeyboardInterrupt
        return _Pilot(figures.seconds, figures)
    if stop.time_limit and projected >= stop.time_limit * _NEARLY:
        figures = replace(figures, stopped_by="cpu_seconds" if stop.cpu_seconds else "seconds")
    return _Pilot(projected, figures)


def _solver_figures(rule: str, seconds: float) -> RunFigures:
    """What is known of an exact method's run in advance. Its values are not, and are 0."""
    return RunFigures(
        covered=0,
        revenue=0.0,
        bound=0.0,
        gap=0.0,
        claimed=None,
        continuous=None,
        assignment=rule,
        generations=0,
        evaluations=0,
        seconds=seconds,
        stopped_by="seconds",
        status="feasible",
    )
