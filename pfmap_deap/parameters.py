"""From an algorithm's name and a user's values to the plain functions that the engine runs.

An algorithm's parameters are its own keyword-only arguments, its slots, and the keyword-only
arguments of its operators. All functions that name a parameter share its value.
"""

import inspect
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from deap import tools
from pydantic import Field

from pfmap_deap.algorithms import BUILT_IN
from pfmap_deap.engine.algorithm import Algorithm, BoundFunction, traits_of
from pfmap_deap.engine.population_statistics import check_statistic_name
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Rule
from pfmap_deap.files.documents import naming, suggestion
from pfmap_deap.operators.catalogue import ARITY, CATALOGUE
from pfmap_deap.signatures import (
    EMPTY,
    Parameter,
    bound_keywords,
    injected_arguments,
    keyword_parameters,
)
from pfmap_deap.usercode.loading import ResolvedFunction, UserCode, name_of
from pfmap_deap.usercode.object_digest import object_digest

# The manual's name of a parameter, and its released one, which signatures and stored keys keep.
RELEASED_NAMES = {
    "restart_share": "founder_share",
    "restart_moves": "founder_moves",
    "restart_temperature": "founder_temperature",
}


@dataclass(frozen=True)
class FoundFunction(BoundFunction):
    """A bound function, and where it came from."""

    named: ResolvedFunction


@dataclass(frozen=True)
class AlgorithmSettings(Algorithm):
    """What the engine runs, and what an experiment needs besides to tell its runs from others."""

    loop: FoundFunction
    operators: Mapping[str, FoundFunction]
    revision: int
    typed: dict[str, Any]  # the values that were given as parameters, and not after the name
    chosen: set[str]  # of those given in either way, the ones that differ from the defaults
    hashed_with_code: set[str]  # values after the name that only a user's own loop takes

    @property
    def own_code(self) -> list[FoundFunction]:
        """The loop and the operators that are a user's."""
        return [one for one in (self.loop, *self.operators.values()) if one.is_own]


def find_algorithm(given: object, code: UserCode, name: str | None = None) -> "Parameters":
    """A built-in name, `file.py:function` or a function, with the parameters that it takes."""
    with naming("algorithm"):
        named = code.find(given, BUILT_IN)
    return Parameters(name or named.name, named, code)


def find_statistics(given: Mapping[str, Any], code: UserCode) -> dict[str, FoundFunction]:
    """The user's statistics, each a function or DEAP's `Statistics`, or the name of one."""
    if not isinstance(given, Mapping):
        raise InputError("statistics: should map each name to a function of the population")
    found = {}
    for name, function in given.items():
        with naming("statistics"):
            check_statistic_name(name)
        with naming(f"statistics.{name}"):
            found[name] = _bound(code.find(function, {}, adapt=_as_statistic), {})
    return found


def _as_statistic(given: object) -> object:
    return given.compile if isinstance(given, tools.Statistics | tools.MultiStatistics) else given


class Parameters:
    """Those of one algorithm. Some exist only with an operator that takes them."""

    def __init__(self, name: str, named: ResolvedFunction, code: UserCode) -> None:
        self.name = name
        self.named = named
        self._code = code
        self._traits = traits = traits_of(named.function)
        self._run_comes_second = _takes_run_second(name, named)
        self._default_operators: dict[str, Any] = {}
        if traits.operators is not None:
            papers = traits_of(BUILT_IN["paper"]).operators or {}
            self._default_operators = {**papers, **traits.operators}
        self._of_algorithm = keyword_parameters(traits.extends) if traits.extends else {}
        self._of_algorithm |= keyword_parameters(named.function)
        # These exist whichever operators are chosen. Of two with one name, the later line wins.
        self._of_others: dict[str, Parameter] = {}
        for slot, default in reversed(self._default_operators.items()):
            self._of_others |= self._of_operator(slot, default)
        self._of_others |= self._of_toolbox()
        self._always = self._of_others | self._of_algorithm
        # What follows the name, as in `paper(k=4)`, is a parameter's value or a plain argument.
        self._constants = self._plain_arguments()
        self.fixed = {n: v for n, v in named.arguments.items() if n not in self._constants}

    def possible(self, choices: Iterable[tuple[str, Any]]) -> dict[str, Parameter]:
        """The parameters that can be given, if each of these names may get that value."""
        choices = [*self.fixed.items(), *choices]
        found = self._declared(choices)
        for name, _ in choices:
            if name not in found and RELEASED_NAMES.get(name) in found:
                found[name] = found[RELEASED_NAMES[name]]
        return {name: one for name, one in found.items() if name not in self._fixed_for_loop}

    def resolve(self, given: Mapping[str, Any]) -> AlgorithmSettings:
        """Check the given values, and bind them as far as that can be done without an instance."""
        with naming(f"{self.name} parameters"):
            as_typed = self._checked(given)
            declared = self._declared(as_typed.items())
            renamed = _under_declared_names(as_typed, declared)
            values = {name: parameter.default for name, parameter in declared.items()} | renamed
            if missing := [name for name in self._of_algorithm if values[name] is EMPTY]:
                raise InputError(f"{missing[0]}: is missing")
            # An operator's parameter that was not given keeps the default of each that has it.
            shared = {name: values[name] for name in (*self._always, *renamed)}
            # An algorithm may use a name such as `select` or `weights` for something of its own.
            of_toolbox = {n: value for n, value in shared.items() if n not in self._of_algorithm}
            choices = {
                slot: of_toolbox.get(slot, one) for slot, one in self._default_operators.items()
            }
            operators, keeps_bound_value = self._bind_operators(choices, shared, renamed)
            weights = _checked_weights(of_toolbox.get("weights"))

        unused = frozenset(slot for slot, choice in choices.items() if _is_none(choice))
        saves_evaluations = self.named.name == "paper" and not self.named.is_own and bool(unused)
        hashed_with_code = set()
        if self.named.is_own:
            taken = {name for one in operators.values() for name in one.arguments}
            hashed_with_code = self._fixed_for_loop - taken
        chosen = {n for n, v in renamed.items() if self._differs(n, v, declared, operators)}
        return AlgorithmSettings(
            name=self.name,
            loop=self._bind_loop(values),
            run_comes_second=self._run_comes_second,
            prepare=self._traits.prepare,
            is_extendable=self._traits.extendable,
            operators=operators,
            unused_slots=unused,
            values={name: value for name, value in values.items() if value is not EMPTY} | as_typed,
            given=as_typed,
            rule=self._rule(of_toolbox),
            weights=weights,
            # Earlier releases ran these two kinds wrongly, so their stored runs must stay apart.
            revision=self._traits.revision + (keeps_bound_value or saves_evaluations),
            typed={name: as_typed[name] for name in given},
            chosen=chosen - hashed_with_code,
            hashed_with_code=hashed_with_code,
        )

    def hint(self, name: str, known: Iterable[str]) -> str:
        """What to tell a user who gave an unknown name."""
        if name in self.fixed:
            return "its value is already given after the algorithm's name"
        if name in inspect.signature(self.named.function).parameters:
            return "only arguments that follow a * are parameters"
        return suggestion(name, known)

    @property
    def _fixed_for_loop(self) -> set[str]:
        """These are no parameters any more, so that a sweep passes the algorithm by."""
        return (self.fixed.keys() & self._of_algorithm.keys()) - self._of_others.keys()

    def _plain_arguments(self) -> dict[str, Any]:
        """The arguments after the name that a user's function takes, but not as parameters."""
        if not self.named.is_own:
            return {}
        arguments = inspect.signature(self.named.function).parameters
        takes_any = any(one.kind is one.VAR_KEYWORD for one in arguments.values())
        takes_any = takes_any and not self._traits.extends
        return {
            name: value
            for name, value in self.named.arguments.items()
            if name not in self._of_algorithm and (name in arguments or takes_any)
        }

    def _of_toolbox(self) -> dict[str, Parameter]:
        """The slots, and the settings that every toolbox with operators has."""
        if not self._default_operators:
            return {}
        found = {slot: Parameter(EMPTY, name) for slot, name in self._default_operators.items()}
        found["weights"] = Parameter(EMPTY, None)
        found["population_size"] = Parameter(Annotated[int, Field(ge=2)] | None, None)
        if not self._traits.assignment:
            found["assignment"] = Parameter(Rule, "paper")
        return found

    def _of_operator(self, slot: str, choice: object) -> dict[str, Parameter]:
        if choice is None:
            return {}
        with naming(slot):
            named = self._code.find(choice, CATALOGUE[slot])
        found = keyword_parameters(named.function)
        return {name: one for name, one in found.items() if name not in named.arguments}

    def _declared(self, choices: Iterable[tuple[str, Any]]) -> dict[str, Parameter]:
        """The parameters under the names that signatures give them."""
        found: dict[str, Parameter] = {}
        of_built_in: dict[str, Parameter] = {}
        for name, choice in choices:
            if name in self._default_operators and name not in self._of_algorithm:
                parameters = self._of_operator(name, choice)
                found = parameters | found
                if isinstance(choice, str) and choice in CATALOGUE[name]:
                    of_built_in = parameters | of_built_in
        # A built-in operator keeps its defaults, even if the one that it replaces has others.
        return found | self._always | of_built_in | self._of_toolbox() | self._of_algorithm

    def _checked(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The given values and those after the name, each checked against its annotation."""
        known = self.possible(given.items())
        for name, value in given.items():
            if name not in known:
                raise InputError(f"{name}: unknown key; {self.hint(str(name), known)}")
            if name in self.fixed and self.fixed[name] != value:
                raise InputError(f"{name}: is {self.fixed[name]!r} after the algorithm's name")
        known = self._always | known
        if unknown := [name for name in self.fixed if name not in known]:
            raise InputError(f"{unknown[0]}: unknown key; {suggestion(unknown[0], known)}")
        return {n: known[n].checked(n, value) for n, value in {**given, **self.fixed}.items()}

    def _rule(self, of_toolbox: Mapping[str, Any]) -> Rule:
        if not self._default_operators:
            return "best"
        rule: Rule = self._traits.assignment or of_toolbox.get("assignment", "paper")
        return rule

    def _differs(
        self,
        name: str,
        value: object,
        declared: Mapping[str, Parameter],
        operators: Mapping[str, FoundFunction],
    ) -> bool:
        """Whether a value is another than the default, for anything that takes it."""
        if name in self._always:
            defaults = [declared[name].default]
        else:
            signatures = [keyword_parameters(one.function) for one in operators.values()]
            defaults = [signature[name].default for signature in signatures if name in signature]
        return any(not _is_same(default, value) for default in defaults)

    def _bind_loop(self, values: Mapping[str, Any]) -> FoundFunction:
        arguments = {name: values[name] for name in self._of_algorithm} | self._constants
        by_position = ("toolbox", "run") if self._run_comes_second else ("toolbox",)
        function = self.named.function
        injected = [name for name in injected_arguments(function) if name not in by_position]
        return FoundFunction(function, arguments, injected, self.named.is_own, False, self.named)

    def _bind_operators(
        self, choices: Mapping[str, Any], values: Mapping[str, Any], given: Mapping[str, Any]
    ) -> tuple[dict[str, FoundFunction], bool]:
        """Return the operators, and whether one keeps a bound value against a shared one.

        A value that a user has bound with `partial` stays. Only a parameter that is given for
        nothing else replaces it.
        """
        found = {}
        for slot, choice in choices.items():
            if choice is not None or self._default_operators[slot] is not None:
                with naming(slot):
                    found[slot] = self._code.find(choice, CATALOGUE[slot])
        taken_elsewhere = {*self._of_algorithm, *self._of_toolbox()}
        for named in found.values():
            taken_elsewhere |= keyword_parameters(named.function).keys() - _bound_by_user(named)

        operators = {}
        keeps_bound_value = False
        for slot, named in found.items():
            taken = sorted(keyword_parameters(named.function).keys() & values.keys())
            arguments = {name: values[name] for name in taken if values[name] is not EMPTY}
            for name, bound in _bound_by_user(named).items():
                if name in arguments and (name in taken_elsewhere or name not in given):
                    keeps_bound_value |= not _is_same(arguments[name], bound)
                    arguments[name] = bound
            operators[slot] = _bound(named, arguments)
            with naming(slot):
                _check_call(slot, choices[slot], operators[slot])
        return operators, keeps_bound_value


def _takes_run_second(name: str, named: ResolvedFunction) -> bool:
    """Check that a function can be an algorithm, and return whether it needs two arguments."""
    arguments = inspect.signature(named.function).parameters.values()
    leading = [a for a in arguments if a.kind in (a.POSITIONAL_ONLY, a.POSITIONAL_OR_KEYWORD)]
    needed = [a.name for a in leading if a.default is a.empty and a.name not in named.arguments]
    if not leading or len(needed) > 2:
        raise InputError(
            f"algorithm: {name} should take the toolbox, then `run` if it wants it, and its "
            f"parameters after a *, as in def {name}(toolbox, run, *, mu=20)"
        )
    return len(needed) == 2


def _bound_by_user(named: ResolvedFunction) -> dict[str, Any]:
    """What a built-in operator binds, as `anneal-cold` does, is only a default."""
    return bound_keywords(named.function) if named.is_own else {}


def _bound(named: ResolvedFunction, values: Mapping[str, Any]) -> FoundFunction:
    """An operator or a statistic with these values, and with the arguments after its name."""
    fixed = named.arguments
    if not named.is_own:
        fixed = {RELEASED_NAMES.get(name, name): value for name, value in fixed.items()}
    arguments = {**values, **fixed}
    injected = [name for name in injected_arguments(named.function) if name not in arguments]
    takes_start_size = "population_size" in values.keys() - {*fixed, *_bound_by_user(named)}
    return FoundFunction(named.function, arguments, injected, named.is_own, takes_start_size, named)


def _check_call(slot: str, choice: object, operator: FoundFunction) -> None:
    keywords = operator.arguments | dict.fromkeys(operator.injected)
    try:
        inspect.signature(operator.function).bind(*range(ARITY[slot]), **keywords)
    except TypeError as error:
        title = choice if isinstance(choice, str) else name_of(choice)
        raise InputError(
            f"{title} cannot be called with {ARITY[slot]} values and {sorted(keywords)}: {error}. "
            "Constants go after the name, as in f(indpb=0.1), and an argument that follows a * is "
            "a parameter"
        ) from error


def _is_none(choice: object) -> bool:
    return isinstance(choice, str) and choice == "none"


def _is_same(first: object, second: object) -> bool:
    """Equality for values of any kind, such as arrays and functions."""
    return object_digest(first, into_files=False) == object_digest(second, into_files=False)


def _under_declared_names(
    given: Mapping[str, Any], declared: Mapping[str, Parameter]
) -> dict[str, Any]:
    renamed = {}
    for name, value in given.items():
        if name in declared:
            renamed[name] = value
        elif RELEASED_NAMES[name] in given:
            raise InputError(f"{name}: is another name of {RELEASED_NAMES[name]}; give only one")
        else:
            renamed[RELEASED_NAMES[name]] = value
    return renamed


def _checked_weights(given: Any) -> tuple[float, ...] | None:
    if given is None:
        return None
    with suppress(TypeError, ValueError):
        weights = np.array(given, float, ndmin=1)
        if weights.ndim == 1 and weights.size and np.isfinite(weights).all() and weights.all():
            return tuple(weights.tolist())
    raise InputError(f"weights: should list a number other than 0 per objective, not {given!r:.60}")
