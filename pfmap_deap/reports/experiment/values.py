"""The tables of the values that runs reached, and of the instances and their bounds."""

import math
import statistics
from typing import NamedTuple

from pfmap_deap.experiments.design.manifest import Configuration, InstanceEntry
from pfmap_deap.experiments.statistics.analysis import leading
from pfmap_deap.experiments.storage.finished_run import FinishedRun
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.experiments.storage.run_counts import RunCounts
from pfmap_deap.reports.experiment.entries import (
    Entry,
    PlainEntry,
    StyledEntry,
    configuration_entry,
    entry_text,
    rounded_entry,
    rounded_text,
)
from pfmap_deap.reports.experiment.table import PrintedForm, ReportTable

_MOST_IN_OVERVIEW = 6
_SIZE_COLUMNS = ("instance", "T", "B", "F", "H")
_SIZES_MEANING = "T, B, F and H count the receivers, transmitters, frequencies and profiles."
_VALUE_COLUMNS = ("best", "mean", "sd", "median", "worst")


class _OverviewEntries(NamedTuple):
    """What the overview says of one combination. The fields' names head its columns."""

    best: Entry
    mean: Entry = None
    sd: Entry = None


def overview_table(results: Results) -> ReportTable:
    """Tabulate the leading configurations side by side, with a row for each instance."""
    manifest, measure = results.manifest, results.measure
    configurations = leading(results, _MOST_IN_OVERVIEW)
    is_repeated = manifest.repetitions > 1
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
        means = [_row_of_means(results, entry.name, configurations) for entry in manifest.instances]
        printed = PrintedForm(["instance", *labels], means)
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


def _overview_row(
    results: Results, instance: InstanceEntry, configurations: list[Configuration]
) -> list[Entry]:
    row = _size_entries(instance)
    for configuration in configurations:
        entries = _overview_entries(results, instance.name, configuration)
        if results.manifest.repetitions > 1:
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
    best: PlainEntry = None
    if runs and results.measure.name == results.manifest.objective:
        best = _best_with_claim(runs)
    elif counts.finished:
        best = _best_first(results, counts)[0]
    elif counts.failed:
        best = "failed"
    mean = counts.mean if counts.values else None
    incomplete = configuration_entry(results, configuration, instance).incomplete
    return _OverviewEntries(
        best=StyledEntry(best, entry_text(best), incomplete),
        mean=StyledEntry(mean, entry_text(mean), incomplete),
        sd=counts.standard_deviation,
    )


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
