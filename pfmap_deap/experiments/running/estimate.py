"""How long an experiment will take, from short pilot runs."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from pfmap_deap.errors import RunError
from pfmap_deap.experiments.design.schedule import Schedule
from pfmap_deap.experiments.running.execute import Missing, plain_task
from pfmap_deap.experiments.running.repetition import repeat
from pfmap_deap.experiments.storage.manifest import Configuration

_PILOT_SECONDS = 0.3
_MOST_PILOTS = 100
Cell = tuple[str, Configuration]


class Estimate(NamedTuple):
    core_seconds: float
    timed: int  # of the pairs of an instance and a configuration that have runs to do
    cells: int


def estimate(
    schedule: Schedule, missing: Missing, track: Callable[[Sequence[int]], Iterable[int]]
) -> Estimate:
    """Every configuration is timed on every instance, or of very many, a sample."""
    cells = [(entry.name, configuration) for entry, configuration in schedule.manifest.cells()]
    runs = Counter(index for index, _ in missing)
    groups: dict[tuple[str, str], list[int]] = defaultdict(list)
    # Keys are hashes, so their order is a random one that does not depend on the file's.
    for index in sorted(runs, key=lambda index: cells[index][1].key):
        groups[cells[index][0], cells[index][1].algorithm].append(index)
    share = _MOST_PILOTS / max(len(runs), 1)
    sampled = [i for group in groups.values() for i in group[: math.ceil(share * len(group))]]
    seconds = {index: _pilot(schedule, *cells[index]) for index in track(sampled)}
    total = 0.0
    for group in groups.values():
        usual = statistics.fmean(seconds[index] for index in group if index in seconds)
        total += sum(runs[index] * seconds.get(index, usual) for index in group)
    return Estimate(total, len(seconds), len(runs))


def _pilot(schedule: Schedule, instance: str, configuration: Configuration) -> float:
    stop = schedule.stops[instance, configuration.key]
    uses_solver = configuration.algorithm == "hybrid" or "mate" not in configuration.parameters
    if stop.seconds and (uses_solver or not stop.is_counted):
        return stop.seconds
    task = plain_task(schedule, configuration)
    task["stop"] = task["stop"] | {"seconds": min(_PILOT_SECONDS, stop.seconds or math.inf)}
    reply = repeat(task, schedule.instances[instance])
    if "value" not in reply:
        story = reply.get("traceback", "Its process died.")
        raise RunError(f"a pilot run of {configuration.title} on {instance} failed:\n{story}")
    figures = reply["value"]["figures"]
    if figures["stopped_by"] == "interrupt":
        raise KeyboardInterrupt
    pairs = [
        (stop.generations, figures["generations"]),
        (stop.evaluations, figures["evaluations"]),
        (stop.stagnation and 2 * stop.stagnation, figures["generations"]),
    ]
    factor = min((limit / max(done, 1) for limit, done in pairs if limit), default=1.0)
    seconds = figures["seconds"] * (max(factor, 1.0) if figures["stopped_by"] == "seconds" else 1.0)
    return float(min(seconds, stop.seconds or seconds))
