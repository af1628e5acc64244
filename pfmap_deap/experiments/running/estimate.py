"""How long an experiment will take, from short pilot runs."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pfmap_deap.engine.stop import Stop
from pfmap_deap.errors import RunError
from pfmap_deap.experiments.design.manifest import Configuration
from pfmap_deap.experiments.design.schedule import Schedule
from pfmap_deap.experiments.running.execute import Missing
from pfmap_deap.experiments.running.repetition import run_task
from pfmap_deap.experiments.running.task import pilot_task

_PILOT_SECONDS = 0.3
_MOST_PILOTS = 100


class Estimate(NamedTuple):
    """The expected cost of the missing runs."""

    core_seconds: float
    timed: int  # how many of the combinations had a pilot run
    combinations: int  # how many have missing runs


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
    timed = {
        (one.instance, one.configuration.key): _run_seconds(
            schedule, one.instance, one.configuration
        )
        for one in track(sampled)
    }
    core_seconds = 0.0
    for group in groups:
        times = [timed.get((one.instance, one.configuration.key)) for one in group]
        mean_seconds = statistics.fmean(seconds for seconds in times if seconds is not None)
        for workload, seconds in zip(group, times, strict=True):
            core_seconds += workload.runs * (mean_seconds if seconds is None else seconds)
    return Estimate(core_seconds, len(timed), combinations)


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
        groups[workload.instance, workload.configuration.algorithm].append(workload)
    return list(groups.values())


def _run_seconds(schedule: Schedule, instance: str, configuration: Configuration) -> float:
    """Estimate the time of one run, from its time limit or from a pilot run."""
    stop = schedule.stops[instance, configuration.key]
    uses_solver = configuration.algorithm == "hybrid" or "mate" not in configuration.parameters
    if stop.seconds and (uses_solver or not stop.is_counted):
        return stop.seconds
    task = pilot_task(schedule, configuration, min(_PILOT_SECONDS, stop.seconds or math.inf))
    reply = run_task(task, schedule.instances[instance])
    if reply.output is None:
        cause = reply.traceback or "Its process died."
        raise RunError(f"a pilot run of {configuration.title} on {instance} failed:\n{cause}")
    figures = reply.output.figures
    if figures["stopped_by"] == "interrupt":
        raise KeyboardInterrupt
    seconds = figures["seconds"]
    if figures["stopped_by"] == "seconds":
        seconds *= max(_scale_to_first_limit(stop, figures), 1.0)
    return float(min(seconds, stop.seconds or seconds))


def _scale_to_first_limit(stop: Stop, figures: Mapping[str, Any]) -> float:
    """Return how many times as long as the pilot a run takes to reach its first counted limit."""
    generations = max(figures["generations"], 1)
    scales: list[float] = []
    if stop.generations:
        scales.append(stop.generations / generations)
    if stop.evaluations:
        scales.append(stop.evaluations / max(figures["evaluations"], 1))
    if stop.stagnation:  # The search is taken to improve for as long as it then stagnates.
        scales.append(2 * stop.stagnation / generations)
    return min(scales, default=1.0)
