"""From an experiment's `[parameters]` and `[sweep]` to each algorithm's fixed values and axes."""

from collections.abc import Mapping
from typing import Any, Literal

from pfmap_deap.errors import InputError
from pfmap_deap.experiments.design.axes import Axis, Interval
from pfmap_deap.experiments.design.manifest import ParameterValues, as_plain, is_plain
from pfmap_deap.experiments.design.spec import ExperimentSpec, RangeSpec
from pfmap_deap.files.documents import naming, validate
from pfmap_deap.parameters import Parameters
from pfmap_deap.signatures import EMPTY, Parameter

_TableName = Literal["parameters", "sweep"]


class ParameterTables:
    """The tables `[parameters]` and `[sweep]`, checked against the algorithms.

    A shared entry applies to each algorithm that can have that parameter. An entry of a sub-table,
    such as `[sweep.paper]`, applies to that algorithm alone and overrides a shared one.
    """

    def __init__(self, spec: ExperimentSpec, algorithms: Mapping[str, Parameters]) -> None:
        self._tables = {"parameters": spec.parameters, "sweep": spec.sweep}
        self._algorithms = algorithms
        self._known = {name: self._possible_parameters(name) for name in algorithms}
        self._check_names("parameters")
        self._check_names("sweep")

    def fixed(self, algorithm: str) -> ParameterValues:
        """Return the values that all configurations of the algorithm have."""
        return self._entries_for("parameters", algorithm)

    def axes(self, algorithm: str) -> dict[str, Axis]:
        """Return what each swept parameter of the algorithm is swept over."""
        axes = {}
        for name, entry in self._entries_for("sweep", algorithm).items():
            with naming(f"sweep.{name}"):
                axes[name] = _read_axis(entry, self._known[algorithm][name])
        return axes

    def label(self, algorithm: str, name: str, value: Any) -> Any:
        """Return a swept value as reports show it. Functions that share a name are numbered."""
        label = as_plain(value)
        if not is_plain(value):
            axis = self._entries_for("sweep", algorithm)[name]
            namesakes = [id(other) for other in axis if as_plain(other) == label]
            number = namesakes.index(id(value)) + 1
            if number > 1:
                label = f"{label}-{number}"
        return str(label) if isinstance(label, list | dict) else label

    def _shared_entries(self, table: _TableName) -> ParameterValues:
        entries = self._tables[table]
        return {name: value for name, value in entries.items() if name not in self._algorithms}

    def _own_entries(self, table: _TableName, algorithm: str) -> ParameterValues:
        entries = self._tables[table].get(algorithm, {})
        if not isinstance(entries, dict):
            raise InputError(f"{table}.{algorithm}: should be a table of parameters")
        return entries

    def _entries_for(self, table: _TableName, algorithm: str) -> ParameterValues:
        known = self._known[algorithm]
        shared = {name: one for name, one in self._shared_entries(table).items() if name in known}
        return shared | self._own_entries(table, algorithm)

    def _possible_parameters(self, algorithm: str) -> dict[str, Parameter]:
        """Return the algorithm's parameters, with those of every operator that the tables name."""
        fixed = self._shared_entries("parameters") | self._own_entries("parameters", algorithm)
        swept = self._shared_entries("sweep") | self._own_entries("sweep", algorithm)
        choices = list(fixed.items())
        for name, axis in swept.items():
            if isinstance(axis, list):
                choices += [(name, value) for value in axis]
        with naming(f"{algorithm} parameters"):
            return self._algorithms[algorithm].possible(choices)

    def _check_names(self, table: _TableName) -> None:
        known_to_any = {name: None for known in self._known.values() for name in known}
        for name in self._shared_entries(table):
            if name not in known_to_any:
                hint = list(self._algorithms.values())[-1].hint(str(name), known_to_any)
                raise InputError(
                    f"{table}.{name}: is no parameter of {' or '.join(self._algorithms)}; {hint}"
                )
        for algorithm, known in self._known.items():
            for name in self._own_entries(table, algorithm):
                if name not in known:
                    hint = self._algorithms[algorithm].hint(str(name), known)
                    raise InputError(f"{table}.{algorithm}.{name}: unknown key; {hint}")


def _read_axis(entry: Any, parameter: Parameter) -> Axis:
    if isinstance(entry, dict):
        ends = validate(RangeSpec, entry)
        return Interval(ends.low, ends.high, ends.log, _takes_whole_numbers(parameter, entry))
    if not isinstance(entry, list) or not entry:
        raise InputError("should be a list of values; a fixed one goes under [parameters]")
    if len(set(map(repr, entry))) < len(entry):
        raise InputError("lists a value twice")
    return entry


def _takes_whole_numbers(parameter: Parameter, ends: Mapping[str, Any]) -> bool:
    """Go by the annotation, or without one, by how the default and the range's ends are written."""
    if parameter.kinds:
        return int in parameter.kinds and float not in parameter.kinds
    examples = [ends["low"], ends["high"]]
    if parameter.default not in (EMPTY, None):
        examples.append(parameter.default)
    return all(type(value) is int for value in examples)
