"""Paired tests between configurations."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from pfmap_deap.arrays import Floats
from pfmap_deap.experiments.results import Results

LEVEL = 0.05
ALL_INSTANCES = "all (share of best)"
# With more configurations than this, each is tested only against the first.
_MOST_FOR_ALL_PAIRS = 6
# Ties in so few pairs need every sign enumerated. SciPy does the same, far more slowly.
_MOST_ENUMERATED = 13


class Comparison(NamedTuple):
    instance: str
    first: str
    second: str
    pairs: int
    mean_difference: float
    effect_size: float  # matched-pairs rank-biserial correlation, from -1 to 1
    p: float
    p_holm: float
    verdict: str


def signed_rank(differences: Floats) -> tuple[float, float]:
    """The effect size and two-sided p of Wilcoxon's test. Equal samples give 0 and 1."""
    unequal = differences[differences != 0]
    if unequal.size == 0:
        return 0.0, 1.0
    signed = np.sign(unequal) * stats.rankdata(np.abs(unequal))
    effect = float(signed.sum() / np.abs(signed).sum())
    if unequal.size > _MOST_ENUMERATED:
        return effect, float(stats.wilcoxon(unequal).pvalue)
    sums = np.zeros(1)
    for rank in signed:
        sums = np.concatenate([sums + rank, sums - rank])
    return effect, float(np.mean(np.abs(sums) >= abs(signed.sum())))


def holm(p_values: Sequence[float]) -> Floats:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def compare_all(results: Results) -> list[Comparison]:
    """Holm's correction is applied within each instance, and within the rows over all instances."""
    found = []
    for instance, samples in _samples(results):
        titles = list(samples)
        most = len(titles) - 1 if len(titles) > _MOST_FOR_ALL_PAIRS else None
        couples = itertools.islice(itertools.combinations(titles, 2), most)
        rows = []
        for first, second in couples:
            both = sorted(samples[first].keys() & samples[second].keys())
            differences = np.round([samples[first][k] - samples[second][k] for k in both], 9)
            if both:
                figures = (len(both), float(differences.mean()), *signed_rank(differences))
                rows.append(Comparison(instance, first, second, *figures, 1.0, ""))
        adjusted = holm([row.p for row in rows]).tolist()
        for row, p in zip(rows, adjusted, strict=True):
            found.append(row._replace(p_holm=p, verdict=_verdict(row, p, len(rows))))
    return found


def _verdict(row: Comparison, p_holm: float, tests: int) -> str:
    if p_holm < LEVEL:
        return "first is better" if row.effect_size > 0 else "second is better"
    # Even if all pairs agreed, so few could not reach the level among this many tests.
    return "too few pairs" if tests * 2 * 0.5**row.pairs >= LEVEL else "no difference shown"


def _samples(results: Results) -> Iterator[tuple[str, dict[str, dict[int, float]]]]:
    """Per configuration, its values by what pairs them: the instance, or the repetition's seed."""
    configurations, (instances, shares) = results.manifest.configurations, results.ranking
    titles = [results.title(configuration) for configuration in configurations]
    if len(instances) > 1:
        columns = zip(titles, shares.T.tolist(), strict=True)
        yield ALL_INSTANCES, {title: dict(enumerate(column)) for title, column in columns}
    for entry in results.manifest.instances:
        cells = zip(titles, (results.cell(entry.name, c) for c in configurations), strict=True)
        yield entry.name, {t: {r.repetition: r.value for r in runs} for t, runs in cells if runs}
