"""The transmitters' rules as bounds on genes, and the repair that brings genes within them.

A locus is one transmitter on one frequency. Its gene is 0 for off, or else the number of a power
level, counted from 1.
"""

from typing import NamedTuple

import numpy as np

from pfmap_deap.arrays import Flags, Genes, Ints
from pfmap_deap.errors import InputError
from pfmap_deap.model.instance import Instance
from pfmap_deap.model.plan import genes_of
from pfmap_deap.model.rules import Rules


class GeneBounds(NamedTuple):
    """The rules of an instance as arrays, which is how searches and MILP models read them."""

    # By transmitter and frequency: the range of a gene that is on. Both are 0 where it must be off.
    lowest: Genes
    highest: Genes
    # By transmitter.
    most_on: Ints  # on how many frequencies it may be on at once
    always_on: Flags  # whether it must be on somewhere
    locked: Flags  # whether its powers are fixed, in which case `lowest` and `highest` hold them
    # At most `most_changes` transmitters may differ from `base`, which has a row for each.
    base: Genes
    most_changes: int
    binding: bool  # False if there is no rule, so that no genes need repair

    @property
    def limits_changes(self) -> bool:
        """Whether only some of the transmitters may differ from `base`."""
        return self.most_changes < len(self.locked)

    def allowed(self, levels: int) -> Flags:
        """Return, by locus and gene value, whether the locus may have that value.

        Rules that tie several loci together, such as `most_on`, are not considered.
        """
        level = np.arange(levels + 1)
        allowed = (level >= self.lowest[..., None]) & (level <= self.highest[..., None])
        allowed[~self.locked, :, 0] = True
        return np.asarray(allowed.reshape(-1, levels + 1))

    def interchangeable(self) -> Flags:
        """Return, for each pair of frequencies, whether every rule treats the two alike."""
        by_frequency = [self.lowest, self.highest]
        if self.limits_changes:
            by_frequency.append(self.base)
        group = np.unique(np.vstack(by_frequency).T, axis=0, return_inverse=True)[1].ravel()
        return np.asarray(group[:, None] == group)

    def changed(self, genes: Genes) -> Flags:
        """Return, for each transmitter, whether its genes differ from `base`."""
        return np.asarray((genes.reshape(self.base.shape) != self.base).any(axis=1))

    def repair(self, genes: Genes) -> Genes:
        """Return genes that keep all the rules. Genes that already do come back unchanged.

        The manual's page on the model describes the steps.
        """
        if not self.binding:
            return genes
        rows = self._repair_each_transmitter(genes.reshape(self.base.shape))
        if self.limits_changes:
            self._undo_excess_changes(rows)
        return rows.ravel()

    def forced_changes(self) -> Flags:
        """Return, for each transmitter, whether it must change because `base` breaks its rules."""
        return self.changed(self._repair_each_transmitter(self.base))

    def _undo_excess_changes(self, rows: Genes) -> None:
        """Reset the transmitters that are nearest to `base`, until few enough differ from it."""
        changed = self.changed(rows)
        excess = changed.sum() - self.most_changes
        if excess <= 0:
            return
        can_be_reset = changed & ~self.forced_changes()
        distance = np.where(can_be_reset, np.abs(rows - self.base).sum(axis=1), np.inf)
        nearest = np.argsort(distance, kind="stable")[:excess]
        rows[nearest] = self.base[nearest]

    def _repair_each_transmitter(self, given: Genes) -> Genes:
        """Return a copy, with a row for each transmitter, in which each keeps its own rules."""
        clipped = np.minimum(np.maximum(given, self.lowest), self.highest)
        rows = np.where((given > 0) | self.locked[:, None], clipped, 0)
        frequencies_on = np.count_nonzero(rows, axis=1)

        # A transmitter that is on too many frequencies keeps its strongest ones.
        crowded = np.flatnonzero(frequencies_on > self.most_on)
        if crowded.size:
            rank = np.argsort(np.argsort(-rows[crowded], axis=1, kind="stable"), axis=1)
            rows[crowded] = np.where(rank < self.most_on[crowded, None], rows[crowded], 0)

        # One that must be on gets its lowest level. The frequency rotates with the transmitter's
        # index, so that such transmitters do not all land on the same one.
        silent = np.flatnonzero(self.always_on & (frequencies_on == 0))
        if silent.size:
            usable_so_far = np.cumsum(self.highest[silent] > 0, axis=1)
            choice = silent % usable_so_far[:, -1]
            frequency = (usable_so_far > choice[:, None]).argmax(axis=1)
            rows[silent, frequency] = self.lowest[silent, frequency]
        return rows


def make_gene_bounds(instance: Instance) -> GeneBounds:
    """Translate an instance's rules. Raise InputError if they force more changes than allowed."""
    shape = (instance.transmitters, instance.frequencies)
    lowest = np.ones(shape, np.int16)
    highest = np.full(shape, instance.levels, np.int16)
    most_on = np.full(instance.transmitters, instance.frequencies)
    ruled = {index: rules for index, rules in enumerate(instance.rules) if rules.stated}
    for transmitter, rules in ruled.items():
        lowest[transmitter], highest[transmitter] = _gene_ranges(instance, rules)
        if rules.max_frequencies is not None:
            most_on[transmitter] = min(rules.max_frequencies, instance.frequencies)

    base = np.zeros(shape, np.int16)
    most_changes = instance.transmitters
    if limit := instance.change_limit:
        base = genes_of(instance, limit.power_dbm).reshape(shape)
        most_changes = min(limit.most, instance.transmitters)

    gene_bounds = GeneBounds(
        lowest=lowest,
        highest=highest,
        most_on=most_on,
        always_on=np.array([bool(rules.always_on) for rules in instance.rules]),
        locked=np.array([rules.fixed_dbm is not None for rules in instance.rules]),
        base=base,
        most_changes=most_changes,
        binding=bool(ruled or limit),
    )
    forced = np.flatnonzero(gene_bounds.forced_changes())
    if len(forced) > most_changes:
        raise InputError(
            f"max_changes: should be at least {len(forced)}, since so many transmitters of the "
            f"start plan break their rules, first {instance.transmitter_ids[forced[0]]!r}"
        )
    return gene_bounds


def _gene_ranges(instance: Instance, rules: Rules) -> tuple[Ints, Ints]:
    """Return one transmitter's lowest and highest gene on each frequency."""
    levels_dbm = instance.power_levels_dbm
    if rules.fixed_dbm is not None:
        power_of_gene = (None, *levels_dbm)
        fixed = np.array([power_of_gene.index(power) for power in rules.fixed_dbm])
        return fixed, fixed
    allowed = [gene for gene, power in enumerate(levels_dbm, 1) if rules.allows_power(power)]
    usable = np.full(instance.frequencies, rules.max_frequencies != 0)
    if rules.frequencies is not None:
        usable &= np.isin(np.arange(1, instance.frequencies + 1), rules.frequencies)
    return np.where(usable, allowed[0], 0), np.where(usable, allowed[-1], 0)
