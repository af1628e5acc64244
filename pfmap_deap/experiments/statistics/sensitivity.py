"""Morris and Sobol indices, which say how much each swept parameter affects the mean value."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.axes import is_numeric
from pfmap_deap.experiments.design.sampling import unit_problem
from pfmap_deap.experiments.inference import half_interval
from pfmap_deap.experiments.statistics.main_effects import NOISE, common_values
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.extras import require
from pfmap_deap.migrations import samples_v1

_RESAMPLES = 1000
# The widest half interval that is still informative,
_WIDEST_SOBOL = 0.1  # as a share of the variance
_WIDEST_MORRIS = 1 / 3  # as a share of the largest mu*
# With fewer samples, an interval may be narrow by chance.
_FEWEST_SAMPLES = 4


# The kinds of index. `NOISE` is one too: the μ* or total index of a parameter without effect.
MU_STAR = "mu*"
MU = "mu"
SIGMA = "sigma"
FIRST_ORDER = "first order"
TOTAL = "total"


class SensitivityIndex(NamedTuple):
    """One index of one parameter."""

    parameter: str
    kind: str
    value: float
    half_interval: float | None = None  # at 95%
    too_wide: bool = False  # whether the interval is too wide to conclude anything
    within_noise: bool = False  # whether the index cannot be told from that of noise alone

    @property
    def is_overall(self) -> bool:
        """Whether it takes in all that the parameter does, alone and with others."""
        return self.kind in (MU_STAR, TOTAL)


def morris_indices(
    settings: Mapping[str, list[Any]], unit: Floats, values: Floats
) -> list[SensitivityIndex]:
    """Return each parameter's μ*, then μ and σ of those that are numbers, then the noise.

    `settings` has each parameter's value at each point of `unit`, and `values` the outcomes by
    point and repetition. SALib cannot do this, because it assumes that all steps have one length.
    """
    shape = (-1, len(settings) + 1)  # by trajectory and point
    # By trajectory and step, and then by parameter or repetition. Each step changes one parameter.
    steps = np.abs(np.diff(unit.reshape(*shape, len(settings)), axis=1))
    changes = np.diff(values.reshape(*shape, values.shape[1]), axis=1)
    trajectories = np.arange(len(steps))
    indices = []
    for column, (name, own) in enumerate(settings.items()):
        step = steps[:, :, column].argmax(axis=1)
        # The elementary effects, by trajectory and repetition.
        effects = changes[trajectories, step] / steps[trajectories, step, column, None]
        means = effects.mean(axis=1)
        mu_star, half = float(np.abs(means).mean()), half_interval(np.abs(means)) or 0.0
        is_noise = _is_within_noise(effects)
        indices.append(SensitivityIndex(name, MU_STAR, mu_star, half, within_noise=is_noise))
        if is_numeric(own) and len(means) > 1:
            rises = np.diff(np.reshape(own, shape), axis=1)[trajectories, step]
            signed = means * np.sign(rises)
            indices.append(SensitivityIndex(name, MU, float(signed.mean()), half_interval(signed)))
            indices.append(SensitivityIndex(name, SIGMA, float(signed.std(ddof=1))))
        if values.shape[1] > 1:
            indices.append(SensitivityIndex(name, NOISE, float(_noise_sizes(effects).mean())))
    indices.sort(key=lambda one: (MU_STAR, MU, SIGMA, NOISE).index(one.kind))
    widest = _WIDEST_MORRIS * max(one.value for one in indices if one.kind == MU_STAR)
    return _with_wide_marked(indices, widest, len(steps))


def sobol_indices(names: list[str], values: Floats) -> list[SensitivityIndex]:
    """Return each parameter's first-order index, then each one's total index, then the noise.

    `values` has the outcomes by point and repetition. There are no indices if the two base
    samples, which give the variance, have a single value.
    """
    # By sample, point and repetition. The first and the last point are those of the base samples.
    samples = values.reshape(-1, len(names) + 2, values.shape[1])
    variance = samples[:, [0, -1]].mean(axis=2).var()
    if variance == 0:
        return []
    analyze = require("SALib.analyze.sobol", "sensitivity", "This report").analyze
    with warnings.catch_warnings(action="ignore"):
        options = {"calc_second_order": False, "num_resamples": _RESAMPLES, "seed": 1}
        found = analyze(unit_problem(names), values.mean(axis=1), **options)
    first_order, total, noise = [], [], []
    for column, name in enumerate(names):
        s1, s1_half, st, st_half = (
            float(found[key][column]) for key in ("S1", "S1_conf", "ST", "ST_conf")
        )
        changes = samples[:, column + 1] - samples[:, 0]
        is_noise = _is_within_noise(changes)
        first_order.append(SensitivityIndex(name, FIRST_ORDER, s1, s1_half))
        total.append(SensitivityIndex(name, TOTAL, st, st_half, within_noise=is_noise))
        if values.shape[1] > 1:
            # A total index is half the mean square of the changes, over the variance.
            mean_square = changes.var(axis=1, ddof=1).mean() / values.shape[1]
            noise.append(SensitivityIndex(name, NOISE, float(mean_square / 2 / variance)))
    return _with_wide_marked([*first_order, *total, *noise], _WIDEST_SOBOL, len(samples))


def _noise_sizes(changes: Floats) -> Floats:
    """How large each step's mean change would be from noise alone, by its repetitions' spread."""
    repetitions = changes.shape[1]
    # A sample's standard deviation is too low on average, by this factor.
    bias = math.sqrt(2 / (repetitions - 1)) * math.exp(
        math.lgamma(repetitions / 2) - math.lgamma((repetitions - 1) / 2)
    )
    standard_errors = changes.std(axis=1, ddof=1) / bias / math.sqrt(repetitions)
    return np.asarray(standard_errors * math.sqrt(2 / math.pi))  # the mean size of a normal error


def _is_within_noise(changes: Floats) -> bool:
    """Whether the 95% interval of the mean changes' excess over noise reaches down to 0.

    `changes` is by step and repetition. One repetition says nothing of the noise.
    """
    if changes.shape[1] < 2:
        return False
    excess = np.abs(changes.mean(axis=1)) - _noise_sizes(changes)
    return bool(excess.mean() <= (half_interval(excess) or 0.0))


def _with_wide_marked(
    indices: list[SensitivityIndex], widest: float, samples: int
) -> list[SensitivityIndex]:
    def is_too_wide(index: SensitivityIndex) -> bool:
        if index.half_interval is None or index.kind == MU:
            return False
        return samples < _FEWEST_SAMPLES or index.half_interval > widest

    return [one._replace(too_wide=is_too_wide(one)) for one in indices]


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
    by_key = {one.key: one for one in manifest.configurations}
    points = [by_key[key] for key in sample.keys]
    values = common_values(results, instance, points)
    if isinstance(values, str):
        return values
    if np.ptp(values.mean(axis=1)) == 0:
        return "all points give the same value"
    if manifest.design == "morris":
        settings = {name: [one.swept.get(name) for one in points] for name in sample.names}
        indices = morris_indices(settings, np.array(sample.unit), values)
    else:
        indices = sobol_indices(sample.names, values)
    are_finite = np.isfinite([(one.value, one.half_interval or 0) for one in indices]).all()
    return indices if indices and are_finite else "too few points differ"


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
