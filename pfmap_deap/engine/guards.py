"""Checking what a user's operator returns, and accepting the harmless mistakes."""

from collections.abc import Callable, Iterable, Sequence
from numbers import Number
from typing import Any

from pfmap_deap.engine.diagnostics import WATCHED_SLOTS
from pfmap_deap.engine.slots import SlotWrapper
from pfmap_deap.engine.state import RunState
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.evaluator import Evaluator
from pfmap_deap.files.documents import naming
from pfmap_deap.operators.catalogue import ARITY
from pfmap_deap.operators.individual import Fitness, Individual, fitness_class, with_genes
from pfmap_deap.wording import count_of

# What each guarded slot must return, in the words of the error messages.
RETURNS = {
    "population": "a list of individuals",
    "select": "a list of the parents",
    "mate": "both children, as (first, second)",
    "mutate": "(individual,)",
    "improve": "(individual,)",
    "die": "a list of the survivors",
}
# How `array.array` refuses a number that is no gene.
_NO_GENE = ("cannot be interpreted as an integer", "signed short integer")


class Guard(SlotWrapper):
    """Calls the operator of one slot, checks its result, and tells the diagnostics of it."""

    __slots__ = ("_evaluator", "_slot", "_state")

    def __init__(
        self, slot: str, function: Callable[..., Any], state: RunState, evaluator: Evaluator
    ) -> None:
        self.__wrapped__ = function
        self._slot = slot
        self._state = state
        self._evaluator = evaluator

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        diagnostics = self._state.diagnostics
        if not (diagnostics and self._slot in WATCHED_SLOTS and self._state.is_counting):
            return self._checked_call(arguments, keywords)
        given = diagnostics.genes_of(arguments[: ARITY[self._slot]])
        returned = self._checked_call(arguments, keywords)
        diagnostics.on_operator(self._slot, given, returned)
        return returned

    def _checked_call(self, arguments: Sequence[Any], keywords: dict[str, Any]) -> Any:
        # An operator may change the list that it is given, so its size is taken first.
        size = len(arguments[0]) if self._slot == "die" and arguments else 0
        returned = self._call(arguments, keywords)
        with naming(self._slot):
            if not isinstance(returned, Iterable):
                raise self._error(f", not {returned!r:.40}")
            if self._slot == "population":
                return self._start_population(list(returned))
            if self._slot == "select":
                return self._chosen(list(returned), arguments)
            if self._slot == "die":
                return self._survivors(list(returned), arguments, size)
            return self._children(returned, arguments)

    def _error(self, detail: str) -> InputError:
        return InputError(f"should return {RETURNS[self._slot]}{detail}")

    def _call(self, arguments: Sequence[Any], keywords: dict[str, Any]) -> Any:
        try:
            return self.__wrapped__(*arguments, **keywords)
        except (TypeError, OverflowError) as error:
            if not any(words in str(error) for words in _NO_GENE):
                raise
            raise InputError(
                f"{self._slot}: should return {RETURNS[self._slot]}, with whole genes from 0 to "
                f"{self._evaluator.instance.levels}, but failed with: {error}. An operator for "
                "real numbers, such as cxBlend, has to work on a list, and round it"
            ) from error

    def _start_population(self, population: list[Any]) -> list[Any]:
        if not population:
            raise self._error(", but returned none")
        if isinstance(population[0], Number):
            raise self._error(", but returned one list of numbers")
        weights = self._state.toolbox.weights
        for place, individual in enumerate(population):
            if not hasattr(individual, "fitness"):
                individual = population[place] = Individual(self._evaluator.genes(individual))
            if weights and type(individual.fitness) is Fitness:
                individual.fitness = fitness_class(weights)()
        self._state.admit_start(population)
        return population

    def _chosen(self, chosen: list[Any], arguments: Sequence[Any]) -> list[Any]:
        """Check that `select` or `die` has returned members of the population."""
        if not chosen:
            if _count(arguments) == 0:
                return chosen
            detail = ", but returned nobody"
            if self._slot == "select":
                detail += (
                    ". DEAP's selRoulette does that if all fitness is 0; the built-in roulette "
                    "does not"
                )
            raise self._error(detail)
        if isinstance(chosen[0], Number):
            raise self._error(", but returned numbers")
        if arguments and hasattr(arguments[0][0], "fitness") and not hasattr(chosen[0], "fitness"):
            raise self._error(" themselves, not their genes")
        return chosen

    def _survivors(self, returned: list[Any], arguments: Sequence[Any], size: int) -> list[Any]:
        survivors = self._chosen(returned, arguments)
        deaths = _count(arguments)
        if deaths is None or len(survivors) == size - deaths:
            return survivors
        if len(survivors) == deaths and self._state.generation <= 1:
            raise InputError(
                f"should return the {count_of(size - deaths, 'survivor')} of {size}, but returned "
                f"{deaths}, the number that die. A selection needs len(population) - count in "
                "place of count"
            )
        self._state.note(
            "die: returned another number of survivors than asked for, so the population's size "
            "has changed."
        )
        return survivors

    def _children(self, returned: Any, parents: Sequence[Any]) -> tuple[Any, ...]:
        """Check the result of `mate`, `mutate` or `improve`."""
        children = self._as_list(returned)
        if not children:
            raise self._error(f", not {returned!r:.40}")
        if self._slot != "mate" and len(children) > 1:
            raise self._error(f", not {len(children)} of them")
        for place, child in enumerate(children):
            genes = self._evaluator.genes(child)
            self._evaluator.check_levels(genes)
            parent = parents[min(place, len(parents) - 1)] if parents else child
            if type(child) is not type(parent) and hasattr(parent, "fitness"):
                children[place] = with_genes(child if hasattr(child, "fitness") else parent, genes)
            _keep_fitness_class(children[place], parent)
        return tuple(children)

    def _as_list(self, returned: Any) -> list[Any]:
        """The individuals in what was returned. A mutation may leave out the comma."""
        items = list(returned)
        is_one_individual = bool(items) and isinstance(items[0], Number)
        if self._slot == "mate":
            return [] if is_one_individual else items
        instance = self._evaluator.instance
        is_table = getattr(returned, "shape", None) == (instance.transmitters, instance.frequencies)
        return [returned] if is_one_individual or is_table else items


def _count(arguments: Sequence[Any]) -> Any:
    """The second argument of `select` or `die`, if it was passed by position."""
    return arguments[1] if len(arguments) > 1 else None


def _keep_fitness_class(child: Any, parent: Any) -> None:
    """A new `Individual` comes with the default fitness, which may not be its parent's."""
    parents_fitness = getattr(parent, "fitness", None)
    if parents_fitness is None or type(parents_fitness) is Fitness:
        return
    if type(getattr(child, "fitness", None)) is Fitness:
        child.fitness = type(parents_fitness)()
