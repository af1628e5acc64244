"""Morris and Sobol indices of an experiment's mean value."""

import warnings
from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.sampling import unit_problem
from pfmap_deap.experiments.statistics.inference import half_interval
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.extras import require

_RESAMPLES = 1000
# The widest half interval that can be read: of the variance, and of the largest mu*.
_WIDEST_SOBOL = 0.1
_WIDEST_MORRIS = 1 / 3
# With fewer samples, an interval may be narrow by chance.
_FEWEST_SAMPLES = 4


class Index(NamedTuple):
    parameter: str
    kind: str
    value: float
    half_interval: float  # at 95%
    too_wide: bool


def morris_indices(names: list[str], unit: Floats, response: Floats) -> list[Index]:
    """SALib divides every change by one step, but here steps differ."""
    steps = np.abs(np.diff(unit.reshape(-1, len(names) + 1, len(names)), axis=1))
    changes = np.abs(np.diff(response.reshape(-1, len(names) + 1), axis=1))
    effects = np.take_along_axis(changes, steps.argmax(axis=1), axis=1) / steps.max(axis=1)
    widest, few = _WIDEST_MORRIS * effects.mean(axis=0).max(), len(effects) < _FEWEST_SAMPLES
    halves = [half_interval(own) or 0.0 for own in effects.T]
    return [
        Index(name, "mu*", float(own.mean()), half, bool(few or half > widest))
        for name, own, half in zip(names, effects.T, halves, strict=True)
    ]


def sobol_indices(names: list[str], response: Floats) -> list[Index]:
    """There are none if the two base samples, which give the variance, have one value."""
    samples = response.reshape(-1, len(names) + 2)
    if np.ptp(samples[:, [0, -1]]) == 0:
        return []
    analyze = require("SALib.analyze.sobol", "sensitivity", "This report").analyze
    with warnings.catch_warnings(action="ignore"):
        found = analyze(
            unit_problem(names), response, calc_second_order=False, num_resamples=_RESAMPLES, seed=1
        )
    few = len(samples) < _FEWEST_SAMPLES
    return [
        Index(name, kind, float(value), float(half), bool(few or half > _WIDEST_SOBOL))
        for key, kind in (("S1", "first order"), ("ST", "total"))
        for name, value, half in zip(names, found[key], found[f"{key}_conf"], strict=True)
    ]


def sensitivity(results: Results, instance: str, algorithm: str | None) -> list[Index] | str:
    """The indices on one instance, or the reason why there are none.

    They rest on the repetitions that every point has finished, so that like is held against like.
    """
    manifest = results.manifest
    sample = next((s for s in manifest.samples if algorithm in (None, s.algorithm)), None)
    if sample is None:
        raise InputError("sensitivity indices need a morris or sobol design")
    by_key = {configuration.key: configuration for configuration in manifest.configurations}
    cells = [results.cell(instance, by_key[key]) for key in sample.keys]
    if None in cells:
        return "some points are infeasible"
    values = [{run.repetition: run.value for run in runs or ()} for runs in cells]
    common = sorted(set.intersection(*map(set, values)))
    if not common:
        return "some points have failed or not run"
    response = np.array([[own[repetition] for repetition in common] for own in values]).mean(axis=1)
    if np.ptp(response) == 0:
        return "all points give the same value"
    if manifest.design == "morris":
        indices = morris_indices(sample.names, np.array(sample.unit), response)
    else:
        indices = sobol_indices(sample.names, response)
    finite = np.isfinite([(index.value, index.half_interval) for index in indices]).all()
    return indices if indices and finite else "too few points differ"


def sampling_cautions(results: Results) -> list[str]:
    manifest, found = results.manifest, []
    has_whole = any(type(v) is int for one in manifest.configurations for v in one.swept.values())
    if any(one.revision == 1 for one in manifest.samples):
        fault = "gave the ends of a range of whole numbers half weight"
        if manifest.design == "morris":
            fault = "skipped values of long lists, and depended on a list's order"
        if manifest.design == "morris" or has_whole:
            found.append(
                f"These points were sampled by an earlier release, which {fault}. "
                "Run the experiment with --force to sample them afresh."
            )
    for sample in manifest.samples:
        wide: dict[str, None] = {}
        instances: dict[str, None] = {}
        for entry in manifest.instances:
            indices = sensitivity(results, entry.name, sample.algorithm)
            for index in [] if isinstance(indices, str) else indices:
                if index.too_wide:
                    wide[index.parameter] = instances[entry.name] = None
        if wide:
            found.append(
                f"Sensitivity of {sample.algorithm}: intervals are too wide to read for "
                f"{', '.join(wide)} on {', '.join(instances)}. Raise design.samples: four times "
                "as many halve an interval."
            )
    return found
