"""Holding a user's operator to what its slot must return."""

from collections.abc import Callable, Iterable, Sequence
from numbers import Number
from typing import TYPE_CHECKING, Any

from pfmap_deap.engine.meter import Slot
from pfmap_deap.errors import InputError
from pfmap_deap.files.documents import naming
from pfmap_deap.operators.individual import Fitness, Individual, adopt, fitness_class

if TYPE_CHECKING:
    from pfmap_deap.engine.toolbox import Toolbox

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


class Guard(Slot):
    __slots__ = ("_slot", "_toolbox")

    def __init__(self, slot: str, function: Callable[..., Any], toolbox: "Toolbox") -> None:
        self.__wrapped__, self._slot, self._toolbox = function, slot, toolbox

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        size = len(arguments[0]) if self._slot == "die" and arguments else 0
        try:
            returned = self.__wrapped__(*arguments, **keywords)
        except (TypeError, OverflowError) as error:
            if not any(words in str(error) for words in _NO_GENE):
                raise
            raise InputError(
                f"{self._slot}: should return {RETURNS[self._slot]}, with whole genes from 0 to "
                f"{self._toolbox.instance.levels}, but failed with: {error}. An operator for real "
                "numbers, such as cxBlend, has to work on a list, and round it"
            ) from error
        with naming(self._slot):
            if not isinstance(returned, Iterable):
                raise InputError(f"should return {RETURNS[self._slot]}, not {returned!r:.40}")
            if self._slot == "population":
                return self._start(returned)
            if self._slot in ("select", "die"):
                return self._chosen(list(returned), size, arguments)
            return self._changed(returned, arguments)

    def _start(self, returned: Iterable[Any]) -> list[Any]:
        toolbox, population = self._toolbox, list(returned)
        if not population or isinstance(population[0], Number):
            found = "one list of numbers" if population else "none"
            raise InputError(f"should return {RETURNS['population']}, but returned {found}")
        for place, one in enumerate(population):
            if not hasattr(one, "fitness"):
                one = population[place] = Individual(toolbox.evaluator.genes(one))
            if toolbox.weights and type(one.fitness) is Fitness:
                one.fitness = fitness_class(toolbox.weights)()
        toolbox.run._admit_start(population)
        return population

    def _chosen(self, chosen: list[Any], size: int, arguments: Sequence[Any]) -> list[Any]:
        count = arguments[1] if len(arguments) > 1 else None
        if (not chosen and count != 0) or (chosen and isinstance(chosen[0], Number)):
            hint = (
                ". DEAP's selRoulette does that if all fitness is 0; the built-in roulette does not"
            )
            raise InputError(
                f"should return {RETURNS[self._slot]}, but returned "
                + ("numbers" if chosen else "nobody" + hint * (self._slot == "select"))
            )
        if (
            chosen
            and arguments
            and hasattr(arguments[0][0], "fitness") > hasattr(chosen[0], "fitness")
        ):
            raise InputError(f"should return {RETURNS[self._slot]} themselves, not their genes")
        if self._slot == "select" or count is None or len(chosen) == size - count:
            return chosen
        if len(chosen) == count and self._toolbox.run.generation <= 1:
            raise InputError(
                f"should return the {size - count} survivors of {size}, but returned {count}, the "
                "number that die. A selection needs len(population) - count in place of count"
            )
        self._toolbox.run.note(
            "die: returned another number of survivors than asked for, so the population's size "
            "has changed."
        )
        return chosen

    def _changed(self, returned: Any, given: Sequence[Any]) -> tuple[Any, ...]:
        evaluator, instance = self._toolbox.evaluator, self._toolbox.instance
        children = list(returned)
        is_table = getattr(returned, "shape", None) == (instance.transmitters, instance.frequencies)
        if children and (isinstance(children[0], Number) or (is_table and self._slot != "mate")):
            children = [returned] * (self._slot != "mate")  # it forgot the comma
        if not children or (self._slot != "mate" and len(children) > 1):
            found = f"{len(children)} of them" if children else f"{returned!r:.40}"
            raise InputError(f"should return {RETURNS[self._slot]}, not {found}")
        for place, child in enumerate(children):
            genes = evaluator.genes(child)
            evaluator.check_levels(genes)
            parent = given[min(place, len(given) - 1)] if given else child
            if type(child) is not type(parent) and hasattr(parent, "fitness"):
                children[place] = adopt(genes, child if hasattr(child, "fitness") else parent)
            _keep_fitness_class(children[place], parent)
        return tuple(children)


def _keep_fitness_class(child: Any, parent: Any) -> None:
    """A new `Individual` comes with the default fitness, which may not be its parent's."""
    theirs: Any = type(getattr(parent, "fitness", None))
    if type(getattr(child, "fitness", None)) is Fitness and theirs not in (Fitness, type(None)):
        child.fitness = theirs()
