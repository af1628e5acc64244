"""The tables that compare configurations with each other."""

import math
from collections.abc import Iterator

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.experiments.design.labels import is_number
from pfmap_deap.experiments.design.manifest import Configuration
from pfmap_deap.experiments.inference import LEVEL, mean_ranks
from pfmap_deap.experiments.statistics.conditions import conditions_of
from pfmap_deap.experiments.statistics.significance import (
    FIRST_BETTER,
    MOST_FOR_ALL_PAIRS,
    NO_DIFFERENCE,
    SECOND_BETTER,
    Comparison,
    across_instances,
    compare_all,
    findings,
)
from pfmap_deap.experiments.storage.effects import EFFECT_COLUMNS, Effect, effects
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.reports.experiment.answer import MOST_ADVISED_PAIRS
from pfmap_deap.reports.experiment.table import (
    Entry,
    PrintedForm,
    ReportTable,
    StyledEntry,
    configuration_entry,
    p_value_entry,
    rounded_entry,
    rounded_text,
)

# How verdicts are worded in the table of paired tests, and in the table of leads.
_TEST_VERDICTS = {
    FIRST_BETTER: "first better",
    SECOND_BETTER: "second better",
    NO_DIFFERENCE: "not significant",
}
_LEAD_VERDICTS = {
    FIRST_BETTER: "significant",
    SECOND_BETTER: "next wins more pairs",
    NO_DIFFERENCE: "not significant",
}
# The columns of the ranking that say nothing when there is only one instance.
_ACROSS_INSTANCES = ("worst %", "times best", "mean rank")


def comparison_tables(results: Results) -> Iterator[ReportTable]:
    """Yield the comparisons that suit the design. Sampled points are not tested in pairs."""
    if len(results.manifest.configurations) > 1:
        yield _leads_table(results)
        yield _ranking_table(results)
        yield _friedman_table(results)
    if not results.manifest.samples:
        yield _effects_table(results)
        yield _paired_tests_table(results)


def _effects_table(results: Results) -> ReportTable:
    found: list[Effect] = results.derived(effects)
    rows: list[list[Entry]] = [
        [
            None if isinstance(entry, float) and math.isnan(entry) else entry
            for entry in one.row(results)
        ]
        for one in found
    ]
    measure = results.measure
    baseline = results.label(results.baseline)
    caption = (
        f"The difference is the mean {measure.name} minus that of “{baseline}”, "
        "in runs with the same seed. The interval is Student's, and is not corrected. The verdict "
        "is Wilcoxon's, with Holm's correction for the comparisons with the baseline on the same "
        f"instance. {measure.failure_rule}"
    )
    header = [
        "instance",
        "configuration",
        "difference",
        "95% interval",
        "p",
        "verdict",
        "to decide",
    ]
    printed = PrintedForm(header, [_printed_effect(results, one) for one in found])
    table = ReportTable("effects", "Effects", caption, EFFECT_COLUMNS, rows, printed)
    if len(results.manifest.instances) == 1:
        table = table.printed_without("instance")
    if not any(one.repetitions_to_decide for one in found):
        return table.printed_without("to decide")
    advice = (
        " The last column says about how many repetitions would decide a difference of that size."
    )
    return table._replace(caption=caption + advice)


def _printed_effect(results: Results, effect: Effect) -> list[Entry]:
    verdict = effect.verdict
    pair = [effect.configuration, results.baseline]
    if effect.test and conditions_of(results, pair, effect.instance).inequalities:
        verdict += ", under unequal conditions"
    needed = effect.repetitions_to_decide
    advice = None if needed is None else StyledEntry(needed, f"{needed:,}")
    if needed and needed > MOST_ADVISED_PAIRS:
        advice = StyledEntry(needed, f">{MOST_ADVISED_PAIRS:,}")
    return [
        effect.instance,
        configuration_entry(results, effect.configuration, effect.instance),
        *_difference_and_interval(effect),
        p_value_entry(effect.p) if effect.test else None,
        verdict,
        advice,
    ]


def _difference_and_interval(effect: Effect) -> list[Entry]:
    """All three numbers have the decimals that give the half width two significant digits."""
    if effect.test is None:
        return [None, None]
    half_width, numbers = effect.test.half_interval, (effect.difference, *effect.interval)
    if half_width is None:
        return [rounded_entry(effect.difference), None]
    texts = [rounded_text(number) for number in numbers]
    if 1e-4 <= half_width < 1e6:
        decimals = max(0, 1 - math.floor(math.log10(half_width)))
        texts = [f"{number:z.{decimals}f}".replace("-", "−") for number in numbers]
    difference, low, high = texts
    return [StyledEntry(effect.difference, difference), StyledEntry(numbers[1], f"{low} to {high}")]


def _instance_entry(instance: str | None) -> Entry:
    return StyledEntry("all (share of best)", "all") if instance is None else instance


def _difference_entry(value: float | None, instance: str | None) -> Entry:
    """Over all instances, a difference is a share of the best mean and is printed in percent."""
    if value is None or instance is not None:
        return rounded_entry(value)
    return StyledEntry(value, f"{rounded_text(100 * value)}%")


def _qualified(verdict: str, results: Results, test: Comparison) -> str:
    """Mark a significant difference that unequal conditions may have caused."""
    if test.verdict not in (FIRST_BETTER, SECOND_BETTER):
        return verdict
    conditions = conditions_of(results, [test.first, test.second], test.instance)
    return f"{verdict}, under unequal conditions" if conditions.inequalities else verdict


def _leads_table(results: Results) -> ReportTable:
    rows: list[list[Entry]] = []
    for finding in findings(results):
        instance, lead = finding.instance, finding.lead
        if lead is None:
            continue
        rows.append(
            [
                _instance_entry(instance),
                configuration_entry(results, lead.first, instance),
                configuration_entry(results, lead.second, instance),
                _difference_entry(lead.test.mean_difference, instance),
                _difference_entry(lead.test.half_interval, instance),
                p_value_entry(lead.p_holm),
                _qualified(_LEAD_VERDICTS.get(lead.verdict, lead.verdict), results, lead),
            ]
        )
    caption = (
        "The lead is the best configuration's mean advantage over the next in "
        f"{results.measure.name}. The interval is the half width of its 95% interval (Student's t, "
        "uncorrected). The verdict is Wilcoxon's, with p corrected for all pairs of "
        "configurations."
    )
    if len(results.ranking.instances) > 1:
        caption += " Over all instances, a lead is a share of the best mean."
    header = ["instance", "best", "next", "lead", "interval", "p", "verdict"]
    return ReportTable("findings", "Leads", caption, header, rows)


def _ranking_table(results: Results) -> ReportTable:
    ranking = results.ranking
    ranked: list[Configuration] = []
    rows: list[list[Entry]] = []
    if ranking.instances:
        ranks = mean_ranks(ranking.shares).tolist()
        for index in np.argsort(-ranking.shares.sum(axis=0), kind="stable").tolist():
            configuration = results.ranked[index]
            percentages = 100 * ranking.shares[:, index]
            ranked.append(configuration)
            rows.append(_ranking_row(results, configuration, percentages, ranks[index]))
    header = ["configuration", "instances", "mean %", *_ACROSS_INSTANCES, "failed", "missing"]
    table = ReportTable("ranking", "Ranking", _ranking_caption(results), header, rows)
    return _shorten_ranking(table, results, ranked)


def _ranking_row(
    results: Results, configuration: Configuration, percentages: Floats, mean_rank: float
) -> list[Entry]:
    """`percentages` holds the configuration's mean on each instance, in percent of the best."""
    lost = results.lacking_runs(configuration)
    return [
        configuration_entry(results, configuration, None),
        len(percentages),
        float(percentages.mean()),
        float(percentages.min()),
        int(np.count_nonzero(percentages == 100)),
        rounded_entry(mean_rank),
        lost.failed,
        lost.missing,
    ]


def _ranking_caption(results: Results) -> str:
    measure = results.measure
    caption = (
        f"Each configuration's mean {measure.name} is given as a percentage of the best mean on "
        "the same instance."
    )
    if not measure.fails_as_zero:
        caption += (
            " Where less is better, that is the best mean divided by its own. Where means differ "
            "in sign or the best is 0, the worst gets 0%."
        )
    caption += f" {measure.failure_rule} So does a missing one that others have run."
    ranked = {one.key for one in results.ranked}
    if dropped := [one for one in results.manifest.configurations if one.key not in ranked]:
        labels = ", ".join(results.label(one) for one in dropped)
        caption += (
            " These are not ranked, since they are infeasible or lack this measure "
            f"on every instance: {labels}."
        )
    names = [entry.name for entry in results.manifest.instances]
    if left_out := [name for name in names if name not in results.ranking.instances]:
        caption += (
            " These instances have infeasible or unfinished combinations, and are "
            f"left out: {', '.join(left_out)}."
        )
    return caption


def _shorten_ranking(
    table: ReportTable, results: Results, ranked: list[Configuration]
) -> ReportTable:
    """Choose the printed columns of the ranking, whose rows are those of `ranked`."""
    table = table.printed_without("instances")
    for name in ("failed", "missing"):
        column = table.header.index(name)
        if not any(row[column] for row in table.rows):
            table = table.printed_without(name)
    instances = results.ranking.instances
    if len(instances) == 1:
        means = [results.score(instances[0], configuration) for configuration in ranked]
        table = table.printed_without(*_ACROSS_INSTANCES).printed_with("mean", means)
    if any(is_number(results.label(configuration)) for configuration in ranked):
        titles = [results.title(configuration) for configuration in ranked]
        table = table.printed_with("settings", titles)
    return table


def _friedman_table(results: Results) -> ReportTable:
    rows: list[list[Entry]] = []
    if test := across_instances(results):
        rows.append(
            [
                len(results.ranking.instances),
                len(results.ranked),
                rounded_entry(test.statistic),
                p_value_entry(test.p),
                test.method,
                rounded_entry(test.critical_difference),
            ]
        )
    caption = (
        "The test asks whether the configurations differ in their ranks across instances. The "
        f"critical difference of mean ranks is Nemenyi's, at a level of {LEVEL}. Runs count as in "
        "the ranking."
    )
    header = ["instances", "configurations", "statistic", "p", "method", "critical difference"]
    return ReportTable("friedman", "Friedman's test", caption, header, rows)


def _paired_tests_table(results: Results) -> ReportTable:
    rows: list[list[Entry]] = [
        [
            _instance_entry(one.instance),
            configuration_entry(results, one.first, one.instance),
            configuration_entry(results, one.second, one.instance),
            one.test.pairs,
            _difference_entry(one.test.mean_difference, one.instance),
            StyledEntry(one.test.effect_size, f"{one.test.effect_size:.2f}".replace("-", "−")),
            p_value_entry(one.test.p),
            p_value_entry(one.p_holm),
            StyledEntry(
                _qualified(one.verdict, results, one),
                _qualified(_TEST_VERDICTS.get(one.verdict, one.verdict), results, one),
            ),
        ]
        for one in compare_all(results)
    ]
    measure = results.measure
    difference = "first minus second" if measure.is_maximised else "second minus first"
    caption = (
        f"Each row is Wilcoxon's signed-rank test of {difference} in {measure.name}, paired by "
        "seed, or by instance in the rows over all instances. A positive difference favours the "
        f"first. Holm's correction is applied within each instance, at a level of {LEVEL}. The "
        f"effect size is the rank-biserial correlation, from −1 to 1. {measure.failure_rule}"
    )
    if len(results.ranked) > MOST_FOR_ALL_PAIRS:
        caption += " Each configuration is tested against the first."
    header = [
        "instance",
        "first",
        "second",
        "pairs",
        "difference",
        "effect",
        "p",
        "Holm p",
        "verdict",
    ]
    return ReportTable("tests", "Paired tests", caption, header, rows).printed_without("p")
