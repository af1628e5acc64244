"""Paired tests between configurations."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pfmap_deap.experiments.statistics.inference import (
    LEVEL,
    Friedman,
    friedman,
    half_interval,
    holm,
    pairs_needed,
    rounded,
    signed_rank,
)
from pfmap_deap.experiments.storage.manifest import Configuration, Manifest
from pfmap_deap.experiments.storage.results import Results

FIRST_BETTER, SECOND_BETTER = "first is better", "second is better"
TOO_FEW, MISSING, NO_DIFFERENCE = "too few pairs", "runs are missing", "no difference shown"
# With more configurations than this, each is tested only against the first.
MOST_FOR_ALL_PAIRS = 6


class Entrant(NamedTuple):
    configuration: Configuration
    values: dict[int, float]  # by what pairs them: the repetition, or the instance
    score: float  # what it is ranked by
    is_behind: bool  # whether it is missing runs that others have


class Comparison(NamedTuple):
    instance: str | None  # None over all instances, where values are shares of the best
    first: Configuration
    second: Configuration
    pairs: int
    mean_difference: float
    half_interval: float | None
    effect_size: float  # matched-pairs rank-biserial correlation, from -1 to 1
    p: float
    p_holm: float
    tests: int  # that `p_holm` is corrected for
    verdict: str


def contests(results: Results) -> Iterator[tuple[str | None, list[Entrant]]]:
    """The configurations to compare: over all instances if there are several, and on each."""
    configurations, (instances, shares) = results.manifest.configurations, results.ranking

    def is_behind(names: list[str], one: Configuration) -> bool:
        return any(results.is_behind(name, one) for name in names)

    if len(instances) > 1:
        columns = zip(configurations, shares.T, strict=True)
        overall = [
            Entrant(c, dict(enumerate(own.tolist())), own.mean(), is_behind(instances, c))
            for c, own in columns
        ]
        yield None, overall
    for name in (entry.name for entry in results.manifest.instances):
        entrants = []
        for c in configurations:
            if not math.isnan(score := results.score(name, c)):
                values = results.tally(name, c).values
                due = {r: values[r] for r in results.due(name) if r in values}
                entrants.append(Entrant(c, due, score, is_behind([name], c)))
        yield name, entrants


def compare_all(results: Results) -> list[Comparison]:
    return [row for instance, own in contests(results) for row in compare_within(instance, own)]


def compare_within(instance: str | None, entrants: list[Entrant]) -> list[Comparison]:
    """The tests that share one correction by Holm's method."""
    couples = itertools.islice(itertools.combinations(entrants, 2), _tests_among(len(entrants)))
    rows = [row for first, second in couples if (row := compare(instance, first, second))]
    adjusted = holm([row.p for row in rows]).tolist()
    return [corrected(row, p, len(rows)) for row, p in zip(rows, adjusted, strict=True)]


def compare(instance: str | None, first: Entrant, second: Entrant) -> Comparison | None:
    """It has no verdict until it is `corrected`. There is none without a pair."""
    both = sorted(first.values.keys() & second.values.keys())
    if not both:
        return None
    values = np.array([(first.values[key], second.values[key]) for key in both])
    differences = rounded(values[:, 0] - values[:, 1], np.abs(values).max())
    effect, p = signed_rank(differences)
    lead, half = float(differences.mean()), half_interval(differences)
    verdict = MISSING if first.is_behind or second.is_behind else ""
    names = first.configuration, second.configuration
    return Comparison(instance, *names, len(both), lead, half, effect, p, p, 1, verdict)


def corrected(row: Comparison, p: float, tests: int) -> Comparison:
    if row.verdict == MISSING:
        verdict = MISSING
    elif p < LEVEL:
        verdict = FIRST_BETTER if row.effect_size > 0 else SECOND_BETTER
    else:
        verdict = TOO_FEW if row.pairs < pairs_needed(tests) else NO_DIFFERENCE
    return row._replace(p_holm=p, tests=tests, verdict=verdict)


def across_instances(results: Results) -> Friedman | None:
    """Friedman's test of the ranking. The points of a sampled design are no rivals."""
    is_contest = min(results.ranking.shares.shape) > 1 and not results.manifest.samples
    return _friedman(results) if is_contest else None


@lru_cache(maxsize=1)  # a report asks several times
def _friedman(results: Results) -> Friedman:
    return friedman(results.ranking.shares)


def too_few_repetitions(manifest: Manifest) -> str | None:
    """A warning, if no outcome on an instance could be significant."""
    counts = [n for n in Counter(entry.name for entry, _ in manifest.cells()).values() if n > 1]
    if manifest.samples or not counts:
        return None
    tests = min(map(_tests_among, counts))
    if manifest.repetitions >= pairs_needed(tests):
        return None
    text = (
        f"repetitions = {manifest.repetitions} is too few for any test on an instance to be "
        f"significant, whatever the results. That takes at least {pairs_needed(tests)} here, and "
        "more if runs tie or disagree."
    )
    everywhere = [count for count in counts if count == len(manifest.configurations)]
    if len(everywhere) >= pairs_needed(_tests_among(len(manifest.configurations))):
        text += " Tests across the instances can be."
    return text


def _tests_among(configurations: int) -> int:
    if configurations > MOST_FOR_ALL_PAIRS:
        return configurations - 1
    return math.comb(configurations, 2)
