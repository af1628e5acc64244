"""GUB cover cuts, which take the place of SIR constraints in the power-indexed model.

A cover of a link is a set of interferers, each with a level, that together defeat the link unless
its server is at a sufficient level. With y for "at or above a level", its cut reads

    x(link) + sum of y(interferer, level) - y(server, sufficient level) <= number of interferers.

Transmitters outside the cover count at their lowest allowed level, as part of the floor. A cut also
includes the links of the same receiver and cell with higher thresholds, since a receiver uses at
most one link.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Floats, Genes, Ints
from pfmap_deap.exact.program import Rows, Terms, make_rows
from pfmap_deap.exact.space import ALWAYS, NEVER, Space

# Tables of links by levels are built in parts of about this size, to bound memory.
_CHUNK_ENTRIES = 2_000_000
_SAMPLED_LINKS = 500


class _SingleCovers(NamedTuple):
    """A table of covers with one interferer, by link and by the interferer's level."""

    links: Ints
    level_columns: Ints
    server_column: Ints  # by link and level: the sufficient level of the server
    # By link and level: the interference that the level adds. It is 0 if the cut is not needed,
    # because the level asks no more of the server than the one below it.
    added_mw: Floats

    def cuts(self, space: Space, link: Ints, level: Ints) -> Rows:
        """The cuts at these positions of the table."""
        server_column = self.server_column[link, level]
        cut = np.arange(len(link))
        return _make_cuts(space, self.links[link], server_column, cut, self.level_columns[level])


class _Cover(NamedTuple):
    server_column: int
    interferer_columns: list[int]


def noise_cuts(space: Space) -> Rows:
    """The cuts with no interferer: a link's server must overcome the least possible floor."""
    server_column = _sufficient_column(space, np.arange(space.link_count), space.least_floor_mw)
    links = np.flatnonzero(server_column != ALWAYS)
    none = np.zeros(0, np.int64)
    return _make_cuts(space, links, server_column[links], none, none)


def count_single_cuts(space: Space) -> int:
    """Estimate the number of cuts with one interferer from a sample of the links."""
    stride = 1 + space.link_count // _SAMPLED_LINKS
    sample = _single_covers(space, np.arange(0, space.link_count, stride))
    return stride * sum(int(np.count_nonzero(table.added_mw)) for table in sample)


def single_cuts(space: Space, most_per_link: int | None = None) -> Iterator[Rows]:
    """The cuts with one interferer: all, or for each link those that add most interference."""
    for table in _single_covers(space, np.arange(space.link_count)):
        added_mw = table.added_mw
        if most_per_link is not None and most_per_link < len(table.level_columns):
            first_left_out = -most_per_link - 1
            cutoff_mw = np.partition(added_mw, first_left_out)[:, [first_left_out]]
            added_mw[added_mw <= cutoff_mw] = 0
        link, level = np.nonzero(added_mw)
        yield table.cuts(space, link, level)


def violated_single_cuts(space: Space, values: Floats, least_violation: float) -> Iterator[Rows]:
    """For each link in a fractional solution, its most violated cut with one interferer."""
    link_values = values[: space.link_count]
    running_sum = np.concatenate([[0], np.cumsum(link_values)])
    # A link's own value, and those of the links that share its cuts.
    used = running_sum[space.pair_end] - running_sum[:-1]
    active = np.flatnonzero((used > least_violation) & (link_values > 1e-6))
    for table in _single_covers(space, active):
        server_value = np.where(table.server_column >= 0, values[table.server_column], 0)
        violation = used[table.links, None] + values[table.level_columns] - server_value - 1
        violation[table.added_mw == 0] = 0
        link = np.flatnonzero(violation.max(axis=1) > least_violation)
        yield table.cuts(space, link, violation[link].argmax(axis=1))


def cuts_against(space: Space, genes: Genes, chosen: Ints) -> list[Rows]:
    """Cuts that this 0-1 solution violates. There are none if it is valid."""
    blocks = []
    failed = chosen[~space.holds(space.radio.power_mw[genes], chosen)]
    if len(failed):
        covers = [_minimal_cover(space, link, genes) for link in failed]
        server_column = np.array([cover.server_column for cover in covers])
        sizes = [len(cover.interferer_columns) for cover in covers]
        cut = np.repeat(np.arange(len(failed)), sizes)
        columns = [column for cover in covers for column in cover.interferer_columns]
        blocks.append(_make_cuts(space, failed, server_column, cut, np.array(columns, np.int64)))
    # Solvers let a capacity row overflow by more than the model's tolerance.
    load_mhz = np.bincount(space.cell[chosen], space.need_mhz[chosen])
    for cell in np.flatnonzero(load_mhz > space.radio.capacity_mhz):
        members = chosen[(space.cell[chosen] == cell) & (space.need_mhz[chosen] > 0)]
        blocks.append(make_rows([len(members) - 1], Terms(0, members, 1)))
    return blocks


def _make_cuts(
    space: Space, links: Ints, server_column: Ints, cut: Ints, interferer_column: Ints
) -> Rows:
    """One cut for each link. `interferer_column[k]` belongs to the cut numbered `cut[k]`."""
    row = np.arange(len(links))
    can_suffice = server_column != NEVER
    terms = [
        Terms(row[can_suffice], server_column[can_suffice], -1),
        Terms(cut, interferer_column, 1),
    ]
    for offset in range(len(space.radio.threshold)):
        same_pair = links + offset < space.pair_end[links]
        terms.append(Terms(row[same_pair], links[same_pair] + offset, 1))
    return make_rows(np.bincount(cut, minlength=len(links)), *terms)


def _sufficient_column(space: Space, links: Ints, floor_mw: Floats) -> Ints:
    """The column of the lowest level at which each link's server overcomes this floor."""
    signal_mw = np.maximum(space.threshold[links] * floor_mw, space.radio.min_signal_mw)
    level = np.searchsorted(space.radio.power_mw, signal_mw / space.server_gain[links])
    return np.asarray(space.at_least[space.cell[links], level])


def _single_covers(space: Space, links: Ints) -> Iterator[_SingleCovers]:
    """The covers of these links with one interferer, in tables of limited size."""
    frequencies = space.radio.frequencies
    for f in range(frequencies):
        levels = np.flatnonzero(space.level_locus % frequencies == f)
        if not len(levels):
            continue
        on_frequency = links[space.frequency[links] == f]
        size = max(1, _CHUNK_ENTRIES // len(levels))
        for start in range(0, len(on_frequency), size):
            yield _single_cover_table(space, on_frequency[start : start + size], levels)


def _single_cover_table(space: Space, links: Ints, levels: Ints) -> _SingleCovers:
    """`levels` are positions in `space.level`, on the frequency of the links."""
    link = links[:, None]
    locus = space.level_locus[levels]
    rise_mw = space.radio.power_mw[space.level[levels]] - space.lowest_mw[locus]
    added_mw = space.problem.gain[space.receiver[link], locus // space.radio.frequencies] * rise_mw
    server_column = _sufficient_column(space, link, space.least_floor_mw[link] + added_mw)
    undisturbed = _sufficient_column(space, link, space.least_floor_mw[link])
    is_first_of_locus = np.diff(locus, prepend=-1) != 0
    one_level_lower = np.where(is_first_of_locus, undisturbed, np.roll(server_column, 1, axis=1))
    is_needed = (server_column != one_level_lower) & (locus != space.cell[link])
    return _SingleCovers(
        links=links,
        level_columns=space.link_count + levels,
        server_column=server_column,
        added_mw=np.where(is_needed, added_mw, 0),
    )


def _minimal_cover(space: Space, link: int, genes: Genes) -> _Cover:
    """A cover of a link that fails under `genes`, with the fewest interferers and lowest levels.

    The link still fails after each of the three steps, so the cut removes no valid plan. No step
    raises an interferer or lowers the server, so the cut does remove `genes`.
    """
    server_mw = space.radio.power_mw[genes[space.cell[link]]]
    bearable_mw = space.server_gain[link] * server_mw / space.threshold[link]  # as a floor
    loci, floor_mw = _fewest_interferers(space, link, genes, bearable_mw)
    columns, floor_mw = _lower_interferers(space, link, genes, loci, floor_mw, bearable_mw)
    return _Cover(_raise_server(space, link, genes, floor_mw), columns)


def _fewest_interferers(
    space: Space, link: int, genes: Genes, bearable_mw: float
) -> tuple[Ints, float]:
    """Take the strongest interferers until the link fails. Return their loci and their floor."""
    # These three arrays have an entry for each transmitter.
    loci = np.arange(space.frequency[link], len(genes), space.radio.frequencies)
    gain = np.where(loci == space.cell[link], 0, space.problem.gain[space.receiver[link]])
    added_mw = gain * (space.radio.power_mw[genes[loci]] - space.lowest_mw[loci])

    strongest_first = np.argsort(-added_mw, kind="stable")[: np.count_nonzero(added_mw)]
    added_by_count_mw = np.concatenate([[0], np.cumsum(added_mw[strongest_first])])
    floor_by_count_mw = space.least_floor_mw[link] + added_by_count_mw
    first_failing_count = int(np.searchsorted(floor_by_count_mw, bearable_mw, side="right"))
    count = min(first_failing_count, len(strongest_first))
    return loci[strongest_first[:count]], floor_by_count_mw[count]


def _lower_interferers(
    space: Space, link: int, genes: Genes, loci: Ints, floor_mw: float, bearable_mw: float
) -> tuple[list[int], float]:
    """Lower each, weakest first, while the link still fails. Return their columns and the floor."""
    power_mw = space.radio.power_mw
    # The margin keeps the rounding of the subtraction from making the cut too strong.
    unbearable_mw = bearable_mw + 1e-12 * floor_mw
    columns = []
    for locus in loci[::-1]:
        gain = space.problem.gain[space.receiver[link], locus // space.radio.frequencies]
        level = genes[locus]
        floor_by_level_mw = floor_mw - gain * (power_mw[level] - power_mw[: level + 1])
        failing_levels = np.flatnonzero(floor_by_level_mw > unbearable_mw)
        if len(failing_levels):
            # The lowest allowed level has no column, as the locus is always at or above it.
            level = max(failing_levels[0], space.lowest_level[locus] + 1)
        floor_mw = floor_by_level_mw[level]
        columns.append(int(space.at_least[locus, level]))
    return columns, floor_mw


def _raise_server(space: Space, link: int, genes: Genes, floor_mw: float) -> int:
    """The column of the lowest level above the server's own that overcomes this floor."""
    cell = space.cell[link]
    signal_by_level_mw = space.server_gain[link] * space.radio.power_mw
    too_weak_levels = np.count_nonzero(signal_by_level_mw < space.threshold[link] * floor_mw)
    sufficient_level = max(too_weak_levels, genes[cell] + 1)
    return int(space.at_least[cell, sufficient_level])
