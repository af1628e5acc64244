"""The rules as arrays over genes, and the repair that makes any genes keep them."""

from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Flags, Genes, Ints
from pfmap_deap.errors import InputError
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan import genes_of


class GeneBounds(NamedTuple):
    # By transmitter and frequency: the range of a locus that is on, which is 0 to 0 if none may be.
    lowest: Genes
    highest: Genes
    # By transmitter.
    most_on: Ints
    always_on: Flags
    locked: Flags  # then `lowest` and `highest` are its powers
    # The powers from which at most `most_changes` transmitters may differ.
    base: Genes
    most_changes: int
    binding: bool  # whether any genes at all break them

    @property
    def limits_changes(self) -> bool:
        return self.most_changes < len(self.locked)

    def allowed(self, levels: int) -> Flags:
        """By locus and level, with off as level 0: what the locus alone may be."""
        level = np.arange(levels + 1)
        allowed = (level >= self.lowest[..., None]) & (level <= self.highest[..., None])
        allowed[~self.locked, :, 0] = True
        return np.asarray(allowed.reshape(-1, levels + 1))

    def interchangeable(self) -> Flags:
        """Which pairs of frequencies no rule tells apart."""
        columns = np.vstack([self.lowest, self.highest, self.base * self.limits_changes]).T
        kind = np.unique(columns, axis=0, return_inverse=True)[1].ravel()
        return np.asarray(kind[:, None] == kind)

    def changed(self, genes: Genes) -> Flags:
        return np.asarray((genes.reshape(self.base.shape) != self.base).any(axis=1))

    def repair(self, genes: Genes) -> Genes:
        """Genes that keep the rules: these if they do. The manual's model page states the steps."""
        if not self.binding:
            return genes
        rows = self._within_own_rules(genes.reshape(self.base.shape))
        if self.limits_changes and (excess := self.changed(rows).sum() - self.most_changes) > 0:
            # A start that breaks a transmitter's rules cannot be gone back to.
            free = self.changed(rows) & ~self.changed(self._within_own_rules(self.base))
            distance = np.where(free, np.abs(rows - self.base).sum(axis=1), np.inf)
            back = np.argsort(distance, kind="stable")[:excess]
            rows[back] = self.base[back]
        return rows.ravel()

    def _within_own_rules(self, given: Genes) -> Genes:
        rows = np.minimum(np.maximum(given, self.lowest), self.highest)
        rows *= (given > 0) | self.locked[:, None]
        count = np.count_nonzero(rows, axis=1)
        if (over := np.flatnonzero(count > self.most_on)).size:
            rank = np.argsort(np.argsort(-rows[over], axis=1, kind="stable"), axis=1)
            rows[over] *= rank < self.most_on[over, None]
        if (off := np.flatnonzero(self.always_on & (count == 0))).size:
            # Taking turns by index keeps them from all landing on one frequency.
            usable = np.cumsum(self.highest[off] > 0, axis=1)
            f = (usable > (off % usable[:, -1])[:, None]).argmax(axis=1)
            rows[off, f] = self.lowest[off, f]
        return np.asarray(rows)


def make_gene_bounds(instance: Instance) -> GeneBounds:
    shape, levels = (instance.transmitters, instance.frequencies), instance.power_levels_dbm
    lowest, highest = np.ones(shape, np.int16), np.full(shape, len(levels), np.int16)
    most_on = np.full(instance.transmitters, instance.frequencies)
    ruled = [(b, rules) for b, rules in enumerate(instance.rules) if rules.stated]
    for b, rules in ruled:
        within = [level for level, power in enumerate(levels, 1) if rules.allows_power(power)]
        if rules.max_frequencies is not None:
            most_on[b] = min(rules.max_frequencies, instance.frequencies)
        usable = np.full(instance.frequencies, most_on[b] > 0)
        if rules.frequencies is not None:
            usable &= np.isin(np.arange(1, instance.frequencies + 1), rules.frequencies)
        lowest[b], highest[b] = within[0] * usable, within[-1] * usable
        if rules.fixed_dbm is not None:
            lowest[b] = highest[b] = [
                0 if p is None else levels.index(p) + 1 for p in rules.fixed_dbm
            ]
    limit = instance.change_limit
    gene_bounds = GeneBounds(
        lowest,
        highest,
        most_on,
        always_on=np.array([bool(rules.always_on) for rules in instance.rules]),
        locked=np.array([rules.fixed_dbm is not None for rules in instance.rules]),
        base=genes_of(instance, limit.power_dbm).reshape(shape) if limit else 0 * lowest,
        most_changes=min(limit.most, len(most_on)) if limit else len(most_on),
        binding=bool(ruled or limit),
    )
    forced = np.flatnonzero(gene_bounds.changed(gene_bounds._within_own_rules(gene_bounds.base)))
    if len(forced) > gene_bounds.most_changes:
        raise InputError(
            f"max_changes: should be at least {len(forced)}, since so many transmitters of the "
            f"start plan break their rules, first {instance.transmitter_ids[forced[0]]!r}"
        )
    return gene_bounds
