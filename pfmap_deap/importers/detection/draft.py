"""The roles that detection has given so far. When it has finished, they go into the recipe."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pfmap_deap.errors import InputError
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.detection import values
from pfmap_deap.importers.detection.meanings import Meaning, close_meaning, mentions
from pfmap_deap.importers.flags import column_roles
from pfmap_deap.importers.formats.table import Column, Table
from pfmap_deap.importers.recipes import model
from pfmap_deap.importers.recipes.model import Use
from pfmap_deap.importers.recipes.roles import PARTS, REPEATABLE_ROLES, UNUSED
from pfmap_deap.importers.summary import Summary, question, some
from pfmap_deap.importers.vocabulary import TECHNOLOGIES, USUAL_NAMES, fits, technology

_ROLES_WITH_FLAGS = {*column_roles("signals"), *column_roles("sites")}


class ColumnFlags(NamedTuple):
    """What the user's flags say about the columns of one table."""

    named: Mapping[str, Sequence[str]] = {}  # by the role in the flag's name
    ignored: Sequence[str] = ()
    transmitters: Sequence[str] = ()
    neighbours: Sequence[str] = ()
    coordinates: str | None = None
    units: Mapping[str, str] = {}  # by the word in the flag's name: level, power or carrier
    power_kind: str | None = None


class Draft:
    def __init__(self, name: str, table: Table, flags: ColumnFlags, summary: Summary) -> None:
        self.name, self.table, self.flags, self.summary = name, table, flags, summary
        self.uses: list[Use] = []
        # With a recipe of the user's, nothing is guessed.
        self.may_guess = True
        # What a product's recipe, or the user's, says of some columns.
        self.hints: dict[Column, Use] = {}
        self.named = {role: self._look_up(role, names) for role, names in flags.named.items()}
        # Columns that have no role and need no doubt, with what decided that.
        self.settled = {
            column: model.BY_FLAG
            for name in flags.ignored
            for column in table.look_up("--ignore-column", name)
        }
        # Columns that no guess may take, because they will get another role.
        self.reserved = {column for columns in self.named.values() for column in columns}
        self._columns = {column.position: column for column in table.columns}

    @property
    def free(self) -> list[Column]:
        """The columns without a role."""
        used = {use.position for use in self.uses}
        return [column for column in self.table.columns if column.position not in used]

    @property
    def open(self) -> list[Column]:
        """The columns that a guess may take."""
        return [c for c in self.free if c not in self.reserved and c not in self.settled]

    def role_table(self) -> RoleTable:
        return RoleTable(self.name, self.table, tuple(self.uses))

    def column(self, use: Use) -> Column:
        return self._columns[use.position]

    def columns_of(self, *roles: str) -> list[Column]:
        return [self.column(use) for use in self.uses if use.role in roles]

    def has(self, *roles: str) -> bool:
        return any(use.role in roles for use in self.uses)

    def assign(self, column: Column, role: str, basis: str | None = None, **details: Any) -> Use:
        if any(column in columns for columns in self.named.values()):
            basis = model.BY_FLAG
        elif basis is None:
            basis = self.hints[column].basis if column in self.hints else model.BY_HEADING
        use = Use(heading=column.title, position=column.position, role=role, basis=basis, **details)
        self.uses.append(use)
        return use

    def change(self, use: Use, **details: Any) -> Use:
        changed = use.model_copy(update=details)
        self.uses[self.uses.index(use)] = changed
        return changed

    def meaning(self, column: Column) -> Meaning | None:
        """By a recipe or by the heading, unless the values contradict it."""
        if hint := self.hints.get(column):
            is_of_a_cell = hint.role in ("level", *PARTS)
            return Meaning(hint.role, neighbour=hint.neighbour) if is_of_a_cell else None
        found = close_meaning(column.heading)
        if found is None:
            return Meaning("technology") if _lists_technologies(column) else None
        return None if values.holds_truth(column) else found

    def find(
        self,
        role: str,
        names: str | None = None,
        fits_values: Callable[[Column], bool] | None = None,
    ) -> Column | None:
        """The column that a flag names for a role, or else the one with a usual heading.

        `names` is the entry of the vocabulary, if that is not called after the role. With
        `fits_values`, a heading that only has the role's words will do too, if its values fit.
        """
        if role in self.named or not self.may_guess:
            return next(iter(self.named.get(role, ())), None)
        filled = [column for column in self.open if column.values]
        for group in USUAL_NAMES.get(names or role, ()):
            if found := [column for column in filled if fits(group, column.key)]:
                return self.only_one(role, found)
        if fits_values:
            found = [c for c in filled if mentions(c, names or role) and fits_values(c)]
            if len(found) == 1:
                return found[0]
        return None

    def only_one(self, role: str, columns: Sequence[Column]) -> Column:
        """The one column that has a claim to a role. Between different ones, the user chooses."""
        first = columns[0]
        if all(list(column.cells) == list(first.cells) for column in columns[1:]):
            return first
        text = f"columns {some([column.label for column in columns])} could each be the {role}."
        if role not in _ROLES_WITH_FLAGS or self.table.flag_prefix is None:
            raise InputError(f"{text} Rename or remove all but one")
        flag = self.table.flag(role)
        answers = {f"for {c.label!r}": [flag, self.table.reference(c)] for c in columns[:4]}
        raise question(f"{text} Which is it?", answers)

    def finished(self) -> tuple[Use, ...]:
        """The uses of all columns, in the file's order."""
        unused = [
            Use(heading=c.title, position=c.position, role=UNUSED, basis=self.settled.get(c, ""))
            for c in self.free
        ]
        # The order of the columns that make up an id is the order within that id.
        joined = iter([use for use in self.uses if use.role in ("id", "point")])
        in_order = sorted([*self.uses, *unused], key=lambda use: use.position)
        return tuple(next(joined) if use.role in ("id", "point") else use for use in in_order)

    def ignoring(self, columns: Iterable[Column]) -> list[str]:
        """The flags that tell detection to leave these columns alone."""
        return ["--ignore-column", self.table.references(columns)]

    def _look_up(self, role: str, names: Sequence[str]) -> list[Column]:
        flag = self.table.flag(role)
        columns = list(dict.fromkeys(c for name in names for c in self.table.look_up(flag, name)))
        if len(columns) > 1 and role not in ("cell", *REPEATABLE_ROLES):
            raise InputError(f"{flag}: takes one column")
        return columns


def _lists_technologies(column: Column) -> bool:
    is_short = 0 < len(column.values) < 20
    return is_short and all(technology(word) in TECHNOLOGIES for word in column.values)
