"""Which configuration is the best, by how much, and how surely."""

import math
from typing import NamedTuple

from pfmap_deap.experiments.statistics.significance import (
    MOST_FOR_ALL_PAIRS,
    Comparison,
    Entrant,
    compare,
    compare_within,
    contests,
    corrected,
)
from pfmap_deap.experiments.storage.results import Results


class Finding(NamedTuple):
    instance: str | None  # None over all instances
    best: Entrant
    runner_up: Entrant | None
    lead: Comparison | None  # of the best over the runner-up


def findings(results: Results) -> list[Finding]:
    found = []
    for instance, entrants in contests(results):
        ranked = sorted(entrants, key=lambda entrant: -entrant.score)
        if len(ranked) == 1:
            found.append(Finding(instance, ranked[0], None, None))
        elif ranked:
            found.append(Finding(instance, ranked[0], ranked[1], _lead(instance, ranked)))
    return found


def _lead(instance: str | None, ranked: list[Entrant]) -> Comparison | None:
    """The two were picked for their results, so p is corrected for every pair there is."""
    lead = compare(instance, ranked[0], ranked[1])
    if lead is None:
        return None
    if len(ranked) <= MOST_FOR_ALL_PAIRS:
        return compare_within(instance, ranked)[0]
    tests = math.comb(len(ranked), 2)
    return corrected(lead, min(lead.p * tests, 1.0), tests)
