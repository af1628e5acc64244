"""From a file's `[parameters]`, `[sweep]` and `[design]` to the values of each configuration."""

import itertools
import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from pfmap_deap import limits
from pfmap_deap.algorithms.job import find_algorithm
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.spec import Range, Spec
from pfmap_deap.extras import require
from pfmap_deap.files.documents import naming, suggestion, validate

Values = dict[str, Any]
Axis = list[Any] | Range
MORRIS_LEVELS = 4


class Points(NamedTuple):
    """Swept values per point. `unit` holds the points in the unit cube, for sampled designs."""

    values: list[Values]
    unit: list[list[float]]


def table_for(spec: Spec, title: str, algorithm: str) -> Values:
    """The entries of `[title]` that an algorithm has, and those of `[title.algorithm]`."""
    table: Mapping[str, Any] = getattr(spec, title)
    fields = {name: find_algorithm(name).parameters.model_fields for name in spec.algorithms}
    known = dict.fromkeys(key for own in fields.values() for key in own)
    for key in table.keys() - known.keys() - fields.keys():
        raise InputError(
            f"{title}.{key}: is no parameter of {' or '.join(fields)}; {suggestion(key, known)}"
        )
    own = table.get(algorithm, {})
    if not isinstance(own, dict):
        raise InputError(f"{title}.{algorithm}: should be a table of parameters")
    for key in own.keys() - fields[algorithm].keys():
        raise InputError(
            f"{title}.{algorithm}.{key}: unknown key; {suggestion(key, fields[algorithm])}"
        )
    return {key: value for key, value in table.items() if key in fields[algorithm]} | own


def axes_for(spec: Spec, algorithm: str) -> dict[str, Axis]:
    axes: dict[str, Axis] = {}
    for name, axis in table_for(spec, "sweep", algorithm).items():
        with naming(f"sweep.{name}"):
            if isinstance(axis, dict):
                axes[name] = validate(Range, axis)
            elif not isinstance(axis, list) or not axis:
                raise InputError("should be a list of values; a fixed one goes under [parameters]")
            elif len(set(map(repr, axis))) < len(axis):
                raise InputError("lists a value twice")
            else:
                axes[name] = axis
    return axes


def is_whole(algorithm: str, name: str) -> bool:
    field = find_algorithm(algorithm).parameters.model_json_schema()["properties"][name]
    return any(kind.get("type") == "integer" for kind in field.get("anyOf", [field]))


def design_points(spec: Spec, algorithm: str) -> Points:
    axes, kind = axes_for(spec, algorithm), spec.design.kind
    if not axes:
        return Points([{}], [])
    if kind in ("morris", "sobol"):
        return _sample(spec, algorithm, axes)
    lists = {name: axis for name, axis in axes.items() if isinstance(axis, list)}
    for name in axes.keys() - lists.keys():
        raise InputError(
            f"sweep.{name}: a {kind} design needs a list; ranges are for morris and sobol"
        )
    if kind == "one-at-a-time":
        _check_size(1 + sum(map(len, lists.values())))
        return Points([{}, *({name: v} for name, axis in lists.items() for v in axis)], [])
    _check_size(math.prod(map(len, lists.values())))
    return Points(
        [dict(zip(lists, v, strict=True)) for v in itertools.product(*lists.values())], []
    )


def unit_problem(names: list[str]) -> dict[str, Any]:
    return {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}


def _check_size(configurations: int) -> None:
    limits.check_count("sweep: configurations", configurations, limits.MAX_CONFIGURATIONS)


def _sample(spec: Spec, algorithm: str, axes: dict[str, Axis]) -> Points:
    kind, samples = spec.design.kind, spec.design.samples
    _check_size(samples * (len(axes) + (1 if kind == "morris" else 2)))
    if kind == "sobol" and samples & (samples - 1):
        raise InputError(f"design.samples: Sobol's sequence needs a power of 2, not {samples}")
    sampler = require(f"SALib.sample.{kind}", "sensitivity", f"A {kind} design")
    options = {"num_levels": MORRIS_LEVELS} if kind == "morris" else {"calc_second_order": False}
    with warnings.catch_warnings(action="ignore"):
        unit = sampler.sample(unit_problem(list(axes)), samples, seed=spec.seed + 1, **options)
    whole = {name: is_whole(algorithm, name) for name in axes}
    values = [
        {name: _at(axes[name], u, whole[name]) for name, u in zip(axes, point, strict=True)}
        for point in unit.tolist()
    ]
    return Points(values, unit.tolist())


def _at(axis: Axis, position: float, whole: bool) -> Any:
    if isinstance(axis, list):
        return axis[min(int(position * len(axis)), len(axis) - 1)]
    if axis.log:
        value = axis.low * (axis.high / axis.low) ** position
    else:
        value = axis.low + (axis.high - axis.low) * position
    return round(value) if whole else float(f"{value:.4g}")
