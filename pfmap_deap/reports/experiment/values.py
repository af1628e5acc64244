"""The tables of what runs reached: values, gaps and running times, and the instances' bounds."""

import math
import statistics
from typing import NamedTuple

import numpy as np

from pfmap_deap.experiments.design.manifest import Configuration, InstanceEntry, limits_text
from pfmap_deap.experiments.statistics.analysis import (
    Effort,
    best_known_value,
    hitting_times,
    leading,
    plan_measure,
    targets_of,
    time_axis,
)
from pfmap_deap.experiments.storage.cautions import starvation_effect
from pfmap_deap.experiments.storage.finished_run import FinishedRun
from pfmap_deap.experiments.storage.measures import REFERENCE_MARGIN, Hypervolume, PlanValue
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.experiments.storage.run_counts import RunCounts
from pfmap_deap.model.instance import TOLERANCE
from pfmap_deap.reports.experiment.table import (
    Entry,
    PlainEntry,
    PrintedForm,
    ReportTable,
    StyledEntry,
    configuration_entry,
    entry_text,
    rounded_entry,
    rounded_text,
)

_MOST_IN_OVERVIEW = 20  # unless they are variants, which are all shown
_MOST_SIDE_BY_SIDE = 4  # with more configurations than this and than instances, they get the rows
_SIZE_COLUMNS = ("instance", "T", "B", "F", "H")
_SIZES_MEANING = "T, B, F and H count the receivers, transmitters, frequencies and profiles."
_VALUE_COLUMNS = ("best", "mean", "sd", "median", "worst")

# Places among the targets. Where those are shares of the best, these are 80, 90, 95, 99 and 100%.
_TABULATED_TARGETS = [30, 40, 45, 49, 50]


class _OverviewEntries(NamedTuple):
    """What the overview says of one combination. The fields' names head its columns."""

    best: Entry
    mean: Entry = None
    sd: Entry = None


def overview_table(results: Results) -> ReportTable:
    """Tabulate the leading configurations side by side, with a row for each instance."""
    manifest, measure = results.manifest, results.measure
    has_variants = all(one.variant and not one.swept for one in manifest.configurations)
    configurations = results.ranked if has_variants else leading(results, _MOST_IN_OVERVIEW)
    is_repeated = _is_repeated(results)
    suffixes = _OverviewEntries._fields if is_repeated else ("",)
    headings = [
        f"{results.title(c)} {suffix}".strip() for c in configurations for suffix in suffixes
    ]
    rows = [_overview_row(results, entry, configurations) for entry in manifest.instances]
    labels = [results.label(configuration) for configuration in configurations]
    if is_repeated and len(configurations) > 1:
        caption = (
            f"Each entry is the mean {measure.name} ± its standard deviation. The best on an "
            f"instance is bold. {measure.failure_rule}"
        )
        if len({limits_text(one.stop) for one in configurations}) > 1:
            caption += " The limits are unequal, as the table of conditions shows."
        means = [_row_of_means(results, entry.name, configurations) for entry in manifest.instances]
        printed = PrintedForm(["instance", *labels], means)
        if len(configurations) > max(len(means), _MOST_SIDE_BY_SIDE):
            names, *columns = zip(*means, strict=True)
            turned = [[label, *column] for label, column in zip(labels, columns, strict=True)]
            printed = PrintedForm(["configuration", *map(str, names)], turned)
    else:
        caption = (
            f"The table gives the {measure.name} reached, in the form of the paper's Table 1. "
            f"{_SIZES_MEANING} A value in brackets is what a solver claimed before verification. "
            f"{_bound_meaning(results)}"
        )
        short_headings = suffixes if is_repeated else labels
        printed = PrintedForm([*_SIZE_COLUMNS, *short_headings, "bound"], rows)
    if len(configurations) < len(manifest.configurations):
        caption += (
            f" Only the {len(configurations)} leading configurations are shown; the "
            "summary has all."
        )
    header = [*_SIZE_COLUMNS, *headings, "bound"]
    return ReportTable("overview", "Results", caption, header, rows, printed)


def _is_repeated(results: Results) -> bool:
    manifest = results.manifest
    return any(manifest.repetitions_of(one) > 1 for one in manifest.configurations)


def _overview_row(
    results: Results, instance: InstanceEntry, configurations: list[Configuration]
) -> list[Entry]:
    row, is_repeated = _size_entries(instance), _is_repeated(results)
    for configuration in configurations:
        entries = _overview_entries(results, instance.name, configuration)
        if is_repeated:
            row.extend(entries)
        else:
            row.append(entries.best)
    return [*row, _tightest_bound(results, instance.name)]


def _overview_entries(
    results: Results, instance: str, configuration: Configuration
) -> _OverviewEntries:
    runs = results.runs_of(instance, configuration)
    if runs is None:
        return _OverviewEntries("infeasible")
    counts = results.run_counts(instance, configuration)
    best = _best_entry(results, instance, configuration)
    mean = counts.mean if counts.values else None
    incomplete = configuration_entry(results, configuration, instance).incomplete
    return _OverviewEntries(
        best=StyledEntry(best, entry_text(best), incomplete),
        mean=StyledEntry(mean, entry_text(mean), incomplete),
        sd=counts.standard_deviation,
    )


def _best_entry(results: Results, instance: str, configuration: Configuration) -> PlainEntry:
    runs, counts = (
        results.runs_of(instance, configuration),
        results.run_counts(instance, configuration),
    )
    if runs and results.measure.name == results.manifest.objective:
        return _best_with_claim(runs)
    if counts.finished:
        return _best_first(results, counts)[0]
    return "failed" if counts.failed else None


def _best_with_claim(runs: list[FinishedRun]) -> str | float:
    """Return the best verified value, with the solver's claim in brackets if that is higher."""
    run = max(runs, key=lambda run: run.shown_value)
    value = run.shown_value
    if run.claimed is not None and run.claimed > value * (1 + 1e-6):
        return f"{entry_text(value)} ({entry_text(run.claimed)})"
    return value


def _row_of_means(
    results: Results, instance: str, configurations: list[Configuration]
) -> list[Entry]:
    """Return each configuration's mean and deviation on an instance, with the best in bold."""
    scores = (results.score(instance, one) for one in results.manifest.configurations)
    known = [score for score in scores if not math.isnan(score)]
    best_score = max(known, key=lambda score: results.measure.sign * score, default=None)
    if best_score == 0 and results.measure.fails_as_zero:
        best_score = None
    row: list[Entry] = [instance]
    for configuration in configurations:
        if results.runs_of(instance, configuration) is None:
            row.append(StyledEntry(None, "infeasible"))
            continue
        counts = results.run_counts(instance, configuration)
        text = entry_text(counts.mean if counts.values else None)
        if (deviation := counts.standard_deviation) is not None:
            text += f" ± {rounded_text(deviation, digits=2)}"
        elif counts.finished:  # a single run, as of a solver, may have a claim
            text = entry_text(_best_entry(results, instance, configuration))
        incomplete = configuration_entry(results, configuration, instance).incomplete
        is_best = results.score(instance, configuration) == best_score
        row.append(
            StyledEntry(counts.mean if counts.values else None, text, incomplete, is_bold=is_best)
        )
    return row


def summary_table(results: Results) -> ReportTable:
    """Tabulate every combination, including those of earlier configurations that have runs."""
    manifest = results.manifest
    rows: list[list[Entry]] = []
    for instance, configuration in manifest.combinations(earlier=True):
        counts = results.run_counts(instance.name, configuration)
        if not counts.values and configuration in manifest.earlier:
            continue
        runs = results.runs_of(instance.name, configuration)
        mean_evaluations = statistics.fmean(run.evaluations for run in runs) if runs else None
        mean_seconds = statistics.fmean(run.seconds for run in runs) if runs else None
        rows.append(
            [
                instance.name,
                configuration_entry(results, configuration, instance.name),
                len(runs or ()),
                *_value_entries(results, counts),
                rounded_entry(mean_seconds),
                counts.failed,
                counts.missing,
                mean_evaluations,
            ]
        )
    caption = (
        f"The table gives the {results.measure.name} of every configuration on every instance, "
        f"with the number of finished runs and their mean time. {results.measure.failure_rule}"
    )
    if manifest.earlier:
        caption += " Runs under earlier limits or revisions are listed here, and in no other table."
    header = [
        "instance",
        "configuration",
        "runs",
        *_VALUE_COLUMNS,
        "seconds",
        "failed",
        "missing",
        "evaluations",
    ]
    table = ReportTable("summary", "Summary", caption, header, rows)
    return table.printed_without("failed", "missing", "evaluations")


def _value_entries(results: Results, counts: RunCounts) -> list[Entry]:
    """Return the entries under `_VALUE_COLUMNS`."""
    values = _best_first(results, counts)
    if not values:
        return [None for _ in _VALUE_COLUMNS]
    deviation = rounded_entry(counts.standard_deviation)
    return [values[0], counts.mean, deviation, statistics.median(values), values[-1]]


def _best_first(results: Results, counts: RunCounts) -> list[float]:
    return sorted(counts.values.values(), reverse=results.measure.is_maximised)


def instances_table(results: Results) -> ReportTable:
    rows = [
        [*_size_entries(instance), _tightest_bound(results, instance.name)]
        for instance in results.manifest.instances
    ]
    caption = f"{_SIZES_MEANING} {_bound_meaning(results)}"
    return ReportTable("instances", "Instances", caption, [*_SIZE_COLUMNS, "bound"], rows)


def _size_entries(instance: InstanceEntry) -> list[Entry]:
    """Return the entries under `_SIZE_COLUMNS`."""
    return [
        instance.name,
        instance.receivers,
        instance.transmitters,
        instance.frequencies,
        instance.profiles,
    ]


def _bound_meaning(results: Results) -> str:
    return f"No plan has more {results.manifest.objective} than the bound."


def _tightest_bound(results: Results, instance: str) -> float | None:
    # Runs of an earlier revision do not count, since a false bound may be why it was replaced.
    return min((run.bound for run in results.current(instance)), default=None)


def gaps_table(results: Results) -> ReportTable:
    """Compare the runs with the best values known."""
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
        f"{measure.name} known. The last two columns count the runs that reach it or beat it. For "
        "a built-in instance, pf.best_known returns the plan, which has the best assignment."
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


def describe_times(results: Results) -> str:
    """Say what a reader must know of the times to a target, if anything."""
    if time_axis(results) == "cpu_seconds":
        return "Times are processor times."
    return starvation_effect(results.current())


def running_times_table(results: Results) -> ReportTable:
    """Tabulate the expected running time to a few hard targets."""
    rows: list[list[Entry]] = []
    efforts: tuple[Effort, Effort] = ("evaluations", time_axis(results))
    targets = {entry.name: targets_of(results, entry.name) for entry in results.manifest.instances}
    for instance, configuration in results.manifest.combinations():
        if not targets[instance.name].size:
            continue
        chosen = np.array(list(dict.fromkeys(targets[instance.name][_TABULATED_TARGETS])))
        by_evaluations, by_seconds = (
            hitting_times(results, instance.name, configuration, chosen, effort)
            for effort in efforts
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
        f"{describe_targets(results)} These are five of the hardest. {describe_times(results)}"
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
