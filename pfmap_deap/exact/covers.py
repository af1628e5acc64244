"""GUB cover cuts. With y for "at or above a level", each reads

    x_link + sum of y(interferer, q) - y(server, lowest level that suffices) <= interferers.

Transmitters outside the cover count at their lowest allowed level, as part of the noise. A cut
also holds the same link's steps of higher SIR, since a receiver has at most one.
"""

from collections.abc import Iterator

import numpy as np

from pfmap_deap.arrays import Floats, Genes, Ints
from pfmap_deap.exact.program import Rows, make_rows
from pfmap_deap.exact.space import ALWAYS, NEVER, Space

_CHUNK_ENTRIES = 2_000_000


def _sufficient(space: Space, links: Ints, floor_mw: Floats) -> Ints:
    """The column of the lowest level at which each link's server overcomes this floor."""
    signal_mw = np.maximum(space.threshold[links] * floor_mw, space.radio.min_signal_mw)
    needed_mw = signal_mw / space.server_gain[links]
    level = np.searchsorted(space.radio.power_mw, needed_mw)
    return np.asarray(space.at_least[space.cell[links], level])


def _cuts(space: Space, links: Ints, server: Ints, cut: Ints, interferer: Ints) -> Rows:
    """One cut per link. `interferer[k]` is a column of the cut numbered `cut[k]`."""
    rows = np.arange(len(links))
    entries = [(rows[server != NEVER], server[server != NEVER], -1), (cut, interferer, 1)]
    for higher in range(len(space.radio.threshold)):
        inside = links + higher < space.pair_end[links]
        entries.append((rows[inside], links[inside] + higher, 1))
    return make_rows(np.bincount(cut, minlength=len(links)), *entries)


def noise_cuts(space: Space) -> Rows:
    server = _sufficient(space, np.arange(space.links), space.least_floor_mw)
    links = np.flatnonzero(server != ALWAYS)
    return _cuts(space, links, server[links], links[:0], links[:0])


def _single_candidates(space: Space, links: Ints) -> Iterator[tuple[Ints, Ints, Ints, Floats]]:
    """In chunks: links, level columns, and per pair the server's column and the added signal.

    The added signal is 0 where the level asks no more of the server than the one below it.
    """
    frequencies = space.radio.frequencies
    for f in range(frequencies):
        levels = np.flatnonzero(space.level_locus % frequencies == f)
        own, locus = links[space.frequency[links] == f], space.level_locus[levels]
        rise_mw = space.radio.power_mw[space.level[levels]] - space.low_mw[locus]
        size = max(1, _CHUNK_ENTRIES // max(len(levels), 1))
        for start in range(0, len(own) * bool(len(levels)), size):
            chunk = own[start : start + size, None]
            added_mw = space.problem.gain[space.receiver[chunk], locus // frequencies] * rise_mw
            server = _sufficient(space, chunk, space.least_floor_mw[chunk] + added_mw)
            alone = _sufficient(space, chunk, space.least_floor_mw[chunk])
            before = np.where(np.diff(locus, prepend=-1), alone, np.roll(server, 1, axis=1))
            new = (server != before) & (locus != space.cell[chunk])
            yield chunk[:, 0], space.links + levels, server, added_mw * new


def count_single_cuts(space: Space) -> int:
    """An estimate from a sample of the links."""
    stride = 1 + space.links // 500
    sample = _single_candidates(space, np.arange(0, space.links, stride))
    return stride * sum(int(np.count_nonzero(added_mw)) for *_, added_mw in sample)


def single_cuts(space: Space, most_per_link: int | None = None) -> Iterator[Rows]:
    """The cuts with one interferer: all of them, or for each link those of the strongest."""
    for links, columns, server, added_mw in _single_candidates(space, np.arange(space.links)):
        if most_per_link is not None and most_per_link < len(columns):
            beaten = np.partition(added_mw, -most_per_link - 1)[:, [-most_per_link - 1]]
            added_mw[added_mw <= beaten] = 0
        link, level = np.nonzero(added_mw)
        yield _cuts(space, links[link], server[link, level], np.arange(len(link)), columns[level])


def violated_single_cuts(space: Space, values: Floats, least: float) -> Iterator[Rows]:
    """For each link in a fractional solution, its most violated cut with one interferer."""
    summed = np.concatenate([[0], np.cumsum(values[: space.links])])
    used = summed[space.pair_end] - summed[:-1]
    active = np.flatnonzero((used > least) & (values[: space.links] > 1e-6))
    for links, columns, server, added_mw in _single_candidates(space, active):
        excess = used[links, None] + values[columns] - np.where(server >= 0, values[server], 0) - 1
        excess[added_mw == 0] = 0
        link = np.flatnonzero(excess.max(axis=1) > least)
        level = excess[link].argmax(axis=1)
        yield _cuts(space, links[link], server[link, level], np.arange(len(link)), columns[level])


def _minimal_cover(space: Space, link: int, genes: Genes) -> tuple[int, list[int]]:
    """The server's column, and the fewest interferers at the lowest levels that defeat a link."""
    power_mw, cell = space.radio.power_mw, space.cell[link]
    loci = np.arange(space.frequency[link], len(genes), space.radio.frequencies)
    gain = space.problem.gain[space.receiver[link]] * (loci != cell)
    added_mw = gain * (power_mw[genes[loci]] - space.low_mw[loci])
    order = np.argsort(-added_mw, kind="stable")[: np.count_nonzero(added_mw)]
    floors = space.least_floor_mw[link] + np.concatenate([[0], np.cumsum(added_mw[order])])
    bearable_mw = space.server_gain[link] * power_mw[genes[cell]] / space.threshold[link]
    size = min(int(np.searchsorted(floors, bearable_mw, side="right")), len(order))
    floor_mw, columns = floors[size], []
    for b in order[:size][::-1]:
        reduced = floor_mw - gain[b] * (power_mw[genes[loci[b]]] - power_mw[: genes[loci[b]] + 1])
        # The margin keeps rounding in that subtraction from making the cut too strong.
        enough = reduced > bearable_mw + 1e-12 * floors[size]
        level = (
            max(int(enough.argmax()), space.low[loci[b]] + 1) if enough.any() else genes[loci[b]]
        )
        floor_mw = reduced[level]
        columns.append(int(space.at_least[loci[b], level]))
    # The server may be raised for as long as the link still fails.
    failing = space.server_gain[link] * power_mw < space.threshold[link] * floor_mw
    return int(space.at_least[cell, max(failing.sum(), genes[cell] + 1)]), columns


def cuts_against(space: Space, genes: Genes, chosen: Ints) -> list[Rows]:
    """Cuts that an invalid 0-1 solution violates; none for a valid one."""
    failed = chosen[~space.holds(space.radio.power_mw[genes], chosen)]
    blocks = []
    if len(failed):
        servers, covers = zip(*(_minimal_cover(space, link, genes) for link in failed), strict=True)
        cut = np.repeat(np.arange(len(failed)), [len(cover) for cover in covers])
        columns = np.array([column for cover in covers for column in cover], np.int64)
        blocks.append(_cuts(space, failed, np.array(servers), cut, columns))
    # Solvers let a capacity row overflow by more than the model does.
    load_mhz = np.bincount(space.cell[chosen], space.need_mhz[chosen])
    for cell in np.flatnonzero(load_mhz > space.radio.capacity_mhz):
        members = chosen[(space.cell[chosen] == cell) & (space.need_mhz[chosen] > 0)]
        blocks.append(make_rows([len(members) - 1], (0, members, 1)))
    return blocks
