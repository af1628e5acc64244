"""The effect of each configuration: its paired difference from the baseline."""

import math
from typing import NamedTuple

from pfmap_deap.experiments.design.manifest import Configuration
from pfmap_deap.experiments.inference import LEVEL, PairedTest, holm, paired_test, pairs_needed
from pfmap_deap.experiments.storage.scores import ScoredRuns

EFFECT_COLUMNS = [
    "instance",
    "configuration",
    "baseline",
    "difference",
    "low",
    "high",
    "p",
    "verdict",
]
# The verdicts.
BETTER = "better"
WORSE = "worse"
UNDECIDED = "undecided"
EQUAL = "equal in every pair"
TOO_FEW = "too few pairs"
MISSING = "runs are missing"
INFEASIBLE = "infeasible"


class Effect(NamedTuple):
    """One configuration against the baseline, on one instance."""

    instance: str
    configuration: Configuration
    test: PairedTest | None  # of the configuration minus the baseline; None without pairs
    p: float  # corrected by Holm's method, for the comparisons with the baseline on this instance
    tests: int  # how many those are
    verdict: str

    @property
    def difference(self) -> float:
        return self.test.mean_difference if self.test else math.nan

    @property
    def interval(self) -> tuple[float, float]:
        """The ends of the difference's 95% interval, which are NaN for under two pairs."""
        if self.test is None or self.test.half_interval is None:
            return math.nan, math.nan
        return self.difference - self.test.half_interval, self.difference + self.test.half_interval

    @property
    def is_decided(self) -> bool:
        return self.verdict in (BETTER, WORSE)

    @property
    def repetitions_to_decide(self) -> int | None:
        is_open = self.verdict in (UNDECIDED, TOO_FEW)
        return self.test.pairs_to_decide(self.tests) if self.test and is_open else None

    def row(self, runs: ScoredRuns) -> list[str | float]:
        """Its entries under `EFFECT_COLUMNS`."""
        names = (self.instance, runs.title(self.configuration), runs.title(runs.baseline))
        return [*names, self.difference, *self.interval, self.p, self.verdict]


def effects(runs: ScoredRuns) -> list[Effect]:
    """Return an effect for each instance and each configuration other than the baseline."""
    return [one for entry in runs.manifest.instances for one in _effects_on(runs, entry.name)]


def _effects_on(runs: ScoredRuns, instance: str) -> list[Effect]:
    baseline = runs.baseline
    others = [one for one in runs.manifest.configurations if one.key != baseline.key]
    of_baseline = runs.due_values(instance, baseline)
    tests = [paired_test(runs.due_values(instance, one), of_baseline) for one in others]
    raw_p = [test.p for test in tests if test]
    corrected_p = iter(holm(raw_p).tolist())

    found = []
    for configuration, test in zip(others, tests, strict=True):
        pair = (configuration, baseline)
        p = next(corrected_p) if test else math.nan
        if any(runs.runs_of(instance, one) is None for one in pair):
            verdict = INFEASIBLE
        elif test is None or any(runs.is_behind(instance, one) for one in pair):
            verdict = MISSING
        else:
            verdict = _verdict(test, p, len(raw_p), runs.measure.sign)
        found.append(Effect(instance, configuration, test, p, len(raw_p), verdict))
    return found


def _verdict(test: PairedTest, p: float, tests: int, sign: int) -> str:
    # The test goes by ranks, and a few large differences may pull the mean the other way.
    if p < LEVEL and test.effect_size * test.mean_difference > 0:
        return BETTER if sign * test.mean_difference > 0 else WORSE
    if test.pairs > 1 and not test.mean_difference and not test.deviation:
        return EQUAL
    return TOO_FEW if test.pairs < pairs_needed(tests) else UNDECIDED
