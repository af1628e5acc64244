"""The Python face of the kernels."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from pfmap_deap.arrays import Genes, Ints, Links
from pfmap_deap.errors import InputError
from pfmap_deap.evaluator.annealer import Annealer
from pfmap_deap.evaluator.best_rule import assign, find_options
from pfmap_deap.evaluator.jit import bound
from pfmap_deap.evaluator.network import (
    Hearing,
    make_audiences,
    make_hearing,
    make_radio,
    make_windows,
)
from pfmap_deap.evaluator.paper_rule import make_tally, read_links, score_by_rule
from pfmap_deap.model.instance import Instance, Objective
from pfmap_deap.model.plan import no_links

Rule = Literal["paper", "best"]
# The exchanges that a thorough `best` assignment tries.
THOROUGH = 200_000


class Evaluator:
    """Completes and scores power vectors of one instance. Not for use from two threads at once."""

    def __init__(self, instance: Instance, objective: Objective = "coverage") -> None:
        self.instance = instance
        self.objective = objective
        self._shape = (instance.loci,)
        self.radio = make_radio(instance, objective)
        self.audiences = make_audiences(instance)
        self.tally = make_tally(instance.receivers, instance.transmitters, instance.frequencies)
        self._score = bound(score_by_rule, self.radio, self.audiences, self.tally)

    @cached_property
    def hearing(self) -> Hearing:
        return make_hearing(self.instance)

    @cached_property
    def windows(self) -> Ints:
        return make_windows(self.audiences)

    @cached_property
    def annealer(self) -> Annealer:
        return Annealer(self.radio, self.audiences, self.hearing)

    def genes(self, levels: Sequence[int] | Genes) -> Genes:
        """Levels as an array for the kernels, sharing memory with an individual."""
        given = np.asarray(levels)
        if given.shape != self._shape:
            raise InputError(f"a chromosome needs {self.instance.loci} genes, not {given.size}")
        if given.dtype == np.int16:
            return given if given.flags.carray else given.copy()
        self.check_levels(given)
        return given.astype(np.int16)

    def check_levels(self, genes: Genes) -> None:
        """Raise for a gene that is no level: kernels do not check their indexes."""
        for locus in np.flatnonzero(
            (genes < 0) | (genes > self.instance.levels) | (genes % 1 != 0)
        ):
            raise InputError(
                f"gene {locus} is {genes[locus]}, but levels go from 0 to {self.instance.levels}"
            )

    def score(self, genes: Sequence[int] | Genes) -> float:
        """The objective value under the paper's rule."""
        value: float = self._score(self.genes(genes))
        if value < 0:
            self.check_levels(self.genes(genes))
        return value

    def value(self, links: Links) -> float:
        return math.fsum(self.radio.weight[links[:, 0] >= 0].tolist())

    def power_mw(self, genes: Genes) -> float:
        return float(self.radio.power_mw[genes].sum())

    def links(self, genes: Genes, rule: Rule, hint: Links | None = None) -> Links:
        """A full assignment by either rule; `best` takes its time."""
        if rule not in get_args(Rule):
            raise InputError(f"assignment: should be paper or best, not {rule!r}")
        return (
            self.paper_links(genes) if rule == "paper" else self.best_links(genes, hint, THOROUGH)
        )

    def paper_links(self, genes: Genes) -> Links:
        self.score(genes)
        links = no_links(self.instance.receivers)
        read_links(self.radio, self.tally, links)
        return links

    def best_links(self, genes: Genes, hint: Links | None, tries: int) -> Links:
        """Links worth at least the paper's rule, and at least `hint` if that is valid."""
        by_rule = self.score(genes)
        options = find_options(self.radio, self.hearing, genes)
        links = assign(self.radio, options, len(genes), hint, tries)
        if self.value(links) < by_rule:
            links = assign(self.radio, options, len(genes), self.paper_links(genes), tries)
        return links
