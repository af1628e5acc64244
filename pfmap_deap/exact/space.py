"""The 0-1 variables of a formulation: the links that can hold, and the levels that are allowed."""

from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Flags, Floats, Genes, Ints, Links
from pfmap_deap.evaluator.network import Radio
from pfmap_deap.exact.scaling import Scaling
from pfmap_deap.model.gene_bounds import GeneBounds
from pfmap_deap.model.plan import no_links

# In place of a column, where "this locus is at or above this level" is settled.
ALWAYS, NEVER = -1, -2


class Problem(NamedTuple):
    radio: Radio
    gain: Floats  # linear, by receiver and transmitter
    gene_bounds: GeneBounds

    @property
    def loci(self) -> int:
        return int(self.gain.shape[1]) * self.radio.frequencies

    def everything(self) -> Flags:
        """By locus and level, with off as level 0: all that the rules allow."""
        return self.gene_bounds.allowed(len(self.radio.power_mw) - 1)

    def only(self, genes: Genes) -> Flags:
        return np.asarray(np.arange(len(self.radio.power_mw)) == genes[:, None])

    def floor_mw(self, emitted_mw: Floats, f: int) -> Floats:
        """Per receiver and server, the noise and all other signals. Nothing is subtracted."""
        heard = self.gain * emitted_mw[f :: self.radio.frequencies]
        floor = np.full(heard.shape, self.radio.noise_mw)
        floor[:, 1:] += np.cumsum(heard[:, :-1], axis=1)
        floor[:, :-1] += np.cumsum(heard[:, :0:-1], axis=1)[:, ::-1]
        return floor


class Space:
    """Columns are first the links, by receiver, cell and ladder step, and then the levels.

    A level's column says that its locus is at or above it. The lowest allowed level needs none.
    Under a limit on changes, a last column per transmitter says that it has changed.
    """

    def __init__(self, problem: Problem, allowed: Flags, most_servers: int | None = None) -> None:
        allowed = allowed & problem.everything()
        self.problem, self.allowed = problem, allowed
        self.radio = radio = problem.radio
        self.low = allowed.argmax(axis=1)
        self.high = allowed.shape[1] - 1 - allowed[:, ::-1].argmax(axis=1)
        self.low_mw, self.high_mw = radio.power_mw[self.low], radio.power_mw[self.high]
        self._find_links(most_servers)
        self.links = len(self.receiver)
        self.server, self.frequency = np.divmod(self.cell, radio.frequencies)
        self.server_gain = problem.gain[self.receiver, self.server]
        self.threshold = radio.threshold[self.step]
        self.need_mhz = radio.demand_mbps[self.receiver] * radio.mhz_per_mbps[self.step]
        self.weight = radio.weight[self.receiver]
        self.scaling = Scaling(radio.weight[np.unique(self.receiver)])
        self._pair = self.receiver * problem.loci + self.cell
        # The links from one up to here differ only in asking for a higher SIR.
        self.pair_end = np.searchsorted(self._pair, self._pair, side="right")

        self._number_levels(allowed)

    def _number_levels(self, allowed: Flags) -> None:
        levels, gene_bounds = np.arange(allowed.shape[1] + 1), self.problem.gene_bounds
        self.level_locus, self.level = np.nonzero(allowed & (levels[:-1] > self.low[:, None]))
        self.changes = self.links + len(self.level)  # the first column after the levels'
        self.columns = self.changes + len(gene_bounds.locked) * gene_bounds.limits_changes
        keys = np.arange(self.problem.loci)[:, None] * len(levels) + levels
        self.at_least = self.links + np.searchsorted(keys[self.level_locus, self.level], keys)
        self.at_least[levels <= self.low[:, None]] = ALWAYS
        self.at_least[levels > (allowed * levels[:-1]).max(axis=1)[:, None]] = NEVER

    def _find_links(self, most_servers: int | None) -> None:
        radio, gain = self.radio, self.problem.gain
        wanted = np.broadcast_to((radio.weight > 0)[:, None], gain.shape) & (radio.serves[:-1] > 0)
        if most_servers and most_servers < gain.shape[1]:
            wanted = wanted & (gain >= np.partition(gain, -most_servers)[:, [-most_servers]])
        parts, floors = [], []
        for f in range(radio.frequencies):
            own = slice(f, None, radio.frequencies)
            least = self.problem.floor_mw(self.low_mw, f)
            best_sir = gain * self.high_mw[own] / least
            strong = gain * self.high_mw[own] >= radio.min_signal_mw
            t, b = np.nonzero(wanted & strong & (best_sir >= radio.threshold[0]))
            most = self.problem.floor_mw(self.high_mw, f)[t, b]
            need = radio.demand_mbps[t, None] * radio.mhz_per_mbps
            kept = (best_sir[t, b, None] >= radio.threshold) & (need <= radio.capacity_mhz)
            # A step is pointless below one that always holds, and above the first if room is sure.
            worst_sir = gain[t, b] * self.low_mw[own][b] / most
            kept[:, :-1] &= worst_sir[:, None] < radio.threshold[1:]
            dearest = (need * kept).max(axis=1)
            roomy = np.bincount(b, dearest, gain.shape[1]) <= radio.capacity_mhz
            kept &= ~(roomy[b] | (dearest == 0))[:, None] | (np.cumsum(kept, axis=1) == 1)
            pair, step = np.nonzero(kept)
            parts.append(np.stack([t[pair], b[pair] * radio.frequencies + f, step]))
            floors.append(np.stack([least[t, b][pair], most[pair]]))
        links = np.concatenate(parts, axis=1)
        order = np.lexsort(links[::-1])
        self.receiver, self.cell, self.step = links[:, order]
        self.least_floor_mw, self.most_floor_mw = np.concatenate(floors, axis=1)[:, order]

    def drop_levels(self) -> None:
        """For continuous powers. Only rules need a column, which says that a locus is on."""
        first = np.cumsum(self.allowed, axis=1) <= 1 + self.problem.gene_bounds.binding
        self._number_levels(self.allowed & first)

    def holds(self, emitted_mw: Floats, links: Ints) -> Flags:
        """Which of these links meet their SIR when each locus emits this much."""
        held = np.zeros(len(links), np.bool_)
        for f in range(self.radio.frequencies):
            own = links[here := self.frequency[links] == f]
            floor_mw = self.problem.floor_mw(emitted_mw, f)[self.receiver[own], self.server[own]]
            signal_mw = self.server_gain[own] * emitted_mw[self.cell[own]]
            held[here] = signal_mw >= np.maximum(
                self.threshold[own] * floor_mw, self.radio.min_signal_mw
            )
        return held

    def survivors(self, emitted_mw: Floats, links: Ints) -> Ints:
        """The links that meet their SIR, and that fit when the cheapest go first."""
        held = links[self.holds(emitted_mw, links)]
        free_mhz = np.full(self.problem.loci, self.radio.capacity_mhz)
        kept: dict[int, int] = {}
        for link in held[np.argsort(self.need_mhz[held] / self.weight[held], kind="stable")]:
            if self.need_mhz[link] <= free_mhz[self.cell[link]] and self.receiver[link] not in kept:
                free_mhz[self.cell[link]] -= self.need_mhz[link]
                kept[self.receiver[link]] = link
        return np.array(sorted(kept.values()), np.int64)

    def decode(self, values: Floats) -> tuple[Genes, Ints]:
        """The genes and the chosen links of a solver's column values."""
        genes, on = self.low.astype(np.int16), values[self.links : self.changes] > 0.5
        np.maximum.at(genes, self.level_locus[on], self.level[on])
        return genes, np.flatnonzero(values[: self.links] > 0.5)

    def encode(self, genes: Genes, chosen: Ints) -> Floats:
        changed = self.problem.gene_bounds.changed(genes)[: self.columns - self.changes]
        values = np.concatenate(
            [np.zeros(self.links), genes[self.level_locus] >= self.level, changed]
        )
        values[chosen] = 1
        return values

    def columns_of(self, genes: Genes, links: Links) -> Ints:
        """A valid plan's links as columns, each at the highest step that holds."""
        served = np.flatnonzero(links[:, 0] >= 0)
        cell = links[served, 0] * self.radio.frequencies + links[served, 1]
        own = np.flatnonzero(np.isin(self._pair, served * self.problem.loci + cell))
        held = own[self.holds(self.radio.power_mw[genes], own)]
        return np.compress(np.diff(self.receiver[held], append=-1) != 0, held)

    def links_of(self, chosen: Ints) -> Links:
        links = no_links(len(self.radio.weight))
        columns = self.server[chosen], self.frequency[chosen], self.radio.profile[self.step[chosen]]
        links[self.receiver[chosen]] = np.column_stack(columns)
        return links

    def names(self) -> list[str]:
        """Names that count from 1 in the instance's order, so that no id has to be escaped."""
        links = zip(
            self.receiver, self.server, self.frequency, self.radio.profile[self.step], strict=True
        )
        levels = zip(*np.divmod(self.level_locus, self.radio.frequencies), self.level, strict=True)
        return [
            *(f"x_{t + 1}_{b + 1}_{f + 1}_{h + 1}" for t, b, f, h in links),
            *(f"y_{b + 1}_{f + 1}_{level}" for b, f, level in levels),
            *(f"c_{b + 1}" for b in range(self.columns - self.changes)),
        ]
