"""From a file's `[parameters]`, `[sweep]` and `[design]` to the values of each configuration."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from pfmap_deap.engine.parameters import EMPTY, Parameter, Parameters
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.axes import Axis, Interval
from pfmap_deap.experiments.design.keys import is_plain, shown
from pfmap_deap.experiments.design.sampling import Points, Values, check_size, sample
from pfmap_deap.experiments.design.spec import Range, Spec
from pfmap_deap.files.documents import naming, validate


class Tables:
    """`[parameters]` and `[sweep]`. A key applies to each algorithm that can have it."""

    def __init__(self, spec: Spec, algorithms: Mapping[str, Parameters]) -> None:
        self._spec, self._algorithms = spec, algorithms
        self._known = {name: self._possible(name) for name in algorithms}
        known = {key: None for own in self._known.values() for key in own}
        for title in ("parameters", "sweep"):
            for key in self._table(title, None).keys() - known.keys():
                hint = list(algorithms.values())[-1].hint(str(key), known)
                raise InputError(
                    f"{title}.{key}: is no parameter of {' or '.join(algorithms)}; {hint}"
                )
            for name, own in self._known.items():
                for key in self._table(title, name).keys() - own.keys():
                    hint = algorithms[name].hint(str(key), own)
                    raise InputError(f"{title}.{name}.{key}: unknown key; {hint}")

    def fixed(self, algorithm: str) -> Values:
        return self._entries("parameters", algorithm)

    def axes(self, algorithm: str) -> dict[str, Axis]:
        axes: dict[str, Axis] = {}
        for name, axis in self._entries("sweep", algorithm).items():
            with naming(f"sweep.{name}"):
                if isinstance(axis, dict):
                    ends = validate(Range, axis)
                    whole = _is_whole(self._known[algorithm][name], axis)
                    axes[name] = Interval(ends.low, ends.high, ends.log, whole)
                elif not isinstance(axis, list) or not axis:
                    raise InputError(
                        "should be a list of values; a fixed one goes under [parameters]"
                    )
                elif len(set(map(repr, axis))) < len(axis):
                    raise InputError("lists a value twice")
                else:
                    axes[name] = axis
        return axes

    def label(self, algorithm: str, name: str, value: Any) -> Any:
        """A swept value as tables show it. Functions of one name are numbered."""
        label = shown(value)
        if not is_plain(value):
            axis = self._entries("sweep", algorithm)[name]
            alike = [one is value for one in axis if shown(one) == label]
            label = f"{label}-{alike.index(True) + 1}" if alike.index(True) else label
        return str(label) if isinstance(label, list | dict) else label

    def _table(self, title: str, algorithm: str | None) -> Values:
        """`[title.algorithm]`, or the rest of `[title]`."""
        table: Values = getattr(self._spec, title)
        if algorithm is None:
            return {key: value for key, value in table.items() if key not in self._algorithms}
        own = table.get(algorithm, {})
        if not isinstance(own, dict):
            raise InputError(f"{title}.{algorithm}: should be a table of parameters")
        return own

    def _entries(self, title: str, algorithm: str) -> Values:
        shared = self._table(title, None).items()
        known = self._known[algorithm]
        return {key: value for key, value in shared if key in known} | self._table(title, algorithm)

    def _possible(self, algorithm: str) -> dict[str, Parameter]:
        fixed, swept = (
            self._table(title, None) | self._table(title, algorithm)
            for title in ("parameters", "sweep")
        )
        listed = [(n, v) for n, axis in swept.items() if isinstance(axis, list) for v in axis]
        with naming(f"{algorithm} parameters"):
            return self._algorithms[algorithm].possible([*fixed.items(), *listed])


def _is_whole(parameter: Parameter, ends: Mapping[str, Any]) -> bool:
    """As it is annotated; or else if its default and both ends are written as whole numbers."""
    if parameter.kinds:
        return int in parameter.kinds and float not in parameter.kinds
    known = [] if parameter.default in (EMPTY, None) else [parameter.default]
    return all(type(value) is int for value in (ends["low"], ends["high"], *known))


def design_points(spec: Spec, axes: dict[str, Axis]) -> Points:
    kind = spec.design.kind
    if not axes:
        return Points([{}], [])
    if kind in ("morris", "sobol"):
        return sample(spec, axes)
    lists = {name: axis for name, axis in axes.items() if isinstance(axis, list)}
    for name in axes.keys() - lists.keys():
        raise InputError(
            f"sweep.{name}: a {kind} design needs a list; ranges are for morris and sobol"
        )
    if kind == "one-at-a-time":
        check_size(1 + sum(map(len, lists.values())))
        return Points([{}, *({name: v} for name, axis in lists.items() for v in axis)], [])
    check_size(math.prod(map(len, lists.values())))
    return Points(
        [dict(zip(lists, v, strict=True)) for v in itertools.product(*lists.values())], []
    )
