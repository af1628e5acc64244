"""From an experiment's `[parameters]` and `[sweep]` to each family's fixed values and axes.

A family is an algorithm or a variant, with all the points of its sweep.
"""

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

    A shared entry applies to each family that can have that parameter. An entry of a sub-table,
    such as `[sweep.paper]`, applies to that variant or algorithm alone and overrides a shared one.
    A variant's own parameters override both, and are not swept.
    """

    def __init__(self, spec: ExperimentSpec, families: Mapping[str, Parameters]) -> None:
        self._tables = {"parameters": spec.parameters, "sweep": spec.sweep}
        self._variants = spec.variants
        self._families = families
        self._known = {name: self._possible_parameters(name) for name in families}
        self._check_names("parameters")
        self._check_names("sweep")

    def fixed(self, family: str) -> ParameterValues:
        """Return the values that all configurations of the family have."""
        return self._entries_for("parameters", family) | self._of_variant(family)

    def axes(self, family: str) -> dict[str, Axis]:
        """Return what each swept parameter of the family is swept over."""
        axes = {}
        for name, entry in self._entries_for("sweep", family).items():
            with naming(f"sweep.{name}"):
                axes[name] = _read_axis(entry, self._known[family][name])
        return axes

    def label(self, family: str, name: str, value: Any) -> Any:
        """Return a swept value as reports show it. Functions that share a name are numbered."""
        label = as_plain(value)
        if not is_plain(value):
            axis = self._entries_for("sweep", family)[name]
            namesakes = [id(other) for other in axis if as_plain(other) == label]
            number = namesakes.index(id(value)) + 1
            if number > 1:
                label = f"{label}-{number}"
        return str(label) if isinstance(label, list | dict) else label

    def _of_variant(self, family: str) -> ParameterValues:
        return self._variants[family].parameters if self._variants else {}

    def _is_sub_table(self, name: str, entry: object) -> bool:
        """A variant may be called as a parameter is, so there the entry's form decides."""
        if not self._variants:
            return name in self._families
        is_named = name in self._families or any(
            one.name == name for one in self._families.values()
        )
        return is_named and isinstance(entry, dict) and "low" not in entry

    def _shared_entries(self, table: _TableName) -> ParameterValues:
        entries = self._tables[table].items()
        return {name: entry for name, entry in entries if not self._is_sub_table(name, entry)}

    def _own_entries(self, table: _TableName, family: str) -> ParameterValues:
        algorithm = self._families[family].name
        own: ParameterValues = {}
        for name in (family,) if algorithm in self._families else (algorithm, family):
            entries = self._tables[table].get(name, {})
            if self._is_sub_table(name, entries):
                if not isinstance(entries, dict):
                    raise InputError(f"{table}.{name}: should be a table of parameters")
                own |= entries
        return own

    def _entries_for(self, table: _TableName, family: str) -> ParameterValues:
        known, fixed = self._known[family], self._of_variant(family)
        shared = {name: one for name, one in self._shared_entries(table).items() if name in known}
        entries = shared | self._own_entries(table, family)
        return {name: entry for name, entry in entries.items() if name not in fixed}

    def _possible_parameters(self, family: str) -> dict[str, Parameter]:
        """Return the family's parameters, with those of every operator that the tables name."""
        of_variant = self._of_variant(family)
        fixed = self._shared_entries("parameters") | self._own_entries("parameters", family)
        swept = self._shared_entries("sweep") | self._own_entries("sweep", family)
        choices = list((fixed | of_variant).items())
        for name, axis in swept.items():
            if isinstance(axis, list) and name not in of_variant:
                choices += [(name, value) for value in axis]
        with naming(f"{family} parameters"):
            return self._families[family].possible(choices)

    def _check_names(self, table: _TableName) -> None:
        known_to_any = {name: None for known in self._known.values() for name in known}
        for name, entry in self._shared_entries(table).items():
            if name not in known_to_any:
                hint = list(self._families.values())[-1].hint(str(name), known_to_any)
                if self._variants and isinstance(entry, dict):
                    hint = f"the variants are {', '.join(self._variants)}"
                raise InputError(
                    f"{table}.{name}: is no parameter of {' or '.join(self._families)}; {hint}"
                )
        for family, known in self._known.items():
            places = {f"{table}.{family}": self._own_entries(table, family)}
            places[f"variants.{family}.parameters"] = self._of_variant(family)
            for place, entries in places.items():
                for name in entries:
                    if name not in known:
                        hint = self._families[family].hint(str(name), known)
                        raise InputError(f"{place}.{name}: unknown key; {hint}")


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
