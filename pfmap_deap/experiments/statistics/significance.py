"""Paired tests between configurations, and which of them is the best.

On one instance, runs are paired by repetition, since they share its seed. Over all instances,
scores are paired by instance.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from pfmap_deap.experiments.design.manifest import Configuration, Manifest
from pfmap_deap.experiments.inference import (
    LEVEL,
    Friedman,
    PairedTest,
    friedman,
    holm,
    paired_test,
    pairs_needed,
)
from pfmap_deap.experiments.storage.effects import MISSING, TOO_FEW
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.wording import count_of

# The verdicts of a comparison, besides two that an effect has too.
FIRST_BETTER = "first is better"
SECOND_BETTER = "second is better"
NO_DIFFERENCE = "no difference shown"
# With more configurations than this, each is tested only against the first.
MOST_FOR_ALL_PAIRS = 6


class ScoredConfiguration(NamedTuple):
    """A configuration with the values on which it is compared.

    More is better, so the values of a minimised measure are negated.
    """

    configuration: Configuration
    values: dict[int, float]  # by what pairs them: the repetition, or the instance's index
    score: float  # what it is ranked by
    is_behind: bool  # whether it is missing runs that others have


class Comparison(NamedTuple):
    """Wilcoxon's test between two configurations. A positive difference favours the first."""

    instance: str | None  # None over all instances, where values are shares of the best
    first: Configuration
    second: Configuration
    test: PairedTest
    p_holm: float
    tests: int  # how many tests `p_holm` is corrected for
    verdict: str


def comparison_groups(results: Results) -> Iterator[tuple[str | None, list[ScoredConfiguration]]]:
    """Yield each instance with the configurations to compare on it.

    If several instances are ranked, the first group is over all of them and has the instance None.
    """
    if len(results.ranking.instances) > 1:
        yield None, _scored_over_instances(results)
    for entry in results.manifest.instances:
        yield entry.name, _scored_on(results, entry.name)


def _scored_over_instances(results: Results) -> list[ScoredConfiguration]:
    ranking = results.ranking
    return [
        ScoredConfiguration(
            configuration,
            values=dict(enumerate(shares.tolist())),
            score=shares.mean(),
            is_behind=any(results.is_behind(name, configuration) for name in ranking.instances),
        )
        for configuration, shares in zip(results.ranked, ranking.shares.T, strict=True)
    ]


def _scored_on(results: Results, instance: str) -> list[ScoredConfiguration]:
    scored = []
    sign = results.measure.sign
    for configuration in results.ranked:
        score = sign * results.score(instance, configuration)
        if math.isnan(score):
            continue
        values = results.due_values(instance, configuration)
        due_values = {number: sign * value for number, value in values.items()}
        is_behind = results.is_behind(instance, configuration)
        scored.append(ScoredConfiguration(configuration, due_values, score, is_behind))
    return scored


def compare_all(results: Results) -> list[Comparison]:
    """Return the comparisons of every group."""
    return [
        comparison
        for instance, group in comparison_groups(results)
        for comparison in compare_within(instance, group)
    ]


def compare_within(instance: str | None, group: list[ScoredConfiguration]) -> list[Comparison]:
    """Compare the configurations of one group, and correct the p-values by Holm's method."""
    # The pairs with the first configuration come first, so a large group gets only those.
    tested = itertools.islice(itertools.combinations(group, 2), _tests_among(len(group)))
    comparisons = [one for first, second in tested if (one := compare(instance, first, second))]
    adjusted = holm([one.test.p for one in comparisons]).tolist()
    return [
        corrected(one, p, len(comparisons)) for one, p in zip(comparisons, adjusted, strict=True)
    ]


def compare(
    instance: str | None, first: ScoredConfiguration, second: ScoredConfiguration
) -> Comparison | None:
    """Test two configurations, or return None if they have no paired values.

    The verdict is not final until the comparison has been `corrected`.
    """
    test = paired_test(first.values, second.values)
    if test is None:
        return None
    return Comparison(
        instance=instance,
        first=first.configuration,
        second=second.configuration,
        test=test,
        p_holm=test.p,
        tests=1,
        verdict=MISSING if first.is_behind or second.is_behind else "",
    )


def corrected(comparison: Comparison, adjusted_p: float, tests: int) -> Comparison:
    """Give a comparison its p-value adjusted for so many tests, and the verdict that follows."""
    if comparison.verdict == MISSING:
        verdict = MISSING
    elif adjusted_p < LEVEL:
        verdict = FIRST_BETTER if comparison.test.effect_size > 0 else SECOND_BETTER
    elif comparison.test.pairs < pairs_needed(tests):
        verdict = TOO_FEW
    else:
        verdict = NO_DIFFERENCE
    return comparison._replace(p_holm=adjusted_p, tests=tests, verdict=verdict)


class Finding(NamedTuple):
    """The best configuration on one instance, or over all."""

    instance: str | None  # None over all instances
    best: ScoredConfiguration
    runner_up: ScoredConfiguration | None
    lead: Comparison | None  # of the best over the runner-up


def findings(results: Results) -> list[Finding]:
    """Return the finding over all instances, if there are several, and then one for each."""
    found = []
    for instance, group in comparison_groups(results):
        ranked = sorted(group, key=lambda one: -one.score)
        if len(ranked) == 1:
            found.append(Finding(instance, ranked[0], runner_up=None, lead=None))
        elif ranked:
            found.append(Finding(instance, ranked[0], ranked[1], _lead(instance, ranked)))
    return found


def _lead(instance: str | None, ranked: list[ScoredConfiguration]) -> Comparison | None:
    """Compare the best two. They were picked by their results, so p is corrected for all pairs.

    The correction is Holm's if all pairs are tested anyway, and otherwise Bonferroni's.
    """
    lead = compare(instance, ranked[0], ranked[1])
    if lead is None:
        return None
    if len(ranked) <= MOST_FOR_ALL_PAIRS:
        return compare_within(instance, ranked)[0]
    tests = math.comb(len(ranked), 2)
    return corrected(lead, min(lead.test.p * tests, 1.0), tests)


def across_instances(results: Results) -> Friedman | None:
    """Return Friedman's test of the ranking, which takes two instances and two configurations.

    A sampled design has none, since its points are not alternatives to choose from.
    """
    if min(results.ranking.shares.shape) < 2 or results.manifest.samples:
        return None
    return results.derived(_friedman_of_ranking)  # a report asks several times


def _friedman_of_ranking(results: Results) -> Friedman:
    return friedman(results.ranking.shares)


def too_few_repetitions(manifest: Manifest) -> str | None:
    """Return a warning if the test that a report opens with could not be significant."""
    feasible_by_instance = Counter(one.instance.name for one in manifest.combinations())
    group_sizes = [size for size in feasible_by_instance.values() if size > 1]
    if manifest.samples or not group_sizes:
        return None
    size = min(group_sizes)
    # Without a baseline, the best is picked by its results, and is corrected for all pairs.
    needed = pairs_needed(size - 1 if manifest.baseline else math.comb(size, 2))
    most, pairs = sorted(map(manifest.repetitions_of, manifest.configurations), reverse=True)[:2]
    for one in manifest.configurations:
        if one.key == manifest.baseline and manifest.repetitions_of(one) < most:
            pairs = manifest.repetitions_of(one)
    if pairs >= needed:
        return None
    subject = "difference from the baseline" if manifest.baseline else "lead of the best"
    text = (
        f"repetitions = {pairs} is too few for any {subject} on an instance to be significant, "
        f"whatever the results. That takes at least {needed} here, and more if runs tie or "
        "disagree."
    )
    configurations, instances = _ranked_counts(manifest)
    if not manifest.baseline and instances >= pairs_needed(math.comb(configurations, 2)):
        text += " Tests across the instances can be."
    return text


def too_few_instances(manifest: Manifest) -> str | None:
    """Return a warning if no verdict over all instances could be significant."""
    configurations, instances = _ranked_counts(manifest)
    if manifest.samples or manifest.baseline or configurations < 2 or len(manifest.instances) < 2:
        return None
    # The lead of the best is corrected for all pairs.
    needed = pairs_needed(math.comb(configurations, 2))
    if instances >= needed:
        return None
    return (
        "The verdict over all instances pairs configurations by instance, and "
        f"{count_of(instances, 'is', 'are')} too few for it to be significant, whatever the "
        f"results. That takes at least {needed} here."
    )


def _ranked_counts(manifest: Manifest) -> tuple[int, int]:
    """Count the configurations that can run somewhere, and the instances on which all those can."""
    combinations = manifest.combinations()
    configurations = len({one.configuration.key for one in combinations})
    feasible_by_instance = Counter(one.instance.name for one in combinations)
    return configurations, list(feasible_by_instance.values()).count(configurations)


def _tests_among(configurations: int) -> int:
    if configurations > MOST_FOR_ALL_PAIRS:
        return configurations - 1
    return math.comb(configurations, 2)
