"""An experiment's tables."""

import statistics
from collections.abc import Iterator
from typing import NamedTuple

from pfmap_deap.experiments.analysis import leading
from pfmap_deap.experiments.manifest import InstanceEntry
from pfmap_deap.experiments.results import FinishedRun, Results, mean_value
from pfmap_deap.experiments.sensitivity import sensitivity
from pfmap_deap.experiments.significance import LEVEL, compare_all

_MOST_IN_OVERVIEW = 6
Cell = str | float | None


class Table(NamedTuple):
    name: str
    title: str
    caption: str
    header: list[str]
    rows: list[list[Cell]]


def shown(cell: Cell) -> str:
    """A cell as a page or a paper prints it."""
    if cell is None or isinstance(cell, str):
        return "–" if cell is None else cell
    return f"{cell:.0f}" if abs(cell) >= 10_000 else f"{cell:.4g}"


def make_tables(results: Results) -> Iterator[Table]:
    manifest = results.manifest
    yield _overview(results)
    if len(manifest.configurations) > 1:
        yield _ranking(results)
    yield _sensitivity(results) if manifest.samples else _tests(results)
    yield _summary(results)
    titles = {c.key: results.title(c) for c in manifest.configurations}
    yield Table(
        "infeasible",
        "Infeasible combinations",
        "These were not run. Their instances are left out of every comparison across instances.",
        ["instance", "configuration", "reason"],
        [[cell.instance, titles[cell.configuration], cell.reason] for cell in manifest.infeasible],
    )


def _deviation(runs: list[FinishedRun]) -> float | None:
    return statistics.stdev(run.value for run in runs) if len(runs) > 1 else None


def _sizes(entry: InstanceEntry) -> list[Cell]:
    return [entry.name, entry.receivers, entry.transmitters, entry.frequencies, entry.profiles]


def _best(runs: list[FinishedRun]) -> Cell:
    """The best verified value, and in brackets what the solver claimed for it if that is more."""
    run = max(runs, key=lambda run: run.shown_value)
    value = run.shown_value
    if run.claimed is not None and run.claimed > value * (1 + 1e-6):
        return f"{shown(value)} ({shown(run.claimed)})"
    return value


def _overview(results: Results) -> Table:
    manifest, configurations = results.manifest, leading(results, _MOST_IN_OVERVIEW)
    figures = ("best", "mean", "sd") if manifest.repetitions > 1 else ("",)
    header = ["instance", "T", "B", "F", "H"]
    header += [f"{results.title(c)} {name}".strip() for c in configurations for name in figures]
    rows = []
    for entry in manifest.instances:
        row = _sizes(entry)
        for runs in (results.cell(entry.name, c) for c in configurations):
            cells: list[Cell] = ["infeasible" if runs is None else None, None, None]
            if runs:
                cells = [_best(runs), mean_value(runs), _deviation(runs)]
            row += cells[: len(figures)]
        bounds = (run.bound for run in results.runs if run.instance == entry.name)
        rows.append([*row, min(bounds, default=None)])
    caption = (
        f"The {manifest.objective} reached, in the form of the paper's Table 1: T receivers, B "
        "transmitters, F frequencies, H profiles. A value in brackets is what a solver claimed "
        "before verification. No plan is worth more than the bound."
    )
    if len(configurations) < len(manifest.configurations):
        caption += f" Only {len(configurations)} leading configurations; the summary has all."
    return Table("overview", "Results", caption, [*header, "bound"], rows)


def _ranking(results: Results) -> Table:
    instances, shares = results.ranking
    left_out = [entry.name for entry in results.manifest.instances if entry.name not in instances]
    caption = "Each configuration's mean as a percentage of the best mean on the same instance."
    if left_out:
        caption += f" Left out, for infeasible or unfinished cells: {', '.join(left_out)}."
    columns = zip(results.manifest.configurations, 100 * shares.T, strict=True)
    ranked = sorted(columns, key=lambda column: -column[1].sum()) if instances else []
    rows: list[list[Cell]] = [
        [results.title(c), len(own), float(own.mean()), float(own.min()), int((own == 100).sum())]
        for c, own in ranked
    ]
    header = ["configuration", "instances", "mean %", "worst %", "times best"]
    return Table("ranking", "Ranking", caption, header, rows)


def _tests(results: Results) -> Table:
    return Table(
        "tests",
        "Paired tests",
        "Wilcoxon's signed-rank test of first minus second, paired by seed, or by instance in the "
        "rows over all instances. Holm's correction is applied within each instance, at a level of "
        f"{LEVEL}. The effect size is the rank-biserial correlation, from −1 to 1.",
        ["instance", "first", "second", "pairs", "difference", "effect", "p", "Holm p", "verdict"],
        [list(comparison) for comparison in compare_all(results)],
    )


def _sensitivity(results: Results) -> Table:
    rows: list[list[Cell]] = []
    for sample in results.manifest.samples:
        for entry in results.manifest.instances:
            found = sensitivity(results, entry.name, sample.algorithm)
            own = [(None, found, None, None)] if isinstance(found, str) else found
            rows += [[entry.name, sample.algorithm, *index] for index in own]
    return Table(
        "sensitivity",
        "Sensitivity indices",
        f"{results.manifest.design.title()} indices of the mean over repetitions, with the half "
        "width of a 95% bootstrap interval.",
        ["instance", "algorithm", "parameter", "index", "value", "interval"],
        rows,
    )


def _summary(results: Results) -> Table:
    rows: list[list[Cell]] = []
    for entry, configuration in results.manifest.cells(earlier=True):
        if runs := results.cell(entry.name, configuration):
            values = [run.value for run in runs]
            rows.append(
                [
                    *(entry.name, results.title(configuration), len(runs), max(values)),
                    *(mean_value(runs), _deviation(runs), statistics.median(values), min(values)),
                    statistics.fmean(run.seconds for run in runs),
                ]
            )
    header = [
        "instance",
        "configuration",
        "runs",
        "best",
        "mean",
        "sd",
        "median",
        "worst",
        "seconds",
    ]
    caption = "Every configuration on every instance, with the mean time of a run."
    if results.manifest.earlier:
        caption += " Runs under earlier limits or revisions are listed here, and in no other table."
    return Table("summary", "Summary", caption, header, rows)
