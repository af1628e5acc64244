"""An experiment's tables, other than those of comparisons."""

import statistics
from collections import Counter
from collections.abc import Iterator

from pfmap_deap.experiments.statistics.analysis import leading
from pfmap_deap.experiments.statistics.run_counts import RunCounts
from pfmap_deap.experiments.statistics.sensitivity import sensitivity
from pfmap_deap.experiments.storage.manifest import Configuration, InstanceEntry
from pfmap_deap.experiments.storage.results import FinishedRun, Results
from pfmap_deap.reports.experiment.comparisons import comparison_tables
from pfmap_deap.reports.experiment.table import Cell, Styled, Table, brief, named, shown

_MOST_IN_OVERVIEW = 6
_SIZES = ["instance", "T", "B", "F", "H"]
_SIZES_MEANING = "T receivers, B transmitters, F frequencies, H profiles."
_BOUND_MEANING = "No plan is worth more than the bound."


def make_tables(results: Results) -> Iterator[Table]:
    yield from comparison_tables(results)
    for make in (_overview, _sensitivity, _summary, _labels, _notes, _instances, _infeasible):
        yield make(results)


def _deviation(tally: RunCounts) -> float | None:
    return statistics.stdev(tally.values.values()) if len(tally.values) > 1 else None


def _sizes(entry: InstanceEntry) -> list[Cell]:
    return [entry.name, entry.receivers, entry.transmitters, entry.frequencies, entry.profiles]


def _bound(results: Results, instance: str) -> float | None:
    """Runs of an earlier revision do not count, since a false bound may be why it was replaced."""
    return min((run.bound for run in results.current(instance)), default=None)


def _best(runs: list[FinishedRun]) -> str | float:
    """The best verified value, and in brackets what the solver claimed for it if that is more."""
    run = max(runs, key=lambda run: run.shown_value)
    value = run.shown_value
    if run.claimed is not None and run.claimed > value * (1 + 1e-6):
        return f"{shown(value)} ({shown(run.claimed)})"
    return value


def _figures(results: Results, instance: str, configuration: Configuration) -> list[Cell]:
    """The best, the mean and the deviation."""
    runs, tally = results.cell(instance, configuration), results.tally(instance, configuration)
    if runs is None:
        return ["infeasible", None, None]
    best = _best(runs) if runs else "failed" if tally.failed else None
    mark = named(results, configuration, instance).incomplete
    mean = tally.mean if tally.values else None
    return [Styled(best, shown(best), mark), Styled(mean, shown(mean), mark), _deviation(tally)]


def _overview(results: Results) -> Table:
    manifest, configurations = results.manifest, leading(results, _MOST_IN_OVERVIEW)
    figures = ("best", "mean", "sd") if manifest.repetitions > 1 else ("",)
    rows: list[list[Cell]] = []
    for entry in manifest.instances:
        cells = (_figures(results, entry.name, c)[: len(figures)] for c in configurations)
        rows.append(
            [*_sizes(entry), *(c for own in cells for c in own), _bound(results, entry.name)]
        )
    header = [f"{results.title(c)} {name}".strip() for c in configurations for name in figures]
    labels = [results.label(c) for c in configurations]
    if len(figures) > 1 and len(configurations) > 1:
        caption = (
            f"The mean {manifest.objective} ± its standard deviation; the best on an instance is "
            "bold. A failed run counts as 0."
        )
        means = [_means(results, entry.name, configurations) for entry in manifest.instances]
        compact = ["instance", *labels], means
    else:
        caption = (
            f"The {manifest.objective} reached, in the form of the paper's Table 1: "
            f"{_SIZES_MEANING} A value in brackets is what a solver claimed before verification. "
            f"{_BOUND_MEANING}"
        )
        compact = [*_SIZES, *(figures if len(figures) > 1 else labels), "bound"], rows
    if len(configurations) < len(manifest.configurations):
        caption += f" Only {len(configurations)} leading configurations; the summary has all."
    return Table("overview", "Results", caption, [*_SIZES, *header, "bound"], rows, compact)


def _means(results: Results, instance: str, configurations: list[Configuration]) -> list[Cell]:
    scores = (results.score(instance, c) for c in results.manifest.configurations)
    top = max((score for score in scores if score > 0), default=None)
    row: list[Cell] = [instance]
    for configuration in configurations:
        tally = results.tally(instance, configuration)
        if results.cell(instance, configuration) is None:
            row.append(Styled(None, "infeasible"))
            continue
        text = shown(tally.mean if tally.values else None)
        if (deviation := _deviation(tally)) is not None:
            text += f" ± {shown(float(f'{deviation:.2g}'))}"
        mark = named(results, configuration, instance).incomplete
        row.append(Styled(tally.mean, text, mark, results.score(instance, configuration) == top))
    return row


def _sensitivity(results: Results) -> Table:
    rows: list[list[Cell]] = []
    for sample in results.manifest.samples:
        own = [c for c in results.manifest.configurations if c.algorithm == sample.algorithm]
        for entry in results.manifest.instances:
            is_complete = all(results.is_complete(c, entry.name) for c in own)
            name = Styled(
                sample.algorithm, sample.algorithm, None if is_complete else sample.algorithm
            )
            found = sensitivity(results, entry.name, sample.algorithm)
            if isinstance(found, str):
                rows.append([entry.name, name, None, found, None, None, ""])
                continue
            for parameter, kind, value, half, too_wide in found:
                figures = brief(value), brief(half), "too wide to read" * too_wide
                rows.append([entry.name, name, parameter, kind, *figures])
    return Table(
        "sensitivity",
        "Sensitivity indices",
        f"{results.manifest.design.title()} indices of the mean over the repetitions that all "
        "points have finished, with the half width of a 95% interval.",
        ["instance", "algorithm", "parameter", "index", "value", "interval", "warning"],
        rows,
    )


def _summary(results: Results) -> Table:
    rows: list[list[Cell]] = []
    for entry, configuration in results.manifest.cells(earlier=True):
        tally, runs = (
            results.tally(entry.name, configuration),
            results.cell(entry.name, configuration),
        )
        figures: list[Cell] = [None] * 5
        if values := list(tally.values.values()):
            spread = brief(_deviation(tally))
            figures = [max(values), tally.mean, spread, statistics.median(values), min(values)]
        elif configuration in results.manifest.earlier:
            continue
        seconds = brief(statistics.fmean(run.seconds for run in runs)) if runs else None
        name = named(results, configuration, entry.name)
        rows.append([entry.name, name, tally.finished, *figures, seconds, *tally[1:]])
    header = ["instance", "configuration", "runs", "best", "mean", "sd", "median", "worst"]
    header += ["seconds", "failed", "missing"]
    caption = (
        "Every configuration on every instance, with the number of finished runs and their mean "
        "time. A failed run counts as 0."
    )
    if results.manifest.earlier:
        caption += " Runs under earlier limits or revisions are listed here, and in no other table."
    return Table("summary", "Summary", caption, header, rows).without("failed", "missing")


def _labels(results: Results) -> Table:
    listed = results.manifest.listed
    is_needed = any(results.label(c) != results.title(c) for c in listed)
    return Table(
        "labels",
        "Labels",
        "What the short names stand for. Set your own in the experiment's [labels].",
        ["label", "configuration"],
        [[results.label(c), c.title] for c in listed if is_needed],
    )


def _notes(results: Results) -> Table:
    rows: list[list[Cell]] = []
    for entry, configuration in results.manifest.cells(earlier=True):
        runs = results.cell(entry.name, configuration) or ()
        for note, count in Counter(note for run in runs for note in run.notes).items():
            rows.append([entry.name, named(results, configuration, entry.name), count, note])
    header = ["instance", "configuration", "runs", "note"]
    return Table(
        "notes", "Notes", "What runs say of themselves; runs.csv says which.", header, rows
    )


def _instances(results: Results) -> Table:
    entries = results.manifest.instances
    rows = [[*_sizes(entry), _bound(results, entry.name)] for entry in entries]
    caption = f"{_SIZES_MEANING} {_BOUND_MEANING}"
    return Table("instances", "Instances", caption, [*_SIZES, "bound"], rows)


def _infeasible(results: Results) -> Table:
    by_key = {c.key: c for c in results.manifest.configurations}
    return Table(
        "infeasible",
        "Infeasible combinations",
        "These were not run. Their instances are left out of every comparison across instances.",
        ["instance", "configuration", "reason"],
        [
            [cell.instance, named(results, by_key[cell.configuration], cell.instance), cell.reason]
            for cell in results.manifest.infeasible
        ],
    )
