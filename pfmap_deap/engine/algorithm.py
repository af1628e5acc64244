"""What an algorithm is: a function of the toolbox, whose keyword-only arguments are parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple, TypeVar

from deap import base

from pfmap_deap import limits
from pfmap_deap.engine.stop import Stop
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Rule
from pfmap_deap.files.documents import suggestion
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.objectives import Objective
from pfmap_deap.operators.catalogue import CATALOGUE, as_parameter

Function = Callable[..., Any]
Loop = TypeVar("Loop", bound=Function)
# The toolbox fills in arguments of these names, so they are no parameters.
INJECTED = ("instance", "rng", "toolbox", "evaluator", "run")
_PAPERS_OPERATORS: Mapping[str, Any] = MappingProxyType({})  # none differs from the paper's


@dataclass
class Setup:
    """What an algorithm's `prepare` function gets before the run.

    Attributes:
        instance: The instance.
        objective: The objective's name.
        parameters: The value of every parameter.
        given: The names of the parameters that the user chose.
        stop: The limits of the run. `prepare` may replace them.
        start_size: The size of the start population. `prepare` may change it.
        notes: A list to which `prepare` may add notes for the user.
    """

    instance: Instance
    parameters: Mapping[str, Any]
    given: frozenset[str]  # the parameters that the user chose
    stop: Stop
    start_size: int  # what the start operator gets as `population_size`
    notes: list[str] = field(default_factory=list)
    objective: Objective = "coverage"

    def check_memory(self, what: str, needed_bytes: float, advice: str) -> None:
        """Refuse work that would not fit into the available memory.

        Args:
            what: The subject of the error message, such as `"A table of all pairs"`.
            needed_bytes: The memory that it needs.
            advice: The last sentence of the message.

        Raises:
            InputError: There is not enough memory.
        """
        limits.check_memory(what, needed_bytes, advice)


class Traits(NamedTuple):
    """The arguments of the `algorithm` decorator, which it leaves on the function."""

    operators: Mapping[str, Any] | None = _PAPERS_OPERATORS
    assignment: Rule | None = None
    prepare: Callable[[Setup], None] | None = None
    revision: int = 1
    extends: Function | None = None
    extendable: bool = False


def algorithm(
    *,
    operators: Mapping[str, Any] | Callable[[base.Toolbox], None] | None = _PAPERS_OPERATORS,
    assignment: Rule | None = None,
    prepare: Callable[[Setup], None] | None = None,
    revision: int = 1,
    extends: Function | None = None,
    extendable: bool = False,
) -> Callable[[Loop], Loop]:
    """Describe an algorithm that needs more than the paper's toolbox.

    This decorator is optional: any function of the toolbox is an algorithm.

    Args:
        operators: Other default operators for some slots, as in `{"select": "best"}`, or a
            function that registers them on a DEAP toolbox. None means that the algorithm uses no
            operators.
        assignment: A fixed assignment rule, `"paper"` or `"best"`. Without one, the rule is a
            parameter.
        prepare: A function that gets a `Setup` before anything runs. If it raises `InputError`, the
            algorithm is infeasible on that instance.
        revision: Raise this to make stored runs out of date although your code is the same, for
            example after a data file has changed.
        extends: Another algorithm, whose toolbox this one gets. That algorithm's parameters arrive
            as `**keywords`.
        extendable: Say with True that the loop keeps nothing in local variables from one generation
            to the next, other than its population. Only then is a finished run continued.

    Returns:
        A decorator that marks the function and returns it.

    Raises:
        InputError: A key of `operators` is not a slot.
    """
    slots = _registered_by(operators) if callable(operators) else operators
    if unknown := [slot for slot in slots or () if slot not in CATALOGUE]:
        raise InputError(
            f"operators: {unknown[0]!r} is no slot; {suggestion(unknown[0], CATALOGUE)}"
        )
    traits = Traits(slots, assignment, prepare, revision, extends, extendable)
    if extends:
        extended = traits_of(extends)
        traits = extended._replace(
            prepare=prepare or extended.prepare,
            revision=revision + extended.revision - 1,
            extends=extends,
            extendable=extendable,
        )

    def describe(function: Loop) -> Loop:
        vars(function)["pfmap_traits"] = traits
        return function

    return describe


def _registered_by(register: Callable[[base.Toolbox], None]) -> dict[str, Any]:
    """The operators that a function registers, as the values of their slots' parameters."""
    toolbox = base.Toolbox()
    vars(toolbox).clear()  # of DEAP's own `clone` and `map`
    register(toolbox)
    operators = {}
    for slot, registered in vars(toolbox).items():
        has_arguments = registered.args or registered.keywords
        operators[slot] = registered if has_arguments else as_parameter(slot, registered.func)
    return operators


def traits_of(function: Function) -> Traits:
    traits: Traits | None = getattr(function, "pfmap_traits", None)
    if traits:
        return traits
    if hasattr(function, "func"):  # a partial has those of the function that it wraps
        return traits_of(function.func)
    return Traits()


@dataclass(frozen=True)
class BoundFunction:
    """A loop, an operator or a statistic, with the values of its parameters."""

    function: Function
    arguments: dict[str, Any]
    injected: Sequence[str]  # the arguments that the toolbox fills in, such as `rng`
    is_own: bool  # False if it is built in, and so needs no checks
    takes_start_size: bool  # as its `population_size`


@dataclass(frozen=True)
class Algorithm:
    """An algorithm with a value for each of its parameters, as the engine runs it."""

    name: str
    loop: BoundFunction
    run_comes_second: bool  # whether the loop's second argument, of any name, is the `Run`
    prepare: Callable[[Setup], None] | None
    is_extendable: bool
    operators: Mapping[str, BoundFunction]  # by slot
    unused_slots: frozenset[str]  # those with the operator `none`
    values: dict[str, Any]  # of every parameter
    given: dict[str, Any]  # those that the user gave, also after the algorithm's name
    rule: Rule
    weights: tuple[float, ...] | None

    @property
    def takes_run(self) -> bool:
        return self.run_comes_second or "run" in self.loop.injected

    @property
    def has_local_search(self) -> bool:
        """Whether the toolbox has the slot `improve`, and so may need the annealing kernels."""
        return "improve" in self.operators

    @property
    def warm_up_algorithm(self) -> str:
        """The built-in algorithm that uses the same kernels, and so can compile them beforehand."""
        return "memetic" if self.has_local_search else "paper"
