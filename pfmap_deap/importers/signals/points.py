"""Which rows of a survey are one receiver, and where it is."""

import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pfmap_deap.arrays import Flags, Floats, Ints
from pfmap_deap.errors import InputError
from pfmap_deap.importers.common.positions import Positions, local_crs, project_rows, read_positions
from pfmap_deap.importers.common.radio import read_amounts
from pfmap_deap.importers.common.role_table import RoleTable
from pfmap_deap.importers.formats.cells import Cells, first_rows, group_numbers
from pfmap_deap.importers.recipes.model import SignalAssumptions
from pfmap_deap.importers.summary import Summary, some
from pfmap_deap.wording import count_of

# Closer than this, two positions differ only by the rounding of their last digits.
_SAME_POINT_M = 0.0005
_METRES_PER_DEGREE = 111_200


class Points(NamedTuple):
    of_row: Ints
    ids: list[str]
    row_xy: Floats | None
    crs: str | None
    is_by_position: bool = False


def matrix_points(roles: RoleTable, given: SignalAssumptions) -> Points:
    """A row is a point, unless ids repeat."""
    if roles.all("point"):
        return _named(roles, given)
    return _numbered(roles, np.arange(roles.rows), read_positions(roles))


def log_points(
    roles: RoleTable, has_reading: Flags, given: SignalAssumptions, summary: Summary
) -> tuple[RoleTable, Points]:
    """By id, or else by position, or else by row. The table loses the rows that are of no use."""
    point, useful = roles.one("point"), has_reading
    if point and given.keep_silent_points is not False:
        useful = useful | roles.cells(point).where(bool)
    if not has_reading.any():
        raise InputError("holds no reading")
    if not useful.all():
        summary.dropped.append(f"{count_of((~useful).sum(), 'row')} without a reading")
    roles = roles.take(useful)
    if point:
        return roles, _named(roles, given)
    positions = read_positions(roles)
    if positions is None:
        summary.assumed.append("each row is a point")
        return roles, _numbered(roles, np.arange(roles.rows), None)

    # Without a fix, a GPS writes nothing or zeros.
    fixed = ~np.isnan(positions.xy[:, 0]) & (positions.xy.any(axis=1) | (not positions.in_degrees))
    if not fixed.any():
        raise InputError("has no position in any row; name the points' column with --point-column")
    if not fixed.all():
        summary.warnings.append(
            f"{count_of((~fixed).sum(), 'row was', 'rows were')} left out for having a reading but "
            f"no position, on line {some(roles.table.lines[~fixed].tolist())}"
        )
        roles, positions = roles.take(fixed), positions._replace(xy=positions.xy[fixed])
    reach_m = _SAME_POINT_M if given.same_point_m is None else given.same_point_m
    summary.assumed.append(
        f"rows with the same position are one point (--same-point-m {reach_m:g})"
    )
    points = _numbered(roles, _places(positions, reach_m), positions)
    return roles, points._replace(is_by_position=True)


def rough_metres(positions: Positions) -> Floats:
    """Positions in which short distances are about right, without a projection's rounding."""
    if not positions.in_degrees:
        return positions.xy
    width = np.cos(np.radians(np.nanmedian(positions.xy[:, 1])))
    return np.asarray(positions.xy * (width * _METRES_PER_DEGREE, _METRES_PER_DEGREE))


def _places(positions: Positions, reach_m: float) -> Ints:
    """Each row's point. A new position takes the later ones within reach into its own point."""
    place_of_row = group_numbers(positions.xy.T)
    xy = rough_metres(positions)[first_rows(place_of_row)]
    if not any((np.diff(np.unique(axis)) <= reach_m).any() for axis in xy.T):
        return place_of_row
    from scipy.spatial import KDTree

    tree, leader = KDTree(xy), np.arange(len(xy))
    is_taken = np.zeros(len(xy), bool)
    for place in np.flatnonzero(tree.query(xy, k=2)[0][:, 1] <= reach_m).tolist():
        if not is_taken[place]:
            near = np.array(tree.query_ball_point(xy[place], reach_m))
            leader[near[~is_taken[near]]] = place
            is_taken[near] = True
    return group_numbers([leader[place_of_row]])


def _named(roles: RoleTable, given: SignalAssumptions) -> Points:
    parts = [roles.ids(use) for use in roles.all("point")]
    ids = parts[0]
    if len(parts) > 1:
        groups = group_numbers(cells.codes for cells in parts)
        ids = Cells.coded(groups, ["-".join(p[row] for p in parts) for row in first_rows(groups)])
    ids = one_spelling(ids) if given.ignore_case else ids
    return _placed(roles, ids.codes.astype(np.int64), ids.words, read_positions(roles))


def _numbered(roles: RoleTable, of_row: Ints, positions: Positions | None) -> Points:
    return _placed(roles, of_row, [f"t{t}" for t in range(1, of_row.max() + 2)], positions)


def _placed(roles: RoleTable, of_row: Ints, ids: list[str], positions: Positions | None) -> Points:
    crs = local_crs(positions) if positions else None
    return Points(of_row, ids, project_rows(roles, positions, crs) if positions else None, crs)


def one_spelling(cells: Cells) -> Cells:
    """Each word as it was first written, whatever its case and the composition of its accents."""
    first: dict[str, str] = {}
    return cells.map(lambda word: first.setdefault(caseless(word), word))


def caseless(word: str) -> str:
    return unicodedata.normalize("NFC", word).casefold()


def middles(points: Points, summary: Summary) -> Floats | None:
    if points.row_xy is None:
        return None
    low, high = extremes(points.row_xy, points.of_row)
    spread_m = np.hypot(*(high - low).T)
    if (spread_m > 1).any() and not points.is_by_position:
        summary.warnings.append(
            f"{count_of((spread_m > 1).sum(), 'point has', 'points have')} several positions, up "
            f"to {np.nanmax(spread_m):,.0f} m apart; each got the middle of its own"
        )
    return (low + high) / 2


def agreed_amounts(roles: RoleTable, points: Points) -> Mapping[str, Floats]:
    """Each point's demand or revenue, on which its rows must agree."""
    found = {}
    for role, values in read_amounts(roles).items():
        low, high = (one[:, 0] for one in extremes(values, points.of_row))
        differs = values > low[points.of_row]
        if differs.any():
            row = differs.argmax()
            raise InputError(
                f"{roles.place(roles.all(role)[0], row)}: this point has the {role} "
                f"{values[row]:g} here and {low[points.of_row[row]]:g} on another line"
                + roles.table.cure("To do without the column", f"--{role}-column", "none")
            )
        found[role] = high
    return found


def extremes(values: Floats, point_of_row: np.ndarray) -> tuple[Floats, Floats]:
    """Each point's lowest and highest value, NaN if it has none."""
    groups = pd.DataFrame(values, copy=False).groupby(point_of_row)
    return groups.min().to_numpy(), groups.max().to_numpy()
