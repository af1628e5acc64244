"""The tables that can be compared between papers: gaps, running times and reference points."""

import math
from typing import get_args

import numpy as np

from pfmap_deap.experiments.statistics.fixed_target import Effort, hitting_times, targets_of
from pfmap_deap.experiments.statistics.gaps import best_known_value, plan_measure
from pfmap_deap.experiments.storage.measures import REFERENCE_MARGIN, Hypervolume, PlanValue
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.model.instance import TOLERANCE
from pfmap_deap.reports.experiment.entries import (
    Entry,
    StyledEntry,
    configuration_entry,
    rounded_entry,
)
from pfmap_deap.reports.experiment.table import ReportTable

# Places among the targets. Where those are shares of the best, these are 80, 90, 95, 99 and 100%.
_TABULATED_TARGETS = [30, 40, 45, 49, 50]


def gaps_table(results: Results) -> ReportTable:
    """Compare the runs on built-in instances with the best plans known."""
    measure = plan_measure(results)
    valued = results.with_measure(measure)
    rows: list[list[Entry]] = []
    # Runs that optimised something else have no gap to close.
    is_relevant = isinstance(results.measure, PlanValue)
    for instance, configuration in results.manifest.combinations() if is_relevant else ():
        known = best_known_value(results, instance.name, measure.objective)
        counts = valued.run_counts(instance.name, configuration)
        if not known or not counts.values:
            continue
        values = np.array(list(counts.values.values()))
        rows.append(
            [
                instance.name,
                configuration_entry(results, configuration, instance.name),
                known,
                rounded_entry(100 * (1 - counts.mean / known)),
                rounded_entry(100 * (1 - float(values.max()) / known)),
                int(np.count_nonzero(values >= known * (1 - TOLERANCE))),
                int(np.count_nonzero(values > known * (1 + TOLERANCE))),
            ]
        )
    caption = (
        "The gaps say by how many percent the mean and the best run fall short of the best "
        f"{measure.name} known. The last two columns count the runs that reach it or beat it. The "
        "best known plans have the best assignment, and pf.best_known returns them."
    )
    header = [
        "instance",
        "configuration",
        "best known",
        "mean gap %",
        "best gap %",
        "reach",
        "beat",
    ]
    return ReportTable("gaps", "Gap to the best known", caption, header, rows)


def describe_targets(results: Results) -> str:
    """Say in a sentence how `targets_of` chooses."""
    measure = results.tracked_measure
    if isinstance(measure, PlanValue):
        return (
            f"The 51 targets are 50 to 100% of the best {measure.name} known, or else of the best "
            "run on the instance."
        )
    if isinstance(measure, Hypervolume):
        return "The 51 targets are 50 to 100% of the best run's hypervolume."
    return f"The 51 targets are quantiles of the values of {measure.name} that runs have passed."


def running_times_table(results: Results) -> ReportTable:
    """Tabulate the expected running time to a few hard targets."""
    rows: list[list[Entry]] = []
    targets = {entry.name: targets_of(results, entry.name) for entry in results.manifest.instances}
    for instance, configuration in results.manifest.combinations():
        if not targets[instance.name].size:
            continue
        chosen = np.array(list(dict.fromkeys(targets[instance.name][_TABULATED_TARGETS])))
        by_evaluations, by_seconds = (
            hitting_times(results, instance.name, configuration, chosen, effort)
            for effort in get_args(Effort)
        )
        if by_seconds is None:
            continue
        for index, target in enumerate(chosen.tolist()):
            evaluations = by_evaluations.expected_running_time[index] if by_evaluations else None
            rows.append(
                [
                    instance.name,
                    configuration_entry(results, configuration, instance.name),
                    target,
                    len(by_seconds.total),
                    int(by_seconds.successes[index]),
                    _time_entry(evaluations),
                    _time_entry(by_seconds.expected_running_time[index]),
                ]
            )
    caption = (
        "The expected running time (ERT) is the effort of all runs until they reached a target or "
        "ended, divided by the number that reached it. It is infinite if none did. "
        f"{describe_targets(results)} These are five of the hardest."
    )
    header = [
        "instance",
        "configuration",
        "target",
        "runs",
        "reached",
        "ERT evaluations",
        "ERT seconds",
    ]
    return ReportTable("ert", "Expected running time", caption, header, rows)


def _time_entry(time: float | None) -> Entry:
    if time == math.inf:
        return StyledEntry(math.inf, "∞")
    return rounded_entry(None if time is None else float(time))


def reference_points_table(results: Results) -> ReportTable:
    measure = results.measure
    rows: list[list[Entry]] = []
    objectives: list[str] = []
    if isinstance(measure, Hypervolume):
        objectives = measure.objective_names
        for instance, point in measure.reference_points.items():
            origin = "given" if instance in results.manifest.reference_points else "from the fronts"
            rows.append([instance, *point.tolist(), origin])
    caption = (
        "The hypervolume is measured up to this point. One from the fronts lies beyond the worst "
        f"values of all final fronts by {REFERENCE_MARGIN:.0%} of their range, so it moves when "
        "runs are added. Set reference_point to compare with other experiments."
    )
    header = ["instance", *objectives, "origin"]
    return ReportTable("reference-points", "Reference points", caption, header, rows)
