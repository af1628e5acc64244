"""A column of text, with each different word stored once.

Readings, ids and positions repeat, so whatever takes Python's time is done per word, not per row.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, SupportsIndex

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pfmap_deap import limits
from pfmap_deap.arrays import Flags, Floats, Ints
from pfmap_deap.importers.formats.numbers import is_blank, readings

_SAMPLE = 1000


@dataclass(frozen=True, eq=False)
class Cells:
    codes: NDArray[np.int32]
    words: list[str]  # in order of appearance

    @staticmethod
    def of(cells: Any) -> "Cells":
        codes, words = pd.factorize(np.asarray(cells, object))
        return Cells(codes.astype(np.int32), words.tolist())

    @staticmethod
    def coded(codes: NDArray[Any], words: Sequence[str]) -> "Cells":
        """From words that may repeat, or be unused."""
        merged = Cells.of(words)
        renumbered, used = pd.factorize(merged.codes[codes])
        return Cells(renumbered.astype(np.int32), [merged.words[code] for code in used.tolist()])

    @staticmethod
    def joined(pieces: Sequence["Cells"]) -> "Cells":
        """One under the other."""
        if len(pieces) == 1:
            return pieces[0]
        offsets = np.cumsum([0, *(len(piece.words) for piece in pieces)])
        codes = [piece.codes + offset for piece, offset in zip(pieces, offsets, strict=False)]
        return Cells.coded(np.concatenate(codes), [w for piece in pieces for w in piece.words])

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: SupportsIndex) -> str:
        return self.words[int(self.codes[int(row)])]

    def __iter__(self) -> Iterator[str]:
        return map(self.words.__getitem__, self.codes.tolist())

    def first_row(self, word: str) -> int:
        return int(np.argmax(self.codes == self.words.index(word)))

    def take(self, rows: Ints | Flags) -> "Cells":
        codes, used = pd.factorize(self.codes[rows])
        taken = Cells(codes.astype(np.int32), [self.words[code] for code in used.tolist()])
        if "numbers" in vars(self):  # which are slow to parse again
            vars(taken)["numbers"] = tuple(values[used] for values in self.numbers)
        return taken

    def map(self, change: Callable[[str], str]) -> "Cells":
        changed = list(map(change, self.words))
        return self if changed == self.words else Cells.coded(self.codes, changed)

    def where(self, test: Callable[[str], object]) -> Flags:
        return np.array([bool(test(word)) for word in self.words], bool)[self.codes]

    def counts(self) -> dict[str, int]:
        """Of the words that are not blank, the commonest first."""
        counted = zip(self.words, np.bincount(self.codes).tolist(), strict=True)
        return dict(sorted(((w, n) for w, n in counted if not is_blank(w)), key=lambda c: -c[1]))

    @cached_property
    def values(self) -> list[str]:
        """The words that are not blank."""
        return [word for word in self.words if not is_blank(word)]

    @cached_property
    def sample(self) -> list[str]:
        """Some of the values, from all over the column."""
        return self.values[:: len(self.values) // _SAMPLE + 1]

    @cached_property
    def sample_numbers(self) -> Floats:
        """The rough numbers of the sample, without its other words."""
        numbers = Cells(np.zeros(0, np.int32), self.sample).rough_numbers
        return numbers[~np.isnan(numbers)]

    @property
    def is_text(self) -> bool:
        return len(self.sample_numbers) < len(self.sample) / 2

    @cached_property
    def numbers(self) -> tuple[Floats, Floats]:
        """Each word's value with a decimal point, and with a decimal comma; NaN if it has none."""
        both = (math.nan if v is None else v for word in self.words for v in readings(word))
        with_point, with_comma = np.fromiter(both, float).reshape(-1, 2).T
        return with_point, with_comma

    @property
    def rough_numbers(self) -> Floats:
        """Each word's value, with any mark as a decimal one. That is enough for a guess."""
        with_point, with_comma = self.numbers
        has_decimal_comma = np.isnan(with_point) | (np.abs(with_comma) < np.abs(with_point))
        return np.where(has_decimal_comma, with_comma, with_point)

    @cached_property
    def decimal_marks(self) -> set[str]:
        """Those that some word cannot be read without."""
        no_point, no_comma = np.isnan(self.numbers)
        needs = {".": no_comma & ~no_point, ",": no_point & ~no_comma}
        return {mark for mark, needed in needs.items() if needed.any()}


def check_cell_count(count: int) -> None:
    limits.check_count("cells in the table", count, limits.MAX_TABLE_ENTRIES)


def group_numbers(columns: Iterable[NDArray[Any]]) -> Ints:
    """Rows that agree in all columns get one number, counted in order of appearance."""
    frame = pd.DataFrame(dict(enumerate(columns)), copy=False)
    return np.asarray(frame.groupby(list(frame), sort=False, dropna=False).ngroup())


def first_rows(groups: Ints) -> Ints:
    """Where each of those numbers first stands."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))
