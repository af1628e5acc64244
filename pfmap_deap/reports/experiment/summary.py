"""What an experiment has found and how far that can be trusted, in words."""

import numpy as np

from pfmap_deap.experiments.design.labels import MARK, is_number
from pfmap_deap.experiments.design.manifest import Configuration
from pfmap_deap.experiments.statistics.analysis import best_known_value, plan_measure, record_runs
from pfmap_deap.experiments.statistics.conditions import conditions_of, under_best_rule
from pfmap_deap.experiments.statistics.findings import Finding, findings
from pfmap_deap.experiments.statistics.inference import LEVEL, half_interval, pairs_needed
from pfmap_deap.experiments.statistics.sensitivity import sensitivity
from pfmap_deap.experiments.statistics.significance import (
    FIRST_BETTER,
    MISSING,
    SECOND_BETTER,
    TOO_FEW,
    Comparison,
    across_instances,
)
from pfmap_deap.experiments.storage.measures import Hypervolume, PlanValue
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.reports.experiment.table import (
    configuration_entry,
    entry_text,
    p_value_entry,
    rounded_text,
)
from pfmap_deap.wording import count_of

_MOST_INSTANCES = 3
_MOST_NAMED_CONFIGURATIONS = 5

_MOST_RECORDS = 3


def opening_paragraphs(results: Results) -> list[str]:
    """Return the paragraphs with which a report opens, the main finding first."""
    if not results.current():
        return ["No run has finished, so nothing is found yet."]
    manifest = results.manifest
    paragraphs = [*_sensitivity_paragraphs(results), *_finding_paragraphs(results)]
    # All that qualifies the finding stands beside it.
    sentences = [
        _describe_measure(results),
        paragraphs[0],
        _describe_conditions(results),
    ]
    paragraphs[0] = " ".join(filter(None, sentences))
    paragraphs += further_findings(results)
    if any(results.lacking_runs(one).missing for one in manifest.configurations):
        paragraphs[0] = f"The experiment is unfinished. {paragraphs[0]}"
    return paragraphs


def further_findings(results: Results) -> list[str]:
    """Return the paragraphs that follow the main finding, on the page and in the terminal."""
    return list(filter(None, [_describe_common_rule(results), _describe_records(results)]))


def lost_runs_warning(results: Results) -> str | None:
    """Return a warning that names the configurations with failed or missing runs, if any."""
    incomplete = [one for one in results.manifest.configurations if not results.is_complete(one)]
    if not incomplete:
        return None
    parts = [_describe_lost_runs(results, one) for one in incomplete[:_MOST_NAMED_CONFIGURATIONS]]
    if len(incomplete) > len(parts):
        parts.append(f"and {len(incomplete) - len(parts):,} more")
    return (
        f"{MARK} marks configurations that lack runs: {', '.join(parts)}. "
        f"{results.measure.failure_rule} In rankings, so does a missing one that others have run."
    )


def _describe_lost_runs(results: Results, configuration: Configuration) -> str:
    lost = results.lacking_runs(configuration)
    counts = []
    if lost.failed:
        counts.append(f"{lost.failed:,} failed")
    if lost.missing:
        counts.append(f"{lost.missing:,} missing")
    return f"{results.label(configuration)} ({', '.join(counts)})"


def _finding_paragraphs(results: Results) -> list[str]:
    found = findings(results)
    if not found:
        return [f"No configuration has a {results.measure.name} to compare yet."]
    if len(results.ranked) == 1:
        per_instance = [one for one in found if one.instance is not None][:_MOST_INSTANCES]
        return [" ".join(_describe_finding(results, one) for one in per_instance)]
    if found[0].instance is None:  # a finding over all instances comes first, if there is one
        overall, *per_instance = found
        return [
            _describe_finding(results, overall),
            _describe_agreement(results, overall, per_instance),
        ]
    return [_describe_finding(results, one) for one in found[:_MOST_INSTANCES]]


def _describe_common_rule(results: Results) -> str | None:
    """Where rules differ, give the main finding again for all final powers under one rule."""
    common = under_best_rule(results)
    if common is None or not (found := findings(common)):
        return None
    text = _describe_finding(common, found[0])
    return f"With all final powers under the best rule, and ranked on {common.measure.name}: {text}"


def _describe_finding(results: Results, finding: Finding) -> str:
    """Say which configuration is the best, by how much, and how surely."""
    instance, best = finding.instance, finding.best
    name = _quoted_name(results, best.configuration, instance)
    # A score is negated where less is better.
    mean = best.score if instance is None else results.measure.sign * best.score
    average = _describe_score(results, mean, instance)
    where = f"On {instance}"
    if instance is None:
        where = f"Over {len(results.ranking.instances)} instances"
    if finding.runner_up is None:
        half_width = half_interval(np.array(list(best.values.values()), float))
        interval = _describe_interval(mean, half_width, digits=4)
        return f"{where}, {name} averages {average} ({interval})."

    next_name = _quoted_name(results, finding.runner_up.configuration, instance)
    is_tie = bool(np.isclose(best.score, finding.runner_up.score, rtol=1e-11, atol=0))
    if is_tie:
        text = f"{where}, {name} and {next_name} tie as the best, and average {average}."
    else:
        text = f"{where}, the best configuration is {name}, which averages {average}."
    if finding.lead is None:
        return f"{text} It has no repetition in common with {next_name} to compare."
    return f"{text} {_describe_lead(finding.lead, next_name, is_tie)}"


def _describe_score(results: Results, score: float, instance: str | None) -> str:
    if instance is None:
        return f"{entry_text(100 * score)}% of an instance's best mean"
    measure = results.measure
    if measure.is_count:
        return f"{entry_text(score)} {measure.label}"
    return f"{entry_text(score)} in {measure.label}"


def _describe_lead(lead: Comparison, next_name: str, is_tie: bool) -> str:
    """Say how far the best configuration is ahead of the next, and whether that is significant."""
    # Over all instances, a lead is a share of the best mean.
    scale = 100 if lead.instance is None else 1
    unit = " percentage points" if lead.instance is None else ""
    difference = scale * lead.mean_difference
    half_width = None if lead.half_interval is None else scale * lead.half_interval
    if lead.verdict == MISSING:
        start = f"In the runs that both have, it differs from the next, {next_name}, by"
    elif is_tie:
        start = "They differ by"
    else:
        start = f"It leads the next, {next_name}, by"
    interval = _describe_interval(difference, half_width)
    text = f"{start} {rounded_text(difference)}{unit} ({interval}). {_describe_verdict(lead)}"
    interval_excludes_zero = half_width is not None and difference > half_width
    if interval_excludes_zero and lead.p_holm >= LEVEL and lead.verdict != MISSING:
        text += " The interval assumes a normal spread and is not corrected, so it is less strict."
    return text


def _describe_verdict(lead: Comparison) -> str:
    if lead.verdict == MISSING:
        return "Runs are missing, so this is provisional and is not tested for significance."
    test = f"Wilcoxon's {_describe_p_value(lead.p_holm)}"
    if lead.tests > 1:
        test += f", corrected for {lead.tests:,} comparisons"
    if lead.verdict == FIRST_BETTER:
        return f"That is significant ({test})."
    if lead.verdict == SECOND_BETTER:
        return f"But pair by pair the other is significantly better ({test})."
    if lead.verdict == TOO_FEW:
        needed = pairs_needed(lead.tests)
        pairs = "instances" if lead.instance is None else "repetitions"
        return f"That is not significant ({test}), and cannot be with under {needed} {pairs}."
    return f"That is not significant ({test})."


def _describe_agreement(results: Results, overall: Finding, per_instance: list[Finding]) -> str:
    """Say on how many single instances the overall winner is the best as well."""
    winner = overall.best.configuration
    sign = results.measure.sign
    won = [
        one
        for one in per_instance
        if sign * results.score(one.instance or "", winner) == one.best.score
    ]
    significant = [one for one in won if one.lead and one.lead.verdict == FIRST_BETTER]
    text = (
        f"{_quoted_name(results, winner, None)} has the best mean on {len(won)} of "
        f"{len(per_instance)} instances, and on {len(significant)} its lead is significant."
    )
    test = across_instances(results)
    if test and not results.lacks_due_runs:
        outcome = (
            "finds that the configurations differ" if test.p < LEVEL else "shows no difference"
        )
        text += f" Friedman's test across instances {outcome} ({_describe_p_value(test.p)})."
    return text


def _sensitivity_paragraphs(results: Results) -> list[str]:
    """Return a paragraph for each algorithm whose parameters were sampled."""
    instances = results.manifest.instances[:_MOST_INSTANCES]
    return [
        " ".join(_describe_sensitivity(results, one.name, sample.algorithm) for one in instances)
        for sample in results.manifest.samples
    ]


def _describe_sensitivity(results: Results, instance: str, algorithm: str) -> str:
    """Say which parameter matters most."""
    indices = sensitivity(results, instance, algorithm)
    if isinstance(indices, str):
        return f"On {instance}, {algorithm} has no indices: {indices}."
    largest = max((one for one in indices if one.kind != "first order"), key=lambda one: one.value)
    kind = "total index" if largest.kind == "total" else "μ*"
    interval = _describe_interval(largest.value, largest.half_interval)
    if largest.too_wide:
        interval += ", too wide to read"
    return (
        f"On {instance}, {largest.parameter} has the largest {kind} of {algorithm}'s "
        f"parameters: {rounded_text(largest.value)} ({interval})."
    )


def _quoted_name(results: Results, configuration: Configuration, instance: str | None) -> str:
    """Quote a configuration's label. A mere number, such as C3, is followed by its settings."""
    name = configuration_entry(results, configuration, instance)
    text = f"“{name.text}”"
    if name.incomplete:
        text += f" {MARK}"
    if is_number(name.text):
        text += f" ({name.value})"
    return text


def _describe_interval(middle: float, half_width: float | None, digits: int = 3) -> str:
    if half_width is None:
        return "one run gives no interval"
    low = rounded_text(middle - half_width, digits)
    high = rounded_text(middle + half_width, digits)
    return f"95% confidence interval {low} to {high}"


def _describe_p_value(p: float) -> str:
    text = p_value_entry(p).text
    return f"p < {text.removeprefix('<')}" if text.startswith("<") else f"p = {text}"


def _describe_measure(results: Results) -> str | None:
    """Name the measure, unless it is the objective and that is what the runs optimised."""
    measure = results.measure
    has_own_fitness = any(run.fitness for run in results.current())
    if isinstance(measure, PlanValue) and measure.has_progression:
        if not has_own_fitness:
            return None
        return f"Runs are ranked on their {measure.name}, though not all of them optimised that."
    text = f"Runs are ranked on their {measure.name}, of which {measure.direction}."
    if isinstance(measure, Hypervolume) and len(measure.reference_points) == 1:
        (point,) = measure.reference_points.values()
        text += f" Its reference point is ({', '.join(map(entry_text, point.tolist()))})."
    return text


def _describe_conditions(results: Results) -> str | None:
    conditions = conditions_of(results, results.manifest.configurations)
    sentences = []
    if conditions.inequalities:
        clauses = "; and ".join(conditions.inequalities)
        if len(results.ranked) > 1:
            sentences.append(
                f"But the conditions are unequal, which may account for a difference: {clauses}."
            )
        else:
            sentences.append(f"Note that {clauses}.")
    sentences += [f"Note that {clause}." for clause in conditions.remarks]
    return " ".join(sentences) or None


def _describe_records(results: Results) -> str | None:
    """Say which runs beat the best known plans, and where their plans are."""
    measure = plan_measure(results)
    records = record_runs(results)
    sentences = []
    for run in records[:_MOST_RECORDS]:
        known = best_known_value(results, run.instance, measure.objective)
        sentences.append(
            f"A run on {run.instance} beats the best known {measure.name}, with "
            f"{entry_text(measure.value(run))} against {entry_text(known)}; its plan is in "
            f"{run.folder.relative_to(results.folder).as_posix()}."
        )
    if len(records) > _MOST_RECORDS:
        sentences.append(
            f"So do runs on {count_of(len(records) - _MOST_RECORDS, 'more instance')}."
        )
    return " ".join(sentences) or None
