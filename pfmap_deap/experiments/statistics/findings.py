"""Which configuration is the best, by how much, and how surely."""

import math
from typing import NamedTuple

from pfmap_deap.experiments.statistics.significance import (
    MOST_FOR_ALL_PAIRS,
    Comparison,
    ScoredConfiguration,
    compare,
    compare_within,
    comparison_groups,
    corrected,
)
from pfmap_deap.experiments.storage.results import Results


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
    return corrected(lead, min(lead.p * tests, 1.0), tests)
