"""The list of an experiment's tables, and those that describe its design, runs and conditions."""

import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from pfmap_deap.engine.guards import RETURNS
from pfmap_deap.experiments.design.manifest import Configuration, limits_text
from pfmap_deap.experiments.statistics.analysis import plan_measure
from pfmap_deap.experiments.statistics.conditions import under_best_rule
from pfmap_deap.experiments.statistics.main_effects import swept_families, variance_shares
from pfmap_deap.experiments.statistics.sensitivity import SensitivityIndex, sensitivity
from pfmap_deap.experiments.storage.finished_run import FinishedRun
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.parameters import RELEASED_NAMES
from pfmap_deap.reports.experiment.comparisons import comparison_tables
from pfmap_deap.reports.experiment.table import (
    Entry,
    PrintedForm,
    ReportTable,
    StyledEntry,
    configuration_entry,
    rounded_entry,
)
from pfmap_deap.reports.experiment.values import (
    gaps_table,
    instances_table,
    overview_table,
    reference_points_table,
    running_times_table,
    summary_table,
)

_MANUALS_NAMES = {released: name for name, released in RELEASED_NAMES.items()}
# The slots, and the parameters of their default operators.
_TOOLBOX_PARAMETERS = {*RETURNS, "m", "alpha", "mutation_loci"}


def make_tables(results: Results) -> Iterator[ReportTable]:
    """Yield the tables of a report. One that has nothing to say has no rows."""
    yield from comparison_tables(results)
    yield _conditions_table(results)
    yield _common_rule_table(results)
    yield reference_points_table(results)
    yield overview_table(results)
    yield gaps_table(results)
    yield _sensitivity_table(results)
    yield _variance_table(results)
    yield summary_table(results)
    yield running_times_table(results)
    yield _labels_table(results)
    yield _notes_table(results)
    yield instances_table(results)
    yield _infeasible_table(results)


def _sensitivity_table(results: Results) -> ReportTable:
    manifest = results.manifest
    rows: list[list[Entry]] = []
    for sample in manifest.samples:
        for instance in manifest.instances:
            rows += _sensitivity_rows(results, instance.name, sample.algorithm)
    caption = (
        f"These are {manifest.design.title()} indices of the mean over the repetitions that all "
        "points have finished. The interval is the half width of a 95% interval. The index "
        "noise is what a parameter without effect would get, and takes two repetitions."
    )
    if manifest.design == "morris":
        caption += (
            " For a number, mu is the mean change with its sign, and sigma is the changes' spread."
        )
    header = ["instance", "algorithm", "parameter", "index", "value", "interval", "warning"]
    return ReportTable("sensitivity", "Sensitivity indices", caption, header, rows)


def _sensitivity_rows(results: Results, instance: str, algorithm: str) -> list[list[Entry]]:
    """Return a row for each index, or a single row with the reason why there are none."""
    points = [one for one in results.manifest.configurations if one.family == algorithm]
    is_complete = all(results.is_complete(point, instance) for point in points)
    name = StyledEntry(algorithm, algorithm, incomplete=None if is_complete else algorithm)
    indices = sensitivity(results, instance, algorithm)
    if isinstance(indices, str):
        return [[instance, name, None, indices, None, None, ""]]
    return [
        [
            instance,
            name,
            index.parameter,
            index.kind,
            rounded_entry(index.value),
            rounded_entry(index.half_interval),
            _index_warning(index),
        ]
        for index in indices
    ]


def _index_warning(index: SensitivityIndex) -> str:
    if index.within_noise:
        return "within noise"
    return "too wide to read" if index.too_wide else ""


def _variance_table(results: Results) -> ReportTable:
    families = swept_families(results) if results.manifest.design == "grid" else []
    rows: list[list[Entry]] = [
        [entry.name, family, term, StyledEntry(share, f"{share:.1%}")]
        for family in families
        for entry in results.manifest.instances
        for term, share in variance_shares(results, entry.name, family).items()
    ]
    caption = (
        f"Each term explains this share of the variance in {results.measure.name} between all "
        "runs. A pair's share is what it explains beyond its two parameters. Noise is the rest, "
        "and includes what only three or more parameters explain together."
    )
    header = ["instance", "algorithm", "term", "share"]
    return ReportTable("variance", "Shares of the variance", caption, header, rows)


def _labels_table(results: Results) -> ReportTable:
    configurations = results.manifest.listed
    rows: list[list[Entry]] = []
    if any(results.label(one) != results.title(one) for one in configurations):
        rows = [[results.label(one), one.title] for one in configurations]
    caption = "These short names stand for configurations. You can set your own under [labels]."
    return ReportTable("labels", "Labels", caption, ["label", "configuration"], rows)


def _notes_table(results: Results) -> ReportTable:
    rows: list[list[Entry]] = []
    for instance, configuration in results.manifest.combinations(earlier=True):
        runs = results.runs_of(instance.name, configuration) or ()
        for note, count in Counter(note for run in runs for note in run.notes).items():
            name = configuration_entry(results, configuration, instance.name)
            rows.append([instance.name, name, count, note])
    caption = "Runs have left these notes. The file runs.csv says which runs they were."
    header = ["instance", "configuration", "runs", "note"]
    return ReportTable("notes", "Notes", caption, header, rows)


def _infeasible_table(results: Results) -> ReportTable:
    by_key = {one.key: one for one in results.manifest.configurations}
    rows: list[list[Entry]] = []
    for combination in results.manifest.infeasible:
        configuration = by_key[combination.configuration]
        name = configuration_entry(results, configuration, combination.instance)
        rows.append([combination.instance, name, combination.reason])
    caption = (
        "These were not run. A configuration that is infeasible everywhere is not ranked. "
        "Otherwise its instance is left out of every comparison across instances."
    )
    header = ["instance", "configuration", "reason"]
    return ReportTable("infeasible", "Infeasible combinations", caption, header, rows)


def _conditions_table(results: Results) -> ReportTable:
    rows: list[list[Entry]] = []
    printed_rows = []  # with the limits, for which the file has no column
    for configuration in results.manifest.configurations:
        if runs := results.runs_on_all_instances(configuration):
            rows.append(_conditions_row(results, configuration, runs))
            printed_rows.append([*rows[-1], limits_text(configuration.stop)])
    caption = (
        "The table says what each configuration ran with, and what a run used on average. Moves "
        "are those of the evaluations that were steps of a local search. Uncounted are the "
        "candidates that were scored besides, in whole or in part, as by the ΔCOV crossover or "
        "toolbox.value."
    )
    header = [
        "configuration",
        "assignment",
        "evaluations",
        "moves",
        "uncounted",
        "CPU seconds",
        "stopped by",
        "parameters",
    ]
    printed = PrintedForm([*header, "limits"], printed_rows)
    return ReportTable("conditions", "Conditions", caption, header, rows, printed)


def _conditions_row(
    results: Results, configuration: Configuration, runs: list[FinishedRun]
) -> list[Entry]:
    reasons = Counter(run.stopped_by for run in runs).most_common()
    return [
        configuration_entry(results, configuration, None),
        runs[0].assignment or "not recorded",
        _mean(run.evaluations for run in runs),
        _mean(run.moves for run in runs),
        _mean(run.uncounted_scorings for run in runs),
        rounded_entry(_mean(run.cpu_seconds for run in runs)),
        ", ".join(f"{reason} ({count:,})" for reason, count in reasons),
        _effective_parameters(configuration, runs[0]),
    ]


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if known else None


def _effective_parameters(configuration: Configuration, run: FinishedRun) -> str:
    """Every value with its default, and the operators that the algorithm has registered itself."""
    values = {
        _MANUALS_NAMES.get(name, name): value
        for name, value in configuration.parameters.items()
        if value is not None and name != "assignment"
    }
    values |= run.replaced_operators
    offered = set()
    if "algorithm" in configuration.sources:  # a user's loop may never call the default operators
        chosen = {*configuration.given, *configuration.swept, *run.replaced_operators}
        offered = (_TOOLBOX_PARAMETERS & values.keys()) - chosen
    parts = [_assignments(values, values.keys() - offered)]
    if offered:
        parts.append(f"(on its toolbox, if it uses them: {_assignments(values, offered)})")
    return " ".join(filter(None, parts))


def _assignments(values: Mapping[str, object], names: Iterable[str]) -> str:
    return " ".join(f"{name}={values[name]}" for name in sorted(names))


def _common_rule_table(results: Results) -> ReportTable:
    """Where rules differ, compare each combination's mean under its own rule and under `best`."""
    rows: list[list[Entry]] = []
    caption = ""
    if common := under_best_rule(results):
        as_scored = results.with_measure(plan_measure(results))
        for instance, configuration in results.manifest.combinations():
            if runs := results.runs_of(instance.name, configuration):
                rows.append(
                    [
                        instance.name,
                        configuration_entry(results, configuration, instance.name),
                        runs[0].assignment or "not recorded",
                        as_scored.run_counts(instance.name, configuration).mean,
                        common.run_counts(instance.name, configuration).mean,
                    ]
                )
        caption = (
            f"The mean {common.measure.name} is given as the runs scored it, and again for the "
            "same final powers when the best rule assigns their receivers afresh. That removes "
            "the difference in scoring, but each search was still steered by its own rule."
        )
    header = ["instance", "configuration", "assignment", "as scored", "under best"]
    return ReportTable("common-rule", "Under one rule", caption, header, rows)
