"""What an experiment has found, in one or two plain sentences, with the evidence for them."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pfmap_deap.experiments.design.labels import MARK, is_number
from pfmap_deap.experiments.design.manifest import Configuration
from pfmap_deap.experiments.inference import LEVEL, PairedTest, half_interval, pairs_needed
from pfmap_deap.experiments.statistics.main_effects import NOISE
from pfmap_deap.experiments.statistics.sensitivity import TOTAL, sensitivity
from pfmap_deap.experiments.statistics.significance import (
    FIRST_BETTER,
    SECOND_BETTER,
    Finding,
    across_instances,
    findings,
)
from pfmap_deap.experiments.storage.effects import (
    BETTER,
    EQUAL,
    MISSING,
    TOO_FEW,
    WORSE,
    Effect,
    effects,
)
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.reports.experiment.table import (
    configuration_entry,
    entry_text,
    p_value_entry,
    rounded_text,
)
from pfmap_deap.reports.experiment.trends import grid_trends, sampled_trends
from pfmap_deap.wording import count_of, listed

_MOST_INSTANCES = 3
MOST_ADVISED_PAIRS = 10_000


class Answer(NamedTuple):
    """What an experiment has found, before any caveat."""

    headline: str  # one sentence
    addition: str = ""  # a second one, which gives way to a caveat that overturns the first
    evidence: str = ""  # the interval and the test
    compared: Sequence[Configuration] = ()  # those of which the headline speaks
    instance: str | None = None  # on which it compares them
    winner: Configuration | None = None  # the better of them, if that is significant


def answer_of(results: Results) -> Answer:
    if not results.current():
        return Answer("No run has finished, so nothing is found yet.")
    if results.manifest.samples:
        return _sensitivity_answer(results)
    if results.manifest.baseline and any(one.test for one in results.derived(effects)):
        return _baseline_answer(results)
    found = findings(results)
    if not found:
        return Answer(f"No configuration has a {results.measure.name} to compare yet.")
    if found[0].runner_up is None:
        return _single_answer(results, [one for one in found if one.instance is not None])
    return _best_answer(results, found)


# Variants against a baseline


def _baseline_answer(results: Results) -> Answer:
    tested = [one for one in results.derived(effects) if one.test]
    instances = {one.instance for one in tested}
    if len(instances) > 1:
        return _baseline_answer_over_instances(results, tested, len(instances))

    # The largest sure gain, or else the largest sure loss, or else the largest difference.
    effect = max(
        tested, key=lambda one: (one.verdict == BETTER, one.is_decided, abs(one.difference))
    )
    assert effect.test is not None
    instance, pair = effect.instance, (effect.configuration, results.baseline)
    name, baseline = (_quoted_name(results, one, instance) for one in pair)
    difference = effect.difference
    if effect.test.pairs == 1:  # one pair says less than the means do
        difference = results.score(instance, pair[0]) - results.score(instance, pair[1])
    headline = f"On {instance}, {name} {_differs_by(results, difference)} {baseline}"
    if effect.test.pairs == 1:
        headline += ", but a single run cannot show that"
    elif not effect.is_decided and effect.verdict != EQUAL:
        headline += ", but that is undecided"

    others = [one for one in tested if one is not effect]
    advice = _advice(effect.repetitions_to_decide, "repetitions")
    evidence = _evidence(effect.test, effect.p, effect.tests, effect.verdict, "repetitions")
    winner = {BETTER: pair[0], WORSE: pair[1]}.get(effect.verdict)
    if not others:
        return Answer(f"{headline}.", advice, evidence, pair, instance, winner)
    evidence = f"{evidence} {advice}".strip()
    tally = _tally([one.verdict if one.is_decided else "not shown to differ" for one in others])
    return Answer(f"{headline}.", tally, evidence, pair, instance, winner)


def _tally(verdicts: Sequence[str]) -> str:
    """Count the verdicts on the configurations that the headline does not name."""
    if len(verdicts) < 2:
        return f"The other one is {verdicts[0]}." if verdicts else ""
    counts = Counter(sorted(verdicts, key=lambda one: (BETTER not in one, WORSE not in one)))
    parts = [f"{count_of(count, 'is', 'are')} {verdict}" for verdict, count in counts.items()]
    return f"Of the other {len(verdicts)}, {listed(parts)}."


def _baseline_answer_over_instances(
    results: Results, tested: Sequence[Effect], instances: int
) -> Answer:
    by_key: dict[str, list[Effect]] = defaultdict(list)
    for effect in tested:
        by_key[effect.configuration.key].append(effect)
    verdicts = {key: Counter(one.verdict for one in own) for key, own in by_key.items()}
    changes = {key: _mean_change(results, own) for key, own in by_key.items()}

    def prominence(key: str) -> tuple[int, int, float]:
        wins, losses = verdicts[key][BETTER], verdicts[key][WORSE]
        return max(wins - losses, 0), wins + losses, abs(changes[key])

    key = max(by_key, key=prominence)
    pair = (by_key[key][0].configuration, results.baseline)
    name, baseline = (_quoted_name(results, one, None) for one in pair)
    wins, losses = verdicts[key][BETTER], verdicts[key][WORSE]
    evidence = (
        "Each instance has its own Wilcoxon test, corrected for the "
        f"{count_of(max(one.tests for one in tested), 'comparison')} with the baseline."
    )
    direction = "higher" if changes[key] > 0 else "lower"
    change = (
        f"its {results.measure.name} is {rounded_text(abs(100 * changes[key]), 2)}% {direction} "
        "on average"
    )
    if not wins and not losses:
        headline = f"{name} differs most from {baseline}: {change}, but no instance decides that."
        if not any(changes.values()):
            headline = f"Nothing differs from {baseline} on average, on {instances} instances."
        needed = [count for one in by_key[key] if (count := one.repetitions_to_decide)]
        advice = _advice(min(needed, default=None), "repetitions", "it on an instance")
        return Answer(headline, advice, evidence, pair)

    counts = {"better": wins, "worse": losses}
    usual, other = sorted(counts, key=lambda word: -counts[word])
    headline = f"{name} is {usual} than {baseline} on {counts[usual]} of {instances} instances"
    if counts[other]:
        headline += f" and {other} on {counts[other]}"
    headline += f", and {change}."
    addition = _tally([_usual_verdict(own) for other, own in verdicts.items() if other != key])
    winner = None if wins == losses else pair[losses > wins]
    return Answer(headline, addition, evidence, pair, None, winner)


def _usual_verdict(verdicts: Counter[str]) -> str:
    if verdicts[BETTER] != verdicts[WORSE]:
        return f"more often {BETTER if verdicts[BETTER] > verdicts[WORSE] else WORSE}"
    return "as often better as worse" if verdicts[BETTER] else "not shown to differ"


def _mean_change(results: Results, own: Sequence[Effect]) -> float:
    """The mean over the instances of the difference, as a share of the baseline's mean."""
    bases = [abs(results.score(one.instance, results.baseline)) for one in own]
    shares = [one.difference / base for one, base in zip(own, bases, strict=True) if base]
    return statistics.fmean(shares) if shares else 0.0


def _differs_by(results: Results, difference: float) -> str:
    """The words between the names of two configurations."""
    measure, amount = results.measure, rounded_text(abs(difference))
    if not measure.is_count:
        if not difference:
            return f"has the same {measure.name} as"
        return f"is {amount} {'higher' if difference > 0 else 'lower'} in {measure.label} than"
    if not difference:
        return "serves as many receivers as"
    receivers = "receiver" if amount == "1" else "receivers"
    return f"serves {amount} {'more' if difference > 0 else 'fewer'} {receivers} than"


# One configuration, or the best of several


def _single_answer(results: Results, found: Sequence[Finding]) -> Answer:
    best = found[0].best
    name = _quoted_name(results, best.configuration, found[0].instance if len(found) == 1 else None)
    means = [results.measure.sign * one.best.score for one in found]
    if len(found) == 1:
        half_width = half_interval(np.array(list(best.values.values()), float))
        headline = f"On {found[0].instance}, {name} {_averages(results, means[0])}."
        evidence = "One run gives no interval."
        if half_width is not None:
            interval = _interval(means[0], half_width, digits=4)
            evidence = f"Over {len(best.values):,} runs, the {interval}."
        return Answer(headline, "", evidence, [best.configuration])
    parts = [
        f"{entry_text(mean)} on {one.instance}" for mean, one in zip(means, found, strict=True)
    ]
    headline = f"The mean {results.measure.name} of {name} is {listed(parts[:_MOST_INSTANCES])}."
    more = len(found) - _MOST_INSTANCES
    addition = f"The table of results has {count_of(more, 'more instance')}." if more > 0 else ""
    return Answer(headline, addition, "", [best.configuration])


def _best_answer(results: Results, found: Sequence[Finding]) -> Answer:
    """The first finding is over all instances, if there is such a one."""
    instance, best, runner_up, lead = found[0]
    assert runner_up is not None
    pair = (best.configuration, runner_up.configuration)
    name, next_name = (_quoted_name(results, one, instance) for one in pair)
    if instance is None:
        where, pairs = f"Over {len(results.ranking.instances)} instances", "instances"
        averages = f"averages {entry_text(100 * best.score)}% of an instance's best mean"
        gap = f"{rounded_text(100 * (best.score - runner_up.score))} percentage points"
    else:
        where, pairs = f"On {instance}", "repetitions"
        averages = _averages(results, results.measure.sign * best.score)
        gap = rounded_text(best.score - runner_up.score)

    is_sure = lead is not None and lead.verdict == FIRST_BETTER
    if np.isclose(best.score, runner_up.score, rtol=1e-11, atol=0):
        headline = f"{where}, {name} and {next_name} tie as the best, and each {averages}."
    elif is_sure:
        headline = f"{where}, {name} is the best: it {averages}, and leads {next_name} by {gap}."
    else:
        headline = (
            f"{where}, {name} {averages}, but its lead of {gap} over {next_name} is undecided."
        )
    if lead is None:
        return Answer(headline, "", "The two have no repetition in common.", pair, instance)

    evidence = _evidence(lead.test, lead.p_holm, lead.tests, lead.verdict, pairs)
    advice = ""
    if lead.verdict not in (FIRST_BETTER, SECOND_BETTER, MISSING):
        advice = _advice(lead.test.pairs_to_decide(lead.tests), pairs)
    if instance is None:
        addition, detail = _agreement(results, found), _friedman(results)
    elif trends := grid_trends(results, instance):
        addition, detail = trends, _last_place(results, instance)
    else:
        addition, detail = _last_place(results, instance), ""
    if addition:
        evidence = " ".join(filter(None, [evidence, advice, detail]))
    return Answer(
        headline, addition or advice, evidence, pair, instance, pair[0] if is_sure else None
    )


def _last_place(results: Results, instance: str) -> str:
    """A close race between the best two must not hide how much the others lose."""
    scores = [(results.score(instance, one), one) for one in results.ranked]
    scores = [(score, one) for score, one in scores if not math.isnan(score)]
    if len(scores) < 3:
        return ""
    score, last = min(scores, key=lambda pair: results.measure.sign * pair[0])
    name = _quoted_name(results, last, instance)
    return f"The last of the {len(scores)}, {name}, {_averages(results, score)}."


def _agreement(results: Results, found: Sequence[Finding]) -> str:
    """Say on how many single instances the overall winner is the best as well."""
    overall, *per_instance = found
    winner, sign = overall.best.configuration, results.measure.sign
    won = [
        one
        for one in per_instance
        if sign * results.score(one.instance or "", winner) == one.best.score
    ]
    significant = [one for one in won if one.lead and one.lead.verdict == FIRST_BETTER]
    return (
        f"{_quoted_name(results, winner, None)} has the best mean on {len(won)} of "
        f"{len(per_instance)} instances, and on {len(significant)} its lead is significant."
    )


def _friedman(results: Results) -> str:
    test = across_instances(results)
    if test is None or results.lacks_due_runs:
        return ""
    outcome = "finds that the configurations differ" if test.p < LEVEL else "shows no difference"
    return f"Friedman's test across instances {outcome} ({_p_value(test.p)})."


def _averages(results: Results, mean: float) -> str:
    if results.measure.is_count:
        return f"serves {entry_text(mean)} receivers on average"
    return f"averages {entry_text(mean)} in {results.measure.label}"


# A sampled design


def _sensitivity_answer(results: Results) -> Answer:
    """Say how the parameters act. The first instance and algorithm come first."""
    sentences = [
        _most_important(results, entry.name, sample.algorithm)
        for sample in results.manifest.samples
        for entry in results.manifest.instances[:_MOST_INSTANCES]
    ]
    (headline, evidence), *others = sentences
    return Answer(headline, "", " ".join([evidence, *(one for one, _ in others)]).strip())


def _most_important(results: Results, instance: str, algorithm: str) -> tuple[str, str]:
    """A sentence on all parameters, and one on the largest index."""
    indices = sensitivity(results, instance, algorithm)
    if isinstance(indices, str):
        return f"On {instance}, {algorithm} has no indices: {indices}.", ""
    whose = f" for {algorithm}" if len(results.manifest.samples) > 1 else ""
    headline = f"On {instance}{whose}, {sampled_trends(results, indices)}."
    largest = max((one for one in indices if one.is_overall), key=lambda one: one.value)
    kind = "total index" if largest.kind == TOTAL else "μ*"
    evidence = (
        f"The largest {kind} is that of {largest.parameter}, at {rounded_text(largest.value)}, and "
        f"its {_interval(largest.value, largest.half_interval or 0.0)}."
    )
    if not any(one.kind == NOISE for one in indices):
        headline += " But with one repetition, the noise floor is unknown."
    elif largest.too_wide:
        headline += " But the intervals are too wide to be sure of the order."
    return headline, evidence


# Words that all answers share


def _evidence(test: PairedTest, p: float, tests: int, verdict: str, pairs: str) -> str:
    """`pairs` says what they are. Over instances, a difference is a share of the best mean."""
    if verdict == MISSING:
        return "Runs are missing, so this is provisional and is not tested."
    if test.half_interval is None:
        return ""
    scale, unit = (100, " percentage points") if pairs == "instances" else (1, "")
    interval = _interval(scale * test.mean_difference, scale * test.half_interval)
    text = f"The difference's {interval}{unit}, and Wilcoxon's {_p_value(p)}"
    if tests > 1:
        text += f", corrected for {tests:,} comparisons"
    if verdict == SECOND_BETTER:
        return f"{text}. But pair by pair, the second is significantly better."
    if verdict == TOO_FEW:
        return f"{text}. No result can be significant with under {pairs_needed(tests)} {pairs}."
    if abs(test.mean_difference) > test.half_interval and p >= LEVEL:
        return f"{text}. The interval is not corrected, and assumes a normal spread."
    return f"{text}."


def _advice(count: int | None, pairs: str, difference: str = "a difference of that size") -> str:
    if count is None:
        return ""
    if count > MOST_ADVISED_PAIRS:
        return f"It would take over {MOST_ADVISED_PAIRS:,} {pairs} to decide {difference}."
    return f"About {count:,} {pairs} would decide {difference}."


def _quoted_name(results: Results, configuration: Configuration, instance: str | None) -> str:
    """Quote a configuration's label. A mere number, such as C3, is followed by its settings."""
    name = configuration_entry(results, configuration, instance)
    text = f"“{name.text}”"
    if name.incomplete:
        text += f" {MARK}"
    if is_number(name.text) and name.value != name.text:
        text += f" ({name.value})"
    return text


def _interval(middle: float, half_width: float, digits: int = 3) -> str:
    low, high = (rounded_text(end, digits) for end in (middle - half_width, middle + half_width))
    return f"95% confidence interval is {low} to {high}"


def _p_value(p: float) -> str:
    text = p_value_entry(p).text
    return f"p < {text.removeprefix('<')}" if text.startswith("<") else f"p = {text}"
