"""Morris and Sobol indices of an experiment's mean value, through SALib."""

import warnings
from typing import NamedTuple

import numpy as np

from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design import MORRIS_LEVELS, unit_problem
from pfmap_deap.experiments.results import Results, mean_value
from pfmap_deap.extras import require

_KINDS = {"morris": {"mu_star": "mu*"}, "sobol": {"S1": "first order", "ST": "total"}}


class Index(NamedTuple):
    parameter: str
    kind: str
    value: float
    half_interval: float  # at 95%, by bootstrap


def sensitivity(results: Results, instance: str, algorithm: str | None) -> list[Index] | str:
    """The indices on one instance, or the reason why there are none."""
    manifest = results.manifest
    sample = next((s for s in manifest.samples if algorithm in (None, s.algorithm)), None)
    if sample is None:
        raise InputError("sensitivity indices need a morris or sobol design")
    by_key = {configuration.key: configuration for configuration in manifest.configurations}
    cells = [results.cell(instance, by_key[key]) for key in sample.keys]
    if None in cells:
        return "some points are infeasible"
    if not all(cells):
        return "some points have not run"
    response = np.array([mean_value(runs) for runs in cells])
    if np.ptp(response) == 0:
        return "all points give the same value"
    module = require(f"SALib.analyze.{manifest.design}", "sensitivity", "This report")
    problem = unit_problem(sample.names)
    with warnings.catch_warnings(action="ignore"):
        if manifest.design == "morris":
            points = np.array(sample.unit)
            found = module.analyze(problem, points, response, num_levels=MORRIS_LEVELS, seed=1)
        else:
            found = module.analyze(problem, response, calc_second_order=False, seed=1)
    indices = [
        Index(name, kind, float(found[key][i]), float(found[f"{key}_conf"][i]))
        for key, kind in _KINDS[manifest.design].items()
        for i, name in enumerate(sample.names)
    ]
    finite = np.isfinite([index[2:] for index in indices]).all()
    return indices if finite else "too few points differ"
