"""Morris and Sobol indices, which say how much each swept parameter affects the mean value."""

import warnings
from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.manifest import Sample
from pfmap_deap.experiments.design.sampling import unit_problem
from pfmap_deap.experiments.inference import half_interval
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.extras import require
from pfmap_deap.migrations import samples_v1

_RESAMPLES = 1000
# The widest half interval that is still informative,
_WIDEST_SOBOL = 0.1  # as a share of the variance
_WIDEST_MORRIS = 1 / 3  # as a share of the largest mu*
# With fewer samples, an interval may be narrow by chance.
_FEWEST_SAMPLES = 4


class SensitivityIndex(NamedTuple):
    """One index of one parameter."""

    parameter: str
    kind: str  # "mu*", "first order" or "total"
    value: float
    half_interval: float  # at 95%
    too_wide: bool  # whether the interval is too wide to conclude anything


def morris_indices(names: list[str], unit: Floats, response: Floats) -> list[SensitivityIndex]:
    """Return each parameter's mu*, the mean of its absolute elementary effects.

    `response` holds the mean value at each point of `unit`. SALib cannot do this, because it
    assumes that all steps have the same length.
    """
    trajectory_length = len(names) + 1
    # By trajectory, step and parameter. Each step changes one parameter.
    steps = np.abs(np.diff(unit.reshape(-1, trajectory_length, len(names)), axis=1))
    changes = np.abs(np.diff(response.reshape(-1, trajectory_length), axis=1))
    # By trajectory and parameter.
    effects = np.take_along_axis(changes, steps.argmax(axis=1), axis=1) / steps.max(axis=1)
    widest = _WIDEST_MORRIS * effects.mean(axis=0).max()
    has_few_samples = len(effects) < _FEWEST_SAMPLES
    indices = []
    for name, own_effects in zip(names, effects.T, strict=True):
        half = half_interval(own_effects) or 0.0
        too_wide = bool(has_few_samples or half > widest)
        indices.append(SensitivityIndex(name, "mu*", float(own_effects.mean()), half, too_wide))
    return indices


def sobol_indices(names: list[str], response: Floats) -> list[SensitivityIndex]:
    """Return each parameter's first-order index, and then each one's total index.

    There are none if the two base samples, which give the variance, have a single value.
    """
    samples = response.reshape(-1, len(names) + 2)
    if np.ptp(samples[:, [0, -1]]) == 0:
        return []
    analyze = require("SALib.analyze.sobol", "sensitivity", "This report").analyze
    with warnings.catch_warnings(action="ignore"):
        found = analyze(
            unit_problem(names), response, calc_second_order=False, num_resamples=_RESAMPLES, seed=1
        )
    has_few_samples = len(samples) < _FEWEST_SAMPLES
    indices = []
    for key, kind in (("S1", "first order"), ("ST", "total")):
        for name, value, half in zip(names, found[key], found[f"{key}_conf"], strict=True):
            too_wide = bool(has_few_samples or half > _WIDEST_SOBOL)
            indices.append(SensitivityIndex(name, kind, float(value), float(half), too_wide))
    return indices


def sensitivity(
    results: Results, instance: str, algorithm: str | None
) -> list[SensitivityIndex] | str:
    """Return the indices on one instance, or the reason why there are none.

    Without an `algorithm`, they are those of the first that has a sampled design.
    """
    manifest = results.manifest
    sample = next((one for one in manifest.samples if algorithm in (None, one.algorithm)), None)
    if sample is None:
        raise InputError("sensitivity indices need a morris or sobol design")
    response = _response(results, instance, sample)
    if isinstance(response, str):
        return response
    if np.ptp(response) == 0:
        return "all points give the same value"
    if manifest.design == "morris":
        indices = morris_indices(sample.names, np.array(sample.unit), response)
    else:
        indices = sobol_indices(sample.names, response)
    are_finite = np.isfinite([(index.value, index.half_interval) for index in indices]).all()
    return indices if indices and are_finite else "too few points differ"


def _response(results: Results, instance: str, sample: Sample) -> Floats | str:
    """Return each point's mean value, or the reason why some point has none.

    Only repetitions that every point has finished are used, so that all means have the same seeds.
    """
    by_key = {one.key: one for one in results.manifest.configurations}
    values_by_point = []
    for key in sample.keys:
        runs = results.runs_of(instance, by_key[key])
        if runs is None:
            return "some points are infeasible"
        values = results.run_counts(instance, by_key[key]).values
        finished = [run.repetition for run in runs if run.repetition in values]
        values_by_point.append({repetition: values[repetition] for repetition in finished})
    common = sorted(set.intersection(*map(set, values_by_point)))
    if not common:
        return "some points have failed or not run"
    table = np.array([[values[repetition] for repetition in common] for values in values_by_point])
    return np.asarray(table.mean(axis=1))


def sampling_cautions(results: Results) -> list[str]:
    """Return warnings about indices that should not be trusted."""
    cautions = samples_v1.cautions(results.manifest)
    for sample in results.manifest.samples:
        if caution := _wide_intervals_caution(results, sample.algorithm):
            cautions.append(caution)
    return cautions


def _wide_intervals_caution(results: Results, algorithm: str) -> str | None:
    parameters = []
    instances = []
    for entry in results.manifest.instances:
        indices = sensitivity(results, entry.name, algorithm)
        if isinstance(indices, str):
            continue
        if too_wide := [index.parameter for index in indices if index.too_wide]:
            parameters += too_wide
            instances.append(entry.name)
    if not parameters:
        return None
    return (
        f"Sensitivity of {algorithm}: intervals are too wide to read for "
        f"{', '.join(dict.fromkeys(parameters))} on {', '.join(instances)}. Raise design.samples: "
        "four times as many halve an interval."
    )
