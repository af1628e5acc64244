"""A maximisation over columns from 0 to 1, and the rows that both formulations share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pfmap_deap.arrays import Floats, Ints
from pfmap_deap.exact.space import ALWAYS, NEVER, Space


class Rows(NamedTuple):
    """Inequalities as entries: the sum of `value` × column in each row is at most `upper`."""

    row: Ints
    column: Ints
    value: Floats
    upper: Floats


class Program(NamedTuple):
    """The space's columns are whole; any `continuous` ones follow them."""

    space: Space
    blocks: Sequence[Rows]
    continuous: Sequence[str] = ()


def make_rows(upper: ArrayLike, *entries: tuple[ArrayLike, ArrayLike, ArrayLike]) -> Rows:
    """Entries are (rows, columns, values), broadcast against each other."""
    parts = [[part.ravel() for part in np.broadcast_arrays(*entry)] for entry in entries]
    row, column, value = (np.concatenate(own) for own in zip(*parts, strict=True))
    whole = row.astype(np.int64), column.astype(np.int64)
    return Rows(*whole, value.astype(float), np.asarray(upper, dtype=float))


def shared_rows(space: Space, on_levels: bool = True) -> list[Rows]:
    """One server per receiver (6), cells' capacity (7), the order of levels, and the rules."""
    links, share = np.arange(space.links), space.need_mhz / space.radio.capacity_mhz
    receivers, receiver_row = np.unique(space.receiver, return_inverse=True)
    crowded = links[(np.bincount(space.cell, share)[space.cell] > 1) & (share > 0)]
    cells, cell_row = np.unique(space.cell[crowded], return_inverse=True)
    lower = space.links + np.flatnonzero(np.diff(space.level_locus) == 0)
    steps = np.arange(len(lower))
    return [
        make_rows(np.ones(len(receivers)), (receiver_row, links, 1)),
        make_rows(np.ones(len(cells)), (cell_row, crowded, share[crowded])),
        make_rows(np.zeros(len(lower)), (steps, lower + 1, 1), (steps, lower, -1)),
        *_rule_rows(space, on_levels),
    ]


def _rule_rows(space: Space, on_levels: bool) -> list[Rows]:
    gene_bounds = space.problem.gene_bounds
    if not gene_bounds.binding:
        return []
    frequencies = space.radio.frequencies
    on = space.at_least[:, 1].reshape(-1, frequencies)
    capped = gene_bounds.most_on < frequencies
    blocks = [
        _sums(on[capped], 1, gene_bounds.most_on[capped]),
        _sums(on[gene_bounds.always_on], -1, -np.ones(gene_bounds.always_on.sum())),
    ]
    if gene_bounds.limits_changes:
        loci, base = np.arange(space.problem.loci), gene_bounds.base.ravel()
        changed = space.changes + loci // frequencies
        # A start level that the space lacks is left whatever happens.
        kept = np.where(space.allowed[loci, base], space.at_least[loci, base], NEVER)
        # A locus under its start level, or over it, changes its transmitter.
        under = np.column_stack([kept, changed])
        over = np.column_stack([space.at_least[loci, base + 1], changed])
        blocks.append(_sums(np.unique(changed)[None], 1, [gene_bounds.most_changes]))
        if on_levels:
            blocks.append(_sums(under, -1, -np.ones(len(loci))))
            blocks.append(_sums(over, [1, -1], np.zeros(len(loci))))
    return blocks


def _sums(columns: Ints, signs: ArrayLike, upper: ArrayLike) -> Rows:
    """A row of signed columns per line. Those that are settled move to the right-hand side."""
    sign = np.broadcast_to(signs, columns.shape)
    row, place = np.nonzero(columns >= 0)
    settled = (sign * (columns == ALWAYS)).sum(axis=1)
    return make_rows(np.asarray(upper) - settled, (row, columns[row, place], sign[row, place]))


def load_highs(program: Program, named: bool = False, factor: float = 1.0) -> Any:
    """The objective is the worth times `factor`."""
    import highspy

    space = program.space
    columns = space.columns + len(program.continuous)
    blocks = [
        sparse.csr_matrix((rows.value, (rows.row, rows.column)), (len(rows.upper), columns))
        for rows in program.blocks
    ]
    matrix = sparse.vstack(blocks, format="csr")
    costs = np.pad(space.weight * factor, (0, columns - space.links))
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "small_matrix_value": 1e-12}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    status = highs.passModel(
        *(columns, matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMaximize), 0.0),
        *(costs, np.zeros(columns), np.ones(columns)),
        np.full(matrix.shape[0], -np.inf),
        np.concatenate([rows.upper for rows in program.blocks]),
        *(matrix.indptr, matrix.indices, matrix.data),
        (np.arange(columns) < space.columns).astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model")
    for column, name in enumerate([*space.names(), *program.continuous] if named else ()):
        highs.passColName(column, name)
    return highs
