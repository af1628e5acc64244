"""What an experiment has found, in words."""

import numpy as np

from pfmap_deap.experiments.design.labels import MARK, is_number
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
from pfmap_deap.experiments.storage.manifest import Configuration
from pfmap_deap.experiments.storage.results import VALUE_LABELS, Results
from pfmap_deap.reports.experiment.table import brief, named, p_value, shown

_MOST_INSTANCES = 3
_MOST_NAMED = 5


def opening(results: Results) -> list[str]:
    """Paragraphs, the main finding first."""
    if not results.current():
        return ["No run has finished, so nothing is found yet."]
    found = findings(results)
    paragraphs = _influences(results)
    if len(results.manifest.configurations) == 1:
        own = [one for one in found if one.instance is not None][:_MOST_INSTANCES]
        paragraphs.append(" ".join(_sentences(results, one) for one in own))
    elif found[0].instance is None:
        paragraphs += [_sentences(results, found[0]), _agreement(results, found)]
    else:
        paragraphs += [_sentences(results, one) for one in found[:_MOST_INSTANCES]]
    if any(results.tally(entry.name, c).missing for entry, c in results.manifest.cells()):
        paragraphs[0] = f"The experiment is unfinished. {paragraphs[0]}"
    return paragraphs


def incomplete(results: Results) -> str | None:
    lacking = [c for c in results.manifest.configurations if not results.is_complete(c)]
    if not lacking:
        return None
    parts = []
    for one in lacking[:_MOST_NAMED]:
        tallies = [results.tally(entry.name, one) for entry in results.manifest.instances]
        failed, missing = sum(t.failed for t in tallies), sum(t.missing for t in tallies)
        counts = [f"{failed:,} failed"] * bool(failed) + [f"{missing:,} missing"] * bool(missing)
        parts.append(f"{results.label(one)} ({', '.join(counts)})")
    more = f", and {len(lacking) - _MOST_NAMED:,} more" * (len(lacking) > _MOST_NAMED)
    return (
        f"{MARK} marks configurations that lack runs: {', '.join(parts)}{more}. A failed run "
        "counts as 0. In rankings, so does a missing one that others have run."
    )


def _name(results: Results, configuration: Configuration, instance: str | None) -> str:
    name = named(results, configuration, instance)
    mark, key = f" {MARK}" * bool(name.incomplete), f" ({name.value})" * is_number(name.text)
    return f"“{name.text}”{mark}{key}"


def _interval(middle: float, half: float | None, digits: int = 3) -> str:
    if half is None:
        return "one run gives no interval"
    low, high = (shown(float(f"{end:.{digits}g}")) for end in (middle - half, middle + half))
    return f"95% confidence interval {low} to {high}"


def _p(p: float) -> str:
    text = p_value(p).text
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def _sentences(results: Results, finding: Finding) -> str:
    instance, best, runner_up, lead = finding
    name, unit = (
        _name(results, best.configuration, instance),
        VALUE_LABELS[results.manifest.objective],
    )
    where, scale = f"On {instance}", 1
    if instance is None:
        where, scale = f"Over {len(results.ranking.instances)} instances", 100
        level = f"{shown(100 * best.score)}% of an instance's best mean"
    else:
        level = f"{shown(best.score)} {'in ' * (unit == 'revenue')}{unit}"
    if runner_up is None:
        half = half_interval(np.array(list(best.values.values()), float))
        return f"{where}, {name} averages {level} ({_interval(best.score, half, 4)})."
    other = _name(results, runner_up.configuration, instance)
    is_tie = np.isclose(best.score, runner_up.score, rtol=1e-11, atol=0)
    text = f"{where}, the best configuration is {name}, which averages {level}."
    if is_tie:
        text = f"{where}, {name} and {other} tie as the best, and average {level}."
    if lead is None:
        return f"{text} It has no repetition in common with {other} to compare."
    half = None if lead.half_interval is None else scale * lead.half_interval
    difference = scale * lead.mean_difference
    amount = shown(brief(difference)) + " percentage points" * (instance is None)
    gap = "They differ by" if is_tie else f"It leads the next, {other}, by"
    if lead.verdict == MISSING:
        gap = f"In the runs that both have, it differs from the next, {other}, by"
    text += f" {gap} {amount} ({_interval(difference, half)}). {_verdict(lead)}"
    if half is not None and difference > half and lead.p_holm >= LEVEL and lead.verdict != MISSING:
        text += " The interval assumes a normal spread and is not corrected, so it is less strict."
    return text


def _verdict(lead: Comparison) -> str:
    pairs = "instances" if lead.instance is None else "repetitions"
    test = f"Wilcoxon's {_p(lead.p_holm)}"
    test += f", corrected for {lead.tests:,} comparisons" * (lead.tests > 1)
    if lead.verdict == MISSING:
        return "Runs are missing, so this is provisional and is not tested for significance."
    if lead.verdict == FIRST_BETTER:
        return f"That is significant ({test})."
    if lead.verdict == SECOND_BETTER:
        return f"But pair by pair the other is significantly better ({test})."
    if lead.verdict == TOO_FEW:
        needed = pairs_needed(lead.tests)
        return f"That is not significant ({test}), and cannot be with under {needed} {pairs}."
    return f"That is not significant ({test})."


def _agreement(results: Results, found: list[Finding]) -> str:
    overall, *single = found
    winner = overall.best.configuration
    first = [one for one in single if results.score(one.instance or "", winner) == one.best.score]
    clear = sum(bool(one.lead and one.lead.verdict == FIRST_BETTER) for one in first)
    text = (
        f"{_name(results, winner, None)} has the best mean on {len(first)} of {len(single)} "
        f"instances, and on {clear} its lead is significant."
    )
    if (test := across_instances(results)) and not results.lacks_due_runs:
        outcome = (
            "finds that the configurations differ" if test.p < LEVEL else "shows no difference"
        )
        text += f" Friedman's test across instances {outcome} ({_p(test.p)})."
    return text


def _influences(results: Results) -> list[str]:
    paragraphs = []
    for sample in results.manifest.samples:
        sentences = []
        for entry in results.manifest.instances[:_MOST_INSTANCES]:
            indices = sensitivity(results, entry.name, sample.algorithm)
            if isinstance(indices, str):
                sentences.append(f"On {entry.name}, {sample.algorithm} has no indices: {indices}.")
                continue
            top = max((one for one in indices if one.kind != "first order"), key=lambda i: i.value)
            kind = "total index" if top.kind == "total" else "μ*"
            sentences.append(
                f"On {entry.name}, {top.parameter} has the largest {kind} of {sample.algorithm}'s "
                f"parameters: {shown(brief(top.value))} ({_interval(top.value, top.half_interval)}"
                f"{', too wide to read' * top.too_wide})."
            )
        paragraphs.append(" ".join(sentences))
    return paragraphs
