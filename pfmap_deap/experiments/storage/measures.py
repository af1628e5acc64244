"""The measures on which runs can be ranked, and which one an experiment is ranked on."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple, get_args

import numpy as np

from pfmap_deap.arrays import Floats
from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.manifest import Manifest
from pfmap_deap.experiments.design.spec import parse_measure
from pfmap_deap.experiments.storage.finished_run import EffortAxis, FinishedRun
from pfmap_deap.model.objectives import OBJECTIVES, Objective, checked_objective
from pfmap_deap.wording import count_of

# A chosen reference point lies this share of the fronts' range beyond their worst values.
REFERENCE_MARGIN = 0.1


class Progression(NamedTuple):
    """A run's values of something, with its effort at each. A value holds until the next one."""

    generations: Floats
    evaluations: Floats
    seconds: Floats
    cpu_seconds: Floats
    values: Floats

    def at(self, axis: EffortAxis, efforts: Floats) -> Floats:
        """The value at each of these efforts: NaN before the first, and the last after the end."""
        rows = np.searchsorted(getattr(self, axis), efforts, side="right")
        return np.asarray(np.append(math.nan, self.values)[rows])


class Measure:
    """One number for each run. Subclasses say how it is found."""

    is_maximised = True
    is_count = False  # whether its values are whole numbers
    has_progression = False  # whether runs record its best value so far
    # Whether a failed run counts as 0. Otherwise it counts as the worst run on its instance.
    fails_as_zero = False

    def __init__(self, name: str, label: str) -> None:
        self.name = name
        self.label = label  # for an axis

    @property
    def can_be_cut(self) -> bool:
        """Whether a run's history gives its value at a smaller budget."""
        return self.has_progression

    @property
    def sign(self) -> int:
        """The factor that makes more better."""
        return 1 if self.is_maximised else -1

    @property
    def failure_rule(self) -> str:
        """A sentence for captions, on what a failed run counts as."""
        worst = "0" if self.fails_as_zero else "the worst run on its instance"
        return f"A failed run counts as {worst}."

    @property
    def direction(self) -> str:
        return "more is better" if self.is_maximised else "less is better"

    def value(self, run: FinishedRun) -> float | None:
        """The run's final value, or None if it has recorded none."""
        raise NotImplementedError

    def progression(self, run: FinishedRun) -> Progression | None:
        return None

    def worst(self, runs: Sequence[FinishedRun]) -> float:
        """What a run without a finite value counts as, among these runs of one instance."""
        if self.fails_as_zero:
            return 0
        values = [one for one in map(self.value, runs) if one is not None and math.isfinite(one)]
        return min(values, key=lambda value: self.sign * value, default=0)


class PlanValue(Measure):
    """The coverage, revenue or throughput of the verified plan."""

    fails_as_zero = True

    def __init__(self, name: Objective, optimised: Objective) -> None:
        super().__init__(name, OBJECTIVES[name].label)
        self.objective = name
        self.is_count = OBJECTIVES[name].is_count
        self.has_progression = name == optimised

    def value(self, run: FinishedRun) -> float:
        return getattr(run, OBJECTIVES[self.objective].key) or 0

    def progression(self, run: FinishedRun) -> Progression | None:
        return column_progression(run, "best")


class _Power(Measure):
    is_maximised = False

    def value(self, run: FinishedRun) -> float | None:
        return run.power_w


class _Fitness(Measure):
    """One objective of the user's own fitness, of the fittest individual."""

    can_be_cut = True

    def __init__(self, name: str, index: int, weights: Sequence[float]) -> None:
        super().__init__(name, name)
        self._index = index
        self.is_maximised = index >= len(weights) or weights[index] > 0
        self.has_progression = index == 0  # the others do not improve steadily

    def value(self, run: FinishedRun) -> float | None:
        return run.fitness[self._index] if self._index < len(run.fitness) else None

    def progression(self, run: FinishedRun) -> Progression | None:
        return column_progression(run, self.name)


class Hypervolume(Measure):
    """The volume that a run's non-dominated set dominates, up to its instance's reference point."""

    fails_as_zero = True
    has_progression = True

    def __init__(self, runs: Sequence[FinishedRun], given: Mapping[str, Sequence[float]]) -> None:
        super().__init__("hypervolume", "hypervolume")
        self.weights = _common_weights([run for run in runs if len(run.fitness) > 1])
        self.reference_points: dict[str, Floats] = {}
        for instance in dict.fromkeys(run.instance for run in runs):
            fronts = [self.front(run) for run in runs if run.instance == instance]
            if known := [front for front in fronts if front is not None]:
                self.reference_points[instance] = reference_point(
                    known, self.weights, given.get(instance)
                )

    @property
    def objective_names(self) -> list[str]:
        return [
            f"objective {number} ({'max' if weight > 0 else 'min'})"
            for number, weight in enumerate(self.weights, 1)
        ]

    def front(self, run: FinishedRun) -> Floats | None:
        """The fitness of the run's non-dominated individuals, if they have these objectives."""
        found = run.pareto_set
        if found is None or _directions(found.weights) != _directions(self.weights):
            return None
        return found.fitness

    def value(self, run: FinishedRun) -> float | None:
        front = self.front(run)
        if front is None or run.instance not in self.reference_points:
            return None
        return hypervolume(front, self.weights, self.reference_points[run.instance])

    def progression(self, run: FinishedRun) -> Progression | None:
        if run.pareto_set is None or self.value(run) is None:
            return None
        reference = self.reference_points[run.instance]
        signs = np.sign(self.weights)
        front = np.empty((0, len(signs)))
        values = []
        for point in run.pareto_set.entries[:, -len(signs) :]:
            # Each entry was non-dominated when it came, and drops those that it dominates.
            front = np.vstack([front[(front * signs > point * signs).any(axis=1)], point])
            values.append(hypervolume(front, self.weights, reference))
        efforts = [
            np.append(effort, max(run.effort(axis)[-1], effort[-1]))
            for axis, effort in entry_efforts(run).items()
        ]
        return Progression._make([*efforts, np.array([*values, values[-1]])])


class _Statistic(Measure):
    """The last value in a column of the history."""

    can_be_cut = True

    def __init__(self, name: str, hashes: Mapping[str, str], is_maximised: bool) -> None:
        super().__init__(name, name)
        self._hashes = hashes
        self.is_maximised = is_maximised

    def value(self, run: FinishedRun) -> float | None:
        if not run.has_current(self.name, self._hashes):
            return None
        column = run.history[self.name]
        known = column[~np.isnan(column)]
        return float(known[-1]) if known.size else None


def optimised_measure(manifest: Manifest, runs: Sequence[FinishedRun]) -> Measure:
    """What the runs optimised, if that was the same for all, or else the experiment's objective."""
    directions = {_directions(run.weights) for run in runs if run.weights or not run.fitness}
    if len(directions) == 1:
        (direction,) = directions
        if len(direction) > 1 and any(run.pareto_set for run in runs):
            return Hypervolume(runs, manifest.reference_points)
        if len(direction) == 1 and has_one_fitness(runs):
            return _Fitness("fitness", 0, _common_weights(runs))
    return PlanValue(manifest.objective, manifest.objective)


def has_one_fitness(runs: Sequence[FinishedRun]) -> bool:
    """Whether the runs of each instance optimised one function, as far as they have recorded it.

    A function may hold values of its instance, and so differ from one instance to the next.
    """
    named = {(run.instance, run.fitness_name) for run in runs if run.fitness_name}
    return len(named) == len({instance for instance, _ in named})


def named_measure(text: str, manifest: Manifest, runs: Sequence[FinishedRun]) -> Measure:
    """The measure that a user asks for. It is an error if there are runs and none has it."""
    name, is_statistic, is_minimised = parse_measure(text, manifest.statistics)
    measure: Measure
    if is_statistic:
        measure = _Statistic(name, manifest.statistics, not is_minimised)
    elif name in OBJECTIVES:
        objective = checked_objective(name)
        measure = PlanValue(objective, manifest.objective)
        if any(getattr(run, OBJECTIVES[objective].key) is None for run in runs):
            raise InputError(
                f"measure: some runs have no {name}, since their instance has demands or an "
                "earlier release made them"
            )
    elif name == "power":
        measure = _Power(name, "total power (W)")
    elif name == "hypervolume":
        measure = Hypervolume(runs, manifest.reference_points)
    else:
        number = int(re.sub(r"\D", "", name) or 1)
        with_it = [run for run in runs if len(run.weights) >= number]
        if len({run.weights[number - 1] > 0 for run in with_it}) > 1:
            raise InputError(f"measure: some runs maximised their {name}, and others minimised it")
        measure = _Fitness(name, number - 1, _common_weights(with_it))
    if runs and all(measure.value(run) is None for run in runs):
        raise InputError(f"measure: no run has recorded its {name}{_how_to_record(name)}")
    return measure


def shares_of_best(scores: Floats, is_maximised: bool) -> Floats:
    """Scale one instance's scores so that the best is 1, and the others are less.

    Where a ratio to the best means something it is used, and otherwise the worst becomes 0.
    """
    if np.ptp(scores) == 0:
        return np.ones(len(scores))
    if is_maximised and scores.min() >= 0:
        return np.asarray(scores / scores.max())
    if not is_maximised and scores.max() <= 0:
        return np.asarray(scores / scores.min())
    oriented = scores if is_maximised else -scores
    if oriented.max() < 0:  # a cost, of which less is better
        return np.asarray(oriented.max() / oriented)
    return np.asarray((oriented - oriented.min()) / np.ptp(oriented))


def _how_to_record(name: str) -> str:
    if name == "hypervolume":
        return "; that takes a fitness with several objectives"
    if name.startswith("fitness"):
        return "; that takes an `evaluate` of your own"
    return ""


def _directions(weights: Sequence[float]) -> tuple[bool, ...]:
    return tuple(weight > 0 for weight in weights)


def _common_weights(runs: Sequence[FinishedRun]) -> tuple[float, ...]:
    """The weights of the first run that has recorded any."""
    return next((run.weights for run in runs if run.weights), ())


def column_progression(run: FinishedRun, column: str) -> Progression | None:
    """A column of a run's history, or None if it has no value there."""
    history = run.history
    if column not in history or not (known := np.isfinite(history[column])).any():
        return None
    efforts = (run.effort(axis)[known] for axis in get_args(EffortAxis))
    return Progression._make([*efforts, history[column][known]])


def entry_efforts(run: FinishedRun) -> dict[EffortAxis, Floats]:
    """The effort at which each individual entered a run's non-dominated set."""
    assert run.pareto_set is not None
    generations, evaluations, seconds = run.pareto_set.entries[:, :3].T
    cpu_seconds = np.interp(seconds, run.effort("seconds"), run.effort("cpu_seconds"))
    return dict(
        zip(get_args(EffortAxis), (generations, evaluations, seconds, cpu_seconds), strict=True)
    )


def reference_point(
    fronts: Sequence[Floats], weights: Sequence[float], given: Sequence[float] | None
) -> Floats:
    """The user's point, or else one a little worse than every member of the fronts."""
    if given is not None:
        if len(given) != len(weights):
            raise InputError(
                f"reference_point: has {count_of(len(given), 'value')}, and the fitness has "
                f"{len(weights)}"
            )
        return np.array(given, float)
    signs = np.sign(weights)
    points = finite_rows(np.concatenate(fronts)) * signs
    if not len(points):
        return np.zeros(len(weights))
    worst = points.min(axis=0)
    extent = np.ptp(points, axis=0)
    # If all agree in an objective, any margin does, as it scales all volumes alike.
    margin = REFERENCE_MARGIN * np.where(extent > 0, extent, np.maximum(np.abs(worst), 1))
    return np.asarray((worst - margin) * signs)


def hypervolume(points: Floats, weights: Sequence[float], reference: Floats) -> float:
    """Points that are not better than the reference in every objective add nothing."""
    import moocore  # most experiments never need it

    signs = np.sign(weights)
    points = finite_rows(points)
    points = points[(points * signs > reference * signs).all(axis=1)]
    if not len(points):
        return 0.0
    return float(moocore.hypervolume(-points * signs, ref=-reference * signs))


def finite_rows(points: Floats) -> Floats:
    """An infinite penalty marks an individual as invalid, so such a point is left out."""
    return np.asarray(points[np.isfinite(points).all(axis=1)])
