"""How the measure depends on the swept parameters, in words."""

from collections.abc import Mapping, Sequence

import numpy as np

from pfmap_deap.experiments.design.axes import is_numeric
from pfmap_deap.experiments.inference import LEVEL
from pfmap_deap.experiments.statistics.main_effects import MainEffect, main_effects, swept_families
from pfmap_deap.experiments.statistics.sensitivity import MU, SensitivityIndex
from pfmap_deap.experiments.storage.results import Results
from pfmap_deap.wording import listed

_RISES = "rises with"
_FALLS = "falls with"
_DEPENDS = "depends on"
_WITHIN_NOISE = "within noise"
_NO_EFFECT = "without effect"
_NO_MEAN_EFFECT = "within noise on average"


def sampled_trends(results: Results, indices: Sequence[SensitivityIndex]) -> str:
    """Describe Morris or Sobol indices, with the parameter that matters most first."""
    signed = {one.parameter: one for one in indices if one.kind == MU}
    trends = {}
    for index in sorted((one for one in indices if one.is_overall), key=lambda one: -one.value):
        mu = signed.get(index.parameter)
        if not index.value:
            trends[index.parameter] = _NO_EFFECT
        elif index.within_noise:
            trends[index.parameter] = _WITHIN_NOISE
        elif mu and mu.half_interval is not None and abs(mu.value) > mu.half_interval:
            trends[index.parameter] = _RISES if mu.value > 0 else _FALLS
        else:
            trends[index.parameter] = _DEPENDS
    return _sentence(results, trends)


def grid_trends(results: Results, instance: str) -> str:
    """Describe the main effects of one algorithm's grid. Anything else gets no sentence."""
    families = {one.family for one in results.manifest.configurations}
    if len(families) > 1 or not swept_families(results):
        return ""
    effects = main_effects(results, instance, None)
    if isinstance(effects, str) or any(one.p is None for one in effects):
        return ""
    effects.sort(key=lambda one: -np.ptp(one.means))
    text = _sentence(results, {one.parameter: _trend(one) for one in effects})
    return f"{text[0].upper()}{text[1:]}."


def _trend(effect: MainEffect) -> str:
    if effect.p is None or effect.p >= LEVEL:
        return _NO_MEAN_EFFECT
    steps = np.diff(effect.means)
    if is_numeric(effect.levels) and (steps >= 0).all():
        return _RISES
    if is_numeric(effect.levels) and (steps <= 0).all():
        return _FALLS
    return _DEPENDS


def _sentence(results: Results, trends: Mapping[str, str]) -> str:
    """It has neither a capital nor a full stop."""

    def names_with(trend: str) -> list[str]:
        return [name for name in trends if trends[name] == trend]

    acting = [
        f"{trend} {listed(names)}"
        for trend in dict.fromkeys(trends.values())
        if trend in (_RISES, _FALLS, _DEPENDS) and (names := names_with(trend))
    ]
    clauses = [f"{results.measure.name} {', and '.join(acting)}"] if acting else []
    for trend in (_WITHIN_NOISE, _NO_MEAN_EFFECT, _NO_EFFECT):
        if names := names_with(trend):
            subject = listed(names) if clauses else f"the swept {listed(names)}"
            clauses.append(f"{subject} {'is' if len(names) == 1 else 'are'} {trend}")
    return "; ".join(clauses)
