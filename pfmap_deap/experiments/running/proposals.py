"""Asking Optuna for points of a sweep, none of which has been tried before."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pfmap_deap.experiments.design.axes import Axis, Interval
from pfmap_deap.experiments.design.manifest import ParameterValues

# After so many proposals of known points, an untried one is chosen at random.
_MOST_REPEATS = 10
# A sweep with at most so many points is searched through for one, and a larger one is sampled.
_MOST_LISTED_POINTS = 20_000
_MOST_DRAWS = 1000


class PointProposer:
    """Call `propose` and `report` in turn. Points are the same if `key_of` says so."""

    def __init__(
        self,
        optuna: Any,
        axes: Mapping[str, Axis],
        seed: int,
        key_of: Callable[[ParameterValues], str],
    ) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        sampler = optuna.samplers.TPESampler(seed=seed % 2**32)
        self._study = optuna.create_study(direction="maximize", sampler=sampler)
        self._axes = axes
        self._key_of = key_of
        self._scores: dict[str, float | None] = {}  # by key
        self._random_points = self._in_random_order(np.random.default_rng(seed))
        self._open_trial: Any = None
        self._open_key = ""

    def exclude(self, key: str, score: float | None) -> None:
        """Take note of a point that has been tried apart from the search."""
        self._scores[key] = score

    def propose(self) -> ParameterValues | None:
        """Return an untried point, or None if there is none."""
        for _ in range(_MOST_REPEATS):
            values = self._ask()
            if self._open_key not in self._scores:
                return values
            self.report(self._scores[self._open_key])
        for point in self._random_points:
            if self._key_of(self._values_at(point)) not in self._scores:
                self._study.enqueue_trial(point)
                return self._ask()
        return None

    def report(self, score: float | None) -> None:
        """Give the last point's score. A point without one counts as worse than all others."""
        self._scores[self._open_key] = score
        if score is None:
            score = min([0.0, *(one for one in self._scores.values() if one is not None)])
        self._study.tell(self._open_trial, score)

    def _ask(self) -> ParameterValues:
        trial = self._open_trial = self._study.ask()
        point = {name: _suggest(trial, name, axis) for name, axis in self._axes.items()}
        values = self._values_at(point)
        self._open_key = self._key_of(values)
        return values

    def _values_at(self, point: Mapping[str, float]) -> ParameterValues:
        """In a point as Optuna has it, a listed value is given by its index."""
        values = {}
        for name, axis in self._axes.items():
            if isinstance(axis, Interval):
                values[name] = point[name] if axis.whole else axis.rounded(point[name])
            else:
                values[name] = axis[int(point[name])]
        return values

    def _in_random_order(self, rng: np.random.Generator) -> Iterator[dict[str, float]]:
        choices = [_choices(axis) for axis in self._axes.values()]
        if math.prod(map(len, choices)) <= _MOST_LISTED_POINTS:
            points = list(itertools.product(*choices))
            for index in rng.permutation(len(points)):
                yield dict(zip(self._axes, points[index], strict=True))
        else:
            for _ in range(_MOST_DRAWS):
                drawn = [own[int(rng.integers(len(own)))] for own in choices]
                yield dict(zip(self._axes, drawn, strict=True))


def _choices(axis: Axis) -> Sequence[float]:
    """What Optuna may choose on an axis. Of a range of real numbers, this is a fine grid."""
    if not isinstance(axis, Interval):
        return range(len(axis))
    if axis.whole:
        return range(round(axis.low), round(axis.high) + 1)
    return [axis.at(position) for position in np.linspace(0, 1, _MOST_DRAWS).tolist()]


def _suggest(trial: Any, name: str, axis: Axis) -> Any:
    if not isinstance(axis, Interval):
        return trial.suggest_categorical(name, range(len(axis)))
    if axis.whole:
        return trial.suggest_int(name, round(axis.low), round(axis.high), log=axis.log)
    return trial.suggest_float(name, axis.low, axis.high, log=axis.log)
