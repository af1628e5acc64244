"""Resuming a Morris or Sobol design whose points were sampled by revision 1 of the samplers.

Revision 1 gave every Morris parameter four levels, and rounded the ranges of whole numbers. Fresh
sampling gives other points, which would drop the finished runs, so such a folder keeps its own.
The protocols here describe classes of higher layers, which this layer may not import.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, Self, TypeVar

from pfmap_deap.errors import InputError

UnitPoints = list[list[float]]


class _SampleLike(Protocol):
    @property
    def algorithm(self) -> str: ...
    @property
    def names(self) -> list[str]: ...
    @property
    def unit(self) -> UnitPoints: ...
    @property
    def keys(self) -> list[str]: ...
    @property
    def revision(self) -> int: ...


class _ScheduleLike(Protocol):
    @property
    def manifest(self) -> Any: ...
    def with_manifest(self, **changes: Any) -> Self: ...


_SampleT = TypeVar("_SampleT", bound=_SampleLike)
_ScheduleT = TypeVar("_ScheduleT", bound=_ScheduleLike)


def resume(
    fresh: _ScheduleT, stored: list[_SampleT], reschedule: Callable[[list[_SampleT]], _ScheduleT]
) -> _ScheduleT:
    """Return a schedule of the stored points if the experiment still gives their configurations.

    Otherwise return `fresh`. `reschedule` reads the experiment again with the given samples.
    """
    if not _has_revision_1(stored) or _keys(stored) == _keys(fresh.manifest.samples):
        return fresh
    try:
        with warnings.catch_warnings(action="ignore"):  # reading `fresh` has given them already
            resumed = reschedule(stored)
    except InputError:
        return fresh
    if _keys(resumed.manifest.samples) != _keys(stored):
        return fresh
    return resumed.with_manifest(samples=stored)


def stored_points(
    stored: Sequence[_SampleLike], axes: Mapping[str, Any], count: int
) -> tuple[list[dict[str, Any]], UnitPoints] | None:
    """Return the values and the unit points of a stored sample of these axes and this size."""
    for sample in stored:
        if sample.names == list(axes) and len(sample.unit) == count:
            return [_values_at(axes, point) for point in sample.unit], sample.unit
    return None


def cautions(manifest: Any) -> list[str]:
    """Return a warning if the manifest's points suffer from a fault of revision 1."""
    if not _has_revision_1(manifest.samples):
        return []
    swept = (value for one in manifest.configurations for value in one.swept.values())
    if manifest.design == "morris":
        fault = "skipped values of long lists, and depended on a list's order"
    elif any(type(value) is int for value in swept):
        fault = "gave the ends of a range of whole numbers half weight"
    else:
        return []
    return [
        f"These points were sampled by an earlier release, which {fault}. "
        "Run the experiment with --force to sample them afresh."
    ]


def _has_revision_1(samples: Sequence[_SampleLike]) -> bool:
    return any(sample.revision == 1 for sample in samples)


def _keys(samples: Sequence[_SampleLike]) -> dict[str, list[str]]:
    return {sample.algorithm: sample.keys for sample in samples}


def _values_at(axes: Mapping[str, Any], point: list[float]) -> dict[str, Any]:
    """Map a point of the unit cube to values. An axis is a list as written, or an interval."""
    values = {}
    for (name, axis), position in zip(axes.items(), point, strict=True):
        if isinstance(axis, list):
            values[name] = axis[min(int(position * len(axis)), len(axis) - 1)]
        else:
            values[name] = axis.at(position)
    return values
