"""The tables that hold configurations against each other."""

from collections.abc import Iterator

import numpy as np

from pfmap_deap.experiments.design.labels import is_number
from pfmap_deap.experiments.statistics.findings import findings
from pfmap_deap.experiments.statistics.inference import LEVEL, mean_ranks
from pfmap_deap.experiments.statistics.significance import (
    FIRST_BETTER,
    MOST_FOR_ALL_PAIRS,
    NO_DIFFERENCE,
    SECOND_BETTER,
    across_instances,
    compare_all,
)
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.reports.experiment.table import Cell, Styled, Table, brief, named, p_value, shown

_ALL_INSTANCES = "all (share of best)"
_BRIEF = {
    FIRST_BETTER: "first better",
    SECOND_BETTER: "second better",
    NO_DIFFERENCE: "not significant",
}
_LEADS = {
    FIRST_BETTER: "significant",
    NO_DIFFERENCE: "not significant",
    SECOND_BETTER: "next wins more pairs",
}


def comparison_tables(results: Results) -> Iterator[Table]:
    if len(results.manifest.configurations) > 1:
        yield _findings(results)
        yield _ranking(results)
        yield _friedman(results)
    if not results.manifest.samples:
        yield _tests(results)


def _scope(instance: str | None) -> Cell:
    return Styled(_ALL_INSTANCES, "all") if instance is None else instance


def _difference(value: float | None, instance: str | None) -> Cell:
    """Over all instances it is a share of the best mean, which is printed in percent."""
    if value is None or instance is not None:
        return brief(value)
    return Styled(value, f"{shown(brief(100 * value))}%")


def _findings(results: Results) -> Table:
    rows: list[list[Cell]] = []
    for instance, *_, lead in findings(results):
        if lead:
            names = (named(results, c, instance) for c in (lead.first, lead.second))
            sizes = (
                _difference(size, instance) for size in (lead.mean_difference, lead.half_interval)
            )
            verdict = _LEADS.get(lead.verdict, lead.verdict)
            rows.append([_scope(instance), *names, *sizes, p_value(lead.p_holm), verdict])
    caption = (
        "The best configuration's mean lead over the next, with the half width of its 95% interval "
        "(Student's t, uncorrected). The verdict is Wilcoxon's, with p corrected for all pairs of "
        "configurations."
    )
    if len(results.ranking.instances) > 1:
        caption += " Over all instances, a lead is a share of the best mean."
    header = ["instance", "best", "next", "lead", "interval", "p", "verdict"]
    return Table("findings", "Leads", caption, header, rows)


def _ranking(results: Results) -> Table:
    manifest, (instances, shares) = results.manifest, results.ranking
    caption = (
        "Each configuration's mean as a percentage of the best mean on the same instance. A run "
        "counts as 0 if it failed, or if it is missing and others have run it."
    )
    if left_out := [entry.name for entry in manifest.instances if entry.name not in instances]:
        caption += f" Left out, for infeasible or unfinished cells: {', '.join(left_out)}."
    order = np.argsort(-shares.sum(axis=0), kind="stable").tolist() if instances else []
    ranked = [manifest.configurations[index] for index in order]
    ranks = mean_ranks(shares)[order].tolist() if instances else []
    rows: list[list[Cell]] = []
    for configuration, own, rank in zip(ranked, 100 * shares.T[order], ranks, strict=True):
        tallies = [results.tally(entry.name, configuration) for entry in manifest.instances]
        rows.append(
            [
                *(named(results, configuration, None), len(own), float(own.mean())),
                *(float(own.min()), int((own == 100).sum()), brief(rank)),
                *(sum(one.failed for one in tallies), sum(one.missing for one in tallies)),
            ]
        )
    across = ["worst %", "times best", "mean rank"]
    header = ["configuration", "instances", "mean %", *across, "failed", "missing"]
    table = Table("ranking", "Ranking", caption, header, rows)
    unused = [
        name for name in ("failed", "missing") if not any(r[header.index(name)] for r in rows)
    ]
    table = table.without("instances", *unused)
    if len(instances) == 1:
        means = [results.score(instances[0], c) for c in ranked]
        table = table.without(*across).beside("mean", means)
    if any(is_number(results.label(c)) for c in ranked):
        table = table.beside("settings", [results.title(c) for c in ranked])
    return table


def _friedman(results: Results) -> Table:
    rows: list[list[Cell]] = []
    if test := across_instances(results):
        figures = brief(test.statistic), p_value(test.p), test.method
        rows.append([*results.ranking.shares.shape, *figures, brief(test.critical_difference)])
    return Table(
        "friedman",
        "Friedman's test",
        "Whether the configurations differ in their ranks across instances, and Nemenyi's critical "
        f"difference of mean ranks at a level of {LEVEL}. Runs count as in the ranking.",
        ["instances", "configurations", "statistic", "p", "method", "critical difference"],
        rows,
    )


def _tests(results: Results) -> Table:
    rows: list[list[Cell]] = [
        [
            _scope(row.instance),
            *(named(results, c, row.instance) for c in (row.first, row.second)),
            *(row.pairs, _difference(row.mean_difference, row.instance)),
            Styled(row.effect_size, f"{row.effect_size:.2f}".replace("-", "−")),
            *(p_value(row.p), p_value(row.p_holm)),
            Styled(row.verdict, _BRIEF.get(row.verdict, row.verdict)),
        ]
        for row in compare_all(results)
    ]
    caption = (
        "Wilcoxon's signed-rank test of first minus second, paired by seed, or by instance in the "
        "rows over all instances. Holm's correction is applied within each instance, at a level of "
        f"{LEVEL}. The effect size is the rank-biserial correlation, from −1 to 1. A failed run "
        "counts as 0."
    )
    if len(results.manifest.configurations) > MOST_FOR_ALL_PAIRS:
        caption += " Each configuration is tested against the first."
    header = ["instance", "first", "second", "pairs", "difference", "effect", "p", "Holm p"]
    return Table("tests", "Paired tests", caption, [*header, "verdict"], rows).without("p")
