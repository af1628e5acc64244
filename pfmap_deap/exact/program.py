"""A linear program over columns from 0 to 1, and the rows that both formulations share.

Numbers in parentheses are those of the paper's constraints.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pfmap_deap.arrays import Floats, Ints
from pfmap_deap.exact.space import ALWAYS, NEVER, Space

_HIGHS_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "small_matrix_value": 1e-12,
}


class Rows(NamedTuple):
    """A block of inequalities, as the entries of a sparse matrix and a limit for each row.

    In each row, the sum of `value` times the variable in `column` is at most `upper`.
    """

    row: Ints
    column: Ints
    value: Floats
    upper: Floats


class Terms(NamedTuple):
    """Entries for `make_rows`. The three fields are broadcast against each other."""

    row: ArrayLike
    column: ArrayLike
    value: ArrayLike


class Program(NamedTuple):
    """A maximisation of the links' weights. Columns are the space's, and then the continuous."""

    space: Space
    blocks: Sequence[Rows]
    continuous: Sequence[str] = ()  # their names


def make_rows(upper: ArrayLike, *terms: Terms) -> Rows:
    """One row for each limit in `upper`, with all of these terms on the left-hand side."""
    full = [Terms(*np.broadcast_arrays(*term)) for term in terms]
    return Rows(
        row=np.concatenate([np.ravel(term.row) for term in full]).astype(np.int64),
        column=np.concatenate([np.ravel(term.column) for term in full]).astype(np.int64),
        value=np.concatenate([np.ravel(term.value) for term in full]).astype(float),
        upper=np.asarray(upper, dtype=float),
    )


def shared_rows(space: Space, has_levels: bool = True) -> list[Rows]:
    """All rows but those on SIR. `has_levels` is false after `Space.drop_levels`."""
    blocks = [_one_server_rows(space), _capacity_rows(space), _level_order_rows(space)]
    gene_bounds = space.problem.gene_bounds
    if gene_bounds.binding:
        blocks += _cells_on_rows(space)
        if gene_bounds.limits_changes:
            blocks.append(_change_limit_row(space))
            if has_levels:
                blocks += _changed_level_rows(space)
    return blocks


def _one_server_rows(space: Space) -> Rows:
    """(6): each receiver uses at most one link."""
    receivers, row = np.unique(space.receiver, return_inverse=True)
    return make_rows(np.ones(len(receivers)), Terms(row, np.arange(space.link_count), 1))


def _capacity_rows(space: Space) -> Rows:
    """(7): a cell's links fit into its bandwidth. A cell that cannot fill up needs no row."""
    share = space.need_mhz / space.radio.capacity_mhz
    can_fill_up = np.bincount(space.cell, share) > 1
    links = np.flatnonzero(can_fill_up[space.cell] & (share > 0))
    cells, row = np.unique(space.cell[links], return_inverse=True)
    return make_rows(np.ones(len(cells)), Terms(row, links, share[links]))


def _level_order_rows(space: Space) -> Rows:
    """A locus that is at or above a level is also at or above the one before."""
    lower = space.link_count + np.flatnonzero(np.diff(space.level_locus) == 0)
    row = np.arange(len(lower))
    return make_rows(np.zeros(len(lower)), Terms(row, lower + 1, 1), Terms(row, lower, -1))


def _cells_on_rows(space: Space) -> list[Rows]:
    """The rules `max_frequencies` and `always_on`."""
    gene_bounds, frequencies = space.problem.gene_bounds, space.radio.frequencies
    is_on = space.at_least[:, 1].reshape(-1, frequencies)
    limited = gene_bounds.most_on < frequencies
    return [
        _signed_sums(is_on[limited], 1, gene_bounds.most_on[limited]),
        _signed_sums(is_on[gene_bounds.always_on], -1, -np.ones(gene_bounds.always_on.sum())),
    ]


def _change_limit_row(space: Space) -> Rows:
    """At most so many transmitters change."""
    changed = np.arange(space.first_change_column, space.column_count)
    return _signed_sums(changed[None], 1, [space.problem.gene_bounds.most_changes])


def _changed_level_rows(space: Space) -> list[Rows]:
    """A transmitter has changed if one of its loci is below its start level, or above it."""
    loci = np.arange(space.problem.loci)
    start = space.problem.gene_bounds.base.ravel()
    changed = space.first_change_column + loci // space.radio.frequencies
    # A start level that the space does not allow cannot be kept.
    reaches_start = np.where(space.allowed[loci, start], space.at_least[loci, start], NEVER)
    exceeds_start = space.at_least[loci, start + 1]
    return [
        _signed_sums(np.column_stack([reaches_start, changed]), -1, -np.ones(len(loci))),
        _signed_sums(np.column_stack([exceeds_start, changed]), [1, -1], np.zeros(len(loci))),
    ]


def _signed_sums(columns: Ints, signs: ArrayLike, upper: ArrayLike) -> Rows:
    """One row for each line of `columns`. ALWAYS and NEVER move to the right-hand side."""
    sign = np.broadcast_to(signs, columns.shape)
    row, place = np.nonzero(columns >= 0)
    constant = np.where(columns == ALWAYS, sign, 0).sum(axis=1)
    terms = Terms(row, columns[row, place], sign[row, place])
    return make_rows(np.asarray(upper) - constant, terms)


def load_highs(program: Program, named: bool = False, factor: float = 1.0) -> Any:
    """A HiGHS solver that holds this program, with the weights multiplied by `factor`."""
    import highspy

    space = program.space
    column_count = space.column_count + len(program.continuous)
    blocks = [
        sparse.csr_matrix((rows.value, (rows.row, rows.column)), (len(rows.upper), column_count))
        for rows in program.blocks
    ]
    matrix = sparse.vstack(blocks, format="csr")
    row_count = matrix.shape[0]
    costs = np.pad(space.weight * factor, (0, column_count - space.link_count))
    is_integer = np.arange(column_count) < space.column_count
    highs = highspy.Highs()
    for name, value in _HIGHS_OPTIONS.items():
        highs.setOptionValue(name, value)
    status = highs.passModel(
        column_count,
        row_count,
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMaximize),
        0.0,  # the objective's constant
        costs,
        np.zeros(column_count),  # the columns' lower and upper limits
        np.ones(column_count),
        np.full(row_count, -np.inf),  # the rows' lower and upper limits
        np.concatenate([rows.upper for rows in program.blocks]),
        matrix.indptr,
        matrix.indices,
        matrix.data,
        is_integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model")
    if named:
        for column, name in enumerate([*space.names(), *program.continuous]):
            highs.passColName(column, name)
    return highs
